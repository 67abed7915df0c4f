"""Call the compiled search on standardised regressions, and bring its answers back to the data."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..core import polynomials as poly
from ..core.interrupts import interruptibly
from ..core.types import FloatArray, IntArray
from ..fitting.search import Landscape, Optimum, reach_circle
from ..fitting.search import search as drive
from ..kernels.arma.likelihood import COLLAPSE, planned
from ..kernels.arma.model import AR, FACTOR, MA
from ..kernels.compiler.jit import Array, entry_point
from ..kernels.search.arma_search import EXPLORE, POLISH, SCORE, SHAPE, Optima, SearchSpace, search
from ..kernels.search.multistart import Policy
from ..statespace.filtering import LOG_2PI
from . import dummies, likelihood
from .factors import lag_factors, state_size
from .filtering import whitened
from .likelihood import make_plan, work_of
from .order import Order
from .problem import Problem, StandardizedRegression, held_coefficients
from .starts import standard, with_held, with_root_pairs

_BUDGET = 50  # evaluations a start, for each variable and four more
_DISTINCT = 1e-6  # the log-likelihoods of two maxima that are not the same one
_NEAR = 10.0  # a reflection coefficient's distance from ±1, times the number of observations
_LONG = 50_000  # values in y and the regressors: a search over more is slow for any model
_ROUNDING = 1e-15  # of a log-likelihood, for each observation and unit of the condition number
_WELL_CONDITIONED = 1e4  # below this condition number the collapse, not rounding, sets the error
_DUAL_COST = 4  # multiplications for each variable, in place of one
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


def maximize(problem: Problem) -> Solution:
    """Search for the maximum of the likelihood, from the usual starts."""
    held, starts = held_and_starts(problem.order, problem.held, problem.regression.gaps is not None)
    return solve(problem.regression, problem.order.factors, held, starts)


def maximize_together(problems: Sequence[Problem]) -> list[Solution]:
    """`maximize` in one compiled call, for problems with the same arguments and no gaps."""
    first = problems[0]
    held, starts = held_and_starts(first.order, first.held)
    regressions = [problem.regression for problem in problems]
    return _solve_together(regressions, first.order.factors, held, starts)


def held_and_starts(
    order: Order, held: Mapping[str, float], gaps: bool = False
) -> tuple[FloatArray, FloatArray]:
    """`held_coefficients`, and the starts. Refuses infeasible values."""
    if not held:
        return order.all_free, standard(order.sizes, gaps)
    coef = held_coefficients(order, held)
    return coef, with_held(order, coef, gaps)


def solve(
    regression: StandardizedRegression,
    factors: Array,
    held: FloatArray,
    starts: FloatArray,
    try_edges: bool = True,
) -> Solution:
    """The best optimum from these starts, and from the trials with an MA root on the circle."""
    (solution,) = _solve_together([regression], factors, held, starts, try_edges)
    return solution


def _solve_together(
    regressions: Sequence[StandardizedRegression],
    factors: Array,
    held: FloatArray,
    starts: FloatArray,
    try_edges: bool = True,
) -> list[Solution]:
    """`solve` in one call, for regressions without gaps that have the same regressors."""
    edges = _edges(factors.tobytes(), held.tobytes(), try_edges)
    space = SearchSpace(regressions[0].delta, factors, held, False, edges.spacings)
    solutions = _from_starts(regressions, space, starts)
    for own in edges.with_pairs:
        pairs = zip(regressions, solutions, strict=True)
        solutions = [_around_circle(*pair, space, own) for pair in pairs]
    if edges.some_are_hidden:
        solutions = list(map(_within_circle, regressions, solutions))
    return solutions


class _Edges(NamedTuple):
    """Where the variables meet the unit circle. It is shared, so never write to it."""

    spacings: IntArray  # as in multistart.Search
    with_pairs: list[slice]  # the variables of each MA factor that can have a complex pair of roots
    some_are_hidden: bool  # in an MA factor that is partly held, whose variables are no angles


@lru_cache(maxsize=256)
def _edges(factors: bytes, held: bytes, try_edges: bool) -> _Edges:
    """From the bytes of those arrays. Unless they are to be tried, there are none."""
    is_free = np.isnan(np.frombuffer(held)).tolist()
    if not try_edges:
        return _Edges(np.zeros(sum(is_free), np.int64), [], False)
    spacings: list[int] = []
    with_pairs = []
    some_are_hidden = False
    for kind, spacing, start, stop in np.frombuffer(factors, FACTOR).tolist():
        free = sum(is_free[start:stop])
        has_edges = kind == MA and free == stop - start
        if has_edges and free > 1:
            with_pairs.append(slice(len(spacings), len(spacings) + free))
        spacings += [spacing if has_edges else 0] * free
        some_are_hidden |= kind == MA and 0 < free < stop - start
    return _Edges(np.array(spacings, np.int64), with_pairs, some_are_hidden)


def _from_starts(
    regressions: Sequence[StandardizedRegression], space: SearchSpace, starts: FloatArray
) -> list[Solution]:
    if (filled := _with_dummies(regressions[0], space)) is not None:
        is_slow = _is_slow(filled, space.factors, space.held)
        out = _run([filled], space._replace(delta=filled.delta), starts, is_slow)
        if _confirm(regressions[0], space, out):
            return [_solution(regressions[0], space, out, 0)]
    is_slow = any(_is_slow(regression, space.factors, space.held) for regression in regressions)
    if is_slow and len(regressions) > 1:
        return [_from_starts([regression], space, starts)[0] for regression in regressions]
    out = _run(regressions, space, starts, is_slow)
    return [_solution(regression, space, out, i) for i, regression in enumerate(regressions)]


def _run(
    regressions: Sequence[StandardizedRegression],
    space: SearchSpace,
    starts: FloatArray,
    is_slow: bool,
) -> Optima:
    budget = _BUDGET * (4 + starts.shape[1]) + 1
    return (_search_from_python if is_slow else _search)(regressions, space, starts, budget)


def _with_dummies(
    regression: StandardizedRegression, space: SearchSpace
) -> StandardizedRegression | None:
    """The regression with its gaps as dummies, if it has any and that is the quicker way."""
    gaps = regression.gaps
    if gaps is None or not regression.prefers_dummies:
        return None
    model = regression.error_model(space.held, space.factors)
    if not dummies.can_take(gaps, regression.rows.shape[1], state_size(model)):
        return None
    polynomial = poly.lag_polynomial(regression.delta, AR)
    rows, found = dummies.differences(regression.rows, polynomial, gaps.log_pivots)
    return regression._replace(rows=rows, delta=regression.delta[:0], gaps=None, dummies=found)


def _confirm(regression: StandardizedRegression, space: SearchSpace, out: Optima) -> bool:
    """Whether the filter that skips the gaps agrees with the score that the dummies gave.

    The score takes that filter's condition number if it is larger, since the test allows for it.
    """
    objective = float(out.scores["objective"][0])
    if not math.isfinite(objective):
        return False
    assert regression.gaps is not None
    model, n = regression.error_model(out.coef[0], space.factors), regression.nobs
    errors = regression.rows[:1] - out.beta @ regression.rows[1:]
    plan = make_plan(model, regression.gaps)
    run = partial(planned, errors, model, COLLAPSE, plan)
    squares, log_det, condition = interruptibly(run, work_of(model, errors, plan))
    variance = regression.held_sigma2 / regression.scale**2
    misfit = n * np.log(squares) if math.isnan(variance) else squares / variance
    error = abs((misfit + log_det) / 2 - n * objective)
    out.scores["condition"] = np.maximum(out.scores["condition"], condition)
    return bool(error < n * _ROUNDING * max(condition, _WELL_CONDITIONED))


def quickest_at(
    regression: StandardizedRegression, factors: Array, held: FloatArray, free: FloatArray
) -> StandardizedRegression:
    """The form of the regression to `evaluate` near these values of the free coefficients."""
    space = _by_coefficients(regression, factors, held)
    filled = _with_dummies(regression, space)
    if filled is None:
        return regression
    out = _search([filled], space._replace(delta=filled.delta), free[None], 1)
    return filled if _confirm(regression, space, out) else regression


def _around_circle(
    regression: StandardizedRegression, solution: Solution, space: SearchSpace, own: slice
) -> Solution:
    """If this factor has ended near the circle, look for a higher maximum elsewhere along it."""
    room = 1 - max(abs(math.sin(angle)) for angle in solution.x[own].tolist())
    if room * regression.nobs > _NEAR:
        return solution
    (other,) = _from_starts([regression], space, with_root_pairs(solution.x, own))
    return other if other.converged and other.loglike > solution.loglike + _DISTINCT else solution


def _solution(
    regression: StandardizedRegression, space: SearchSpace, out: Optima, i: int
) -> Solution:
    """Row i of the outputs, in the units of the data."""
    objective, squares, condition, converged = out.scores.item(i)
    n = regression.nobs
    scale = regression.scale
    beta = regression.least_squares
    if beta.size:
        beta = beta + regression.to_original @ out.beta[i]
    sigma2, constant = regression.held_sigma2, math.log(regression.held_sigma2) / 2
    if math.isnan(sigma2):
        sigma2, constant = scale * scale * squares / n, math.log(scale) + (1 - math.log(n)) / 2
    return Solution(
        factors=space.factors,
        held=space.held,
        x=out.x[i],
        coef=out.coef[i],
        beta=beta,
        sigma2=sigma2,
        loglike=-n * (objective + constant + LOG_2PI / 2),
        condition=condition,
        converged=converged,
    )


def _within_circle(regression: StandardizedRegression, solution: Solution) -> Solution:
    """Go on from a search that could only reject the steps that crossed the circle."""
    if not math.isfinite(solution.loglike):
        return solution
    factors, held = solution.factors, solution.held
    is_free = np.isnan(held)
    regression = quickest_at(regression, factors, held, solution.coef[is_free])
    moving = [x.kind == MA and np.isnan(x.coef).any() for x in lag_factors(held, factors)]

    def objective(free: FloatArray) -> tuple[float, FloatArray]:
        return evaluate(regression, factors, held, free)[:2]

    def roots(free: FloatArray) -> np.ndarray:
        coef = held.copy()
        coef[is_free] = free
        own = compress(lag_factors(coef, factors), moving)
        return np.concatenate([poly.roots(factor.coef, MA) for factor in own])

    x, nobs = solution.coef[is_free], regression.nobs
    start = Optimum(objective(x)[0], x, solution.converged, np.eye(x.size))
    landscape = Landscape(objective, lambda _: start.inverse_hessian, roots, nobs, nobs)
    best = reach_circle(landscape, start)
    if best.x is x:
        return solution
    space = _by_coefficients(regression, factors, held)
    found = _solution(regression, space, _search([regression], space, best.x[None], 1), 0)
    return found._replace(converged=best.converged)


def _by_coefficients(
    regression: StandardizedRegression, factors: Array, held: FloatArray
) -> SearchSpace:
    """The space whose variables are the free coefficients themselves."""
    return SearchSpace(
        regression.delta, factors, held, True, np.zeros(np.isnan(held).sum(), np.int64)
    )


def _is_slow(regression: StandardizedRegression, factors: Array, held: FloatArray) -> bool:
    """Whether a search may take over a second, during which no Ctrl-C would be heard."""
    return regression.rows.size > _LONG or _work(regression, factors) * held.size**2 > _SLOW


def _work(regression: StandardizedRegression, factors: Array) -> int:
    """About how many multiplications one run of the filter takes."""
    m = regression.delta.size + sum(s * (stop - start) for _, s, start, stop in factors.tolist())
    rank = 0 if regression.gaps is None else min(regression.gaps.missing, m)
    rows, n = regression.rows.shape
    extra = 0 if regression.dummies is None else dummies.work(regression.dummies.times.size, n, m)
    return n * ((m + rows) * (rows + rank) + extra)


def _search_from_python(
    regressions: Sequence[StandardizedRegression],
    space: SearchSpace,
    starts: FloatArray,
    budget: int,
) -> Optima:
    """The same search of one regression, with a compiled call for each evaluation."""
    one_point = space._replace(spacings=0 * space.spacings)

    def objective(x: FloatArray) -> tuple[float, FloatArray]:
        out = _search(regressions, one_point, x[None], 1)
        return float(out.scores["objective"][0]), out.gradient

    nobs = regressions[0].nobs
    policy = Policy(EXPLORE / nobs, POLISH / nobs, budget, 0, nobs)
    best = drive(objective, starts, policy, spacings=space.spacings)
    out = _search(regressions, one_point, best.x[None], 1)
    out.scores["converged"] = best.converged
    return out


def evaluate(
    regression: StandardizedRegression, factors: Array, held: FloatArray, free: FloatArray
) -> Evaluation:
    """The objective at these values of the free coefficients."""
    out = _search([regression], _by_coefficients(regression, factors, held), free[None], 1)
    objective = float(out.scores["objective"][0])
    if objective < np.inf:
        return Evaluation(objective, out.gradient, out.slopes)
    return Evaluation(np.nan, np.full_like(out.gradient, np.nan), np.full_like(out.slopes, np.nan))


def _search(
    regressions: Sequence[StandardizedRegression],
    space: SearchSpace,
    starts: FloatArray,
    budget: int,
) -> Optima:
    first = regressions[0]
    plan = None
    if first.gaps is not None:
        plan = make_plan(first.error_model(space.held, space.factors), first.gaps)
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
        coef=np.zeros((count, space.held.size)),
        beta=np.zeros((count, regressors)),
        gradient=np.zeros(variables),
        slopes=np.zeros((variables, regressors)),
    )
    starts = np.ascontiguousarray(starts, float)
    arguments = data, shapes, space, starts, budget, plan, first.dummies, out
    work = _work(first, space.factors) * _DUAL_COST * (variables + 1)  # of one evaluation
    interruptibly(partial(entry_point(search, *arguments), *arguments), work)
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
