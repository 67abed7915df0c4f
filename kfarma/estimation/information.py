"""Covariances of estimates, from the observed information."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _polynomials as poly
from ..kernels.arma_search import GRADIENT, SLOPES
from ..kernels.jit import Array
from .problem import Problem, Solution

ON_CIRCLE = 1e-4  # an MA root this near is where the search puts one that lies on the circle
NOT_CURVED = (
    "The likelihood is flat or not at a maximum in some direction, so the standard errors are "
    "undefined. The usual causes are AR and MA roots that cancel, and too little differencing."
)


def inverse_hessian(gradient: Callable[[Array], Array], x: Array, steps: Array) -> Array:
    """From central differences of an exact gradient. NaN unless it is positive definite.

    Variables whose step is 0 are treated as known.
    """
    used, cov = np.flatnonzero(steps), np.zeros((x.size, x.size))
    if used.size:
        shifts = np.diag(steps)[used]
        hessian = np.array(
            [(gradient(x + h) - gradient(x - h))[used] / (2 * h.sum()) for h in shifts]
        )
        cov[np.ix_(used, used)] = _inverse((hessian + hessian.T) / 2)
    return cov


def _inverse(hessian: Array) -> Array:
    if np.isfinite(hessian).all() and (np.diag(hessian) > 0).all():
        scale = np.outer(*[np.sqrt(np.diag(hessian))] * 2)
        if np.linalg.eigvalsh(hessian / scale)[0] > 1e-9:
            return np.linalg.inv(hessian / scale) / scale
    return np.full_like(hessian, np.nan)


def joint(outer: Array, slopes: Array, inner: Array) -> Array:
    """The covariance of (a, b), from that of a, the slopes of b on a, and that of b given a."""
    across = slopes @ outer
    return np.block([[outer, across.T], [across, inner + across @ slopes.T]])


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
