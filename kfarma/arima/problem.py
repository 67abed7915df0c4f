"""A regression with ARIMA errors, ready for the search: checked, differenced and scaled."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..core import checks
from ..core.types import FloatArray
from ..data.series import Data
from ..fitting import regressors
from ..fitting.base import held_values
from ..fitting.regressors import Regressors
from ..kernels.arma.dummies import Dummies
from ..kernels.arma.model import Arma
from ..kernels.arrays import range_and_norm
from ..kernels.compiler.jit import Array
from .box_cox import transformed_data
from .dummies import are_quicker
from .factors import WHITE_NOISE
from .filtering import whitened
from .likelihood import Gaps, find_gaps
from .order import Differencing, Order

SIGMA2 = "sigma2"  # its name in `fixed`, unless a regressor has that name
_ROUNDING = 8 * float(np.finfo(float).eps)
_NOTHING = np.zeros(0)


def _lack_of_noise(message: str) -> ValueError:
    """Users get a plain ValueError, so it is told from others by a mark, and not by its class."""
    error = ValueError(message)
    vars(error)["lacks_noise"] = True
    return error


def is_for_lack_of_noise(error: ValueError) -> bool:
    """Whether `standardize` refused because the deterministic part leaves nothing of y."""
    return getattr(error, "lacks_noise", False)


class StandardizedRegression(NamedTuple):
    """y = X β + error, in units in which neither the size nor the level of the data matters.

    `rows` holds the least-squares residual of y over `scale`, and then regressors that are
    orthonormal after differencing. If the first row has the coefficients b on the others, then
    β = least_squares + to_original b.
    """

    rows: FloatArray
    delta: FloatArray  # what the filter must still difference by: all with gaps, else nothing
    gaps: Gaps | None
    nobs: int
    scale: float
    least_squares: FloatArray
    to_original: FloatArray
    held_sigma2: float  # in the units of y; NaN if it is free
    prefers_dummies: bool = False  # whether a search is quicker with the gaps as regressors
    dummies: Dummies | None = None  # once they are, in place of `delta` and `gaps`

    def error_model(self, coef: FloatArray, factors: Array) -> Arma:
        """The model of the errors of `rows`."""
        return Arma(0.0, self.delta, coef, factors)


def standardize(
    y: FloatArray,
    X: FloatArray,
    names: tuple[str, ...],
    differencing: Differencing,
    unknowns: int,
    held_sigma2: float = math.nan,
    period: int = 0,
) -> StandardizedRegression:
    """Refuses data that cannot support the fit.

    X has a column for each name, and `unknowns` counts the free ARMA coefficients. Under a held
    variance, the data need leave no noise. `period` is that of the longest season.
    """
    delta = differencing.delta
    gaps = find_gaps(y, delta)
    needs_noise = math.isnan(held_sigma2)
    size = _check_series(y, gaps.nobs, max(unknowns + len(names) + needs_noise, 1), needs_noise)
    rows = np.vstack([y, X.T])[:, gaps.skipped :] if names else y[None, gaps.skipped :]
    if gaps.missing:
        rows = np.where(np.isnan(rows[0]), np.nan, rows)
    rounding = _ROUNDING * 2**differencing.total * math.sqrt(gaps.nobs)
    floors = rounding * np.fmax.reduce(abs(rows[1:]), axis=1) if names else _NOTHING
    if gaps.missing:  # the filter for white noise differences across the gaps
        differences = whitened(WHITE_NOISE._replace(delta=delta), rows)
    else:
        rows = differences = _difference(rows, differencing)
    beta = basis = _NOTHING
    residual = differences[0]
    floor = rounding * size
    if names:
        cause = "the differencing" if differencing.total else ""
        beta, basis = regressors.orthogonalize(differences, floors, names, cause)
        residual = residual - beta @ differences[1:]
        floor += abs(beta) @ floors
    _, _, norm = range_and_norm(np.ascontiguousarray(residual))
    if norm <= floor and needs_noise:
        raise _no_noise_left(names, differencing.total > 0)
    scale = norm / math.sqrt(gaps.nobs) if norm > floor else math.sqrt(held_sigma2)
    if names:
        rows = np.vstack([(rows[0] - beta @ rows[1:]) / scale, basis.T @ rows[1:]])
    return StandardizedRegression(
        rows=rows if names else rows / scale,
        delta=delta if gaps.missing else _NOTHING,
        gaps=gaps if gaps.missing else None,
        nobs=gaps.nobs,
        scale=scale,
        least_squares=beta,
        to_original=basis * scale,
        held_sigma2=held_sigma2,
        prefers_dummies=are_quicker(gaps.missing, y.size, len(names), period),
    )


def _check_series(y: FloatArray, nobs: int, parameters: int, needs_noise: bool) -> float:
    """Refuse a series that is too short, constant or extreme. Returns its largest magnitude."""
    if nobs < parameters:
        raise ValueError(
            f"y has too few observations for this order: {np.count_nonzero(~np.isnan(y))}, of "
            f"which differencing leaves {nobs}, for {parameters} parameter(s); lower the order "
            "or pass more data"
        )
    low, high, _ = range_and_norm(y)
    if high == low and needs_noise:
        raise _lack_of_noise(f"y is constant (always {high:g}), so there is nothing to fit")
    return check_size(max(high, -low))


def check_size(size: float) -> float:
    """The largest magnitude in y, which must be small enough to square."""
    if size and not 1e-140 < size < 1e140:
        raise ValueError(f"y has values of size {size:g}, whose squares leave float64; rescale it")
    return size


def _difference(rows: FloatArray, differencing: Differencing) -> FloatArray:
    for lag in differencing.lags:
        rows = rows[:, lag:] - rows[:, :-lag]
    return rows


def _no_noise_left(names: tuple[str, ...], differenced: bool) -> ValueError:
    causes = ["differencing"] if differenced else []
    if names:
        causes.append(f"the regression on {', '.join(names)}")
    return _lack_of_noise(
        f"y is constant after {' and '.join(causes) or 'rounding'}, so no noise is left to fit; "
        "it needs no ARIMA model"
    )


class Problem(NamedTuple):
    """A fit that is ready for its search."""

    data: Data
    order: Order
    design: Regressors
    held: dict[str, float]
    regression: StandardizedRegression
    power: float | None = None  # of Box and Cox; `data` is not transformed, and `regression` is


def held_coefficients(order: Order, held: Mapping[str, float]) -> FloatArray:
    """The ARMA coefficients, with NaN where they are free."""
    return np.array([held.get(name, np.nan) for name in order.names])


def read_held(fixed: object, names: tuple[str, ...]) -> dict[str, float]:
    """Check the argument `fixed`, which may hold these parameters and the variance."""
    if fixed is None:
        return {}
    held = held_values(fixed, names if SIGMA2 in names else (*names, SIGMA2))
    if SIGMA2 not in names and held.get(SIGMA2, 1.0) <= 0:
        raise ValueError(f"fixed['sigma2'] is a variance and must be positive, got {held[SIGMA2]}")
    return held


def make_problem(
    data: Data, order: Order, design: Regressors, fixed: object, power: float | None = None
) -> Problem:
    """Check the arguments against one another, transform y, and take the held regressors off it."""
    regressors.check_names(design, order.names)
    held = read_held(fixed, order.names + design.names)
    y, X, names = regressors.take_off_held(transformed_data(data, power).values, design, held)
    unknowns = len(order.names) - len(held.keys() & order.names)
    checks.integer(unknowns, "the number of free ARMA coefficients", 0, checks.MAX_COEFFICIENTS)
    sigma2 = np.nan if SIGMA2 in design.names else held.get(SIGMA2, np.nan)
    period = max(order.periods, default=0)
    regression = standardize(y, X, names, order.differencing, unknowns, sigma2, period)
    return Problem(data, order, design, held, regression, power)
