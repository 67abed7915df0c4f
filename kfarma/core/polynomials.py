"""Lag polynomials as NumPy arrays that start with the coefficient of lag 0, and their factors.

A "root" here is an inverse root: the λ of a factor 1 - λB. Stable means inside the unit circle.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import accumulate
from typing import Any

import numpy as np
import scipy

from ..kernels.arma.model import AR, FACTOR
from ..kernels.arma.polynomial import precise_reflections, recurse
from ..kernels.compiler.jit import Array
from .types import BoolArray

_EPS = float(np.finfo(float).eps)
ON_CIRCLE = 1e-12
_SHARED = 100 * _EPS  # the change in two polynomials that may give them a common factor
_NEWTON_STEPS = 12


def lag_polynomial(coef: Sequence[float] | Array, sign: float, spacing: int = 1) -> Array:
    """1 + sign (c1 B^spacing + c2 B^(2 spacing) + ...)."""
    poly = np.zeros(len(coef) * spacing + 1)
    poly[0] = 1.0
    if len(coef):
        poly[spacing::spacing] = np.multiply(sign, coef)
    return poly


def product(factors: Iterable[Array]) -> Array:
    """The product of polynomials; 1 if there are none."""
    return reduce(np.convolve, factors, np.ones(1))


@lru_cache(maxsize=64)
def differencing(lags: tuple[int, ...]) -> Array:
    """The product of 1 - B^lag. The array is shared, so never write to it."""
    return product(lag_polynomial([1.0], -1, lag) for lag in lags)


def padded(x: Array, n: int) -> Array:
    """A copy of x, cut or filled with zeros to length n."""
    out = np.zeros(n)
    out[: len(x)] = x[:n]
    return out


def divide(numerator: Array, denominator: Array, n: int) -> Array:
    """The first n coefficients of the power series of a ratio; denominator[0] must be 1."""
    out = padded(numerator, n)
    recurse(out, -denominator[1:], 0)
    return out


def on_circle(poly: Array, freq: Array, spacing: int = 1) -> Array:
    """The values at exp(-2πi freq spacing)."""
    return np.polyval(poly[::-1], np.exp(-2j * np.pi * (freq * spacing % 1.0)))


def roots(coef: Sequence[float] | Array, sign: float, spacing: int = 1) -> Array:
    """The roots of `lag_polynomial(coef, sign, spacing)`."""
    found = np.roots(lag_polynomial(coef, sign)).astype(complex)
    rotations = np.exp(2j * np.pi * np.arange(spacing) / spacing)
    return np.outer(found ** (1 / spacing), rotations).ravel() if len(coef) else found


def from_roots(values: Array) -> Array:
    """The real polynomial with these roots. Leja's order keeps the partial products small."""
    left = list(values)
    ordered = []
    distance = np.abs(values)
    while left:
        best = int(np.argmax(distance))
        ordered.append(left.pop(best))
        distance = np.delete(distance, best) * np.abs(np.array(left) - ordered[-1])
        distance /= distance.max(initial=0.0) or 1.0
    return np.atleast_1d(np.poly(ordered).real)


def reflections(ar: Sequence[float]) -> list[float] | None:
    """The reflection coefficients of an AR polynomial, or None if it is not stable."""
    found = []
    phi = list(ar)
    while phi:
        found.append(k := phi.pop())
        if not abs(k) < 1:
            return None
        if k and phi:
            phi = [(a + k * phi[~i]) / (1 - k * k) for i, a in enumerate(phi)]
    return found[::-1]


def from_reflections(found: Iterable[Any]) -> list[Any]:
    """The inverse of `reflections`. Each may be an array, or complex."""
    phi: list[Any] = []
    for k in found:
        phi = [*(a - k * b for a, b in zip(phi, phi[::-1], strict=True)), k]
    return phi


def margin(ar: Sequence[float]) -> float:
    """A floor under |phi| on the unit circle if phi is stable, and otherwise 0."""
    found = reflections(ar)
    return 0.0 if found is None else math.prod([1 - abs(k) for k in found])


def split(poly: Array) -> tuple[Array, Array, Array]:
    """Factor a polynomial by its roots: those inside, on and outside the unit circle.

    A root is on the circle if rounding the coefficients could have moved it off. So 1 - 1.3B +
    0.3B² has a unit root, repeated roots are found whole, and a triple root at 0.9999 is stable.
    """
    if (poly == 1).all():  # a seasonal sum, whose roots are roots of unity
        return np.ones(1), poly, np.ones(1)
    poly, sums = _deflate_seasonal_sums(np.trim_zeros(poly, "b"))
    poly, real_units = _deflate_real_units(poly)
    found = np.roots(poly).astype(complex)
    on = _complex_roots_on_circle(poly, found)
    inside = ~on & (abs(found) < 1)
    # Just beyond the circle, the computed roots may be too rough to tell.
    if not on.any() and 1 <= abs(found).max(initial=0.0) < 1.01 and _is_stable(poly):
        inside[:] = True
    stable, unit, explosive = _factors_with(poly, [found[inside], found[on], found[~on & ~inside]])
    return stable, product([_whole_if_near(unit, ON_CIRCLE), real_units, sums]), explosive


def _complex_roots_on_circle(poly: Array, found: Array) -> BoolArray:
    """Marks each root from which the polynomial is zero, within rounding, up to the circle."""
    nearest = np.exp(1j * np.angle(found))
    flat = np.ones(found.size, bool)
    with np.errstate(over="ignore", invalid="ignore"):
        for share in (0.0, 0.3, 0.7):
            point = nearest + share * (found - nearest)
            flat &= abs(np.polyval(poly, point)) <= 8 * _EPS * np.polyval(abs(poly), abs(point))
    distance = abs(abs(found) - 1)
    return (flat | (distance < ON_CIRCLE)) & (abs(found.imag) > 4 * distance)


def _is_stable(poly: Array) -> bool:
    """From the reflection coefficients, in double-double arithmetic."""
    one_factor = np.array([(AR, 1, 0, poly.size - 1)], FACTOR)
    _, shrink = precise_reflections(-poly[1:], one_factor)
    return bool((shrink > 0).all())


def _factors_with(poly: Array, groups: list[Array]) -> list[Array]:
    """A factor for each group of roots. The groups must be in order of modulus.

    The largest factor comes from dividing by the others, each in the direction that is stable.
    """
    largest = int(np.argmax([group.size for group in groups]))
    factors = [np.ones(1) if i == largest else from_roots(group) for i, group in enumerate(groups)]
    rest = poly
    for i, factor in enumerate(factors):
        size = rest.size - factor.size + 1
        if i > largest:
            rest = divide(rest[::-1], factor[::-1] / factor[-1], size)[::-1]
        elif i < largest:
            rest = divide(rest, factor, size)
    factors[largest] = rest / rest[0]
    return factors


def _deflate_seasonal_sums(poly: Array) -> tuple[Array, Array]:
    """Divide out each 1 + B + ... + B^(s-1) that leaves a remainder within rounding.

    Stable roots may crowd its own too closely for a root finder. Returns what is left, and the
    product of those factors.
    """
    sums = np.ones(1)
    for s in range(poly.size, 2, -1):
        while poly.size >= s:
            by_season = np.bincount(np.arange(poly.size) % s, poly)  # the remainder by 1 - B^s
            if np.ptp(by_season) > 4 * _EPS * abs(poly).sum():
                break
            poly = divide(np.convolve(poly, [1, -1]), differencing((s,)), poly.size - s + 1)
            sums = np.convolve(sums, np.ones(s))
    return poly, sums


def _deflate_real_units(poly: Array) -> tuple[Array, Array]:
    """Divide out 1 - B and 1 + B, in exact arithmetic, while the remainder is within rounding.

    Returns what is left, and the product of those factors.
    """
    exact = [Fraction(c) for c in poly]
    error = 2 * _EPS * abs(poly)
    units = np.ones(1)
    for root in (1, -1):
        while len(exact) > 1:
            *quotient, remainder = _horner(exact, root)
            if abs(remainder) > math.fsum(error):
                break
            exact = quotient
            error = np.cumsum(error)[:-1]
            units = np.convolve(units, [1, -root])
    return np.array([float(c) for c in exact]), units


def _horner(poly: list[Fraction], root: int) -> list[Fraction]:
    """The quotient by 1 - root B, followed by the remainder."""
    return list(accumulate(poly, lambda total, c: total * Fraction(root) + c))


def common_factor(a: Array, b: Array) -> Array:
    """The greatest common divisor, to within rounding of the coefficients.

    The null space of Sylvester's matrix only proposes one, since distinct roots give that matrix
    a singular value as small as the product of their distances.
    """

    def sylvester(spare: int) -> Array:
        sizes = (b.size - 1 - spare, a.size - 1 - spare)
        return np.hstack(
            [
                scipy.linalg.convolution_matrix(x / np.linalg.norm(x), n)
                for x, n in zip((a, b), sizes, strict=True)
            ]
        )

    if min(a.size, b.size) == 1 or _lacks_the_root_of(a, b) or _lacks_the_root_of(b, a):
        return np.ones(1)
    nullity = int((scipy.linalg.svdvals(sylvester(0)) < 1e-10).sum())
    for degree in range(min(nullity, a.size - 1, b.size - 1), 0, -1):
        cofactor = scipy.linalg.svd(sylvester(degree - 1))[2][-1, : b.size - degree]
        if cofactor[0] == 0:  # it divides no lag polynomial
            continue
        if (found := _divisor_near(quotient(b, cofactor / cofactor[0]), a, b)) is not None:
            return found
    return np.ones(1)


def _divisor_near(factor: Array, a: Array, b: Array) -> Array | None:
    """A factor that divides both within rounding, if Gauss and Newton's method finds one."""
    for _ in range(_NEWTON_STEPS):
        remainders, slopes = zip(*(_remainder(x, factor) for x in (a, b)), strict=True)
        if max(map(np.linalg.norm, remainders)) <= _SHARED:
            return factor
        step = scipy.linalg.lstsq(np.vstack(slopes), np.concatenate(remainders))[0]
        factor = factor + np.append(0.0, step)
    return None


def _remainder(poly: Array, factor: Array) -> tuple[Array, Array]:
    """The share of `poly` that no multiple of the factor has, and its fall with each later lag."""
    poly = poly / np.linalg.norm(poly)
    size = poly.size - factor.size + 1
    Q, R = np.linalg.qr(scipy.linalg.convolution_matrix(factor, size), mode="complete")
    cofactor = scipy.linalg.solve_triangular(R[:size], Q[:, :size].T @ poly)
    slope = scipy.linalg.convolution_matrix(cofactor, factor.size)[:, 1:]
    return Q[:, size:].T @ poly, Q[:, size:].T @ slope


def vanishes(poly: Array, points: Array) -> BoolArray:
    """Whether each point, on or beyond the unit circle, is a root to within rounding."""
    lag = 1 / points
    return abs(np.polyval(poly[::-1], lag)) <= _SHARED * np.polyval(abs(poly[::-1]), abs(lag))


def _lacks_the_root_of(poly: Array, other: Array) -> bool:
    """Whether `other` is a power of 1 - B, and `poly` is clearly not zero at 1."""
    is_power = other.size < 12 and other.tolist() == differencing((1,) * (other.size - 1)).tolist()
    return is_power and abs(poly.sum()) > 1e-3 * abs(poly).sum()


def common_multiple(factors: Iterable[Array]) -> Array:
    """The least common multiple."""
    return reduce(
        lambda a, b: np.convolve(a, quotient(b, common_factor(a, b))), factors, np.ones(1)
    )


def quotient(a: Array, b: Array) -> Array:
    """a / b, where b divides a. Least squares keeps it stable whatever the roots."""
    if b.size == 1:
        return a
    found = scipy.linalg.lstsq(scipy.linalg.convolution_matrix(b, a.size - b.size + 1), a)[0]
    return _whole_if_near(found / found[0], 1e-9)


def _whole_if_near(poly: Array, tolerance: float) -> Array:
    return np.where(abs(poly - np.round(poly)) < tolerance, np.round(poly) + 0.0, poly)


def flip(poly: Array) -> tuple[Array, float]:
    """Reflect the roots outside the circle. Also returns the factor that the variance gains."""
    inside, on, outside = split(poly)
    if outside.size == 1:
        return poly, 1.0
    return product([inside, on, outside[::-1] / outside[-1]]), float(outside[-1] ** 2)


def divide_out(factor: Array, lag: int) -> tuple[Array, int]:
    """Divide by 1 - B^lag as often as possible. Returns what is left, and how often."""
    difference = differencing((lag,))
    count = 0
    while common_factor(factor, difference).size == difference.size:
        factor = quotient(factor, difference)
        count += 1
    return factor, count
