"""The covariance of the estimates of a regression with ARIMA errors."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from ...core import polynomials as poly
from ...core.types import FloatArray
from ...inference.estimate import Uncertainty
from ...inference.information import NOT_CURVED, ON_CIRCLE, inverse_hessian, joint
from ...kernels.arma.model import AR
from ..factors import LagFactor, lag_factors
from ..filtering import whitened
from .job import Job, held_coefficients
from .search import evaluate

_TITLES = {"ar": "AR", "ma": "MA", "sar": "seasonal AR", "sma": "seasonal MA"}


def coefficient_steps(factors: Iterable[LagFactor]) -> tuple[FloatArray, list[str]]:
    """Finite-difference steps that stay in the domain, and notes for the summary.

    A factor with a root on the unit circle gets steps of 0, and a note.
    """
    steps = []
    notes = []
    for factor in factors:
        is_ar = factor.kind == AR
        distance = 1 - abs(poly.roots(factor.coef, factor.kind)).max()
        room = max(poly.margin(factor.coef.tolist()), 1e-3 * distance**2) if is_ar else distance
        step = min(1e-5, 1e-3 * room)
        if distance < (1e-6 if is_ar else ON_CIRCLE):
            step = 0.0
            hint = "may need more differencing" if is_ar else "may be differenced too often"
            notes.append(
                f"The {_TITLES[factor.prefix]} factor has a root on the unit circle, where "
                f"standard errors are undefined; the others take it as known. The series {hint}."
            )
        steps += [step] * factor.coef.size
    return np.array(steps, float), notes


def arma_covariance(job: Job, coef: FloatArray, sigma2: float) -> Uncertainty:
    """The covariance of the free ARMA coefficients and the regression, with notes on any NaN.

    The search concentrates the regression out. Its derivative by the coefficients restores the
    blocks of the full inverse information.
    """
    regression, factors = job.regression, job.order.factors
    held = held_coefficients(job.order, job.held)
    free = np.isnan(held)
    x = coef[free]
    steps, notes = coefficient_steps(lag_factors(coef, factors))
    at = partial(evaluate, regression, factors, held)
    cov = inverse_hessian(lambda point: regression.nobs * at(point).gradient, x, steps[free])
    curved = not np.isnan(cov).any()
    if regression.least_squares.size:
        model = regression.error_model(coef, factors)
        regressors = whitened(model, regression.rows)[1:]
        root = regression.to_original @ np.linalg.pinv(regressors.T)
        root *= np.sqrt(sigma2) / regression.scale
        slopes = regression.to_original @ at(x).slopes.T
        cov = joint(np.nan_to_num(cov), slopes, root @ root.T)
    undefined = np.flatnonzero((steps[free] == 0) | (not curved))
    cov[undefined] = cov[:, undefined] = np.nan
    return Uncertainty(cov, notes if curved else [*notes, NOT_CURVED])
