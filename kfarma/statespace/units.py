"""The natural sizes of the states and series, whatever units the caller holds them in.

In a varying system an entry may begin far below its later size, as ramps and bumps do. The filter
tells a loading from rounding by its size beside the rest of its row. That is safe only if every
state is in the unit of its largest effect on the data, since a loading that is dropped is then
negligible. So the units come from the rows that the data use, and the filter is told how faintly an
entry may begin and still count.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..core.types import BoolArray, FloatArray

FAR_LARGER = 1e4  # an indirect effect replaces a direct one only if it is this much larger
RESIDUE = 1e-14
_ROUNDED_ZERO = 1e-13  # of an entry's size at other times
_NEAR_ONE = 1e3
_EVEN_ENOUGH = 64  # units that differ by less are left as they are

# For the entries of a varying system.
_FAINT = 1e-6  # of an entry's largest value
_ORDINARY = 1e-3  # an entry that begins at this share of that needs no care
_INDEPENDENT = 1e-4  # one over a condition number at which a rounded zero is still harmless
_FAR_SMALLER = 1e-3  # y counts as growing only from below this share of its largest value


class Magnitudes(NamedTuple):
    """The absolute values in a system, for all times together."""

    coupling: FloatArray  # T without its diagonal
    design: FloatArray
    state_noise: FloatArray  # standard deviations
    obs_noise: FloatArray


def magnitudes_of(T: FloatArray, Z: FloatArray, H: FloatArray, G: FloatArray) -> Magnitudes:
    """From matrices with a leading axis for time. T and Z count at all times, as said above."""
    coupling = abs(T).max(axis=0)
    np.fill_diagonal(coupling, 0.0)
    # No choice of units makes both T[i, j] and T[j, i] tiny: these are sin(π) and its like.
    tiny = (coupling > 0) & (coupling < RESIDUE)
    coupling[tiny & tiny.T] = 0.0
    noises = (_typical(np.linalg.norm(x, axis=2), T.shape[1]) for x in (H, G))
    return Magnitudes(coupling, abs(Z).max(axis=0), *noises)


def state_units(sizes: Magnitudes, initial: FloatArray) -> list[float]:
    """The natural units, or the caller's own if they are about as even.

    Where no noise reaches, the `initial` standard deviations stand in for it.
    """
    if len(initial) == 1:
        design = sizes.design.max()
        seen_noise = sizes.obs_noise.max() / design if design else 0.0
        return [common_unit(max(sizes.state_noise[0], seen_noise))]
    return evened(natural_units(with_start(sizes, initial)).tolist())


def evened(units: list[float]) -> list[float]:
    """One unit for all the states if theirs are about even, and otherwise their own."""
    is_even = max(units) < _EVEN_ENOUGH * min(units)
    return [common_unit(max(units))] * len(units) if is_even else units


def common_unit(size: float) -> float:
    """One unit for states of about this size: 1, or else a power of two if that is far from it.

    Shocks of variance 1 may stand beside the states in a row, and must not hide them.
    """
    is_far = size > _NEAR_ONE or 0 < size < 1 / _NEAR_ONE
    return 2.0 ** round(math.log2(size)) if is_far else 1.0


def natural_units(sizes: Magnitudes) -> FloatArray:
    """Powers of two, such that a unit of each state moves some series by about its noise.

    So a state without noise has a scale too. One that y never sees takes it from what moves it.
    """
    effects = _effects(sizes)
    seen = effects > 0
    units = np.divide(1.0, effects, out=sizes.state_noise.copy(), where=seen)
    while not units.all():
        is_open = units == 0
        moved = spread(sizes.coupling, units)
        moving = (sizes.coupling[~is_open] / units[~is_open, None]).max(axis=0, initial=0.0)
        if moved[is_open].any():
            units[is_open] = moved[is_open]
        elif moving[is_open].any():
            np.divide(1.0, moving, out=units, where=is_open & (moving > 0))
        else:  # nothing gives these states a scale
            units[is_open.argmax()] = units.max() or 1.0
    units = np.where(seen, units, spread(sizes.coupling, units))
    return balanced(sizes.coupling, np.exp2(np.round(np.log2(units))))


def balanced(coupling: FloatArray, units: FloatArray) -> FloatArray:
    """Move the units just enough to shrink the large couplings, by Osborne's balancing."""
    m = len(units)
    bordered = np.ones((m + 1, m + 1))  # the border holds each unit near where it is
    bordered[:m, :m] = coupling * units / units[:, None]
    if bordered.max() <= 2:
        return units
    with np.errstate(invalid="ignore"):  # SciPy casts the factors to integers for a permutation
        factors = scipy.linalg.matrix_balance(bordered, permute=False, separate=True)[1][0]
    return units * factors[:m] / factors[m]


def _effects(sizes: Magnitudes) -> FloatArray:
    """What a unit of each state does to y, now or later, in units of the series' noise."""
    noise = series_noise(sizes)
    direct = (sizes.design[noise > 0] / noise[noise > 0, None]).max(axis=0, initial=0.0)
    effects = spread(sizes.coupling.T, direct)
    for row in sizes.design[(noise == 0) & sizes.design.any(axis=1)]:
        # A series without noise has no scale, so it takes one from the states that have.
        own = spread(sizes.coupling.T, row)
        scale = (own[effects > 0] / effects[effects > 0]).max(initial=0.0) or row.max()
        effects = np.maximum(effects, own / scale)
    return effects


def spread(coupling: FloatArray, sizes: FloatArray) -> FloatArray:
    """Pass sizes along the couplings, to the states that have none or a far smaller one."""
    sizes = sizes.copy()
    changed = sizes > 0
    for _ in range(len(sizes)):
        passed = (coupling[:, changed] * sizes[changed]).max(axis=1, initial=0.0)
        changed = passed > FAR_LARGER * sizes
        if not changed.any():
            break
        sizes[changed] = passed[changed]
    return sizes


def series_noise(sizes: Magnitudes) -> FloatArray:
    """The standard deviation of the noise that first reaches each series, if nothing cancels."""
    reach = spread(sizes.coupling, sizes.state_noise)
    return np.hypot(np.linalg.norm(sizes.design * reach, axis=1), sizes.obs_noise)


def with_start(sizes: Magnitudes, initial: FloatArray) -> Magnitudes:
    """The sizes with these first standard deviations for noise, in what no noise reaches."""
    is_needed = spread(sizes.coupling, sizes.state_noise) == 0
    if not (is_needed & (initial > 0)).any():
        return sizes
    is_needed &= spread(sizes.coupling.T, sizes.design[series_noise(sizes) > 0].sum(axis=0)) == 0
    return sizes._replace(state_noise=np.where(is_needed, initial, sizes.state_noise))


def has_faint_values(matrices: FloatArray) -> bool:
    """Whether any entry is at some time far below its largest value, and yet not zero."""
    if len(matrices) == 1:
        return False
    sizes = abs(matrices)
    return bool(((sizes > 0) & (sizes < _FAINT * sizes.max(axis=0))).any())


def faintest_start(matrices: FloatArray) -> float:
    """The least share of its largest value at which an entry begins, or 1 if all are ordinary."""
    if len(matrices) == 1:
        return 1.0
    sizes = abs(matrices)
    first = np.take_along_axis(sizes, (sizes > 0).argmax(axis=0)[None], axis=0)[0]
    largest = sizes.max(axis=0)
    is_real = largest > _ROUNDED_ZERO * largest.max(axis=1, keepdims=True)
    return float((first[is_real] / largest[is_real] / _ORDINARY).min(initial=1.0))


def early_shares(y: FloatArray, early: int) -> FloatArray:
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
    limit = _ROUNDED_ZERO * _typical(effects, matrices.shape[2])
    limit *= min(independence / _INDEPENDENT, 1.0)
    is_leading = ~np.logical_or.accumulate(effects >= limit, axis=0)
    marks = np.zeros(matrices.shape, bool)
    marks[:n] = is_leading & (abs(matrices[:n]) < limit * y_share[:n])
    return marks


def early_times(states: int) -> int:
    """How many times it usually takes to resolve a diffuse start."""
    return states + 8


def _typical(x: FloatArray, states: int) -> FloatArray:
    """The largest value in the early times.

    If that is zero, or only the rounding of a zero, it is the largest value at any time.
    """
    if len(x) == 1:
        return x[0]
    first, largest = x[: early_times(states)].max(axis=0), x.max(axis=0)
    return np.where(first > _ROUNDED_ZERO * largest, first, largest)
