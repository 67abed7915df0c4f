"""One look for every figure.

THEORY is a wide pale line on which the computed points must lie. GUIDE is a thin dotted line for
what they need not meet: a limit, a rate, or a value that they estimate.
"""

import io
from typing import Any

from .claims import Plot

COLORS = BLUE, RED, GREEN, PURPLE, GOLD = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"
THEORY: dict[str, Any] = {"color": "0.78", "lw": 5, "zorder": 1, "solid_capstyle": "round"}
GUIDE: dict[str, Any] = {"color": "k", "ls": ":", "lw": 1.1, "zorder": 1}


def render(plot: Plot) -> bytes:
    """The figure as a PNG that is the same on every run."""
    from matplotlib import style
    from matplotlib.figure import Figure

    settings = {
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
    with style.context(["default", settings]):
        figure = Figure(figsize=(10, 3.9), layout="constrained")
        plot.draw(figure)
        if not figure.axes:
            raise ValueError("nothing was drawn: draw on the Figure that is passed, not on pyplot")
        figure.suptitle(plot.finding, fontsize=11.5, fontweight="bold")
        for ax in figure.axes:
            handles, labels = ax.get_legend_handles_labels()
            if labels and ax.get_legend() is None:
                once = dict(zip(labels, handles, strict=True))
                ax.legend(once.values(), once)
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=100, metadata={"Software": None})
    return image.getvalue()
