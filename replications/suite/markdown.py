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
_PIECE = re.compile(
    r"""
      (?P<kept> \$`[^`]+`\$ | (?<!`)(?P<ticks>`+)(?!`) .+? (?<!`)(?P=ticks)(?!`) )
    | (?P<dollars>\$\$?) (?P<math> [^\s$`] (?:[^$`]*[^\s$`])? ) (?P=dollars) (?!\d)
    | [\\`*\[\]<>&~$\#{] | (?<![^\W_])_ | _(?![^\W_])  # what has a meaning anywhere
    | ^[-+=%:]                                    # what may begin a block
    """,
    re.VERBOSE,
)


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


def escaped(prose: object) -> str:
    """Plain words on one line, safe from being read as Markdown or HTML.

    Code in backticks stays code. Math stays math, in the form that GitHub leaves alone: $`x`$.
    """
    line = _PIECE.sub(_safe, " ".join(str(prose).split()))
    return re.sub(r"^(\d+)([.)])(?= |$)", r"\1\\\2", line)  # not an item of a list


def _safe(piece: re.Match[str]) -> str:
    if piece["math"]:
        return f"$`{piece['math']}`$"
    return piece["kept"] or f"\\{piece[0]}"


def code(words: str) -> str:
    """Any words as code, on one line."""
    ticks = "`" * (1 + max(map(len, re.findall("`+", words)), default=0))
    space = " " if "`" in words else ""
    return f"{ticks}{space}{' '.join(words.split())}{space}{ticks}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = [[cell.replace("|", r"\|") for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def joined(blocks: Iterable[str]) -> str:
    """A page from its paragraphs, of which the empty ones are left out."""
    return "\n\n".join(block for block in blocks if block) + "\n"
