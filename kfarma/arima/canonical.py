"""The canonical decomposition of an ARIMA model (Burman 1980; Hillmer and Tiao 1982).

A spectrum here is a ratio of two series of cosines, c0 + c1 cos ω + c2 cos 2ω + ..., which are
Chebyshev series in cos ω. A frequency is given as u = |1 - B|² = 2 - 2 cos ω, from 0 to 4.
The coefficients are Decimals. Floats would not do: near an MA unit root the sign of a residue is
lost in rounding, and at period 52 a numerator spans ten orders of magnitude. `_split` sets the
precision, by `decimal.localcontext`.
"""

from __future__ import annotations

import decimal
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, partial, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebadd, chebder, chebdiv, chebmul, chebsub, chebval

from ..core import polynomials as poly
from ..core.errors import AccuracyWarning, warn
from ..core.types import FloatArray, IntArray
from ..kernels.arma.model import AR, MA, Arma
from ..kernels.compiler.jit import Array
from .factors import LagFactor, Season, lag_factors, polynomials

TREND, SEASONAL, TRANSITORY = "trend", "seasonal", "transitory"
_PERSISTENT = 0.5  # the least modulus of an ordinary root of the trend or the season
_NEAR = math.radians(2)  # to frequency zero or a seasonal one
_DIGITS = 200  # enough to evaluate a spectrum beside a pole of order five
_RESIDUAL_DIGITS = 38  # of a residual from which floats then solve for a step
_NEGLIGIBLE = Decimal("1e-60")  # a part this small was cancelled by the MA polynomial
_ROUNDING = 1e-12  # of the noise's variance, beside the terms that it is the sum of
_LONGEST = 400  # the degree of the AR or MA polynomial; the work can grow as its cube
_CHECKED = 0.5 * (np.arange(97) + 1 / math.e) / 97  # frequencies

_ONE = np.array([Decimal(1)])
_COSINE = np.array([Decimal(0), Decimal(1)])
_EDGE_DIGITS = 30
_EDGE = Decimal(f"1e-{_EDGE_DIGITS}")  # how near u comes to 0 and 4, either of which may be a pole
_NEAR_ENDS = np.array([_EDGE * 100**i for i in range(15)])  # where floats lose a cancelled pole
_NEAR_POLES = np.geomspace(1e-6, 0.1, 16)  # distances at which a dip beside a pole is looked for
_POINTS_PER_DEGREE = 16
_ZOOMS, _ZOOM_POINTS = 10, np.linspace(0, 1, 9)  # each zoom keeps a quarter of a bracket
_FLOAT_ERROR = 16 * float(np.finfo(float).eps)  # of a sum, for each of its terms
_FLOAT_STEPS, _DECIMAL_STEPS = 60, 150  # of Newton's method, which only halves an error at a root
_MOST_UNKNOWNS = 30  # for which those steps are taken in Decimals
_SETTLED = Decimal("1e-13")

_Function = Callable[[Decimal], Decimal]


class NotAdmissible(ValueError):
    """No components with spectra that are nowhere negative add up to the model."""


class Part(NamedTuple):
    """A component, as the arguments of an `ARIMA`."""

    ar: FloatArray
    ma: FloatArray
    d: int
    mean: float
    sigma2: float


@dataclass
class _Share:
    """The AR factors that go to one component."""

    d: int = 0
    factors: list[FloatArray] = field(default_factory=list)
    roots: list[complex] = field(default_factory=list)

    def take(self, factor: FloatArray, roots: np.ndarray) -> None:
        self.factors.append(factor)
        self.roots.extend(roots)

    @property
    def all_factors(self) -> list[FloatArray]:
        return [*self.factors, poly.differencing((1,) * self.d)]


def decompose(
    arma: Arma, d: int, seasons: Sequence[Season], sigma2: float
) -> tuple[dict[str, Part], float]:
    """The components of a model with d ordinary differences, and the variance of its noise."""
    if sigma2 == 0:
        raise ValueError("sigma2 is 0, so the model has no spectrum to split")
    stable, unstable, ma = polynomials(arma)
    degree = max(stable.size + unstable.size - 2, ma.size - 1)
    if degree > _LONGEST:
        raise ValueError(f"a model of {degree} lags is too long to split; the most is {_LONGEST}")
    shares = _share_out(arma, d, seasons)
    found = _split(arma, shares, degree)
    floors = [part.floor for part in found.values()]
    if sum(floors) < -_ROUNDING * max(1.0, *map(abs, floors)):
        raise NotAdmissible(
            f"the model has no admissible decomposition: its white noise would have the variance "
            f"{sum(floors) * sigma2:.3g}. Try a model with fewer terms, or one with a "
            "negative MA coefficient for each difference"
        )
    parts = {
        name: Part(
            ar=-poly.product(share.factors)[1:],
            ma=found[name].ma[1:],
            d=share.d,
            mean=arma.mean if name == TREND and not share.d else 0.0,
            sigma2=found[name].variance * sigma2,
        )
        for name, share in shares.items()
        if share.d or share.factors or found[name].variance or (name == TREND and arma.mean)
    }
    nothing = Part(ar=np.zeros(0), ma=np.zeros(0), d=0, mean=0.0, sigma2=0.0)
    return parts or {TREND: nothing}, max(sum(floors), 0.0) * sigma2


def check_sum(
    spectrum: Callable[[FloatArray], FloatArray],
    parts: Iterable[Callable[[FloatArray], FloatArray]],
    noise_var: float,
    sigma2: float,
) -> None:
    """Warn unless the spectra of the parts and the noise add up to the model's."""
    total = noise_var + sum(part(_CHECKED) for part in parts)
    wanted = spectrum(_CHECKED)
    error = np.max(abs(total - wanted) / (wanted + 1e-6 * sigma2))
    if not error < 1e-6:
        warn(
            f"the spectra of the components add up to the model's only within {error:.1g} of it, "
            "since their coefficients cannot hold more digits",
            AccuracyWarning,
        )


def _split(arma: Arma, shares: dict[str, _Share], degree: int) -> dict[str, _Canonical]:
    """Each component's spectrum, for shocks of unit variance."""
    ma = [x.polynomial() for x in lag_factors(arma.coef, arma.factors) if x.kind == MA]
    least_root = min([1.0, *(abs(root) for share in shares.values() for root in share.roots)])
    # Dividing by 1 - λB makes the coefficients grow as λ^-degree.
    digits = _DIGITS + _EDGE_DIGITS * shares[TREND].d - degree * math.log10(least_root)
    found = {}
    with decimal.localcontext(decimal.Context(prec=round(digits))):
        above = _power(ma)
        belows = [_power(share.all_factors) for share in shares.values()]
        terms = _partial_fractions(above, belows)
        for (name, share), term in zip(shares.items(), terms, strict=True):
            if abs(term.above).max() < _NEGLIGIBLE:
                found[name] = _Canonical(floor=0.0, variance=0.0, ma=np.ones(1))
            else:
                ar, poles = poly.product(share.all_factors), abs(np.angle(share.roots))
                found[name] = _take_off_floor(term, ar, poles)
    return found


def _share_out(arma: Arma, d: int, seasons: Sequence[Season]) -> dict[str, _Share]:
    """Give each AR root to a component."""
    shares = {TREND: _Share(d=d), SEASONAL: _Share(), TRANSITORY: _Share()}
    lags = tuple(season.period for season in seasons for _ in range(season.seasonal_d))
    for lag in lags:  # 1 - B^s = (1 - B)(1 + B + ... + B^(s-1))
        shares[TREND].d += 1
        shares[SEASONAL].take(np.ones(lag), np.exp(2j * np.pi * np.arange(1, lag) / lag))
    differencing = poly.differencing((1,) * d + lags)
    in_ar, unit_roots = poly.divide_out(poly.quotient(polynomials(arma).unstable, differencing), 1)
    if in_ar.size > 1 and poly.split(in_ar)[2].size > 1:
        raise ValueError("the model has an explosive AR root, so it has no spectrum to split")
    shares[TREND].d += unit_roots
    periods = [season.period for season in seasons if season.period > 1]
    for factor in [LagFactor(AR, 1, -in_ar[1:]), *lag_factors(arma.coef, arma.factors)]:
        if factor.kind == AR:
            _share_factor(_without_idle_lags(factor), periods, shares)
    return shares


def _without_idle_lags(factor: LagFactor) -> LagFactor:
    used = np.flatnonzero(abs(factor.coef) > 1e-20)
    return factor._replace(coef=factor.coef[: used.max(initial=-1) + 1])


def _share_factor(factor: LagFactor, periods: list[int], shares: dict[str, _Share]) -> None:
    roots = poly.roots(factor.coef, AR, factor.spacing)
    owners = np.array([_owner(root, factor.spacing, periods) for root in roots])
    for name in dict.fromkeys(owners.tolist()):
        own = roots[owners == name]
        is_whole = own.size == roots.size
        shares[name].take(factor.polynomial() if is_whole else poly.from_roots(own), own)


def _owner(root: complex, spacing: int, periods: list[int]) -> str:
    """By its frequency, unless it dies out quickly. These are the default rules of SEATS."""
    if spacing == 1 and abs(root) < _PERSISTENT:
        return TRANSITORY
    angle = abs(np.angle(root))
    for period in periods:
        step = 2 * math.pi / period
        harmonic = round(angle / step)
        if harmonic and abs(angle - harmonic * step) < (
            min(_NEAR, step / 8) if spacing == 1 else 1e-6
        ):
            return SEASONAL
    slowest = math.pi / max(periods) if periods else _NEAR  # a cycle of two years
    return TREND if angle < (slowest if spacing == 1 else 1e-6) else TRANSITORY


class _Spectrum(NamedTuple):
    """above(u) / below(u)."""

    above: Array
    below: Array

    def at(self, u: Decimal) -> Decimal:
        return _value(self.above, u) / _value(self.below, u)


class _Canonical(NamedTuple):
    """A spectrum as floor + variance |ma|² / below, where ma has a root on the unit circle."""

    floor: float
    variance: float
    ma: FloatArray


def _power(factors: Iterable[FloatArray]) -> Array:
    """|p|² on the unit circle, where p is the product of these lag polynomials."""
    return _power_of_factor(reduce(np.convolve, map(_decimals, factors), _ONE))


def _power_of_factor(lags: Array) -> Array:
    covariances = _autocovariances(lags)
    return np.append(covariances[0], 2 * covariances[1:])


def _partial_fractions(above: Array, belows: Sequence[Array]) -> list[_Spectrum]:
    """Split above / Π belows into a term for each. The last also takes the polynomial part."""
    numerators = {}
    waiting = sorted(range(len(belows)), key=lambda i: belows[i].size)
    while len(waiting) > 1:
        i = waiting.pop(0)
        others = reduce(chebmul, [belows[j] for j in waiting])
        numerators[i] = _divide_modulo(above, others, belows[i])
        above = chebdiv(chebsub(above, chebmul(numerators[i], others)), belows[i])[0]
    whole: Array
    whole, numerators[waiting[0]] = chebdiv(above, belows[waiting[0]])
    last = len(belows) - 1
    numerators[last] = chebadd(numerators[last], chebmul(whole, belows[last]))
    return [_Spectrum(numerators[i], below) for i, below in enumerate(belows)]


def _take_off_floor(spectrum: _Spectrum, ar: FloatArray, poles: FloatArray) -> _Canonical:
    """`ar` is the lag polynomial whose power is below, and `poles` has the angles of its roots."""
    lowest = min([_EDGE, 4 - _EDGE, *_local_minima(spectrum, ar, poles)], key=spectrum.at)
    floor = spectrum.at(lowest)
    ends = {_EDGE: [1, -1], 4 - _EDGE: [1, 1]}
    zero = (
        np.array(ends.get(lowest, [1, lowest - 2, 1])) * _ONE
    )  # the MA factor that vanishes there
    over_floor = chebsub(spectrum.above, floor * spectrum.below)
    rest: Array = chebdiv(over_floor, _power_of_factor(zero))[0]
    covariances = np.append(rest[0], rest[1:] / 2)
    if covariances[0] <= 0:
        return _Canonical(float(floor), 0.0, np.ones(1))
    factor = _factor(covariances / covariances[0])
    variance = float(covariances[0]) * factor[0] ** 2
    return _Canonical(float(floor), variance, np.convolve(factor / factor[0], zero.astype(float)))


def _local_minima(spectrum: _Spectrum, ar: FloatArray, poles: FloatArray) -> list[Decimal]:
    """Each u at which the slope turns from negative to positive, unless another is surely lower."""
    if spectrum.above.size == spectrum.below.size == 1:
        return []
    above, below = map(_with_two_derivatives, spectrum)

    def rise(u: Decimal, order: int = 1) -> Decimal:
        """The slope times below². With the order 2, the derivative of that."""
        first = _value(above[order], u) * _value(below[0], u)
        return first - _value(above[0], u) * _value(below[order], u)

    brackets = _dips(spectrum, ar, poles)
    for points in (_NEAR_ENDS, 4 - _NEAR_ENDS[::-1]):
        brackets += pairwise(points)
    falls = cache(lambda u: rise(u) < 0)
    turns = [(left, right) for left, right in brackets if falls(left) and not falls(right)]
    return [_root(rise, partial(rise, order=2), *turn) for turn in turns]


def _dips(spectrum: _Spectrum, ar: FloatArray, poles: FloatArray) -> list[tuple[Decimal, Decimal]]:
    """Brackets of the minima that floats can see: on an even grid, and beside each pole."""
    above, below = spectrum
    count = _POINTS_PER_DEGREE * (max(above.size, below.size) + 2)
    even = (np.arange(count) + 1 / np.e) * np.pi / count
    centres = np.unique(np.append(poles, [0.0, np.pi]).round(12))
    beside = np.add.outer(centres, np.append(-_NEAR_POLES, _NEAR_POLES) / np.sqrt(below.size))
    angles = np.unique(np.append(even, beside))
    angles = angles[(angles > 0) & (angles < np.pi)]
    rough = _RoughSpectrum(above.astype(float), ar)
    values, _ = rough.at(angles)
    lows = np.flatnonzero((values[1:-1] <= values[:-2]) & (values[1:-1] < values[2:]))
    lows = lows[_may_be_lowest(rough, angles[lows], angles[lows + 2])]
    grid = 4 * np.sin(angles / 2) ** 2
    return [(Decimal(grid[i]), Decimal(grid[i + 2])) for i in lows]


class _RoughSpectrum(NamedTuple):
    """above / |ar|², in floats."""

    above: FloatArray
    ar: FloatArray

    def at(self, angles: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The values, and how far rounding may have moved them."""
        gain = np.maximum(abs(poly.on_circle(self.ar, angles / (2 * np.pi))), 1e-75)
        values = chebval(np.cos(angles), self.above) / gain**2
        of_above, of_gain = (_FLOAT_ERROR * x.size * abs(x).sum() for x in self)
        return values, of_above / gain**2 + 2 * abs(values) * of_gain / gain


def _may_be_lowest(rough: _RoughSpectrum, left: FloatArray, right: FloatArray) -> IntArray:
    """Zoom in on these brackets of angles, and keep those that no other is seen to undercut.

    A minimum is taken to lie no further under the lowest point than the highest lies over it.
    """
    kept, error = np.arange(left.size), np.zeros(left.size)
    for _ in range(_ZOOMS):
        if kept.size < 2:
            break
        angles = left[:, None] + np.outer(right - left, _ZOOM_POINTS)
        values, errors = rough.at(angles)
        low, error = values.min(axis=1), np.maximum(error, errors.max(axis=1))
        rows = np.flatnonzero(low - np.ptp(values, axis=1) - error <= (values + errors).min())
        middle = np.clip(values[rows].argmin(axis=1), 1, _ZOOM_POINTS.size - 2)
        left, right = angles[rows, middle - 1], angles[rows, middle + 1]
        kept, error = kept[rows], error[rows]
    return kept


def _root(rising: _Function, slope: _Function, left: Decimal, right: Decimal) -> Decimal:
    """Newton's method, which bisects rather than leave the bracket."""
    u = (left + right) / 2
    while right - left > _EDGE**2:
        value = rising(u)
        left, right = (u, right) if value < 0 else (left, u)
        step = value / (slope(u) or _EDGE)
        if abs(step) < _EDGE * min(u, 4 - u):
            return u - step
        u = u - step if left < u - step < right else (left + right) / 2
    return u


def _factor(covariances: Array) -> FloatArray:
    """The invertible MA with these autocovariances, by Wilson's (1969) Newton iteration.

    Its Jacobian is singular at a root on the unit circle, near which floats may not solve it.
    """
    with decimal.localcontext(prec=_RESIDUAL_DIGITS):
        ma, converged = _newton(covariances, _step_in_floats, _FLOAT_STEPS)
    if not converged and covariances.size <= _MOST_UNKNOWNS:
        ma, _ = _newton(covariances, _step_in_decimals, _DECIMAL_STEPS)
    return ma.astype(float)


def _newton(
    covariances: Array, solve: Callable[[Array, Array], Array], steps: int
) -> tuple[Array, bool]:
    """The iterate with the shortest step, and whether that was negligible."""
    ma = best = _decimals(poly.padded(np.ones(1), covariances.size))
    least = Decimal("inf")
    for _ in range(steps):
        try:
            step = solve(ma, covariances - _autocovariances(ma))
        except (np.linalg.LinAlgError, ArithmeticError):  # a root has reached the circle
            break
        ma = ma + step
        if (length := abs(step).max()) < least:
            best, least = ma, length
        if length < _SETTLED:
            break
    return best, least < _SETTLED


def _step_in_floats(ma: Array, residual: Array) -> Array:
    return _decimals(np.linalg.solve(_jacobian(ma.astype(float)), residual.astype(float)))


def _step_in_decimals(ma: Array, residual: Array) -> Array:
    return _solve(np.column_stack([_jacobian(ma), residual]))


def _jacobian(ma: Array) -> Array:
    """Of its autocovariances."""
    column = np.arange(ma.size)
    lag = column[:, None]
    padded = np.append(ma, 0 * ma)
    return padded[column + lag] + padded[column - lag]


def _divide_modulo(above: Array, below: Array, modulus: Array) -> Array:
    """The x of lower degree than the modulus for which it divides above - x below."""
    size = modulus.size - 1
    if size == 0:
        return 0 * _ONE
    columns = [_remainder(below, modulus)]  # of cos kω times below
    while len(columns) < size:
        shifted = _remainder(chebmul(_COSINE, columns[-1]), modulus)
        columns.append(2 * shifted - columns[-2] if len(columns) > 1 else shifted)
    return _solve(np.column_stack([*columns, _remainder(above, modulus)]))


def _remainder(series: Array, modulus: Array) -> Array:
    found: Array = chebdiv(series, modulus)[1]
    return np.append(found, [Decimal(0)] * (modulus.size - 1 - found.size))


def _solve(augmented: Array) -> Array:
    """Gauss-Jordan elimination, since no library solves in Decimals."""
    for i in range(len(augmented)):
        pivot = i + np.argmax(abs(augmented[i:, i]))
        row = augmented[pivot, i:] / augmented[pivot, i]
        augmented[pivot] = augmented[i]
        augmented[:, i:] -= np.outer(augmented[:, i], row)
        augmented[i, i:] = row
    return augmented[:, -1]


def _decimals(values: FloatArray) -> Array:
    return np.array([Decimal(x) for x in values.tolist()])


def _value(series: Array, u: Decimal) -> Decimal:
    """By Clenshaw's recurrence."""
    twice_cosine = 2 - u
    last = before = Decimal(0)
    for coefficient in series[:0:-1].tolist():
        last, before = coefficient + twice_cosine * last - before, last
    return series[0] + twice_cosine * last / 2 - before


def _with_two_derivatives(series: Array) -> list[Array]:
    """By u."""
    slope = chebder(series) / -2
    return [series, slope, chebder(slope) / -2]


def _autocovariances(lags: Array) -> Array:
    return np.array([lags[k:] @ lags[: lags.size - k] for k in range(lags.size)])
