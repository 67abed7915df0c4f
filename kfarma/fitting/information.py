"""Covariances of estimates, from the observed information."""

from collections.abc import Callable

import numpy as np

from ..core.types import FloatArray

ON_CIRCLE = 1e-4  # an MA root this near is where the search puts one that lies on the circle
NOT_CURVED = (
    "The likelihood is flat or not at a maximum in some direction, so the standard errors are "
    "undefined. The usual causes are AR and MA roots that cancel, and too little differencing."
)


def inverse_hessian(
    gradient: Callable[[FloatArray], FloatArray], x: FloatArray, steps: FloatArray
) -> FloatArray:
    """From central differences of an exact gradient. NaN unless it is positive definite.

    Variables whose step is 0 are treated as known.
    """
    cov = np.zeros((x.size, x.size))
    free = np.flatnonzero(steps)
    if free.size:
        shifts = np.diag(steps)[free]
        changes = np.array([gradient(x + shift) - gradient(x - shift) for shift in shifts])
        hessian = changes[:, free] / (2 * steps[free, None])
        cov[np.ix_(free, free)] = inverse_if_positive((hessian + hessian.T) / 2)
    return cov


def inverse_if_positive(hessian: FloatArray) -> FloatArray:
    """The inverse, judged and computed with a unit diagonal so that units do not matter."""
    if np.isfinite(hessian).all() and hessian.diagonal().min() > 0:
        root = np.sqrt(hessian.diagonal())
        values, vectors = np.linalg.eigh(hessian / root / root[:, None])
        if values[0] > 1e-9:
            half = vectors / np.sqrt(values) / root[:, None]
            return half @ half.T
    return np.full_like(hessian, np.nan)


def joint(outer: FloatArray, slopes: FloatArray, inner: FloatArray) -> FloatArray:
    """The covariance of (a, b), from that of a, the slopes of b on a, and that of b given a."""
    across = slopes @ outer
    return np.block([[outer, across.T], [across, inner + across @ slopes.T]])
