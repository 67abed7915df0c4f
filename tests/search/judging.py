"""What a search is, the one rule for its tolerances, and the outcome of a case."""

import decimal
import traceback
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import kfarma as kf

PROMISED = 1e-7  # of a result's natural scale, as in the manual
ROUNDING = 1000 * np.finfo(float).eps  # what a float64 algorithm may do to a number that it reads
_DIGITS = decimal.Context(prec=150, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


class Comparison(NamedTuple):
    """The error may be PROMISED times the scale, plus the slack that the conditioning explains."""

    computed: object
    expected: object
    scale: object = 1.0
    slack: object = 0.0

    @property
    def excess(self):
        """The largest error over its tolerance. A NaN is an infinite error."""
        computed, expected, scale, slack = (np.asarray(x, float) for x in self)
        if computed.shape != expected.shape:
            raise TypeError(f"the shapes {computed.shape} and {expected.shape} differ")
        ratios = abs(computed - expected) / (PROMISED * scale + slack)
        return float(np.where(np.isnan(ratios), np.inf, ratios).max(initial=0.0))


class Case(NamedTuple):
    inputs: dict  # what was drawn, for the report
    comparisons: dict[str, Comparison]


class Search(NamedTuple):
    draw: Callable[[np.random.Generator], Case]
    claims: tuple[str, ...]

    @property
    def name(self):
        return self.draw.__name__

    def case(self, seed):
        with decimal.localcontext(_DIGITS):
            return self.draw(np.random.default_rng([seed, zlib.crc32(self.name.encode())]))


def searches(paper, *names):
    """Make a function the search of these claims of a paper, and of any whole claim ids."""
    return lambda draw: Search(draw, tuple(x if "." in x else f"{paper}.{x}" for x in names))


class Outcome(NamedTuple):
    kind: str  # "agreed", "warned", "refused" or "counterexample"
    excess: float = 0.0
    detail: str = ""
    case: Case | None = None


def judge(search, seed):
    """Run one case. Any error but kfarma's own ValueError is a counterexample."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", kf.AccuracyWarning)
        try:
            case = search.case(seed)
        except Exception as error:
            if _is_refusal(error):
                return Outcome("refused", detail=str(error))
            return Outcome("counterexample", np.inf, repr(error))
    for warning in caught:
        if warning.category is kf.AccuracyWarning:
            return Outcome("warned", detail=str(warning.message))
    return compare(case)


def compare(case):
    excess, name = max((comparison.excess, name) for name, comparison in case.comparisons.items())
    detail = f"{name}: {excess:.2g} times the tolerance"
    return Outcome("agreed" if excess <= 1 else "counterexample", excess, detail, case)


def _is_refusal(error):
    place = traceback.extract_tb(error.__traceback__)[-1]
    is_in_kfarma = Path(place.filename).is_relative_to(Path(kf.__file__).parent)
    return type(error) is ValueError and is_in_kfarma and place.line.startswith("raise")
