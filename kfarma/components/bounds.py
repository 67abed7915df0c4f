"""The maximum of the components' likelihood within bounds on the named parameters.

The variables stay those of the free search, which are always valid. SLSQP takes the bounds on the
shapes as constraints, and the regression is concentrated out by bounded least squares.
"""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy

from ..core.types import FloatArray
from ..fitting.bounds import Limits, read_bounds
from .likelihood import Problem
from .parameters import Parameterization

_NO_LIMITS = -math.inf, math.inf
_EXPLORE, _POLISH = 1e-4, 1e-10  # the change in log-likelihood at which a run stops
_NEAR = 1e-8  # a relative distance, within which a parameter is on its bound
_STEPS = 200


def read_limits(
    bounds: Any, parameters: Parameterization, names: Collection[str], held: Mapping[str, float]
) -> Limits:
    """Check the argument `bounds`, which may use these names."""
    limits = read_bounds(bounds, names, held)
    for name, (_, high) in limits.items():
        if sources := parameters.sources(name):
            raise ValueError(f"bounds[{name!r}] follows from {' and '.join(sources)}; bound those")
        if name in parameters.free[: parameters.stds] and high <= 0:
            raise ValueError(
                f"bounds[{name!r}] leaves no positive variance; hold it at 0 with fixed instead"
            )
    return limits


class Bounded(NamedTuple):
    """The highest point that the search found."""

    params: dict[str, float]  # with the free regression
    on_bounds: dict[str, float]  # some of those
    converged: bool


def best_within(problem: Problem, limits: Limits, starts: list[dict[str, float]]) -> Bounded:
    """From each of these values of the parameters, once it has been brought within the limits."""
    search = _Search(problem, limits)
    points = dict.fromkeys(tuple(x) for x in map(search.start_at, starts) if x is not None)
    runs = [search.run(np.array(x), _EXPLORE) for x in points]
    if not any(math.isfinite(run.fun) for run in runs):
        raise ValueError(
            f"the search found no valid model within the bounds of {', '.join(limits)}; widen "
            "them, or give starts that lie within them"
        )
    explored = min(runs, key=lambda run: run.fun)
    polished = search.run(explored.x, _POLISH)
    best = polished if math.isfinite(polished.fun) else explored
    params = search.params_at(best.x)
    on_bounds = {
        name: end
        for name, pair in limits.items()
        for end in pair
        if search.is_on(name, params[name], end)
    }
    return Bounded(params | on_bounds, on_bounds, best is polished and bool(best.success))


class _Search:
    """The likelihood and the limits, in the form that SLSQP takes."""

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self._problem, self._limits = problem, limits
        self._likelihood = problem.likelihood._replace(regress=self._regress)
        self._parameters = parameters = problem.likelihood.parameters
        self._variances = parameters.free[: parameters.stds]
        self._box = [self._std_limits(name) for name in self._variances]
        self._box += [_NO_LIMITS] * (parameters.size - parameters.stds)
        self._shape_ends = [
            (name, end, sign / max(abs(end), 1.0))
            for name in parameters.free[parameters.stds :]
            for end, sign in zip(limits.get(name, _NO_LIMITS), (1, -1), strict=True)
            if math.isfinite(end)
        ]

    def _std_limits(self, name: str) -> tuple[float, float]:
        """A standard deviation may pass through 0, since a search that landed there would stay."""
        ends = self._limits.get(name, _NO_LIMITS)
        low, high = (math.sqrt(max(end, 0.0)) / self._likelihood.unit for end in ends)
        return low or -high, high

    def _regress(self, white: FloatArray) -> FloatArray:
        """Least squares on the rows of the likelihood, within limits that are in the units of y."""
        problem = self._problem
        sizes = np.linalg.norm(problem.to_original, axis=1)
        to_rows = np.linalg.inv(problem.to_original / sizes[:, None])
        ends = np.array([self._limits.get(name, _NO_LIMITS) for name in problem.regressors]).T
        box = tuple((ends - problem.least_squares) / sizes)
        return to_rows @ scipy.optimize.lsq_linear(white[1:].T @ to_rows, white[0], box, "bvls").x

    def _room(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """How far the shapes are within each of their limits, and the slopes of that."""
        shapes = self._parameters.shapes_with_slopes(x)
        room = [scale * (shapes[name][0] - end) for name, end, scale in self._shape_ends]
        slopes = [scale * shapes[name][1] for name, _, scale in self._shape_ends]
        return np.array(room), np.array(slopes)

    def _objective(self, x: FloatArray) -> tuple[float, FloatArray]:
        found = self._likelihood.evaluate(x, raw=False, concentrate=False)
        return found[:2] if found.objective < math.inf else (math.inf, np.zeros(x.size))

    def start_at(self, params: dict[str, float]) -> FloatArray | None:
        """Clipping coefficients may leave no valid model. SLSQP then starts outside the limits."""
        clipped = {x: np.clip(params[x], *self._limits.get(x, _NO_LIMITS)) for x in params}
        x = self._parameters.variables(clipped, self._likelihood.unit)
        return self._parameters.variables(params, self._likelihood.unit) if x is None else x

    def run(self, x: FloatArray, tolerance: float) -> Any:
        """SciPy's result, whose `fun` is inf unless it lies within the limits."""
        if not x.size:
            return scipy.optimize.OptimizeResult(x=x, fun=self._objective(x)[0], success=True)
        room = {"fun": lambda x: self._room(x)[0], "jac": lambda x: self._room(x)[1]}
        with np.errstate(all="ignore"):
            found = scipy.optimize.minimize(
                self._objective,
                np.clip(x, *np.transpose(self._box)),
                method="SLSQP",
                jac=True,
                bounds=self._box,
                constraints=[{"type": "ineq", **room}] if self._shape_ends else [],
                options={"ftol": tolerance / self._likelihood.nobs, "maxiter": _STEPS},
            )
        slack = max(10 * tolerance / self._likelihood.nobs, _NEAR)
        if not (found.fun < math.inf and (self._room(found.x)[0] > -slack).all()):
            found.fun = math.inf
        return found

    def params_at(self, x: FloatArray) -> dict[str, float]:
        """Those of the components, and then the free regression."""
        problem = self._problem
        beta = self._likelihood.evaluate(x, raw=False, concentrate=False).beta
        beta = problem.least_squares + problem.to_original @ beta
        params = self._parameters.params_at(x, self._likelihood.unit)
        return params | dict(zip(problem.regressors, beta.tolist(), strict=True))

    def is_on(self, name: str, value: float, end: float) -> bool:
        """Whether a value is at this end of its limits, or past it. No variance is held at 0."""
        low, high = self._limits[name]
        if name in self._variances:
            scale = end
        elif name in self._problem.regressors:
            scale = math.hypot(*self._problem.to_original[self._problem.regressors.index(name)])
        else:
            scale = max(abs(end), 1.0)
        room = value - low if end == low else high - value
        return bool(math.isfinite(end) and scale > 0 and room < _NEAR * scale)
