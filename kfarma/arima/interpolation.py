"""The smoother on the ARMA filter's own gains, in O(n m) memory (de Jong and Penzer 2000, §4)."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core import checks
from ..core import polynomials as poly
from ..core.interrupts import interruptibly
from ..core.types import BoolArray, FloatArray, IntArray
from ..kernels.arma.model import AR, Arma
from ..kernels.arma.smoother import Backward, Carried, smooth
from .factors import polynomials, state_polynomials
from .filtering import Trace, predict, trace, whitened
from .gaps import Gaps, find_gaps

_DUMMIES_AT_ONCE = 64
_MOST_CANCELLATION = 1e7  # of F² M, where F - F² M is the variance at a gap


class Interpolation(NamedTuple):
    """What the other points say about each."""

    u: FloatArray  # at an observation: the smoothation, and its variance
    M: FloatArray
    mean: FloatArray  # at a gap: the estimate of y, and its variance
    variance: FloatArray


def interpolate(model: Arma, y: FloatArray) -> Interpolation | None:
    """Smooth y, for a unit shock variance.

    None if a gap is so long that its variances would cancel: the general smoother can add digits.
    """
    if skipped := find_gaps(y, model.delta).skipped:
        return _with_leading_gaps(model, y, skipped)
    missing = np.isnan(y)
    run = trace(model, y[None], keep_gains=True)
    (u,), M, _ = backward_pass(model, run, missing)
    diffuse = np.isinf(run.variance)
    F = np.where(diffuse, np.nan, run.variance)
    if (F[missing & (M != 0)] > np.sqrt(_MOST_CANCELLATION / M[~missing].max(initial=1.0))).any():
        return None
    mean = run.predicted + F * u
    variance = F - F * M * F
    variance[missing & diffuse] = np.inf
    times = np.flatnonzero(missing & diffuse & ~_undetermined(y, model, run.gaps))
    for at in range(0, len(times), _DUMMIES_AT_ONCE):
        chunk = times[at : at + _DUMMIES_AT_ONCE]
        mean[chunk], variance[chunk] = _by_dummies(model, y, chunk)
    return Interpolation(u=u, M=np.where(missing, 0.0, M), mean=mean, variance=variance)


def _with_leading_gaps(model: Arma, y: FloatArray, count: int) -> Interpolation | None:
    """The gaps before the first observation are forecasts of the reversed series."""
    rest = interpolate(model, y[count:])
    if rest is None:
        return None
    reverse = poly.lag_polynomial(model.delta, AR)[::-1]
    backwards = model._replace(delta=-reverse[1:] / reverse[0])
    mean, variance = predict(backwards, y[count:][::-1], count)
    return Interpolation(
        u=np.pad(rest.u, (count, 0)),
        M=np.pad(rest.M, (count, 0)),
        mean=np.concatenate([mean[::-1], rest.mean]),
        variance=np.concatenate([variance[::-1] / reverse[0] ** 2, rest.variance]),
    )


def backward_pass(
    model: Arma, run: Trace, missing: BoolArray, decays: Sequence[float] = ()
) -> Backward:
    """The smoother of a run that kept its gains, for a series with no leading gap."""
    first = min(model.delta.size, missing.size)
    rows, n = len(run.innovations), missing.size - first
    phi, theta = state_polynomials(model)
    m = phi.size
    out = Backward(u=np.zeros((rows, n)), M=np.zeros(n), spread=np.zeros((len(decays), n)))
    carried = Carried(r=np.zeros((rows, m)), N=np.zeros((m, m)), w=np.zeros((len(decays), m)))
    backwards = partial(
        smooth,
        np.ascontiguousarray(run.innovations[:, first:]),
        np.where(missing, 0.0, 1 / run.variance)[first:],
        missing[first:],
        run.collapsed[first:],
        run.gains,
        phi,
        theta,
        np.array(decays, float),
        out,
        carried,
    )
    origin = interruptibly(backwards, n * m * (m + rows))
    if not first:
        return out
    # Each of the first d values enters the filter's first state through a tail of delta.
    stable, delta, _ = polynomials(model)
    effects = [poly.padded(np.convolve(stable, delta[-1 - t :]), m) for t in range(first)]
    G = np.roll(effects, origin, axis=1)
    cov = G @ carried.N @ G.T
    ahead = np.arange(first + 1) - np.arange(first)[:, None]
    spread = np.zeros((len(decays), first))
    for k, decay in enumerate(decays):
        weights = np.triu(decay ** abs(ahead))  # of those values' u, and of the next U
        across = G @ carried.w[k]
        joint = np.block([[cov, across[:, None]], [across, out.spread[k, :1]]])
        spread[k] = ((weights @ joint) * weights).sum(axis=1)
    return Backward(
        u=np.hstack([carried.r @ G.T, out.u]),
        M=np.append(cov.diagonal(), out.M),
        spread=np.hstack([spread, out.spread]),
    )


def _undetermined(y: FloatArray, model: Arma, gaps: Gaps) -> BoolArray:
    """The times at which some solution of delta(B) b = 0 is not zero, though it is at all data."""
    delta = poly.lag_polynomial(model.delta, AR)
    found = np.zeros(y.size, bool)
    for start in gaps.unresolved:
        path = poly.divide(np.convolve(start, delta)[: start.size], delta, y.size)
        found |= abs(path) > 1e-8 * abs(start).max()
    return found


def _by_dummies(model: Arma, y: FloatArray, times: IntArray) -> tuple[FloatArray, FloatArray]:
    """Interpolate gaps of the diffuse phase: guess them, and regress on a dummy for each."""
    observed = np.flatnonzero(~np.isnan(y))
    checks.storage(y.size * (1 + times.size), "interpolating the first gaps", "start y later")
    rows = np.zeros((1 + times.size, y.size))
    rows[0] = y - model.mean
    rows[0, times] = guess = np.interp(times, observed, rows[0, observed])
    rows[1 + np.arange(times.size), times] = 1.0
    white = whitened(model._replace(mean=0.0), rows)
    inverse = np.linalg.pinv(white[1:].T)
    return model.mean + guess - inverse @ white[0], (inverse**2).sum(axis=1)
