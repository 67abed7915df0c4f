"""Draw a figure: for the gallery, for a check, or with a reader's own parameters."""

import hashlib
import io
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from . import parameters, plotted, records, style
from .claims import Plot, Text
from .comparison import Outcome, other_versions
from .records import Record
from .selection import built_in_papers
from .verdicts import Stopped

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figure(name: str, **parameters: Any) -> "Figure":
    """Draw a figure of the gallery, with your own parameters.

    Parameters
    ----------
    name : str
        That of its file, without ".png", such as "kohn_ansley_savings".
    **parameters
        Numbers, or sequences of them. The gallery lists each figure's under its caption.

    Returns
    -------
    matplotlib.figure.Figure
        A line under its title shows the parameters that you changed.

    Raises
    ------
    ValueError
        For an unknown name, or a value that the figure cannot take. It lists the choices.
    """
    drawn = customised(find(name, built_in_papers()), parameters)
    drawn._repr_png_ = partial(png, drawn)  # type: ignore[attr-defined]  # for a notebook
    return drawn


def find(name: str, papers: Sequence[Text]) -> Plot:
    plots = {plot.stem: plot for paper in papers for plot in paper.plots}
    if not isinstance(name, str) or name.removesuffix(".png") not in plots:
        raise ValueError(f"unknown figure {name!r}; choose from {', '.join(plots)}")
    return plots[name.removesuffix(".png")]


def customised(plot: Plot, given: Mapping[str, object]) -> "Figure":
    try:
        with style.applied():
            drawn = _filled(plot, parameters.changed(plot.draw, given))
            drawn.draw_without_rendering()  # ticks take their style when they are first drawn
    except ValueError as error:
        choices = " ".join(parameters.spelled(parameters.defaults(plot.draw))) or "no parameter"
        problem = " ".join(str(error).split()).rstrip(".")
        raise ValueError(f"{problem}; {plot.stem} takes {choices}") from error
    return drawn


def _filled(plot: Plot, changed: Mapping[str, object]) -> "Figure":
    drawn = style.blank()
    plot.draw(drawn, **changed)
    if not drawn.axes:
        raise ValueError("nothing was drawn: draw on the Figure that is passed, not on pyplot")
    lines = [plot.finding, "   ".join(parameters.spelled(changed))]
    style.finish(drawn, "\n".join(filter(None, lines)))
    return drawn


def png(drawn: "Figure") -> bytes:
    """The same bytes on every run."""
    image = io.BytesIO()
    with style.applied():
        drawn.savefig(image, format="png", dpi=100, metadata={"Software": None})
    return image.getvalue()


class Drawing(NamedTuple):
    """A figure with its default parameters, as the gallery shows and a strict check compares it."""

    image: bytes
    series: dict[str, plotted.Series]
    record: Record

    def movement(self, old: Record) -> str | None:
        return plotted.movement(old["series"], self.series, min(old["drift"], self.record["drift"]))

    def is_shown_by(self, old: Record, image: bytes) -> bool:
        """Whether a stored record and image differ from this by rounding at most."""
        is_alike = all(old.get(x) == self.record[x] for x in ("appearance", "drift"))
        return is_alike and old.get("image") == _digest(image) and not self.movement(old)


def render(plot: Plot) -> Drawing:
    from .appearance import fingerprint  # it imports matplotlib, which a plain check does without

    with style.applied():
        drawn = _filled(plot, {})
        appearance = fingerprint(drawn)
    image = png(drawn)
    series = plotted.series_of(drawn)
    record = {
        "id": plot.id,
        "paper": plot.paper,
        "drift": plot.drift,
        "series": {name: plotted.summary(x) for name, x in series.items()},
        "appearance": _digest(f"{appearance} {plot.caption}".encode()),
        "image": _digest(image),
        "versions": records.versions("matplotlib"),
    }
    return Drawing(image, series, record)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def compare(old: Record | None, plot: Plot, new: Drawing | Stopped) -> Outcome:
    """The outcome of a figure, given its stored record if it has one."""
    if isinstance(new, Stopped):
        return Outcome(plot.id, "skipped" if new.is_skipped else "failed", new.why)
    if old is None:
        return Outcome(plot.id, "appeared", "its numbers are not stored")
    if movement := new.movement(old):
        return Outcome(plot.id, "moved", movement + other_versions(old, new.record))
    return Outcome(plot.id, "unchanged")


def file_beside(claims: Path) -> Path:
    """Where the records of the figures are: claims.figures.json, for claims.json."""
    return claims.with_suffix(".figures.json")


def read(path: Path) -> list[Record]:
    """The checked records of figures."""
    return records.read(path, _FIELDS, "a file of figures")


_FIELDS = {
    "paper": lambda field: isinstance(field, str),
    "drift": lambda field: isinstance(field, int | float) and field >= 0,
    "series": lambda field: (
        isinstance(field, dict) and all(map(plotted.is_summary, field.values()))
    ),
}
