"""Maximise the likelihood of a regression with ARIMA errors, from several starts.

The shock variance and the regression are concentrated out (de Jong and Penzer 2000, §5.1, §5.3).
The filter runs on dual numbers, so each run also gives seven exact derivatives.
"""

import numpy as np

from . import bfgs, coefficients, regression
from .arma import Plan, whiten
from .conditioning import condition
from .jit import Array, kernel
from .numbers import LANES, as_dual, log, tangent, value

WORST_CONDITION = 1e12  # beyond this, rounding would steer the search
_COLLAPSE = 1e-12
_EXPLORE, _POLISH = 1e-4, 1e-9  # the log-likelihood left to gain when a search stops
_LAST_DIGITS = 1e-15


@kernel
def search(
    rows: Array,
    delta: Array,
    orders: Array,
    held: Array,
    starts: Array,
    nobs: int,
    budget: int,
    plan: Plan | None,
    out: Array,
) -> tuple[float, float, float, int]:
    """Search from each row of `starts`, and polish the best, with `budget` evaluations for each.

    Returns the objective (minus the log-likelihood per observation, less a constant), the residual
    sum of squares, the condition number and the status. The rows of `out` get the variables, the
    coefficients, the gradient, the regression, and its derivative by each variable; one more is
    spare. A budget of 0
    evaluates at the first start, whose entries are then the free coefficients themselves.
    """
    count, k = starts.shape
    vectors, states = np.empty((3, held.size + 1)), np.empty((count * (k + 6), k + 4))
    x, g, work = vectors[0][0:k], vectors[1][0:k], vectors[2]
    coef, beta = as_dual(held), as_dual(out[3][0 : rows.shape[0] - 1])
    plain = np.empty(held.size)
    best, lowest, squares, conditioning, status = 0, np.inf, np.nan, np.nan, bfgs.STALLED
    for run in range(count + 1 if count > 1 else 1):
        polishing = run == count or count == 1
        which = best if run == count else run
        state = states[which * (k + 6) : (which + 1) * (k + 6)]
        for i in range(k):
            x[i] = state[bfgs.BEST, i] if run == count else starts[run, i]
            state[bfgs.BEST, i] = x[i]
        if run < count:
            bfgs.reset(state)
        state[bfgs.SCALARS, bfgs.VALUE] = np.inf
        tolerance = (_POLISH if polishing else _EXPLORE) / nobs + _LAST_DIGITS
        for _ in range(budget + 1):
            f = rss = worst = np.inf
            for lane in range(0, k + (k == 0), LANES):
                if coefficients.fill(x, 0, lane, held, orders, budget == 0, coef, work) < 0:
                    break
                cross, log_det, peak = whiten(rows, 0.0, delta, coef, orders, _COLLAPSE, plan)
                regression.eliminate(cross)
                total = 0.5 * log(cross[0, 0]) + log_det * (0.5 / nobs)
                for i in range(held.size):
                    plain[i] = value(coef[i])
                f, rss, norm = value(total), value(cross[0, 0]), 0.0
                worst = condition(plain, orders, peak, rows.shape[1], WORST_CONDITION)
                for i in range(lane, min(lane + LANES, k)):
                    g[i] = tangent(total, i - lane)
                    norm += abs(g[i])
                if not (
                    abs(f) + norm < np.inf and (worst < WORST_CONDITION or not k or not budget)
                ):
                    f = np.inf
                    break
                if polishing and f < state[bfgs.SCALARS, bfgs.VALUE]:
                    regression.coefficients(cross, beta)
                    for j in range(beta.size):
                        out[4 + k, j] = value(beta[j])
                        for i in range(lane, min(lane + LANES, k)):
                            out[4 + i, j] = tangent(beta[j], i - lane)
            status = bfgs.advance(state, x, f, g, tolerance)
            if polishing and f == state[bfgs.SCALARS, bfgs.VALUE] and f < np.inf:
                squares, conditioning = rss, worst
                for i in range(k):
                    out[0, i], out[2, i] = state[bfgs.BEST, i], g[i]
                for i in range(held.size):
                    out[1, i] = plain[i]
                for j in range(beta.size):
                    out[3, j] = out[4 + k, j]
            if status != bfgs.RUNNING:
                break
        if polishing or state[bfgs.SCALARS, bfgs.VALUE] < lowest:
            best, lowest = which, state[bfgs.SCALARS, bfgs.VALUE]
    return lowest, squares, conditioning, status
