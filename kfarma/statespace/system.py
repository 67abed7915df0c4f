"""The general linear Gaussian state-space model."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.result import Result, frozen
from ..core.types import FloatArray, SeriesLike
from ..data import reading, time_axis
from . import diagnosis, steady
from .filtering import Run, loglike, loglike_of
from .forecast import Forecast, check_horizon, make_forecast
from .noise import factor
from .realization import Realization, realize
from .results import Filtered, Revisions, Riccati, Smoothed


class StateSpace(Result):
    """A linear Gaussian state-space model with m states and p series.

    ::

        y[t]   = obs_mean + Z x[t] + v[t]
        x[t+1] = T x[t] + w[t]

    Any covariance may be singular. Burridge and Wallis (1986), (3.1)-(3.3).

    Parameters
    ----------
    transition : array-like of shape (m, m)
        T.
    design : array-like of shape (p, m)
        Z. A vector is the row of a single series.
    state_cov : array-like of shape (m, m)
        The covariance of w.
    obs_cov : array-like of shape (p, p)
        The covariance of v.
    cross_cov : array-like of shape (m, p), optional
        The covariance of w[t] with v[t]; by default zero.
    initial_mean : array-like of shape (m,), optional
        The mean of x[0]; by default zero.
    initial_cov : array-like of shape (m, m), optional
        The covariance of x[0]. Without it, the stable directions of x[0] have their stationary
        distribution, and the others are exactly diffuse.
    obs_mean : array-like of shape (p,), optional
        By default zero.

    Attributes
    ----------
    transition, design, state_cov, obs_cov, cross_cov, initial_mean, obs_mean : ndarray
        The arguments, in their full shapes.
    initial_cov : ndarray or None
        The argument.

    Examples
    --------
    >>> import kfarma as kf
    >>> local_level = kf.StateSpace(1.0, 1.0, 1469.1, 15099.0)
    >>> round(local_level.loglike(kf.datasets.load("nile").values), 2)
    -632.55
    """

    transition: FloatArray
    design: FloatArray
    state_cov: FloatArray
    obs_cov: FloatArray
    cross_cov: FloatArray
    initial_mean: FloatArray
    initial_cov: FloatArray | None
    obs_mean: FloatArray
    _loadings: FloatArray  # of (v, w) on independent unit shocks
    _known_start: tuple[FloatArray, FloatArray] | None
    _detectable: bool  # known to be
    _start_is_exact: bool

    def __init__(
        self,
        transition: ArrayLike,
        design: ArrayLike,
        state_cov: ArrayLike,
        obs_cov: ArrayLike,
        cross_cov: ArrayLike | None = None,
        initial_mean: ArrayLike | None = None,
        initial_cov: ArrayLike | None = None,
        *,
        obs_mean: ArrayLike | None = None,
    ) -> None:
        T, Z = checks.floats(transition, "transition"), checks.floats(design, "design")
        m = checks.integer(len(T) if T.ndim else 1, "the size of transition", 1, checks.MAX_STATE)
        p = len(Z) if Z.ndim == 2 or (Z.ndim == 1 and m == 1) else 1
        checks.integer(p, "the number of rows of design", 1, checks.MAX_STATE)
        T, Z = checks.matrix(T, "transition", (m, m)), checks.matrix(Z, "design", (p, m))
        Q = checks.covariance(state_cov, "state_cov", m)
        R = checks.covariance(obs_cov, "obs_cov", p)
        S = _optional(cross_cov, "cross_cov", (m, p))
        joint = np.block([[R, S.T], [S, Q]])
        if S.any():
            checks.covariance(joint, "the joint matrix of obs_cov, cross_cov and state_cov", m + p)
        P = None if initial_cov is None else checks.covariance(initial_cov, "initial_cov", m)
        self.__dict__.update(
            transition=T,
            design=Z,
            state_cov=Q,
            obs_cov=R,
            cross_cov=S,
            initial_mean=_optional(initial_mean, "initial_mean", (m,)),
            initial_cov=P,
            obs_mean=_optional(obs_mean, "obs_mean", (p,)),
            _loadings=factor(joint),
            _known_start=None if P is None else (P.copy(), np.zeros((0, m))),
            _detectable=False,
            _start_is_exact=P is not None,
        )
        self.__post_init__()

    @classmethod
    def _from_loadings(
        cls,
        A: FloatArray,
        C: FloatArray,
        mean: FloatArray,
        start: tuple[FloatArray, FloatArray] | None,
        detectable: bool,
        exact: bool = False,
    ) -> Self:
        """From A = [T H] and C = [Z G], for models that know their shocks and their start."""
        m = checks.integer(len(A), "the size of the state", 1, checks.MAX_STATE)
        H, G = A[:, m:], C[:, m:]
        system = cls.__new__(cls)
        system.__dict__.update(
            transition=A[:, :m].copy(),
            design=C[:, :m].copy(),
            state_cov=H @ H.T,
            obs_cov=G @ G.T,
            cross_cov=H @ G.T,
            initial_mean=np.zeros(m),
            initial_cov=None if start is None or len(start[1]) else start[0].copy(),
            obs_mean=np.array(mean),
            _loadings=np.vstack([G, H]),
            _known_start=start,
            _detectable=detectable,
            _start_is_exact=exact,
        )
        system.__post_init__()
        return system

    @cached_property
    def _system(self) -> Realization:
        G, H = np.split(self._loadings, [len(self.design)])
        A, C = np.hstack([self.transition, H]), np.hstack([self.design, G])
        mean, offset = self.initial_mean.copy(), self.obs_mean.copy()
        system = realize(A, C, offset, mean, self._known_start, self._detectable)
        return system._replace(start_is_exact=self._start_is_exact)

    def _read(self, y: SeriesLike) -> tuple[reading.Data, FloatArray]:
        data, p = reading.table(y), len(self.design)
        values = data.values.reshape(len(data.values), -1)
        if values.shape[1] != p:
            raise ValueError(
                f"y must have a column for each of the model's {p} series, with time down the "
                f"rows; got shape {data.values.shape}"
            )
        if p == 1:
            data = data._replace(values=values[:, 0])
        return data, values

    def loglike(self, y: SeriesLike) -> float:
        """Compute the Gaussian log density of y.

        An element adds nothing if it goes to resolving the diffuse start, or if the model and the
        elements before it fix it exactly.

        Parameters
        ----------
        y : array-like of shape (n,) or (n, p)
            The data, with NaN for gaps.

        Returns
        -------
        float
            The log-likelihood.

        Examples
        --------
        >>> import kfarma as kf
        >>> local_level = kf.StateSpace(1.0, 1.0, 1.0, 1.0)
        >>> round(local_level.loglike([1.0, 4.0, 2.0]), 4)
        -4.5651
        """
        return loglike(self._system, self._read(y)[1])

    def filter(self, y: SeriesLike) -> Filtered:
        """Predict each y[t] and x[t] from the data before t, and update x[t] with y[t].

        Parameters
        ----------
        y : array-like of shape (n,) or (n, p)
            The data, with NaN for gaps.

        Returns
        -------
        Filtered
            The predictions, their errors, the gains and the states.

        Examples
        --------
        >>> import kfarma as kf
        >>> local_level = kf.StateSpace(1.0, 1.0, 1.0, 1.0)
        >>> local_level.filter([1.0, 4.0, 2.0]).filtered_state.ravel().round(6)
        array([1.   , 3.   , 2.375])
        """
        data, values = self._read(y)
        system, m, shape = self._system, len(self.transition), data.values.shape
        run = Run(system, values, np.vstack([system.states, system.C]))
        (mean, cov), updated = run.predicted(), run.smoothed(0)
        variances = np.einsum("tii->ti", cov[:, m:, m:])
        predicted = np.where(np.isinf(variances), np.nan, mean[:, m:] + self.obs_mean)
        return Filtered(
            loglike=loglike_of(run.totals),
            nobs=run.totals.nobs,
            predicted=predicted.reshape(shape),
            innovations=(values - predicted).reshape(shape),
            innovation_var=variances.reshape(shape),
            innovation_cov=cov[:, m:, m:],
            gain=run.gains(),
            predicted_state=mean[:, :m],
            predicted_state_cov=cov[:, :m, :m],
            filtered_state=updated.mean[:, :m],
            filtered_state_cov=updated.cov[:, :m, :m],
            collapsed_at=run.totals.steady_at if 0 <= run.totals.steady_at < len(values) else None,
            index=time_axis.labels(data.index, len(values)),
            names=data.names,
        )

    def smooth(self, y: SeriesLike, lag: int | None = None) -> Smoothed:
        """Estimate the states, the disturbances and the gaps.

        Parameters
        ----------
        y : array-like of shape (n,) or (n, p)
            The data, with NaN for gaps.
        lag : int, optional
            Estimate each time t from y up to t + lag. By default all of y is used.

        Returns
        -------
        Smoothed
            The estimates and their covariances.

        Examples
        --------
        >>> import kfarma as kf
        >>> local_level = kf.StateSpace(1.0, 1.0, 1.0, 1.0)
        >>> local_level.smooth([1.0, 4.0, 2.0]).states.ravel().round(6)
        array([1.875, 2.75 , 2.375])
        """
        data, values = self._read(y)
        system, (p, m), shape = self._system, self.design.shape, data.values.shape
        shocks = np.eye(system.A.shape[1])[m:]
        out = Run(system, values, np.vstack([system.states, shocks, system.C])).smoothed(lag)
        noise, noise_cov = out.mean[:, m:-p], out.cov[:, m:-p, m:-p]
        (G, H), missing = np.split(self._loadings, [p]), np.isnan(values)
        variances = np.einsum("tii->ti", out.cov[:, -p:, -p:])
        filled = np.where(np.isinf(variances), np.nan, out.mean[:, -p:] + self.obs_mean)
        return Smoothed(
            states=out.mean[:, :m],
            state_cov=out.cov[:, :m, :m],
            state_disturbances=noise @ H.T,
            state_disturbance_cov=_transformed(noise_cov, H),
            obs_disturbances=(noise @ G.T).reshape(shape),
            obs_disturbance_cov=_transformed(noise_cov, G),
            smoothations=np.where(missing, np.nan, out.u).reshape(shape),
            smoothation_var=np.where(missing, np.nan, np.maximum(out.M, 0.0)).reshape(shape),
            interpolated=np.where(missing, filled, values).reshape(shape),
            interpolated_var=np.where(missing, variances, 0.0).reshape(shape),
            index=time_axis.labels(data.index, len(values)),
            names=data.names,
        )

    def revisions(self, y: SeriesLike, time: int) -> Revisions:
        """Follow the estimate of x[time] as later data arrive: the fixed-point smoother.

        Burridge and Wallis (1986), (3.6).

        Parameters
        ----------
        y : array-like of shape (n,) or (n, p)
            The data, with NaN for gaps.
        time : int
            A position in y, which may count from the end.

        Returns
        -------
        Revisions
            Row k uses y up to time + k.

        Examples
        --------
        >>> import kfarma as kf
        >>> local_level = kf.StateSpace(1.0, 1.0, 1.0, 1.0)
        >>> local_level.revisions([1.0, 4.0, 2.0], 0).states.ravel().round(6)
        array([1.   , 2.   , 1.875])
        """
        data, values = self._read(y)
        time = position(time, len(values))
        mean, cov = Run(self._system, values, self._system.states).revised(time)
        return Revisions(
            states=mean, state_cov=cov, index=time_axis.labels(data.index, len(values))[time:]
        )

    def forecast(self, y: SeriesLike, steps: int, *, level: float = 0.95) -> Forecast:
        """Forecast the values that follow y, with their exact covariances.

        Parameters
        ----------
        y : array-like of shape (n,) or (n, p)
            The data, with NaN for gaps.
        steps : int
            How far ahead.
        level : float, default 0.95
            The probability that the intervals hold.

        Returns
        -------
        Forecast
            The means, standard errors and intervals.

        Examples
        --------
        >>> import kfarma as kf
        >>> local_level = kf.StateSpace(1.0, 1.0, 1.0, 1.0)
        >>> local_level.forecast([1.0, 4.0, 2.0], 2).mean.round(6)
        array([2.375, 2.375])
        """
        data, values = self._read(y)
        steps, level = check_horizon(steps, level)
        mean, cov = self._ahead(values, steps, self._system.C)
        shape = (steps, *data.values.shape[1:])
        variances = np.einsum("tii->ti", cov).reshape(shape)
        return make_forecast((mean + self.obs_mean).reshape(shape), variances, level, data, cov)

    def _ahead(
        self, values: FloatArray, steps: int, select: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        checks.storage(steps * values.shape[1], "the forecasts", "forecast fewer steps")
        longer = np.vstack([values, np.full((steps, values.shape[1]), np.nan)])
        run = Run(self._system, longer, select)
        seen = ~select[:, self._system.hidden_states].any(axis=1)
        checks.no_overflow(
            run.record.cov[-1].diagonal()[seen], "the forecast", "forecast fewer steps"
        )
        mean, cov = run.predicted()
        return mean[-steps:].copy(), cov[-steps:].copy()

    def riccati(self, steps: int) -> Riccati:
        """Run the filter's covariance recursion, which needs no data.

        Parameters
        ----------
        steps : int
            The number of times, from the start.

        Returns
        -------
        Riccati
            The covariance, the gain and the innovation covariance at each time.

        Examples
        --------
        >>> import kfarma as kf
        >>> local_level = kf.StateSpace(1.0, 1.0, 1.0, 1.0)
        >>> local_level.riccati(3).gain.ravel().round(3)
        array([1.   , 0.667, 0.625])
        """
        steps = checks.integer(steps, "steps", 1, checks.MAX_STEPS)
        (p, m), system = self.design.shape, self._system
        checks.storage(steps * (m + p) ** 2, "the stored covariances", "take fewer steps")
        system = system._replace(offset=np.zeros(p), start=system.start._replace(mean=np.zeros(m)))
        run = Run(system, np.zeros((steps, p)), np.vstack([system.states, system.C]))
        cov = run.predicted()[1]
        return Riccati(cov=cov[:, :m, :m], gain=run.gains(), innovation_cov=cov[:, m:, m:])

    def steady_state(self) -> steady.SteadyState:
        """Find the limit of the filter whose closed loop has no root outside the unit circle.

        This is the strong solution of the Riccati equation (Burridge and Wallis 1986, §3.2).

        Returns
        -------
        SteadyState
            The covariance, the gain, the innovation covariance and the closed loop.

        Examples
        --------
        >>> import kfarma as kf
        >>> local_level = kf.StateSpace(1.0, 1.0, 1.0, 1.0)
        >>> local_level.steady_state().cov.round(4)
        array([[1.618]])
        """
        return steady.steady_state(self._system, self.transition, self.design)

    def diagnose(self) -> diagnosis.Diagnosis:
        """Test the four conditions of the convergence theorems (Burridge and Wallis 1986, §3.2).

        Returns
        -------
        Diagnosis
            The verdicts. Print it for the reasons.

        Examples
        --------
        >>> import kfarma as kf
        >>> found = kf.StateSpace(1.0, 1.0, 0.0, 1.0).diagnose()
        >>> found.detectable, found.stabilizable
        (True, False)
        """
        G, H = np.split(self._loadings, [len(self.design)])
        return diagnosis.diagnose(self.transition, self.design, H, G)


def realization_of(system: StateSpace) -> Realization:
    """The system as the general kernels take it. Other layers reach its insides only by this."""
    return system._system


def position(time: int, n: int) -> int:
    """A position among n, which may count from the end."""
    time = checks.integer(time, "time", -n, 2**62)
    if time >= n:
        raise ValueError(f"time must be a position before {n}, the length of y; got {time}")
    return time % n


def _optional(value: ArrayLike | None, name: str, shape: tuple[int, ...]) -> FloatArray:
    return np.zeros(shape) if value is None else checks.matrix(value, name, shape)


def _transformed(cov: FloatArray, loadings: FloatArray) -> FloatArray:
    out = loadings @ cov @ loadings.T
    variances = np.einsum("tii->ti", out)
    np.maximum(variances, 0.0, out=variances)
    return frozen(out)
