"""A series as the sum of unobserved ARIMA components and white noise."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arima import forms
from ..arima.model import ARIMA, arma_of
from ..core import checks
from ..core.errors import IdentificationWarning, warn
from ..core.result import Named, Result
from ..data import reading, time_axis
from ..kernels.arma.stack import stack_system
from ..kernels.compiler.jit import Array
from ..statespace.forecast import Forecast, check_horizon, make_forecast
from ..statespace.passes import Run
from ..statespace.results import Filtered
from ..statespace.system import StateSpace, position, realization_of
from ..statespace.weights import Weights, weights
from . import reduction
from .extraction import Extraction, Signal


class Components(Result):
    """y[t] = the sum of independent ARIMA components + white noise of variance `noise_var`.

    Unstable directions start exactly diffuse, unless `initial_cov` is given: a variance for every
    state, or a matrix over the states of `state_space()`. `shared_factors` names any unstable
    factor that two components have in common. Burridge and Wallis (1986), §5.
    """

    components: Named
    noise_var: float
    shared_factors: tuple[str, ...]
    _space: StateSpace
    _rows: Array  # over (x, e): each component, then the noise

    def __init__(
        self, components: Mapping[str, ARIMA], noise_var: float = 0.0, *, initial_cov: Any = None
    ) -> None:
        models, noise_var = check_components(components), checks.real(noise_var, "noise_var")
        if noise_var < 0:
            raise ValueError(f"noise_var must not be negative, got {noise_var}")
        parts = [*models.values(), ARIMA(sigma2=noise_var)]
        layout, deltas = forms.layout([arma_of(part) for part in parts])
        scales = np.sqrt([part.sigma2 for part in parts])
        if not scales.any():
            raise ValueError(
                "every variance is 0, which gives y no density; make noise_var positive"
            )
        A, C, P, B = stack_system(
            np.concatenate([arma_of(part).coef for part in parts]), scales, layout, deltas
        )
        if initial_cov is not None:
            scalar = checks.floats(initial_cov, "initial_cov").ndim == 0
            given = (
                np.eye(len(A)) * checks.real(initial_cov, "initial_cov") if scalar else initial_cov
            )
            P, B = checks.covariance(given, "initial_cov", len(A)), B[:0]
        owner = np.concatenate(
            [np.repeat(np.arange(len(parts)), layout[:, 6]), np.arange(len(parts))]
        )
        shared, mean = (
            reduction.shared_factors(models),
            np.array([sum(part.mean for part in parts)]),
        )
        self.__dict__.update(
            components=Named(models),
            noise_var=noise_var,
            shared_factors=shared,
            _space=StateSpace._from_loadings(
                A, C, mean, (P, B), not shared, initial_cov is not None
            ),
            _rows=C * (owner == np.arange(len(parts))[:, None]),
        )

    def _row(self, name: str) -> tuple[Array, float]:
        """The component as a row in the filter's basis, and its mean."""
        at = list(self.components).index(checks.choice(name, "component", self.components))
        return realization_of(self._space).rows(self._rows[at : at + 1]), self.components[name].mean

    def state_space(self) -> StateSpace:
        """The components' "pearlman" forms, stacked in their order."""
        return self._space

    def loglike(self, y: Any) -> float:
        """The Gaussian log density of y, given the values that resolve the diffuse start."""
        return self._space.loglike(y)

    def filter(self, y: Any) -> Filtered:
        """One-step predictions and their errors; see `StateSpace.filter`."""
        return self._space.filter(y)

    def extract(self, y: Any, lag: int | None = None) -> Extraction:
        """Estimate the components from all of y, or at each t from y up to t + lag."""
        data, system = reading.series(y), realization_of(self._space)
        for sentence in self.shared_factors:
            warn(sentence, IdentificationWarning)
        rows = system.rows(np.vstack([self._rows, self._rows[:-1].sum(axis=0)]))
        out = Run(system, data.values[:, None], rows).smoothed(lag)
        means = [part.mean for part in self.components.values()]
        mean, stderr = (
            np.add(out.mean, [*means, 0.0, sum(means)]),
            np.sqrt(np.einsum("tii->ti", out.cov)),
        )
        checks.no_overflow(
            mean, "the estimate of an explosive shared component", "use a shorter series"
        )
        index = time_axis.labels(data.index, data.values.size)
        *parts, noise, signal = (
            Signal(a.copy(), b.copy(), index) for a, b in zip(mean.T, stderr.T, strict=True)
        )
        named = Named(zip(self.components, parts, strict=True))
        return Extraction(named, signal, noise, index, data.values.copy(), mean[:, :-1], out.cov)

    def revisions(self, y: Any, time: int, component: str) -> Signal:
        """The estimate of a component at the position `time`, given y up to each later date."""
        data, (row, offset) = reading.series(y), self._row(component)
        time = position(time, data.values.size)
        mean, cov = Run(realization_of(self._space), data.values[:, None], row).revised(time)
        index = time_axis.labels(data.index, data.values.size)[time:]
        return Signal(mean[:, 0] + offset, np.sqrt(cov[:, 0, 0]), index)

    def forecast(
        self, y: Any, steps: int, *, level: float = 0.95, component: str | None = None
    ) -> Forecast:
        """Forecast the next `steps` values of y, or of one component."""
        if component is None:
            return self._space.forecast(y, steps, level=level)
        data, (row, offset) = reading.series(y), self._row(component)
        steps, level = check_horizon(steps, level)
        mean, cov = self._space._ahead(data.values[:, None], steps, row)
        past = Run(realization_of(self._space), data.values[:, None], row).smoothed(None).mean[:, 0]
        history = data._replace(values=past + offset, names=(component,))
        return make_forecast(mean[:, 0] + offset, cov[:, 0, 0], level, history)

    def weights(self, component: str, lead: int = 0, lags: int = 100) -> Weights:
        """The steady-state filter for a component at t from y up to t + lead, down to t - lags.

        A negative lead forecasts, and a long one gives the two-sided filter.
        """
        lead, lags = (
            checks.integer(lead, "lead", -100_000, 100_000),
            checks.integer(lags, "lags", 0, 100_000),
        )
        return weights(realization_of(self._space), self._row(component)[0][0], lead, lags)

    def reduced_form(self) -> ARIMA:
        """The single invertible ARIMA model with the same likelihood under a diffuse start."""
        return reduction.reduced_form(
            list(self.components.values()), self.noise_var, realization_of(self._space)
        )


def check_components(components: Any) -> dict[str, ARIMA]:
    if not isinstance(components, Mapping):
        raise TypeError(f"components must map names to ARIMA models, got {components!r:.60}")
    if not components:
        raise ValueError("components is empty; give at least one, such as {'level': kf.level()}")
    for name, model in components.items():
        if not isinstance(name, str) or not isinstance(model, ARIMA):
            raise TypeError(
                f"components must map names to ARIMA models, got {name!r}: {model!r:.60}"
            )
    return dict(components)
