"""Turn the command's arguments into claims: names of papers, claim ids, and Python files."""

import difflib
import importlib
import importlib.util
import sys
import traceback
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from .claims import Claim, Plot, Text
from .files import BadCall
from .records import Record

BUILT_IN = ("akaike", "kohn_ansley", "de_jong_penzer", "burridge_wallis", "prediction_error")
_PACKAGE = __name__.rpartition(".suite.")[0]


class Selection(NamedTuple):
    """What a run covers."""

    known: list[Text]  # the five papers, then those of the given files
    whole: set[str]  # the names of the papers that run in full
    claims: list[Claim]
    plots: list[Plot]
    files: dict[str, Path]  # where each of a researcher's papers is
    is_everything: bool  # whether nothing was named

    @property
    def papers(self) -> list[Text]:
        """The papers that have a chosen claim."""
        return [paper for paper in self.known if any(c.paper == paper.name for c in self.claims)]

    @property
    def whole_files(self) -> set[Path]:
        """The files of which every paper runs in full."""
        narrowed = {file for paper, file in self.files.items() if paper not in self.whole}
        return set(self.files.values()) - narrowed

    def answers_for(self, stored: Record) -> bool:
        """Whether a stored claim or figure would be part of this run, if it still existed."""
        is_unknown = all(paper.name != stored["paper"] for paper in self.known)
        file = Path(unquote(stored.get("file", ""))).name
        has_left_its_file = is_unknown and any(file == x.name for x in self.whole_files)
        return self.is_everything or stored["paper"] in self.whole or has_left_its_file

    def plots_without(self, skipped: Collection[str]) -> list[Plot]:
        """The figures that show none of these claims."""
        unsound = {(claim.paper, claim.figure) for claim in self.claims if claim.id in skipped}
        return [plot for plot in self.plots if (plot.paper, plot.name) not in unsound]


def built_in_papers() -> list[Text]:
    """The five papers."""
    return [importlib.import_module(f"{_PACKAGE}.{name}").TEXT for name in BUILT_IN]


def select(arguments: Sequence[str]) -> Selection:
    """By default, the five papers. A file runs whole, unless something in it is named too."""
    paths = dict.fromkeys(Path(x) for x in arguments if x.endswith(".py"))
    files = [_load(path) for path in paths]
    known = [*built_in_papers(), *(paper for file in files for paper in file)]
    _require_distinct_names(known)
    named = {_resolve(x, known) for x in arguments if not x.endswith(".py")}
    if not arguments:
        named = set(BUILT_IN)
    for file in files:
        own = {paper.name for paper in file}
        if not own & {name.partition(".")[0] for name in named}:
            named |= own
    whole = {paper.name for paper in known} & named
    claims = [c for paper in known for c in paper.claims if c.paper in whole or c.id in named]
    shown = {(claim.paper, claim.figure) for claim in claims}
    plots = [p for t in known for p in t.plots if p.paper in whole or (p.paper, p.name) in shown]
    homes = {x.name: path.resolve() for path, file in zip(paths, files, strict=True) for x in file}
    return Selection(known, whole, claims, plots, homes, is_everything=not arguments)


def _normalised(name: str) -> str:
    return name.replace("-", "_").lower()


def _resolve(argument: str, known: Sequence[Text]) -> str:
    """The paper's name or the claim's id that an argument stands for."""
    names = [paper.name for paper in known]
    ids = [claim.id for paper in known for claim in paper.claims]
    if argument in ids:
        return argument
    for name in names + ids:
        if _normalised(name) == _normalised(argument):
            return name
    same_ending = [name for name in ids if name.endswith(f".{argument}")]
    near = same_ending or difflib.get_close_matches(argument, names + ids, n=1, cutoff=0.8)
    hint = f"did you mean {' or '.join(near)}? " if near else ""
    if "." in argument:
        raise BadCall(f"unknown claim {argument!r}; {hint}--list shows the ids")
    choices = f"{', '.join(names)}, or a .py file"
    raise BadCall(f"unknown paper {argument!r}; {hint}choose from {choices}")


def _require_distinct_names(papers: Sequence[Text]) -> None:
    names = [_normalised(paper.name) for paper in papers]
    for paper in papers:
        if names.count(_normalised(paper.name)) > 1:
            raise BadCall(f"two papers are named {paper.name!r}; give yours a name of its own")


def _load(path: Path) -> list[Text]:
    """Import a researcher's file, and return the papers that it defines."""
    if not path.is_file():
        raise BadCall(f"cannot read {path}: no such file")
    # In a checkout this package is `replications`, and the file must get that very package.
    sys.modules.setdefault("kfarma.replications", sys.modules[_PACKAGE])
    sys.path.insert(0, str(path.resolve().parent))  # for its neighbours, as in any script
    spec = importlib.util.spec_from_file_location(f"_claims_of_{path.stem}", path.resolve())
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:  # from the source, since cached bytecode can miss an edit made within the same second
        exec(compile(path.read_bytes(), str(path.resolve()), "exec"), vars(module))
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # `sys.exit` and `pytest.importorskip` raise no Exception
        raise BadCall(f"cannot load {path}{_line(error, path)}: {_describe(error)}") from None
    kinds = (Text, sys.modules["kfarma.replications"].Text)
    papers = list(dict.fromkeys(x for x in vars(module).values() if isinstance(x, kinds)))
    if not papers:
        raise BadCall(f'{path} defines no paper; begin it with TEXT = Text("name", "title")')
    for paper in papers:
        _require_complete(paper, path)
    return papers


def _line(error: BaseException, path: Path) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path.resolve())]
    return f", line {lines[-1]}" if lines else ""


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def _require_complete(paper: Text, path: Path) -> None:
    if not paper.claims:
        raise BadCall(f"the paper {paper.name!r} in {path} has no claim; add one with @TEXT.claim")
    drawn = {None, *(plot.name for plot in paper.plots)}
    for claim in paper.claims:
        if claim.figure not in drawn:
            raise BadCall(f"{claim.id} names the figure {claim.figure!r}, which {path} lacks")
