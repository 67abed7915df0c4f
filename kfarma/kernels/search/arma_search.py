"""Maximise the likelihood of a regression with ARIMA errors, from several starts.

The regression is concentrated out, as is the shock variance unless it is held (de Jong and Penzer
2000, §5.1, §5.3). The filter runs on dual numbers, so each run also gives seven exact derivatives.
"""

from typing import NamedTuple

import numpy as np

from ..arma import regression
from ..arma.dummies import Dummies, whiten_filled
from ..arma.filter import Plan, whiten
from ..arma.likelihood import condition
from ..arma.model import Arma
from ..arrays import copy, round_into
from ..compiler.jit import Array, kernel, record, step
from ..numbers import LANES, as_dual, log, tangent, value
from . import coefficients, multistart

WORST_CONDITION = 1e12  # beyond this, rounding would steer the search
_COLLAPSE = 1e-12
EXPLORE = 1e-4  # the log-likelihood left to gain when a run stops
POLISH = 1e-9

SHAPE = record(
    rows=np.int64,  # of one series: 1 + the number of regressors
    length=np.int64,
    nobs=np.int64,  # the terms in the likelihood
    variance=np.float64,  # of the shocks; NaN where it is free
)
SCORE = record(
    objective=np.float64,  # minus the log-likelihood per observation, less a constant
    squares=np.float64,  # the residual sum of squares
    condition=np.float64,
    converged=np.bool_,
)


class SearchSpace(NamedTuple):
    """The models to search among."""

    delta: Array
    factors: Array
    held: Array  # the coefficients, with NaN where they are free
    raw: bool  # whether the variables are the free coefficients themselves: see coefficients.py
    spacings: Array  # as in multistart.Search


class Optima(NamedTuple):
    """The outputs of a search. The first four have a row for each series."""

    scores: Array  # of SCORE; the objective is inf if no start lies in the domain
    x: Array
    coef: Array
    beta: Array
    gradient: Array  # of the objective, at the last point evaluated
    slopes: Array  # there too: the derivative of beta by each variable


class _Point(NamedTuple):
    """The point being evaluated."""

    x: Array
    coef: Array  # in dual numbers, as is beta
    beta: Array
    plain_coef: Array
    gradient: Array
    slopes: Array


@step
def _evaluate(
    rows: Array,
    nobs: int,
    variance: float,
    space: SearchSpace,
    plan: Plan | None,
    dummies: Dummies | None,
    trial: _Point,
) -> tuple[float, float, float]:
    """The first three fields of SCORE at trial.x. Outside the domain the objective is inf."""
    delta, factors, held, raw, _ = space
    x, coef, beta, plain_coef, gradient, slopes = trial
    objective = squares = peak = np.inf
    for lane in range(0, max(x.size, 1), LANES):
        if not coefficients.fill(x, lane, held, factors, raw, coef, plain_coef):
            return np.inf, np.inf, np.inf
        model = Arma(0.0, delta, coef, factors)
        if dummies is None:
            cross, log_det, peak = whiten(rows, model, _COLLAPSE, plan)
        else:
            cross, log_det, peak = whiten_filled(rows, model, _COLLAPSE, dummies)
        regression.eliminate(cross)
        regression.coefficients(cross, beta)
        misfit = log(cross[0, 0]) if np.isnan(variance) else cross[0, 0] / (variance * nobs)
        total = 0.5 * misfit + log_det * (0.5 / nobs)
        objective = value(total)
        squares = value(cross[0, 0])
        finite = np.isfinite(objective)
        for i in range(lane, min(lane + LANES, x.size)):
            gradient[i] = tangent(total, i - lane)
            finite = finite and np.isfinite(gradient[i])
            for j in range(beta.size):
                slopes[i, j] = tangent(beta[j], i - lane)
        if not finite:
            return np.inf, np.inf, np.inf
    round_into(coef, plain_coef)
    worst = condition(plain_coef, factors, peak, rows.shape[1], WORST_CONDITION)
    trusted = worst < WORST_CONDITION or raw or x.size == 0
    return objective if trusted else np.inf, squares, worst


@kernel
def search(
    data: Array,
    shapes: Array,
    space: SearchSpace,
    starts: Array,
    budget: int,
    plan: Plan | None,
    dummies: Dummies | None,
    out: Optima,
) -> None:
    """Search from each row of `starts` and polish the best, with `budget` evaluations a run.

    Several series can share one call, and so one release of the GIL: `data` holds them in turn,
    each with its regressors, and `shapes` has a SHAPE for each. A series with gaps comes alone,
    with either a plan or dummies.
    """
    state = multistart.allocate(starts, space.spacings)
    x = np.empty(starts.shape[1])
    beta = as_dual(out.beta[0])
    trial = _Point(
        x, as_dual(space.held), beta, np.empty(space.held.size), out.gradient, out.slopes
    )
    stop = 0
    for series in range(shapes.size):
        shape = shapes[series]
        start = stop
        stop += shape.rows * shape.length
        rows = data[start:stop].reshape((shape.rows, shape.length))
        policy = multistart.Policy(EXPLORE / shape.nobs, POLISH / shape.nobs, budget, 0, shape.nobs)
        score = out.scores[series]
        score.objective = np.inf
        request = multistart.begin(state, x)
        while request != multistart.FINISHED:
            objective, squares, worst = _evaluate(
                rows, shape.nobs, shape.variance, space, plan, dummies, trial
            )
            if state.progress[0].stage >= multistart.POLISHING and objective < score.objective:
                score.objective = objective
                score.squares = squares
                score.condition = worst
                copy(x, out.x[series])
                copy(trial.plain_coef, out.coef[series])
                round_into(beta, out.beta[series])
            request = multistart.advance(state, policy, x, objective, out.gradient)
        score.converged = state.progress[0].converged
