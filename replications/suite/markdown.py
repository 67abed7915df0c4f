"""What the gallery's pages share."""

import inspect
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from .claims import Plot

SIGNATURE = "`kfarma-replicate` writes this page"


class Folder(NamedTuple):
    """Where the pages go, and the names of the files that will be beside them."""

    path: Path
    names: set[str]

    def link(self, target: Path) -> str:
        """The address of a file, from a page."""
        try:
            return quote(Path(os.path.relpath(target.resolve(), self.path.resolve())).as_posix())
        except ValueError:  # on another drive
            return target.resolve().as_uri()

    def link_to_function(self, function: Callable[..., object]) -> str:
        """The address of the line on which a function begins."""
        code = inspect.unwrap(function).__code__
        return f"{self.link(Path(code.co_filename))}#L{code.co_firstlineno}"

    def image(self, plot: Plot) -> str:
        """A figure, or nothing if it has not been drawn."""
        if plot.filename not in self.names:
            return ""
        return f"![{escaped(plot.finding)}]({quote(plot.filename)})"


def escaped(prose: str) -> str:
    """Plain words, safe from being read as Markdown. Code in backticks, and math, stay so."""
    pieces = re.split(r"(`[^`]*`|\$[^$]*\$)", prose)
    pieces[::2] = [re.sub(r"([*\[\]]|<(?=\w))", r"\\\1", piece) for piece in pieces[::2]]
    return "".join(pieces)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |" for line in lines
    )


def joined(blocks: Iterable[str]) -> str:
    """A page from its paragraphs, of which the empty ones are left out."""
    return "\n\n".join(block for block in blocks if block) + "\n"
