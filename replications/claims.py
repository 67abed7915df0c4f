"""A claim is one checkable statement of a text. Adding one means writing one function."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np


class Check(NamedTuple):
    """`expected` comes from a closed form or an independent method, and `computed` from kfarma.

    They must agree within the absolute `tolerance`. Where the text has a slip, `printed` is what
    its formula gives, and must miss by over ten times that.
    """

    expected: Any
    computed: Any
    tolerance: float = 1e-9
    printed: Any = None


def _numbers(values: Any) -> Any:
    if isinstance(values, list | tuple):
        return np.concatenate([_numbers(part) for part in values])
    array = np.ravel(values)
    return (
        np.concatenate([array.real, array.imag]) if np.iscomplexobj(array) else array.astype(float)
    )


def _plain(values: Any) -> Any:
    """For JSON, which has no NaN."""
    listed = [float(f"{x:.14g}") if np.isfinite(x) else str(x) for x in values]
    return listed[0] if len(listed) == 1 else listed


def _prose(function: Callable[..., Any]) -> str:
    return " ".join((inspect.getdoc(function) or "").split())


@dataclass(frozen=True)
class Claim:
    id: str
    paper: str
    where: str
    figure: str | None
    function: Callable[[], Check]

    def evaluate(self) -> dict[str, Any]:
        """The claim's record. Whatever goes wrong in computing it is a failure."""
        record: dict[str, Any] = {
            "id": self.id,
            "paper": self.paper,
            "where": self.where,
            "statement": _prose(self.function),
        }
        try:
            check = self.function()
            expected, computed = _numbers(check.expected), _numbers(check.computed)
            if expected.shape != computed.shape or not expected.size:
                raise ValueError(f"expected {expected.size} values, but computed {computed.size}")
        except Exception as error:
            missing = dict.fromkeys(("expected", "computed", "tolerance", "error"))
            return record | missing | {"verdict": "failed", "exception": repr(error)}
        distance = abs(expected - computed).max()
        record |= {
            "expected": _plain(expected),
            "computed": _plain(computed),
            "tolerance": check.tolerance,
            "error": _plain([float(f"{distance:.2g}")]),
            "verdict": "reproduced" if distance <= check.tolerance else "failed",
        }
        if check.printed is not None:
            printed = _numbers(check.printed)
            miss = abs(printed - computed).max()
            record |= {"text_value": _plain(printed), "text_error": _plain([float(f"{miss:.2g}")])}
            shown = record["verdict"] == "reproduced" and miss > 10 * check.tolerance
            record["verdict"] = "corrected" if shown else "failed"
        return record


@dataclass(frozen=True)
class Plot:
    name: str
    finding: str
    draw: Callable[[Any], None]

    @property
    def caption(self) -> str:
        return _prose(self.draw)


@dataclass(frozen=True)
class Text:
    """The claims and figures of one text, in the order in which they are written."""

    name: str
    title: str
    about: str
    claims: list[Claim] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)

    def claim(
        self, where: str, figure: str | None = None
    ) -> Callable[[Callable[[], Check]], Callable[[], Check]]:
        """Register a function whose docstring is the statement, and the figure that shows it."""

        def register(function: Callable[[], Check]) -> Callable[[], Check]:
            self.claims.append(
                Claim(f"{self.name}.{function.__name__}", self.name, where, figure, function)
            )
            return function

        return register

    def figure(self, finding: str) -> Callable[[Callable[[Any], None]], Callable[[Any], None]]:
        """Register a function that draws on a matplotlib figure. Its docstring is the caption."""

        def register(function: Callable[[Any], None]) -> Callable[[Any], None]:
            self.plots.append(Plot(function.__name__, finding, function))
            return function

        return register
