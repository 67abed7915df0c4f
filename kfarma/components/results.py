"""The fit of a sum of unobserved components."""

from __future__ import annotations

import numpy as np

from ..core.types import ExogLike
from ..data import seasons
from ..inference.estimate import Description, Uncertainty
from ..inference.regressed import read_fields
from ..inference.residuals import Dynamics
from ..inference.system_fit import SystemFit
from ..statespace.forecast import Forecast, check_horizon, make_forecast
from ..statespace.system import StateSpace
from ..storage.saved import State, from_state, reads, require, state_of, verified
from .adequacy import lost_kinds
from .extraction import Extraction, with_known_component
from .family import Family
from .harmonics import season_of
from .information import covariance
from .model import Components
from .problem import set_up

REGRESSION = "regression"  # the name of the effect of exog, among the extracted components


class ComponentsFit(SystemFit):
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
        return with_known_component(found, REGRESSION, self._effect(self._regressors))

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
            past = self._data._replace(values=self._effect(self._regressors), names=(component,))
            effect = self._future_effect(steps, exog)
            return make_forecast(effect, np.where(np.isnan(effect), np.inf, 0.0), level, past)
        if component is not None:
            return self.model.forecast(self._error_data, steps, level=level, component=component)
        for part in self.model.components.values():
            seasons.check_forecast(self._data.axis, season_of(part), steps)
        return super().forecast(steps, exog, level)

    def _system(self) -> StateSpace:
        return self.model.state_space()

    def _dynamics(self) -> Dynamics:
        """A common factor of the variances shapes no correlation (Harvey 1989, §5.4.2)."""
        free = self._unknowns - len(set(self._regressors.names) - self._held)
        periods = [season_of(part) for part in self.model.components.values()]
        return Dynamics(max(periods), max(free - 1, 0))

    def _covariance(self) -> Uncertainty:
        held = {name: self.params[name] for name in self._held}
        data, design = self._estimation_sample()
        problem = set_up(data.values, design, Family(self.model.components, held), held)
        cov, notes = covariance(problem, self.params)
        lost = lost_kinds(problem.likelihood.family, self.params, problem.span)
        return Uncertainty(cov, [*notes, *self.model.shared_factors, *lost])

    def _describe(self) -> Description:
        regression = [REGRESSION] if self._regressors.names else []
        return Description(" + ".join([*self.model.components, *regression, "noise"]), {})

    def _state(self) -> State:
        return super()._state() | {"model": state_of(self.model)}

    def _verify(self) -> None:
        self._verify_regression()
        held = {name: self.params[name] for name in self._held}
        family = Family(verified(self.model, Components).components, held)
        own = {x: value for x, value in self.params.items() if x not in self._regressors.names}
        is_whole = tuple(self.params) == (*own, *self._regressors.names)
        require(is_whole and self._data.values.ndim == 1, "its params or its data are misplaced")
        require(_describes(own, family, self.model), "its params are not those of its model")
        free = family.size + len(set(self._regressors.names) - self._held)
        require(self._unknowns >= free, "it miscounts its params")


def _describes(params: dict[str, float], family: Family, model: Components) -> bool:
    """A factor that ended on a unit root has left the family, and its coefficients with it."""
    names = family.names()
    if names != list(params):
        owners = {name.rpartition(".")[0] for name in params.keys() - names}
        return set(names) < params.keys() and owners <= model.components.keys()
    ours, theirs = family.model(params).state_space(), model.state_space()
    pairs = ((getattr(ours, x), getattr(theirs, x)) for x in ("transition", "state_cov", "obs_cov"))
    return all(a.shape == b.shape and abs(a - b).max() <= 1e-6 * abs(b).max() for a, b in pairs)


@reads("ComponentsFit")
def _read(state: State) -> ComponentsFit:
    return ComponentsFit(**read_fields(state), model=from_state(state["model"]))
