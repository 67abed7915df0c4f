"""The data of a vector ARMA fit, made ready for the search: checked, scaled and orthogonal."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arima.estimation.order import Differencing
from ..arima.estimation.regression import standardize
from ..core.types import FloatArray
from ..inference.regressors import Regressors, take_off_held
from . import parameters
from .likelihood import Design, VARMALikelihood
from .parameters import Parameters
from .variables import Variables


class Problem(NamedTuple):
    """If the likelihood's regression is b, that of y is least_squares + to_original b."""

    likelihood: VARMALikelihood
    scales: FloatArray  # what each series was divided by
    least_squares: FloatArray  # in the order of the labels, with the held values
    to_original: FloatArray

    def estimates(self, natural: FloatArray) -> Parameters:
        """In the units of y, and with the covariance itself."""
        standard = self.likelihood.variables.unflatten(natural)
        beta = self.least_squares + self.to_original @ standard.beta
        cov = standard.lower @ standard.lower.T
        return parameters.rescaled(standard._replace(beta=beta, lower=cov), self.scales)

    def loglike(self, objective: float) -> float:
        """That of y, less a constant, from a value of the likelihood's objective."""
        counts = np.count_nonzero(~np.isnan(self.likelihood.y), axis=0)
        return -self.likelihood.nobs * objective - float(counts @ np.log(self.scales))

    def errors(self, natural: FloatArray) -> FloatArray:
        """y less its mean and its regression."""
        y, design, variables, _ = self.likelihood
        return self.scales * (y - design.effect(variables.unflatten(natural).beta))

    def slopes_of_estimates(self, raw: FloatArray) -> FloatArray:
        """Their derivatives by the raw variables, with a row for each estimate."""
        variables = self.likelihood.variables
        found = variables.natural(raw, raw=True)
        assert found is not None
        root = variables.unflatten(found[0]).lower
        coefficients, free = self.to_original.shape
        slopes = np.empty((variables.held.size - free + coefficients, raw.size))
        for column, move in zip(slopes.T, map(variables.unflatten, found[1].T), strict=True):
            half = move.lower @ root.T
            move = move._replace(beta=self.to_original @ move.beta, lower=half + half.T)
            column[:] = parameters.rescaled(move, self.scales).vector()
        return slopes

    def raw_variables(self, estimates: FloatArray) -> FloatArray:
        """Those that give this vector of estimates."""
        variables = self.likelihood.variables
        standard = parameters.rescaled(variables.unflatten(estimates), 1 / self.scales)
        is_free = self.to_original.any(axis=1)
        shift = (standard.beta - self.least_squares)[is_free]
        standard = standard._replace(
            beta=np.linalg.solve(self.to_original[is_free], shift).astype(float),
            lower=variables.of_covariance(parameters.symmetric(standard.lower)),
        )
        return standard.vector()[variables.is_free]


class _Series(NamedTuple):
    """One series after least squares, over the size of what is left."""

    values: FloatArray
    scale: float
    columns: FloatArray  # its free regressors, orthogonal and of that size
    least_squares: FloatArray  # a value for each regressor
    to_original: FloatArray  # a row for each regressor, and a column for each of `columns`


def set_up(
    y: FloatArray,
    names: tuple[str, ...],
    design: Regressors,
    order: tuple[int, int],
    held: Mapping[str, float],
) -> Problem:
    """Refuses data that cannot support the fit."""
    k = len(names)
    labels = parameters.labels(names, *order, design.names)
    nobs = int(np.count_nonzero(~np.isnan(y)))
    each = [_standardized(*pair, design, held) for pair in zip(y.T, names, strict=True)]
    rows = np.column_stack([series.values for series in each])
    _reject_collinear(rows, names)
    scales = np.array([series.scale for series in each])
    owners = np.repeat(np.arange(k), [series.columns.shape[1] for series in each])
    to_original = np.zeros((len(design.names), k, owners.size))
    for i, series in enumerate(each):
        to_original[:, i, owners == i] = series.to_original
    given = parameters.unflatten(np.array([held.get(x, np.nan) for x in labels]), k, *order)
    standard = parameters.rescaled(given, 1 / scales)._replace(beta=np.full(owners.size, np.nan))
    regressors = Design(np.hstack([series.columns for series in each]), np.eye(k)[owners])
    return Problem(
        likelihood=VARMALikelihood(rows, regressors, Variables(k, *order, standard.vector()), nobs),
        scales=scales,
        least_squares=np.column_stack([series.least_squares for series in each]).ravel(),
        to_original=to_original.reshape(len(design.names) * k, owners.size),
    )


def _standardized(
    y: FloatArray, name: str, design: Regressors, held: Mapping[str, float]
) -> _Series:
    if not np.fmax.reduce(y) > np.fmin.reduce(y):
        raise ValueError(f"the series {name!r} of y is constant or all missing; drop it")
    own = {x: held[f"{x}[{name}]"] for x in design.names if f"{x}[{name}]" in held}
    y, X, free = take_off_held(np.ascontiguousarray(y), design, own)
    try:
        found = standardize(y, X, free, Differencing(0, 0, 0), 0)
    except ValueError as error:
        raise ValueError(f"for the series {name!r}, {error}") from None
    X = np.nan_to_num(X)
    is_free = np.array([x in free for x in design.names], bool)
    least_squares = np.array([own.get(x, 0.0) for x in design.names])
    least_squares[is_free] = found.least_squares
    to_original = np.zeros((is_free.size, len(free)))
    to_original[is_free] = math.sqrt(found.nobs) * found.to_original
    values = (y - X @ found.least_squares) / found.scale
    columns = X @ to_original[is_free] / found.scale
    return _Series(values, found.scale, columns, least_squares, to_original)


def _reject_collinear(y: FloatArray, names: tuple[str, ...]) -> None:
    """A relation counts only if it holds in every row in which its own series are all observed."""
    complete = y[~np.isnan(y).any(axis=1)]
    if len(names) < 2 or len(complete) <= 2 * len(names):
        return
    centred = complete - complete.mean(axis=0)
    _, strengths, directions = np.linalg.svd(centred, full_matrices=False)
    floor = 1e-7 * max(strengths[0], 1.0)
    relations = directions[strengths < floor]
    is_flat = np.linalg.norm(centred, axis=0) < floor
    involved = np.flatnonzero((abs(relations) > 1e-3).any(axis=0) & ~is_flat)
    if involved.size == len(names):
        listed = ", ".join(map(repr, names))
        raise ValueError(f"the series {listed} of y are perfectly collinear; drop one of them")
    _reject_collinear(y[:, involved], tuple(names[i] for i in involved))
