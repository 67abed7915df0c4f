"""§3: the innovations become the shocks, and how soon."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, reference
from ..common.reference import simulated
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from ..suite.style import BLUE, COLORS, RED, THEORY
from . import TEXT
from .examples import MODEL, THETA, state_errors

COLLAPSED = 1e-13  # the P, in units of σ², that kfarma takes for zero
ROOTS = np.array([0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95])


@TEXT.claim("§3, (4)", "shocks", source=INDEPENDENT)
def innovations_become_the_shocks() -> Check:
    """The innovations become the simulated shocks, and the predicted state becomes the state."""
    y, shocks = simulated(MODEL, 120)
    return Check(
        [shocks[-5:], np.zeros(10)],
        [MODEL.filter(y).innovations[-5:], state_errors("pearlman", 120)[-5:]],
    )


@TEXT.claim("§3", "shocks", source=INDEPENDENT)
def collapse_over_a_family() -> Check:
    """For 36 seeded models, with MA roots to 0.95, or to 0.6 in the 20 seasonal ones, the filter
    has collapsed within 600 steps, and its last innovation is the last shock."""
    expected, computed = [], []
    for model in families.stationary(0.95)[:16] + families.stationary(0.6)[16:]:
        y, shocks = simulated(model, 600)
        run = model.filter(y)
        expected += [shocks[-1], True]
        computed += [run.innovations[-1], run.collapsed[-1]]
    return Check(expected, computed)


@TEXT.claim("§3", "shocks", source=INDEPENDENT)
def stationarity_is_not_needed() -> Check:
    """With a unit or an explosive AR root, the innovations still become the shocks."""
    expected, computed = [], []
    for phi in (1.0, 1.05):
        model = kf.ARIMA([phi], THETA)
        y, shocks = simulated(model, 100)
        expected.append(shocks[-4:])
        computed.append(model.filter(y).innovations[-4:])
    return Check(expected, computed)


@TEXT.figure("The filter's innovations merge with the shocks that made the series")
def shocks(figure: Figure) -> None:
    """A simulated quarterly model with ar 0.5 and seasonal ma -0.75. The filter sees only y, and so
    at first lacks the shocks from before the sample. Right: the difference that is left, on the
    same from the Cholesky factor of the data's covariance."""
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    model = kf.ARIMA([0.5], seasonal_ma=[-0.75], period=4)
    y, drawn = simulated(model, 120, run_in=16)
    found = model.filter(y).innovations
    t = np.arange(1, 121)
    left.vlines(t[:48], drawn[:48], found[:48], color=RED, lw=1, label="difference")
    left.plot(t[:48], drawn[:48], "o-", color="k", mfc="w", ms=7, lw=0.6, label="true shock ε")
    left.plot(t[:48], found[:48], "o", color=BLUE, label="innovation v")
    left.set(xlabel="time", ylabel="shock or innovation")
    left.margins(y=0.15)
    left.legend(loc="upper right", ncols=3)
    dense = reference.innovations(model, y)
    right.semilogy(t, abs(dense - drawn), "o", color=THEORY["color"], ms=7, label="dense Gaussian")
    right.semilogy(t, abs(found - drawn), "o", color=BLUE, ms=2.5, label="filter")
    right.set(xlabel="time", ylabel="|v - ε|")


@TEXT.claim("§3", "collapse", source=CLOSED_FORM)
def autoregression_collapses_after_p_steps() -> Check:
    """For an AR(p), the filter has collapsed after exactly p steps."""
    orders = [1, 2, 5, 12]
    runs = [kf.ARIMA(ar=np.full(p, 0.5 / p)).filter(reference.noise(30)) for p in orders]
    return Check(orders, [run.collapsed_at for run in runs], 0)


def _collapse_time(root: float, ar: Sequence[float] = ()) -> int:
    return kf.ARIMA(ar, [-root]).filter(reference.noise(600)).collapsed_at or 0


def _predicted_time(root: FloatArray) -> FloatArray:
    """For an MA(1), F - 1 falls like (1 - θ²) θ^(2t + 2)."""
    return np.ceil(np.log(COLLAPSED / (1 - root**2)) / (2 * np.log(root)) - 1)


@TEXT.claim("§3", "collapse", source=CLOSED_FORM)
def collapse_time() -> Check:
    """The nearer the MA root is to the circle, the later the collapse: for an MA(1) it comes when
    (1 - θ²) θ^(2t+2) falls below 1e-13."""
    return Check(_predicted_time(ROOTS), [_collapse_time(root) for root in ROOTS], 1)


@TEXT.claim("§3", "collapse", source=CLOSED_FORM)
def collapse_rate() -> Check:
    """In the end P shrinks each step by the square of the largest MA root, here of three real
    ones."""
    model = kf.ARIMA([0.5], reference.from_roots([0.9, -0.4, 0.2]))
    P = model.state_space().riccati(60).cov[:, 0, 0]
    return Check(0.9**2, P[-1] / P[-2], 1e-5)


@TEXT.figure("The MA root sets the time of the collapse, and the AR root hardly matters")
def collapse(figure: Figure) -> None:
    """Left: F - 1 for an MA(1), until the filter collapses at 1e-13. Right: that time, also with a
    stationary and with an explosive AR root, which change only the start."""
    left, right = figure.subplots(1, 2)
    for root, color in zip((0.4, 0.7, 0.8, 0.9), COLORS, strict=False):
        t = np.arange(_collapse_time(root))
        F = kf.ARIMA(ma=[-root]).filter(reference.noise(200)).innovation_var[t]
        closed_form = (1 - root**2) / (root ** (-2.0 * t - 2) - 1)
        left.semilogy(t, closed_form, label="closed form", **THEORY)
        left.semilogy(t, F - 1, color=color, label=f"root {root}")
    left.set(xlabel="time", ylabel="F - 1")
    fine = np.linspace(0.2, 0.95, 300)
    right.semilogy(fine, _predicted_time(fine), label="closed form for φ = 0", **THEORY)
    for ar, marker in (([], "o"), ([-0.5], "x"), ([1.1], "+")):
        times = [_collapse_time(root, ar) for root in ROOTS]
        right.semilogy(ROOTS, times, marker, ms=6, label=f"φ = {sum(ar)}")
    right.set(xlabel="MA root", ylabel="time of the collapse")
