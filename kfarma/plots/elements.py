"""What the plots share. matplotlib is imported only when something is drawn."""

from typing import Any

import numpy as np

from ..kernels.compiler.jit import Array

BLUE, RED = "#0072b2", "#d55e00"


def axes(ax: Any, rows: int, columns: int = 1, *, sharex: bool = True) -> Any:
    """The caller's axes, or new ones, as a flat array."""
    if ax is None:
        import matplotlib.pyplot as plt

        size = (max(8.0, 3.2 * columns), max(4.0, 0.8 + (2.0 if columns == 1 else 2.8) * rows))
        ax = plt.subplots(rows, columns, sharex=sharex, figsize=size, layout="constrained")[1]
    found = np.array(ax, object).ravel()
    if found.size != rows * columns or not all(hasattr(panel, "plot") for panel in found):
        raise ValueError(f"ax must be {rows * columns} matplotlib Axes, got {ax!r:.60}")
    return found


def times(ax: Any, index: Any) -> Array:
    """Labels as something that matplotlib can place on this x axis."""
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if getattr(index, "tz", None) is not None:
        index = index.tz_localize(None)
    values = np.asarray(index)
    if values.dtype.kind == "M" and hasattr(ax, "freq"):  # pandas counts periods on its own axes
        return np.asarray(ax.convert_xunits(values))
    return values if values.dtype.kind in "iufM" else np.arange(len(values))


def plain(name: Any) -> str:
    """A user's name, safe from being read as mathematics."""
    return str(name).replace("$", r"\$")


def fan(
    ax: Any, index: Any, mean: Array, stderr: Array, bands: dict[float, float], label: str
) -> None:
    """A line with nested bands. `bands` maps each probability to its width in standard errors."""
    x, stderr = times(ax, index), np.where(np.isinf(stderr), np.nan, stderr)
    for i, (level, width) in enumerate(bands.items()):
        shade = tuple(1 - 0.2 * (i + 1) * (1 - c) for c in (0.0, 0.45, 0.7))
        edges = mean - width * stderr, mean + width * stderr
        ax.fill_between(
            x, *edges, color=shade, lw=6 * (len(x) == 1), label=f"{100 * level:g}% interval"
        )
    ax.plot(x, mean, color=BLUE, lw=1.4, marker="o" * (len(x) == 1), label=label)


def stems(ax: Any, lags: Array, values: Array, band: float | Array) -> None:
    """Correlations or weights by lag, against the band in which noise would keep them."""
    ax.fill_between(lags, -band, band, color=BLUE, alpha=0.15, lw=0, label="95% band of noise")
    ax.vlines(lags, 0, values, color=BLUE, lw=2)
    ax.axhline(0, color="k", lw=0.6)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set_xlabel("lag")
