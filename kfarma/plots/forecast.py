"""The fan chart of a forecast."""

from ..core.types import AxesArray, AxesLike, ColumnNames, FloatArray, Labels
from . import elements


def fan_chart(
    ax: AxesLike | None,
    *,
    past_index: Labels,
    past: FloatArray,
    index: Labels,
    mean: FloatArray,
    bands: dict[float, FloatArray],
    names: ColumnNames,
) -> AxesArray:
    """Past values and then the forecast, on a panel for each column. `bands` is as in `fan`."""
    steps, columns = mean.shape
    panels = elements.axes(ax, columns)
    if not names:
        names = ("y",) if columns == 1 else tuple(f"y{i + 1}" for i in range(columns))
    for i, panel in enumerate(panels):
        x = elements.times(panel, past_index)
        panel.plot(x, past[:, i], "k.-", ms=2, lw=1, label="observed")
        own = {level: ends[..., i] for level, ends in bands.items()}
        elements.fan(panel, index, mean[:, i], own, "forecast")
        panel.autoscale()  # a plot that pandas made has fixed its limits
        panel.set_ylabel(elements.plain(names[i]))
    panels[0].set_title(
        "Forecast, 1 step ahead" if steps == 1 else f"Forecast, {steps} steps ahead"
    )
    panels[0].legend(loc="best", fontsize="small")
    panels[-1].set_xlabel("time")
    return panels
