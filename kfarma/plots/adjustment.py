"""A seasonally adjusted series and its parts."""

from collections.abc import Sequence
from typing import NamedTuple

from ..core.types import AxesArray, AxesLike, FloatArray, Labels
from . import elements

_KINDS = {
    "AO": ("o", "additive outlier"),
    "LS": ("s", "level shift"),
    "TC": ("^", "temporary change"),
}


class Band(NamedTuple):
    """An estimate, with a row for each end of its interval."""

    name: str
    mean: FloatArray
    ends: FloatArray


class Mark(NamedTuple):
    """An outlier, and the panel of the part that holds it."""

    kind: str
    position: int
    panel: int


def adjustment_panels(
    ax: AxesLike | None,
    *,
    index: Labels,
    y: FloatArray,
    bands: Sequence[Band],
    marks: Sequence[Mark],
    level: float,
) -> AxesArray:
    """A panel for each band. The first is the adjusted series, which is drawn over y."""
    panels = elements.axes(ax, len(bands))
    top = panels[0]
    x = elements.times(top, index)
    top.plot(x, y, color="0.55", lw=0.8, label="observed")
    for panel, band in zip(panels, bands, strict=True):
        elements.fan(panel, index, band.mean, {level: band.ends}, band.name)
        panel.set_ylabel(band.name)
    for kind, (marker, name) in _KINDS.items():
        own = [mark for mark in marks if mark.kind == kind]
        positions = [mark.position for mark in own]
        for at in {0, own[0].panel} if own else ():
            values = bands[at].mean[positions]
            panels[at].plot(
                x[positions], values, marker, color=elements.RED, mfc="none", label=name
            )
    top.set_title("The series with and without its season, and its parts", pad=42)
    top.legend(
        fontsize="small", ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False
    )
    panels[-1].set_xlabel("time")
    return panels
