"""The page of one text: its equations, and each figure with the claims that it shows."""

from collections.abc import Sequence

from .claims import Claim, Text
from .markdown import SIGNATURE, Folder, escaped, joined, table
from .records import Record, in_brief, tally


def page(text: Text, records: Sequence[Record], folder: Folder) -> str:
    own = {record["id"]: record for record in records if record["paper"] == text.name}

    def claims_of(figure: str | None) -> str:
        shown = [claim for claim in text.claims if claim.figure == figure and claim.id in own]
        rows = [_row(claim, own[claim.id], folder) for claim in shown]
        return table(["claim", "expected", "computed", "verdict"], rows) if rows else ""

    blocks = [
        f"# {text.title}",
        text.about,
        f"**{tally(list(own.values()))}.** Each id links to the function that checks it. "
        f"{SIGNATURE}; the [front page](README.md) explains the verdicts.",
    ]
    for plot in text.plots:
        image, claims = folder.image(plot), claims_of(plot.name)
        if image or claims:
            code = f"([Code]({folder.link_to_function(plot.draw)}).)"
            caption = f"{escaped(plot.caption)} {code}" if image else ""
            blocks += [f"## {escaped(plot.finding)}", image, caption, claims]
    if rest := claims_of(None):
        blocks += ["## Further claims" if text.plots else "## Claims", rest]
    return joined(blocks)


def _row(claim: Claim, record: Record, folder: Folder) -> list[str]:
    heading = f"[`{claim.id}`]({folder.link_to_function(claim.function)}), {escaped(claim.where)}"
    source = f"<br>*{record['source']}*" if record.get("source") else ""
    return [
        f"{heading}<br>{escaped(str(record.get('statement', '')))}",
        in_brief(record["expected"], digits=5) + source,
        in_brief(record["computed"], digits=5),
        _verdict(record),
    ]


def _verdict(record: Record) -> str:
    verdict = record["verdict"]
    if record["computed"] is None:
        why = escaped(str(record.get("reason") or record.get("exception")))
        return f"**{verdict}**: {why}"
    accuracy = f"error {record.get('error')}, tolerance {record['tolerance']}"
    if verdict == "corrected":
        grade = f" ({record['grade']})" if record.get("grade") else ""
        printed = in_brief(record.get("text_value"), digits=5)
        miss = f"off by {record.get('text_error')}"
        return f"**corrected**{grade}<br>{accuracy}<br>as printed {printed}: {miss}"
    return f"{'**FAILED**' if verdict == 'failed' else verdict}<br>{accuracy}"
