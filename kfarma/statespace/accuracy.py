"""Run a kernel in float64, and again with more digits for as long as rounding has spoiled it."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..core import checks
from ..core.errors import AccuracyWarning, warn
from ..core.types import FloatArray
from ..kernels.numbers.precision import DoubleDouble, Float64, Precision, Wide
from ..kernels.statespace.diffuse_rank import UNCLEAR
from ..kernels.statespace.status import Status, Totals, new_status, totals_of
from ..kernels.statespace.system import System
from . import start
from .modes import is_invertible
from .realization import Realization

_FLOAT64 = Float64()
_TOLERANCE = 1e-9  # of the estimated relative error, a hundredth of what is promised
_PROMISED = 1e-7
_UNCLEAR_RANK = 1e-2
_CLEAR_OF_ROUNDING = 1e-13  # what epsilon may be, beside the faintest entry of a system
_UNSTABLE_LOOP = 1e8  # with known elements, so much loss means that they are needed

_Kernel = Callable[[System, Precision, Status], None]


class Attempt(NamedTuple):
    """One run of a kernel."""

    system: System
    precision: Precision
    totals: Totals


def run_accurately(
    realization: Realization, y: FloatArray, kernel: _Kernel, needs_rank: bool
) -> Attempt:
    """Return the last run on y, which has left its results wherever the kernel writes them.

    With `needs_rank` it matters just which elements resolve the diffuse start, as it does for the
    likelihood. The other results depend only on what all the elements resolve together.
    """
    attempt = best_attempt(realization, y, kernel, needs_rank)
    if attempt.precision is not _FLOAT64:
        _report(attempt, needs_rank)
    _report_lost_direction(realization, attempt)
    return attempt


def is_good_enough(attempt: Attempt, start_loss: float, needs_rank: bool) -> bool:
    """Whether a run in float64 can stand, where rounding grew so much in finding its start."""
    start_error = _FLOAT64.epsilon * attempt.totals.loss * start_loss
    return _is_accurate(attempt, needs_rank) and start_error <= _TOLERANCE


def is_first_attempt(realization: Realization, attempt: Attempt) -> bool:
    """Whether it is the run in float64 on the system as it stands."""
    return attempt.precision is _FLOAT64 and attempt.system is realization.system


def largest_mean_loss(attempt: Attempt) -> float:
    """The `mean_loss` up to which a run that was good enough would be so on other values of y."""
    per_unit = max(attempt.precision.epsilon, attempt.totals.dropped * _varies(attempt.system))
    return 0.99 * (_TOLERANCE / per_unit) ** 2


def best_attempt(
    realization: Realization, y: FloatArray, kernel: _Kernel, needs_rank: bool
) -> Attempt:
    """`run_accurately`, without its errors and warnings."""
    attempt = _attempt(kernel, realization.system, _FLOAT64)
    is_good = is_good_enough(attempt, realization.origin.loss, needs_rank)
    if is_good and attempt.totals.resolved + realization.repeats == len(attempt.system.diffuse):
        return attempt
    effects = realization.diffuse_effects(y)
    if not realization.repeats and (relations := start.linear_relations(effects)):
        return best_attempt(realization.with_repeats(relations), y, kernel, needs_rank)
    least_rank = start.clear_rank(effects) if len(attempt.system.A) == 1 else 0
    if is_good and attempt.totals.resolved >= least_rank:
        return attempt
    return _with_more_digits(realization, kernel, attempt, needs_rank, least_rank)


def _with_more_digits(
    realization: Realization, kernel: _Kernel, attempt: Attempt, needs_rank: bool, least_rank: int
) -> Attempt:
    """The first run that is good enough. It must resolve at least so many diffuse directions."""
    for precision in (DoubleDouble(), Wide()):
        is_adapted = attempt.system.corrects_known or attempt.system.is_exact
        system = attempt.system if is_adapted else realization.precise_system
        attempt = _attempt(kernel, system, precision)
        totals = attempt.totals
        is_unstable = totals.impossible >= 0 or not totals.loss < _UNSTABLE_LOOP
        if totals.known and is_unstable and not system.corrects_known:
            attempt = _attempt(kernel, realization.stabilised(system), precision)
        if attempt.totals.resolved < least_rank or _needs_exact_ranks(attempt, needs_rank):
            attempt = _with_exact_ranks(kernel, attempt, least_rank)
        if _is_accurate(attempt, needs_rank) or _is_beyond_help(attempt, needs_rank):
            break
    return attempt


def _attempt(kernel: _Kernel, system: System, precision: Precision) -> Attempt:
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


def _varies(system: System) -> bool:
    return len(system.A) > 1 or len(system.C) > 1


def _dropped(attempt: Attempt, needs_rank: bool) -> float:
    """The relative error from loadings that were taken for zero, in a system that varies.

    In a constant system such a loading is rounding. But a regressor can pass through every size, so
    it may be data. It then moves the estimates by its share of y or of the weakest direction, and
    the likelihood by its share of the loading that was kept in its place.
    """
    totals = attempt.totals
    if not (totals.dropped and _varies(attempt.system)):
        return 0.0
    in_likelihood = 1e-1 / totals.least_pivot if needs_rank else 0.0
    return totals.dropped * max(math.sqrt(totals.mean_loss), totals.condition, in_likelihood)


def _needs_exact_ranks(attempt: Attempt, needs_rank: bool) -> bool:
    """Whether rounding the matrices of a varying system leaves no clear reading of its ranks."""
    if attempt.system.is_exact or not _varies(attempt.system):
        return False
    if _has_unclear_rank(attempt, needs_rank or _rounding_error(attempt) > _TOLERANCE, UNCLEAR):
        return True
    return _dropped(attempt, needs_rank) > _TOLERANCE


def _with_exact_ranks(kernel: _Kernel, rounded: Attempt, least_rank: int) -> Attempt:
    """The run on the matrices as they stand, unless it resolves what only their rounding shows."""
    exact = _attempt(kernel, rounded.system._replace(is_exact=True), rounded.precision)
    if exact.totals.resolved > max(rounded.totals.resolved, least_rank):
        return _attempt(kernel, rounded.system, rounded.precision)
    return exact


def _rank_matters(attempt: Attempt, needs_rank: bool) -> bool:
    return needs_rank or attempt.totals.resolved < len(attempt.system.diffuse)


def _has_unclear_rank(attempt: Attempt, needs_rank: bool, limit: float) -> bool:
    return attempt.totals.rank_error > limit and _rank_matters(attempt, needs_rank)


def _sees_faint_entries(attempt: Attempt, needs_rank: bool) -> bool:
    has_digits = attempt.precision.epsilon <= _CLEAR_OF_ROUNDING * attempt.system.faintest
    return has_digits or not _rank_matters(attempt, needs_rank)


def _is_accurate(attempt: Attempt, needs_rank: bool) -> bool:
    return (
        _rounding_error(attempt) <= _TOLERANCE
        and _dropped(attempt, needs_rank) <= _TOLERANCE
        and _sees_faint_entries(attempt, needs_rank)
        and attempt.totals.impossible < 0
        and not _has_unclear_rank(attempt, needs_rank, UNCLEAR)
    )


def _is_beyond_help(attempt: Attempt, needs_rank: bool) -> bool:
    """Whether the fault lies with the inputs, so that more digits would change nothing."""
    if attempt.system.is_exact:
        return False
    in_pivots = attempt.precision.epsilon / attempt.totals.least_pivot
    return (
        _rounding_error(attempt) <= _TOLERANCE
        and in_pivots < 1e-3 * _TOLERANCE
        and _sees_faint_entries(attempt, needs_rank)
    )


def _report_lost_direction(realization: Realization, attempt: Attempt) -> None:
    """Only a singular transition can wipe a diffuse direction out. Otherwise rounding did."""
    is_lost = attempt.totals.has_lost_direction and not realization.hidden
    if is_lost and is_invertible(realization.equations.T):
        warn(
            "every result may be inaccurate: a diffuse state was lost to rounding before the data "
            "met it; drop the leading gaps, or give that state a finite initial_cov",
            AccuracyWarning,
        )


def _cause_of_loss(attempt: Attempt) -> str:
    if attempt.system.may_be_unstable and attempt.totals.steady_at >= 0:
        return (
            "a singular initial_cov holds the filter at a fixed point that is unstable, where any "
            "rounding grows without bound; a positive definite one leads to the stable fixed point"
        )
    return (
        "variances cancel by more than 100 digits, as after a long gap with an explosive root, or "
        "from a vast initial_cov, which diffuse=True would replace"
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
        what = "the estimated variances" if only_estimates else "every result"
        warn(f"{what} may be inaccurate: {_cause_of_loss(attempt)}", AccuracyWarning)
    if _dropped(attempt, False) > _PROMISED:
        warn(
            "every result may be inaccurate: some diffuse states act on y so nearly alike that "
            "rounding hides whether the data tell them apart; drop a regressor that the others "
            "repeat",
            AccuracyWarning,
        )
    in_constant = needs_rank and (attempt.system.is_exact or abs(totals.drift) > _PROMISED)
    if in_constant or _has_unclear_rank(attempt, needs_rank, _UNCLEAR_RANK):
        if needs_rank:
            what = "the log-likelihood's constant and the first few predictions may be inaccurate"
        else:
            what = "it is uncertain which variances are infinite"
        warn(
            f"{what}: the observations that resolve the diffuse start are so nearly dependent "
            "that rounding the matrices changes what they add; differences between likelihoods, "
            "smoothing and forecasts keep their digits",
            AccuracyWarning,
        )
