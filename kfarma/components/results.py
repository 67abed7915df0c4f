"""The fit of a sum of unobserved components, and the covariance of its estimates."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import scipy

from ..core.types import ExogLike, FloatArray
from ..data.series import Data
from ..fitting import information
from ..fitting.base import Description, Dynamics, Estimate, Uncertainty, read_fields
from ..fitting.regression import Regression
from ..fitting.system_errors import SystemErrors
from ..forecast import Forecast, check_horizon, make_forecast
from ..storage.saved import State, from_state, reads, require, state_of, verified
from .extraction import Extraction, with_known_component
from .likelihood import Problem, set_up
from .model import Components
from .parameters import Parameterization
from .structural import season_of

REGRESSION = "regression"  # the name of the effect of exog, among the extracted components

_ZERO_VARIANCE = (
    "A variance of 0 is on the boundary, where its standard error is undefined, as are "
    "those of its component's coefficients; the others take them as known."
)


class ComponentsFit(Estimate):
    """A fitted sum of unobserved components, from `fit_components`.

    Attributes
    ----------
    params : mapping of str to float
        "<name>.sigma2" for each component, "noise_var", and then coefficients such as "<name>.ar1"
        or a cycle's "<name>.period" and "<name>.damping". A local linear trend has the sigma2 and
        ma1 of its ARIMA form, and then its own "<name>.level_var" and "<name>.slope_var". The
        coefficients of the regressors come last.
    loglike : float
        The exact log-likelihood at the estimates.
    nobs : int
        The number of observations in it: gaps and the diffuse start leave some out.
    converged : bool
        Whether the search reached a maximum.
    model : Components
        The model with the estimates. The regressors are outside it.

    Examples
    --------
    >>> import kfarma as kf
    >>> fit = kf.fit_components(kf.datasets.load("nile").values, {"level": kf.level()})
    >>> round(fit.model.noise_var, -2), round(fit.loglike, 2)
    (15100.0, -632.55)
    """

    model: Components

    def extract(self, lag: int | None = None) -> Extraction:
        """Estimate the components of the fitted series.

        Parameters
        ----------
        lag : int, optional
            Use only the data up to t + lag for time t. By default, all of y.

        Returns
        -------
        Extraction
            Each component with its standard errors, which take the parameters as known. The
            effect of any regressors is a further component, "regression".

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.fit_components(kf.datasets.load("nile").values, {"level": kf.level()})
        >>> fit.extract()["level"].mean[[0, -1]].round()
        array([1112.,  798.])
        """
        found = self.model.extract(self._error_data, lag)
        if not self._regressors.names:
            return found
        return with_known_component(found, REGRESSION, self._y_model.effect)

    def forecast(
        self,
        steps: int,
        exog: ExogLike | None = None,
        level: float = 0.95,
        *,
        component: str | None = None,
    ) -> Forecast:
        """Forecast the fitted series, or one of its components.

        Parameters
        ----------
        steps : int
            How many values to forecast.
        exog : array_like of shape (steps, k), or mapping of str to array_like, optional
            The next rows of the regressors. A fit that has regressors needs them to forecast y.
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
        >>> fit = kf.fit_components(kf.datasets.load("nile").values, {"level": kf.level()})
        >>> forecast = fit.forecast(2)
        >>> forecast.mean.round(), forecast.stderr.round()
        (array([798., 798.]), array([144., 149.]))
        """
        steps, level = check_horizon(steps, level)
        if component == REGRESSION and self._regressors.names:
            regression = self._y_model
            past = regression.data._replace(values=regression.effect, names=(component,))
            effect = regression.future_effect(regression.future_design(steps, exog))
            return make_forecast(effect, np.where(np.isnan(effect), np.inf, 0.0), level, past)
        if component is not None:
            return self.model.forecast(self._error_data, steps, level=level, component=component)
        return super().forecast(steps, exog, level)

    @property
    def _error_data(self) -> Data:
        return self._data._replace(values=self._y_model.errors)

    def _make_y_model(self) -> Regression:
        periods = [season_of(part) for part in self.model.components.values()]
        return self._with_errors(SystemErrors(self.model.state_space(), periods))

    def _dynamics(self) -> Dynamics:
        """A common factor of the variances shapes no correlation (Harvey 1989, §5.4.2)."""
        free = self._unknowns - len(set(self._regressors.names) - self._held)
        return Dynamics(max(self._y_model.error_model.periods), max(free - 1, 0))

    def _covariance(self) -> Uncertainty:
        held = {name: self.params[name] for name in self._held}
        data, design = self._y_model.estimation_sample()
        problem = set_up(data.values, design, Parameterization(self.model.components, held), held)
        cov, notes = _covariance_of_estimates(problem, self.params)
        lost = lost_kinds(problem.likelihood.parameters, self.params, problem.span)
        return Uncertainty(cov, [*notes, *self.model.shared_factors, *lost])

    def _describe(self) -> Description:
        regression = [REGRESSION] if self._regressors.names else []
        return Description(" + ".join([*self.model.components, *regression, "noise"]), {})

    def _state(self) -> State:
        return super()._state() | {"model": state_of(self.model)}

    def _verify(self) -> None:
        self._verify_estimates()
        held = {name: self.params[name] for name in self._held}
        parameters = Parameterization(verified(self.model, Components).components, held)
        regressors = self._regressors.names
        own = {name: value for name, value in self.params.items() if name not in regressors}
        is_whole = tuple(self.params) == (*own, *regressors)
        is_one_series = self._data.values.ndim == 1
        require(is_whole and is_one_series, "its params or its data are misplaced")
        require(_describes(own, parameters, self.model), "its params are not those of its model")
        free = parameters.size + len(set(regressors) - self._held)
        require(self._unknowns >= free, "it miscounts its params")


def lost_kinds(parameters: Parameterization, params: Mapping[str, float], n: int) -> list[str]:
    """A sentence for each stationary part that n times cannot tell from another kind."""
    each = zip(
        parameters.component_names, parameters.kinds, parameters.by_component(params), strict=False
    )
    return [
        f"The component {name!r} {fault}, so its estimates and their standard errors mean little. "
        "The usual cause is a mean, a drift, a trend or a fixed cycle that the model lacks; add "
        "that as a component or to exog, or hold this part's shape with fixed."
        for name, kind, own in each
        if own["sigma2"] and (fault := kind.fault(own, n))
    ]


@reads("ComponentsFit")
def _read(state: State) -> ComponentsFit:
    return ComponentsFit(**read_fields(state), model=from_state(state["model"]))


def _describes(params: dict[str, float], parameters: Parameterization, model: Components) -> bool:
    """A factor that ended on a unit root is now differencing, whose coefficients have no names."""
    names = parameters.names()
    if names != list(params):
        owners = {name.rpartition(".")[0] for name in params.keys() - names}
        return set(names) < params.keys() and owners <= model.components.keys()
    ours, theirs = parameters.model(params).state_space(), model.state_space()
    pairs = ((getattr(ours, x), getattr(theirs, x)) for x in ("transition", "state_cov", "obs_cov"))
    return all(a.shape == b.shape and abs(a - b).max() <= 1e-6 * abs(b).max() for a, b in pairs)


def _covariance_of_estimates(problem: Problem, params: Mapping[str, float]) -> Uncertainty:
    """That of the parameters that are not held, by the delta method from the raw variables."""
    likelihood = problem.likelihood
    parameters, unit = likelihood.parameters, likelihood.unit
    x = parameters.raw_variables(params, unit)
    shape_steps, notes = _shape_steps(parameters, params, problem.span)
    steps = np.concatenate([1e-4 * x[: parameters.stds], shape_steps])
    if not x[: parameters.stds].all():
        notes.append(_ZERO_VARIANCE)

    def gradient(at: FloatArray) -> FloatArray:
        found = likelihood.evaluate(at, raw=True, concentrate=False)
        return likelihood.nobs * found.gradient * (1.0 if found.objective < np.inf else np.nan)

    cov = information.inverse_hessian(gradient, x, steps)
    is_curved = not np.isnan(cov).any()
    is_free = [name not in parameters.held for name in parameters.names()]
    slopes = parameters.param_slopes(x, unit, steps > 0)[is_free]
    values = np.array([params[name] for name in parameters.names()])[is_free]
    is_pinned = (abs(slopes) <= 1e-12 * abs(values)[:, None]).all(axis=1)  # by a variance of 0
    undefined = np.flatnonzero(is_pinned | (not is_curved))
    cov = np.nan_to_num(cov)
    if problem.regressors:
        cov = information.joint(cov, *_regression_slopes(problem, x, steps))
        slopes = scipy.linalg.block_diag(slopes, np.eye(len(problem.regressors)))
    cov = slopes @ cov @ slopes.T
    cov[undefined] = cov[:, undefined] = np.nan
    return Uncertainty(cov, notes if is_curved else [*notes, information.NOT_CURVED])


def _shape_steps(
    parameters: Parameterization, params: Mapping[str, float], n: int
) -> tuple[list[float], list[str]]:
    """For the free shapes. Those of a component without variance have steps of 0."""
    steps, notes = [], []
    for kind, own in zip(parameters.kinds, parameters.by_component(params), strict=True):
        own_steps, own_notes = kind.steps([own[name] for name in kind.shapes], n)
        pairs = zip(kind.shapes, own_steps, strict=True)
        steps += [step if own["sigma2"] else 0.0 for name, step in pairs if name not in kind.held]
        notes += own_notes if own["sigma2"] else []
    return steps, notes


def _regression_slopes(
    problem: Problem, x: FloatArray, steps: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The slopes of the regression by the variables, and its covariance given them."""
    likelihood = problem.likelihood
    slopes = np.zeros((len(problem.regressors), x.size))
    for i in np.flatnonzero(steps):
        shift = np.diag(steps)[i]
        above, below = (likelihood.evaluate(at, True, False).beta for at in (x + shift, x - shift))
        slopes[:, i] = (above - below) / (2 * steps[i])
    found = likelihood.parameters.model_at(x, likelihood.unit, raw=True)
    assert found is not None
    root = problem.to_original @ np.linalg.pinv(likelihood.whitened(found[0])[1:].T)
    return problem.to_original @ slopes, root @ root.T
