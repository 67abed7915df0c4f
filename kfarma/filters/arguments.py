"""The arguments of a filter, read alike by Python and by compiled callers.

Compiled code decides only that a call is plainly sound. Any other call goes to Python, where the
checks of `ARIMA` name its fault, or find that it has none.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from ..arima.model import ARIMA, arma_of
from ..core import checks
from ..core.types import FloatArray
from ..data.series import read_series
from ..kernels.arma.model import AR, FACTOR, MA, Arma
from ..kernels.arma.polynomial import step_down
from ..kernels.arrays import copy
from ..kernels.compiler.callback import in_python
from ..kernels.compiler.jit import Array, allocator, inner, step
from ..kernels.limits import MAX_LAG

_FLOAT64 = np.dtype(float)
_NO_VALUES = np.zeros(0)
_NO_ROWS = np.zeros((0, 0))
_VECTOR = types.float64[::1]
_REAL = types.Float, types.Integer, types.Boolean
_LARGEST_GAIN = 1e10  # the variance of an AR factor, up to which float64 can tell that it is stable

STATIONARY, EXPLOSIVE, IN_DOUBT = range(3)


class Parameters(NamedTuple):
    """A model, as the caller gave it."""

    ar: FloatArray
    ma: FloatArray
    sigma2: float
    seasonal_ar: FloatArray
    seasonal_ma: FloatArray
    period: int


def series(y: Any) -> FloatArray:
    """y as a writable float64 vector in C order, which is all that the kernels are compiled for."""
    if type(y) is np.ndarray and y.dtype is _FLOAT64 and y.ndim == 1:
        return y if y.flags.carray else y.copy()
    return _read_series(y)


def vector(x: Any, name: str) -> FloatArray:
    """Coefficients in the same way. One number may stand alone, and None stands for none."""
    if type(x) is np.ndarray and x.dtype is _FLOAT64 and x.ndim == 1:
        return x if x.flags.carray else x.copy()
    if x is None or (type(x) is tuple and not x):
        return _NO_VALUES
    return _read_vector(x, name)


def matrix(x: Any, name: str) -> FloatArray:
    """A matrix in the same way."""
    return _NO_ROWS if x is None else _read_matrix(x, name)


def real(x: Any, name: str) -> float:
    """A number as a float."""
    return x if type(x) is float else _read_real(x, name)


def whole(x: Any, name: str) -> int:
    """A lag as an int."""
    return x if type(x) is int and 0 <= x <= MAX_LAG else _read_whole(x, name)


@in_python(_NO_VALUES)
def _read_series(y: Any) -> FloatArray:
    shape = checks.floats(y, "y").shape
    if len(shape) != 1:
        raise ValueError(f"y must have 1 dimension, got shape {shape}")
    return read_series(y).values


@in_python(_NO_VALUES)
def _read_vector(x: Any, name: str) -> FloatArray:
    return checks.finite(x, name, 1)


@in_python(_NO_ROWS)
def _read_matrix(x: Any, name: str) -> FloatArray:
    return checks.finite(x, name, 2)


@in_python(0.0)
def _read_real(x: Any, name: str) -> float:
    if np.ndim(x):
        raise ValueError(f"{name} must be one number, got shape {np.shape(x)}")
    return float(x) if isinstance(x, float) else checks.real(x, name)


@in_python(0)
def _read_whole(x: Any, name: str) -> int:
    return checks.integer(x, name, 0, MAX_LAG)


@step
def _copied(x: Any) -> Array:
    out = np.empty(len(x))
    for i in range(out.size):
        out[i] = x[i]
    return out


@step
def _copied_rows(x: Array) -> Array:
    out = np.empty(x.shape)
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            out[i, j] = x[i, j]
    return out


def _holds_reals(kind: Any, ndim: int = 1) -> bool:
    """Whether a Numba type is an array, a list or a tuple of real numbers, with so many axes."""
    is_sequence = isinstance(kind, types.Array | types.List | types.UniTuple)
    return is_sequence and getattr(kind, "ndim", 1) == ndim and isinstance(kind.dtype, _REAL)


@overload(series, strict=False)
def _series(y: Any) -> Callable[..., Any]:
    if y == _VECTOR:
        return lambda y: y
    return (lambda y: _copied(y)) if _holds_reals(y) else (lambda y: _read_series(y))


@overload(vector, strict=False)
def _vector(x: Any, name: Any) -> Callable[..., Any]:
    if x == _VECTOR:
        return lambda x, name: x
    if _holds_reals(x):
        return lambda x, name: _copied(x)
    if isinstance(x, _REAL):
        return lambda x, name: _copied((x,))
    if x in (types.none, types.Tuple(())):
        return lambda x, name: _copied(_NO_VALUES)
    return lambda x, name: _read_vector(x, name)


@overload(matrix, strict=False)
def _matrix(x: Any, name: Any) -> Callable[..., Any]:
    if _holds_reals(x, ndim=2):
        return lambda x, name: _copied_rows(x)
    if x == types.none:
        return lambda x, name: _copied_rows(_NO_ROWS)
    return lambda x, name: _read_matrix(x, name)


@overload(real, strict=False)
def _real(x: Any, name: Any) -> Callable[..., Any]:
    if isinstance(x, types.Float | types.Integer):
        return lambda x, name: np.float64(x)
    return lambda x, name: _read_real(x, name)


@overload(whole, strict=False)
def _whole(x: Any, name: Any) -> Callable[..., Any]:
    if isinstance(x, types.Integer):
        return lambda x, name: np.int64(x)
    return lambda x, name: _read_whole(x, name)


@step
def parameters(ar: Any, ma: Any, sigma2: Any) -> Parameters:
    """A model without a season."""
    none = vector(None, "")
    return Parameters(vector(ar, "ar"), vector(ma, "ma"), real(sigma2, "sigma2"), none, none, 0)


@inner
def are_finite(x: Array) -> bool:
    count = 0
    for i in range(x.size):
        count += np.isfinite(x[i])
    return count == x.size


@inner
def degrees(model: Parameters) -> tuple[int, int]:
    """p and q, with the seasonal factors multiplied in."""
    ar, ma, _, seasonal_ar, seasonal_ma, period = model
    return ar.size + period * seasonal_ar.size, ma.size + period * seasonal_ma.size


@inner
def is_well_formed(model: Parameters) -> bool:
    """Whether all is finite and within the limits, whatever the roots and the sign of sigma2."""
    ar, ma, sigma2, seasonal_ar, seasonal_ma, period = model
    p, q = degrees(model)
    least_period = 2 if seasonal_ar.size + seasonal_ma.size else 0
    fits = least_period <= period <= MAX_LAG and max(p, q) <= MAX_LAG and sigma2 < np.inf
    is_finite = are_finite(ar) and are_finite(ma)
    return fits and is_finite and are_finite(seasonal_ar) and are_finite(seasonal_ma)


@step
def stability(coef: Array, kind: int) -> int:
    """Where the roots of an AR or MA factor lie, as far as float64 can tell (Akaike 1978, 4.5)."""
    if coef.size == 0:
        return STATIONARY
    phi = np.empty(coef.size)
    for i in range(coef.size):
        phi[i] = -kind * coef[i]
    margin = gain = 1.0
    for order in range(phi.size, 0, -1):
        k = abs(phi[order - 1])
        if not k < 1.0:  # rounding has grown by at most about 1 / margin
            return EXPLOSIVE if (k - 1.0) * margin > 1e-9 else IN_DOUBT
        margin *= 1.0 - k
        gain /= 1.0 - k * k
        step_down(phi, order)
    return STATIONARY if gain < _LARGEST_GAIN else IN_DOUBT


@allocator
def as_arma(model: Parameters) -> Arma:
    """The model for the kernels, with the coefficients in the order of the arguments."""
    ar, ma, _, seasonal_ar, seasonal_ma, period = model
    coef = np.empty(ar.size + ma.size + seasonal_ar.size + seasonal_ma.size)
    factors = np.empty(4, FACTOR)
    count = start = 0
    given = (ar, AR, 1), (ma, MA, 1), (seasonal_ar, AR, period), (seasonal_ma, MA, period)
    for own, kind, spacing in given:
        if own.size:
            factor = factors[count]
            factor.kind = kind
            factor.spacing = spacing
            factor.start = start
            factor.stop = start + own.size
            copy(own, coef[factor.start : factor.stop])
            start += own.size
            count += 1
    return Arma(0.0, coef[0:0], coef, factors[0:count])


def checked(model: Parameters) -> ARIMA:
    """The model with every check made. Its AR part may be anything."""
    if model.sigma2 <= 0:
        raise ValueError(f"sigma2 must be positive, got {model.sigma2}")
    return ARIMA(**model._asdict())


def is_stationary(model: ARIMA) -> bool:
    return arma_of(model).delta.size == 0


def require_stationary(model: ARIMA, remedy: str) -> None:
    if not is_stationary(model):
        raise ValueError(
            f"ar is not stationary: it has a root on or beyond the unit circle; {remedy}"
        )
