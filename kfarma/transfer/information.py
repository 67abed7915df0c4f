"""The covariance of the estimates of a transfer function."""

import numpy as np

from ..arima.results import Fit
from ..core import polynomials as poly
from ..core.types import BoolArray, FloatArray
from ..inference import information
from ..inference.estimate import Uncertainty, uncertainty_of
from ..kernels.arma.model import AR
from .model import STEP, TransferRegression

_LEAST_DECAY = 0.5  # of the response over the whole sample, as a logarithm


def lasting_effect(delta: FloatArray, is_free: BoolArray, n: int) -> list[str]:
    """A sentence, if n times cannot tell an estimated response from one that never dies out."""
    radius = abs(poly.roots(delta, AR)).max() if is_free.any() else 0.0
    if n * (1 - radius) >= _LEAST_DECAY:
        return []
    return [
        f"The denominator has ended on a unit root (an inverse root of modulus {radius:.6g}), so "
        "the long-run gain and the start values mean little. For a lasting effect, pass the "
        "cumulative sum of x; for a trend in y, difference it or pass trend='t'."
    ]


def covariance(
    regression: TransferRegression, delta: FloatArray, is_free: BoolArray, rest: Fit
) -> Uncertainty:
    """From the profile likelihood of the free deltas, and the other free estimates given them."""
    others = np.flatnonzero([name not in regression.held for name in rest.params])
    step = min(STEP, 0.01 * poly.margin(delta.tolist()))

    def profile(free: FloatArray) -> FloatArray:
        at = delta.copy()
        at[is_free] = free
        fit = regression.fit(at)
        return np.append(-fit.loglike, np.array(list(fit.params.values()))[others])

    def slopes(free: FloatArray) -> FloatArray:
        """The derivatives of `profile`, with a column for each free delta."""
        shifts = step * np.eye(free.size)
        changes = np.array([profile(free + shift) - profile(free - shift) for shift in shifts])
        return changes.reshape(free.size, 1 + others.size).T / (2 * step)

    x = delta[is_free]
    delta_cov = information.inverse_hessian(lambda at: slopes(at)[0], x, np.full(x.size, 10 * step))
    given, notes = uncertainty_of(rest)
    notes = [*notes, *lasting_effect(delta, is_free, regression.x.size)]
    cov = information.joint(delta_cov, slopes(x)[1:], given[np.ix_(others, others)])
    return Uncertainty(
        cov, [*notes, information.NOT_CURVED] if np.isnan(delta_cov).any() else notes
    )
