"""What the missing values of a series mean for the ARMA filter, and the plan for running it."""

from typing import NamedTuple

import numpy as np

from ..core.types import BoolArray, FloatArray, IntArray
from ..kernels.arma.filter import Plan, Record, largest_rank
from ..kernels.arma.gaps import resolve
from ..kernels.arma.model import Arma
from ..kernels.scan import count_nonfinite
from .factors import state_size

_NO_TIMES = np.zeros(0, np.int64)
_NO_FLAGS = np.zeros(0, bool)
_NO_VALUES = np.zeros(0)
_NO_ROWS = np.zeros((0, 0))
NO_RECORD = Record(
    innovations=_NO_ROWS, predicted=_NO_VALUES, F=_NO_VALUES, collapsed=_NO_FLAGS, gains=_NO_ROWS
)


class Gaps(NamedTuple):
    """The gaps of a series under d differences. Times count from `skipped`.

    The last four fields are empty unless one of the first d values is missing. Later observations
    must then resolve the diffuse start: see `resolve`.
    """

    skipped: int  # leading gaps, which tell a diffuse start nothing
    missing: int  # the other gaps
    nobs: int  # the terms in the likelihood
    diffuse_times: IntArray = _NO_TIMES
    diffuse_gains: FloatArray = _NO_ROWS
    still_diffuse: BoolArray = _NO_FLAGS  # whether a prediction after the first d is diffuse
    unresolved: FloatArray = _NO_ROWS  # the first d values of each path that no data pin down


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
    resolved = resolve(y[skipped:], delta, paths.reshape(-1, 2 * d), times, gains, marks)
    return Gaps(
        skipped=skipped,
        missing=missing,
        nobs=max(n - d - (missing - unknown.size) - resolved, 0),
        diffuse_times=times[:resolved],
        diffuse_gains=gains[:resolved],
        still_diffuse=marks,
        unresolved=paths[: unknown.size - resolved, 1],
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
