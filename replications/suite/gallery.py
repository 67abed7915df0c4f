"""The folder that a run writes: claims.json, the figures, a page for each text and a front page."""

import itertools
import sys
from collections.abc import Sequence
from pathlib import Path

from . import files, front_page, records, text_page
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
        self.earlier: list[Record] = []
        self.unreadable: bytes | None = None
        stored = out / "claims.json"
        try:
            self.earlier = records.read(stored) if stored.exists() else []
        except BadCall:
            self.unreadable = _content(stored)
        papers = {record["paper"] for record in self.earlier}
        self.texts = [t for t in selection.known if t in selection.texts or t.name in papers]
        for name in ["README", *(text.name for text in self.texts)]:
            _require_ours(out / f"{name}.md")

    def write(self, found: Sequence[Record], images: dict[str, bytes]) -> None:
        """Store a run's records and images, and make the pages anew."""
        merged = self._merged(found)
        present = {path.name for path in self.out.iterdir()} | set(images)
        folder = Folder(self.out, present | {f"{text.name}.md" for text in self.texts})
        contents = images | {"claims.json": records.encode(merged)}
        contents["README.md"] = front_page.page(self.texts, merged, folder).encode()
        for text in self.texts:
            contents[f"{text.name}.md"] = text_page.page(text, merged, folder).encode()
        if self.unreadable is not None:
            copies = (f"claims.unreadable-{count}.json" for count in itertools.count(1))
            copy = next(name for name in copies if name not in present)
            contents = {copy: self.unreadable} | contents
            print(f"The earlier claims.json is unreadable, and is kept as {copy}", file=sys.stderr)
        files.write({self.out / name: content for name, content in contents.items()})

    def _merged(self, found: Sequence[Record]) -> list[Record]:
        """New records over earlier ones, in the order of the texts; unknown claims come last."""
        kept = [record for record in self.earlier if record["paper"] not in self.selection.whole]
        by_id = {record["id"]: record for record in [*kept, *found]}
        for earlier in self.earlier:  # a skipped claim says nothing new, so its numbers stay
            if by_id.get(earlier["id"], earlier)["verdict"] == "skipped":
                by_id[earlier["id"]] = earlier
        known = [claim.id for text in self.selection.known for claim in text.claims]
        return [by_id[name] for name in dict.fromkeys([*known, *by_id]) if name in by_id]


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise BadCall(f"cannot replace {path}: {error.strerror}; choose another --out") from None


def _require_ours(page: Path) -> None:
    if page.exists() and SIGNATURE.encode() not in _content(page):
        raise BadCall(f"{page} is not a page of a gallery; move it, or choose another --out")
