"""Interpolation, leave-one-out errors and outliers for an ARIMA model, in O(n m) memory."""

from functools import cached_property
from typing import Any

import numpy as np

from ..core import checks
from ..core import polynomials as poly
from ..core.result import Result, frozen
from ..data import time_axis
from ..data.reading import Data
from ..kernels.arma import smoother as arma_smoother
from ..kernels.compiler.jit import Array
from ..statespace.passes import Run
from ..statespace.results import Smoothed
from ..statespace.system import realization_of
from . import engine, forms

_DUMMIES_AT_ONCE = 64
_MOST_CANCELLATION = 1e7  # of F^2 M, where F - F^2 M is the variance at a gap


class ARIMASmoothed(Result):
    """What the rest of the series says about each point (de Jong and Penzer 2000, §4).

    `interpolated` is y with its gaps filled. `loo_errors` is y[t] less its estimate from all the
    other points. The smoothation is that error over its variance, and `outlier_stat` is the error
    over its standard deviation: standard normal under the model. All are NaN at gaps. A value that
    the other points cannot determine is NaN, with an infinite variance.

    The shocks and the states (of the "pearlman" form) are computed when first asked for.
    """

    interpolated: Array
    interpolated_var: Array
    smoothations: Array
    smoothation_var: Array
    loo_errors: Array
    loo_var: Array
    outlier_stat: Array
    index: Any
    _model: engine.Arma
    _sigma2: float
    _values: Array
    _lag: int | None

    @property
    def interpolated_stderr(self) -> Array:
        """Zero where y is observed."""
        return np.sqrt(self.interpolated_var)

    @cached_property
    def _shocks(self) -> tuple[Array, Array]:
        system = realization_of(forms.build(self._model, self._sigma2))
        select = np.eye(system.A.shape[1])[-1:] * np.sqrt(self._sigma2)
        out = Run(system, self._values[:, None], select).smoothed(self._lag)
        return frozen(out.mean[:, 0]), frozen(out.cov[:, 0, 0])

    @cached_property
    def _full(self) -> Smoothed:
        return forms.build(self._model, self._sigma2).smooth(self._values, self._lag)

    @property
    def disturbances(self) -> Array:
        """The estimates of the shocks e[t]."""
        return self._shocks[0]

    @property
    def disturbance_var(self) -> Array:
        """The variances of their errors."""
        return self._shocks[1]

    @property
    def states(self) -> Array:
        """The estimates of the states, as (n, m)."""
        return self._full.states

    @property
    def state_cov(self) -> Array:
        """The covariances of their errors, as (n, m, m)."""
        return self._full.state_cov


def run_smoother(
    model: engine.Arma, sigma2: float, data: Data, lag: int | None, shift: Array | None = None
) -> ARIMASmoothed:
    """Smooth y - shift, and add the shift back to the interpolated values."""
    y = data.values.copy() if shift is None else data.values - shift
    missing = np.isnan(y)
    found = _smooth(model, y) if lag is None else None
    if found is not None:
        u, M, filled, variance = found
        u, M, variance = u / sigma2, M / sigma2, variance * sigma2
    else:
        system = realization_of(forms.build(model, sigma2))
        out = Run(system, y[:, None], system.C).smoothed(lag)
        u, M, variance = out.u[:, 0], out.M[:, 0], out.cov[:, 0, 0]
        filled = out.mean[:, 0] + model.mean
    informed = ~missing & (1e-14 * M.max() < M)
    u, M = (np.where(missing, np.nan, np.where(informed, x, 0.0)) for x in (u, M))
    divisor = np.where(informed, M, np.nan)
    filled = np.where(np.isinf(variance), np.nan, filled if shift is None else filled + shift)
    return ARIMASmoothed(
        np.where(missing, filled, data.values),
        np.where(missing, np.maximum(variance, 0.0), 0.0),
        u,
        M,
        u / divisor,
        np.where(informed | missing, 1 / divisor, np.inf),
        u / np.sqrt(divisor),
        time_axis.labels(data.index, y.size),
        model,
        sigma2,
        y,
        lag,
    )


def _smooth(model: engine.Arma, y: Array) -> tuple[Array, Array, Array, Array] | None:
    """u and M at the observed points, and the mean and variance at the gaps, for unit shocks.

    None if a gap is so long that its variances would cancel: the general smoother can add digits.
    """
    d, skipped = model.delta.size, engine.find_gaps(y, model.delta).skipped
    if skipped:  # leading gaps are forecasts of the reversed series
        if (rest := _smooth(model, y[skipped:])) is None:
            return None
        reverse = poly.lag_polynomial(model.delta, -1)[::-1]
        backwards = model._replace(delta=-reverse[1:] / reverse[0])
        mean, variance = engine.predict(backwards, y[skipped:][::-1], skipped)
        before = np.zeros(skipped), mean[::-1], variance[::-1] / reverse[0] ** 2
        u, M, filled, variance = map(np.concatenate, zip((before[0], *before), rest, strict=True))
        return u, M, filled, variance
    run, missing, first = engine.trace(model, y[None], keep_gains=True), np.isnan(y), min(d, y.size)
    weight = np.where(missing, 0.0, 1 / run.variance)
    out = np.zeros((2, y.size - first))
    r, N, origin = arma_smoother.smooth(
        run.innovations[0, first:],
        weight[first:],
        missing[first:],
        run.rows[first:],
        run.gains,
        *model.state_polynomials(),
        out,
    )
    u, M = np.pad(out, ((0, 0), (first, 0)))
    if d:  # each of the first d values enters the filter's first state through a tail of delta
        stable, delta, _ = model.polynomials()
        effects = [poly.padded(np.convolve(stable, delta[d - t :]), r.size) for t in range(first)]
        G = np.roll(effects, origin, axis=1)
        u[:first], M[:first] = G @ r, ((G @ N) * G).sum(axis=1)
    F = np.where(np.isinf(run.variance), np.nan, run.variance)
    if (F[missing & (M != 0)] > np.sqrt(_MOST_CANCELLATION / M[~missing].max(initial=1.0))).any():
        return None
    filled, variance = run.predicted + F * u, F - F * M * F
    early = missing & np.isinf(run.variance)
    variance[early] = np.inf
    times = np.flatnonzero(early & ~_undetermined(y, model, run.gaps))
    for at in range(0, len(times), _DUMMIES_AT_ONCE):
        chunk = times[at : at + _DUMMIES_AT_ONCE]
        filled[chunk], variance[chunk] = _by_dummies(model, y, chunk)
    return u, np.where(missing, 0.0, M), filled, variance


def _undetermined(y: Array, model: engine.Arma, gaps: engine.Gaps) -> Array:
    """The times at which some solution of delta(B) b = 0 is not zero, though it is at all data."""
    delta, found = poly.lag_polynomial(model.delta, -1), np.zeros(y.size, bool)
    for start in gaps.unresolved:
        path = poly.divide(np.convolve(start, delta)[: start.size], delta, y.size)
        found |= abs(path) > 1e-8 * abs(start).max()
    return found


def _by_dummies(model: engine.Arma, y: Array, times: Array) -> tuple[Array, Array]:
    """Interpolate gaps of the diffuse phase: guess them, and regress on a dummy for each."""
    observed = np.flatnonzero(~np.isnan(y))
    checks.storage(y.size * (1 + times.size), "interpolating the first gaps", "start y later")
    rows = np.zeros((1 + times.size, y.size))
    rows[0] = y - model.mean
    rows[0, times] = guess = np.interp(times, observed, rows[0, observed])
    rows[1 + np.arange(times.size), times] = 1.0
    run = engine.trace(model._replace(mean=0.0), rows)
    used = ~np.isnan(run.innovations[0])
    white = run.innovations[:, used] / np.sqrt(run.variance[used])
    inverse = np.linalg.pinv(white[1:].T)
    return model.mean + guess - inverse @ white[0], (inverse**2).sum(axis=1)
