"""Exact maximum likelihood for a vector ARMA model."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..core import checks
from ..core.errors import IdentificationWarning, doubt, warn
from ..core.result import Named
from ..core.types import ColumnNames, ExogLike, FloatArray, SeriesLike
from ..data import reading
from ..inference import regressors
from ..inference.estimate import held_values, warn_unless
from ..inference.regressors import Regressors
from ..inference.search import Optimum
from ..statespace.columns import with_names
from . import adequacy, parameters
from .likelihood import VARMALikelihood
from .problem import Problem, set_up
from .results import POORLY_IDENTIFIED, VARMAFit, model_of
from .search import maximize

MAX_PARAMETERS = 1_000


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
    data = reading.table(y)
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

    best = maximize(problem.likelihood)
    natural = _regular_maximum(problem.likelihood, best, names)
    params = dict(zip(labels, problem.estimates(natural).vector().tolist(), strict=True)) | held
    model = with_names(model_of(params, k, (p, q), design), data.names)
    well_identified = _is_identified(problem.likelihood, natural)
    if not well_identified:
        warn(POORLY_IDENTIFIED, IdentificationWarning)
    frees_ar = not held.keys() >= set(labels[: model.ar.size])
    frees_dynamics = not held.keys() >= set(labels[: model.ar.size + model.ma.size])
    if frees_ar and (note := adequacy.unit_root_note(model.ar, values)):
        warn(note, IdentificationWarning)
    elif frees_dynamics and _lacks_drift(problem, best, values, names, design, held):
        doubt("no drift", adequacy.LACKS_DRIFT)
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
        _held=frozenset(held),
        _unknowns=len(labels) - len(held),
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
    checks.integer(size, "the number of parameters", 1, MAX_PARAMETERS)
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
            f"the series {names[shock_sizes.argmin()]!r} follows almost exactly from the "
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
    if design.trend != "c" or not adequacy.may_trend(fitted.likelihood.y, p + q):
        return False
    with_drift = design._replace(trend="t", trend_names=regressors.trend_names("t", 0))
    try:
        wider = set_up(y, names, with_drift, (p, q), held)
    except ValueError:  # exog holds the time, or a series is an exact line
        return False
    gain = wider.loglike(maximize(wider.likelihood).value) - fitted.loglike(best.value)
    return adequacy.is_clear_gain(gain, k)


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
