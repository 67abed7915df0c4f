"""The estimates of unobserved components."""

from collections.abc import Sequence

import numpy as np

from ..core.types import AxesArray, AxesLike, FloatArray, Labels
from . import elements


def component_panels(
    ax: AxesLike | None,
    *,
    index: Labels,
    y: FloatArray,
    estimates: Sequence[tuple[str, FloatArray, FloatArray]],
    bands: dict[float, float],
) -> AxesArray:
    """A panel for each (name, mean, stderr), with the data on the first.

    `bands` maps each probability to its width in standard errors.
    """
    panels = elements.axes(ax, len(estimates))
    top = panels[0]
    top.plot(elements.times(top, index), y, "k.", ms=3, label="observed", zorder=3)
    for panel, (name, mean, stderr) in zip(panels, estimates, strict=True):
        ends = {level: mean + np.outer([-z, z], stderr) for level, z in bands.items()}
        elements.fan(panel, index, mean, ends, "estimate")
        remark = "\n(not identified)" if np.isinf(stderr).all() else ""
        panel.set_ylabel(elements.plain(name) + remark)
    top.set_title("The signal and its components")
    top.legend(fontsize="small", ncols=3)
    panels[-1].set_xlabel("time")
    return panels
