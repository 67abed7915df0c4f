"""How forecasts fared, against the horizon."""

import numpy as np

from ..core.types import AxesArray, AxesLike, ColumnNames, FloatArray
from . import elements


def score_panels(
    ax: AxesLike | None,
    mase: FloatArray,
    rmse: FloatArray,
    coverage: FloatArray,
    level: float,
    origins: int,
    names: ColumnNames,
) -> AxesArray:
    """A panel for each score, with a line for each series."""
    panels = elements.axes(ax, 3)
    horizons = np.arange(1, len(mase) + 1)
    scores = {"MASE": mase, "RMSE": rmse, "coverage (%)": 100 * coverage}
    for panel, (title, values) in zip(panels, scores.items(), strict=True):
        columns = values.reshape(horizons.size, -1).T
        for i, column in enumerate(columns):
            name = elements.plain(names[i] if names else f"y{i + 1}") if len(columns) > 1 else None
            panel.plot(horizons, column, "o-", ms=3, color=f"C{i}", label=name)
        panel.set_ylabel(title)
    panels[0].axhline(1, color="k", lw=0.8, ls="--", label="naive forecast, in sample")
    panels[2].axhline(100 * level, color="k", lw=0.8, ls="--", label=f"stated: {100 * level:g}%")
    for panel in panels[:2]:
        panel.update_datalim([(1, 0)])
        panel.autoscale_view()
        panel.set_ylim(bottom=0)
    panels[2].set_ylim(0, 105)
    panels[0].legend(fontsize="small")
    panels[2].legend(fontsize="small", loc="lower left")
    held = np.ma.masked_invalid(coverage).mean() if np.isfinite(coverage).any() else np.nan
    panels[0].set_title(
        f"From {origins} origin(s), {held:.0%} of the {100 * level:g}% intervals held"
    )
    panels[2].set_xlabel("steps ahead")
    elements.integer_ticks(panels[2])
    return panels
