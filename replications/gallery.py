"""The Markdown page that shows each figure with its finding and its claims."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from .claims import Text

Record = dict[str, Any]

_OPENING = """# Five texts on Kalman filtering for ARMA models, recomputed

`kfarma-replicate` writes this page. Each claim compares what kfarma's filters compute with a closed
form or an independent method; [claims.json](claims.json) has the values. A claim is *reproduced*
if the text's value is met, and *corrected* if the formula in the text we worked from misses while
the corrected one is met. We worked from transcriptions, so a slip may be the transcriber's.

An ARMA model is φ(B) y = θ(B) ε, where B is the lag and ε is white noise of variance σ². The Kalman
filter predicts a hidden state from the past. P is the covariance of that prediction's error, v is
the innovation (the error in predicting y), F or Σ is its variance, and the gain K says how far v
moves the state. In the figures, wide pale lines are theory.
"""


def tally(records: Sequence[Record]) -> str:
    counts = Counter(record["verdict"] for record in records)
    verdicts = ", ".join(f"{counts[name]} {name}" for name in ("reproduced", "corrected", "failed"))
    return f"{len(records)} claims: {verdicts}"


def _table(records: Sequence[Record]) -> str:
    lines = ["| where | claim | error | tolerance | verdict |", "|---|---|---:|---:|---|"]
    for record in records:
        verdict = record["verdict"]
        if verdict == "corrected":
            verdict = f"**corrected**: as printed, off by {record['text_error']}"
        cells = record["where"], record["statement"], record["error"], record["tolerance"]
        escaped = (str(cell).replace("|", r"\|").replace("*", r"\*") for cell in cells)
        lines.append(f"| {' | '.join(escaped)} | {verdict.replace('failed', '**FAILED**')} |")
    return "\n".join(lines)


def page(texts: Sequence[Text], records: Sequence[Record]) -> str:
    by_id = {record["id"]: record for record in records}
    blocks = [_OPENING.strip(), f"**{tally(records)}.**"]
    for text in texts:
        if not any(claim.id in by_id for claim in text.claims):
            continue
        blocks += [f"## {text.title}", text.about]
        for plot in [*text.plots, None]:
            shown = [
                by_id[c.id]
                for c in text.claims
                if c.id in by_id and c.figure == (plot and plot.name)
            ]
            if plot:
                blocks += [
                    f"### {plot.finding}",
                    f"![{plot.finding}]({text.name}_{plot.name}.png)",
                    plot.caption,
                ]
            if shown:
                blocks += ["### Further claims"] * (plot is None) + [_table(shown)]
    return "\n\n".join(blocks) + "\n"
