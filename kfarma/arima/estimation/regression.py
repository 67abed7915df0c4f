"""A regression with ARIMA errors, made ready for the search: differenced, scaled and orthogonal."""

import math
from typing import NamedTuple

import numpy as np

from ...core.types import FloatArray
from ...kernels.arma.model import Arma
from ...kernels.compiler.jit import Array
from ...kernels.scan import range_and_norm
from ..factors import WHITE_NOISE
from ..filtering import whitened
from ..gaps import Gaps, find_gaps
from .order import Differencing

_ROUNDING = 8 * float(np.finfo(float).eps)
_CONSTANT = "y is constant"
_NOTHING = np.zeros(0)


def is_for_lack_of_noise(error: ValueError) -> bool:
    """Whether `standardize` refused because the deterministic part leaves nothing of y."""
    return str(error).startswith(_CONSTANT)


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
) -> StandardizedRegression:
    """Refuses data that cannot support the fit.

    X has a column for each name, and `unknowns` counts the free ARMA coefficients. Under a held
    variance, the data need leave no noise.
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
        beta, basis = orthogonalize(differences, floors, names, cause)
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
        raise ValueError(f"{_CONSTANT} (always {high:g}), so there is nothing to fit")
    return check_size(max(high, -low))


def check_size(size: float) -> float:
    """The largest magnitude in y, which must leave room for its square."""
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
    return ValueError(
        f"{_CONSTANT} after {' and '.join(causes) or 'rounding'}, so no noise is left to fit; "
        "it needs no ARIMA model"
    )


def orthogonalize(
    rows: FloatArray, floors: FloatArray, names: tuple[str, ...], cause: str
) -> tuple[FloatArray, FloatArray]:
    """Least squares, and the matrix that makes the regressors orthonormal: Gram-Schmidt, twice.

    `floors` holds the norm that rounding alone could give each regressor. `cause` names what
    the rows have been through, if anything.
    """
    orthonormal = rows[1:].copy()
    basis = np.eye(len(names))
    for j, name in enumerate(names):
        size = norm = math.sqrt(orthonormal[j] @ orthonormal[j])
        if not floors[j] < size < math.inf:
            fault = f"is wiped out by {cause}," if cause and floors[j] else "is zero, or too large,"
            raise ValueError(
                f"the regressor {name!r} {fault} so its coefficient cannot be estimated; "
                "drop it, or change the model"
            )
        for _ in range(2 if j else 0):
            shares = orthonormal[:j] @ orthonormal[j]
            orthonormal[j] -= shares @ orthonormal[:j]
            basis[:, j] -= basis[:, :j] @ shares
            norm = math.sqrt(orthonormal[j] @ orthonormal[j])
        if j and norm <= 1e-11 * size + 10 * abs(basis[:, j]) @ floors:
            weights = abs(basis[:j, j]) * np.linalg.norm(rows[1 : 1 + j], axis=1)
            others = ", ".join(repr(names[i]) for i in np.flatnonzero(weights > 1e-6 * size))
            when = f" after {cause.removeprefix('the ')}" if cause else ""
            raise ValueError(
                f"the regressor {name!r} is collinear with {others}{when}; drop one of them"
            )
        orthonormal[j] /= norm
        basis[:, j] /= norm
    shares = orthonormal @ rows[0]
    shares += orthonormal @ (rows[0] - shares @ orthonormal)
    return basis @ shares, basis
