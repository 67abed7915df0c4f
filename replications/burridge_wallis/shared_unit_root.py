"""§5.4: a seasonal random walk and a random walk, which share the factor 1 - L."""

import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import reference
from ..common.ranges import require_count, require_range
from ..common.reference import power
from ..common.textbook import Path
from ..suite.claims import INDEPENDENT, MISPRINT, Check
from ..suite.style import BLUE, RED, THEORY
from . import TEXT
from .models import classical_weights, components, partial_sum, smoother_gains, stacked, whitening

S = kf.ARIMA([0, 0, 0, 1.0], sigma2=0.5)
C = kf.ARIMA([1.0])
SYSTEM = stacked(S, C)
LATE = 299  # a time by which the gain has settled, from P = I
LEAD = 2
LAGS = 8


def _late() -> Path:
    return SYSTEM.at(SYSTEM.riccati(1.0, LATE + 1).cov[LATE])


def _smoother_gains() -> FloatArray:
    """The first elements of the C_i."""
    return smoother_gains(SYSTEM, _late(), LEAD)[:, 0]


def _extract(initial_cov: float | None, y: FloatArray) -> kf.Extraction:
    with warnings.catch_warnings(action="ignore", category=kf.IdentificationWarning):
        return kf.Components({"S": S, "C": C}, 1.0, initial_cov=initial_cov).extract(y, lag=0)


@TEXT.claim("§5.4", "shared_unit_root", source=INDEPENDENT)
def gain_converges_with_a_shared_unit_root() -> Check:
    """When 1 - L⁴ and 1 - L share their unit root, the gain still converges, and F̃ keeps a root
    at 1. The gain at step 2,000 is that of (3.3) in plain NumPy at step 300."""
    system = SYSTEM.in_kfarma(1.0)
    radius = reference.radius(system.steady_state().closed_loop)
    return Check([_late().gain, 1], [system.riccati(2000).gain[-1], radius])


@TEXT.claim("(5.23)", "shared_unit_root", source=INDEPENDENT, grade=MISPRINT)
def smoother_gains_with_a_shared_unit_root() -> Check:
    """The C_i are P F̃′^i H/Σ, as they are after (5.14). Here the paper leaves out the transpose
    and Σ, and its C_i would grow with P. The values are the revisions of S that a unit innovation
    makes."""
    P, _, _, loop = _late()
    system = SYSTEM.in_kfarma(1.0)
    found = []
    for i in range(LEAD + 1):
        impulse = np.eye(LATE + i + 1)[-1]
        found.append(system.revisions(impulse, LATE).states[i, 0])
    printed = [P[0] @ power(loop, i) @ SYSTEM.H for i in range(LEAD + 1)]
    return Check(_smoother_gains(), found, printed=printed)


@TEXT.claim("(5.23)", "shared_unit_root", source=INDEPENDENT)
def weights_with_a_shared_unit_root() -> Check:
    """With those C_i, the power series of (5.23) gives the filter's weights. (Its exponents are
    garbled in our transcription, so we read z^-i, as in (5.14).)"""
    late = _late()
    n = LEAD + 1 + LAGS
    on_innovations = np.convolve(_smoother_gains()[::-1], whitening(SYSTEM, late, n))[:n]
    on_past = [(power(late.loop, i) @ late.gain)[0] for i in range(LAGS)]
    expected = on_innovations + np.append(np.zeros(LEAD + 1), on_past)
    return Check(expected, components(S, C).weights("S", LEAD, LAGS).weights)


@TEXT.claim("§5.4, (5.22)", "shared_unit_root", source=INDEPENDENT)
def classical_formula_with_a_shared_unit_root() -> Check:
    """With a shared unit root, (5.22) also gives the filter's weights, and its sums still
    converge."""
    late = _late()
    expected = classical_weights(SYSTEM, late, partial_sum(SYSTEM, late, 300), LEAD, LAGS)
    return Check(expected, components(S, C).weights("S", LEAD, LAGS).weights)


@TEXT.claim("§5.4", "shared_unit_root", source=INDEPENDENT)
def error_is_not_stationary() -> Check:
    """A component's error variance grows each step by ab/(a+b), where a and b are the two spectra's
    weights at the shared root. From a diffuse start it is infinite. The standard error of the sum
    is bounded either way."""
    a, b = S.sigma2 / 4**2, C.sigma2
    sum_stderr = np.sqrt(1 - 1 / _late().variance)  # R - R²/Σ
    given, diffuse = _extract(1.0, np.zeros(400)), _extract(None, np.zeros(400))
    growth = np.diff(given["S"].stderr[-2:] ** 2)
    infinite = np.isinf(diffuse["S"].stderr).all()
    return Check(
        [a * b / (a + b), True, sum_stderr, sum_stderr],
        [growth, infinite, given.signal.stderr[-1], diffuse.signal.stderr[-1]],
    )


@TEXT.figure("With a shared unit root, each component's error grows, but not that of their sum")
def shared_unit_root(
    figure: Figure, *, period: int = 4, variances: Sequence[float] = (0.5, 1.0)
) -> None:
    """The model is a seasonal random walk of the given `period` plus a random walk, with the shock
    `variances`, in noise of unit variance. The filter starts from P = I. The left panel shows the
    error variances of the predictions. The right panel shows that the gain converges
    nevertheless."""
    require_range("period", period, 2, 12)
    require_count("variances", variances, 2, 2)
    require_range("variances", variances, 0.1, 10)
    seasonal = kf.ARIMA(np.eye(period)[-1], sigma2=variances[0])
    system = stacked(seasonal, kf.ARIMA([1.0], sigma2=variances[1]))
    steps = 25 * period
    plain = system.riccati(1.0, steps)
    path = system.in_kfarma(1.0).riccati(steps)
    left, right = figure.subplots(1, 2)
    for name, i, color in (("the seasonal", 0, BLUE), ("the random walk", period, RED)):
        left.plot(plain.cov[:, i, i], label="(3.3) in plain NumPy", **THEORY)
        left.plot(path.cov[:, i, i], color=color, label=name)
        right.plot(plain.gain[:, i], label="(3.3) in plain NumPy", **THEORY)
        right.plot(path.gain[:, i, 0], color=color, label=name)
    left.plot(plain.variance - 1, **THEORY)
    left.plot(path.innovation_cov.ravel() - 1, color="k", label="their sum")
    left.set(xlabel="time", ylabel="error variance", ylim=(0, None))
    right.set(xlabel="time", ylabel="gain")
