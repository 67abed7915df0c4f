"""One look for every figure.

THEORY is a wide pale line on which the computed points must lie. GUIDE is a thin dotted line for
what they need not meet: a limit, a rate, or a value that they estimate. ROUNDING marks a series
that is itself rounding error, of which a strict check compares only the typical size.
"""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLORS = BLUE, RED, GREEN, PURPLE, GOLD = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"
THEORY: dict[str, Any] = {"color": "0.78", "lw": 5, "zorder": 1, "solid_capstyle": "round"}
GUIDE: dict[str, Any] = {"color": "k", "ls": ":", "lw": 1.1, "zorder": 1}
ROUNDING: dict[str, Any] = {"gid": "rounding"}

_SETTINGS = {
    "axes.prop_cycle": f"cycler(color={COLORS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.framealpha": 0.9,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
}


def applied() -> AbstractContextManager[None]:
    """Within this, matplotlib has these settings and none of the user's."""
    from matplotlib import style

    return style.context(["default", _SETTINGS])


def blank() -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(10, 3.9), layout="constrained")


def finish(figure: "Figure", title: str) -> None:
    """Add the title, and a legend to each panel that has labels and no legend yet."""
    figure.suptitle(title, fontsize=11.5, fontweight="bold")
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        if labels and ax.get_legend() is None:
            once = dict(zip(labels, handles, strict=True))
            ax.legend(once.values(), once)
