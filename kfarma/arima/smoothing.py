"""Interpolation, leave-one-out errors and outliers for an ARIMA model."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..core.result import Result, frozen
from ..core.types import FloatArray, Labels
from ..data import time_axis
from ..data.reading import Data
from ..kernels.arma.model import Arma
from ..statespace import filtering
from ..statespace.results import Smoothed
from ..statespace.system import realization_of
from . import forms
from .interpolation import Interpolation, interpolate


class ARIMASmoothed(Result):
    """What the rest of a series says about each point, from `ARIMA.smooth` or `Fit.smooth`.

    The smoothations, the leave-one-out errors and the outlier statistic are NaN at gaps. A value
    that the other points cannot determine is NaN, with an infinite variance. The shocks and the
    states are computed when first asked for. See de Jong and Penzer (2000), §4.

    Attributes
    ----------
    interpolated : ndarray of shape (n,)
        y with its gaps filled.
    interpolated_var : ndarray of shape (n,)
        The variances of their errors: zero where y is observed.
    smoothations : ndarray of shape (n,)
        Each leave-one-out error over its variance.
    smoothation_var : ndarray of shape (n,)
        The variances of the smoothations.
    loo_errors : ndarray of shape (n,)
        y[t] less its estimate from all the other points.
    loo_var : ndarray of shape (n,)
        The variances of those errors.
    outlier_stat : ndarray of shape (n,)
        Each leave-one-out error over its standard deviation: standard normal under the model.
    index : pandas.Index or ndarray of int
        The dates or labels of y, or positions.

    Examples
    --------
    >>> import kfarma as kf
    >>> smoothed = kf.ARIMA(d=1).smooth([1.0, None, 3.0, 9.0, 4.0])
    >>> smoothed.interpolated
    array([1., 2., 3., 9., 4.])
    >>> smoothed.outlier_stat.round(1)
    array([-1.4,  nan, -4.1,  7.8, -5. ])
    """

    interpolated: FloatArray
    interpolated_var: FloatArray
    smoothations: FloatArray
    smoothation_var: FloatArray
    loo_errors: FloatArray
    loo_var: FloatArray
    outlier_stat: FloatArray
    index: Labels
    _model: Arma
    _sigma2: float
    _values: FloatArray
    _lag: int | None

    @property
    def interpolated_stderr(self) -> FloatArray:
        """The standard errors of `interpolated`.

        Returns
        -------
        ndarray of shape (n,)
            Zero where y is observed.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.ARIMA(d=1).smooth([1.0, None, 3.0]).interpolated_stderr.round(3)
        array([0.   , 0.707, 0.   ])
        """
        return np.sqrt(self.interpolated_var)

    @cached_property
    def _shocks(self) -> tuple[FloatArray, FloatArray]:
        system = realization_of(forms.build(self._model, self._sigma2))
        select = np.eye(system.system.A.shape[2])[-1:] * np.sqrt(self._sigma2)
        out = filtering.smoothed(system, self._values[:, None], select, self._lag)
        return frozen(out.mean[:, 0]), frozen(out.cov[:, 0, 0])

    @cached_property
    def _full(self) -> Smoothed:
        return forms.build(self._model, self._sigma2).smooth(self._values, self._lag)

    @property
    def disturbances(self) -> FloatArray:
        """The estimates of the shocks e[t].

        Returns
        -------
        ndarray of shape (n,)
            Their means, given the data.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.ARIMA(ar=[0.5]).smooth([2.0, 3.0, 1.0]).disturbances.round(2)
        array([ 1.5,  2. , -0.5])
        """
        mean, _ = self._shocks
        return mean

    @property
    def disturbance_var(self) -> FloatArray:
        """The variances of the errors of `disturbances`.

        Returns
        -------
        ndarray of shape (n,)
            Zero where the data determine a shock.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.ARIMA(ma=[0.5]).smooth([2.0, 3.0, 1.0]).disturbance_var.round(3)
        array([0.188, 0.047, 0.012])
        """
        _, variance = self._shocks
        return variance

    @property
    def states(self) -> FloatArray:
        """The estimates of the states of the "pearlman" form.

        Returns
        -------
        ndarray of shape (n, m)
            The first column is the part of y that its past predicts.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.ARIMA(ar=[0.5]).smooth([2.0, 3.0, 1.0]).states[:, 0].round(2)
        array([0.5, 1. , 1.5])
        """
        return self._full.states

    @property
    def state_cov(self) -> FloatArray:
        """The covariances of the errors of `states`.

        Returns
        -------
        ndarray of shape (n, m, m)
            A matrix for each time, which takes much memory at a long period.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.ARIMA(ma=[0.5]).smooth([2.0, 3.0, 1.0]).state_cov[:, 0, 0].round(3)
        array([0.188, 0.047, 0.012])
        """
        return self._full.state_cov


def run_smoother(
    model: Arma, sigma2: float, data: Data, lag: int | None, shift: FloatArray | None = None
) -> ARIMASmoothed:
    """Smooth y - shift, and add the shift back to the interpolated values."""
    y = data.values.copy() if shift is None else data.values - shift
    missing = np.isnan(y)
    u, M, mean, variance = _interpolate(model, sigma2, y, lag)
    informed = ~missing & (1e-14 * M.max() < M)
    u = np.where(missing, np.nan, np.where(informed, u, 0.0))
    M = np.where(missing, np.nan, np.where(informed, M, 0.0))
    precision = np.where(informed, M, np.nan)
    mean = np.where(np.isinf(variance), np.nan, mean if shift is None else mean + shift)
    return ARIMASmoothed(
        interpolated=np.where(missing, mean, data.values),
        interpolated_var=np.where(missing, np.maximum(variance, 0.0), 0.0),
        smoothations=u,
        smoothation_var=M,
        loo_errors=u / precision,
        loo_var=np.where(informed | missing, 1 / precision, np.inf),
        outlier_stat=u / np.sqrt(precision),
        index=time_axis.labels(data.index, y.size),
        _model=model,
        _sigma2=sigma2,
        _values=y,
        _lag=lag,
    )


def _interpolate(model: Arma, sigma2: float, y: FloatArray, lag: int | None) -> Interpolation:
    """By the ARMA smoother where it applies, and otherwise by the general one."""
    unit = interpolate(model, y) if lag is None else None
    if unit is not None:
        return Interpolation(
            u=unit.u / sigma2, M=unit.M / sigma2, mean=unit.mean, variance=unit.variance * sigma2
        )
    system = realization_of(forms.build(model, sigma2))
    series = filtering.request(system, system.system.C, y.size)
    lag = filtering.checked_lag(lag, y.size)
    found = filtering.estimate(system, y[:, None], [series], lag, with_smoothations=True)
    u, M, _ = found.by_element
    return Interpolation(
        u=u[:, 0], M=M[:, 0], mean=series.mean[:, 0] + model.mean, variance=series.cov[:, 0, 0]
    )
