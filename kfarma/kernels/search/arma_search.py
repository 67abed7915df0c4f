"""Maximise the likelihood of a regression with ARIMA errors, from several starts.

The shock variance and the regression are concentrated out (de Jong and Penzer 2000, §5.1, §5.3).
The filter runs on dual numbers, so each run also gives seven exact derivatives.
"""

import numpy as np

from ..arma import regression
from ..arma.conditioning import condition
from ..arma.filter import Plan, whiten
from ..compiler.jit import Array, inner, kernel, step
from ..numbers import LANES, as_dual, log, tangent, value
from . import bfgs, coefficients

WORST_CONDITION = 1e12  # beyond this, rounding would steer the search
_COLLAPSE = 1e-12
_EXPLORE, _POLISH = 1e-4, 1e-9  # the log-likelihood left to gain when a search stops
_LAST_DIGITS = 1e-15


# The rows of a result. RESULT holds the objective (minus the log-likelihood per observation, less a
# constant), the residual sum of squares, the condition number and the status. From SLOPES on there
# is a row for each variable, with the derivative of the regression by it.
RESULT, VARIABLES, COEFFICIENTS, GRADIENT, REGRESSION, SLOPES = range(6)


@step
def _evaluate(
    rows: Array,
    nobs: int,
    model: tuple[Array, Array, Array],
    raw: bool,
    plan: Plan | None,
    coef: Array,
    out: Array,
) -> float:
    """The objective at out[VARIABLES], or inf outside the domain. Fills the other rows."""
    (delta, orders, held), k = model, out.shape[0] - SLOPES
    x, plain, beta = out[VARIABLES], out[COEFFICIENTS], coef[held.size : coef.size]
    for lane in range(0, k + (k == 0), LANES):
        if coefficients.fill(x, 0, lane, held, orders, raw, coef, plain) < 0:
            return np.inf
        cross, log_det, peak = whiten(
            rows, 0.0, delta, coef[0 : held.size], orders, _COLLAPSE, plan
        )
        regression.eliminate(cross)
        regression.coefficients(cross, beta)
        total = 0.5 * log(cross[0, 0]) + log_det * (0.5 / nobs)
        finite = np.isfinite(value(total))
        for i in range(lane, min(lane + LANES, k)):
            out[GRADIENT, i] = tangent(total, i - lane)
            finite = finite and np.isfinite(out[GRADIENT, i])
            for j in range(beta.size):
                out[SLOPES + i, j] = tangent(beta[j], i - lane)
        if not finite:
            return np.inf
        out[RESULT, 0], out[RESULT, 1], out[RESULT, 2] = value(total), value(cross[0, 0]), peak
    for i in range(held.size):
        plain[i] = value(coef[i])
    for j in range(beta.size):
        out[REGRESSION, j] = value(beta[j])
    worst = condition(plain[0 : held.size], orders, out[RESULT, 2], rows.shape[1], WORST_CONDITION)
    out[RESULT, 2] = worst
    return out[RESULT, 0] if worst < WORST_CONDITION or raw or not k else np.inf


@inner
def _copy(source: Array, target: Array) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@kernel
def search(
    data: Array,
    shapes: Array,
    model: tuple[Array, Array, Array],
    starts: Array,
    budget: int,
    plan: Plan | None,
    results: Array,
) -> None:
    """Search from each row of `starts`, and polish the best, with `budget` evaluations for each.

    `model` is (delta, orders, held). Several series can share one call, and so one release of the
    GIL: `data` holds them in turn, each with its regressors, and `shapes` has a row (1 +
    regressors, length, nobs) for each. A budget of 0 evaluates at the first start, whose entries
    are then the free coefficients themselves.
    """
    count, k = starts.shape
    states, trial = np.empty((count * (k + 6), k + 4)), np.empty(results.shape[1:])
    x, g, stop = trial[VARIABLES][0:k], trial[GRADIENT][0:k], 0
    coef = as_dual(np.empty(model[2].size + shapes[0, 0] - 1))
    for series in range(shapes.shape[0]):
        columns, n, nobs = shapes[series, 0], shapes[series, 1], shapes[series, 2]
        rows, stop = data[stop : stop + columns * n].reshape((columns, n)), stop + columns * n
        out, best, lowest = results[series], 0, np.inf
        out[RESULT, 0] = np.inf
        for run in range(count + 1 if count > 1 else 1):
            polishing, which = run == count or count == 1, best if run == count else run
            state = states[which * (k + 6) : (which + 1) * (k + 6)]
            for i in range(k):
                x[i] = state[bfgs.BEST, i] = state[bfgs.BEST, i] if run == count else starts[run, i]
            if run < count:
                bfgs.reset(state)
            state[bfgs.SCALARS, bfgs.VALUE] = np.inf
            tolerance = (_POLISH if polishing else _EXPLORE) / nobs + _LAST_DIGITS
            for _ in range(budget + 1):
                f = _evaluate(rows, nobs, model, budget == 0, plan, coef, trial)
                if polishing and f < out[RESULT, 0]:
                    _copy(trial, out)
                status = out[RESULT, 3] = bfgs.advance(state, x, f, g, tolerance)
                if status != bfgs.RUNNING:
                    break
            if state[bfgs.SCALARS, bfgs.VALUE] < lowest:
                best, lowest = which, state[bfgs.SCALARS, bfgs.VALUE]
