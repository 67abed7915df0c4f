"""Where the search begins.

A model with both AR and MA terms has a ridge wherever a root of one cancels a root of the other,
and its optima sit along those ridges. So the starts put near-cancelling roots around the circle.
"""

from functools import lru_cache

import numpy as np
import scipy

from ..core import polynomials as poly
from ..kernels.compiler.jit import Array

Reflections = tuple[float, ...]


def _pair(modulus: float, angle: float) -> Reflections:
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
        found += [(_pair(0.88, angle), _pair(0.95, angle)) for angle in (0.5, 1.2, 1.9, 2.6)]
    return found


@lru_cache(maxsize=256)
def spread(p: int, q: int, big_p: int, big_q: int, gaps: bool = False) -> Array:
    """A row of variables for each start. The array is shared, so never write to it.

    Gaps can leave no neighbours observed, which makes zero a saddle, so they add starts far from
    it.
    """
    regular, seasonal = _guesses(p, q), _guesses(big_p, big_q)
    pairs = [(guess, seasonal[0]) for guess in regular]
    if big_p and big_q:
        pairs += [(regular[0], guess) for guess in seasonal[1:4]]
    if gaps and p + big_p:
        far = (0.9, 0.3, 0.1), (0.9, -0.6, 0.1), (-0.7, -0.3, 0.1)
        pairs += [((k, (0.3,)), ((0.5,), (0.3,))) for k in far]
    sizes = (p, q, big_p, big_q)
    rows = [
        np.concatenate([poly.padded(np.array(k), n) for k, n in zip(a + b, sizes, strict=True)])
        for a, b in pairs
    ]
    return np.arcsin(rows)


def with_held(orders: Array, held: Array, gaps: bool = False) -> Array:
    """The starts when some coefficients are held. Such a factor starts at one feasible point."""
    sizes: tuple[int, int, int, int] = orders[:4].tolist()
    full, stop = spread(*sizes, gaps).copy(), 0
    for name, size in zip(("ar", "ma", "sar", "sma"), orders[:4], strict=True):
        part, stop = slice(stop, stop + size), stop + size
        if not np.isnan(held[part]).all():
            full[:, part] = feasible(held[part], name)
    return np.unique(full[:, np.isnan(held)], axis=0) if np.isnan(held).any() else np.zeros((1, 0))


def feasible(held: Array, name: str) -> Array:
    """Coefficients for one factor that keep the held ones and lie inside the domain."""
    free, is_ar = np.isnan(held), name.endswith("ar")

    def complete(x: Array) -> Array:
        coef = held.copy()
        coef[free] = x
        return coef

    def radius(x: Array) -> float:
        return float(abs(poly.roots(complete(x), -1 if is_ar else 1)).max())

    x = np.zeros(free.sum())
    if x.size and radius(x) > 0.99:
        options = {"initial_simplex": np.vstack([x, -0.5 * np.eye(x.size)])}
        x = scipy.optimize.minimize(
            lambda x: max(radius(x), 0.9), x, method="Nelder-Mead", options=options
        ).x
    if radius(x) > (1 - 1e-9 if is_ar else 1 + 5e-8):
        given = {f"{name}{i + 1}": float(held[i]) for i in np.flatnonzero(~free)}
        kind = "stationary; difference instead of holding a unit root" if is_ar else "invertible"
        raise ValueError(f"fixed={given} leaves no model that is {kind}")
    return complete(x)


def reshaped(x: Array, old: tuple[int, ...], new: tuple[int, ...]) -> list[float]:
    """The variables of one order as a start for another: factors are cut, or padded with zeros."""
    values, start = x.tolist(), []
    for before, after in zip(old, new, strict=True):
        start += (values[:before] + [0.0] * after)[:after]
        values = values[before:]
    return start
