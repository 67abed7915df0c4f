"""Covariances of estimates, from the observed information."""

from collections.abc import Callable

import numpy as np

from ..kernels.compiler.jit import Array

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
