"""Where the search begins.

A model with both AR and MA terms has a ridge wherever a root of one cancels a root of the other,
and its optima sit along those ridges. So the starts put near-cancelling roots around the circle.
"""

from functools import lru_cache

import numpy as np
import scipy

from ..core import polynomials as poly
from ..core.types import FloatArray
from ..fitting.information import ON_CIRCLE
from ..kernels.arma.model import AR
from .factors import LagFactor, lag_factors
from .order import Order

Reflections = tuple[float, ...]
# Gaps can leave no neighbours observed, which makes zero a saddle. These AR starts are far from it.
FAR_STARTS = (0.9, 0.3, 0.1), (0.9, -0.6, 0.1), (-0.7, -0.3, 0.1)
_AROUND = 0.3, 1.1, 2.0, 2.8  # angles of a pair of roots


def root_pair(modulus: float, angle: float) -> Reflections:
    """The reflection coefficients of a complex pair of roots."""
    return 2 * modulus * np.cos(angle) / (1 + modulus**2), -(modulus**2)


def _guesses(p: int, q: int) -> list[tuple[Reflections, Reflections]]:
    """(AR, MA) reflection coefficients for one pair of factors, the plainest first."""
    found: list[tuple[Reflections, Reflections]] = [((), (0.3,))]
    if q:
        found.append(((0.7,), (0.95,)))
    if p and q:
        found.append(((-0.85,), (-0.9,)))
    if p > 1 and q > 1:
        found += [
            (root_pair(0.88, angle), root_pair(0.95, angle)) for angle in (0.5, 1.2, 1.9, 2.6)
        ]
    return found


@lru_cache(maxsize=256)
def standard(sizes: tuple[int, ...], gaps: bool) -> FloatArray:
    """A row of variables for each start. The array is shared, so never write to it.

    `sizes` is that of an `Order`. With gaps and an AR factor, the last rows are the FAR_STARTS.
    """
    pairs = list(zip(sizes[::2], sizes[1::2], strict=True))
    regular = _guesses(*pairs[0])
    plain = regular[0] * len(pairs)
    starts = [(*guess, *plain[2:]) for guess in regular]
    for i, (big_p, big_q) in enumerate(pairs[1:], 1):
        others = _guesses(big_p, big_q)[1:4] if big_p and big_q else []
        starts += [(*plain[: 2 * i], *guess, *plain[2 * i + 2 :]) for guess in others]
    if gaps and any(sizes[::2]):
        starts += [(ar, (0.3,), *((0.5,), (0.3,)) * len(pairs[1:])) for ar in FAR_STARTS]
    rows = [
        np.concatenate([poly.padded(np.array(k), n) for k, n in zip(start, sizes, strict=True)])
        for start in starts
    ]
    return np.arcsin(rows)


def with_root_pairs(x: FloatArray, own: slice) -> FloatArray:
    """Copies of x in which these variables, of one factor, put a pair of roots near the circle."""
    rows = np.tile(x, (len(_AROUND), 1))
    for row, angle in zip(rows, _AROUND, strict=True):
        row[own] = np.arcsin(poly.padded(np.array(root_pair(0.9, angle)), row[own].size))
    return rows


def with_held(order: Order, held: FloatArray, gaps: bool = False) -> FloatArray:
    """The starts when some coefficients are held. Such a factor starts at one feasible point."""
    starts = standard(order.sizes, gaps).copy()
    first = 0
    for factor in lag_factors(held, order.factors):
        if not np.isnan(factor.coef).all():
            starts[:, first : first + factor.coef.size] = feasible(factor)
        first += factor.coef.size
    free = np.isnan(held)
    return np.unique(starts[:, free], axis=0) if free.any() else np.zeros((1, 0))


def feasible(factor: LagFactor) -> FloatArray:
    """The factor's coefficients, with values for the NaNs that put it inside the domain."""
    free = np.isnan(factor.coef)
    is_ar = factor.kind == AR

    def complete(x: FloatArray) -> FloatArray:
        coef = factor.coef.copy()
        coef[free] = x
        return coef

    def radius(x: FloatArray) -> float:
        return float(abs(poly.roots(complete(x), factor.kind)).max())

    x = np.zeros(free.sum())
    if x.size and radius(x) > 0.99:
        options = {"initial_simplex": np.vstack([x, -0.5 * np.eye(x.size)])}
        x = scipy.optimize.minimize(
            lambda x: max(radius(x), 0.9), x, method="Nelder-Mead", options=options
        ).x
    if radius(x) > (1 - 1e-9 if is_ar else largest_ma_root(x.size)):
        given = {factor.names[i]: float(factor.coef[i]) for i in np.flatnonzero(~free)}
        kind = "stationary; difference instead of holding a unit root" if is_ar else "invertible"
        raise ValueError(f"fixed={given} leaves no model that is {kind}")
    return complete(x)


def largest_ma_root(free: int) -> float:
    """The modulus that held values may force, with so many MA coefficients left free.

    A search stays within 1e-7 of the circle. Values that are all held need no search, and rounding
    scatters the repeated roots of an earlier fit's estimates much further.
    """
    return 1 + (5e-8 if free else ON_CIRCLE / 2)


def resized(x: FloatArray, old: tuple[int, ...], new: tuple[int, ...]) -> list[float]:
    """The variables of one order as a start for another: factors are cut, or padded with zeros."""
    values = x.tolist()
    start = []
    for before, after in zip(old, new, strict=True):
        start += (values[:before] + [0.0] * after)[:after]
        values = values[before:]
    return start
