"""Maximum likelihood for the variances and coefficients of unobserved components."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arima.forms import sum_of
from ..arima.model import ARIMA, arma_of, replace
from ..core import checks
from ..core.errors import IdentificationWarning, warn
from ..core.result import Named
from ..core.types import FloatArray, SeriesLike
from ..data import reading, seasons
from ..inference.estimate import warn_unless
from ..statespace import filtering
from ..statespace.system import realization_of
from . import parameters
from .likelihood import ComponentsLikelihood, difference
from .model import Components, check_components
from .results import ComponentsFit
from .starts import starting_points


def fit_components(
    y: SeriesLike, components: Mapping[str, ARIMA], fixed: Mapping[str, float] | None = None
) -> ComponentsFit:
    """Fit y = the sum of the components + white noise, by exact maximum likelihood.

    Every variance is estimated, and may come out as 0. So are the coefficients, except those of an
    AR factor with a root on or beyond the unit circle.

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, with NaN for gaps.
    components : mapping of str to ARIMA
        Each component's structure and starting values, by name. `level`, `trend` and `seasonal`
        give the usual ones.
    fixed : mapping of str to float, optional
        Parameters to hold, by name, as in {"noise_var": 0.0, "cycle.ar2": -0.5}.

    Returns
    -------
    ComponentsFit
        The estimates, from which the components can be extracted and forecast.

    Warns
    -----
    ConvergenceWarning
        If the search stopped short of a maximum.
    IdentificationWarning
        If two components share an unstable factor.

    Examples
    --------
    >>> import kfarma as kf
    >>> fit = kf.fit_components(kf.datasets.load("nile").values, {"level": kf.level()})
    >>> {name: round(value, -1) for name, value in fit.params.items()}
    {'level.sigma2': 1470.0, 'noise_var': 15100.0}
    """
    data = reading.series(y).private_copy()
    models = {name: model.invertible() for name, model in check_components(components).items()}
    for part in models.values():
        seasons.check_period(data.axis, part.period)
    held = parameters.read_held(models, fixed)
    names = parameters.variance_names(models) + parameters.coef_names(models)
    values = np.array([held.get(name, np.nan) for name in names])
    variances, coef = np.split(values, [len(models) + 1])
    unknowns = len(names) - len(held)
    if (level := np.nanmin(data.values)) == np.nanmax(data.values):
        raise ValueError(f"y is constant (always {level:g}), so there is nothing to fit")
    first, last = np.flatnonzero(~np.isnan(data.values))[[0, -1]]  # outer gaps tell nothing
    centred = data.values[first : last + 1] - sum(model.mean for model in models.values())
    unit, nobs = _innovation_size(centred, models, unknowns)
    if (variances == 0).all():
        raise ValueError("fixed holds every variance at 0, which gives y no density; free one")

    parts = [*models.values(), ARIMA()]  # the last is the noise
    family = sum_of([arma_of(part) for part in parts], np.sqrt(variances) / unit)._replace(
        coef=coef
    )
    likelihood = ComponentsLikelihood(
        y=centred[:, None] / unit, family=family, unit=unit, nobs=nobs
    )
    params, model, loglike, likelihood, converged = _maximize(
        likelihood, models, names, values, data
    )
    for sentence in model.shared_factors:
        warn(sentence, IdentificationWarning)
    warn_unless(converged)
    return ComponentsFit(
        params=params,
        loglike=loglike,
        nobs=nobs,
        converged=converged,
        model=model,
        _held=frozenset(held),
        _unknowns=unknowns,
        _data=data,
        _likelihood=likelihood,
    )


class _Maximum(NamedTuple):
    params: Named[str, float]
    model: Components
    loglike: float
    likelihood: ComponentsLikelihood  # by the route that found it
    converged: bool


def _maximize(
    likelihood: ComponentsLikelihood,
    models: Mapping[str, ARIMA],
    names: list[str],
    values: FloatArray,
    data: reading.Data,
) -> _Maximum:
    """The first optimum whose likelihood the general filter confirms. Free `values` are NaN."""
    parts = [*models.values(), ARIMA()]
    variances = values[: len(parts)].copy()
    is_free = np.isnan(variances)
    for route, best in likelihood.optima(starting_points(parts, likelihood.family), parts):
        if not math.isfinite(best.value):
            raise ValueError(
                "the likelihood cannot be computed at any start; hold fewer parameters"
            )
        variances[is_free], coef, expected = route.estimates(best)
        params = Named(zip(names, [*variances.tolist(), *coef.tolist()], strict=True))
        model = parameters.build_model(models, params)
        loglike = model.loglike(data)
        if route.differenced is None or abs(loglike - expected) < 1e-7:
            break
    return _Maximum(params, model, loglike, route, best.converged)


def _at_equal_variances(y: FloatArray, models: Mapping[str, ARIMA]) -> tuple[float, int]:
    """The mean square of the standardised innovations, and their number."""
    if np.isnan(y).any():
        even = {name: replace(model, sigma2=1.0, mean=0.0) for name, model in models.items()}
        totals = filtering.totals(realization_of(Components(even, 1.0).state_space()), y[:, None])
        return totals.squares / max(totals.nobs, 1), totals.nobs
    parts = [*models.values(), ARIMA()]
    family = sum_of([arma_of(part) for part in parts], np.ones(len(parts)))
    differenced = difference(y, parts)
    held = ComponentsLikelihood(y[:, None], family, 1.0, differenced.w.size, differenced)
    return held.evaluate(np.zeros(0), False, False).mean_square if held.nobs else 0.0, held.nobs


def _innovation_size(
    y: FloatArray, models: Mapping[str, ARIMA], unknowns: int
) -> tuple[float, int]:
    """The size of the innovations at equal variances, and their number. Refuses hopeless data."""
    mean_square, nobs = _at_equal_variances(y, models)
    if nobs < max(unknowns, 1):
        raise ValueError(
            f"y has too few observations for these components: the diffuse start leaves "
            f"{nobs}, for {unknowns} parameter(s); pass more data"
        )
    checks.no_overflow(mean_square, "the filter", "rescale y")
    unit = math.sqrt(mean_square)
    if unit < 1e-14 * np.nanmax(abs(y)):
        raise ValueError(
            "y follows the components exactly, with no noise, so there is nothing to fit"
        )
    return unit, nobs
