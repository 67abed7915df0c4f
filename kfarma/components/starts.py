"""Where the search for the parameters of a sum of components begins."""

from collections.abc import Sequence

import numpy as np

from ..arima.estimation.starts import feasible
from ..arima.factors import LagFactor, lag_factors
from ..arima.model import ARIMA
from ..core import polynomials as poly
from ..core.types import FloatArray
from ..kernels.arma.components.model import Sum
from ..kernels.arma.model import AR
from .parameters import stable_factors

_OTHER_AR_FACTORS = (
    [0.98, -0.6],
    [0.7, -0.7],
)  # the reflection coefficients of a slow and a fast cycle


def starting_points(parts: Sequence[ARIMA], family: Sum) -> FloatArray:
    """A row of variables for each start. `family` has NaN for each free parameter of the parts.

    The given coefficients go with each set of scales, and the given scales with other AR factors.
    """
    scales = _scales(np.array([part.sigma2 for part in parts])[np.isnan(family.scales)])
    given = [factor for part in parts for factor in stable_factors(part)]
    held = lag_factors(family.coef, family.factors)
    coefficients: list[list[float]] = [[] for _ in range(1 + len(_OTHER_AR_FACTORS))]
    for factor, held_factor in zip(given, held, strict=True):
        for row, variables in zip(coefficients, _variables(factor, held_factor), strict=True):
            row += variables.tolist()
    rows = [(*row, *coefficients[0]) for row in scales]
    rows += [(*scales[0], *row) for row in coefficients[1:]]
    return np.array(list(dict.fromkeys(rows)))


def _scales(variances: FloatArray) -> list[FloatArray]:
    """Standard deviations: as given, with the first dominant, and with the last dominant."""
    count = variances.size
    given = np.sqrt(np.maximum(variances / (variances.max(initial=0.0) or 1.0), 1e-4))
    if count < 2:
        return [given]
    return [given, *(np.where(np.arange(count) == i, 1.5, 0.1) for i in (0, count - 1))]


def _variables(factor: LagFactor, held: LagFactor) -> list[FloatArray]:
    """One factor's variables: as it was given, and for each of _OTHER_AR_FACTORS."""
    free = np.isnan(held.coef)
    count = 1 + len(_OTHER_AR_FACTORS)
    if not free.all():
        return [feasible(held)[free]] * count
    size = factor.coef.size
    if factor.kind == AR:
        guesses = [poly.reflections(factor.coef.tolist()) or [], *_OTHER_AR_FACTORS]
    else:  # with its roots drawn in from the circle
        inside = -factor.coef * 0.95 ** np.arange(1, size + 1)
        guesses = [poly.reflections(inside.tolist()) or []] * count
    return [np.arcsin(poly.padded(np.array(guess), size)) for guess in guesses]
