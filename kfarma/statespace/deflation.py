"""The part of the state that stays uncertain however long the past, found before any solving.

A Riccati solver fails where the solution is singular in certain ways: at the unit roots of a moving
average, and where some series are exact functions of the others. Both are matters of geometry.
The uncertain directions are those that shocks can reach without showing in y, and those that
explode without showing in y. On them alone the equation has a stabilising solution.
"""

from typing import NamedTuple

import numpy as np

from ..core.errors import AccuracyWarning, warn
from ..core.types import BoolArray, FloatArray
from .modes import Modes, complement, seen

_NO_RANK = 1e-10  # a smaller singular value, among matrices of norm about 1, counts as zero
_GROWN_ROUNDING = 30.0  # times that of one matrix, in the closed loop that is built from several


class Deflation(NamedTuple):
    """Orthonormal bases, as columns."""

    states: FloatArray  # the range of the solution P
    series: FloatArray  # the range of F
    exact: FloatArray  # the other combinations of y, which the past fixes


def _span(x: FloatArray, scale: float) -> FloatArray:
    vectors, strengths, _ = np.linalg.svd(x, full_matrices=False)
    return vectors[:, strengths > _NO_RANK * scale]


def deflate(T: FloatArray, Z: FloatArray, H: FloatArray, G: FloatArray) -> Deflation:
    """For a detectable system in balanced units."""
    shocks = np.vstack([G, H])
    norms = np.linalg.norm(shocks, axis=0)
    shocks = _span(shocks[:, norms > 0] / norms[norms > 0], 1.0)  # only their span matters
    G, H = np.split(shocks, [len(Z)])
    scale = max(1.0, abs(T).max(initial=0.0))
    reached = np.zeros((len(T), 0))
    while True:  # the errors that are left after each step of the filter from P = 0
        state = np.hstack([T @ reached, H])
        output = np.hstack([Z @ reached, G])
        series = _span(output, 1.0)
        showing = np.linalg.qr(output.T @ series)[0]
        left = _span(state @ complement(showing), scale)
        if series.shape[1] == len(Z) or left.shape[1] <= reached.shape[1]:
            break
        reached = left
    K = state @ showing @ np.linalg.solve(series.T @ output @ showing, series.T)
    L = T - K @ Z
    reached = seen(L.T, left.T)
    exact = complement(series)
    rest = complement(reached)
    pinned = _span((exact.T @ Z @ rest).T, 1.0).T
    rest = rest @ complement(seen(rest.T @ L @ rest, pinned))
    zeros = Modes(rest.T @ L @ rest, _GROWN_ROUNDING * np.linalg.norm(abs(T) + abs(K) @ abs(Z)))
    return Deflation(np.hstack([reached, rest @ zeros.subspace(_explosive(zeros))]), series, exact)


def _explosive(zeros: Modes) -> BoolArray:
    """Which zeros lie outside the unit circle.

    Rounding scatters a repeated root on the circle to both sides, but leaves its product at 1.
    """
    logs = np.log(np.where(zeros.on, abs(zeros.values), 1.0))
    explosive = zeros.outside.copy()
    for cluster in zeros.clusters(zeros.on, width=0.1):
        if abs(logs[cluster].sum()) > 1e-8:
            explosive |= cluster & (logs > 0)
            if logs[cluster].min() < 0 < logs[cluster].max():
                warn(
                    "the steady state is in doubt by a share of about "
                    f"{2 * abs(logs[cluster]).sum():.0e}: rounding could carry some nearly equal "
                    "roots of the closed loop across the unit circle",
                    AccuracyWarning,
                )
    return explosive
