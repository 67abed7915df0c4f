"""Exact maximum likelihood for a seasonal ARIMA model with regressors."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core import polynomials as poly
from ..core.result import Named
from ..data import reading
from ..data.reading import Data
from ..inference import regressors
from ..inference.estimate import held_values, warn_unless
from ..inference.regressors import Regressors
from ..kernels.arma.conditioning import FLOAT64_LIMIT
from ..kernels.compiler.jit import Array
from . import engine, starts
from .model import ARIMA, check_orders
from .problem import Problem, Solution, prepare
from .results import Fit


class Order(NamedTuple):
    """A checked order, and what follows from it. The arrays are shared, so never write to them."""

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    differencing: tuple[int, int, int]
    names: tuple[str, ...]
    orders: Array  # as the kernels take it
    all_free: Array


def coefficient_names(sizes: Any) -> tuple[str, ...]:
    kinds = zip(("ar", "ma", "sar", "sma"), sizes, strict=True)
    return tuple(f"{kind}{i + 1}" for kind, size in kinds for i in range(size))


def read_order(order: Any, seasonal_order: Any) -> Order:
    """Check the arguments `order` and `seasonal_order`."""
    seasonal = (0, 0, 0, 0) if seasonal_order is None else seasonal_order
    return make_order(
        *checks.integers(order, "order", "p, d, q"),
        *checks.integers(seasonal, "seasonal_order", "P, D, Q, period"),
    )


@lru_cache(maxsize=1024)
def make_order(p: int, d: int, q: int, big_p: int, big_d: int, big_q: int, s: int) -> Order:
    check_orders((p, d, q), (big_p, big_d, big_q, s))
    names = coefficient_names((p, q, big_p, big_q))
    orders = np.array([p, q, big_p, big_q, max(s, 1)])
    return Order(
        (p, d, q),
        (big_p, big_d, big_q, s),
        (d, big_d, s),
        names,
        orders,
        np.full(len(names), np.nan),
    )


def fit(
    y: Any,
    order: tuple[int, int, int] = (0, 0, 0),
    seasonal_order: tuple[int, int, int, int] | None = None,
    exog: Any = None,
    trend: str | None = None,
    fixed: dict[str, float] | None = None,
) -> Fit:
    """Fit y = mean + drift t + exog β + an ARIMA(p, d, q)(P, D, Q)[period] error.

    y may have gaps anywhere. `trend` is "n" for neither, "c" for the mean, or "t" for a drift per
    observation (and the mean, if nothing is differenced); None is "c" without differencing and "n"
    with it. `fixed` holds parameters by name, as in {"ar2": 0.0}. The result is stationary and
    invertible, though an MA root may lie on the unit circle.
    """
    found = quiet_fit(reading.series(y), read_order(order, seasonal_order), exog, trend, fixed)
    warn_unless(found.converged)
    return found


class Job(NamedTuple):
    """A fit that is ready for its search."""

    data: Data
    order: Order
    design: Regressors
    held: dict[str, float]
    problem: Problem

    @property
    def search(self) -> tuple[Array, Array, Array]:
        """The arguments of `Problem.solve`."""
        orders, gaps = self.order.orders, self.problem.gaps is not None
        if not self.held:
            p, q, big_p, big_q, _ = orders.tolist()
            return orders, self.order.all_free, starts.spread(p, q, big_p, big_q, gaps)
        coef = np.array([self.held.get(name, np.nan) for name in self.order.names])
        return orders, coef, starts.with_held(orders, coef, gaps)


def quiet_fit(data: Data, order: Order, exog: Any, trend: str | None, fixed: Any) -> Fit:
    """`fit` on checked data, without the warning."""
    job = set_up(data, order, exog, trend, fixed)
    return finish(job, job.problem.solve(*job.search))


def set_up(data: Data, order: Order, exog: Any, trend: str | None, fixed: Any) -> Job:
    design = regressors.build(data, exog, trend, order.differencing[0] + order.differencing[1])
    check_names(order, design)
    held = held_values(fixed, order.names + design.names)
    y, X, names = data.values, design.matrix(), design.names
    if held:
        free = np.array([name not in held for name in names], bool)
        y = y - X[:, ~free] @ [held[name] for name in names if name in held]
        X, names = X[:, free], tuple(name for name in names if name not in held)
    unknowns = len(order.names) - len(held.keys() & order.names)
    checks.integer(unknowns, "the number of free ARMA coefficients", 0, checks.MAX_COEFFICIENTS)
    return Job(data, order, design, held, prepare(y, X, names, order.differencing, unknowns))


def check_names(order: Order, design: Regressors) -> None:
    for name in design.exog_names:
        if name in order.names or name in design.trend_names:
            raise ValueError(
                f"exog has a column {name!r}, the name of another parameter; rename it"
            )


def finish(job: Job, found: Solution, tried: tuple[tuple[Any, ...], ...] = ()) -> Fit:
    """The Fit of a solution."""
    data, order, design, held, problem = job
    if not math.isfinite(found.loglike):
        raise ValueError(
            "the likelihood cannot be computed at any start: the held coefficients or the gaps "
            "make the model too ill-conditioned; hold fewer, or difference less"
        )
    if found.condition > FLOAT64_LIMIT:
        found = _rescored(problem, found)
    beta = iter(found.beta.tolist())
    params = dict(zip(order.names, found.coef.tolist(), strict=True))
    params |= {name: held[name] if name in held else next(beta) for name in design.names}
    mean = params["mean"] if "mean" in design.trend_names else 0.0
    arma = engine.Arma(mean, -poly.differencing(*order.differencing)[1:], found.coef, order.orders)
    return Fit(
        Named(params),
        found.loglike,
        problem.nobs,
        found.converged,
        frozenset(held),
        len(params) - len(held) + 1,
        Data(data.values.copy(), data.index, data.names, None),
        ARIMA._estimated(arma, *order.differencing, found.sigma2),
        found.sigma2,
        order.order,
        order.seasonal_order,
        design.trend,
        design,
        problem,
        found,
        tried,
    )


def _rescored(problem: Problem, found: Solution) -> Solution:
    """Score an ill-conditioned optimum again, by the path that adds precision."""
    errors = problem.rows[0]
    if found.beta.size:
        errors = (
            errors - np.linalg.solve(problem.turn, found.beta - problem.base) @ problem.rows[1:]
        )
    squares, log_det, n = engine.sums(
        engine.Arma(0.0, problem.delta, found.coef, found.orders), errors, "auto"
    )
    sigma2 = problem.scale**2 * squares / n
    return found._replace(sigma2=sigma2, loglike=engine.loglike(n * sigma2, log_det, n, sigma2))
