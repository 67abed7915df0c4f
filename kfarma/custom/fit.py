"""Maximum likelihood for a state-space system that the user builds."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..core import checks
from ..core.errors import ConvergenceWarning, IdentificationWarning, warn
from ..core.result import Named
from ..core.types import SeriesLike
from ..data import reading
from ..data.frames import is_pandas
from ..inference import regressors
from ..inference.estimate import held_values, warn_unless
from ..statespace.columns import with_names
from ..statespace.system import StateSpace, columns_for
from .climb import Summit
from .information import covariance
from .results import StateSpaceFit
from .room import Bounds
from .search import maximize
from .start_bias import biased
from .trials import Trials

MAX_PARAMETERS = 1_000


def fit_state_space(
    y: SeriesLike,
    build: Callable[..., StateSpace],
    start: Mapping[str, float],
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> StateSpaceFit:
    """Fit the parameters of any `StateSpace`, by exact maximum likelihood.

    The search needs no transformations: a step is rejected if `build` raises an error there, or if
    the system has other diffuse states than that of the start, as when a root reaches the circle.

    Parameters
    ----------
    y : array_like or DataFrame of shape (n,) or (n, p)
        The data, with NaN for gaps.
    build : callable
        `build(**params)` returns the `StateSpace`.
    start : mapping of str to float
        A value for each parameter. Further starts are spread around the first maximum.
    bounds : mapping of str to (low, high), optional
        Limits that a parameter may reach, as in {"variance": (0, None)}. None is no limit.
    fixed : mapping of str to float, optional
        Parameters to hold. They need not be in `start`.

    Returns
    -------
    StateSpaceFit
        The estimates, with their standard errors, the system, diagnostics and forecasts.

    Warns
    -----
    ConvergenceWarning
        If the search stopped short of a maximum, or `build` raised an error that looks like a
        mistake in its code, such as a NameError. The warning quotes that error.
    IdentificationWarning
        If a parameter shapes the effect of a diffuse state so much that its estimate is biased.

    Examples
    --------
    >>> import kfarma as kf
    >>> def local_level(level_var, noise_var):
    ...     return kf.StateSpace(1.0, 1.0, level_var, noise_var)
    >>> start = {"level_var": 1.0, "noise_var": 1.0}
    >>> bounds = dict.fromkeys(start, (0, None))
    >>> fit = kf.fit_state_space(kf.datasets.load("nile").values, local_level, start, bounds=bounds)
    >>> {name: round(value, -1) for name, value in fit.params.items()}
    {'level_var': 1470.0, 'noise_var': 15100.0}
    """
    data = reading.table(y).private_copy()
    params, held = _read_params(build, start, fixed)
    names = [name for name in params if name not in held]
    limits = _read_bounds(bounds, params, names)
    first = _first_system(build, params)
    values = columns_for(first, data)
    trials = Trials(values, build, held, names, first)
    _check_size(trials.nobs, len(names))
    x = np.array([params[name] for name in names])
    with np.errstate(all="ignore"):
        origin = trials.at_start(x)._replace(system=first)  # whose start is worked out already
        summit = maximize(trials, limits, origin)
        uncertainty = covariance(trials, limits, summit)
        _warn_of_bias([names[i] for i in biased(trials, limits, origin, summit, values)])
    _warn_of_search(trials, summit)
    return StateSpaceFit(
        params=Named(params | dict(zip(names, summit.trial.x.tolist(), strict=True))),
        loglike=summit.trial.loglike,
        nobs=trials.nobs,
        converged=summit.converged,
        model=with_names(summit.trial.system, data.names),
        _held=frozenset(held),
        _unknowns=len(names),
        _data=data,
        _regressors=regressors.build(data, None, "n", 0),
        _sample=len(data.values),
        _free_uncertainty=uncertainty,
    )


def _read_params(build: Any, start: Any, fixed: Any) -> tuple[dict[str, float], dict[str, float]]:
    """All the parameters with their first values, and the held ones."""
    if not callable(build):
        raise TypeError(f"build must be a function that returns a StateSpace, got {build!r:.60}")
    start = start.to_dict() if is_pandas(start) else start
    if not isinstance(start, Mapping) or not all(isinstance(name, str) for name in start):
        raise TypeError(
            f"start must map the names of build's arguments to values, got {start!r:.60}"
        )
    params = {name: checks.real(value, f"start[{name!r}]") for name, value in start.items()}
    held = held_values(fixed, [*params, *fixed] if isinstance(fixed, Mapping) else [])
    try:
        signature = inspect.signature(build)
    except ValueError:  # some callables have none
        return params | held, held
    try:
        signature.bind_partial(**params | held)
    except TypeError as error:
        raise ValueError(f"start or fixed has a name that build does not take: {error}") from None
    return params | held, held


def _read_bounds(bounds: Any, params: Mapping[str, float], names: list[str]) -> Bounds:
    if not (bounds is None or isinstance(bounds, Mapping)):
        raise TypeError(
            f"bounds must map names to pairs, like {{'a': (0, None)}}; got {bounds!r:.60}"
        )
    found = dict.fromkeys(params, (-math.inf, math.inf))
    for name, pair in (bounds or {}).items():
        if name not in params:
            raise ValueError(f"bounds names {name!r}, but the parameters are {', '.join(params)}")
        low, high = found[name] = _read_pair(pair, f"bounds[{name!r}]")
        if not low <= params[name] <= high:
            source = "start" if name in names else "fixed"
            raise ValueError(f"{source}[{name!r}] is {params[name]}, outside its bounds {pair}")
        if low == high and name in names:
            raise ValueError(f"bounds[{name!r}] leaves one value; hold it with fixed instead")
    return Bounds(*(np.array([found[name][end] for name in names]) for end in (0, 1)))


def _read_pair(pair: Any, name: str) -> tuple[float, float]:
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise TypeError(f"{name} must be (low, high), with None for no bound; got {pair!r:.60}")
    low, high = (
        none if end is None or end == none else checks.real(end, name)
        for end, none in zip(pair, (-math.inf, math.inf), strict=True)
    )
    if low > high:
        raise ValueError(f"{name} must be (low, high), but {low} is above {high}")
    return low, high


def _first_system(build: Callable[..., object], params: Mapping[str, float]) -> StateSpace:
    try:
        system = build(**params)
    except ValueError as error:
        raise ValueError(f"build gives no valid system at the start: {error}") from error
    if not isinstance(system, StateSpace):
        hint = "; return its .state_space()" if hasattr(system, "state_space") else ""
        raise TypeError(f"build must return a StateSpace, got {type(system).__name__}{hint}")
    return system


def _check_size(nobs: int, unknowns: int) -> None:
    checks.integer(unknowns, "the number of free parameters", 0, MAX_PARAMETERS)
    if nobs < max(unknowns, 1):
        raise ValueError(
            f"y has too few observations: {nobs} in the likelihood, for {unknowns} parameter(s); "
            "pass more data, or hold some"
        )
    checks.storage(2 * nobs * unknowns, "the derivatives", "use fewer rows or parameters")


def _warn_of_bias(names: list[str]) -> None:
    if names:
        warn(
            f"the estimates are biased, since the effect of a diffuse state on y depends on "
            f"{', '.join(map(repr, names))}, and the likelihood leaves out the first elements that "
            "meet that state; make the state a parameter, with its effect in obs_mean, or give it "
            "a finite initial_cov",
            IdentificationWarning,
        )


def _warn_of_search(trials: Trials, summit: Summit) -> None:
    """Quote what `build` raised, if that is a mistake or may be what stopped the search."""
    failures = trials.failures
    if failures.mistake is not None:
        outcome = "may have missed the maximum" if summit.converged else "did not converge"
        warn(
            f"the fit {outcome}, since it kept away from values at which {failures.mistake}; "
            "mend build, or raise ValueError there if those values are not valid",
            ConvergenceWarning,
        )
    elif not summit.converged:
        nearest = failures.nearest(summit.trial.x, summit.information)
        warn_unless(
            False, _remedy(trials) + (f". Nearest to its end, {nearest}" if nearest else "")
        )


def _remedy(trials: Trials) -> str:
    if trials.other_counts:
        return (
            "steps were rejected that change which states are diffuse or known, so start away from "
            "a unit root or a variance of 0, or mark the diffuse states with diffuse="
        )
    return (
        "give bounds where build has limits, write a covariance by its correlations or its "
        "Cholesky factor, or try another start"
    )
