"""Maximum likelihood for the variances and coefficients of unobserved components.

The fit has no mean and no drift of its own. If y has one, some stationary part must carry it, and
that part then ends on a unit root, or loses its shape. So the fit is checked for a lacking term.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.errors import IdentificationWarning, warn, warn_of_data
from ..core.result import Named
from ..core.types import ExogLike, FloatArray, SeriesLike
from ..data.dates import calendar
from ..data.series import read_series
from ..fitting import regressors
from ..fitting.base import held_values, warn_unless
from ..fitting.bounds import Limits, outside
from ..fitting.regressors import Regressors
from .bounds import best_within, read_limits
from .likelihood import Problem, set_up
from .model import Components, check_components
from .parameters import VARIANCES, Parameterization, own_name
from .reduction import unstable_polynomial
from .results import REGRESSION, ComponentsFit, lost_kinds
from .starts import Starts, read_starts, starting_points
from .structural import Component, mean_of, season_of, terms_of

_SUSPECT = 2.0  # a gain in log-likelihood from a mean or a drift that calls for a second fit

# Gains in log-likelihood.
_CLEAR = 7.5  # the likelihood-ratio test at 0.01%
_LIKELY = 3.3  # and at 1%
_BENT = 1.0  # from fitting the components anew beside the term


def fit_components(
    y: SeriesLike,
    components: Mapping[str, Component],
    fixed: Mapping[str, float] | None = None,
    *,
    exog: ExogLike | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    starts: int | Sequence[Mapping[str, float]] | None = None,
) -> ComponentsFit:
    """Fit y = the sum of the components + exog β + white noise, by exact maximum likelihood.

    Every variance is estimated, and may come out as 0. So are the coefficients, except those of an
    AR factor with a root on or beyond the unit circle. There is no mean or drift but what the
    components and exog give: the `mean` of a component is held as it is.

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, with NaN for gaps.
    components : mapping of str to ARIMA or Harmonics
        Each component's structure and one of the starts, by name. `level`, `trend`, `seasonal`
        and `cycle` give the usual ones.
    fixed : mapping of str to float, optional
        Parameters to hold, by name, as in {"noise_var": 0.0, "cycle.period": 20.0}.
    exog : array_like of shape (n, k), or mapping of str to array_like, optional
        Regressors, as in `fit`.
    bounds : mapping of str to (low, high), optional
        Limits that a parameter may reach, as in {"cycle.period": (6, 32)}. None is no limit. A
        parameter that ends on a bound is reported as fixed there, but still counts in the AIC.
    starts : int or list of mappings of str to float, optional
        The number of starts in all, of which the first is the components as given. Or the starts
        to try after that one, which gives any value that they leave out. By default each variance
        dominates in turn, and the roots of cycles and AR factors go around the circle.

    Returns
    -------
    ComponentsFit
        The estimates, from which the components can be extracted and forecast.

    Warns
    -----
    ConvergenceWarning
        If the search stopped short of a maximum.
    IdentificationWarning
        If two components share an unstable factor, or a cycle or an AR part ends on a unit root.
    DataWarning
        If y clearly has a mean or a drift that neither the components nor exog can carry.

    Examples
    --------
    >>> import kfarma as kf
    >>> fit = kf.fit_components(kf.datasets.load("nile").values, {"level": kf.level()})
    >>> {name: round(value, -1) for name, value in fit.params.items()}
    {'level.sigma2': 1470.0, 'noise_var': 15100.0}
    """
    data = read_series(y)
    models = check_components(components)
    for part in models.values():
        calendar.check_period(data.axis, season_of(part))
    design = regressors.build(data, exog, "n", 0)
    held = _read_held(models, design, fixed)
    parameters = Parameterization(models, held)
    if not (parameters.stds or any(parameters.held_variances)):
        raise ValueError("fixed holds every variance at 0, which gives y no density; free one")
    task = _Task(data.values, models, design, held, {}, None)
    if bounds is not None or starts is not None:
        names = [*parameters.names(), *design.names]
        limits = read_limits(bounds, parameters, names, held | parameters.held)
        task = task._replace(limits=limits, starts=read_starts(starts, parameters, names, limits))
    problem = set_up(data.values, design, parameters, held)
    best = _maximize(problem, task)
    params, model, loglike, converged, on_bounds = best
    for sentence in _idle_means(models):
        warn_of_data("idle mean", sentence)
    if parameters.size:
        _warn_of_lacking_term(best, problem, task)
    for sentence in (*model.shared_factors, *lost_kinds(parameters, params, problem.span)):
        warn(sentence, IdentificationWarning)
    warn_unless(converged, "try fewer components, or hold a parameter")
    return ComponentsFit(
        params=Named(params),
        loglike=loglike,
        nobs=problem.likelihood.nobs,
        converged=converged,
        model=model,
        _unknowns=parameters.size + len(problem.regressors),
        _held=frozenset([*held, *parameters.held, *on_bounds]),
        _data=data.private_copy(),
        _regressors=design,
        _sample=len(data.values),
    )


def _read_held(
    models: Mapping[str, Component], design: Regressors, fixed: object
) -> dict[str, float]:
    """Check the argument `fixed`, and the names of the regressors."""
    if fixed is None and not design.names:
        return {}
    names = Parameterization(models, {}).names()
    regressors.check_names(design, names)
    if design.names and REGRESSION in models:
        raise ValueError(f"{REGRESSION!r} in components is also the name of exog's part; rename it")
    held = held_values(fixed, [*names, *design.names])
    for name, value in held.items():
        if name in names and own_name(name) in VARIANCES and value < 0:
            raise ValueError(f"fixed[{name!r}] is a variance and must not be negative, got {value}")
    return held


class _Task(NamedTuple):
    """The checked arguments."""

    y: FloatArray
    components: Mapping[str, Component]
    design: Regressors
    held: dict[str, float]
    limits: Limits
    starts: Starts


class _Maximum(NamedTuple):
    params: dict[str, float]
    model: Components
    loglike: float
    converged: bool
    on_bounds: Collection[str] = ()


def _maximize(problem: Problem, task: _Task) -> _Maximum:
    """The free maximum, or if that passes a bound, the highest point within the bounds."""
    points = starting_points(problem.likelihood, task.starts)
    best = _free_maximum(problem, task, points)
    if not outside(best.params, task.limits):
        return best
    parameters, unit = problem.likelihood.parameters, problem.likelihood.unit
    starts = [best.params, *(parameters.params_at(x, unit) for x in points)]
    bounded = best_within(problem, task.limits, starts)
    found = _polished(task._replace(held=task.held | bounded.on_bounds), bounded.params)
    if found is None or outside(found.params, task.limits):
        found = _maximum_at(parameters, task, bounded.params, bounded.converged)
    return found._replace(on_bounds=bounded.on_bounds)


def _polished(task: _Task, params: dict[str, float]) -> _Maximum | None:
    """The free maximum from these values alone, if they are a valid start."""
    problem = set_up(task.y, task.design, Parameterization(task.components, task.held), task.held)
    x = problem.likelihood.parameters.variables(params, problem.likelihood.unit, least_std=0.0)
    return None if x is None else _free_maximum(problem, task, x[None])


def _free_maximum(problem: Problem, task: _Task, points: FloatArray) -> _Maximum:
    """The first optimum whose likelihood the general filter confirms, or else the last."""
    for route, best in problem.likelihood.optima(points):
        if not math.isfinite(best.value):
            raise ValueError(
                "the likelihood cannot be computed at any start; hold fewer parameters"
            )
        # Rounding can put a repeated root on the circle just past it.
        params, beta, expected = route._replace(past_circle=True).estimates(best)
        beta = problem.least_squares + problem.to_original @ beta
        params |= dict(zip(problem.regressors, beta.tolist(), strict=True))
        found = _maximum_at(route.parameters, task, params, best.converged)
        if route.differenced is None or abs(found.loglike - expected) < 1e-7:
            break
    return found


def _maximum_at(
    parameters: Parameterization, task: _Task, params: dict[str, float], converged: bool
) -> _Maximum:
    """`params` has those of the components, and the free regression."""
    own = {name: value for name, value in params.items() if name not in task.design.names}
    beta = {name: (task.held | params)[name] for name in task.design.names}
    model = parameters.model(own)
    loglike = model.loglike(task.y - task.design.exog @ list(beta.values()))
    return _Maximum(own | beta, model, loglike, converged)


class _Term(NamedTuple):
    """A regressor that no component can stand in for."""

    name: str
    column: FloatArray
    remedy: str

    def is_needed(self, gain: float, by_components: float) -> bool:
        """From what it adds to the log-likelihood, and the part of that which is the components'.

        A drift must be clear, since a random walk often passes for a line.
        """
        return gain > _CLEAR or (self.name == "mean" and gain > _LIKELY and by_components > _BENT)


def _warn_of_lacking_term(best: _Maximum, problem: Problem, task: _Task) -> None:
    """Try the mean or the drift as a regressor: at the given and fitted values, and then anew."""
    parameters, y, design = problem.likelihood.parameters, task.y, task.design
    term = _lacking_term(best.model.components.values(), y.size)
    if term is None:
        return
    name = max(["", *best.params], key=len) + "+"  # unlike any other
    exog = np.column_stack([design.exog, term.column])
    design = design._replace(exog_names=(*design.exog_names, name), exog=exog)
    try:
        wider = set_up(y, design, parameters, task.held)
    except ValueError:  # exog has that term already, or it would leave nothing to fit
        return
    as_given = wider.likelihood.nobs * math.log(problem.likelihood.unit / wider.likelihood.unit)
    as_fitted = wider.likelihood.loglike_at(best.params) - best.loglike
    if max(as_given, as_fitted) < _SUSPECT:
        return
    other = _maximize(wider, task._replace(design=design))
    gain = other.loglike - best.loglike
    if term.is_needed(gain, gain - as_fitted):
        warn_of_data(
            f"no {term.name}",
            f"y has a {term.name} of about {other.params[name]:.3g} that the model lacks, so the "
            f"components are bent to carry it (with it the log-likelihood is "
            f"{gain:.1f} higher); {term.remedy}",
        )


def _lacking_term(components: Collection[Component], n: int) -> _Term | None:
    """The mean if no component has a level, and the drift if none has a slope."""
    differences = max(map(_differences, components))
    if differences == 0:
        return _Term("mean", np.ones(n), "add a kf.level(), or a column of ones to exog")
    if differences == 1:
        remedy = "add the time, 0, 1, 2, ..., to exog, or use kf.trend() for the level"
        return _Term("drift", np.arange(float(n)), remedy)
    return None


def _differences(component: Component) -> int:
    """How many factors 1 - B it has, up to two."""
    found = 0
    for arma, _ in terms_of(component):
        delta = unstable_polynomial(arma)
        at_one, slope = delta.sum(), delta @ np.arange(delta.size)
        rounding = 1e-12 * delta.size * abs(delta).sum()
        if abs(at_one) < rounding:
            found = max(found, 2 if abs(slope) < rounding else 1)
    return found


def _idle_means(components: Mapping[str, Component]) -> list[str]:
    """A sentence for each mean that was given, but can have no effect."""
    return [
        f"the mean of {name!r}, {mean_of(part):g}, has no effect, since differencing removes it; "
        "leave it out, and if it is meant as a drift, add the time to exog"
        for name, part in components.items()
        if mean_of(part) and _differences(part)
    ]
