"""The gallery's front page: the four main results, a map of the texts, and the verdicts."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from .. import overview
from .claims import Grade, Source, Text
from .markdown import SIGNATURE, Folder, escaped, joined, table
from .records import VERDICTS, Record, numbers, tally

_VERDICTS = f"""Each claim compares computed numbers with expected ones, and
[claims.json](claims.json) has them all. A claim is *reproduced* if they agree within its tolerance.
It is *corrected* if the text's formula misses while a corrected one is met. {SIGNATURE}."""


def page(texts: Sequence[Text], records: Sequence[Record], folder: Folder) -> str:
    by_name = {text.name: text for text in texts}
    classics = [text for text in texts if text.name in overview.ROUTES]
    if classics:
        blocks = [f"# {overview.TITLE}", overview.INTRODUCTION]
    else:
        blocks = ["# Claims, recomputed"]
    blocks.append(f"**{tally(records)}.**")
    for headline in overview.HEADLINES:
        if headline.text in by_name:
            blocks += _headline(headline, by_name[headline.text], records, folder)
    if classics:
        header = ["text", "state-space form", "kernel", "script"]
        blocks += ["## The texts", table(header, [_route(text, folder) for text in classics])]
    blocks += ["## The verdicts", _VERDICTS, _verdicts_by_text(by_name, records, folder)]
    blocks += [
        _counted("The expected values come from", "source", get_args(Source), records),
        _counted("The corrections are graded", "grade", get_args(Grade), records),
        overview.CAVEAT if classics else "",
    ]
    return joined(blocks)


def _headline(
    headline: overview.Headline, text: Text, records: Sequence[Record], folder: Folder
) -> list[str]:
    """A result's figure and paragraph, or nothing unless the claims behind it were met."""
    met = {r["id"]: r for r in records if r["verdict"] in ("reproduced", "corrected")}
    ids = {name: f"{text.name}.{name}" for name in headline.claims}
    if not met.keys() >= set(ids.values()):
        return []
    values = {name: numbers(met[ids[name]]["computed"]) for name in ids}
    plot = next(plot for plot in text.plots if plot.name == headline.figure)
    more = f"[The equations and all the claims]({text.name}.md)."
    paragraph = f"{headline.paragraph.format(**values)}\n{more}"
    return [f"## {headline.heading}", folder.image(plot), paragraph]


def _route(text: Text, folder: Folder) -> list[str]:
    route = overview.ROUTES[text.name]
    kernels = [Path(str(module.__file__)) for module in route.kernels]
    script = folder.link(Path(overview.__file__).with_name(text.name) / "__init__.py")
    return [
        f"[{route.citation}]({text.name}.md)",
        route.form,
        "<br>".join(f"[`{x.parent.name}/{x.name}`]({folder.link(x)})" for x in kernels),
        f"[`{text.name}/`]({script})<br>`kfarma-replicate {text.name}`",
    ]


def _verdicts_by_text(texts: dict[str, Text], records: Sequence[Record], folder: Folder) -> str:
    """A row for every text with records, also one whose file this run did not load."""
    counts = Counter((record["paper"], record["verdict"]) for record in records)
    rows = []
    for paper in dict.fromkeys(record["paper"] for record in records):
        title = escaped(texts[paper].title if paper in texts else paper)
        cell = f"[{title}]({paper}.md)" if f"{paper}.md" in folder.names else title
        rows.append([cell, *(str(counts[paper, verdict]) for verdict in VERDICTS)])
    return table(["text", *VERDICTS], rows)


def _counted(opening: str, field: str, kinds: Sequence[str], records: Sequence[Record]) -> str:
    found = [record.get(field) for record in records]
    parts = [f"{kind}, {found.count(kind)}" for kind in kinds if kind in found]
    return f"{opening}: {'; '.join(parts)}." if parts else ""
