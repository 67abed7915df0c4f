"""The gallery's front page: the main results, a map of the papers, and the verdicts."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import get_args
from urllib.parse import quote

from .. import numbered, overview
from .claims import Grade, Source, Text
from .markdown import SIGNATURE, Folder, escaped, joined, table
from .records import MET, VERDICTS, Record, numbers, tally

_VERDICTS = f"""Each claim compares computed numbers with expected ones, and
[claims.json](claims.json) stores them all. A claim is *reproduced* if the numbers agree within its
tolerance. It is *corrected* if the formula in the paper disagrees with the computed numbers and a
corrected formula agrees with them. {SIGNATURE}."""


def page(papers: Sequence[Text], records: Sequence[Record], folder: Folder) -> str:
    by_name = {paper.name: paper for paper in papers}
    classics = [paper for paper in papers if paper.name in overview.ROUTES]
    if classics:
        blocks = [f"# {overview.TITLE}", overview.INTRODUCTION]
    else:
        blocks = ["# Claims, recomputed"]
    blocks.append(f"**{tally(records)}.**")
    for headline in overview.HEADLINES:
        if headline.paper in by_name:
            blocks += _headline(headline, by_name[headline.paper], records, folder)
    if classics:
        header = ["paper", "state-space form", "filter", "tuned kernels", "script"]
        blocks += ["## The papers", table(header, [_route(paper, folder) for paper in classics])]
    blocks += ["## The verdicts", _VERDICTS, _verdicts_by_paper(by_name, records, folder)]
    blocks += [
        _verdicts_by_source(records),
        _grades(records),
        overview.CAVEAT if classics else "",
    ]
    if classics:
        covered = f"{numbered.coverage(classics)} Each paper's page lists them, with their claims."
        blocks += ["## What is covered", covered]
    blocks.append(_versions(records))
    return joined(blocks)


def _headline(
    headline: overview.Headline, paper: Text, records: Sequence[Record], folder: Folder
) -> list[str]:
    """A result's figure and paragraph, or nothing unless the claims behind it were met."""
    met = {r["id"]: r for r in records if r["verdict"] in MET}
    ids = {name: f"{paper.name}.{name}" for name in headline.claims}
    if not met.keys() >= set(ids.values()):
        return []
    values = {name: numbers(met[ids[name]]["computed"]) for name in ids}
    plot = next(plot for plot in paper.plots if plot.name == headline.figure)
    more = f"[The equations and all the claims]({paper.name}.md)."
    paragraph = f"{headline.paragraph.format(**values)}\n{more}"
    numbers_below = headline.table() if headline.table else ""
    return [f"## {headline.heading}", folder.image(plot), paragraph, numbers_below]


def _link_to(module: ModuleType, folder: Folder) -> str:
    path = Path(str(module.__file__))
    return f"[`{path.parent.name}/{path.name}`]({folder.link(path)})"


def _route(paper: Text, folder: Folder) -> list[str]:
    route = overview.ROUTES[paper.name]
    script = folder.link(Path(overview.__file__).with_name(paper.name) / "__init__.py")
    return [
        f"[{route.citation}]({paper.name}.md)",
        route.form,
        _link_to(route.filters, folder),
        "<br>".join(_link_to(module, folder) for module in route.kernels),
        f"[`{paper.name}/`]({script})<br>`kfarma-replicate {paper.name}`",
    ]


def _verdicts_by_paper(papers: dict[str, Text], records: Sequence[Record], folder: Folder) -> str:
    """A row for every paper with records, also one whose file this run did not load."""
    groups = {}
    for name in dict.fromkeys(record["paper"] for record in records):
        title = escaped(papers[name].title if name in papers else name)
        cell = f"[{title}]({quote(name)}.md)" if f"{name}.md" in folder.names else title
        groups[name] = cell, [record for record in records if record["paper"] == name]
    return _verdicts("paper", list(groups.values()))


def _verdicts_by_source(records: Sequence[Record]) -> str:
    if not any(record.get("source") for record in records):
        return ""
    groups = [
        (source or "not given", [record for record in records if record.get("source") == source])
        for source in [*get_args(Source), None]
    ]
    return _verdicts("source of the expected value", groups)


def _verdicts(heading: str, groups: Sequence[tuple[str, Sequence[Record]]]) -> str:
    """A table of each named group's verdicts. Our own results have rows of their own, below."""
    has_ours = any(record.get("ours") for _, group in groups for record in group)
    rows = []
    for is_ours, whose in ((False, "the paper's"), (True, "ours")):
        for name, group in groups:
            counts = Counter(x["verdict"] for x in group if bool(x.get("ours")) == is_ours)
            if counts:
                rows.append([name, *[whose] * has_ours, *(str(counts[x]) for x in VERDICTS)])
    return table([heading, *["whose result"] * has_ours, *VERDICTS], rows)


def _grades(records: Sequence[Record]) -> str:
    found = [record.get("grade") for record in records]
    parts = [f"{found.count(grade)} *{grade}*" for grade in get_args(Grade) if grade in found]
    return f"The corrections have these grades: {', '.join(parts)}." if parts else ""


def _versions(records: Sequence[Record]) -> str:
    used: dict[str, set[str]] = {}
    for record in records:
        for package, version in record.get("versions", {}).items():
            used.setdefault(package, set()).add(str(version))
    names = ", ".join(f"{package} {' or '.join(sorted(x))}" for package, x in used.items())
    return f"The stored numbers were computed with {escaped(names)}." if used else ""
