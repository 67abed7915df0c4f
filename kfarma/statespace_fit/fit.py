"""Maximum likelihood for a state-space system that the user builds.

`fit_state_space` reads its arguments and runs the search. It then finds the covariance of the
estimates, and checks that they are identified and that a diffuse start has not biased them.
"""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from ..core import checks
from ..core.errors import ConvergenceWarning, IdentificationWarning, warn
from ..core.result import Named
from ..core.types import BoolArray, FloatArray, IntArray, SeriesLike
from ..data.frames import is_pandas
from ..data.series import read_table
from ..fitting import regressors
from ..fitting.base import Uncertainty, held_values, warn_unless
from ..fitting.bounds import outside, read_bounds
from ..fitting.information import inverse_if_positive
from ..statespace import filtering
from ..statespace.arguments import with_names
from ..statespace.gradient import reached_by_diffuse
from ..statespace.start import diffuse_effects
from ..statespace.system import StateSpace, columns_for, realization_of, warn_if_misaligned
from .objective import Bounds, Evaluation, Objective
from .results import StateSpaceFit
from .scoring import Maximum, Starts, maximize
from .slopes import without_effect

_MAX_PARAMETERS = 1_000
_MAX_STARTS = 10_000
_RIDGE = 1e-9  # an eigenvalue of the information, scaled to a unit diagonal, that counts as 0
_PART_OF_RIDGE = 0.01  # the share that a parameter must have in such a direction to be named
_BIAS_LIMIT = 0.5  # in standard errors

_HESSIAN_STEP = 0.01  # in standard errors
_ON_BOUND = 1e-3  # likewise
_MOST_DIFFERENCED = 30  # parameters: the differences take the square of their number

# Notes for the summary.
_AT_EDGE = (
    "A parameter that is on a bound, or that has no effect there, has no standard error; the "
    "others take it as known."
)
_FLAT = (
    "The likelihood is flat or not at a maximum in some direction, so the standard errors are "
    "undefined. The usual cause is parameters that the data cannot tell apart; hold one."
)
_EXPECTED = "With so many parameters, the standard errors come from the scoring information."


def fit_state_space(
    y: SeriesLike,
    build: Callable[..., StateSpace],
    start: Mapping[str, float],
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    fixed: Mapping[str, float] | None = None,
    starts: int | Sequence[Mapping[str, float]] | None = None,
    progress: bool = True,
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
        A value for each parameter, where the search begins.
    bounds : mapping of str to (low, high), optional
        Limits that a parameter may reach, as in {"variance": (0, None)}. None is no limit.
    fixed : mapping of str to float, optional
        Parameters to hold. They need not be in `start`.
    starts : int or list of mappings of str to float, optional
        The number of starts in all: `start`, and others that are spread around the best maximum so
        far. So 1 climbs only from `start`. Or the starts to try after `start`, which gives any
        value that they leave out. By default there are up to 5, or 17 if the maximum is in doubt.
    progress : bool, default True
        Show a progress bar in a terminal or notebook, once two seconds have passed.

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
        If the data cannot tell some parameters apart, if one that is not on a bound has no effect
        at the estimates, or if one shapes the effect of a diffuse state so much that it is biased.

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
    given = read_table(y)
    data = given.private_copy()
    params, held = _read_params(build, start, fixed)
    names = [name for name in params if name not in held]
    limits = _read_bounds(bounds, params, held)
    first = _first_system(build, params)
    values = columns_for(first, data)
    warn_if_misaligned(first, given)
    nobs = filtering.totals(realization_of(first, values), values).nobs
    _check_size(nobs, len(names))
    objective = Objective(values, build, held, names, first, nobs)
    x = np.array([params[name] for name in names])
    with np.errstate(all="ignore"):
        origin = objective.at_start(x)._replace(system=first)  # whose start is worked out already
        further = _read_starts(starts, objective, limits, dict(zip(names, x.tolist(), strict=True)))
        maximum = maximize(objective, limits, origin, further, progress)
        idle = [
            i for i in maximum.faint if without_effect(objective, limits, maximum.point, i, x[i])
        ]
        maximum.information[idle] = maximum.information[:, idle] = 0.0  # long shifts gave them some
        uncertainty = _covariance(objective, limits, maximum)
        _warn_of_bias(
            [names[i] for i in _biased_parameters(objective, limits, origin, maximum, values)]
        )
        on_ridge = [names[i] for i in _on_ridge(limits, maximum)]
    _warn_of_no_effect([names[i] for i in idle])
    _warn_of_search(objective, maximum, on_ridge)
    model = with_names(maximum.point.system, data.names)
    return StateSpaceFit(
        params=Named(params | dict(zip(names, maximum.point.x.tolist(), strict=True))),
        loglike=maximum.point.loglike,
        nobs=nobs,
        converged=maximum.converged,
        model=model,
        _unknowns=len(names),
        _held=frozenset(held),
        _data=data,
        _regressors=regressors.build(data, None, "n", 0),
        _sample=len(data.values),
        _free_uncertainty=uncertainty,
    )


def _read_params(build: Any, start: Any, fixed: Any) -> tuple[dict[str, float], dict[str, float]]:
    """All the parameters with their first values, and the held ones."""
    if not callable(build):
        raise TypeError(f"build must be a function that returns a StateSpace, got {build!r:.60}")
    params = _read_values(start, "start")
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


def _read_values(given: Any, label: str) -> dict[str, float]:
    given = given.to_dict() if is_pandas(given) else given
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(
            f"{label} must map the names of build's arguments to values, got {given!r:.60}"
        )
    return {name: checks.real(value, f"{label}[{name!r}]") for name, value in given.items()}


def _read_bounds(bounds: Any, params: Mapping[str, float], held: Mapping[str, float]) -> Bounds:
    """Those of the free parameters, which must start within them."""
    limits = read_bounds(bounds, params, held)
    for name in outside(params, limits):
        raise ValueError(f"start[{name!r}] is {params[name]}, outside its bounds {bounds[name]}")
    pairs = [limits.get(name, (-math.inf, math.inf)) for name in params if name not in held]
    return Bounds(*(np.array([pair[end] for pair in pairs]) for end in (0, 1)))


def _read_starts(
    starts: Any, objective: Objective, bounds: Bounds, first: dict[str, float]
) -> Starts:
    """`first` has the free parameters of `start`."""
    if starts is None:
        return Starts()
    if isinstance(starts, int | np.integer) and not isinstance(starts, bool):
        return Starts(spread=checks.integer(starts, "starts", 1, _MAX_STARTS) - 1)
    if not isinstance(starts, list | tuple):
        raise TypeError(
            f"starts must be a count, or a list of mappings like start; got {starts!r:.60}"
        )
    given = []
    for count, values in enumerate(starts):
        x = _read_further_start(values, f"starts[{count}]", bounds, first, objective.held)
        if (found := objective.at(x)) is None:
            cause = objective.failures.at(x) or (
                "its system has other diffuse or known states than that of start, or y is "
                "impossible under it"
            )
            raise ValueError(f"starts[{count}] has no likelihood to compare: {cause}")
        given.append(found)
    return Starts(given, spread=0)


def _read_further_start(
    given: Any, label: str, bounds: Bounds, first: dict[str, float], held: Mapping[str, float]
) -> FloatArray:
    """The free parameters. As in `start`, a value for a held one is ignored."""
    values = _read_values(given, label)
    if unknown := [name for name in values if name not in first and name not in held]:
        raise ValueError(
            f"{label} names {unknown[0]!r}, but the parameters are {', '.join([*first, *held])}"
        )
    x = [values.get(name, value) for name, value in first.items()]
    for name, value, low, high in zip(first, x, *bounds, strict=True):
        if not low <= value <= high:
            raise ValueError(f"{label}[{name!r}] is {value}, outside its bounds ({low}, {high})")
    return np.array(x)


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
    checks.integer(unknowns, "the number of free parameters", 0, _MAX_PARAMETERS)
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


def _warn_of_no_effect(names: list[str]) -> None:
    if names:
        warn(
            f"the likelihood does not depend on {', '.join(map(repr, names))} near the estimates, "
            "so each is not identified and its value is arbitrary; give bounds in place of a limit "
            "inside build, such as max or clip, or hold it with fixed=",
            IdentificationWarning,
        )


def _warn_of_search(objective: Objective, maximum: Maximum, on_ridge: list[str]) -> None:
    """Name a ridge, and quote what `build` raised if that is a mistake or may have stopped it."""
    if on_ridge:
        warn(
            f"{', '.join(map(repr, on_ridge))} are not identified: other values of them give the "
            "same likelihood, so their estimates are arbitrary; hold one of them with fixed=",
            IdentificationWarning,
        )
    failures = objective.failures
    if failures.mistake is not None:
        outcome = "may have missed the maximum" if maximum.converged else "did not converge"
        warn(
            f"the fit {outcome}, since it kept away from values at which {failures.mistake}; "
            "mend build, or raise ValueError there if those values are not valid",
            ConvergenceWarning,
        )
    elif not maximum.converged:
        nearest = failures.nearest(maximum.point.x, maximum.information)
        remedy = "hold a parameter that is not identified" if on_ridge else _remedy(objective)
        warn_unless(False, remedy + (f". Nearest to its end, {nearest}" if nearest else ""))


def _remedy(objective: Objective) -> str:
    if objective.changed_nobs:
        return (
            "steps were rejected that change which states are diffuse or known, so start away from "
            "a unit root or a variance of 0, or mark the diffuse states with diffuse="
        )
    return (
        "give bounds where build has limits, write a covariance by its correlations or its "
        "Cholesky factor, or try another start"
    )


def _interior(bounds: Bounds, maximum: Maximum) -> IntArray:
    """The parameters that are clear of their bounds, and have some effect."""
    x = maximum.point.x
    to_bound = np.minimum(x - bounds.low, bounds.high - x)
    return np.flatnonzero(to_bound * np.sqrt(maximum.information.diagonal()) > _ON_BOUND)


def _on_ridge(bounds: Bounds, maximum: Maximum) -> IntArray:
    """The parameters that can move together without changing any innovation or its variance."""
    inside = _interior(bounds, maximum)
    information = maximum.information[np.ix_(inside, inside)]
    if not np.isfinite(information).all():
        return inside[:0]
    roots = np.sqrt(information.diagonal())
    values, directions = np.linalg.eigh(information / roots / roots[:, None])
    shares = np.linalg.norm(directions[:, values < _RIDGE], axis=1)
    return inside[shares > _PART_OF_RIDGE]


def _covariance(objective: Objective, bounds: Bounds, maximum: Maximum) -> Uncertainty:
    """The covariance of the estimates, from second differences of the log-likelihood.

    The differences are along directions that the scoring information makes uncorrelated.
    """
    x = maximum.point.x
    to_bound = np.minimum(x - bounds.low, bounds.high - x)
    inside = _interior(bounds, maximum)
    notes = [_AT_EDGE] if inside.size < x.size else []
    cov = np.full((x.size, x.size), np.nan)
    if not inside.size:
        return Uncertainty(cov, notes)
    found = inverse_if_positive(maximum.information[np.ix_(inside, inside)])
    if inside.size > _MOST_DIFFERENCED:
        notes.append(_EXPECTED)
    elif not np.isnan(found).any():
        steps = np.zeros((inside.size, x.size))
        steps[:, inside] = np.linalg.cholesky(found).T
        largest = (abs(steps[:, inside]) / to_bound[inside]).max(axis=1, keepdims=True)
        steps *= _HESSIAN_STEP / np.maximum(1.0, 30 * _HESSIAN_STEP * largest)
        hessian = _second_differences(objective, maximum, steps)
        found = steps[:, inside].T @ inverse_if_positive(hessian) @ steps[:, inside]
    cov[np.ix_(inside, inside)] = found
    return Uncertainty(cov, [*notes, _FLAT] if np.isnan(found).any() else notes)


def _second_differences(objective: Objective, maximum: Maximum, steps: FloatArray) -> FloatArray:
    """The Hessian of minus the log-likelihood, in units of the steps."""

    def drop(step: FloatArray) -> float:
        ends = [objective.at(maximum.point.x + sign * step) for sign in (1, -1)]
        return sum(np.nan if end is None else maximum.point.loglike - end.loglike for end in ends)

    hessian = np.diag([drop(step) for step in steps])
    for i, j in itertools.combinations(range(len(steps)), 2):
        both = drop(steps[i] + steps[j])
        hessian[i, j] = hessian[j, i] = (both - hessian[i, i] - hessian[j, j]) / 2
    return hessian


def _biased_parameters(
    objective: Objective, bounds: Bounds, start: Evaluation, maximum: Maximum, y: FloatArray
) -> list[int]:
    """The parameters that shape the effect of a diffuse state so much that they are biased.

    The likelihood is that of y given the elements that resolve the start. With X the effects of the
    diffuse states on y, and X1 its rows at those elements, that is the marginal likelihood of
    Francke, Koopman and de Vos (2010) times |det X1| / sqrt(det X'X). This factor does not depend
    on the values of y. It is usually constant, but not if a parameter moves the knot of a diffuse
    regressor, say. A parameter counts if the factor moves it by half a standard error or more.
    """
    here = maximum.point
    reached = reached_by_diffuse(realization_of(start.system, y))
    has_all_moved = (here.x != start.x).all()
    if not reached.any() or (has_all_moved and _act_alike(here.system, start.system, reached)):
        return []
    found = []
    for i, stderr in enumerate(maximum.information.diagonal() ** -0.5):
        ends = np.clip(here.x[i] + np.array([stderr, -stderr]), bounds.low[i], bounds.high[i])
        moves = [objective.with_one(here, i, x) for x in ends.tolist() if math.isfinite(x)]
        if (
            all(moves)
            and _mean_change(here.system, [x.system for x in moves if x], reached, y) > _BIAS_LIMIT
        ):
            found.append(i)
    return found


def _mean_change(
    here: StateSpace, others: list[StateSpace], reached: BoolArray, y: FloatArray
) -> float:
    """The mean change in the log of the factor, over the systems in which it can differ."""
    factors = np.array([_log_factor(x, y) for x in others if not _act_alike(x, here, reached)])
    return float(abs(factors - _log_factor(here, y)).mean()) if factors.size else 0.0


def _act_alike(one: StateSpace, other: StateSpace, states: BoolArray) -> bool:
    pairs = (one.transition, other.transition), (one.design, other.design)
    return all(np.array_equal(a[..., states], b[..., states]) for a, b in pairs)


def _log_factor(system: StateSpace, y: FloatArray) -> float:
    """log |det X1| - log det(X'X) / 2, or NaN if X overflows."""
    realization = realization_of(system, y)
    form, _, totals = filtering.quiet_run(realization, y)[0]
    X = diffuse_effects(*realization.equations[:2], form.diffuse, ~np.isnan(y))
    if not np.isfinite(X).all():
        return math.nan
    return totals.log_pivots - np.log(scipy.linalg.svdvals(X)[: totals.resolved]).sum()
