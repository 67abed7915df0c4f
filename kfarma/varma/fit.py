"""Exact maximum likelihood for a vector ARMA model."""

import math
from typing import Any

import numpy as np

from ..core import checks
from ..core.errors import IdentificationWarning, warn
from ..core.result import Named
from ..data import reading
from ..data.reading import Data
from ..inference import information
from ..inference.estimate import Estimate, warn_unless
from ..inference.search import Optimum, minimize
from ..kernels.compiler.jit import Array
from ..statespace.forecast import Forecast
from .likelihood import Problem, free_variables, lagged, radius
from .model import VARMA

MAX_PARAMETERS = 1_000
_POORLY_IDENTIFIED = (
    "The parameters are poorly identified: some combination of the AR and MA matrices barely "
    "changes the likelihood, as when their factors nearly cancel. Forecasts are still sound, but "
    "single coefficients mean little; try a lower order."
)


class VARMAFit(Estimate):
    """`params` holds "ar1[a,b]" (the effect of b on a), "ma1[a,b]", "mean[a]" and "cov[a,b]".

    `nobs` counts the observed elements.
    """

    model: VARMA
    order: tuple[int, int]
    names: tuple[str, ...]
    well_identified: bool
    _problem: Problem
    _values: Array  # the natural parameters, for the standardised data
    _units: Array

    @property
    def residuals(self) -> Array:
        """The one-step prediction errors, shaped like y."""
        return self.model.filter(self._data).innovations

    def forecast(self, steps: int, *, level: float = 0.95) -> Forecast:
        """Forecast the next `steps` rows of y."""
        return self.model.forecast(self._data, steps, level=level)

    def plot_impulse_response(
        self, n: int = 20, ax: Any = None, *, orthogonal: bool = False
    ) -> Any:
        """See `VARMA.plot_impulse_response`."""
        return self.model.plot_impulse_response(n, ax, orthogonal=orthogonal, names=self.names)

    def _covariance(self) -> tuple[Array, list[str]]:
        problem, units, (_, ma, _, root) = (
            self._problem,
            self._units,
            self._problem.split(self._values),
        )
        steps = np.full(self._values.size, 1e-6)
        notes = [_POORLY_IDENTIFIED] * (not self.well_identified)
        if radius(-ma) > 1 - 10 * information.ON_CIRCLE:
            steps[problem.p * root.size : (problem.p + problem.q) * root.size] = 0.0
            notes.append(
                "The MA part has a root on the unit circle, where its standard errors are "
                "undefined; the others take it as known."
            )
        cov = information.inverse_hessian(
            lambda x: self.nobs * problem.at(x)[1], self._values, steps
        )
        notes += [information.NOT_CURVED] * bool(np.isnan(cov).any())

        def moved(change: Array) -> Array:
            ar, ma, mean, by_root = problem.split(change)
            return problem.join(
                *_rescaled(ar, ma, mean, by_root @ root.T + root @ by_root.T, units)
            )

        slopes = np.array([moved(change) for change in np.eye(steps.size)])
        cov = slopes.T @ cov @ slopes
        cov[steps == 0] = cov[:, steps == 0] = np.nan
        return cov, notes

    def _describe(self) -> tuple[str, dict[str, str]]:
        return "VARMA({},{})".format(*self.order), {}


def fit_varma(y: Any, order: tuple[int, int] = (1, 0)) -> VARMAFit:
    """Fit a stationary and invertible VARMA(p, q) with a mean to the columns of y.

    With both AR and MA terms the parameters are often poorly identified, and the fit then warns.
    """
    data, (p, q) = reading.table(y), checks.integers(order, "order", "p, q")
    values = data.values.reshape(len(data.values), -1)
    k, nobs = values.shape[1], int(np.count_nonzero(~np.isnan(values)))
    names = tuple(map(str, data.names)) if data.names else tuple(f"y{i + 1}" for i in range(k))
    unknowns = (p + q) * k * k + k + k * (k + 1) // 2
    if nobs <= unknowns or len(values) <= (p + q + 1) * k:
        raise ValueError(
            f"y has too few observations for this order: {len(values)} rows of {k} series, for "
            f"{unknowns} parameters; lower the order, or check that time runs down the rows"
        )
    checks.integer(unknowns, "the number of parameters", 1, MAX_PARAMETERS)
    checks.storage(
        values.size * max(unknowns, 2 * k * (max(p, q) + 1)), "the fit", "use fewer rows"
    )
    centre, units = _standardise(values, names)
    problem = Problem((values - centre) / units, p, q, nobs)

    best = min((_climb(problem, x) for x in _starts(problem)), key=lambda found: found.value)
    if not math.isfinite(best.value):
        raise ValueError(
            "some series of y follows exactly from the others and their past, so the likelihood "
            "has no maximum; drop it"
        )
    natural = problem.natural(best.x)[0]
    ar, ma, mean, root = problem.split(natural)
    if root.diagonal().min() < 1e-5:
        raise ValueError(
            f"the series {names[root.diagonal().argmin()]!r} follows almost exactly from the "
            "others and the past, so the likelihood has no maximum; drop it"
        )
    ar, ma, mean, cov = _rescaled(ar, ma, mean, root @ root.T, units)
    model = VARMA(ar, ma, cov, centre + mean)
    identified = _is_identified(problem, natural)
    if not identified:
        warn(_POORLY_IDENTIFIED, IdentificationWarning)
    warn_unless(best.converged)
    params = Named(
        zip(_labels(names, p, q), problem.join(ar, ma, model.mean, cov).tolist(), strict=True)
    )
    kept = Data(data.values.copy(), data.index, data.names, None)
    return VARMAFit(
        params,
        model.loglike(kept),
        nobs,
        best.converged,
        frozenset(),
        unknowns,
        kept,
        model,
        (p, q),
        names,
        identified,
        problem,
        natural,
        units,
    )


def _labels(names: tuple[str, ...], p: int, q: int) -> list[str]:
    matrices = [
        f"{kind}{lag + 1}" for kind, order in (("ar", p), ("ma", q)) for lag in range(order)
    ]
    return [
        *(f"{matrix}[{a},{b}]" for matrix in matrices for a in names for b in names),
        *(f"mean[{a}]" for a in names),
        *(f"cov[{a},{b}]" for i, a in enumerate(names) for b in names[: i + 1]),
    ]


def _rescaled(
    ar: Array, ma: Array, mean: Array, cov: Array, units: Array
) -> tuple[Array, Array, Array, Array]:
    ratios = units[:, None] / units
    return ar * ratios, ma * ratios, mean * units, cov * np.outer(units, units)


def _standardise(y: Array, names: tuple[str, ...]) -> tuple[Array, Array]:
    """The means and standard deviations. Refuses constant and collinear series."""
    if len(set(names)) < len(names):
        raise ValueError(f"y repeats a column name in {names}; give each its own")
    for name, column in zip(names, y.T, strict=True):
        if not np.fmax.reduce(column) > np.fmin.reduce(column):
            raise ValueError(f"the series {name!r} of y is constant or all missing; drop it")
    centre, complete = np.nanmean(y, axis=0), y[~np.isnan(y).any(axis=1)]
    units = np.nanstd(y, axis=0)
    if len(complete) > 2 * len(names):
        _, strengths, mixes = np.linalg.svd(
            (complete - complete.mean(axis=0)) / units, full_matrices=False
        )
        if strengths[-1] < 1e-7 * strengths[0]:
            involved = ", ".join(repr(names[i]) for i in np.flatnonzero(abs(mixes[-1]) > 1e-3))
            raise ValueError(
                f"the series {involved} of y are perfectly collinear; drop one of them"
            )
    return centre, units


def _starts(problem: Problem) -> list[Array]:
    """Hannan and Rissanen's regressions on the residuals of a long autoregression."""
    y, p, q = np.nan_to_num(problem.y), problem.p, problem.q
    n, k = y.shape

    def regress(X: Array, ridge: float) -> tuple[Array, Array]:
        beta = np.linalg.solve(X.T @ X + (ridge + 1e-8) * np.eye(X.shape[1]), X.T @ y)
        return beta, y - X @ beta

    shocks = (
        regress(lagged(y, max(min(int(math.log(n)) + p + q, n // (4 * k)), 1)), 1.0)[1] if q else y
    )
    found = []
    for ridge in (1.0, n / 10) if p and q else (0.0,):  # the ridge keeps off cancelling factors
        beta, residuals = regress(np.hstack([lagged(y, p), lagged(shocks, q)]), ridge)
        ar, ma = np.split(beta.reshape(-1, k, k).transpose(0, 2, 1), [p])
        root = np.linalg.cholesky(residuals.T @ residuals / n + 1e-8 * np.eye(k))
        np.fill_diagonal(root, np.log(root.diagonal()))
        found.append(
            problem.join(
                free_variables(_inside(ar, 0.995)),
                free_variables(_inside(-ma, 0.9)),
                np.zeros(k),
                root,
            )
        )
    if np.isnan(problem.y).any():  # gaps can hide all the products that the regressions rest on
        identity, lower = np.eye(k), 0.3 * np.tri(k, k=-1)
        ar, ma = (np.eye(order, 1)[:, :, None] * identity for order in (p, q))
        found.append(problem.join(0.5 * ar, -0.2 * ma, np.zeros(k), lower))
    return found


def _inside(phi: Array, limit: float) -> Array:
    shrink = min(1.0, limit / (radius(phi) or limit))
    return phi * shrink ** np.arange(1, len(phi) + 1)[:, None, None]


def _climb(problem: Problem, x: Array) -> Optimum:
    """BFGS, which takes its curvature afresh from the information matrix while it is far off."""
    for budget in (8, 16, 32, 300 + 10 * x.size):
        values, jacobian = problem.natural(x)
        curvature = jacobian.T @ problem.information(values) @ jacobian
        guess = np.linalg.inv(curvature + np.eye(x.size) / problem.nobs)
        found = minimize(problem.objective, x, 1e-6 / problem.nobs, guess, budget)
        if found.converged or not math.isfinite(found.value):
            break
        x = found.x
    return found


def _is_identified(problem: Problem, values: Array) -> bool:
    """Whether every combination of AR and MA coefficients has a standard error under 1/2.

    Each is measured against the size of its regressor, so that correlated series do not count.
    """
    if not (problem.p and problem.q):
        return True
    root = problem.split(values)[-1]
    size = (problem.p + problem.q) * root.size
    whitening = np.kron(np.eye(problem.p + problem.q), np.kron(root, np.linalg.inv(root).T))
    curvature = whitening.T @ problem.information(values)[:size, :size] @ whitening
    return bool(np.linalg.eigvalsh(curvature)[0] * problem.nobs > 4)
