"""`Check`, and the rule by which one is met."""

from typing import Any, NamedTuple, Self

import numpy as np

from kfarma.core.types import FloatArray

from .records import DIGITS, Record, differences, place, stored
from .values import Row, beside, flattened, is_one_for_all, named

_CLEAR_MISS = 10  # tolerances by which a printed formula must miss


class _Fields(NamedTuple):
    expected: object
    computed: object
    tolerance: Any = 1e-9
    printed: object = None


class Check(_Fields):
    """What a claim returns: two sets of numbers that must agree.

    It is true only if it is met. It is also a named tuple of its first four arguments.

    Parameters
    ----------
    expected : number, array, Series, DataFrame, or nested lists and mappings of them
        From a closed form or an independent method. One bare number stands for every value.
    computed : the same
        From the code under test. Values are paired by label if both sides have labels, and
        otherwise by position.
    tolerance : float, or one for each value
        The absolute difference allowed.
    printed : like `expected`, optional
        What a paper's faulty formula gives. The claim is then "corrected" if `expected` is met and
        `printed` misses by over ten times the tolerance.
    rtol : float, or one for each value
        A further difference allowed, as a share of the expected value. For a purely relative
        test, give ``tolerance=0`` too.
    drift : float, or one for each value, optional
        The absolute change from the stored value that a strict check allows. By default it allows
        only for rounding: about 1e-9 of the value.

    Examples
    --------
    >>> import kfarma as kf
    >>> Check(expected=4 / 3, computed=kf.ARIMA([0.5]).autocovariance(0)).verify()
    >>> Check({"ar": 0.5, "ma": 0.3}, {"ma": 0.4, "ar": 0.5}, 0, rtol=0.1).verify()
    Traceback (most recent call last):
    AssertionError: value 2 of 2 (ma): expected 0.3, computed 0.4 (off by 0.1, tolerance 0.03)
    """

    rtol: Any = 0.0
    drift: Any = None

    def __new__(
        cls,
        expected: object,
        computed: object,
        tolerance: object = 1e-9,
        printed: object = None,
        *,
        rtol: object = 0.0,
        drift: object = None,
    ) -> Self:
        check = super().__new__(cls, expected, computed, tolerance, printed)
        check.rtol, check.drift = rtol, drift
        return check

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override]
        return type(self)(**self._asdict() | vars(self) | changes)

    __replace__ = _replace

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, rtol={self.rtol!r}, drift={self.drift!r})"

    def __bool__(self) -> bool:
        return bool(judged(self)["verdict"] != "failed")

    def verify(self) -> None:
        """Raise AssertionError, with the place and size of the worst miss, unless this is met."""
        __tracebackhide__ = True  # pytest then points at the caller
        try:
            found = judged(self)
        except ValueError as error:
            raise AssertionError(str(error)) from None
        if found["verdict"] == "failed":
            raise AssertionError(found["miss"])


class _Paired(NamedTuple):
    """The fields of a check, with an entry for each real number."""

    expected: FloatArray
    computed: FloatArray
    allowed: FloatArray
    printed: FloatArray | None
    drift: FloatArray | None
    labels: list[str]


def judged(check: Check) -> Record:
    """The numbers and the verdict, as fields of a record."""
    pairs = _paired(check)
    errors = differences(pairs.expected, pairs.computed)
    found: Record = {
        "expected": stored(pairs.expected),
        "computed": stored(pairs.computed),
        "tolerance": stored([pairs.allowed.max()]),
        "error": stored([errors.max()], digits=2),
        "verdict": "reproduced" if pairs.printed is None else "corrected",
    }
    if np.ptp(pairs.allowed):
        found["tolerances"] = stored(pairs.allowed)
    if pairs.drift is not None:
        found["drift"] = stored(pairs.drift if np.ptp(pairs.drift) else pairs.drift[:1])
    if any(pairs.labels):
        found["labels"] = pairs.labels
    if pairs.printed is not None:
        found["text_value"] = stored(pairs.printed)
        found["text_error"] = stored([differences(pairs.printed, pairs.computed).max()], digits=2)
    if miss := _worst_miss(pairs, errors) or _unrefuted(pairs):
        found |= {"verdict": "failed", "miss": miss}
    return found


def _worst_miss(pairs: _Paired, errors: FloatArray) -> str | None:
    """The value that is furthest past its tolerance, in words."""
    if (errors <= pairs.allowed).all():
        return None
    worst = int((errors - pairs.allowed).argmax())
    return (
        f"{place(worst, errors.size, pairs.labels)}expected {pairs.expected[worst]:.{DIGITS}g}, "
        f"computed {pairs.computed[worst]:.{DIGITS}g} "
        f"(off by {errors[worst]:.3g}, tolerance {pairs.allowed[worst]:g})"
    )


def _unrefuted(pairs: _Paired) -> str | None:
    """Why the printed value is not shown to be wrong, if it is not."""
    if pairs.printed is None:
        return None
    if np.isnan(pairs.printed).any():
        return "the printed value is NaN, which shows nothing"
    misses = differences(pairs.printed, pairs.computed)
    if (misses > _CLEAR_MISS * pairs.allowed).any():
        return None
    return (
        f"the printed value must miss by over ten tolerances, but its error is {misses.max():.2g}"
    )


def _paired(check: Check) -> _Paired:
    _require_same_shape(check.expected, check.computed)
    reference = _reference(check.expected, check.computed)
    fields = {"expected": check.expected, "computed": check.computed, "printed": check.printed}
    if check.printed is None:
        del fields["printed"]
    rows = {name: beside(reference, field, name) for name, field in fields.items()}
    sizes = np.where(np.isfinite(rows["expected"]), np.abs(rows["expected"]), 0.0)
    allowed = _limits(reference, check.tolerance, "tolerance")
    allowed += _limits(reference, check.rtol, "rtol") * sizes
    drift = None if check.drift is None else _limits(reference, check.drift, "drift")
    # If any number is complex, each becomes its two parts.
    kind, parts = (complex, 2) if any(map(np.iscomplexobj, rows.values())) else (float, 1)
    real: dict[str, FloatArray] = {name: row.astype(kind).view(float) for name, row in rows.items()}
    return _Paired(
        real["expected"],
        real["computed"],
        allowed.repeat(parts),
        real.get("printed"),
        None if drift is None else drift.repeat(parts),
        [named(label) for label in reference.labels for _ in range(parts)],
    )


def _reference(expected: object, computed: object) -> Row:
    """The side that sets the order and the labels of the values."""
    wanted, found = flattened(expected), flattened(computed)
    sizes = wanted.values.size, found.values.size
    are_labelled = any(wanted.labels) and any(found.labels)
    if not any(sizes):
        raise ValueError("there is no value to compare")
    if 0 in sizes or (sizes[0] != sizes[1] and not is_one_for_all(expected) and not are_labelled):
        raise ValueError(f"expected {sizes[0]} value(s), but computed {sizes[1]}")
    return wanted if any(wanted.labels) else found


def _limits(reference: Row, field: object, name: str) -> FloatArray:
    limits = beside(reference, field, name)
    if np.iscomplexobj(limits) or not (np.isfinite(limits) & (limits >= 0)).all():
        raise ValueError(f"the {name} must be finite and at least 0, not {field!r:.60}")
    return limits.astype(float)


def _require_same_shape(expected: object, computed: object) -> None:
    """Values are paired in their order, but two matrices must also match."""
    wanted, found = _shape(expected), _shape(computed)
    are_arrays = isinstance(expected, np.ndarray) and isinstance(computed, np.ndarray)
    is_comparable = are_arrays or len(wanted) == len(found)  # a list may hold a matrix's blocks
    if wanted != found and min(len(wanted), len(found)) > 1 and is_comparable:
        raise ValueError(f"expected the shape {wanted}, but computed {found}")


def _shape(field: Any) -> tuple[int, ...]:
    """That of an array or of nested lists, without axes of length 1. Ragged lists have none."""
    if isinstance(field, np.ndarray):
        return field.squeeze().shape
    parts = {_shape(part) for part in field} if isinstance(field, list | tuple) else set()
    if len(parts) != 1:
        return ()
    return (len(field), *parts.pop()) if len(field) > 1 else parts.pop()
