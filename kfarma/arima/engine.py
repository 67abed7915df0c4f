"""Run the ARMA kernels: choose the method, plan for gaps, and add precision where it is needed."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import AccuracyWarning, warn
from ..core.polynomials import lag_polynomial, padded
from ..kernels.arma import diffuse, likelihood
from ..kernels.arma.conditioning import FLOAT64_LIMIT
from ..kernels.arma.filter import Plan
from ..kernels.arma.likelihood import COLLAPSE
from ..kernels.compiler.jit import Array
from ..kernels.scan import count_nonfinite
from ..statespace.passes import LOG_2PI

METHODS = ("auto", "kalman", "collapse", "chandrasekhar", "kohn_ansley", "cholesky")
_NEVER = -math.inf
_NO_ROWS = np.zeros((0, 0))
_NO_TIMES = np.array([2**62])
_NOT_OPEN = np.zeros(0, bool)


class Arma(NamedTuple):
    """A model as the kernels take it: the AR part is stable, and delta holds the other roots."""

    mean: float
    delta: Array
    coef: Array  # ar, ma, seasonal ar, seasonal ma
    orders: Array  # their lengths, and the period

    @property
    def lags(self) -> tuple[int, int]:
        """The degrees of the stable AR and the MA polynomial."""
        p, q, big_p, big_q, s = self.orders.tolist()
        return p + s * big_p, q + s * big_q

    def polynomials(self) -> tuple[Array, Array, Array]:
        """The stable AR, the unstable AR and the MA polynomial, each from lag 0."""
        ar, ma, sar, sma = np.split(self.coef, np.cumsum(self.orders[:3]))
        s = self.orders[4]
        return (
            np.convolve(lag_polynomial(ar, -1), lag_polynomial(sar, -1, s)),
            lag_polynomial(self.delta, -1),
            np.convolve(lag_polynomial(ma, 1), lag_polynomial(sma, 1, s)),
        )

    def state_polynomials(self) -> tuple[Array, Array]:
        """The coefficients of the whole AR and the MA polynomial, padded to the state's size."""
        stable, delta, theta = self.polynomials()
        return -padded(np.convolve(stable, delta)[1:], self.state_size), padded(
            theta[1:], self.state_size
        )

    @property
    def state_size(self) -> int:
        p, q = self.lags
        return max(p + self.delta.size, q, 1)


class Gaps(NamedTuple):
    """What the pattern of gaps means for a differenced model. Times count from `skipped`."""

    skipped: int  # leading gaps, which tell a diffuse start nothing
    missing: int
    nobs: int
    times: Array
    gains: Array
    open_: Array  # where a prediction has a diffuse part after the first d times; empty if nowhere
    unresolved: Array  # the first d values of each path that the data never pin down


def find_gaps(y: Array, delta: Array, mark: bool = False) -> Gaps:
    """Survey the gaps. Only with `mark` is `open_` filled, since it is as long as y."""
    d, (missing, leading, _) = delta.size, count_nonfinite(y)
    skipped = leading if d else 0
    missing, n = missing - skipped, y.size - skipped
    unknown = np.flatnonzero(np.isnan(y[skipped : skipped + d])) if missing and d else _NO_TIMES[:0]
    if not unknown.size:
        return Gaps(
            skipped, missing, max(n - d - missing, 0), _NO_TIMES, _NO_ROWS, _NOT_OPEN, _NO_ROWS
        )
    rows = np.zeros((unknown.size, 2, d))
    rows[np.arange(unknown.size), :, unknown] = 1.0
    times, gains, open_ = (
        np.repeat(_NO_TIMES, unknown.size + 1),
        np.zeros((unknown.size, d)),
        np.zeros(n * mark, bool),
    )
    resolved = diffuse.resolve(y[skipped:], delta, rows.reshape(-1, 2 * d), times, gains, open_)
    nobs = max(n - d - (missing - unknown.size) - resolved, 0)
    return Gaps(skipped, missing, nobs, times, gains, open_, rows[: unknown.size - resolved, 1])


def make_plan(model: Arma, gaps: Gaps, plain: bool = False) -> Plan:
    """A plan that records nothing. Past m / 3 recent gaps, a matrix is cheaper than a factor."""
    most, needed = model.state_size // 3, gaps.missing + gaps.times.size - 1
    rank = -1 if plain else min(most, needed)
    return Plan(gaps.times, gaps.gains, rank, rank < needed, _NO_ROWS, _NO_ROWS, _NO_ROWS)


def fastest(model: Arma) -> Any:
    """The kernel for a complete series. docs/performance.md shows the measured crossover."""
    p, q, big_p, big_q, s = model.orders.tolist()
    width = (big_q + 1) * (q + 1) + big_q * q
    sparse = big_q and not p and not big_p and q + s * big_q > 2 * width * width
    return likelihood.kohn_ansley if sparse else likelihood.chandrasekhar


def sums(model: Arma, y: Array, method: str) -> tuple[float, float, int]:
    """The sums of v^2 / F and of log F for a unit variance, and the number of their terms."""
    gaps = find_gaps(y, model.delta)
    if gaps.nobs == 0:
        raise ValueError(
            f"y has too few observations ({np.count_nonzero(~np.isnan(y))}) for a likelihood: "
            f"differencing and unstable roots use the first {model.delta.size}; pass a longer "
            "series"
        )
    rows, plain = y[None, gaps.skipped :], method in ("kalman", "collapse")
    plan = make_plan(model, gaps, plain)
    if method in ("kohn_ansley", "cholesky") and (gaps.missing or gaps.skipped):
        raise ValueError(
            f"method={method!r} does not apply to y with missing values (the first is at "
            f"position {np.isnan(y).argmax()}): a gap destroys the band; use method='auto'"
        )
    if plain or gaps.missing:
        found = likelihood.planned(rows, *model, _NEVER if method == "kalman" else COLLAPSE, plan)
    else:
        name = "kohn_ansley_mixed" if method == "kohn_ansley" and model.lags[0] else method
        kernel = fastest(model) if method == "auto" else getattr(likelihood, name)
        found = kernel(rows[0], likelihood.pack(*model))
    return *_vouch(model, rows, plan, found), gaps.nobs


def loglike(squares: float, log_det: float, nobs: int, sigma2: float) -> float:
    """The Gaussian log density from the sums for a unit variance."""
    total = nobs * (LOG_2PI + math.log(sigma2)) + log_det + squares / sigma2
    checks.no_overflow(total, "the log-likelihood", "y is far too large for sigma2")
    return -0.5 * total


def _vouch(model: Arma, rows: Array, plan: Plan, found: likelihood.Sums) -> tuple[float, float]:
    """Accept a float64 run, or repeat it in double-double, and check that by a second rounding."""
    squares, log_det, condition = found
    if condition <= FLOAT64_LIMIT and math.isfinite(squares + log_det):
        return squares, log_det
    tolerance = min(COLLAPSE, max(1e-10 / condition, 1e-28)) if condition > 0 else 1e-28
    squares, log_det, condition = likelihood.precise(rows, *model, tolerance, plan, 0.0)
    if not math.isfinite(squares + log_det):
        raise ValueError(
            "the filter overflowed or lost every digit, even in double-double arithmetic; rescale "
            "y if it is huge, or move repeated roots away from the unit circle"
        )
    if not condition < 1e18:
        silent = plan._replace(innovations=_NO_ROWS)
        other = likelihood.precise(rows, *model, tolerance, silent, 1e-29)
        error = abs(other[1] - log_det) + rows.shape[1] * abs(other[0] - squares) / (squares or 1.0)
        if not error < 1e-8 + 1e-11 * rows.shape[1]:
            warn(
                f"the model is too ill-conditioned even for double-double arithmetic: the "
                f"log-likelihood may be off by {error:.0e} or more; move repeated roots away from "
                "the unit circle",
                AccuracyWarning,
            )
    return squares, log_det


class Trace(NamedTuple):
    """Every step of the filter, for a unit variance."""

    innovations: Array  # a row for each series; NaN where the first has none
    predicted: Array  # NaN where it is diffuse
    variance: Array  # inf where it is diffuse
    rows: Array  # each step's row of `gains`; -1 if it ran collapsed, and -2 before the first step
    gains: Array
    gaps: Gaps
    squares: float
    log_det: float


def trace(model: Arma, rows: Array, keep_gains: bool = False) -> Trace:
    """Filter each row with the gains of the first, whose NaNs mark the gaps."""
    gaps, n, d = find_gaps(rows[0], model.delta, mark=True), rows.shape[1], model.delta.size
    first = min(gaps.skipped + d, n)
    y = np.ascontiguousarray(rows[:, gaps.skipped :])
    innovations, steps = np.zeros(y.shape), np.zeros((3, y.shape[1]))
    steps[1], steps[2] = 1.0, -1.0
    plan = make_plan(model, gaps)._replace(innovations=innovations, steps=steps)
    squares = log_det = 0.0
    while first < n:  # the first pass counts the gains that a second must keep
        squares, log_det = _vouch(model, y, plan, likelihood.planned(y, *model, COLLAPSE, plan))
        needed = int(steps[2].max()) + 1
        if not keep_gains or needed <= len(plan.gains):
            break
        checks.storage(needed * model.state_size, "the stored gains", "use a shorter series")
        plan = plan._replace(gains=np.zeros((needed, model.state_size)))
        steps[1], steps[2] = 1.0, -1.0
    if gaps.skipped:
        innovations, steps = (np.pad(x, ((0, 0), (gaps.skipped, 0))) for x in (innovations, steps))
    unknown = np.arange(n) < first
    if gaps.open_.size:
        unknown[gaps.skipped :] |= gaps.open_
    steps[0, unknown], steps[1, unknown], steps[2, :first] = np.nan, np.inf, -2.0
    innovations[:, unknown | np.isnan(rows[0])] = np.nan
    return Trace(
        innovations, steps[0], steps[1], steps[2].astype(int), plan.gains, gaps, squares, log_det
    )


def predict(model: Arma, y: Array, steps: int) -> tuple[Array, Array]:
    """The means of the next values, and their variances for a unit shock variance."""
    run = trace(model, np.concatenate([y, np.full(steps, np.nan)])[None])
    mean, variance = run.predicted[-steps:], run.variance[-steps:]
    known = np.ones(steps, bool) if not run.gaps.open_.size else ~run.gaps.open_[-steps:]
    known &= run.rows[-steps:] != -2
    checks.no_overflow(variance[known], "the forecast", "forecast fewer steps")
    return mean, variance
