"""Exact maximum likelihood for a vector ARMA model."""

from __future__ import annotations

import math

import numpy as np

from ..core import checks
from ..core.errors import IdentificationWarning, warn
from ..core.result import Named
from ..core.types import FloatArray, SeriesLike
from ..data import reading
from ..inference.estimate import warn_unless
from ..inference.search import Optimum, Policy, search
from . import parameters
from .likelihood import VARMALikelihood
from .model import VARMA
from .results import POORLY_IDENTIFIED, VARMAFit
from .starts import starting_points

MAX_PARAMETERS = 1_000


def fit_varma(y: SeriesLike, order: tuple[int, int] = (1, 0)) -> VARMAFit:
    """Fit a stationary and invertible VARMA(p, q) with a mean, by exact maximum likelihood.

    Parameters
    ----------
    y : array_like or DataFrame of shape (n, k)
        A column for each series. Any element may be missing. Difference a trending series first.
    order : tuple of int, default (1, 0)
        (p, q), the numbers of AR and MA matrices.

    Returns
    -------
    VARMAFit
        The estimates, with their standard errors, the model and its forecasts.

    Warns
    -----
    IdentificationWarning
        If the parameters are poorly identified, as is common with both AR and MA terms.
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
    nobs = int(np.count_nonzero(~np.isnan(values)))
    names = tuple(map(str, data.names)) if data.names else tuple(f"y{i + 1}" for i in range(k))
    _check_size(values, nobs, p, q)
    centre, scales = _location_and_scale(values, names)
    likelihood = VARMALikelihood(y=(values - centre) / scales, p=p, q=q, nobs=nobs)

    best = _maximize(likelihood)
    natural = _regular_maximum(likelihood, best, names)
    standard = likelihood.unflatten(natural)
    estimates = parameters.rescaled(standard, standard.root @ standard.root.T, scales)
    estimates = estimates._replace(mean=centre + estimates.mean)
    model = VARMA(ar=estimates.ar, ma=estimates.ma, cov=estimates.cov, mean=estimates.mean)
    well_identified = _is_identified(likelihood, natural)
    if not well_identified:
        warn(POORLY_IDENTIFIED, IdentificationWarning)
    warn_unless(best.converged)
    labels = parameters.labels(names, p, q)
    data = data.private_copy()
    return VARMAFit(
        params=Named(zip(labels, parameters.flatten(*estimates).tolist(), strict=True)),
        loglike=model.loglike(data),
        nobs=nobs,
        converged=best.converged,
        model=model,
        order=(p, q),
        names=names,
        well_identified=well_identified,
        _held=frozenset(),
        _unknowns=len(labels),
        _data=data,
        _likelihood=likelihood,
        _natural=natural,
        _scales=scales,
    )


def _check_size(y: FloatArray, nobs: int, p: int, q: int) -> None:
    n, k = y.shape
    unknowns = parameters.count(k, p, q)
    if nobs <= unknowns or n <= (p + q + 1) * k:
        raise ValueError(
            f"y has too few observations for this order: {n} rows of {k} series, for "
            f"{unknowns} parameters; lower the order, or check that time runs down the rows"
        )
    checks.integer(unknowns, "the number of parameters", 1, MAX_PARAMETERS)
    checks.storage(y.size * max(unknowns, 2 * k * (max(p, q) + 1)), "the fit", "use fewer rows")


def _location_and_scale(y: FloatArray, names: tuple[str, ...]) -> tuple[FloatArray, FloatArray]:
    """The means and standard deviations. Refuses constant and collinear series."""
    if len(set(names)) < len(names):
        raise ValueError(f"y repeats a column name in {names}; give each its own")
    for name, column in zip(names, y.T, strict=True):
        if not np.fmax.reduce(column) > np.fmin.reduce(column):
            raise ValueError(f"the series {name!r} of y is constant or all missing; drop it")
    scales = np.nanstd(y, axis=0)
    complete_rows = y[~np.isnan(y).any(axis=1)]
    if len(complete_rows) > 2 * len(names):
        _reject_collinear((complete_rows - complete_rows.mean(axis=0)) / scales, names)
    return np.nanmean(y, axis=0), scales


def _reject_collinear(standardized: FloatArray, names: tuple[str, ...]) -> None:
    _, singular_values, directions = np.linalg.svd(standardized, full_matrices=False)
    if singular_values[-1] < 1e-7 * singular_values[0]:
        involved = ", ".join(repr(names[i]) for i in np.flatnonzero(abs(directions[-1]) > 1e-3))
        raise ValueError(f"the series {involved} of y are perfectly collinear; drop one of them")


def _maximize(likelihood: VARMALikelihood) -> Optimum:
    """Search in full from each start, with the curvature from the information matrix."""

    def inverse_hessian(free: FloatArray) -> np.ndarray:
        natural, jacobian = likelihood.natural(free)
        curvature = jacobian.T @ likelihood.information(natural) @ jacobian
        return np.linalg.inv(curvature + np.eye(free.size) / likelihood.nobs)

    starts = np.array(starting_points(likelihood))
    tolerance = 1e-6 / likelihood.nobs
    budget = 300 + 10 * starts.shape[1]
    policy = Policy(explore=tolerance, polish=tolerance, budget=budget, restarts=3)
    return search(likelihood.objective, starts, policy, inverse_hessian)


def _regular_maximum(
    likelihood: VARMALikelihood, best: Optimum, names: tuple[str, ...]
) -> FloatArray:
    """The natural parameters at `best`. Refuses a likelihood that grows without bound."""
    if not math.isfinite(best.value):
        raise ValueError(
            "some series of y follows exactly from the others and their past, so the likelihood "
            "has no maximum; drop it"
        )
    natural, _ = likelihood.natural(best.x)
    shock_sizes = likelihood.unflatten(natural).root.diagonal()
    if shock_sizes.min() < 1e-5:
        raise ValueError(
            f"the series {names[shock_sizes.argmin()]!r} follows almost exactly from the "
            "others and the past, so the likelihood has no maximum; drop it"
        )
    return natural


def _is_identified(likelihood: VARMALikelihood, natural: FloatArray) -> bool:
    """Whether every combination of AR and MA coefficients has a standard error under 1/2.

    Each is measured against the size of its regressor, so that correlated series do not count.
    """
    if not (likelihood.p and likelihood.q):
        return True
    root = likelihood.unflatten(natural).root
    lags = likelihood.p + likelihood.q
    size = lags * root.size
    whitening = np.kron(np.eye(lags), np.kron(root, np.linalg.inv(root).T))
    curvature = whitening.T @ likelihood.information(natural)[:size, :size] @ whitening
    return bool(np.linalg.eigvalsh(curvature)[0] * likelihood.nobs > 4)
