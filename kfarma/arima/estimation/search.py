"""Call the compiled search on standardised regressions, and bring its answers back to the data."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.types import FloatArray
from ...inference.search import search as drive
from ...kernels.compiler.jit import Array, entry_point
from ...kernels.search.arma_search import EXPLORE, POLISH, SCORE, SHAPE, Family, Optima, search
from ...kernels.search.multistart import Policy
from ...statespace.filtering import LOG_2PI
from .. import likelihood
from ..filtering import whitened
from ..gaps import make_plan
from .regression import StandardizedRegression

_BUDGET = 50  # evaluations a start, for each variable and four more
_SLOW = 2e7  # the operations of a filter, times the square of the number of coefficients


class Solution(NamedTuple):
    """One optimum, in the units of the data."""

    factors: Array
    held: FloatArray  # NaN where a coefficient is free
    x: FloatArray  # the optimiser's variables
    coef: FloatArray
    beta: FloatArray
    sigma2: float
    loglike: float  # -inf if no start lay in the domain
    condition: float
    converged: bool


class Evaluation(NamedTuple):
    """The search's objective at one point. All is NaN outside the domain."""

    objective: float
    gradient: FloatArray
    slopes: FloatArray  # a row for each free coefficient: the derivative of the regression by it


def solve(
    regression: StandardizedRegression, factors: Array, held: FloatArray, starts: FloatArray
) -> Solution:
    """The best optimum from these starts."""
    (solution,) = solve_together([regression], factors, held, starts)
    return solution


def solve_together(
    regressions: Sequence[StandardizedRegression],
    factors: Array,
    held: FloatArray,
    starts: FloatArray,
) -> list[Solution]:
    """`solve` in one call, for regressions without gaps that have the same regressors."""
    is_slow = any(_is_slow(regression, factors, held) for regression in regressions)
    if is_slow and len(regressions) > 1:
        return [solve(regression, factors, held, starts) for regression in regressions]
    budget = _BUDGET * (4 + starts.shape[1]) + 1
    family = Family(regressions[0].delta, factors, held, False)
    run = _search_from_python if is_slow else _search
    out = run(regressions, family, starts, budget)
    solutions = []
    for i, (objective, squares, condition, converged) in enumerate(out.scores.tolist()):
        regression = regressions[i]
        n = regression.nobs
        scale = regression.scale
        beta = regression.least_squares
        if beta.size:
            beta = beta + regression.to_original @ out.beta[i]
        sigma2, constant = regression.held_sigma2, math.log(regression.held_sigma2) / 2
        if math.isnan(sigma2):
            sigma2, constant = scale * scale * squares / n, math.log(scale) + (1 - math.log(n)) / 2
        solution = Solution(
            factors=factors,
            held=held,
            x=out.x[i],
            coef=out.coef[i],
            beta=beta,
            sigma2=sigma2,
            loglike=-n * (objective + constant + LOG_2PI / 2),
            condition=condition,
            converged=converged,
        )
        solutions.append(solution)
    return solutions


def _is_slow(regression: StandardizedRegression, factors: Array, held: FloatArray) -> bool:
    """Whether a search may take over a second, during which no Ctrl-C would be heard."""
    m = regression.delta.size + sum(s * (stop - start) for _, s, start, stop in factors.tolist())
    rank = 0 if regression.gaps is None else min(regression.gaps.missing, m)
    rows, n = regression.rows.shape
    return n * (m + rows) * (rows + rank) * held.size**2 > _SLOW


def _search_from_python(
    regressions: Sequence[StandardizedRegression], family: Family, starts: FloatArray, budget: int
) -> Optima:
    """The same search of one regression, with a compiled call for each evaluation."""

    def objective(x: FloatArray) -> tuple[float, FloatArray]:
        out = _search(regressions, family, x[None], 1)
        return float(out.scores["objective"][0]), out.gradient

    nobs = regressions[0].nobs
    best = drive(objective, starts, Policy(EXPLORE / nobs, POLISH / nobs, budget, 0))
    out = _search(regressions, family, best.x[None], 1)
    out.scores["converged"] = best.converged
    return out


def evaluate(
    regression: StandardizedRegression, factors: Array, held: FloatArray, free: FloatArray
) -> Evaluation:
    """The objective at these values of the free coefficients."""
    out = _search([regression], Family(regression.delta, factors, held, True), free[None], 1)
    objective = float(out.scores["objective"][0])
    if objective < np.inf:
        return Evaluation(objective, out.gradient, out.slopes)
    return Evaluation(np.nan, np.full_like(out.gradient, np.nan), np.full_like(out.slopes, np.nan))


def _search(
    regressions: Sequence[StandardizedRegression], family: Family, starts: FloatArray, budget: int
) -> Optima:
    first = regressions[0]
    plan = None
    if first.gaps is not None:
        plan = make_plan(first.error_model(family.held, family.factors), first.gaps)
    data = np.concatenate([regression.rows for regression in regressions], axis=None)
    shapes = np.array(
        [(*x.rows.shape, x.nobs, x.held_sigma2 / x.scale**2) for x in regressions], SHAPE
    )
    count = len(regressions)
    variables = starts.shape[1]
    regressors = first.least_squares.size
    out = Optima(
        scores=np.zeros(count, SCORE),
        x=np.zeros((count, variables)),
        coef=np.zeros((count, family.held.size)),
        beta=np.zeros((count, regressors)),
        gradient=np.zeros(variables),
        slopes=np.zeros((variables, regressors)),
    )
    arguments = data, shapes, family, np.ascontiguousarray(starts, float), budget, plan, out
    entry_point(search, *arguments)(*arguments)
    return out


def rescore(regression: StandardizedRegression, solution: Solution) -> Solution:
    """An ill-conditioned optimum's regression and score, by the path that adds precision."""
    model = regression.error_model(solution.coef, solution.factors)
    errors = regression.rows[0]
    if solution.beta.size:
        white = whitened(model, regression.rows)
        norms = np.linalg.norm(white[1:], axis=1)
        shift = np.linalg.lstsq(white[1:].T / norms, white[0], rcond=0.0)[0] / norms
        errors = errors - shift @ regression.rows[1:]
        beta = regression.least_squares + regression.to_original @ shift
        solution = solution._replace(beta=beta)
    sums = likelihood.sums(model, errors)
    sums = sums._replace(squares=regression.scale**2 * sums.squares)
    is_free = math.isnan(regression.held_sigma2)
    sigma2 = sums.squares / sums.nobs if is_free else regression.held_sigma2
    return solution._replace(sigma2=sigma2, loglike=sums.loglike(sigma2))
