"""The covariance of the estimates of a regression with ARIMA errors."""

from functools import partial

import numpy as np

from ..core import polynomials as poly
from ..inference.information import NOT_CURVED, ON_CIRCLE, inverse_hessian, joint
from ..kernels.compiler.jit import Array
from ..kernels.search.arma_search import GRADIENT, SLOPES
from .problem import Problem, Solution


def coefficient_steps(coef: Array, orders: Array) -> tuple[Array, list[str]]:
    """Steps that stay in the domain; 0, and a reason, for a factor with a root on the circle."""
    steps, notes = [], []
    factors = np.split(coef, np.cumsum(orders[:3]))
    for name, factor in zip(("AR", "MA", "seasonal AR", "seasonal MA"), factors, strict=True):
        is_ar = name.endswith("AR")
        distance = 1 - abs(poly.roots(factor, -1 if is_ar else 1)).max(initial=0.0)
        on_circle = distance < (1e-6 if is_ar else ON_CIRCLE)
        room = 1e-3 * (max(poly.margin(factor.tolist()), 1e-3 * distance**2) if is_ar else distance)
        steps.append(np.full(factor.size, 0.0 if on_circle else min(1e-5, room)))
        if on_circle:
            hint = "may need more differencing" if is_ar else "may be differenced too often"
            notes.append(
                f"The {name} factor has a root on the unit circle, where standard errors are "
                f"undefined; the others take it as known. The series {hint}."
            )
    return np.concatenate(steps), notes


def arma_covariance(problem: Problem, found: Solution) -> tuple[Array, list[str]]:
    """The covariance of the free ARMA coefficients and the regression, with notes on any NaN.

    The search concentrates the regression out. Its derivative by the coefficients restores the
    blocks of the full inverse information.
    """
    free, size = np.isnan(found.held), found.beta.size
    x, (steps, notes) = found.coef[free], coefficient_steps(found.coef, found.orders)

    evaluate = partial(problem.evaluate, found.orders, found.held)
    cov = inverse_hessian(
        lambda at: problem.nobs * evaluate(at)[GRADIENT, : x.size], x, steps[free]
    )
    curved = not np.isnan(cov).any()
    if size:
        white = problem.whitened(found.orders, found.coef)[1:]
        spread = problem.turn @ np.linalg.pinv(white.T) * (np.sqrt(found.sigma2) / problem.scale)
        slopes = problem.turn @ evaluate(x)[SLOPES:, :size].T
        cov = joint(np.nan_to_num(cov), slopes, spread @ spread.T)
    undefined = np.flatnonzero((steps[free] == 0) | (not curved))
    cov[undefined] = cov[:, undefined] = np.nan
    return cov, notes if curved else [*notes, NOT_CURVED]
