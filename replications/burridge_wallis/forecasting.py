"""§4.2 and §4.4: the steady forecasts of an ARMA(p,q) model, and their weights."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import reference
from ..common.ranges import require_count, require_range
from ..common.reference import power
from ..suite.claims import CLOSED_FORM, MISPRINT, SIGN_OR_FACTOR, SUBSTANTIVE, Check
from ..suite.style import BLUE, GOLD, GREEN, PURPLE, RED, THEORY
from . import TEXT
from .models import FLIPPED, INSIDE, OUTSIDE, SIGMA2, filtered


def _whittle(model: kf.ARIMA, j: int, n: int) -> FloatArray:
    """(4.7)."""
    phi, theta = reference.polynomials(model)
    ahead = reference.series(theta, phi, n + j)[j:]
    return np.convolve(ahead, reference.series(phi, theta, n))[:n]


@TEXT.claim("§4.2", source=CLOSED_FORM, grade=SIGN_OR_FACTOR)
def initial_term() -> Check:
    """In the steady rule the first estimate is multiplied by F_θ to the power t+1, where the paper
    has t."""
    t = 4
    y = reference.noise(t + 2)
    first = np.array([1.0, -2.0, 0.5])
    past = sum(power(INSIDE.F_theta, i) @ INSIDE.G * y[t - i] for i in range(t + 1))
    run = filtered(INSIDE.model, y, 0.0, first)
    right, printed = (past + power(INSIDE.F_theta, k) @ first for k in (t + 1, t))
    return Check(right, run.state[t + 1], printed=printed)


@TEXT.claim("§4.2", "weights", source=CLOSED_FORM, grade=MISPRINT)
def forecast_variance() -> Check:
    """The j-step covariance is the sum of F^i G σ² G′ F′^i, as (3.5b) implies. The paper has F_θ in
    place of the F on the left."""

    def variances(left: FloatArray) -> FloatArray:
        G = INSIDE.G
        terms = [(power(left, i) @ G)[0] * (power(INSIDE.F, i) @ G)[0] for i in range(5)]
        return SIGMA2 * np.cumsum([1, *terms])

    found = INSIDE.model.forecast(reference.noise(100), 6).stderr ** 2
    return Check(variances(INSIDE.F), found, printed=variances(INSIDE.F_theta))


@TEXT.claim("(4.6)-(4.7)", "weights", source=CLOSED_FORM)
def weights_equal_whittle() -> Check:
    """The weights of (4.6) are Whittle's, and give the filter's forecast."""
    model = INSIDE.model
    y = reference.noise(120)
    expected, computed = [], []
    for j in (1, 4):
        found = model.forecast_weights(8, j)
        expected += [_whittle(model, j, 8), INSIDE.weights(j), _whittle(model, j, 120) @ y[::-1]]
        computed += [found, found, model.forecast(y, j).mean[-1]]
    return Check(expected, computed)


@TEXT.claim("after (4.7)", "weights", source=CLOSED_FORM)
def weights_without_stationarity() -> Check:
    """(4.6) still converges, and gives the forecast, when φ is explosive."""
    explosive = INSIDE._replace(ar=(1.5, 0.3, -0.1))
    y = reference.noise(120)
    return Check(explosive.weights(3, 120) @ y[::-1], explosive.model.forecast(y, 3).mean[-1])


@TEXT.claim("(4.9)", "weights", source=CLOSED_FORM, grade=SUBSTANTIVE)
def non_invertible_weights() -> Check:
    """With MA roots outside the unit circle, the weights need the gain K, where the paper has G."""
    found = OUTSIDE.model.forecast_weights(8, 2)
    return Check(FLIPPED.weights(2), found, printed=FLIPPED.weights(2, gain=OUTSIDE.G))


@TEXT.figure("The steady filter's weights are Whittle's, for the equivalent invertible model")
def weights(
    figure: Figure, *, horizons: Sequence[int] = (1, 2, 4), ar: Sequence[float] = (0.9, -0.5, 0.1)
) -> None:
    """The figure shows the weight of y(t - i) in the forecast of y(t + j), for an ARMA(3,3) with
    the coefficients `ar`. The left panel has each j in `horizons`, and the right panel has the
    first of them. The dashed line is the paper's (4.9), which has G in place of the gain K."""
    colors = BLUE, GREEN, PURPLE, GOLD  # red is for the paper's error
    require_count("horizons", horizons, 1, len(colors))
    require_range("horizons", horizons, 1, 12)
    require_count("ar", ar, 3, 3)
    require_range("ar", ar, -2, 2)
    inside, outside, flipped = (case._replace(ar=ar) for case in (INSIDE, OUTSIDE, FLIPPED))
    left, right = figure.subplots(1, 2)
    for j, color in zip(horizons, colors, strict=False):
        left.plot(_whittle(inside.model, j, 12), label="Whittle's (4.7)", **THEORY)
        left.plot(inside.model.forecast_weights(12, j), "o", color=color, label=f"j = {j}")
    j = horizons[0]
    right.plot(_whittle(flipped.model, j, 12), label="Whittle's, invertible model", **THEORY)
    right.plot(outside.model.forecast_weights(12, j), "o", color=BLUE, label=f"j = {j}")
    right.plot(flipped.weights(j, 12, gain=outside.G), "--", color=RED, label="(4.9) as printed")
    left.set(xlabel="lag i", ylabel="weight", title="MA roots inside the circle")
    right.set(xlabel="lag i", ylabel="weight", title="two MA roots outside")
