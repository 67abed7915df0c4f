"""The likelihood of an ARIMA model: plan for its gaps, choose a kernel, and add precision."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import AccuracyWarning, warn
from ..core.interrupts import interruptibly
from ..core.types import BoolArray, FloatArray, IntArray
from ..kernels.arma import likelihood as kernels
from ..kernels.arma.filter import Plan, Record, largest_rank
from ..kernels.arma.gaps import resolve
from ..kernels.arma.kohn_ansley import is_fastest
from ..kernels.arma.likelihood import COLLAPSE, FLOAT64_LIMIT
from ..kernels.arma.model import AR, MA, Arma
from ..kernels.arrays import count_nonfinite
from ..kernels.compiler.jit import entry_point
from ..kernels.numbers.precision import COSTS, DoubleDouble
from ..statespace.filtering import LOG_2PI
from .factors import state_size

_NO_TIMES = np.zeros(0, np.int64)
_NO_FLAGS = np.zeros(0, bool)
_NO_VALUES = np.zeros(0)
_NO_ROWS = np.zeros((0, 0))
NO_RECORD = Record(
    innovations=_NO_ROWS, predicted=_NO_VALUES, F=_NO_VALUES, collapsed=_NO_FLAGS, gains=_NO_ROWS
)

METHODS = ("auto", "kalman", "collapse", "chandrasekhar", "kohn_ansley", "cholesky")
_NEVER = -math.inf  # as the tolerance of the collapse
TIGHTEST = 1e-28  # the least tolerance that double-double can meet
_DOUBLE_DOUBLE_LIMIT = 1e18  # the condition number beyond which even that is checked

CompleteKernel = Callable[[FloatArray, Arma], kernels.Sums]


class Gaps(NamedTuple):
    """The gaps of a series under d differences. Times count from `skipped`.

    The last five fields are empty unless one of the first d values is missing. Later observations
    must then resolve the diffuse start: see `resolve`.
    """

    skipped: int  # leading gaps, which tell a diffuse start nothing
    missing: int  # the other gaps
    nobs: int  # the terms in the likelihood
    diffuse_times: IntArray = _NO_TIMES
    diffuse_gains: FloatArray = _NO_ROWS
    still_diffuse: BoolArray = _NO_FLAGS  # whether a prediction after the first d is diffuse
    unresolved: FloatArray = _NO_ROWS  # the first d values of each path that no data pin down
    log_pivots: float = 0.0


def find_gaps(y: FloatArray, delta: FloatArray, mark_diffuse: bool = False) -> Gaps:
    """Only with `mark_diffuse` is `still_diffuse` filled, since it is as long as y."""
    d, y = delta.size, np.ascontiguousarray(y)
    missing, leading, _ = count_nonfinite(y)
    skipped = leading if d else 0
    missing -= skipped
    n = y.size - skipped
    unknown = np.flatnonzero(np.isnan(y[skipped : skipped + d])) if missing and d else _NO_TIMES
    if not unknown.size:
        return Gaps(skipped, missing, nobs=max(n - d - missing, 0))
    paths = np.zeros((unknown.size, 2, d))  # a moving and a fixed copy of each
    paths[np.arange(unknown.size), :, unknown] = 1.0
    times = np.zeros(unknown.size, np.int64)
    gains = np.zeros((unknown.size, d))
    marks = np.zeros(n, bool) if mark_diffuse else _NO_FLAGS
    rows = paths.reshape(-1, 2 * d)
    resolved, log_pivots = resolve(y[skipped:], delta, rows, times, gains, marks)
    return Gaps(
        skipped=skipped,
        missing=missing,
        nobs=max(n - d - (missing - unknown.size) - resolved, 0),
        diffuse_times=times[:resolved],
        diffuse_gains=gains[:resolved],
        still_diffuse=marks,
        unresolved=paths[: unknown.size - resolved, 1],
        log_pivots=log_pivots,
    )


def make_plan(model: Arma, gaps: Gaps, full: bool = False, record: Record = NO_RECORD) -> Plan:
    """With `full`, the run starts on the full covariance."""
    skips = gaps.missing + gaps.diffuse_times.size + len(gaps.unresolved)
    max_rank = 0 if full else largest_rank(state_size(model), skips)
    return Plan(
        diffuse_times=gaps.diffuse_times,
        diffuse_gains=gaps.diffuse_gains,
        max_rank=max_rank,
        start_full=full,
        may_need_full=full or max_rank < skips,
        record=record,
    )


def work_of(model: Arma, rows: FloatArray, plan: Plan, is_banded: bool = False) -> int:
    """About how many multiplications the filter takes, if it never collapses."""
    m = state_size(model)
    rank = m if plan.may_need_full or is_banded else plan.max_rank
    count, n = rows.shape
    return n * m * (count + 1 + rank)


class Sums(NamedTuple):
    """The parts of a log-likelihood, for a unit shock variance."""

    squares: float  # the sum of v² / F
    log_det: float  # the sum of log F
    nobs: int

    def loglike(self, sigma2: float) -> float:
        """The Gaussian log density for shocks of this variance."""
        total = self.nobs * (LOG_2PI + math.log(sigma2)) + self.log_det + self.squares / sigma2
        checks.no_overflow(total, "the log-likelihood", "y is far too large for sigma2")
        return -0.5 * total


def fastest_kernel(model: Arma) -> CompleteKernel:
    """The kernel for a complete series."""
    q = big_q = period = 0
    for kind, spacing, start, stop in model.factors.tolist():
        if kind != MA or (big_q and spacing > 1):
            return kernels.chandrasekhar
        if spacing == 1:
            q += stop - start
        else:
            big_q, period = stop - start, spacing
    return kernels.kohn_ansley if is_fastest(q, big_q, period) else kernels.chandrasekhar


def _kernel_for(model: Arma, method: str) -> CompleteKernel:
    if method == "auto":
        return fastest_kernel(model)
    if method == "kohn_ansley":
        has_ar = AR in model.factors["kind"].tolist()
        return kernels.kohn_ansley_mixed if has_ar else kernels.kohn_ansley
    return kernels.cholesky if method == "cholesky" else kernels.chandrasekhar


def sums(model: Arma, y: FloatArray, method: str = "auto") -> Sums:
    """Filter y by one of the METHODS."""
    gaps = find_gaps(y, model.delta)
    if gaps.nobs == 0:
        raise ValueError(
            f"y has too few observations ({np.count_nonzero(~np.isnan(y))}) for a likelihood: "
            f"differencing and unstable roots use the first {model.delta.size}; pass a longer "
            "series"
        )
    is_banded = method in ("kohn_ansley", "cholesky")
    if is_banded and (gaps.missing or gaps.skipped):
        raise ValueError(
            f"method={method!r} does not apply to y with missing values (the first is at "
            f"position {np.isnan(y).argmax()}): a gap destroys the band; use method='auto'"
        )
    rows = np.ascontiguousarray(y)[None, gaps.skipped :]
    plan = make_plan(model, gaps, full=method in ("kalman", "collapse"))
    work = work_of(model, rows, plan, is_banded)
    if plan.start_full or gaps.missing:
        arguments = rows, model, _NEVER if method == "kalman" else COLLAPSE, plan
        run = partial(entry_point(kernels.planned, *arguments), *arguments)
    else:
        run = partial(_kernel_for(model, method), rows[0], model)
    return Sums(*refine(model, rows, plan, interruptibly(run, work)), gaps.nobs)


def refine(model: Arma, rows: FloatArray, plan: Plan, found: kernels.Sums) -> tuple[float, float]:
    """The two sums of a float64 run if it is well conditioned, or else those in double-double."""
    squares, log_det, condition = found
    if condition <= FLOAT64_LIMIT and math.isfinite(squares + log_det):
        return squares, log_det

    def run(tolerance: float, perturbation: float) -> kernels.Sums:
        own = plan._replace(record=NO_RECORD) if perturbation else plan
        precise = partial(kernels.precise, rows, model, tolerance, own, perturbation)
        return interruptibly(precise, COSTS[DoubleDouble] * work_of(model, rows, plan))

    return in_double_double(run, condition, rows.shape[1])


def in_double_double(
    run: Callable[[float, float], kernels.Sums], condition: float, n: int
) -> tuple[float, float]:
    """The two sums of `run(tolerance, perturbation)` over n values. Warns if they are inexact."""
    tolerance = min(COLLAPSE, max(1e-10 / condition, TIGHTEST)) if condition > 0 else TIGHTEST
    squares, log_det, condition = run(tolerance, 0.0)
    if not math.isfinite(squares + log_det):
        raise ValueError(
            "the filter overflowed or lost every digit, even in double-double arithmetic; rescale "
            "y if it is huge, forecast fewer steps if the model is explosive, or move repeated "
            "roots away from the unit circle"
        )
    if not condition < _DOUBLE_DOUBLE_LIMIT:  # compare with a run that rounds differently
        other_squares, other_log_det, _ = run(tolerance, 1e-29)
        error = abs(other_log_det - log_det) + n * abs(other_squares - squares) / (squares or 1.0)
        if not error < 1e-8 + 1e-11 * n:
            warn(
                f"the model is too ill-conditioned even for double-double arithmetic: the "
                f"log-likelihood may be off by {error:.0e} or more; move repeated roots away from "
                "the unit circle",
                AccuracyWarning,
            )
    return squares, log_det
