"""A report that reads well as text and as HTML."""

from collections.abc import Sequence
from html import escape


class Summary(str):
    """The text of a report. A notebook shows it as tables."""

    _html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def report(
    title: str, table: Sequence[Sequence[str]], facts: dict[str, str], notes: Sequence[str]
) -> Summary:
    """A title, a table whose first row is its header, named figures, and notes."""
    from textwrap import fill

    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    ]
    label = max(map(len, facts))
    blocks = [
        title,
        "\n".join(lines) if len(table) > 1 else "(no coefficients)",
        "\n".join(f"{name.ljust(label)}  {text}" for name, text in facts.items()),
        *(fill(note, 88) for note in notes),
    ]
    summary = Summary("\n\n".join(blocks))
    summary._html = (
        f"<h4>{escape(title)}</h4>{_table(table)}{_table([('', ''), *facts.items()])}"
        + "".join(f"<p>{escape(note)}</p>" for note in notes)
    )
    return summary


def _table(rows: Sequence[Sequence[str]]) -> str:
    def cells(tag: str, texts: Sequence[str]) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

    body = "".join(f"<tr>{cells('th', row[:1])}{cells('td', row[1:])}</tr>" for row in rows[1:])
    return f"<table><tr>{cells('th', rows[0])}</tr>{body}</table>"
