"""The folder that a run writes: records, figures, a page for each paper and a front page."""

import itertools
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from . import comparison, drawing, files, front_page, paper_page, records
from .claims import Plot
from .drawing import Drawing
from .files import BadCall
from .markdown import SIGNATURE, Folder
from .records import Record
from .selection import Selection


class Gallery:
    """A run of some claims keeps the records of the others, and overwrites nobody else's file."""

    def __init__(self, out: Path, selection: Selection) -> None:
        files.require_writable(out, "--out")
        self.out = out
        self.selection = selection
        self.claims_file = out / "claims.json"
        self.figures_file = drawing.file_beside(self.claims_file)
        self.unreadable: dict[Path, bytes] = {}
        self.earlier = self._read(self.claims_file, records.read)
        self.earlier_figures = self._read(self.figures_file, drawing.read)
        stored = {record["paper"] for record in self.earlier.values()}
        self.papers = [x for x in selection.known if x in selection.papers or x.name in stored]
        for name in ["README", *(paper.name for paper in self.papers)]:
            _require_ours(out / f"{name}.md")
        own = [pattern for x in selection.known for pattern in (f"{x.name}.md", f"{x.name}_*.png")]
        files.clear_drafts(out, ["README.md", "claims.json", "claims.*.json", *own])

    def _read(self, path: Path, read: Callable[[Path], list[Record]]) -> dict[str, Record]:
        try:
            return {record["id"]: record for record in read(path)} if path.exists() else {}
        except BadCall:
            self.unreadable[path] = _content(path)
            return {}

    def write(self, found: Sequence[Record], drawings: dict[Plot, Drawing]) -> None:
        """Store a run's records and images, and make the pages anew."""
        redrawn = {plot: x for plot, x in drawings.items() if not self._shows(plot, x)}
        images = {plot.filename: x.image for plot, x in redrawn.items()}
        merged = self._merged(found)
        present = {path.name for path in self.out.iterdir()} | set(images)
        folder = Folder(self.out, present | {f"{paper.name}.md" for paper in self.papers})
        contents = self._copies(present) | images | {self.claims_file.name: records.encode(merged)}
        if drawings or self.figures_file.name in present:
            contents[self.figures_file.name] = records.encode(self._merged_figures(redrawn))
        contents["README.md"] = front_page.page(self.papers, merged, folder).encode()
        for paper in self.papers:
            contents[f"{paper.name}.md"] = paper_page.page(paper, merged, folder).encode()
        files.write({self.out / name: content for name, content in contents.items()})

    def _shows(self, plot: Plot, new: Drawing) -> bool:
        old, image = self.earlier_figures.get(plot.id), self.out / plot.filename
        return old is not None and image.is_file() and new.is_shown_by(old, _content(image))

    def _copies(self, present: set[str]) -> dict[str, bytes]:
        """The files that could not be read, under new names."""
        copies = {}
        for path, content in self.unreadable.items():
            names = (f"{path.stem}.unreadable-{count}.json" for count in itertools.count(1))
            copy = next(name for name in names if name not in present)
            copies[copy] = content
            print(f"The earlier {path.name} is unreadable, and is kept as {copy}", file=sys.stderr)
        return copies

    def _merged(self, found: Sequence[Record]) -> list[Record]:
        placed = [record | self._origin(record) for record in found]
        new = [_successor(self.earlier.get(record["id"]), record) for record in placed]
        known = [claim.id for paper in self.selection.known for claim in paper.claims]
        return self._in_order(self.earlier, new, known)

    def _merged_figures(self, redrawn: dict[Plot, Drawing]) -> list[Record]:
        known = [plot.id for paper in self.selection.known for plot in paper.plots]
        standing = [old for name, old in self.earlier_figures.items() if name in known]
        new = [x | self._origin(x) for x in [*standing, *(y.record for y in redrawn.values())]]
        return self._in_order(self.earlier_figures, new, known)

    def _in_order(
        self, earlier: dict[str, Record], new: Sequence[Record], known: Sequence[str]
    ) -> list[Record]:
        """New records over earlier ones, in the order of the papers; unknown ones come last."""
        by_id = {name: old for name, old in earlier.items() if not self._is_replaced(old)}
        by_id |= {record["id"]: record for record in new}
        return [by_id[name] for name in dict.fromkeys([*known, *by_id]) if name in by_id]

    def _is_replaced(self, old: Record) -> bool:
        """Whether this run covers the record's whole paper, or the whole file that it came from."""
        whole_files = [self._address(file) for file in self.selection.whole_files]
        return old["paper"] in self.selection.whole or old.get("file") in whole_files

    def _origin(self, record: Record) -> Record:
        """The field that names a researcher's file, so that a paper removed from it is noticed."""
        file = self.selection.files.get(record["paper"])
        return {} if file is None else {"file": self._address(file)}

    def _address(self, file: Path) -> str:
        return Folder(self.out, set()).link(file)


def _successor(old: Record | None, new: Record) -> Record:
    """What to store. Numbers that were met are replaced only by others that are met."""
    if old is None:
        return new
    if new["verdict"] == "skipped" or comparison.only_rounding_differs(old, new):
        return old
    if new["verdict"] == "failed" and (met := records.last_met(old)):
        return new | {"last_met": met}
    return new


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise BadCall(f"cannot replace {path}: {error.strerror}; choose another --out") from None


def _require_ours(page: Path) -> None:
    if page.exists() and SIGNATURE.encode() not in _content(page):
        raise BadCall(f"{page} is not a page of a gallery; move it, or choose another --out")
