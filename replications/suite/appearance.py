"""A fingerprint of how a figure looks, apart from its numbers: words, colours, marks and layout.

A stored image is kept only while this stays the same.
"""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

_PROPERTIES = (
    *("fontsize", "fontweight", "fontstyle", "fontfamily", "rotation"),
    *("horizontalalignment", "verticalalignment", "visible", "zorder", "alpha"),
    *("color", "facecolor", "edgecolor", "cmap", "clim", "hatch", "interpolation"),
    *("linestyle", "linewidth", "drawstyle", "marker", "markersize", "markevery", "sizes"),
    *("markerfacecolor", "markeredgecolor", "markeredgewidth", "fillstyle"),
    *("size_inches", "aspect", "scale", "inverted", "tick_params", "frame_on"),
)


def fingerprint(figure: Figure) -> str:
    """Take it before the figure is laid out."""
    return hashlib.sha256(repr(_plain(list(_settings(figure)))).encode()).hexdigest()[:16]


def _settings(artist: Any) -> Iterator[object]:
    getters = (getattr(artist, f"get_{name}", None) for name in _PROPERTIES)
    yield [get() for get in getters if get]
    if isinstance(artist, Text):
        yield artist.get_text(), artist.get_position(), getattr(artist, "xy", None)
    elif isinstance(artist, Legend):
        yield artist._loc  # type: ignore[attr-defined]
    elif isinstance(artist, Axes):
        yield artist.axison, artist.get_position().bounds, artist.margins()
        yield artist.get_autoscalex_on() or artist.get_xlim()
        yield artist.get_autoscaley_on() or artist.get_ylim()
    elif isinstance(artist, Axis):  # automatic ticks follow the numbers
        yield artist.get_major_locator(), artist.get_major_formatter(), artist.get_minor_locator()
        if isinstance(artist.get_major_locator(), FixedLocator):
            yield artist.get_ticklocs(), [label.get_text() for label in artist.get_ticklabels()]
    for child in [artist.label] if isinstance(artist, Axis) else artist.get_children():
        yield from _settings(child)


def _plain(value: object) -> object:
    """A setting as text, with its numbers too short for rounding to show."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return _plain(sorted(value.items()))
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if isinstance(value, float):
        return f"{round(value, 12) + 0.0:.5g}"
    if isinstance(value, Colormap):
        return _plain(value(np.linspace(0, 1, 9)))
    return value if isinstance(value, str | int | None) else type(value).__name__
