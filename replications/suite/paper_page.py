"""The page of one paper: its equations, and each figure with the claims that it shows."""

from collections.abc import Sequence

from .. import numbered, overview
from . import parameters
from .claims import PROOF, Claim, Plot, Text
from .markdown import SIGNATURE, Folder, code, escaped, joined, table
from .records import Record, in_brief, tally

_PROOFS = (
    "For a proof, the expected value is the number of entries that are compared, and the computed "
    "value is the number that are identical. The proof of a correction also counts the printed "
    "formulas that it refutes."
)


def page(paper: Text, records: Sequence[Record], folder: Folder) -> str:
    own = {record["id"]: record for record in records if record["paper"] == paper.name}

    def claims_of(figure: str | None) -> str:
        shown = [claim for claim in paper.claims if claim.figure == figure and claim.id in own]
        rows = [_row(claim, own[claim.id], folder) for claim in shown]
        return table(["claim", "expected", "computed", "verdict"], rows) if rows else ""

    blocks = [
        f"# {escaped(paper.title)}",
        paper.about,
        f"**{tally(list(own.values()))}.** Each id links to the function that checks it. "
        f"{SIGNATURE}; the [front page](README.md) explains the verdicts.",
        overview.TERMS if paper.name in overview.ROUTES else "",
        _PROOFS if any(claim.source == PROOF for claim in paper.claims) else "",
    ]
    for plot in paper.plots:
        image, claims = folder.image(plot), claims_of(plot.name)
        if image or claims:
            caption = _caption(plot, folder) if image else ""
            blocks += [f"## {escaped(plot.finding)}", image, caption, claims]
    if rest := claims_of(None):
        blocks += ["## Further claims" if paper.plots else "## Claims", rest]
    if paper.name in numbered.ITEMS:
        blocks += _numbered(paper, folder)
    return joined(blocks)


def _caption(plot: Plot, folder: Folder) -> str:
    caption = f"{escaped(plot.caption)} ([Code]({folder.link_to_function(plot.draw)}).)"
    if not (defaults := parameters.spelled(parameters.defaults(plot.draw))):
        return caption
    command = code(f"kfarma-replicate --draw {plot.stem}")
    listed = ", ".join(map(code, defaults))
    return f"{caption}\n\nParameters that you can change with {command}: {listed}."


def _numbered(paper: Text, folder: Folder) -> list[str]:
    """The table of the paper's numbered equations, lemmas and theorems."""
    rows = []
    for item, claims in numbered.citing(paper).items():
        names = {claim.id.partition(".")[2]: claim.function for claim in claims}
        links = [f"[{code(name)}]({folder.link_to_function(x)})" for name, x in names.items()]
        entries = ["definition", *links] if item.is_definition else links
        rows.append([item.number, item.subject, ", ".join(entries) or "**none**"])
    return [
        "## Every numbered equation, lemma and theorem",
        f"{numbered.coverage([paper])} A definition cannot be false, so it needs no claim.",
        table(["number", "subject", "claims"], rows),
    ]


def _row(claim: Claim, record: Record, folder: Folder) -> list[str]:
    link = f"[{code(claim.id)}]({folder.link_to_function(claim.function)})"
    whose = ", **our own result**" if record.get("ours") else ""
    source = f"<br>*{escaped(record['source'])}*" if record.get("source") else ""
    return [
        f"{link}, {escaped(claim.where)}{whose}<br>{escaped(record.get('statement', ''))}",
        in_brief(record["expected"], digits=5) + source,
        in_brief(record["computed"], digits=5),
        _verdict(record),
    ]


def _verdict(record: Record) -> str:
    verdict = record["verdict"]
    if record["computed"] is None:
        why = escaped(record.get("reason") or record.get("exception"))
        return f"**{verdict}**: {why}"
    limit = f"{'up to ' if 'tolerances' in record else ''}{record['tolerance']:.3g}"
    accuracy = f"error {escaped(record.get('error'))}, tolerance {limit}"
    if verdict == "corrected":
        grade = f" ({escaped(record['grade'])})" if record.get("grade") else ""
        printed = in_brief(record.get("text_value"), digits=5)
        miss = f"off by {escaped(record.get('text_error'))}"
        return f"**corrected**{grade}<br>{accuracy}<br>as printed {printed}: {miss}"
    return f"{'**FAILED**' if verdict == 'failed' else verdict}<br>{accuracy}"
