"""Checks of scalar arguments, coefficient arrays and sizes."""

import math
import numbers
import re
from collections import deque
from collections.abc import Collection
from typing import Any

import numpy as np

from ..kernels.limits import MAX_CELLS, MAX_LAG
from ..kernels.limits import MAX_STATE as MAX_STATE
from .types import FloatArray

MAX_COEFFICIENTS = 200  # free ones in a univariate fit
MAX_REGRESSORS = 1_000
MAX_STEPS = 1_000_000
_BLOCK_CELLS = MAX_CELLS // 4

_NOT_REAL = {"c": "complex numbers", "M": "dates", "m": "durations"}  # by the kind of a dtype
_PLAIN = frozenset({float, int, bool, str, bytes, np.float64})  # types that hold no mask
_FLOATS = frozenset({float, np.float64})
_FLOAT64 = np.dtype(float)
_SHORT = 1_000  # values, which it does no harm to hold in a list
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")
_NESTED = (list, tuple, deque)


def integer(value: Any, name: str, low: int = 0, high: int = MAX_CELLS) -> int:
    """A whole number from `low` to `high`."""
    if type(value) is int and low <= value <= high:
        return value
    if type(value) is not int and not _is_number(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    value = int(value)
    if value < low:
        raise ValueError(f"{name} must be at least {low}, got {value}")
    if value > high:
        raise ValueError(f"{name} must be at most the limit of {high:,}, got {value:,}")
    return value


def real(value: Any, name: str) -> float:
    """A finite real number."""
    if not isinstance(value, float) and type(value) is not int:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if not _is_number(value, numbers.Real):
            raise TypeError(f"{name} must be a real number, got {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    return float(value)


def _is_number(value: object, kind: type) -> bool:
    """Slow, so callers test for the plain type first. A bool does not count."""
    return isinstance(value, kind) and not isinstance(value, bool)


def variance(value: Any, name: str) -> float:
    """A finite number that is not negative."""
    number = real(value, name)
    if number < 0:
        raise ValueError(f"{name} must not be negative, got {number}")
    return number


def probability(value: Any, name: str) -> float:
    """A number strictly between 0 and 1."""
    number = real(value, name)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.95, got {value}")
    return number


def harmonics(period: Any, count: Any) -> tuple[float, int]:
    """The arguments `period` and `harmonics` of a sum of sinusoids."""
    period = real(period, "period")
    if not 2 <= period <= 1e9:
        raise ValueError(f"period must be from 2 to 1e9, got {period}")
    count = integer(count, "harmonics", 1, MAX_REGRESSORS // 2)
    if 2 * count > period:
        raise ValueError(f"harmonics must be at most half the period {period:g}, got {count}")
    return period, count


def choice(value: Any, name: str, options: Collection[str]) -> str:
    """One of the named options."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}")
    return value


def integers(value: Any, name: str, fields: str) -> tuple[int, ...]:
    """A tuple of orders, with one entry for each of the comma-separated `fields`."""
    names = fields.split(", ")
    is_sequence = isinstance(value, tuple | list | range) or np.ndim(value) == 1
    if not is_sequence or length(value) != len(names):
        error = ValueError if is_sequence else TypeError
        raise error(f"{name} must be ({fields}), got {value!r}")
    if all(type(entry) is int and 0 <= entry <= MAX_LAG for entry in value):
        return tuple(value)
    return tuple(
        integer(entry, f"{field} in {name}", 0, MAX_LAG)
        for entry, field in zip(value, names, strict=True)
    )


def floats(data: Any, name: str) -> FloatArray:
    """Any array-like as float64, with NaN for whatever marks a missing value. May share memory."""
    if type(data) is np.ndarray and data.dtype == _FLOAT64 and data.size <= MAX_CELLS:
        return data
    if isinstance(data, float) or (type(data) is list and _FLOATS.issuperset(map(type, data))):
        return np.array(data)
    library = type(data).__module__.partition(".")[0]
    if library in ("pandas", "polars") and hasattr(data, "to_numpy"):
        data = data.to_numpy()
    if isinstance(data, range):
        storage(length(data), name, "pass fewer values")
        return data.start + data.step * np.arange(len(data), dtype=float)
    try:
        array = np.asarray(unmasked(data))
    except (RecursionError, ValueError):
        raise ValueError(f"{name} has rows of different lengths; make it rectangular") from None
    if 0 in array.strides:  # a broadcast takes no memory until it is copied
        storage(array.size, name, "pass fewer values, or drop an axis along which they only repeat")
    if array.dtype.kind == "O":
        try:
            return np.array([_as_float(x, name) for x in array.flat], float).reshape(array.shape)
        except TypeError:
            _reject_marks(array, name)
            raise
    if array.dtype.kind not in "fiub":
        _reject_marks(array, name)
        kind = _NOT_REAL.get(array.dtype.kind, "text")
        example = f" such as {array.flat[0]!s:.40}" if array.size else ""
        raise TypeError(f"{name} must hold real numbers, not {kind}{example}; convert it first")
    return array.astype(float, copy=False)


def plain_floats(data: Any) -> list[float] | None:
    """A short vector of floats as a new list, which is quicker to work on. Else it is None."""
    kind = type(data)
    if kind is np.ndarray:
        is_plain = data.dtype is _FLOAT64 and data.ndim == 1 and len(data) <= _SHORT
        return data.tolist() if is_plain else None
    if kind is not list and kind is not tuple:
        return None
    if not data:
        return []
    return [*map(float, data)] if _FLOATS.issuperset(map(type, data)) else None


def unmasked(data: Any) -> Any:
    """The data with NaN for each masked value, however deep. NumPy would drop those masks."""
    if type(data) in _PLAIN or type(data) is np.ndarray:
        return data
    if isinstance(data, _NESTED):
        return data if _PLAIN.issuperset(map(type, data)) else [unmasked(item) for item in data]
    if np.isscalar(data) or not hasattr(data, "__array__"):
        return data
    array = np.asanyarray(data)
    if not isinstance(array, np.ma.MaskedArray):
        return array
    values = array.data if array.dtype.kind in "fiub" else array.data.astype(object)
    return np.where(np.ma.getmaskarray(array), np.nan, values)[()]


def _reject_marks(array: np.ndarray, name: str) -> None:
    """Where a mark such as "..." has left a column of numbers as text, name the mark."""
    texts = [str(x) for x in array.flat if isinstance(x, str)]
    words = [text for text in texts if not _NUMBER.fullmatch(text)]
    if 0 < len(words) < len(texts):
        raise TypeError(
            f"{name} must hold real numbers, not text such as {words[0]!r:.60}; convert it first, "
            "as with pandas.to_numeric(..., errors='coerce') if that marks a missing value"
        ) from None


def _as_float(x: Any, name: str) -> float:
    """One element of an array of objects."""
    if x is None or type(x).__name__ == "NAType" or x is np.ma.masked:
        return math.nan
    if isinstance(x, numbers.Real | np.bool_) or type(x).__name__ == "Decimal":
        try:
            return float(x)
        except OverflowError:
            return math.inf
    raise TypeError(
        f"{name} must hold real numbers, not {x!r:.60}; convert it, or make it the index"
    )


def finite(data: Any, name: str, ndim: int) -> FloatArray:
    """A private copy of finite numbers, with leading axes added up to `ndim`."""
    array = np.array(floats(data, name), ndmin=ndim, order="C")
    if array.ndim != ndim:
        raise ValueError(f"{name} must have {ndim} dimension(s), got shape {array.shape}")
    if np.count_nonzero(np.isfinite(array)) < array.size:  # twice as quick as all()
        raise ValueError(f"{name} must be finite, got {array[~np.isfinite(array)][0]}")
    return array


def matrix(data: Any, name: str, shape: tuple[int, ...]) -> FloatArray:
    """A finite array of the given shape. A vector may stand for a single row or column."""
    array = floats(data, name)
    if array.ndim < 2 and array.size == math.prod(shape) == max(shape):
        array = array.reshape(shape)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape} to match the model, got {array.shape}")
    return finite(array, name, len(shape))


def covariance(data: Any, name: str, size: int) -> FloatArray:
    """A symmetric positive semi-definite matrix, judged on the scale of its own diagonal."""
    return positive_semidefinite(matrix(data, name, (size, size)), name)


def positive_semidefinite(array: FloatArray, name: str) -> FloatArray:
    """`covariance`, of a finite square array that is already private."""
    variances = array.diagonal()
    if np.count_nonzero(array) == np.count_nonzero(variances) and min(variances.tolist()) >= 0:
        return array  # it is diagonal
    if is_positive_definite(array):
        return array
    if variances.min() < -1e-12 * abs(variances).max():
        raise ValueError(
            f"{name} must be positive semi-definite, but has the variance {variances.min():g}"
        )
    scale = np.sqrt(np.where(variances > 0, variances, variances.max() or 1.0))
    correlation = array / scale / scale[:, None]
    if abs(correlation - correlation.T).max() > 1e-8:
        raise ValueError(f"{name} must be symmetric; use ({name} + {name}.T) / 2 if that is meant")
    array = (array + array.T) / 2
    if np.linalg.eigvalsh(correlation)[0] < -1e-8:
        lowest = np.linalg.eigvalsh(array)[0]
        rounding = 1e-14 * variances.max()  # the correlations of a variance under this mean nothing
        if lowest < -rounding or (variances > rounding).all():
            raise ValueError(
                f"{name} must be positive semi-definite, but has the eigenvalue {lowest:g}"
            )
    return array


def is_positive_definite(array: FloatArray) -> bool:
    """Whether a matrix, or each of a stack, is exactly symmetric and has a Cholesky factor."""
    if np.count_nonzero(array != array.swapaxes(-1, -2)):
        return False
    try:
        return math.isfinite(np.linalg.cholesky(array)[..., -1, -1].sum())
    except np.linalg.LinAlgError:
        return False


def generator(rng: Any) -> np.random.Generator:
    """A NumPy generator from one, from a seed, or from None."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise TypeError(
            f"rng must be a seed (0 or more) or a NumPy Generator, got {rng!r}"
        ) from None


def is_scalar(value: Any) -> bool:
    """Whether it is one value and not several. A range is not made an array to find out."""
    return not isinstance(value, range) and np.ndim(value) == 0


def length(values: Any) -> int:
    """`len`, which itself overflows on a vast range."""
    if isinstance(values, range) and values:
        return (values[-1] - values[0]) // values.step + 1
    return len(values)


def storage(cells: int, what: str, remedy: str) -> None:
    """Refuse, before allocating it, a result past the limit."""
    if cells > MAX_CELLS:
        raise ValueError(
            f"{what} would take {cells:,} numbers, past the limit of {MAX_CELLS:,}; {remedy}"
        )


def blocks(count: int, cells_each: int) -> list[slice]:
    """Split some items into runs whose work arrays stay well within the limit."""
    size = max(_BLOCK_CELLS // max(cells_each, 1), 1)
    return [slice(start, start + size) for start in range(0, count, size)]


def no_overflow(values: Any, what: str, remedy: str) -> None:
    """Refuse a result that has left the range of float64."""
    if not (math.isfinite(values) if type(values) is float else np.isfinite(values).all()):
        raise ValueError(f"{what} overflowed the range of float64; {remedy}")
