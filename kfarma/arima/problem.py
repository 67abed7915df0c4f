"""A regression with ARIMA errors, made ready for the search: differenced, scaled and orthogonal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core import polynomials as poly
from ..kernels.compiler.jit import Array
from ..kernels.scan import range_and_norm
from ..kernels.search import bfgs
from ..kernels.search.arma_search import COEFFICIENTS, REGRESSION, RESULT, SLOPES, VARIABLES, search
from ..statespace.passes import LOG_2PI
from . import engine

_ROUNDING = 8 * float(np.finfo(float).eps)
_BUDGET = 50  # evaluations a start, for each variable and four more
_NOTHING = np.zeros(0)
_WHITE_NOISE = np.array([0, 0, 0, 0, 1])


class Solution(NamedTuple):
    """One optimum, in the units of the data."""

    orders: Array
    held: Array  # NaN where a coefficient is free
    x: Array  # the optimiser's variables
    coef: Array
    beta: Array
    sigma2: float
    loglike: float
    condition: float
    converged: bool


class Problem(NamedTuple):
    """y = X (base + turn b) + scale e, where `rows` holds e + (new regressors) b, then those.

    The new regressors are orthonormal after differencing and e has unit size, so that neither the
    units nor the level of the data reach the search.
    """

    rows: Array
    delta: Array  # what the filter must still difference by: everything with gaps, else nothing
    gaps: engine.Gaps | None
    nobs: int
    scale: float
    base: Array
    turn: Array

    def solve(self, orders: Array, held: Array, starts: Array) -> Solution:
        """The best optimum from these starts. Its log-likelihood is -inf if all are infeasible."""
        return solve_together([self], orders, held, starts)[0]

    def evaluate(self, orders: Array, held: Array, free: Array) -> Array:
        """The rows of `kernels.arma_search` at these free coefficients; NaN outside the domain."""
        (out,) = _search([self], orders, held, free[None], 0)
        return out if out[RESULT, 0] < np.inf else np.full_like(out, np.nan)

    def whitened(self, orders: Array, coef: Array) -> Array:
        """The standardised innovations of `rows`, at the times that have one."""
        return whitened(engine.Arma(0.0, self.delta, coef, orders), self.rows)


def _search(
    problems: Sequence[Problem], orders: Array, held: Array, starts: Array, budget: int
) -> Array:
    first, plan = problems[0], None
    if first.gaps is not None:
        plan = engine.make_plan(engine.Arma(0.0, first.delta, held, orders), first.gaps)
    data = np.concatenate([problem.rows for problem in problems], axis=None)
    shapes = np.array([(*problem.rows.shape, problem.nobs) for problem in problems])
    results = np.zeros(
        (len(problems), SLOPES + starts.shape[1], max(held.size, first.base.size, 4))
    )
    search(data, shapes, (first.delta, orders, held), starts, budget, plan, results)
    return results


def solve_together(
    problems: Sequence[Problem], orders: Array, held: Array, starts: Array
) -> list[Solution]:
    """`Problem.solve` in one call, for problems without gaps that have the same regressors."""
    k, found = starts.shape[1], []
    results = _search(problems, orders, held, starts, _BUDGET * (4 + k))
    for problem, out in zip(problems, results, strict=True):
        (f, squares, condition, status), n = out[RESULT, :4].tolist(), problem.nobs
        beta, scale = problem.base, problem.scale
        if beta.size:
            beta = beta + problem.turn @ out[REGRESSION, : beta.size]
        loglike = -n * (f + math.log(scale) + (LOG_2PI + 1 - math.log(n)) / 2)
        x, coef = out[VARIABLES, :k].copy(), out[COEFFICIENTS, : held.size].copy()
        sigma2, converged = scale * scale * squares / n, status == bfgs.CONVERGED
        found.append(Solution(orders, held, x, coef, beta, sigma2, loglike, condition, converged))
    return found


def whitened(model: engine.Arma, rows: Array) -> Array:
    run = engine.trace(model, rows)
    used = ~np.isnan(run.innovations[0])
    return run.innovations[:, used] / np.sqrt(run.variance[used])


def prepare(
    y: Array, X: Array, names: tuple[str, ...], differencing: tuple[int, int, int], unknowns: int
) -> Problem:
    """Refuse data that cannot support the fit. X has a column for each name.

    `differencing` is (d, D, period), and `unknowns` counts the free ARMA coefficients.
    """
    d, big_d, s = differencing
    delta = -poly.differencing(d, big_d, s)[1:]
    gaps, needed = engine.find_gaps(y, delta), unknowns + len(names) + 1
    if gaps.nobs < needed:
        raise ValueError(
            f"y has too few observations for this order: {np.count_nonzero(~np.isnan(y))}, of "
            f"which differencing leaves {gaps.nobs}, for {needed} parameter(s); lower the order "
            "or pass more data"
        )
    rows = np.vstack([y, X.T])[:, gaps.skipped :] if names else y[None, gaps.skipped :]
    if gaps.missing:
        rows = np.where(np.isnan(rows[0]), np.nan, rows)
    low, high, _ = range_and_norm(y)
    if high == low:
        raise ValueError(f"y is constant (always {high:g}), so there is nothing to fit")
    size, rounding = max(high, -low), _ROUNDING * 2 ** (d + big_d) * math.sqrt(gaps.nobs)
    if not 1e-140 < size < 1e140:
        raise ValueError(f"y has values of size {size:g}, whose squares leave float64; rescale it")
    floors = rounding * np.fmax.reduce(abs(rows[1:]), axis=1) if names else _NOTHING
    if gaps.missing:
        white = whitened(engine.Arma(0.0, delta, _NOTHING, _WHITE_NOISE), rows)
    else:
        for lag in [1] * d + [s] * big_d:
            rows = rows[:, lag:] - rows[:, :-lag]
        white, delta = rows, _NOTHING
    base, turn, residual = _NOTHING, _NOTHING, white[0]
    if names:
        base, turn = _orthogonalise(white, floors, names, d + big_d > 0)
        residual = white[0] - base @ white[1:]
    norm = range_and_norm(np.ascontiguousarray(residual))[2]
    if norm <= rounding * size + (abs(base) @ floors if names else 0.0):
        cause = " and ".join(
            ["differencing"] * (d + big_d > 0)
            + [f"the regression on {', '.join(names)}"] * bool(names)
        )
        raise ValueError(
            f"y is constant after {cause or 'rounding'}, so no noise is left to fit; "
            "it needs no ARIMA model"
        )
    scale = norm / math.sqrt(gaps.nobs)
    rows = (
        np.vstack([(rows[0] - base @ rows[1:]) / scale, turn.T @ rows[1:]])
        if names
        else rows / scale
    )
    return Problem(
        rows, delta, gaps if gaps.missing else None, gaps.nobs, scale, base, turn * scale
    )


def _orthogonalise(
    white: Array, floors: Array, names: tuple[str, ...], differenced: bool
) -> tuple[Array, Array]:
    """Least squares, and the matrix that makes the regressors orthonormal: Gram-Schmidt, twice."""
    k = len(names)
    basis, turn = white[1:].copy(), np.eye(k)
    for j, name in enumerate(names):
        size = norm = math.sqrt(basis[j] @ basis[j])
        if not floors[j] < size < math.inf:
            problem = (
                "is wiped out by the differencing"
                if differenced and floors[j]
                else "is zero, or too large,"
            )
            raise ValueError(
                f"the regressor {name!r} {problem} so its coefficient cannot be estimated; "
                "drop it, or difference less"
            )
        for _ in range(2 if j else 0):
            shares = basis[:j] @ basis[j]
            basis[j] -= shares @ basis[:j]
            turn[:, j] -= turn[:, :j] @ shares
            norm = math.sqrt(basis[j] @ basis[j])
        if j and norm <= 1e-11 * size + 10 * abs(turn[:, j]) @ floors:
            weights = abs(turn[:j, j]) * np.linalg.norm(white[1 : 1 + j], axis=1)
            others = ", ".join(repr(names[i]) for i in np.flatnonzero(weights > 1e-6 * size))
            raise ValueError(
                f"the regressor {name!r} is collinear with {others}"
                f"{' after differencing' * differenced}; drop one of them"
            )
        basis[j] /= norm
        turn[:, j] /= norm
    shares = basis @ white[0]
    shares += basis @ (white[0] - shares @ basis)
    return turn @ shares, turn
