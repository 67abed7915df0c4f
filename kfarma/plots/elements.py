"""What the plots share. matplotlib is imported only when something is drawn."""

from typing import Any

import numpy as np

from ..core.types import Axes, AxesArray, AxesLike, FloatArray, IntArray, Labels

BLUE = "#0072b2"
RED = "#d55e00"
_BAND_RGB = (0.0, 0.45, 0.7)  # BLUE, which `fan` mixes with white


def axes(ax: AxesLike | None, rows: int, columns: int = 1, *, sharex: bool = True) -> AxesArray:
    """The caller's axes, or new ones, as a flat array."""
    if ax is None:
        import matplotlib.pyplot as plt

        row_height = 2.0 if columns == 1 else 2.8
        size = (max(8.0, 3.2 * columns), max(4.0, 0.8 + row_height * rows))
        _, ax = plt.subplots(rows, columns, sharex=sharex, figsize=size, layout="constrained")
    panels = np.array(ax, object).ravel()
    if panels.size != rows * columns or not all(hasattr(panel, "plot") for panel in panels):
        raise ValueError(f"ax must be {rows * columns} matplotlib Axes, got {ax!r:.60}")
    return panels


def times(ax: Axes, index: Any) -> np.ndarray:
    """Labels as something that matplotlib can place on this x axis."""
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if getattr(index, "tz", None) is not None:
        index = index.tz_localize(None)
    values = np.asarray(index)
    if values.dtype.kind == "M" and hasattr(ax, "freq"):  # pandas counts periods on its own axes
        return np.asarray(ax.convert_xunits(values))
    are_times = values.dtype.kind in "iufM" and (values[1:] >= values[:-1]).all()
    return values if are_times else np.arange(len(values))


def plain(name: object) -> str:
    """A user's name, safe from being read as mathematics."""
    return str(name).replace("$", r"\$")


def zero_line(ax: Axes) -> None:
    """A thin horizontal line at zero."""
    ax.axhline(0, color="k", lw=0.6)


def integer_ticks(ax: Any) -> None:
    """Put the ticks of the x axis at whole numbers only."""
    ax.xaxis.get_major_locator().set_params(integer=True)


def fan(
    ax: Axes, index: Labels, mean: FloatArray, bands: dict[float, FloatArray], label: str
) -> None:
    """A line with nested bands. `bands` maps each probability to its lower and upper ends."""
    x = times(ax, index)
    is_one_point = len(x) == 1  # which has no area or length, so it needs an edge and a marker
    drawn = np.concatenate([mean, *(ends.ravel() for ends in bands.values())])
    top = drawn[np.isfinite(drawn)].max(initial=-np.inf)
    for depth, (level, (lower, upper)) in enumerate(bands.items(), 1):
        ends = np.array([lower, np.minimum(upper, top)])  # an endless band reaches the top
        ax.fill_between(
            x,
            *np.where(np.isinf(ends), np.nan, ends),
            color=tuple(1 - 0.2 * depth * (1 - channel) for channel in _BAND_RGB),
            lw=6 if is_one_point else 0,
            label=f"{100 * level:g}% interval",
        )
    ax.plot(x, mean, color=BLUE, lw=1.4, marker="o" if is_one_point else "", label=label)


def stems(ax: Axes, lags: IntArray, values: FloatArray, band: float | FloatArray) -> None:
    """Correlations by lag, against the band in which noise would keep them."""
    ax.fill_between(lags, -band, band, color=BLUE, alpha=0.15, lw=0, label="95% band of noise")
    ax.vlines(lags, 0, values, color=BLUE, lw=2)
    zero_line(ax)
    integer_ticks(ax)
    ax.set_xlabel("lag")
