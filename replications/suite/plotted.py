"""The numbers that a figure draws, and the summary of them that is stored.

A series y is summarised by three weighted means of asinh(y / unit). No weight is over 1 in size.
So if no value moves by more than `drift` times the larger of its size and the unit, then no mean
moves by more than `drift`. A change in one of n values shows once it is about n times that.
"""

import zlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kfarma.core.types import FloatArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Summary = list[float]  # the size, the count of values that are not finite, the unit, three means

_DECIMALS = 11
_CLOSED_RECTANGLE = 5  # points
_LOG_DEPTH = 1e-4  # a logarithmic axis shows small values, so its unit is smaller by this factor
_ROUNDING_UNIT = 1e-15
_ROUNDING_DRIFT = float(np.log(10))  # of the typical size of rounding errors


class Series(NamedTuple):
    """One coordinate of one thing that is drawn."""

    values: FloatArray
    unit: float
    is_rounding: bool


def series_of(figure: "Figure") -> dict[str, Series]:
    """All that a rendered figure shows, by names such as "panel 1, line 2, y"."""
    panels = [
        x for ax in figure.axes for x in (ax, *ax.child_axes) if x.get_label() != "<colorbar>"
    ]
    found = {}
    for number, ax in enumerate(panels, 1):
        for name, artist, coordinates in _artists(ax):
            is_rounding = artist.get_gid() == "rounding"
            if is_rounding:  # rounding may also decide which of its points are drawn
                coordinates.pop("x", None)
            for axis, drawn in coordinates.items():
                values = np.ma.filled(np.ma.ravel(drawn).astype(float), np.nan)
                unit = _ROUNDING_UNIT if is_rounding else _unit(ax, axis, values)
                found[f"panel {number}, {name}, {axis}"] = Series(values, unit, is_rounding)
    return found


def _artists(ax: Any) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    for number, line in enumerate(ax.lines, 1):
        yield f"line {number}", line, _joined_points(line)
    for number, collection in enumerate(ax.collections, 1):
        found = _collected(collection)
        yield f"collection {number}", collection, _projected(found) if ax.name == "3d" else found
    for number, patch in enumerate(ax.patches, 1):
        yield f"patch {number}", patch, _outline(patch)
    for number, image in enumerate(ax.images, 1):
        yield f"image {number}", image, {"extent": image.get_extent(), "colour": image.get_array()}
    for letter, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if names := _tick_names(axis):
            yield f"{letter} axis", axis, {"names": [zlib.crc32(x.encode()) for x in names]}
    if ax.name == "3d":  # a projection is the same at any scale
        yield "box", ax, {"limits": ax.get_w_lims()}


def _joined_points(line: Any) -> dict[str, Any]:
    if hasattr(line, "get_slope"):  # an endless one, by two points or by one and a slope
        found = {"point": line.get_xy1(), "second": line.get_xy2(), "slope": line.get_slope()}
        return _without_none(found)
    columns = line.get_data_3d() if hasattr(line, "get_data_3d") else line.get_xydata().T
    return dict(zip("xyz", columns, strict=False))


def _outline(patch: Any) -> dict[str, Any]:
    points = patch.get_patch_transform().transform(patch.get_path().vertices)
    if len(points) == _CLOSED_RECTANGLE:  # releases of matplotlib go round it in different ways
        points = np.sort(points, axis=0)
    return {"x": points[:, 0], "y": points[:, 1]}


def _collected(collection: Any) -> dict[str, Any]:
    """The points of a scatter plot, a mesh, a band or a set of lines, and the values at them."""
    from matplotlib.transforms import IdentityTransform

    if hasattr(collection, "get_coordinates"):
        points = collection.get_coordinates().reshape(-1, 2)
    elif not isinstance(collection.get_offset_transform(), IdentityTransform):
        points = collection.get_offsets()
    else:
        points = np.vstack([np.zeros((0, 2)), *(path.vertices for path in collection.get_paths())])
    found = {"x": points[:, 0], "y": points[:, 1], "colour": collection.get_array()}
    found |= {name: getattr(collection, name, None) for name in ("U", "V")}  # of arrows
    if hasattr(collection, "get_sizes") and len(collection.get_sizes()) > 1:
        found["size"] = collection.get_sizes()
    return _without_none(found)


def _projected(coordinates: dict[str, Any]) -> dict[str, Any]:
    """A collection in three dimensions. It comes in order of depth, where rounding breaks ties."""
    return {f"projected {name}": np.sort(values) for name, values in coordinates.items()}


def _tick_names(axis: Any) -> list[str]:
    """The names that stand for places on an axis, such as those of bars."""
    from matplotlib.category import StrCategoryLocator
    from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter

    locator, formatter = axis.get_major_locator(), axis.get_major_formatter()
    is_fixed = isinstance(locator, FixedLocator)
    is_given = is_fixed and isinstance(formatter, FixedFormatter | FuncFormatter)
    if is_given or isinstance(locator, StrCategoryLocator):
        return [str(name) for name in formatter.format_ticks(locator())]
    return []


def _without_none(found: dict[str, Any]) -> dict[str, Any]:
    return {name: values for name, values in found.items() if values is not None}


def _unit(ax: Any, axis: str, values: FloatArray) -> float:
    """The size below which a value's changes are measured absolutely: that of its axis."""
    if axis in ("x", "y"):
        size = max(map(abs, getattr(ax, f"get_{axis}lim")()))
        if getattr(ax, f"get_{axis}scale")() != "linear":
            size = _LOG_DEPTH * min(size, 1.0)
    else:
        size = abs(values[np.isfinite(values)]).max(initial=0.0)
    return float(f"{size:.0e}") or 1.0


def summary(series: Series) -> Summary:
    is_finite = np.isfinite(series.values)
    scaled = np.arcsinh(np.where(is_finite, series.values, 0.0) / series.unit)
    size = scaled.size
    if series.is_rounding:  # only their typical size means anything, and some may be left out
        return [0, 0, series.unit, round(float(abs(scaled).sum()) / max(size, 1), 1), 0, 0]
    weights = np.cos(np.outer([0, 1, 2.5], np.arange(size)))
    means = (weights @ scaled / max(size, 1)).round(_DECIMALS) + 0.0
    return [size, int(size - is_finite.sum()), series.unit, *means.tolist()]


def movement(stored: dict[str, Summary], drawn: dict[str, Series], drift: float) -> str | None:
    """The first change, in words."""
    for name in dict.fromkeys([*stored, *drawn]):
        if name not in stored or name not in drawn:
            return f"{name}: {'no longer drawn' if name in stored else 'not stored'}"
        size, gaps, unit, *means = stored[name]
        now = summary(drawn[name]._replace(unit=unit))
        if now[:2] != [size, gaps]:
            return f"{name}: stored {_counted(stored[name])}, now {_counted(now)}"
        allowed = _ROUNDING_DRIFT if drawn[name].is_rounding else drift
        change = abs(np.subtract(now[3:], means)).max()
        if not change <= allowed + 2 * 10.0**-_DECIMALS:
            return f"{name}: the values moved by {change:.2g} on average (drift {allowed:.2g})"
    return None


def _counted(summary: Sequence[float]) -> str:
    return f"{summary[0]} value(s)" + (f" with {summary[1]} not finite" if summary[1] else "")


def is_summary(field: object) -> bool:
    is_six = isinstance(field, list) and len(field) == 6
    return is_six and all(type(x) in (int, float) for x in field) and field[2] > 0  # type: ignore[attr-defined, index]
