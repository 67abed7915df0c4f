"""From a normal distribution of the Box-Cox transform back to y, whose range may end within it.

y is (1 + λz)^(1/λ). Where 1 + λz falls to zero, y ends: at 0 under a positive power, and at a pole
under a negative one.
"""

import math
from functools import cache

import numpy as np

from ..core.errors import doubt
from ..core.types import FloatArray
from ..statespace.distributions import Normal, warn_of_infinite

_NODES = 64  # of the Gauss-Legendre rule
_REACH = 10.0  # of the integral on each side of its peak, in standard deviations
_NEGLIGIBLE = 1e-3  # the share of a mean that one more standard deviation may add


def warn_if_collapsed(transform: Normal, power: float) -> None:
    """Warn if y is 0 even a standard error above the median, so that its own is 0 too."""
    if power > 0 and (1 + power * (transform.mean + transform.stderr) < 0).any():
        doubt(
            "zero",
            f"under box_cox={power:.3g} the forecasts fall below the range of the transform, so "
            "some are 0 with a standard error of 0; forecast fewer steps, or for positive data use "
            "box_cox=0, which never reaches zero",
        )


def means(transform: Normal, medians: FloatArray, power: float) -> FloatArray:
    """Those of y. One that is certain, undetermined or past the pole stays at its median."""
    varies = np.isfinite(medians) & (transform.stderr > 0)
    found = medians.copy()
    found[varies] = _expected(transform.mean[varies], transform.stderr[varies], power)
    if np.isinf(found[varies]).any():
        warn_of_infinite("means", power)
    return found


def _expected(mean: FloatArray, stderr: FloatArray, power: float) -> FloatArray:
    """The integral of y φ(u) over the standard normal u, where z = mean + stderr u.

    Under a negative power the integrand falls to a trough, and then rises to the pole. The integral
    stops at the trough. It is infinite if there is none, or if the integrand still matters there.
    """
    if power == 0:
        with np.errstate(over="ignore"):
            return np.exp(mean + stderr**2 / 2)

    def integrand(u: FloatArray) -> FloatArray:
        log_y = np.log1p(np.maximum(power * (mean + stderr * u), -1.0)) / power
        return np.exp(log_y - u**2 / 2) / math.sqrt(2 * math.pi)

    # It turns where slope u² + base u = stderr.
    base, slope = 1 + power * mean, power * stderr
    with np.errstate(all="ignore"):
        root = np.sqrt(base**2 + 4 * slope * stderr)
        other_turn = -(base + root) / (2 * slope)
        peak = np.where(base > 0, 2 * stderr / (base + root), (root - base) / (2 * slope))
        low, high = peak - _REACH, peak + _REACH
        if power > 0:
            low = np.maximum(low, -base / slope)
        else:
            high = np.minimum(high, other_turn)
        width = high - low
        total = width * sum(weight * integrand(low + width * x) for x, weight in _rule())
        return np.where(integrand(high) <= _NEGLIGIBLE * total, total, np.inf)


@cache
def _rule() -> list[tuple[float, float]]:
    """Nodes and weights from 0 to 1. They are squared, which smooths the kink of y at its end."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    roots = (nodes + 1) / 2
    return list(zip(roots**2, weights * roots, strict=True))
