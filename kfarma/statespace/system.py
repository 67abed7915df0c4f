"""The general linear Gaussian state-space model."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from ..core import checks
from ..core.result import Result, frozen
from ..data import reading, time_axis
from ..kernels.compiler.jit import Array
from . import diagnosis, steady
from .forecast import Forecast, check_horizon, make_forecast
from .noise import factor
from .passes import Run, loglike, loglike_of
from .realization import Realization, realize
from .results import Filtered, Revisions, Riccati, Smoothed


class StateSpace(Result):
    """y[t] = obs_mean + Z x[t] + v[t] and x[t+1] = T x[t] + w[t].

    With m states and p series: `transition` T is (m, m), `design` Z is (p, m), `state_cov` is
    cov(w), `obs_cov` is cov(v), and `cross_cov`, (m, p), is cov(w, v). Any covariance may be
    singular. Without `initial_cov`, the stable directions of x[0] have their stationary
    distribution, and the others are exactly diffuse. Data are (n,) or (n, p), with NaN for gaps.

    Burridge and Wallis (1986), (3.1)-(3.3).
    """

    transition: Array
    design: Array
    state_cov: Array
    obs_cov: Array
    cross_cov: Array
    initial_mean: Array
    initial_cov: Array | None
    obs_mean: Array
    _loadings: Array  # of (v, w) on independent unit shocks
    _known_start: tuple[Array, Array] | None
    _detectable: bool  # known to be
    _start_is_exact: bool

    def __init__(
        self,
        transition: Any,
        design: Any,
        state_cov: Any,
        obs_cov: Any,
        cross_cov: Any = None,
        initial_mean: Any = None,
        initial_cov: Any = None,
        *,
        obs_mean: Any = None,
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
        A: Array,
        C: Array,
        mean: Array,
        start: tuple[Array, Array] | None,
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

    def _read(self, y: Any) -> tuple[reading.Data, Array]:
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

    def loglike(self, y: Any) -> float:
        """The Gaussian log density of y, less the elements that resolve the diffuse start."""
        return loglike(self._system, self._read(y)[1])

    def filter(self, y: Any) -> Filtered:
        """Predict each y[t] and x[t] from the data before t, and update x[t] with y[t]."""
        data, values = self._read(y)
        system, m, shape = self._system, len(self.transition), data.values.shape
        run = Run(system, values, np.vstack([system.states, system.C]))
        (mean, cov), updated = run.predicted(), run.smoothed(0)
        variances = np.einsum("tii->ti", cov[:, m:, m:])
        predicted = np.where(np.isinf(variances), np.nan, mean[:, m:] + self.obs_mean)
        return Filtered(
            loglike_of(run.totals),
            run.totals.nobs,
            predicted.reshape(shape),
            (values - predicted).reshape(shape),
            variances.reshape(shape),
            cov[:, m:, m:],
            run.gains(),
            mean[:, :m],
            cov[:, :m, :m],
            updated.mean[:, :m],
            updated.cov[:, :m, :m],
            run.totals.steady_at if 0 <= run.totals.steady_at < len(values) else None,
            time_axis.labels(data.index, len(values)),
            data.names,
        )

    def smooth(self, y: Any, lag: int | None = None) -> Smoothed:
        """Estimate the states and disturbances from all of y, or each from y up to t + lag."""
        data, values = self._read(y)
        system, (p, m), shape = self._system, self.design.shape, data.values.shape
        shocks = np.eye(system.A.shape[1])[m:]
        out = Run(system, values, np.vstack([system.states, shocks, system.C])).smoothed(lag)
        noise, noise_cov = out.mean[:, m:-p], out.cov[:, m:-p, m:-p]
        (G, H), missing = np.split(self._loadings, [p]), np.isnan(values)
        variances = np.einsum("tii->ti", out.cov[:, -p:, -p:])
        filled = np.where(np.isinf(variances), np.nan, out.mean[:, -p:] + self.obs_mean)
        return Smoothed(
            out.mean[:, :m],
            out.cov[:, :m, :m],
            noise @ H.T,
            _transformed(noise_cov, H),
            (noise @ G.T).reshape(shape),
            _transformed(noise_cov, G),
            np.where(missing, np.nan, out.u).reshape(shape),
            np.where(missing, np.nan, np.maximum(out.M, 0.0)).reshape(shape),
            np.where(missing, filled, values).reshape(shape),
            np.where(missing, variances, 0.0).reshape(shape),
            time_axis.labels(data.index, len(values)),
            data.names,
        )

    def revisions(self, y: Any, time: int) -> Revisions:
        """How the estimate of x[time] changes as later data arrive: the fixed-point smoother.

        `time` is a position. Row k uses y up to time + k (Burridge and Wallis 1986, 3.6).
        """
        data, values = self._read(y)
        time = position(time, len(values))
        mean, cov = Run(self._system, values, self._system.states).revised(time)
        return Revisions(mean, cov, time_axis.labels(data.index, len(values))[time:])

    def forecast(self, y: Any, steps: int, *, level: float = 0.95) -> Forecast:
        """Forecast the next `steps` values of y, with their exact covariances."""
        data, values = self._read(y)
        steps, level = check_horizon(steps, level)
        mean, cov = self._ahead(values, steps, self._system.C)
        shape = (steps, *data.values.shape[1:])
        variances = np.einsum("tii->ti", cov).reshape(shape)
        return make_forecast((mean + self.obs_mean).reshape(shape), variances, level, data, cov)

    def _ahead(self, values: Array, steps: int, select: Array) -> tuple[Array, Array]:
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
        """The covariance, gain and innovation covariance of the first `steps` times."""
        steps = checks.integer(steps, "steps", 1, checks.MAX_STEPS)
        (p, m), system = self.design.shape, self._system
        checks.storage(steps * (m + p) ** 2, "the stored covariances", "take fewer steps")
        system = system._replace(offset=np.zeros(p), start=system.start._replace(mean=np.zeros(m)))
        run = Run(system, np.zeros((steps, p)), np.vstack([system.states, system.C]))
        cov = run.predicted()[1]
        return Riccati(cov[:, :m, :m], run.gains(), cov[:, m:, m:])

    def steady_state(self) -> steady.SteadyState:
        """The strong solution: the limit whose closed loop has no root outside the unit circle."""
        return steady.steady_state(self._system, self.transition, self.design)

    def diagnose(self) -> diagnosis.Diagnosis:
        """Test the four conditions of the convergence theorems. Print the result for reasons."""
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


def _optional(value: Any, name: str, shape: tuple[int, ...]) -> Array:
    return np.zeros(shape) if value is None else checks.matrix(value, name, shape)


def _transformed(cov: Array, loadings: Array) -> Array:
    out = loadings @ cov @ loadings.T
    variances = np.einsum("tii->ti", out)
    np.maximum(variances, 0.0, out=variances)
    return frozen(out)
