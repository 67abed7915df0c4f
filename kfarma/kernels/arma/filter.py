"""The exact ARIMA filter in the max(p, q) form, with a unit shock variance.

Each step takes the cheapest recursion that is exact for it: Morf-Sidhu-Kailath from the stationary
start, a low-rank excess after a few gaps, the plain covariance recursion after many, and
phi(B) / theta(B) once the covariance has vanished. Every row of y is filtered with the same gains,
which is the augmented filter of de Jong and Penzer (2000, §5.3). Row 0 marks the gaps.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiler.jit import Array, inner, step
from ..numbers import log, sqrt, value
from . import blocks, chandrasekhar, collapsed, excess, kalman
from .polynomial import AR, expand, multiply

_CHECK_EVERY = 16


class Plan(NamedTuple):
    """What a run needs beyond a complete series and a likelihood."""

    diffuse_times: Array  # the observations that resolve a diffuse direction, then a sentinel
    diffuse_gains: Array  # a row for each: see diffuse.py
    max_rank: int  # the gaps that the excess can hold; -1 uses the plain recursion throughout
    dense: bool  # whether the plain recursion may be needed
    innovations: Array  # output, like y; or no rows, to record nothing
    steps: Array  # output, rows of n: the prediction, F, and the step's row of `gains` or -1
    gains: Array  # output, K - phi for the steps before a collapse, as many as it has rows for


@inner
def _settle(c: Array, W: Array, F: Any, theta: Array, tolerance: float, look: bool) -> bool:
    """Put the recursion of the complete series at its limit, if it is within `tolerance` of it.

    F - 1 is the distance. Rounding can leave it a little above, so with `look` a vanished W
    counts too. A non-invertible model has another limit, and only has W cleared of denormals.
    """
    distance = value(F - 1.0)
    if not distance < tolerance:
        if not look:
            return False
        norm = 0.0
        for i in range(W.size):
            norm += value(W[i]) * value(W[i])
        if not norm < tolerance * tolerance:
            return False
    at_limit = distance < 1e-9
    for i in range(c.size):
        W[i] = 0.0
        if at_limit:
            c[i] = theta[i]
    return at_limit


@inner
def _record(plan: Plan, t: int, row: int, F: Any, c: Array, scale: Any) -> None:
    plan.steps[1, t] = value(F)
    plan.steps[2, t] = row
    if row < plan.gains.shape[0]:
        for i in range(c.size):
            plan.gains[row, i] = value(c[i] * scale)


@step
def whiten(
    y: Array,
    mean: float,
    delta: Array,
    coef: Array,
    orders: Array,
    tolerance: float,
    plan: Plan | None,
) -> tuple[Array, Any, float]:
    """Return the sums of v v' / F (lower triangle) and of log F, and the largest F.

    With no plan the series must be complete, and none of the code for gaps is compiled.
    """
    phi, short_theta = expand(coef, orders)
    columns, n = y.shape
    d, p = delta.size, phi.size
    m = max(p if plan is None else p + d, max(short_theta.size, 1))
    block = min(max(blocks.BLOCK, 2 * m), n - d)

    vectors = np.empty((7, m + 4), coef.dtype)
    theta, base_c, W = vectors[0][0:m], vectors[1][0:m], vectors[2][0 : m + 1]
    multiply(short_theta, short_theta[0:0], 1, AR, theta)
    base_F = chandrasekhar.start(phi, short_theta, base_c, W)
    peak = value(base_F)

    lead = d if d else p
    x = np.empty((columns, lead + block))
    w = np.empty((columns, p + block)) if d else x
    e = np.empty((columns, block + m), coef.dtype)
    weight = np.empty(block, coef.dtype)
    cross = np.empty((columns, columns), coef.dtype)
    for column in range(columns):
        for i in range(p):
            w[column, i] = 0.0
        for i in range(m):
            e[column, i] = 0.0
    blocks.clear(cross)
    blocks.read(y, 0, d, mean, x, 0, plan is not None)

    rank, dense, resolved, rows = 0, False, 0, 0
    if plan is not None:
        c, work, gap_c, diffuse_c = vectors[3][0:m], vectors[4], vectors[5][0:m], vectors[6][0:m]
        padded_c = vectors[3]
        blocks.clear(vectors[3:5])
        multiply(phi, delta, 1, AR, gap_c)
        S = np.empty((max(plan.max_rank, 0), m + 1), coef.dtype)
        P = np.empty((m + 1 if plan.dense else 0, m + 4), coef.dtype)
        dense = plan.max_rank < 0
        if dense:
            chandrasekhar.covariance(base_c, W, base_F, theta, P)
        record = plan.innovations.shape[0] > 0

    settled = _settle(base_c, W, base_F, theta, tolerance, False)
    log_det = 0.0 * base_F
    det = log_det + 1.0
    for first in range(d, n, max(block, 1)):
        size = min(block, n - first)
        blocks.read(y, first, size, mean, x, lead, plan is not None)
        blocks.transform(x, w, e, size, m, delta, phi)
        t = 0
        while t < size:
            if settled and rank == 0 and not dense:
                stop = size
                if plan is not None:
                    stop = t
                    end = min(size, plan.diffuse_times[resolved] - first)
                    while stop < end and not np.isnan(y[0, first + stop]):
                        stop += 1
                collapsed.run(e, t, stop, coef, orders, short_theta)
                for i in range(t, stop):
                    weight[i] = 1.0
                t = stop
                if t == size:
                    break
            look = (first + t) % _CHECK_EVERY == 0

            if plan is None:
                F = base_F
                weight[t] = inverse_F = 1.0 / F
                blocks.predict(e, t, base_c, inverse_F)
                det *= F
            else:
                if dense:
                    F = kalman.gain(P, theta, c)
                    inverse_F = 1.0 / F
                    kalman.advance(P, theta, padded_c, inverse_F, work)
                else:
                    F = excess.gain(S, rank, base_c, base_F, c)
                    inverse_F = 1.0 / F
                    if rank:
                        excess.advance(S, rank, base_c, base_F, c, F, work)
                if record:
                    _record(plan, first + t, rows, F, c, inverse_F)
                missing = np.isnan(y[0, first + t])
                if not missing:
                    peak = max(peak, value(F))
                if missing or first + t == plan.diffuse_times[resolved]:
                    # The step uses the gain -used in place of c / F, and P grows by the
                    # square of the difference.
                    if not missing:
                        multiply(phi, plan.diffuse_gains[resolved], 1, AR, diffuse_c)
                        resolved += 1
                        if record:
                            _record(plan, first + t, rows, F, diffuse_c, 0.0 * F - 1.0)
                    used = gap_c if missing else diffuse_c
                    blocks.predict(e, t, used, 0.0 * F - 1.0)
                    weight[t] = 0.0
                    root = sqrt(F)
                    for i in range(m):
                        work[i] = root * (inverse_F * c[i] + used[i])
                    work[m] = 0.0
                    if not dense and rank == S.shape[0]:
                        if not settled:
                            base_F = chandrasekhar.advance(base_c, W, base_F, 1.0 / base_F)
                        chandrasekhar.covariance(base_c, W, base_F, theta, P)
                        for j in range(rank):
                            kalman.add_square(P, S[j], m)
                        dense, rank = True, 0
                    if dense:
                        kalman.add_square(P, work, m)
                    else:
                        for i in range(m + 1):
                            S[rank, i] = work[i]
                        rank += 1
                else:
                    weight[t] = inverse_F
                    blocks.predict(e, t, c, inverse_F)
                    det *= F
                rows += 1
                if rank and look:
                    rank = excess.prune(S, rank, tolerance)
                inverse_F = 1.0 / base_F
                if dense and kalman.has_vanished(P, tolerance):
                    dense, base_F = False, 0.0 * F + 1.0
                    settled = _settle(base_c, W, base_F, theta, tolerance, False)

            if not settled and not dense:
                base_F = chandrasekhar.advance(base_c, W, base_F, inverse_F)
                settled = _settle(base_c, W, base_F, theta, tolerance, look)
                if settled:
                    base_F = 0.0 * F + 1.0
            if value(det) > 1e100:
                log_det += log(det)
                det = 0.0 * F + 1.0
            t += 1

        blocks.accumulate(e, weight, size, cross)
        if plan is not None:  # noqa: SIM102 - Numba prunes this test only when it stands alone
            if record:
                for t in range(size):
                    plan.steps[0, first + t] = value(x[0, lead + t] - e[0, t]) + mean
                    for column in range(columns):
                        plan.innovations[column, first + t] = value(e[column, t])
        if first + size < n:
            if not np.isfinite(value(cross[0, 0])):
                break
            blocks.carry(e, size, m)
            blocks.carry(x, size, lead)
            if d:
                blocks.carry(w, size, p)
    return cross, log_det + log(det), peak
