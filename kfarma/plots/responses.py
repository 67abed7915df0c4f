"""How one series responds to another: impulse responses and cross-correlations."""

from collections.abc import Hashable, Iterable

import numpy as np

from ..core.types import Axes, AxesArray, AxesLike, FloatArray, IntArray
from . import elements


def impulse_responses(
    ax: AxesLike | None, responses: FloatArray, names: Iterable[Hashable] | None, orthogonal: bool
) -> AxesArray:
    """A k by k grid for (n, k, k) responses: a row for each series, a column for each shock."""
    k = responses.shape[1]
    if names is None:
        names = [f"y{i + 1}" for i in range(k)]
    labels = [elements.plain(name) for name in names]
    if len(labels) != k:
        raise ValueError(f"names must name all {k} series, got {labels}")
    shock = "Orthogonal shock" if orthogonal else "Shock"
    panels = elements.axes(ax, k, k).reshape(k, k)
    for (row, column), panel in np.ndenumerate(panels):
        elements.zero_line(panel)
        panel.plot(responses[:, row, column], ".-", color=elements.BLUE)
        elements.integer_ticks(panel)
        panel.set_title(f"{shock} to {labels[column]}" if row == 0 else "")
        panel.set_ylabel(f"response of {labels[row]}" if column == 0 else "")
        panel.set_xlabel("steps after the shock" if row == k - 1 else "")
    return panels


def cross_correlations(
    ax: Axes | None, lags: IntArray, correlations: FloatArray, band: float, delay: int | None
) -> Axes:
    """The correlations of a prewhitened input and output, with the delay that they show."""
    (panel,) = elements.axes(ax, 1)
    elements.stems(panel, lags, correlations, band)
    finding = "no response stands out" if delay is None else f"the response begins at lag {delay}"
    panel.set(
        title=f"Prewhitened cross-correlations: {finding}",
        xlabel="lag of the output behind the input",
        ylabel="correlation",
    )
    panel.legend(fontsize="small")
    return panel
