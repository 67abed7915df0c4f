"""The statistics of outliers of every kind and date, from one pass of the smoother.

See de Jong and Penzer (1998) for the pass, and Chen and Liu (1993) for the kinds.
"""

import math
from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

import numpy as np
import scipy

from ..arima.factors import polynomials
from ..arima.filtering import trace, whitened
from ..arima.likelihood import find_gaps
from ..arima.model import arma_of
from ..arima.results import Fit
from ..arima.smoothing import backward_pass
from ..core import polynomials as poly
from ..core.types import BoolArray, FloatArray
from ..fitting.base import regression_of
from ..kernels.arma.model import Arma

Kind = Literal["AO", "LS", "TC"]
KINDS: tuple[Kind, ...] = ("AO", "LS", "TC")  # where two are the same thing, the first is reported
_MONTHLY_DECAY = 0.7  # of a temporary change
_FALSE_ALARM = 0.05  # the nominal level of the threshold
_MAD_TO_STDEV = 1.48
_LEAST_SCALE = 0.1  # of the robust scale over the plain one, which is reached if most values tie
_LEAST_VARIANCE = 0.01  # over a fit's own, at which its ARMA coefficients must be renewed
_DISTINCT = 1e-8  # the least share of a signature that the regressors must leave unexplained


class Shock(NamedTuple):
    """Where an outlier is, and of which kind."""

    kind: Kind
    position: int

    def signature(self, n: int, period: int) -> FloatArray:
        """Its effect on a series, for a size of 1."""
        decay = _decays(period)[KINDS.index(self.kind)]
        return np.append(np.zeros(self.position), decay ** np.arange(n - self.position))


class Statistics(NamedTuple):
    """Of the coefficients of a regression, with the ARMA coefficients taken as known."""

    cov: FloatArray
    t: dict[str, float]


def critical_value(n: int) -> float:
    """X-13's bound on |t| for so many observations: 3.89 for 144.

    Ljung's (1993) asymptotic bound is too high in a short series. This is the curve in the terms of
    her formula that meets her bound at 100 and 200 observations, and the exact one at 2.
    """
    exact = scipy.special.ndtri((1 + math.sqrt(1 - _FALSE_ALARM)) / 2)
    terms = [_extreme_value_terms(size) for size in (2, 100, 200)]
    curve = np.linalg.solve(terms, [exact, _ljung_bound(100), _ljung_bound(200)])
    return float(curve @ _extreme_value_terms(n))


def _extreme_value_terms(n: int) -> tuple[float, float, float]:
    """The largest of n standard normal values is near the second less the third."""
    root = math.sqrt(2 * math.log(n))
    return 1.0, root, math.log(4 * math.pi * math.log(n)) / (2 * root)


def _ljung_bound(n: int) -> float:
    _, root, correction = _extreme_value_terms(n)
    gumbel = -math.log(-math.log(2 - math.sqrt(1 + _FALSE_ALARM)) / 2)
    return root - correction + gumbel / root


def statistics(fit: Fit) -> Statistics:
    """By generalised least squares."""
    model, rows = _errors_and_regressors(fit)
    names = regression_of(fit).design.names
    root = np.linalg.inv(np.linalg.qr(whitened(model, rows)[1:].T, mode="r"))
    cov = fit.sigma2 * root @ root.T
    stderrs = zip(names, np.sqrt(cov.diagonal()).tolist(), strict=True)
    return Statistics(cov, {name: fit.params[name] / stderr for name, stderr in stderrs})


def weakest(fit: Fit, names: Collection[str], threshold: float) -> Iterator[str]:
    """Drop the named regressor of least |t|, while that is under the threshold, and yield each.

    The ARMA coefficients stay as they are, so a regressor is swept out of the covariance.
    """
    cov, t = statistics(fit)
    beta, order = np.array([fit.params[name] for name in t]), list(t)
    left = [i for i, name in enumerate(order) if name in names]
    growth = 1.0  # of the residual variance
    while left:
        squares = beta[left] ** 2 / cov[left, left]
        if squares.min() >= growth * threshold**2:
            return
        i = left.pop(squares.argmin())
        yield order[i]
        growth += squares.min() / fit.nobs
        slopes = cov[i] / cov[i, i]
        beta, cov = beta - slopes * beta[i], cov - np.outer(slopes, cov[i])


def strongest(fit: Fit, period: int, threshold: float) -> Iterator[Shock]:
    """Add the outlier of largest |t|, while that reaches the threshold, and yield each."""
    candidates = Candidates(fit, period)
    while candidates.variance > _LEAST_VARIANCE * fit.sigma2:
        sizes = abs(candidates.t())
        if sizes.max() < threshold:
            return
        kind, position = np.argwhere(sizes >= sizes.max() * (1 - 1e-7))[0].tolist()
        yield (shock := Shock(KINDS[kind], position))
        candidates.add(shock)


class Candidates:
    """Every outlier, as one more regressor beside those of a fit, whose ARMA coefficients are held.

    Each series is kept both whitened and as its smoothations u, which are linear in it. The
    regressors are made orthonormal, so that a new one changes nothing of the others.
    """

    def __init__(self, fit: Fit, period: int) -> None:
        self._model, rows = _errors_and_regressors(fit)
        self._period, self._n = period, regression_of(fit).data.values.size
        self._skipped, self._missing = self._n - rows.shape[1], np.isnan(rows[0])
        white, u, self._used, spread = self._filtered(rows)
        self._errors, self._errors_u = white[0], u[0]
        root = np.linalg.inv(np.linalg.qr(white[1:].T, mode="r"))
        self._basis, self._basis_u = root.T @ white[1:], root.T @ u[1:]
        self._least = _DISTINCT * spread.max(axis=1, keepdims=True)
        self._unexplained = spread - sum(self._scores(row) ** 2 for row in self._basis_u)

    @property
    def variance(self) -> float:
        """That of the residuals."""
        return float(np.mean(self._errors**2))

    def t(self) -> FloatArray:
        """The t of each kind (a row) at each time, on a robust scale."""
        typical = np.median(abs(_shocks(self._model, self._errors_u)[self._used]))
        robust = max(_MAD_TO_STDEV * typical, _LEAST_SCALE * math.sqrt(self.variance))
        is_testable = ~self._missing & (self._unexplained > self._least)
        stderr = robust * np.sqrt(np.where(is_testable, self._unexplained, np.inf))
        untested = np.zeros((len(KINDS), self._skipped))
        return np.hstack([untested, self._scores(self._errors_u) / stderr])

    def add(self, shock: Shock) -> None:
        """Make it a regressor: Gram-Schmidt, twice."""
        signature = shock.signature(self._n, self._period)[self._skipped :]
        (white,), (u,), _, _ = self._filtered(np.where(self._missing, np.nan, signature)[None])
        for _ in range(2):
            shares = self._basis @ white
            white, u = white - shares @ self._basis, u - shares @ self._basis_u
        norm = np.linalg.norm(white)
        white, u = white / norm, u / norm
        self._basis, self._basis_u = np.vstack([self._basis, white]), np.vstack([self._basis_u, u])
        size = white @ self._errors
        self._errors, self._errors_u = self._errors - size * white, self._errors_u - size * u
        self._unexplained -= self._scores(u) ** 2

    def _filtered(self, rows: FloatArray) -> tuple[FloatArray, FloatArray, BoolArray, FloatArray]:
        """The rows whitened, their u, the times with an innovation, and the scores' variances."""
        run = trace(self._model, rows, keep_gains=True)
        u, _, spread = backward_pass(self._model, run, self._missing, _decays(self._period))
        u[:, self._missing] = 0.0
        used = ~np.isnan(run.innovations[0])
        return run.innovations[:, used] / np.sqrt(run.variance[used]), u, used, spread

    def _scores(self, u: FloatArray) -> FloatArray:
        """The product of u with the signature of each kind (a row) at each time."""
        return np.array([_decayed_sums(u, decay) for decay in _decays(self._period)])


def _errors_and_regressors(fit: Fit) -> tuple[Arma, FloatArray]:
    """The model without its mean, and rows of the errors and the regressors after a leading gap."""
    regression, model = regression_of(fit), arma_of(fit.model)
    skipped = find_gaps(regression.errors, model.delta).skipped
    rows = np.vstack([regression.errors - model.mean, regression.design.matrix().T])
    return model._replace(mean=0.0), rows[:, skipped:]


def _shocks(model: Arma, u: FloatArray) -> FloatArray:
    """Their estimates from all the data: the smoothations, filtered backward by the model."""
    stable, unstable, ma = polynomials(model)
    return poly.divide(np.convolve(u[::-1], ma), np.convolve(stable, unstable), u.size)[::-1]


def _decays(period: int) -> tuple[float, float, float]:
    """By kind. A temporary change dies out over the same part of a season, whatever the period."""
    return 0.0, 1.0, _MONTHLY_DECAY ** (12 / period if period > 1 else 1)


def _decayed_sums(u: FloatArray, decay: float) -> FloatArray:
    """u[t] + decay u[t+1] + decay² u[t+2] + ..."""
    return poly.divide(u[::-1], np.array([1.0, -decay]), u.size)[::-1]
