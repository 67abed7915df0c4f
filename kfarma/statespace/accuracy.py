"""Run a kernel in float64, and again with more digits for as long as rounding has spoiled it."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..core import checks
from ..core.errors import AccuracyWarning, warn
from ..kernels.numbers.precision import DoubleDouble, Float64, Precision, Wide
from ..kernels.statespace.diffuse_rank import DOUBTFUL
from ..kernels.statespace.status import Status, Totals, new_status, totals_of
from ..kernels.statespace.system import System
from .modes import is_invertible
from .realization import Realization

_FLOAT64 = Float64()
_TOLERANCE = 1e-9  # of the estimated relative error, a hundredth of what is promised
_PROMISED = 1e-7
_UNCLEAR_RANK = 1e-2
_UNSTABLE_LOOP = 1e8  # with known elements, so much loss means that they are needed

Kernel = Callable[[System, Precision, Status], None]


class Attempt(NamedTuple):
    """One run of a kernel."""

    system: System
    precision: Precision
    totals: Totals


def run_accurately(realization: Realization, kernel: Kernel, needs_rank: bool) -> Attempt:
    """Return the last run, which has left its results wherever the kernel writes them.

    With `needs_rank` it matters just which elements resolve the diffuse start, as it does for the
    likelihood. The other results depend only on what all the elements resolve together.
    """
    attempt = best_attempt(realization, kernel, needs_rank)
    if attempt.precision is not _FLOAT64:
        _report(attempt, needs_rank)
    _report_lost_direction(realization, attempt)
    return attempt


def is_good_enough(attempt: Attempt, start_loss: float, needs_rank: bool) -> bool:
    """Whether a run in float64 can stand, where rounding grew so much in finding its start."""
    start_error = _FLOAT64.epsilon * attempt.totals.loss * start_loss
    return _is_accurate(attempt, needs_rank) and start_error <= _TOLERANCE


def best_attempt(realization: Realization, kernel: Kernel, needs_rank: bool) -> Attempt:
    """`run_accurately`, without its errors and warnings."""
    attempt = _attempt(kernel, realization.system, _FLOAT64)
    if is_good_enough(attempt, realization.origin.loss, needs_rank):
        return attempt
    for precision in (DoubleDouble(), Wide()):
        system = attempt.system if attempt.system.corrects_known else realization.precise_system
        attempt = _attempt(kernel, system, precision)
        totals = attempt.totals
        is_unstable = totals.impossible >= 0 or not totals.loss < _UNSTABLE_LOOP
        if totals.known and is_unstable and not system.corrects_known:
            attempt = _attempt(kernel, realization.stabilised(system), precision)
        if _is_accurate(attempt, needs_rank) or _is_beyond_help(attempt):
            break
    return attempt


def _attempt(kernel: Kernel, system: System, precision: Precision) -> Attempt:
    status = new_status()
    kernel(system, precision, status)
    return Attempt(system, precision, totals_of(status))


def _rounding_error(attempt: Attempt) -> float:
    """An estimate of the relative error that the arithmetic has left."""
    totals = attempt.totals
    if not math.isfinite(totals.squares + totals.log_det):
        return math.inf
    in_means = math.sqrt(totals.mean_loss)
    return attempt.precision.epsilon * max(totals.loss, totals.estimate_loss, in_means)


def _has_doubtful_rank(attempt: Attempt, needs_rank: bool, doubt: float) -> bool:
    totals = attempt.totals
    return totals.doubt > doubt and (needs_rank or totals.resolved < len(attempt.system.diffuse))


def _is_accurate(attempt: Attempt, needs_rank: bool) -> bool:
    return (
        _rounding_error(attempt) <= _TOLERANCE
        and attempt.totals.impossible < 0
        and not _has_doubtful_rank(attempt, needs_rank, DOUBTFUL)
    )


def _is_beyond_help(attempt: Attempt) -> bool:
    """Whether the fault lies with the inputs, so that more digits would change nothing."""
    in_pivots = attempt.precision.epsilon / attempt.totals.least_pivot
    return _rounding_error(attempt) <= _TOLERANCE and in_pivots < 1e-3 * _TOLERANCE


def _report_lost_direction(realization: Realization, attempt: Attempt) -> None:
    """Only a singular transition can wipe a diffuse direction out. Otherwise rounding did."""
    is_lost = attempt.totals.has_lost_direction and not realization.hidden
    if is_lost and is_invertible(realization.equations.T):
        warn(
            "every result is in doubt: a diffuse state was lost to rounding before the data met "
            "it; drop the leading gaps, or give that state a finite initial_cov",
            AccuracyWarning,
        )


def _report(attempt: Attempt, needs_rank: bool) -> None:
    """Raise or warn about what the last run still gets wrong."""
    totals = attempt.totals
    if totals.impossible >= 0:
        raise ValueError(
            f"y is impossible under the model in row {totals.impossible}: it differs from a "
            "prediction that has no variance; add observation noise"
        )
    checks.no_overflow(
        totals.squares + totals.log_det, "the filter", "rescale y, or shorten its gaps"
    )
    if _rounding_error(attempt) > _PROMISED:
        only_estimates = attempt.precision.epsilon * totals.loss <= _PROMISED
        warn(
            f"{'the estimated variances are' if only_estimates else 'every result is'} in doubt: "
            "variances cancel by more than 100 digits; leave a huge initial_cov out, or shorten "
            "the gaps",
            AccuracyWarning,
        )
    in_constant = needs_rank and abs(totals.drift) > _PROMISED
    if in_constant or _has_doubtful_rank(attempt, needs_rank, _UNCLEAR_RANK):
        if needs_rank:
            what = "the log-likelihood's constant and the first few predictions are in doubt"
        else:
            what = "it is in doubt which variances are infinite"
        warn(
            f"{what}: the observations that resolve the diffuse start are so nearly dependent "
            f"that rounding the matrices changes what they add by about {abs(totals.drift):.0e}",
            AccuracyWarning,
        )
