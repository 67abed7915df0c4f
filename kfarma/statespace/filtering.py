"""The general filter and smoothers, as the models call them."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core import checks
from ..core.interrupts import interruptibly
from ..core.types import FloatArray, IntArray
from ..kernels.compiler.jit import entry_point
from ..kernels.numbers.precision import COSTS, Float64, Precision
from ..kernels.statespace import filter, fixed_point, smoother
from ..kernels.statespace.gains import Gains
from ..kernels.statespace.record import Request
from ..kernels.statespace.reduce_series import reduce_series
from ..kernels.statespace.smoother import ByElement
from ..kernels.statespace.status import Status, Totals, new_status, totals_of
from ..kernels.statespace.system import System
from . import hessenberg
from .accuracy import Attempt, best_attempt, is_good_enough, run_accurately
from .realization import Realization

LOG_2PI = math.log(2 * math.pi)
PREDICT = -1  # the lag at which an estimate uses only the data before its time
_NO_INNOVATIONS = np.empty((0, 2))
_REQUESTS = 4  # that the kernel takes
_SHORTER = "use a shorter series or a smaller state; loglike stores nothing"


class Moments(NamedTuple):
    """Of some rows over the extended state (x, e), with time first."""

    mean: FloatArray
    cov: FloatArray

    @property
    def variances(self) -> FloatArray:
        """A writable view of the diagonals."""
        return np.einsum("tii->ti", self.cov)


class Selection(NamedTuple):
    """The part of a `Request` that serves every y."""

    select: FloatArray
    of_noise: bool
    floor: FloatArray

    def request(self, times: int) -> Request:
        """With arrays for the estimates at so many times."""
        rows = self.select.shape[1]
        checks.storage(times * rows * rows, "the stored covariances", _SHORTER)
        return Request(*self, mean=np.empty((times, rows)), cov=np.empty((times, rows, rows)))


class Estimation(NamedTuple):
    """All that one run of the smoother gives."""

    moments: list[Moments]
    by_element: ByElement
    attempt: Attempt


def loglike(realization: Realization, y: FloatArray) -> float:
    """The log density of the elements of y that do not go to resolving the diffuse start."""
    found = totals(realization, y)
    if found.nobs == 0:
        raise ValueError(
            "y has too few observations for a likelihood: every one is fixed by the model or goes "
            f"to its {len(realization.start.diffuse)} diffuse state(s); pass a longer series"
        )
    return loglike_of(found)


def loglike_of(found: Totals) -> float:
    """The Gaussian log density that a filter's sums stand for."""
    return -0.5 * (found.nobs * LOG_2PI + found.log_det + found.squares)


def totals(realization: Realization, y: FloatArray) -> Totals:
    """The terms of the likelihood."""
    y = _without_leading_gap(realization, y)
    if found := _totals_by_rotation(realization, y):
        return found

    def kernel(system: System, precision: Precision, status: Status) -> None:
        rows = y
        if type(precision) is Float64 and _gains_from_reduction(system):
            rows, system = _reduced(y, system, status)
        _likelihood(rows, system, _NO_INNOVATIONS, precision, status)

    return run_accurately(realization, y, kernel, needs_rank=True).totals


def innovations(system: System, y: FloatArray, precision: Precision, status: Status) -> FloatArray:
    """A row (v, F) for each element that counts in the likelihood, from one run of the filter."""
    found = np.empty((y.size, 2))
    _likelihood(y, system, found, precision, status)
    return found[: status["nobs"]]


def quiet_run(realization: Realization, y: FloatArray) -> tuple[Attempt, FloatArray]:
    """The best run for the likelihood, and its `innovations`. It neither raises nor warns."""
    runs = []

    def kernel(system: System, precision: Precision, status: Status) -> None:
        runs.append(innovations(system, y, precision, status))

    return best_attempt(realization, y, kernel, needs_rank=True), runs[-1]


def smoothed(
    realization: Realization, y: FloatArray, select: FloatArray, lag: int | None
) -> Moments:
    """The moments of some rows, given the data up to t + lag, or all of it."""
    wanted = request(realization, select, len(y))
    return estimate(realization, y, [wanted], checked_lag(lag, len(y))).moments[0]


def predicted(realization: Realization, y: FloatArray, select: FloatArray) -> Moments:
    """The moments of some rows, given the data before each time."""
    return estimate(realization, y, [request(realization, select, len(y))], PREDICT).moments[0]


def forecast(realization: Realization, y: FloatArray, select: FloatArray, steps: int) -> Moments:
    """The moments of some rows at the times that follow y."""
    _, p, M = realization.system.C.shape
    rows = select.shape[-2]
    cells = steps * max(p, rows) * max(M, rows)
    checks.storage(cells, "the covariances of the forecasts", "forecast fewer steps")
    longer = np.vstack([_without_leading_gap(realization, y), np.full((steps, p), np.nan)])
    found = estimate(realization, longer, [request(realization, select, steps)], PREDICT)
    moments = found.moments[0]
    is_hidden = select[..., realization.hidden_states].any()
    if found.attempt.totals.resolved == len(realization.start.diffuse) and not is_hidden:
        checks.no_overflow(moments.variances, "the forecast", "forecast fewer steps")
    return moments


def forecast_from(
    realization: Realization, y: FloatArray, origins: IntArray, steps: int
) -> tuple[FloatArray, FloatArray] | None:
    """Forecasts from many origins, out of one run of the filter.

    Returns the means and variances, (origins, steps, p), after the first so many rows of y. It is
    None if a state is still diffuse at an origin, or the states would take too much memory.
    """
    first, last = int(origins[0]), int(origins[-1])
    T, Z, noise, obs_mean, state_mean = realization.equations
    m, M = realization.system.A.shape[1:]
    if realization.hidden or (last + 1 - first) * m * M > checks.MAX_CELLS // 4:
        return None
    wanted = request(realization, np.eye(m, M), last + 1 - first)
    estimate(realization, y[: last + 1], [wanted], PREDICT)
    a, P = wanted.mean[origins - first, :, None], wanted.cov[origins - first]
    if not np.isfinite(P).all():
        return None
    mean, variance = np.empty((2, origins.size, steps, y.shape[1]))
    for h in range(steps):
        A, C, H, G, c, d = (_at(x, origins + h) for x in (T, Z, *noise[:2], state_mean, obs_mean))
        mean[:, h] = (C @ a)[..., 0] + d
        variance[:, h] = (C @ P * C).sum(axis=-1) + (G * G).sum(axis=-1)
        a = A @ a + c[..., None]
        P = A @ P @ A.transpose(0, 2, 1) + H @ H.transpose(0, 2, 1)
    return mean, np.maximum(variance, 0.0)


def revised(realization: Realization, y: FloatArray, select: FloatArray, time: int) -> Moments:
    """The moments of some rows at one time, given the data up to each later time."""
    wanted = request(realization, select, len(y) - time)
    _check_record(realization, len(y), [wanted])

    def kernel(system: System, precision: Precision, status: Status) -> None:
        run = partial(fixed_point.revise, y, system, wanted, time, precision, status)
        run_kernel(run, 2 * len(y), system, precision, status)

    run_accurately(realization, y, kernel, needs_rank=False)
    return _moments(realization, wanted)


def request(
    realization: Realization, select: FloatArray, times: int, of_noise: bool = False
) -> Request:
    """Arrays for the estimates of these rows, which may have a time axis, at so many times."""
    return selection(realization, select, of_noise).request(times)


def selection(realization: Realization, select: FloatArray, of_noise: bool = False) -> Selection:
    """These rows, which may have a time axis."""
    select = np.array(select, float, order="C", ndmin=3)
    floor = realization.floor(select) if select.shape[1] else np.empty(0)
    return Selection(select, of_noise, floor[None])


def new_gains(n: int, p: int, M: int, d: int, rows: int) -> Gains:
    """Room for what `estimate` keeps of a run on all the data, with so many rows of requests."""
    return Gains(
        k=np.empty((n, p, M)),
        F=np.empty((n, p)),
        V=np.empty((n, p, d)),
        X=np.empty((n, rows, M)),
        G=np.empty((n, rows, d)),
        of_u=np.full((n, p, d), np.nan),
        folded=np.empty((M, d)),
        unfolded=np.empty((d, M)),
    )


_NO_GAINS = new_gains(0, 0, 0, 0, 0)


def estimate(
    realization: Realization,
    y: FloatArray,
    requests: Sequence[Request],
    lag: int,
    *,
    with_smoothations: bool = False,
    with_gains: bool = False,
    kept: Gains | None = None,
) -> Estimation:
    """Fill up to four requests, for each time t from the data up to t + lag.

    Predictions store nothing, not even the gains, for the times before those of the requests. A run
    on all the data fills `kept`, if that is given.
    """
    n, p = y.shape
    times = len(requests[0].mean) if lag == PREDICT else n
    _check_record(realization, times, requests)
    M = realization.system.A.shape[2]
    unused = Selection(np.empty((1, 0, M)), False, np.empty((1, 0))).request(0)
    padded = (*requests, *[unused] * (_REQUESTS - len(requests)))
    rows = np.require(y, float, ["C", "W"])
    out = ByElement(
        u=np.zeros((n * with_smoothations, p)),
        M=np.zeros((n * with_smoothations, p)),
        gain=np.zeros((times * with_gains, p, M)),
    )

    def kernel(system: System, precision: Precision, status: Status) -> None:
        out.u.fill(0.0)
        out.M.fill(0.0)
        arguments = rows, system, padded, lag, out, kept or _NO_GAINS, precision, status
        run = partial(entry_point(smoother.estimate, *arguments), *arguments)
        run_kernel(run, n * (lag + 2 if lag < n - 1 else 3), system, precision, status)

    has_early_estimates = lag < n - 1 and len(requests[0].mean) == n  # from only the first data
    attempt = run_accurately(realization, y, kernel, needs_rank=with_gains or has_early_estimates)
    return Estimation([_moments(realization, x) for x in requests], out, attempt)


def checked_lag(lag: int | None, n: int) -> int:
    """The argument `lag`, where None means all the data."""
    return n if lag is None else min(checks.integer(lag, "lag", 0, 2**62), n)


def run_kernel(
    run: Callable[[], None], passes: int, system: System, precision: Precision, status: Status
) -> None:
    """Run a kernel that takes about so many steps of the filter, so that Ctrl-C can end it."""
    _, p, M = system.C.shape
    work = passes * (M + 4) ** 2 * (M + 4 + p) * COSTS[type(precision)]
    interruptibly(run, work, partial(stop, status))


def stop(status: Status) -> None:
    """Make the kernel that has this status return at its next step."""
    status["is_stopped"] = True


def _likelihood(
    y: FloatArray, system: System, found: FloatArray, precision: Precision, status: Status
) -> None:
    arguments = y, system, found, precision, status
    compiled = entry_point(filter.likelihood, *arguments)
    run_kernel(partial(compiled, *arguments), len(y), system, precision, status)


def _totals_by_rotation(realization: Realization, y: FloatArray) -> Totals | None:
    """None unless the Hessenberg form is quicker, and loses no digits that matter."""
    system = realization.system
    if not hessenberg.gains_from_rotation(system, y) or _gains_from_reduction(system):
        return None
    status = new_status()
    _likelihood(y, hessenberg.rotated(system), _NO_INNOVATIONS, Float64(), status)
    found = totals_of(status)
    is_good = is_good_enough(Attempt(system, Float64(), found), realization.origin.loss, True)
    return found if is_good and hessenberg.has_kept_digits(found) else None


def _gains_from_reduction(system: System) -> bool:
    """Whether there are many more series than states, each with a constant noise of its own.

    With a diffuse start the likelihood depends on which elements resolve it, so they must stay.
    """
    times, p, M = system.C.shape
    if p < max(3 * M, M * M / 2, 8) or len(system.diffuse):
        return False
    return times == len(system.obs_var) == 1 and bool(system.obs_var.all())


def _reduced(y: FloatArray, system: System, status: Status) -> tuple[FloatArray, System]:
    """As many series as states, and their system. The rest of the likelihood goes to `status`."""
    n, M = len(y), system.C.shape[2]
    R, z = np.empty((n, M, M)), np.empty((n, M))
    reduce_series(y, system.C[0].T.copy(), system.obs_mean, system.obs_var[0], R, z, status)
    zeros = np.zeros((1, M))
    return z, system._replace(C=R, obs_var=zeros + 1.0, obs_mean=zeros, noise_scale=zeros)


def _without_leading_gap(realization: Realization, y: FloatArray) -> FloatArray:
    """y from its first observation on, if the state has the same distribution there."""
    if not (math.isnan(y[0, 0]) and realization.is_timeless):
        return y
    if not realization.equations.noise.is_regular:  # an error may have to name a row of y
        return y
    return y[np.isnan(y).all(axis=1).argmin() :]


def _check_record(realization: Realization, times: int, requests: Sequence[Request]) -> None:
    """Refuse a run whose record of so many times would be too large."""
    _, p, M = realization.system.C.shape
    rows = max(p, *(x.select.shape[1] for x in requests))
    checks.storage(times * rows * M, "the stored covariances", _SHORTER)


def _moments(realization: Realization, filled: Request) -> Moments:
    if not filled.of_noise:
        realization.mark_unbounded(filled.cov, filled.select[0], realization.hidden_is_diffuse)
    return Moments(filled.mean, filled.cov)


def _at(x: FloatArray, times: IntArray) -> FloatArray:
    """The rows for these times. Past its last row there is no value to compare a forecast with."""
    return x if len(x) == 1 else x[np.minimum(times, len(x) - 1)]
