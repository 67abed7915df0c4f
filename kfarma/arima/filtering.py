"""Every step of the ARMA filter: one-step predictions, their errors, and forecasts."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..core import checks
from ..core.interrupts import interruptibly
from ..core.result import Result
from ..core.types import BoolArray, FloatArray, IntArray, Labels
from ..data.dates.axis import labels_or_positions
from ..data.series import Data
from ..kernels.arma import rolling
from ..kernels.arma.filter import Record
from ..kernels.arma.likelihood import COLLAPSE, planned
from ..kernels.arma.model import Arma
from .factors import state_polynomials, state_size
from .likelihood import NO_RECORD, Gaps, Sums, find_gaps, make_plan, refine, work_of


class ARIMAFiltered(Result):
    """One-step predictions of a series and their errors, from `ARIMA.filter`.

    While the start is diffuse, predictions and innovations are NaN and their variance is inf. At a
    gap only the innovation is NaN.

    Attributes
    ----------
    loglike : float
        The exact log-likelihood.
    nobs : int
        The number of observations in it.
    predicted : ndarray of shape (n,)
        The mean of each value, given those before it.
    innovations : ndarray of shape (n,)
        y less `predicted`.
    innovation_var : ndarray of shape (n,)
        The variances of the innovations.
    collapsed : ndarray of bool, of shape (n,)
        Marks the steps at which the filter had converged, and needed only φ(B) / θ(B).
    collapsed_at : int or None
        The position of the first such step.
    index : pandas.Index or ndarray of int
        The dates or labels of y, or positions.

    Examples
    --------
    >>> import kfarma as kf
    >>> filtered = kf.ARIMA(ar=[0.5]).filter([2.0, 3.0, 1.0])
    >>> filtered.innovations, filtered.collapsed_at
    (array([ 2. ,  2. , -0.5]), 1)
    """

    loglike: float
    nobs: int
    predicted: FloatArray
    innovations: FloatArray
    innovation_var: FloatArray
    collapsed: BoolArray
    collapsed_at: int | None
    index: Labels


class Trace(NamedTuple):
    """Every step of the filter, for a unit shock variance."""

    innovations: FloatArray  # a row for each series; NaN where the first has none
    predicted: FloatArray  # NaN where it is diffuse
    variance: FloatArray  # inf where it is diffuse
    diffuse: BoolArray
    collapsed: BoolArray
    gains: FloatArray  # if kept: K - φ for each step that was not collapsed, after the first d
    gaps: Gaps
    sums: Sums


def run_filter(model: Arma, sigma2: float, data: Data) -> ARIMAFiltered:
    """The work of `ARIMA.filter`."""
    run = trace(model, data.values[None])
    return ARIMAFiltered(
        loglike=run.sums.loglike(sigma2),
        nobs=run.gaps.nobs,
        predicted=run.predicted,
        innovations=run.innovations[0],
        innovation_var=sigma2 * run.variance,
        collapsed=run.collapsed,
        collapsed_at=int(run.collapsed.argmax()) if run.collapsed.any() else None,
        index=labels_or_positions(data.index, data.values.size),
    )


def trace(model: Arma, rows: FloatArray, keep_gains: bool = False) -> Trace:
    """Filter each row with the gains of the first, whose NaNs mark the gaps."""
    gaps = find_gaps(rows[0], model.delta, mark_diffuse=True)
    record, sums = _record(model, np.ascontiguousarray(rows[:, gaps.skipped :]), gaps, keep_gains)
    innovations, predicted, variance, collapsed, gains = record
    if gaps.skipped:
        innovations = np.pad(innovations, ((0, 0), (gaps.skipped, 0)))
        predicted = np.pad(predicted, (gaps.skipped, 0))
        variance = np.pad(variance, (gaps.skipped, 0))
        collapsed = np.pad(collapsed, (gaps.skipped, 0))
    diffuse = np.arange(rows.shape[1]) < gaps.skipped + model.delta.size
    if gaps.still_diffuse.size:
        diffuse[gaps.skipped :] |= gaps.still_diffuse
    predicted[diffuse] = np.nan
    variance[diffuse] = np.inf
    innovations[:, diffuse | np.isnan(rows[0])] = np.nan
    return Trace(
        innovations=innovations,
        predicted=predicted,
        variance=variance,
        diffuse=diffuse,
        collapsed=collapsed,
        gains=gains,
        gaps=gaps,
        sums=sums,
    )


def _record(model: Arma, y: FloatArray, gaps: Gaps, keep_gains: bool) -> tuple[Record, Sums]:
    """Run the kernel. Keeping the gains takes two passes, of which the first counts them."""
    n = y.shape[1]
    d = model.delta.size
    record = Record(
        innovations=np.zeros(y.shape),
        predicted=np.zeros(n),
        F=np.ones(n),
        collapsed=np.zeros(n, bool),
        gains=NO_RECORD.gains,
    )
    if n <= d:
        return record, Sums(squares=0.0, log_det=0.0, nobs=gaps.nobs)

    def run(into: Record) -> Sums:
        plan = make_plan(model, gaps, record=into)
        found = interruptibly(partial(planned, y, model, COLLAPSE, plan), work_of(model, y, plan))
        return Sums(*refine(model, y, plan, found), gaps.nobs)

    sums = run(record)
    if keep_gains and (count := n - d - int(np.count_nonzero(record.collapsed))):
        m = state_size(model)
        checks.storage(count * m, "the stored gains", "use a shorter series")
        record = record._replace(gains=np.zeros((count, m)))
        sums = run(record)
    return record, sums


def whitened(model: Arma, rows: FloatArray) -> FloatArray:
    """The standardised innovations of the rows, at the times that have one."""
    run = trace(model, rows)
    used = ~np.isnan(run.innovations[0])
    return run.innovations[:, used] / np.sqrt(run.variance[used])


def predict(model: Arma, y: FloatArray, steps: int) -> tuple[FloatArray, FloatArray]:
    """The means of the next values, and their variances for a unit shock variance."""
    run = trace(model, np.concatenate([y, np.full(steps, np.nan)])[None])
    variance = run.variance[-steps:]
    checks.no_overflow(variance[~run.diffuse[-steps:]], "the forecast", "forecast fewer steps")
    return run.predicted[-steps:], variance


def predict_from(
    model: Arma, y: FloatArray, origins: IntArray, steps: int
) -> tuple[FloatArray, FloatArray]:
    """`predict` after the first so many values of y, with a row for each of these rising counts."""
    first, end = int(origins[0]), int(origins[-1]) + steps
    run = None
    if origins.size > 1:
        padded = np.append(y[:end], np.full(max(end - y.size, 0), np.nan))
        run = trace(model, padded[None], keep_gains=True)
    if run is None or run.diffuse[first:].any():
        found = np.array([predict(model, y[:n], steps) for n in origins])
        return found[:, 0], found[:, 1]
    phi, theta = state_polynomials(model)
    has_gain = ~run.collapsed[first:]
    rows = len(run.gains) - np.count_nonzero(has_gain) + np.cumsum(has_gain) - 1
    later = rolling.Steps(
        run.innovations[0, first:],
        run.variance[first:],
        np.where(has_gain, rows, -1).astype(np.int64),
        run.gains,
        phi,
        theta,
    )
    ahead = predict(model, y[:first], phi.size)[0] - model.mean
    state = np.convolve(ahead, np.append(1.0, -phi))[: phi.size]
    lags = np.flatnonzero(phi) + 1
    offsets = (origins - first).astype(np.int64)
    mean, variance = np.empty((2, origins.size, steps))
    rolling.means(later, lags, state, offsets, mean)
    rolling.variances(later, lags, offsets, variance)
    return mean + model.mean, variance
