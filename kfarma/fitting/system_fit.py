"""A fit whose errors follow a state-space system: components, a vector ARMA, or the user's own."""

from __future__ import annotations

import dataclasses
from abc import abstractmethod

import numpy as np

from ..core.types import FloatArray, IntArray, Seed
from ..data.series import Data
from ..statespace import filtering, results, simulation
from ..statespace.filtering import Moments, forecast_from
from ..statespace.realization import Realization
from ..statespace.results import Smoothed
from ..statespace.system import StateSpace, realization_of
from .base import OneStep
from .diagnostics import Roots
from .regressed import RegressedFit, Score

_NO_VARIANCE = 1e-12  # the share of an innovation's variance that the other series leave
_NO_ROOT = 1e-4  # rounding scatters the zero roots of states that only hold lags


class SystemFit(RegressedFit):
    """A subclass gives the system."""

    @abstractmethod
    def _system(self) -> StateSpace:
        """That of `_errors`."""

    @property
    def _error_data(self) -> Data:
        return self._data._replace(values=self._errors)

    def _filter_input(self, steps: int = 0) -> tuple[Realization, FloatArray]:
        """The system, which must reach so many steps past the data, and the errors as (n, p)."""
        errors = self._errors.reshape(len(self._data.values), -1)
        return realization_of(self._system(), errors, steps), errors

    def _predict(self) -> OneStep:
        system, errors = self._filter_input()
        signal = filtering.predicted(system, errors, system.system.C)
        predicted, cov = results.of_series(system, signal)
        innovations = errors - predicted
        predicted = predicted + self._effect(self._regressors).reshape(errors.shape)
        found = predicted, innovations, _whitened(innovations, cov)
        return OneStep(*(x[:, 0] if x.shape[1] == 1 else x for x in found))

    def _forecast_errors(self, steps: int) -> Moments:
        return results.forecast(*self._filter_input(steps), steps)

    def _draw_errors(self, steps: int, paths: int, rng: Seed) -> FloatArray:
        steps, paths = simulation.check_futures(steps, paths, self._data.values[0].size)
        drawn = simulation.futures(*self._filter_input(steps), steps, paths, rng)
        return drawn[:, 0] if drawn.shape[1] == 1 else drawn

    def _roll_errors(self, origins: IntArray, steps: int) -> tuple[FloatArray, FloatArray] | None:
        found = forecast_from(*self._filter_input(), origins, steps)
        if found is None or found[0].shape[-1] > 1:
            return found
        return found[0][..., 0], found[1][..., 0]

    def _score(self) -> Score:
        totals = filtering.totals(*self._filter_input())
        return Score(filtering.loglike_of(totals), totals.nobs)

    def smooth(self, lag: int | None = None) -> Smoothed:
        """Estimate the states and the disturbances, and interpolate the gaps of y.

        Parameters
        ----------
        lag : int, optional
            Use only the data up to t + lag for time t. By default, all of y.

        Returns
        -------
        Smoothed
            As from `StateSpace.smooth`. The interpolated values include any regression.

        Examples
        --------
        >>> import kfarma as kf
        >>> y = kf.datasets.load("presidents").values  # the first value is missing
        >>> kf.fit_components(y, {"level": kf.level()}).smooth().interpolated[:3].round()
        array([86., 87., 82.])
        """
        found = self._system().smooth(self._error_data, lag)
        shape = found.interpolated.shape
        y = self._data.values.reshape(shape)
        filled = found.interpolated + self._effect(self._regressors).reshape(shape)
        return dataclasses.replace(found, interpolated=np.where(np.isnan(y), filled, y))

    def _roots(self) -> Roots:
        """Those of the transition and of the steady closed loop, as far as the system has them."""
        system = self._system()
        ar = np.linalg.eigvals(system.transition) if system.transition.ndim == 2 else np.zeros(0)
        try:
            ma = np.linalg.eigvals(system.steady_state().closed_loop)
        except ValueError:
            ma = np.zeros(0)
        return Roots(ar[abs(ar) > _NO_ROOT], ma[abs(ma) > _NO_ROOT])


def _whitened(innovations: FloatArray, cov: FloatArray) -> FloatArray:
    """Each time's innovations over the Cholesky factor of their covariance, which is used up."""
    variances = np.einsum("tii->ti", cov).copy()
    counts = np.isfinite(innovations)
    cov[~(counts[:, :, None] & counts[:, None, :])] = 0.0
    left = np.where(counts, innovations, 0.0)
    for i in range(left.shape[1]):
        counts[:, i] &= cov[:, i, i] > _NO_VARIANCE * variances[:, i]
        stderr = np.sqrt(np.where(counts[:, i], cov[:, i, i], np.inf))
        loadings = cov[:, i + 1 :, i] / stderr[:, None]
        left[:, i] /= stderr
        left[:, i + 1 :] -= loadings * left[:, i, None]
        cov[:, i + 1 :, i + 1 :] -= loadings[:, :, None] * loadings[:, None, :]
    return np.where(counts, left, np.nan)
