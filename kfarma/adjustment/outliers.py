"""The statistics of outliers of every kind and date, from one pass of the smoother.

See de Jong and Penzer (1998) for the pass, and Chen and Liu (1993) for the kinds.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
import scipy

from ..arima.factors import polynomials
from ..arima.filtering import trace
from ..arima.likelihood import find_gaps
from ..arima.model import arma_of
from ..arima.results import Fit
from ..arima.smoothing import backward_pass
from ..core import polynomials as poly
from ..core.types import FloatArray
from ..fitting.base import regression_of
from ..kernels.arma.model import Arma

Kind = Literal["AO", "LS", "TC"]
KINDS: tuple[Kind, ...] = ("AO", "LS", "TC")  # where two are the same thing, the first is reported
_MONTHLY_DECAY = 0.7  # of a temporary change
_FALSE_ALARM = 0.05  # the nominal level of the threshold
_MAD_TO_STDEV = 1.48
_LEAST_SCALE = 0.1  # of the robust scale over the plain one, which is reached if most values tie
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
    """Of generalised least squares, which takes the ARMA coefficients as known."""

    candidates: FloatArray  # the t of each kind (a row) at each time, on a robust scale
    cov: FloatArray  # of the fit's own regression coefficients
    t: dict[str, float]  # of each of those

    def strongest(self) -> tuple[Shock, float]:
        """The candidate with the largest |t|, and that."""
        sizes = abs(self.candidates)
        kind, position = np.argwhere(sizes >= sizes.max() * (1 - 1e-7))[0].tolist()
        return Shock(KINDS[kind], position), float(sizes.max())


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


def statistics(fit: Fit, period: int) -> Statistics:
    """Test for each outlier as one more regressor beside the fit's own."""
    regression, model = regression_of(fit), arma_of(fit.model)
    errors = regression.errors
    skipped = find_gaps(errors, model.delta).skipped
    rows = np.vstack([errors - model.mean, regression.design.matrix().T])[:, skipped:]
    missing = np.isnan(rows[0])
    model = model._replace(mean=0.0)
    run = trace(model, rows, keep_gains=True)
    u, _, spread = backward_pass(model, run, missing, _decays(period))
    used = ~np.isnan(run.innovations[0])
    white = run.innovations[:, used] / np.sqrt(run.variance[used])
    root = np.linalg.inv(np.linalg.qr(white[1:].T, mode="r"))  # of the regression's covariance
    u[:, missing] = 0.0
    u[1:] = root.T @ u[1:]
    typical = np.median(abs(_shocks(model, u[0])[used]))
    robust = max(_MAD_TO_STDEV * typical, _LEAST_SCALE * np.sqrt(fit.sigma2))
    candidates = np.zeros((len(KINDS), skipped + missing.size))
    for kind, decay in enumerate(_decays(period)):
        sums = np.array([_decayed_sums(row, decay) for row in u])
        variance = spread[kind] - (sums[1:] ** 2).sum(axis=0)
        is_testable = ~missing & (variance > _DISTINCT * spread[kind].max())
        stderr = robust * np.sqrt(np.where(is_testable, variance, np.inf))
        candidates[kind, skipped:] = sums[0] / stderr
    cov = fit.sigma2 * root @ root.T
    stderrs = dict(zip(regression.design.names, np.sqrt(cov.diagonal()).tolist(), strict=True))
    return Statistics(candidates, cov, {name: fit.params[name] / x for name, x in stderrs.items()})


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
