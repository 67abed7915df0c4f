"""A series as the sum of unobserved ARIMA components and white noise."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..arima.factors import WHITE_NOISE
from ..arima.forms import sum_of
from ..arima.model import ARIMA
from ..core import checks
from ..core.errors import IdentificationWarning, warn
from ..core.result import Named
from ..core.types import FloatArray, Seed, SeriesLike
from ..data.dates import calendar
from ..data.dates.axis import labels_or_positions
from ..data.series import read_series
from ..forecast import Forecast, check_horizon, make_forecast
from ..kernels.arma.components import precise_system_matrices
from ..statespace import filtering
from ..statespace.realization import GivenStart
from ..statespace.results import Filtered
from ..statespace.system import StateSpace, from_loadings, position, realization_of
from ..statespace.weights import Weights, weights
from ..storage.saved import Saved, State, from_state, reads, state_of
from . import reduction
from .extraction import Extraction, Signal
from .structural import Component, mean_of, season_of, terms_of


class Components(Saved):
    """A series as the sum of independent ARIMA components and white noise, all of them known.

    See Burridge and Wallis (1986), §5. To estimate the parameters, use `fit_components`.

    Parameters
    ----------
    components : mapping of str to ARIMA or Harmonics
        The components by name. `level`, `trend`, `seasonal` and `cycle` give the usual ones.
    noise_var : float, default 0.0
        The variance of the white noise.
    initial_cov : float or array_like of shape (m, m), optional
        The covariance of the first state: a variance for every state, or a matrix over the states
        of `state_space()`. By default stable directions start stationary, and the others exactly
        diffuse.

    Attributes
    ----------
    components : mapping of str to ARIMA or Harmonics
        As given.
    noise_var : float
        As given.
    shared_factors : tuple of str
        A sentence for each pair of components with an unstable factor in common. The data then
        determine their sum, but not either one.

    Examples
    --------
    >>> import kfarma as kf
    >>> model = kf.Components({"level": kf.level(1469.0)}, noise_var=15099.0)
    >>> model.extract(kf.datasets.load("nile").values)["level"].mean[[0, -1]].round()
    array([1112.,  798.])
    """

    components: Mapping[str, Component]
    noise_var: float
    shared_factors: tuple[str, ...]
    _space: StateSpace
    _rows: FloatArray  # each component and then the noise, in terms of the states and the shocks
    _initial_cov: FloatArray | None

    def __init__(
        self,
        components: Mapping[str, Component],
        noise_var: float = 0.0,
        *,
        initial_cov: ArrayLike | None = None,
    ) -> None:
        models = check_components(components)
        noise_var = checks.variance(noise_var, "noise_var")
        groups = [*map(terms_of, models.values()), [(WHITE_NOISE, noise_var)]]
        armas, variances = zip(*(term for group in groups for term in group), strict=True)
        total = sum_of(armas, np.sqrt(variances))
        if not total.scales.any():
            raise ValueError(
                "every variance is 0, which gives y no density; make noise_var positive"
            )
        A, C, P1, B1 = precise_system_matrices(total)
        if initial_cov is not None:
            P1 = _read_initial_cov(initial_cov, len(A))
            B1 = B1[:0]
        shared = reduction.shared_factors(models)
        start = GivenStart(
            None, P1, B1, is_stationary=initial_cov is None, is_detectable=not shared
        )
        mean = np.array([sum(map(mean_of, models.values()))])
        each = np.arange(len(groups))
        by_term = np.repeat(each, [len(group) for group in groups])
        owner = np.concatenate([np.repeat(by_term, total.parts["states"]), by_term])  # by column
        vars(self).update(
            components=Named(models),
            noise_var=noise_var,
            shared_factors=shared,
            _space=from_loadings(A, C, mean, start),
            _rows=C * (owner == each[:, None]),
            _initial_cov=None if initial_cov is None else P1,
        )

    def _state(self) -> State:
        return {
            "kind": "Components",
            "components": {name: state_of(part) for name, part in self.components.items()},
            "noise_var": self.noise_var,
            "initial_cov": self._initial_cov,
        }

    def _row(self, name: str) -> FloatArray:
        """The component as a matrix of one row, in the filter's basis."""
        at = list(self.components).index(checks.choice(name, "component", self.components))
        return realization_of(self._space).rows(self._rows[at : at + 1])

    def state_space(self) -> StateSpace:
        """The model as a state-space system.

        Returns
        -------
        StateSpace
            Its states are those of each component's "pearlman" form, in the components' order.
            A trigonometric season has that form for each harmonic.

        Examples
        --------
        >>> import kfarma as kf
        >>> model = kf.Components({"trend": kf.trend(), "seasonal": kf.seasonal(4)}, 1.0)
        >>> model.state_space().design
        array([[1., 0., 1., 0., 0.]])
        """
        return self._space

    def loglike(self, y: SeriesLike) -> float:
        """The exact Gaussian log density of y, given the values that resolve the diffuse start.

        Parameters
        ----------
        y : array_like of shape (n,)
            The series, with NaN for gaps.

        Returns
        -------
        float
            The log-likelihood.

        Examples
        --------
        >>> import kfarma as kf
        >>> model = kf.Components({"level": kf.level(1469.0)}, noise_var=15099.0)
        >>> round(model.loglike(kf.datasets.load("nile").values), 2)
        -632.55
        """
        return self._space.loglike(y)

    def filter(self, y: SeriesLike) -> Filtered:
        """Predict each value from those before it.

        Parameters
        ----------
        y : array_like of shape (n,)
            The series, with NaN for gaps.

        Returns
        -------
        Filtered
            As from `StateSpace.filter`, for the states of `state_space()`.

        Examples
        --------
        >>> import kfarma as kf
        >>> model = kf.Components({"level": kf.level(1.0)}, noise_var=1.0)
        >>> model.filter([0.0, 3.0, 1.0]).predicted.round(2)
        array([nan,  0.,  2.])
        """
        return self._space.filter(y)

    def extract(self, y: SeriesLike, lag: int | None = None) -> Extraction:
        """Estimate the components of a series.

        Parameters
        ----------
        y : array_like of shape (n,)
            The series, with NaN for gaps.
        lag : int, optional
            Use only the data up to t + lag for time t, so that 0 gives the estimates of real time.
            By default, all of y.

        Returns
        -------
        Extraction
            Each component with its standard errors, their sum, and the noise.

        Warns
        -----
        IdentificationWarning
            If the model has `shared_factors`.

        Examples
        --------
        >>> import kfarma as kf
        >>> model = kf.Components({"level": kf.level(1.0)}, noise_var=1.0)
        >>> model.extract([0.0, None, 4.0])["level"].mean.round(2)
        array([1., 2., 3.])
        """
        data = read_series(y)
        for sentence in self.shared_factors:
            warn(sentence, IdentificationWarning)
        system = realization_of(self._space)
        signal_row = self._rows[:-1].sum(axis=0)
        rows = system.rows(np.vstack([self._rows, signal_row]))
        smoothed = filtering.smoothed(system, data.values[:, None], rows, lag)
        offsets = [mean_of(part) for part in self.components.values()]
        means = np.add(smoothed.mean, [*offsets, 0.0, sum(offsets)])
        stderrs = np.sqrt(smoothed.variances)
        checks.no_overflow(
            means, "the estimate of an explosive shared component", "use a shorter series"
        )
        index = labels_or_positions(data.index, data.values.size)
        *parts, noise, signal = (
            Signal(mean=mean.copy(), stderr=stderr.copy(), index=index)
            for mean, stderr in zip(means.T, stderrs.T, strict=True)
        )
        return Extraction(
            components=Named(zip(self.components, parts, strict=True)),
            signal=signal,
            noise=noise,
            index=index,
            _y=data.values.copy(),
            _mean=means[:, :-1],
            _cov=smoothed.cov,
        )

    def revisions(self, y: SeriesLike, time: int, component: str) -> Signal:
        """Follow the estimate of a component at one time, as later data arrive.

        Parameters
        ----------
        y : array_like of shape (n,)
            The series, with NaN for gaps.
        time : int
            The position in y of the value to estimate.
        component : str
            The component's name.

        Returns
        -------
        Signal
            The estimate given y up to `time`, and then up to each later date.

        Examples
        --------
        >>> import kfarma as kf
        >>> model = kf.Components({"level": kf.level(1.0)}, noise_var=1.0)
        >>> model.revisions([0.0, 3.0, 10.0], 0, "level").mean.round(2)
        array([0., 1., 2.])
        """
        data = read_series(y)
        row = self._row(component)
        time = position(time, data.values.size)
        mean, cov = filtering.revised(realization_of(self._space), data.values[:, None], row, time)
        return Signal(
            mean=mean[:, 0] + mean_of(self.components[component]),
            stderr=np.sqrt(cov[:, 0, 0]),
            index=labels_or_positions(data.index, data.values.size)[time:],
        )

    def forecast(
        self, y: SeriesLike, steps: int, *, level: float = 0.95, component: str | None = None
    ) -> Forecast:
        """Forecast the values after y, or those of one component.

        Parameters
        ----------
        y : array_like of shape (n,)
            The series so far, with NaN for gaps.
        steps : int
            How many values to forecast.
        level : float, default 0.95
            The probability of each interval.
        component : str, optional
            The component to forecast. By default, y itself.

        Returns
        -------
        Forecast
            The means, standard errors and intervals.

        Examples
        --------
        >>> import kfarma as kf
        >>> model = kf.Components({"level": kf.level(), "seasonal": kf.seasonal(2)}, 1.0)
        >>> model.forecast([4.0, 6.0, 4.0, 6.0], 2).mean.round(2)
        array([4., 6.])
        >>> model.forecast([4.0, 6.0, 4.0, 6.0], 2, component="level").mean.round(2)
        array([5., 5.])
        """
        data = read_series(y)
        steps, level = check_horizon(steps, level)
        for part in self.components.values():
            calendar.check_forecast(data.axis, season_of(part), steps)
        if component is None:
            return self._space.forecast(data, steps, level=level)
        row = self._row(component)
        offset = mean_of(self.components[component])
        system = realization_of(self._space)
        mean, cov = filtering.forecast(system, data.values[:, None], row, steps)
        past = filtering.smoothed(system, data.values[:, None], row, None).mean[:, 0]
        history = data._replace(values=past + offset, names=(component,))
        return make_forecast(mean[:, 0] + offset, cov[:, 0, 0], level, history)

    def simulate(self, n: int, rng: Seed = None) -> FloatArray:
        """Draw a series from the model. Stable parts start stationary, and the others at zero.

        Parameters
        ----------
        n : int
            The length of the series.
        rng : int or numpy.random.Generator, optional
            A seed, or the generator to draw from.

        Returns
        -------
        ndarray of shape (n,)
            The sum of the components and the noise.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.Components({"level": kf.level()}, noise_var=1.0).simulate(100, rng=0).shape
        (100,)
        """
        return self._space.simulate(n, rng)

    def weights(self, component: str, lead: int = 0, lags: int = 100) -> Weights:
        """The linear filter that estimates a component from a long series.

        Parameters
        ----------
        component : str
            The component's name.
        lead : int, default 0
            The estimate for time t uses y up to t + lead. A negative lead forecasts, and a long
            one gives the two-sided filter.
        lags : int, default 100
            Report the weights down to that of y[t - lags].

        Returns
        -------
        Weights
            The weights by lag, the variance of the error, and the frequency response.

        Examples
        --------
        >>> import kfarma as kf
        >>> model = kf.Components({"level": kf.level(1.0)}, noise_var=2.0)
        >>> model.weights("level", lags=2).weights.round(3)
        array([0.5  , 0.25 , 0.125])
        """
        lead = checks.integer(lead, "lead", -100_000, 100_000)
        lags = checks.integer(lags, "lags", 0, 100_000)
        return weights(realization_of(self._space), self._row(component)[0], lead, lags)

    def reduced_form(self) -> ARIMA:
        """The single ARIMA model that the sum of the components follows.

        Returns
        -------
        ARIMA
            An invertible model with the same likelihood under a diffuse start.

        Examples
        --------
        >>> import kfarma as kf
        >>> single = kf.Components({"level": kf.level(1.0)}, noise_var=2.0).reduced_form()
        >>> single.d, single.ma.round(2), round(single.sigma2, 2)
        (1, array([-0.5]), 4.0)
        """
        models = list(self.components.values())
        return reduction.reduced_form(models, self.noise_var, realization_of(self._space))


# `ARIMA` lies below this module and cannot import it, so `typing.get_type_hints` is told here.
ARIMA.canonical.__annotations__["return"] = Components


@reads("Components")
def _read(state: State) -> Components:
    parts = {name: from_state(part) for name, part in state["components"].items()}
    return Components(parts, state["noise_var"], initial_cov=state["initial_cov"])


def check_components(components: object) -> dict[str, Component]:
    """Check the argument `components`."""
    if not isinstance(components, Mapping):
        raise TypeError(f"components must map names to ARIMA models, got {components!r:.60}")
    if not components:
        raise ValueError("components is empty; give at least one, such as {'level': kf.level()}")
    for name, model in components.items():
        if not isinstance(name, str) or not isinstance(model, Component):
            raise TypeError(
                f"components must map names to ARIMA models, got {name!r}: {model!r:.60}"
            )
    return dict(components)


def _read_initial_cov(initial_cov: ArrayLike, states: int) -> FloatArray:
    if checks.floats(initial_cov, "initial_cov").ndim == 0:
        initial_cov = np.eye(states) * checks.real(initial_cov, "initial_cov")
    return checks.covariance(initial_cov, "initial_cov", states)
