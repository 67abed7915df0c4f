"""Entries of a varying system that begin far below their later size, as ramps and bumps do.

The filter tells a loading from rounding by its size beside the rest of its row. That is safe only
if every state is in the unit of its largest effect on the data, since a loading that is dropped is
then negligible. So the units come from the rows that the data use, and the filter is told how
faintly an entry may begin and still count.
"""

import numpy as np

from ..core.types import BoolArray, FloatArray
from .units import ROUNDED_ZERO, typical

_FAINT = 1e-6  # of an entry's largest value
_ORDINARY = 1e-3  # an entry that begins at this share of that needs no care
_INDEPENDENT = 1e-4  # one over a condition number at which a rounded zero is still harmless
_FAR_SMALLER = 1e-3  # y counts as growing only from below this share of its largest value


def has_faint_values(matrices: FloatArray) -> bool:
    """Whether any entry is at some time far below its largest value, and yet not zero."""
    if len(matrices) == 1:
        return False
    sizes = abs(matrices)
    return bool(((sizes > 0) & (sizes < _FAINT * sizes.max(axis=0))).any())


def faintest(matrices: FloatArray) -> float:
    """The least share of its largest value at which an entry begins, or 1 if all are ordinary."""
    if len(matrices) == 1:
        return 1.0
    sizes = abs(matrices)
    first = np.take_along_axis(sizes, (sizes > 0).argmax(axis=0)[None], axis=0)[0]
    largest = sizes.max(axis=0)
    is_real = largest > ROUNDED_ZERO * largest.max(axis=1, keepdims=True)
    return float((first[is_real] / largest[is_real] / _ORDINARY).min(initial=1.0))


def growth(y: FloatArray, early: int) -> FloatArray:
    """For each element, a share below 1 if its series has so far been far smaller than later."""
    sizes = np.fmax.accumulate(abs(y), axis=0)
    past_early = np.cumsum(abs(y) > 0, axis=0) >= early
    ends = np.where(past_early.any(axis=0), past_early.argmax(axis=0), len(y) - 1)
    sizes = np.fmax(sizes, sizes[ends, np.arange(y.shape[1])])
    with np.errstate(invalid="ignore"):  # a series may have only zeros or gaps
        return np.fmin(sizes / sizes[-1] / _FAR_SMALLER, 1.0)


def leading_zeros(
    matrices: FloatArray, used: FloatArray, y_share: FloatArray, independence: float = 1.0
) -> BoolArray:
    """Mark the first values of each entry that are too small to tell from the rounding of a zero.

    `used` has the rows that the data use, with zeros at their gaps. No parameter has a say in this,
    or the elements that count in a likelihood would change in the course of a fit. Between
    columns of little `independence`, smaller values still make a difference.
    """
    n = len(used)
    effects = abs(used) / y_share[:n]
    limit = ROUNDED_ZERO * typical(effects, matrices.shape[2])
    limit *= min(independence / _INDEPENDENT, 1.0)
    is_leading = ~np.logical_or.accumulate(effects >= limit, axis=0)
    marks = np.zeros(matrices.shape, bool)
    marks[:n] = is_leading & (abs(matrices[:n]) < limit * y_share[:n])
    return marks
