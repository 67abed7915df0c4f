"""The fit of a sum of unobserved components."""

from __future__ import annotations

import numpy as np

from ..arima.estimation.information import coefficient_steps
from ..arima.factors import lag_factors
from ..core.types import FloatArray
from ..inference import information
from ..inference.estimate import Description, Estimate, Uncertainty
from ..kernels.arma.components.model import Sum
from ..statespace import filtering, outputs
from ..statespace.forecast import Forecast
from ..statespace.system import realization_of
from .extraction import Extraction
from .likelihood import ComponentsLikelihood
from .model import Components

_ZERO_VARIANCE = (
    "A variance of 0 is on the boundary, where its standard error is undefined, as are "
    "those of its component's coefficients; the others take them as known."
)


class ComponentsFit(Estimate):
    """A fitted sum of unobserved components, from `fit_components`.

    Attributes
    ----------
    params : mapping of str to float
        "<name>.sigma2" for each component, "noise_var", and then coefficients such as "<name>.ar1".
    loglike : float
        The exact log-likelihood at the estimates.
    nobs : int
        The number of observations in it: gaps and the diffuse start leave some out.
    converged : bool
        Whether the search reached a maximum.
    model : Components
        The model with the estimates.

    Examples
    --------
    >>> import kfarma as kf
    >>> fit = kf.fit_components(kf.datasets.load("nile").values, {"level": kf.level()})
    >>> round(fit.model.noise_var, -2), round(fit.loglike, 2)
    (15100.0, -632.55)
    """

    model: Components
    _likelihood: ComponentsLikelihood

    @property
    def residuals(self) -> FloatArray:
        """The one-step prediction errors.

        Returns
        -------
        ndarray of shape (n,)
            NaN at gaps, and while the start is diffuse.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.fit_components(kf.datasets.load("nile").values, {"level": kf.level()})
        >>> fit.residuals[:3].round()
        array([  nan,   40., -178.])
        """
        system = realization_of(self.model.state_space())
        signal = filtering.predicted(system, self._data.values[:, None], system.system.C)
        return self._data.values - outputs.of_series(system, signal).mean[:, 0]

    def extract(self, lag: int | None = None) -> Extraction:
        """Estimate the components of the fitted series.

        Parameters
        ----------
        lag : int, optional
            Use only the data up to t + lag for time t. By default, all of y.

        Returns
        -------
        Extraction
            Each component with its standard errors, which take the parameters as known.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.fit_components(kf.datasets.load("nile").values, {"level": kf.level()})
        >>> fit.extract()["level"].mean[[0, -1]].round()
        array([1112.,  798.])
        """
        return self.model.extract(self._data, lag)

    def forecast(
        self, steps: int, *, level: float = 0.95, component: str | None = None
    ) -> Forecast:
        """Forecast the fitted series, or one of its components.

        Parameters
        ----------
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
        >>> fit = kf.fit_components(kf.datasets.load("nile").values, {"level": kf.level()})
        >>> forecast = fit.forecast(2)
        >>> forecast.mean.round(), forecast.stderr.round()
        (array([798., 798.]), array([144., 149.]))
        """
        return self.model.forecast(self._data, steps, level=level, component=component)

    def _covariance(self) -> Uncertainty:
        """From the curvature in the standard deviations and coefficients, by the delta method."""
        likelihood = self._likelihood
        family = likelihood.family
        variances, coef = np.split(np.array(list(self.params.values())), [family.scales.size])
        scales = np.sqrt(variances[np.isnan(family.scales)]) / likelihood.unit
        free = np.isnan(family.coef)
        coef_steps, notes = _coefficient_steps(family._replace(coef=coef), variances)
        steps = np.concatenate([1e-4 * scales, coef_steps[free]])
        if not scales.all():
            notes.append(_ZERO_VARIANCE)

        def gradient(x: FloatArray) -> FloatArray:
            found = likelihood.evaluate(x, raw=True, concentrate=False)
            return (
                self.nobs * found.gradient if found.objective < np.inf else np.full(x.size, np.nan)
            )

        cov = information.inverse_hessian(gradient, np.concatenate([scales, coef[free]]), steps)
        if np.isnan(cov).any():
            notes.append(information.NOT_CURVED)
        slopes = np.concatenate([2 * scales * likelihood.unit**2, np.ones(free.sum())])
        slopes[steps == 0] = np.nan
        return Uncertainty(cov * np.outer(slopes, slopes), [*notes, *self.model.shared_factors])

    def _describe(self) -> Description:
        return Description(" + ".join([*self.model.components, "noise"]), {})


def _coefficient_steps(model: Sum, variances: FloatArray) -> tuple[FloatArray, list[str]]:
    """`coefficient_steps` for every part. A part with no variance has steps of 0."""
    steps = []
    notes = []
    for part, variance in zip(model.parts, variances, strict=True):
        factors = lag_factors(model.coef, model.factors[part.first_factor : part.end_factor])
        own_steps, own_notes = coefficient_steps(factors)
        steps.append(own_steps if variance else 0 * own_steps)
        notes += own_notes if variance else []
    return np.concatenate(steps), notes
