"""A report that reads well as text and as HTML."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, Self

from ..core.result import by_public_name

Table = Sequence[Sequence[str]]  # the first row is the header


class Summary(str):
    """The report of a fit, from its `summary()`: a str that a notebook shows as tables.

    Examples
    --------
    >>> import kfarma as kf
    >>> summary = kf.fit(kf.datasets.load("lh").values, (1, 0, 0)).summary()
    >>> summary.splitlines()[0]
    'ARIMA(1,0,0)'
    """

    _html: str

    def __new__(cls, text: str = "", *, _html: str = "") -> Self:
        summary = super().__new__(cls, text)
        summary._html = _html
        return summary

    def __reduce__(self) -> tuple[Any, ...]:
        return by_public_name(self, str(self))

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def report(title: str, table: Table, facts: Mapping[str, str], notes: Sequence[str]) -> Summary:
    """A title, a table, named figures, and notes."""
    text = _as_text(title, table, facts, notes)
    return Summary(text, _html=_as_html(title, table, facts, notes))


def _as_text(title: str, table: Table, facts: Mapping[str, str], notes: Sequence[str]) -> str:
    from textwrap import fill

    name_width = max(map(len, facts))
    blocks = [
        title,
        _text_table(table) if len(table) > 1 else "(no coefficients)",
        "\n".join(f"{name.ljust(name_width)}  {text}" for name, text in facts.items()),
        *(fill(note, 88) for note in notes),
    ]
    return "\n\n".join(blocks)


def _text_table(table: Table) -> str:
    """Names to the left, and numbers to the right of their columns."""
    name_width, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return "\n".join(
        "  ".join([name.ljust(name_width), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in table
    )


def _as_html(title: str, table: Table, facts: Mapping[str, str], notes: Sequence[str]) -> str:
    blocks = [
        _tagged("h4", [title]),
        _html_table(table),
        _html_table([("", ""), *facts.items()]),
        _tagged("p", notes),
    ]
    return "".join(blocks)


def _html_table(table: Table) -> str:
    header, *rows = table
    body = "".join(
        f"<tr>{_tagged('th', [name])}{_tagged('td', cells)}</tr>" for name, *cells in rows
    )
    return f"<table><tr>{_tagged('th', header)}</tr>{body}</table>"


def _tagged(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
