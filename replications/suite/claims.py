"""A claim is one checkable statement of a text. Adding one means writing one function."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Final, Literal, NamedTuple, TypeVar, get_args

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Source = Literal["proof", "closed form", "independent method", "another route through kfarma"]
PROOF: Final = "proof"
CLOSED_FORM: Final = "closed form"
INDEPENDENT: Final = "independent method"
OWN_ROUTE: Final = "another route through kfarma"

Grade = Literal["substantive", "sign or factor", "misprint"]
SUBSTANTIVE: Final = "substantive"
SIGN_OR_FACTOR: Final = "sign or factor"
MISPRINT: Final = "misprint"


class Check(NamedTuple):
    """What a claim returns: two sets of numbers that must agree.

    Parameters
    ----------
    expected : number, array, or nested lists of them
        From a closed form or an independent method.
    computed : the same
        From the code under test, with as many values in the same order.
    tolerance : float
        The largest absolute difference allowed in any value.
    printed : the same, optional
        What a text's faulty formula gives. The claim is then "corrected" if `expected` is met and
        `printed` misses by over ten times the tolerance.

    Examples
    --------
    >>> import kfarma as kf
    >>> check = Check(expected=4 / 3, computed=kf.ARIMA([0.5]).autocovariance(0))
    >>> check.tolerance
    1e-09
    """

    expected: object
    computed: object
    tolerance: float = 1e-9
    printed: object = None


_ClaimFunction = TypeVar("_ClaimFunction", bound=Callable[[], Check])
_DrawFunction = TypeVar("_DrawFunction", bound=Callable[["Figure"], object])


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

    @property
    def id(self) -> str:
        return f"{self.paper}.{self.function.__name__}"

    @property
    def statement(self) -> str:
        return _prose(self.function)


@dataclass(frozen=True)
class Plot:
    """A registered figure."""

    paper: str
    draw: Callable[["Figure"], object]
    finding: str

    @property
    def name(self) -> str:
        return self.draw.__name__

    @property
    def filename(self) -> str:
        return f"{self.paper}_{self.name}.png"

    @property
    def caption(self) -> str:
        return _prose(self.draw)


class Text:
    """The claims and figures of one paper, in the order in which they are written.

    Parameters
    ----------
    name : str
        Letters, digits, "_" and "-". It begins each claim's id, and names the text's page.
    title : str, optional
        The heading of that page. By default it is the name.
    about : str, optional
        Markdown that opens the page.

    Examples
    --------
    >>> import kfarma as kf
    >>> text = Text("notes", "My notes")
    >>> @text.claim("(1)", source="closed form")
    ... def variance():
    ...     '''An AR(1) has the variance 1/(1 - φ²).'''
    ...     return Check(1 / (1 - 0.5**2), kf.ARIMA([0.5]).autocovariance(0))
    >>> text
    Text('notes', 1 claim(s), 0 figure(s))
    """

    def __init__(self, name: str, title: str = "", about: str = "") -> None:
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]*", name):
            raise ValueError(f"a text's name must be letters, digits, '_' and '-', got {name!r}")
        if name.lower() == "readme":
            raise ValueError(f"the name {name!r} is that of the front page; choose another")
        self.name = name
        self.title = str(title or name)
        self.about = inspect.cleandoc(about)
        self.claims: list[Claim] = []
        self.plots: list[Plot] = []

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
    ) -> Callable[[_ClaimFunction], _ClaimFunction]:
        """Register a function that returns a `Check`. Its docstring is the statement.

        Parameters
        ----------
        where : str
            The section or equation of the text.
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
            Whether the result is the replicator's own, and not one that the text states.

        Returns
        -------
        callable
            A decorator, which returns the function unchanged.
        """
        if not isinstance(where, str):
            raise TypeError('claim needs the place in the text, as in @TEXT.claim("(1)")')
        _require_one_of(source, "source", get_args(Source))
        _require_one_of(grade, "grade", get_args(Grade))

        def register(function: _ClaimFunction) -> _ClaimFunction:
            _require_function(function)
            claim = Claim(self.name, function, where, figure, source, grade, needs_jit, ours)
            if any(other.id == claim.id for other in self.claims):
                raise ValueError(f"two claims have the id {claim.id}; rename one function")
            self.claims.append(claim)
            return function

        return register

    def figure(self, finding: str) -> Callable[[_DrawFunction], _DrawFunction]:
        """Register a function that draws on a matplotlib Figure. Its docstring is the caption.

        Parameters
        ----------
        finding : str
            The figure's title.

        Returns
        -------
        callable
            A decorator, which returns the function unchanged.
        """
        if not isinstance(finding, str):
            raise TypeError('figure needs a title, as in @TEXT.figure("The gain settles")')

        def register(function: _DrawFunction) -> _DrawFunction:
            _require_function(function)
            plot = Plot(self.name, function, finding)
            if any(other.name == plot.name for other in self.plots):
                raise ValueError(f"two figures are named {plot.name}; rename one function")
            self.plots.append(plot)
            return function

        return register


def _require_function(function: Callable[..., object]) -> None:
    if not inspect.isfunction(inspect.unwrap(function)):
        raise TypeError(f"a claim or a figure must be a function made with def, got {function!r}")


def _require_one_of(value: str | None, name: str, options: tuple[str, ...]) -> None:
    if value is not None and value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}")
