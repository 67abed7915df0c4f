"""Exact maximum likelihood for a vector ARMA model.

`fit_varma` checks its arguments and the result. `_maximize` runs the search, from the points that
`_starting_points` finds by regression.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
import scipy

from ..arima.starts import largest_ma_root
from ..core import checks
from ..core.errors import IdentificationWarning, warn, warn_of_data
from ..core.result import Named
from ..core.types import ColumnNames, ExogLike, FloatArray, SeriesLike
from ..data.series import read_table
from ..fitting import regressors
from ..fitting.base import held_values, warn_unless
from ..fitting.regressors import Regressors
from ..fitting.search import Landscape, Optimum, Policy, reach_circle, search
from ..kernels.compiler.jit import Array
from ..statespace.arguments import with_names
from . import parameters
from .likelihood import Problem, VARMALikelihood, set_up
from .model import inverse_roots, lagged, spectral_radius
from .parameters import Parameters, Variables, free_variables, symmetric
from .results import POORLY_IDENTIFIED, VARMAFit, model_of, unit_root_note

_MAX_PARAMETERS = 1_000

_ATTEMPTS = 8  # to find free entries that make held ones stable

_LACKS_DRIFT = (
    "y has a clear drift, but the model has only a mean, so the coefficients and impulse responses "
    "may have the wrong size or sign; pass trend='t', or difference the series that trend"
)
_SUSPECT = 3.0  # a t-ratio of the time in one series' own autoregression
_SIGNIFICANCE = 1e-4  # low, since persistent series pass for trending ones more often than that


def fit_varma(
    y: SeriesLike,
    order: tuple[int, int] = (1, 0),
    *,
    exog: ExogLike | None = None,
    trend: str | None = None,
    fixed: Mapping[str, float] | None = None,
) -> VARMAFit:
    """Fit a regression with stationary, invertible VARMA(p, q) errors, by exact maximum likelihood.

        y[t] = mean + drift t + B exog[t] + a VARMA(p, q) error

    Parameters
    ----------
    y : array_like or DataFrame of shape (n, k)
        A column for each series. Any element may be missing. Difference a trending series first.
    order : tuple of int, default (1, 0)
        (p, q), the numbers of AR and MA matrices.
    exog : array_like of shape (n, r), or mapping of str to array_like, optional
        Regressors, as in `fit`. Each series gets its own coefficients, named like "price[a]".
    trend : {"n", "c", "t"}, default "c"
        "n" for no mean, "c" for a mean, or "t" for a mean and a drift.
    fixed : mapping of str to float, optional
        Parameters to hold, by their names in `params`, as in {"ar1[a,b]": 0.0, "cov[b,a]": 0.0}.

    Returns
    -------
    VARMAFit
        The estimates, with their standard errors, the model and its forecasts.

    Warns
    -----
    IdentificationWarning
        If the parameters are poorly identified, as is common with both AR and MA terms, or if an
        AR root is too near the unit circle for the sample to tell, as with trending levels.
    DataWarning
        If y clearly has a drift, which the model lacks.
    ConvergenceWarning
        If the search stops short of a maximum.

    Examples
    --------
    >>> import kfarma as kf
    >>> model = kf.VARMA(ar=[[[0.5, 0.2], [-0.3, 0.4]]], cov=[[1.0, 0.3], [0.3, 1.0]])
    >>> fit = kf.fit_varma(model.simulate(5000, rng=0), order=(1, 0))
    >>> fit.model.ar[0].round(1)
    array([[ 0.5,  0.2],
           [-0.3,  0.4]])
    """
    data = read_table(y)
    p, q = checks.integers(order, "order", "p, q")
    values = data.values.reshape(len(data.values), -1)
    k = values.shape[1]
    names = _series_names(data.names, k)
    design = regressors.build(data, exog, trend, 0)
    regressors.check_names(design, ())
    _check_size(values, (p, q), len(design.names), len(fixed) if isinstance(fixed, Mapping) else 0)
    labels = parameters.labels(names, p, q, design.names)
    held = _read_held(fixed, labels, names)
    problem = set_up(values, names, design, (p, q), held)

    best = _maximize(problem.likelihood)
    natural = _regular_maximum(problem.likelihood, best, names)
    params = dict(zip(labels, problem.estimates(natural).vector().tolist(), strict=True)) | held
    model = with_names(model_of(params, k, (p, q), design), data.names)
    well_identified = _is_identified(problem.likelihood, natural)
    if not well_identified:
        warn(POORLY_IDENTIFIED, IdentificationWarning)
    frees_ar = not held.keys() >= set(labels[: model.ar.size])
    frees_dynamics = not held.keys() >= set(labels[: model.ar.size + model.ma.size])
    if frees_ar and (note := unit_root_note(model.ar, values)):
        warn(note, IdentificationWarning)
    elif frees_dynamics and _lacks_drift(problem, best, values, names, design, held):
        warn_of_data("no drift", _LACKS_DRIFT)
    warn_unless(best.converged)
    return VARMAFit(
        params=Named(params),
        loglike=model.loglike(problem.errors(natural) + model.mean),
        nobs=problem.likelihood.nobs,
        converged=best.converged,
        model=model,
        order=(p, q),
        names=names,
        well_identified=well_identified,
        _unknowns=len(labels) - len(held),
        _held=frozenset(held),
        _data=data.private_copy(),
        _regressors=design,
        _sample=len(values),
    )


def _check_size(y: FloatArray, order: tuple[int, int], regressors: int, held: int) -> None:
    n, k = y.shape
    size = sum(order) * k * k + regressors * k + k * (k + 1) // 2
    if np.count_nonzero(~np.isnan(y)) <= size - held or n <= (sum(order) + 1) * k:
        raise ValueError(
            f"y has too few observations for this order: {n} rows of {k} series, for "
            f"{size - held} parameters; lower the order, or check that time runs down the rows"
        )
    checks.integer(size, "the number of parameters", 1, _MAX_PARAMETERS)
    checks.storage(y.size * max(size, 2 * k * (max(order) + 1)), "the fit", "use fewer rows")


def _series_names(given: ColumnNames, k: int) -> tuple[str, ...]:
    names = tuple(map(str, given)) if given else tuple(f"y{i + 1}" for i in range(k))
    if len(set(names)) < len(names):
        raise ValueError(f"y repeats a column name in {names}; give each its own")
    return names


def _read_held(fixed: object, labels: list[str], names: tuple[str, ...]) -> dict[str, float]:
    """Check the argument `fixed`. An entry of cov may be named in either order."""
    if len(set(labels)) < len(labels):
        raise ValueError("the names of y and exog give two parameters the same name; rename one")
    if not fixed:
        return held_values(fixed, labels)
    mirrored = {f"cov[{b},{a}]": f"cov[{a},{b}]" for i, a in enumerate(names) for b in names[:i]}
    held: dict[str, float] = {}
    for name, value in held_values(fixed, [*labels, *mirrored]).items():
        if held.setdefault(mirrored.get(name, name), value) != value:
            raise ValueError(f"fixed gives {name} and its mirror image different values")
    for name in (f"cov[{a},{a}]" for a in names):
        if held.get(name, 1.0) <= 0:
            raise ValueError(
                f"fixed[{name!r}] is a variance and must be positive, got {held[name]}"
            )
    return held


def _regular_maximum(
    likelihood: VARMALikelihood, best: Optimum, names: tuple[str, ...]
) -> FloatArray:
    """The natural parameters at `best`. Refuses a likelihood that grows without bound."""
    found = likelihood.variables.natural(best.x, raw=True)
    if found is None or not math.isfinite(best.value):
        raise ValueError(
            "some series of y follows exactly from the others and their past, so the likelihood "
            "has no maximum; drop it"
        )
    shock_sizes = likelihood.variables.unflatten(found[0]).lower.diagonal()
    if shock_sizes.min() < 1e-5:
        raise ValueError(
            f"the series {names[shock_sizes.argmin()]!r} of y follows almost exactly from the "
            "others and the past, so the likelihood has no maximum; drop it"
        )
    return found[0]


def _lacks_drift(
    fitted: Problem,
    best: Optimum,
    y: FloatArray,
    names: tuple[str, ...],
    design: Regressors,
    held: Mapping[str, float],
) -> bool:
    """Whether the same model fits far better with trend="t". Few data get as far as that fit."""
    k, p, q, _ = fitted.likelihood.variables
    if design.trend != "c" or not _may_trend(fitted.likelihood.y, p + q):
        return False
    with_drift = design._replace(trend="t", trend_names=regressors.trend_names("t", 0))
    try:
        wider = set_up(y, names, with_drift, (p, q), held)
    except ValueError:  # exog holds the time, or a series is an exact line
        return False
    gain = wider.loglike(_maximize(wider.likelihood).value) - fitted.loglike(best.value)
    return _is_clear_gain(gain, k)


def _may_trend(y: FloatArray, lags: int) -> bool:
    """A quick test of each series in turn, by least squares on its observed values."""
    for series in y.T:
        times = np.flatnonzero(~np.isnan(series))
        values = series[times]
        rows = np.column_stack([np.ones(times.size), lagged(values[:, None], lags), times, values])
        spare = times.size - 2 * lags - 2
        if spare > 0:
            explained, left = np.asarray(np.linalg.qr(rows[lags:], mode="r"))[-2:, -1]
            if explained**2 * spare > (_SUSPECT * left) ** 2:
                return True
    return False


def _is_clear_gain(gain: float, k: int) -> bool:
    """Whether a drift in each of k series raises the log-likelihood by more than chance would."""
    return bool(2 * gain > scipy.special.chdtri(k, _SIGNIFICANCE))


def _is_identified(likelihood: VARMALikelihood, natural: FloatArray) -> bool:
    """Whether every combination of the free AR and MA entries has a standard error under 1/2.

    Each is measured against the size of its regressor, so that correlated series do not count.
    """
    k, p, q, held = likelihood.variables
    free = np.flatnonzero(np.isnan(held[: (p + q) * k * k]))
    if not (p and q and free.size):
        return True
    root = likelihood.variables.unflatten(natural).lower
    sizes = np.kron(np.eye(p + q), np.kron(np.linalg.inv(root), root.T))[:, free]
    whitening = np.linalg.inv(np.linalg.qr(sizes, mode="r"))
    curvature = whitening.T @ likelihood.information(natural)[np.ix_(free, free)] @ whitening
    return bool(np.linalg.eigvalsh(curvature)[0] * likelihood.nobs > 4)


def _maximize(likelihood: VARMALikelihood) -> Optimum:
    """The best optimum, in the raw variables."""
    best = _from_starts(likelihood)
    variables = likelihood.variables
    found = variables.natural(best.x)
    if found is None or not math.isfinite(best.value):
        return best
    held = variables.unflatten(variables.held)
    x = found[0][variables.is_free]
    entries = np.isnan(held.ar).sum() + np.isnan(held.ma).sum()
    best = best._replace(x=np.concatenate([x[:entries], best.x[entries:]]))
    return _up_to_circle(likelihood, best) if np.isnan(held.ma).any() else best


def _from_starts(likelihood: VARMALikelihood) -> Optimum:
    """Search in full from each start, with the curvature from the information matrix."""
    starts = np.array(_starting_points(likelihood))
    tolerance = 1e-6 / likelihood.nobs
    budget = 300 + 10 * starts.shape[1]
    policy = Policy(explore=tolerance, polish=tolerance, budget=budget, restarts=3)
    return search(likelihood.objective, starts, policy, partial(_inverse_hessian, likelihood))


def _up_to_circle(likelihood: VARMALikelihood, best: Optimum) -> Optimum:
    """The variables of that search put the circle at infinity, or behind a wall."""
    variables = likelihood.variables
    held = variables.unflatten(variables.held)
    is_free = np.isnan(held.ma)
    first = np.isnan(held.ar).sum()
    own = slice(first, first + is_free.sum())

    def roots(x: FloatArray) -> np.ndarray:
        ma = held.ma.copy()
        ma[is_free] = x[own]
        return inverse_roots(-ma)

    objective = partial(likelihood.objective, raw=True)
    curvature = partial(_inverse_hessian, likelihood, raw=True)
    landscape = Landscape(objective, curvature, roots, likelihood.nobs, len(likelihood.y))
    return reach_circle(landscape, best)


def _inverse_hessian(likelihood: VARMALikelihood, x: FloatArray, raw: bool = False) -> np.ndarray:
    found = likelihood.variables.natural(x, raw)
    if found is None:
        return np.eye(x.size)
    natural, jacobian = found
    curvature = jacobian.T @ likelihood.information(natural) @ jacobian
    return np.linalg.inv(curvature + np.eye(x.size) / likelihood.nobs)


def _starting_points(likelihood: VARMALikelihood) -> list[Array]:
    """The free variables from Hannan and Rissanen's regressions on a long AR's residuals."""
    y = np.nan_to_num(likelihood.y)
    n, k = y.shape
    variables = likelihood.variables
    _, p, q, _ = variables
    shocks = y
    if q:
        long_order = max(min(int(math.log(n)) + p + q, n // (4 * k)), 1)
        _, shocks = _ridge_regression(y, lagged(y, long_order), 1.0)
    past = np.hstack([lagged(y, p), lagged(shocks, q)])
    ridges = (1.0, n / 10) if p and q else (0.0,)  # a ridge keeps away from cancelling factors
    held = variables.unflatten(variables.held)
    starts = [_from_regression(y, past, held, ridge) for ridge in ridges]
    # Gaps can hide all the products that the regressions rest on, and held entries can spoil them.
    if np.isnan(likelihood.y).any() or not variables.is_free.all():
        starts.append(_without_data(held))
    return [_variables(start, held, variables).vector()[variables.is_free] for start in starts]


def _ridge_regression(y: Array, X: Array, ridge: float) -> tuple[Array, Array]:
    """The coefficients and the residuals."""
    beta = np.linalg.solve(X.T @ X + (ridge + 1e-8) * np.eye(X.shape[1]), X.T @ y)
    return beta, y - X @ beta


def _from_regression(y: Array, past: Array, held: Parameters, ridge: float) -> Parameters:
    """A model with its covariance. `past` holds lags of y, and then of the estimated shocks."""
    n, k = y.shape
    beta = np.concatenate([held.ar, held.ma]).transpose(0, 2, 1).reshape(-1, k)
    for column, series in zip(beta.T, y.T, strict=True):
        free = np.isnan(column)
        rest = series - past @ np.nan_to_num(column)
        column[free] = _ridge_regression(rest, past[:, free], ridge)[0]
    residuals = y - past @ beta
    ar, ma = np.split(beta.reshape(-1, k, k).transpose(0, 2, 1), [len(held.ar)])
    cov = residuals.T @ residuals / n + 1e-8 * np.eye(k)
    return Parameters(ar, ma, np.zeros(held.beta.size), cov)


def _without_data(held: Parameters) -> Parameters:
    """Moderate persistence at the first lag, and correlated shocks."""
    k = len(held.lower)
    ar, ma = (np.eye(len(x), 1)[:, :, None] * np.eye(k) for x in (held.ar, held.ma))
    root = np.eye(k) + 0.3 * np.tri(k, k=-1)
    return Parameters(0.45 * ar, 0.2 * ma, np.zeros(held.beta.size), root @ root.T)


def _variables(model: Parameters, held: Parameters, variables: Variables) -> Parameters:
    """Those of a valid model near this one, with the held entries."""
    if np.isnan(held.ar).all():
        ar = free_variables(_shrunk(model.ar, 0.995))
    else:
        ar = _stable_with(held.ar, model.ar, 1 - 1e-7, "stationary; difference the series instead")
    if np.isnan(held.ma).all():
        ma = free_variables(_shrunk(-model.ma, 0.9))
    else:
        limit = largest_ma_root(int(np.isnan(held.ma).sum()))
        ma = -_stable_with(-held.ma, -model.ma, limit, "invertible")
    cov = _positive_with(symmetric(held.lower), model.lower)
    return Parameters(ar, ma, model.beta, variables.of_covariance(cov))


def _stable_with(held: Array, phi: Array, limit: float, quality: str) -> Array:
    """The held entries, and values near those of `phi` for the others that keep the roots in."""
    free = np.isnan(held)

    def radius(x: Array) -> float:
        return max(spectral_radius(_filled(held, x)), 0.98)

    x = min((share * phi[free] for share in (1.0, 0.9, 0.7, 0.4, 0.0)), key=radius)
    directions = np.random.default_rng(0).standard_normal((_ATTEMPTS, x.size + 1, x.size))
    for simplex in x + 0.5 * directions:
        if x.size and radius(x) > 0.99:
            options = {"initial_simplex": simplex}
            found = scipy.optimize.minimize(radius, x, method="Nelder-Mead", options=options).x
            x = min(x, found, key=radius)
    if radius(x) > limit:
        raise ValueError(f"the entries in fixed leave no model that is {quality}")
    return _filled(held, x)


def _filled(held: Array, x: Array) -> Array:
    full = held.copy()
    full[np.isnan(held)] = x
    return full


def _positive_with(held: Array, cov: Array) -> Array:
    """A positive definite matrix with the held entries, by projecting in turn on both demands."""
    if np.isnan(held).all():
        return cov
    stds = np.sqrt(np.where(np.isnan(held.diagonal()), cov.diagonal(), held.diagonal()))
    units = np.outer(stds, stds)
    found = cov / np.sqrt(np.outer(cov.diagonal(), cov.diagonal()))
    for floor in np.geomspace(0.1, 1e-8, 1000):
        found = np.where(np.isnan(held), found, held / units)
        values, vectors = np.linalg.eigh(found)
        if values[0] > floor / 2:
            return found * units
        found = vectors * np.maximum(values, floor) @ vectors.T
    raise ValueError("the entries of cov in fixed leave no matrix that is positive definite")


def _shrunk(phi: Array, limit: float) -> Array:
    """The autoregression, with its inverse roots scaled down until none is larger than `limit`."""
    factor = min(1.0, limit / (spectral_radius(phi) or limit))
    return phi * factor ** np.arange(1, len(phi) + 1)[:, None, None]
