"""Which ARMA coefficients have no standard errors, because of roots at the unit circle.

An AR and an MA root that cancel there lie on a flat ridge of the likelihood. The ridge is narrow
and bent, so the curvature at one point, or with one root taken as known, hides its length.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..core import polynomials as poly
from ..core.types import BoolArray, FloatArray
from ..fitting.information import ON_CIRCLE
from ..kernels.arma.model import AR, MA
from .factors import LagFactor

_TITLES = {"ar": "AR", "ma": "MA", "sar": "seasonal AR", "sma": "seasonal MA"}
_ON_CIRCLE = {AR: 1e-6, MA: ON_CIRCLE}

# Distances between inverse roots, times the number of a factor's periods in the sample.
_REACH_ON = 5.0  # two roots cancel within this, if one is on the circle
_REACH_NEAR = 1.0  # and within this, if the AR root is near it
_NEAR = 0.1

_MOST_APART = 0.25  # roots further apart do not cancel, however short the sample


class _Factor(NamedTuple):
    """A lag factor of a fit."""

    lags: LagFactor
    roots: np.ndarray  # the inverse ones, in its own power of B
    is_free: bool  # whether any coefficient is estimated

    @property
    def title(self) -> str:
        return _TITLES[self.lags.prefix]


def coefficient_steps(
    factors: Sequence[LagFactor], is_free: BoolArray, n: int
) -> tuple[FloatArray, list[str]]:
    """Finite-difference steps that stay in the domain, and notes for the summary.

    A factor gets steps of 0, and a note, if it has a root on the unit circle, or one that n times
    cannot tell from cancelling there. `is_free` has an entry for each coefficient.
    """
    sizes = [x.coef.size for x in factors]
    each = zip(factors, np.split(is_free, np.cumsum(sizes, dtype=int)), strict=False)
    fitted = [_Factor(x, poly.roots(x.coef, x.kind), bool(own.any())) for x, own in each]
    steps = np.array([_step(x) for x in fitted], float)
    notes = {i: _on_circle_note(x) for i, x in enumerate(fitted) if not steps[i]}
    for (i, ar), (j, ma) in product(enumerate(fitted), repeat=2):
        if (ar.lags.kind, ma.lags.kind) == (AR, MA) and _cancel(ar, ma, n):
            steps[[i, j]] = 0.0
            notes.pop(j, None)
            notes[i] = _cancelling_note(ar, ma)
    return np.repeat(steps, sizes), list(notes.values())


def _step(factor: _Factor) -> float:
    """It is 0 for a root on the circle."""
    kind, _, coef = factor.lags
    distance = 1 - abs(factor.roots).max()
    if distance < _ON_CIRCLE[kind]:
        return 0.0
    margin = max(poly.margin(coef.tolist()), 1e-3 * distance**2) if kind == AR else distance
    return float(min(1e-5, 1e-3 * margin))


def _cancel(ar: _Factor, ma: _Factor, n: int) -> bool:
    """Whether they share a root at the circle. A factor that is held leaves no ridge."""
    if ar.lags.spacing != ma.lags.spacing or not (ar.is_free and ma.is_free):
        return False
    periods = n / ar.lags.spacing
    ar_distance, ma_distance = 1 - abs(ar.roots)[:, None], 1 - abs(ma.roots)
    is_on = (ar_distance < _ON_CIRCLE[AR]) | (ma_distance < _ON_CIRCLE[MA])
    reach = np.where(is_on, _REACH_ON, _REACH_NEAR * (ar_distance * periods < _NEAR))
    apart = abs(ar.roots[:, None] - ma.roots)
    return bool((apart < np.minimum(reach / periods, _MOST_APART)).any())


def _on_circle_note(factor: _Factor) -> str:
    is_ar = factor.lags.kind == AR
    hint = "may need more differencing" if is_ar else "may be differenced too often"
    return (
        f"The {factor.title} factor has a root on the unit circle, where standard errors are "
        f"undefined; the others take it as known. The series {hint}."
    )


def _cancelling_note(ar: _Factor, ma: _Factor) -> str:
    return (
        f"The {ar.title} and {ma.title} factors have roots that nearly cancel at the unit circle, "
        "so their standard errors are undefined; the others take them as known. Try both with a "
        "lower order, and model any fixed level or pattern with a mean or regressors."
    )
