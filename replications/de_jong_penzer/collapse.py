"""§3: the innovations become the shocks, and how soon."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import kfarma as kf
from kfarma.core.types import BoolArray, FloatArray

from ..common import families, reference
from ..common.ranges import require_ar, require_count, require_ma, require_range
from ..common.reference import simulated
from ..common.routes import filtered, furthest
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from ..suite.style import BLUE, COLORS, RED, THEORY
from . import TEXT
from .examples import MODEL, THETA, state_errors, true_states

COLLAPSED = 1e-13  # the P, in units of σ², that kfarma takes for zero
ROOTS = np.array([0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95])


def _has_collapsed(run: kf.filters.Steps) -> BoolArray:
    """Whether P is exactly zero, at each time."""
    return np.asarray(~run.state_cov.any(axis=(1, 2)))


@TEXT.claim("(4)", source=INDEPENDENT)
def state_in_past_values() -> Check:
    """The state that (2) produces is the sum of past values and past shocks in (4)."""
    y, shocks = simulated(MODEL, 8, run_in=0)
    system = MODEL.state_space()
    later_states = reference.states(system.transition, system.cross_cov[:, 0], shocks)
    return Check(true_states(MODEL, y, shocks)[1:], later_states[:-1])


@TEXT.claim("§3, (4)", "shocks", source=INDEPENDENT)
def innovations_become_the_shocks() -> Check:
    """The innovations become the simulated shocks, and the predicted state becomes the state."""
    y, shocks = simulated(MODEL, 120)
    found = furthest(
        shocks, filtered("pearlman", MODEL, y).innovations, MODEL.filter(y).innovations
    )
    return Check([shocks[-5:], np.zeros(10)], [found[-5:], state_errors("pearlman", 120)[-5:]])


@TEXT.claim("§3", "shocks", source=INDEPENDENT)
def collapse_over_a_family() -> Check:
    """For 36 seeded models, the filter has collapsed within 600 steps, and its last innovation is
    the last shock. The MA roots go up to 0.95, or up to 0.6 in the 20 seasonal models."""
    expected, computed = [], []
    for model in families.stationary(0.95)[:16] + families.stationary(0.6)[16:]:
        y, shocks = simulated(model, 600)
        run, tuned = filtered("pearlman", model, y), model.filter(y)
        expected += [shocks[-1], True]
        computed.append(furthest(shocks[-1], run.innovations[-1], tuned.innovations[-1]))
        computed.append(_has_collapsed(run)[-1] and tuned.collapsed[-1])
    return Check(expected, computed)


@TEXT.claim("§3", "shocks", source=INDEPENDENT)
def stationarity_is_not_needed() -> Check:
    """With a unit or an explosive AR root, the innovations still become the shocks."""
    expected, computed = [], []
    for phi in (1.0, 1.05):
        model = kf.ARIMA([phi], THETA)
        y, shocks = simulated(model, 100)
        expected.append(shocks[-4:])
        run = filtered("pearlman", model, y, initial_cov=np.eye(2))
        computed.append(furthest(shocks, run.innovations, model.filter(y).innovations)[-4:])
    return Check(expected, computed)


@TEXT.figure("The filter's innovations merge with the shocks that made the series")
def shocks(
    figure: Figure,
    *,
    ar: Sequence[float] = (0.5,),
    ma: Sequence[float] = (),
    seasonal_ma: Sequence[float] = (-0.75,),
    period: int = 4,
    n: int = 120,
    seed: int = 0,
) -> None:
    """The series has `n` values, simulated from `seed`. Its model has the coefficients `ar`, `ma`
    and `seasonal_ma`, and a season of length `period`. The filter sees only y, so at first it does
    not know the shocks from before the sample. The left panel shows the early times. The right
    panel shows the difference that remains between the innovations and the shocks, beside the same
    difference from the Cholesky factor of the data's covariance. A difference under 1e-12 is drawn
    as that value."""
    require_ar("ar", ar, 12)
    require_ma("ma", ma, 12)
    require_ma("seasonal_ma", seasonal_ma, 2)
    require_range("period", period, 2, 24)
    require_range("n", n, 30, 1000)
    require_range("seed", seed, 0, 2**32)
    model = kf.ARIMA(ar, ma, seasonal_ma=seasonal_ma, period=period)
    if reference.largest_root(reference.polynomials(model)[1]) ** n > 0.01:
        raise ValueError(f"with MA roots so near the unit circle, {n} values are too few to merge")
    run_in = 4 * period  # times that the filter does not see
    drawn = np.random.default_rng(seed).standard_normal(run_in + n)
    y, drawn = model.simulate(drawn.size, shocks=drawn)[run_in:], drawn[run_in:]
    found = filtered("pearlman", model, y).innovations
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    t = np.arange(1, n + 1)
    early = t <= min(max(0.4 * n, 30), 100)
    left.vlines(t[early], drawn[early], found[early], color=RED, lw=1, label="difference")
    left.plot(t[early], drawn[early], "o-", color="k", mfc="w", ms=7, lw=0.6, label="true shock ε")
    left.plot(t[early], found[early], "o", color=BLUE, label="innovation v")
    left.set(xlabel="time", ylabel="shock or innovation")
    left.margins(y=0.15)
    left.legend(loc="upper right", ncols=3)
    dense, own = np.maximum(abs([reference.innovations(model, y), found] - drawn), 1e-12)
    right.semilogy(t, dense, "o", color=THEORY["color"], ms=7, label="dense Gaussian")
    right.semilogy(t, own, "o", color=BLUE, ms=2.5, label="filter")
    right.set(xlabel="time", ylabel="|v - ε|")


@TEXT.claim("§3", "collapse", source=CLOSED_FORM)
def autoregression_collapses_after_p_steps() -> Check:
    """For an AR(p), the filter has collapsed after exactly p steps."""
    orders = [1, 2, 5, 12]
    models = [kf.ARIMA(ar=np.full(p, 0.5 / p)) for p in orders]
    return Check(orders, furthest(orders, *_both_times(models)), 0)


def _collapse_time(model: kf.ARIMA, **options: object) -> int:
    return int(_has_collapsed(filtered("pearlman", model, np.zeros(600), **options)).argmax())


def _both_times(models: Sequence[kf.ARIMA]) -> tuple[list[int], list[int]]:
    """The times of the collapse in the paper's filter, and in that of `ARIMA.filter`."""
    tuned = [model.filter(reference.noise(600)).collapsed_at or 0 for model in models]
    return [_collapse_time(model) for model in models], tuned


def _variance(root: float, t: NDArray[np.integer]) -> FloatArray:
    """P of an MA(1), with time counted from 0."""
    return np.asarray((1 - root**2) / (root ** (-2.0 * t - 2) - 1))


def _predicted_time(root: FloatArray, tolerance: float = COLLAPSED) -> FloatArray:
    """The first time at which that is under the tolerance."""
    return np.ceil(np.log(tolerance / (1 - root**2 + tolerance)) / (2 * np.log(root)) - 1)


@TEXT.claim("§3", "collapse", source=CLOSED_FORM)
def collapse_time() -> Check:
    """The nearer the MA root is to the unit circle, the later the filter collapses. For an MA(1) it
    does so when (1 - θ²) θ^(2t+2) falls below 1e-13."""
    times = _predicted_time(ROOTS)
    return Check(times, furthest(times, *_both_times([kf.ARIMA(ma=[-x]) for x in ROOTS])), 0)


@TEXT.claim("§3", "collapse", source=CLOSED_FORM, ours=True)
def collapse_rate() -> Check:
    """Eventually P shrinks at each step by the square of the largest MA root, which here is one of
    three real roots. That holds only on average if the root is complex, and does not hold if an AR
    root cancels it."""
    model = kf.ARIMA([0.5], reference.from_roots([0.9, -0.4, 0.2]))
    P = filtered("pearlman", model, np.zeros(60)).state_cov[:, 0, 0]
    return Check(0.9**2, P[-1] / P[-2], 1e-5)


@TEXT.figure("The MA root sets the time of the collapse, and the AR root hardly matters")
def collapse(
    figure: Figure, *, roots: Sequence[float] = (0.4, 0.7, 0.8, 0.9), tolerance: float = COLLAPSED
) -> None:
    """The left panel shows P for an MA(1) with each of `roots`, until P is under `tolerance` and
    the filter collapses. The right panel shows the time of the collapse, also for models with a
    stationary and with an explosive AR root. The AR roots change only the first P, which is 1 for
    the explosive root."""
    require_count("roots", roots, 1, len(COLORS))
    require_range("roots", roots, 0.2, 0.95)
    require_range("tolerance", tolerance, 1e-16, 1e-4)
    left, right = figure.subplots(1, 2)
    for root, color in zip(roots, COLORS, strict=False):
        run = kf.filters.pearlman(np.zeros(600), [], [-root], tolerance=tolerance)
        t = np.flatnonzero(~_has_collapsed(run))
        left.semilogy(t, _variance(root, t), label="closed form", **THEORY)
        left.semilogy(t, run.state_cov[t, 0, 0], color=color, label=f"root {root:g}")
    left.set(xlabel="time", ylabel="P")
    fine = np.linspace(0.2, 0.95, 300)
    right.semilogy(fine, _predicted_time(fine, tolerance), label="closed form for φ = 0", **THEORY)
    for phi, start, marker in ((0.0, None, "o"), (-0.5, None, "x"), (1.1, [[1.0]], "+")):
        models = [kf.ARIMA([phi], [-root]) for root in ROOTS]
        times = [_collapse_time(x, initial_cov=start, tolerance=tolerance) for x in models]
        right.semilogy(ROOTS, times, marker, color="k", mfc="none", ms=7, label=f"φ = {phi:g}")
    right.set(xlabel="MA root", ylabel="time of the collapse")
