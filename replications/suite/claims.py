"""A claim is one checkable statement of a paper. Adding one means writing one function."""

import inspect
import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final, Literal, TypeVar, get_args

from .check import Check
from .loops import Definition
from .records import DEFAULT_DRIFT

Source = Literal["proof", "closed form", "independent method", "another route through kfarma"]
PROOF: Final = "proof"
CLOSED_FORM: Final = "closed form"
INDEPENDENT: Final = "independent method"
OWN_ROUTE: Final = "another route through kfarma"

Grade = Literal["substantive", "sign or factor", "misprint"]
SUBSTANTIVE: Final = "substantive"
SIGN_OR_FACTOR: Final = "sign or factor"
MISPRINT: Final = "misprint"


_ClaimFunction = TypeVar("_ClaimFunction", bound=Callable[..., Check])
_DrawFunction = TypeVar("_DrawFunction", bound=Callable[..., object])


def _prose(function: Callable[..., object]) -> str:
    return " ".join((inspect.getdoc(function) or "").split())


@dataclass(frozen=True)
class Claim:
    """A registered claim. The fields are the arguments of `Text.claim`."""

    paper: str
    function: Callable[[], Check]
    where: str
    figure: str | None = None
    source: Source | None = None
    grade: Grade | None = None
    needs_jit: str | None = None
    ours: bool = False
    name: str | None = None

    @property
    def id(self) -> str:
        return f"{self.paper}.{self.name or self.function.__name__}"

    @property
    def statement(self) -> str:
        return _prose(self.function)


@dataclass(frozen=True)
class Plot:
    """A registered figure."""

    paper: str
    draw: Callable[..., object]
    finding: str
    drift: float = DEFAULT_DRIFT

    @property
    def name(self) -> str:
        return self.draw.__name__

    @property
    def id(self) -> str:
        return f"{self.paper}.{self.name}.png"

    @property
    def stem(self) -> str:
        return f"{self.paper}_{self.name}"

    @property
    def filename(self) -> str:
        return f"{self.stem}.png"

    @property
    def caption(self) -> str:
        return _prose(self.draw)


class Text:
    """The claims and figures of one paper, in the order in which they are written.

    Parameters
    ----------
    name : str
        Letters, digits, "_" and "-". It begins each claim's id, and names the paper's page.
    title : str, optional
        The heading of that page. By default it is the name.
    about : str, optional
        Markdown that opens the page.

    Examples
    --------
    >>> import kfarma as kf
    >>> paper = Text("notes", "My notes")
    >>> @paper.claim("(1)", source="closed form")
    ... def variance():
    ...     '''An AR(1) has the variance 1/(1 - φ²).'''
    ...     return Check(1 / (1 - 0.5**2), kf.ARIMA([0.5]).autocovariance(0))
    >>> paper
    Text('notes', 1 claim(s), 0 figure(s))
    """

    def __init__(self, name: str, title: str = "", about: str = "") -> None:
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]*", name):
            raise ValueError(f"a paper's name must be letters, digits, '_' and '-', got {name!r}")
        if name.lower() == "readme":
            raise ValueError(f"the name {name!r} is that of the front page; choose another")
        self.name = name
        self.title = str(title or name)
        self.about = inspect.cleandoc(about)
        self.claims: list[Claim] = []
        self.plots: list[Plot] = []
        self._definitions: list[Definition] = []

    def __repr__(self) -> str:
        return f"Text({self.name!r}, {len(self.claims)} claim(s), {len(self.plots)} figure(s))"

    def claim(
        self,
        where: str,
        figure: str | None = None,
        *,
        source: Source | None = None,
        grade: Grade | None = None,
        needs_jit: str | None = None,
        ours: bool = False,
        name: str | None = None,
    ) -> Callable[[_ClaimFunction], _ClaimFunction]:
        """Register a function that returns a `Check`. Its docstring is the statement.

        Parameters
        ----------
        where : str
            The section or equation of the paper.
        figure : str, optional
            The name of the figure's function that shows the claim.
        source : str, optional
            Where the expected value comes from: "proof", "closed form", "independent method" or
            "another route through kfarma".
        grade : {"substantive", "sign or factor", "misprint"}, optional
            How much a correction matters.
        needs_jit : str, optional
            Why the claim needs compiled code. With the JIT off it is skipped for this reason.
        ours : bool, default False
            Whether the result is the replicator's own, and not one that the paper states.
        name : str, optional
            The end of the claim's id, in letters, digits, "_", "-" and ".". By default it is the
            function's name, to which the later claims of a loop add _2, _3 and so on.

        Returns
        -------
        callable
            A decorator, which returns the function unchanged.
        """
        if not isinstance(where, str):
            raise TypeError('claim needs the place in the paper, as in @TEXT.claim("(1)")')
        _require_one_of(source, "source", get_args(Source))
        _require_one_of(grade, "grade", get_args(Grade))
        if name is not None and not (isinstance(name, str) and re.fullmatch(r"[\w.-]+", name)):
            raise ValueError(f"a claim's name must be letters, digits, '_', '-', '.'; got {name!r}")

        def register(function: _ClaimFunction) -> _ClaimFunction:
            _require_function(function)
            definition = Definition(function)
            repeated = [earlier for earlier in self._definitions if definition.repeats(earlier)]
            for earlier in repeated[-1:]:
                definition.require_own_variables(earlier)
            count = 1 + sum(x.function.__name__ == function.__name__ for x in repeated)
            ending = name or function.__name__ + (f"_{count}" if count > 1 else "")
            claim = Claim(
                self.name, function, where, figure, source, grade, needs_jit, bool(ours), ending
            )
            if any(other.id == claim.id for other in self.claims):
                raise ValueError(f"two claims have the id {claim.id}; rename one, or give it name=")
            self.claims.append(claim)
            self._definitions.append(definition)
            return function

        return register

    def figure(
        self, finding: str, *, drift: float = DEFAULT_DRIFT
    ) -> Callable[[_DrawFunction], _DrawFunction]:
        """Register a function that draws on a matplotlib Figure. Its docstring is the caption.

        Its keyword-only arguments, with their defaults, are parameters that a reader may change.

        Parameters
        ----------
        finding : str
            The figure's title.
        drift : float, default 1e-9
            The change in a drawn value that a strict check allows, as a share of its axis. Draw a
            series that is itself rounding error with ``gid="rounding"``: only its typical size is
            then compared.

        Returns
        -------
        callable
            A decorator, which returns the function unchanged.
        """
        if not isinstance(finding, str):
            raise TypeError('figure needs a title, as in @TEXT.figure("The gain settles")')
        if not isinstance(drift, int | float) or not 0 <= drift < math.inf:
            raise ValueError(f"the drift must be finite and at least 0, not {drift!r}")

        def register(function: _DrawFunction) -> _DrawFunction:
            _require_function(function)
            plot = Plot(self.name, function, finding, drift)
            if any(other.name == plot.name for other in self.plots):
                raise ValueError(f"two figures are named {plot.name}; rename one function")
            self.plots.append(plot)
            return function

        return register

    def as_pytest(self, path: str | os.PathLike[str] | None = None) -> Callable[..., Any]:
        """Make a test of each claim: ``test_claims = TEXT.as_pytest("results/claims.json")``.

        Parameters
        ----------
        path : str or Path, optional
            A claims.json. With it, the claims are compared as by ``--check --strict``: a test also
            fails if its numbers have drifted, are not stored, or belong to a removed claim.

        Returns
        -------
        callable
            A parametrised test function. Give it a name that begins with "test".
        """
        from .in_pytest import parametrised

        return parametrised(self, None if path is None else Path(path).absolute())


def _require_function(function: Callable[..., object]) -> None:
    if not inspect.isfunction(inspect.unwrap(function)):
        raise TypeError(f"a claim or a figure must be a function made with def, got {function!r}")


def _require_one_of(value: str | None, name: str, options: tuple[str, ...]) -> None:
    if value is not None and value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}")
