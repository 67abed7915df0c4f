"""The likelihood of a sum of components as a function of its free parameters, and its maximum.

`set_up` makes the data ready for the search: checked, scaled and orthogonal.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arima import dummies
from ..arima.likelihood import find_gaps
from ..core import polynomials as poly
from ..core.interrupts import interruptibly
from ..core.types import FloatArray
from ..fitting.regressors import Regressors, orthogonalize, take_off_held
from ..fitting.search import Landscape, Optimum, best_of, minimize, reach_circle
from ..kernels.arma.components import Sum, precise_system_matrices
from ..kernels.arma.dummies import Dummies
from ..kernels.numbers.precision import Float64
from ..kernels.search.components_objective import Point, by_differencing, by_general_filter
from ..kernels.statespace.status import new_status, new_statuses
from ..statespace import filtering
from ..statespace.realization import GivenStart
from ..statespace.system import from_loadings, realization_of
from .model import Components
from .parameters import Parameterization
from .reduction import unstable_polynomial
from .structural import mean_of

_VAST = 1e24  # a `prior_var` of the general filter, for data whose innovations are near 1
_OVERHEAD = 8  # what a step costs whatever its size, in states
_DUAL_COST = 8  # multiplications for each variable, in place of one
_NO_LOSS = 1e-6  # of log-likelihood; rounding near a variance of 0 passes the search's tolerance
_NOTHING = np.zeros(0)
_NO_ROWS = np.zeros((0, 0))

_LONGEST_DIFFERENCED = 24  # period of a sinusoid; the roots of slower ones crowd together


class _Differenced(NamedTuple):
    """The series after the least differencing that makes every component stationary."""

    rows: FloatArray
    cofactors: FloatArray  # a row for each term: the MA polynomial that this leaves on it
    dummies: Dummies | None  # for any gaps


class _Evaluation(NamedTuple):
    """The likelihood at one point, with the regression concentrated out."""

    objective: float  # minus the log-likelihood per observation, less a constant
    gradient: FloatArray
    mean_square: float  # of the standardised innovations
    beta: FloatArray


def _least_squares(white: FloatArray) -> FloatArray:
    """The coefficients of the first row on the others."""
    return np.linalg.lstsq(white[1:].T, white[0], rcond=None)[0]


class ComponentsLikelihood(NamedTuple):
    """A function of the variables of `parameters`."""

    rows: FloatArray  # y over `unit`, less its mean, and then the regressors
    parameters: Parameterization
    unit: float
    nobs: int
    prior_var: float  # _VAST where slow harmonics blur the diffuse start, and otherwise 0
    differenced: _Differenced | None = None  # if that route is taken, and not the general filter
    past_circle: bool = False  # whether an MA factor that is partly held may be non-invertible
    regress: Callable[[FloatArray], FloatArray] = _least_squares

    @property
    def can_concentrate(self) -> bool:
        """Whether a common factor of the variances is free: none is held but at 0."""
        return not any(self.parameters.held_variances)

    def whitened(self, model: Sum) -> FloatArray:
        """The standardised innovations of each row, or others with the same inner products."""
        if self.differenced is not None:
            no_slopes = np.empty((model.scales.size + model.coef.size, 0))
            point = Point(model, no_slopes, False, self.nobs, _NOTHING)
            found = np.empty_like(self.differenced.rows)
            by_differencing(*self.differenced, point, found)
            return found
        A, C, P1, B1 = precise_system_matrices(model)
        start = GivenStart(None, P1, B1, is_stationary=True, is_detectable=True)
        system = realization_of(from_loadings(A, C, np.zeros(1), start)).system
        system = system._replace(prior_var=self.prior_var)
        runs = [
            filtering.innovations(system, y[:, None], Float64(), new_status()) for y in self.rows
        ]
        return np.array([run[:, 0] / np.sqrt(run[:, 1]) for run in runs])

    def evaluate(self, x: FloatArray, raw: bool, concentrate: bool) -> _Evaluation:
        """The slope by the regression is 0 at its best value, so the gradient may hold it fixed."""
        rows = self.rows if self.differenced is None else self.differenced.rows
        outside = _Evaluation(
            np.inf, np.full(x.size, np.nan), np.inf, np.full(len(rows) - 1, np.nan)
        )
        found = self.parameters.model_at(x, self.unit, raw, self.past_circle)
        if found is None:
            return outside
        errors, beta = rows[0], _NOTHING
        if len(rows) > 1:
            white = self.whitened(found[0])
            if not np.isfinite(white).all():
                return outside
            beta = self.regress(white)
            errors = errors - beta @ rows[1:]
        point = Point(*found, concentrate, self.nobs, np.zeros(x.size))
        objective, mean_square = self._run(errors, point)
        return _Evaluation(objective, point.gradient, mean_square, beta)

    def _run(self, errors: FloatArray, point: Point) -> tuple[float, float]:
        """The kernel of this route, which also fills the point's gradient."""
        states = sum(point.model.parts["states"].tolist()) + _OVERHEAD
        work = errors.size * states * _DUAL_COST * (point.gradient.size + 1)
        if self.differenced is not None:
            _, cofactors, gaps = self.differenced
            if gaps is not None:
                work += (
                    errors.size * _DUAL_COST * dummies.work(gaps.times.size, errors.size, states)
                )
            run = partial(by_differencing, errors[None], cofactors, gaps, point, _NO_ROWS)
            return interruptibly(run, work)
        statuses = new_statuses(point.gradient.size + 1)
        run = partial(by_general_filter, errors[:, None], point, self.prior_var, statuses)
        return interruptibly(run, work * states)

    def objective(self, x: FloatArray) -> tuple[float, FloatArray]:
        """What the search minimises, and its gradient."""
        found = self.evaluate(x, False, self.can_concentrate)
        return found.objective, found.gradient

    def optima(self, starts: FloatArray) -> Iterator[tuple["ComponentsLikelihood", Optimum]]:
        """The best optimum from these starts with its route: first quickly, and then for certain.

        The differenced route is far cheaper, but can lose digits as a variance nears 0. If the
        caller asks again, the general filter polishes its optimum.
        """
        general = self._replace(differenced=None)
        if self.differenced is not None:
            quick = self.best_from(starts)
            if quick.converged:
                yield self, quick
            best = minimize(general.objective, quick.x, 1e-9 / self.nobs, quick.inverse_hessian)
            if best.converged and abs(best.value - quick.value) < 1e-4 / self.nobs:
                yield general, best
        yield general, general.best_from(starts)

    def best_from(self, starts: FloatArray) -> Optimum:
        """The best optimum by this route, on or within the unit circle."""
        best = best_of(self.objective, starts, self.nobs, self.parameters.spacings)
        roots = self.parameters.partly_held_roots
        if not (math.isfinite(best.value) and roots(best.x).size):
            return best
        objective, plain = self._replace(past_circle=True).objective, np.eye(best.x.size)
        landscape = Landscape(objective, lambda _: plain, roots, self.nobs, self.rows.shape[1])
        return reach_circle(landscape, best)

    def _with_zeros(self, best: Optimum) -> FloatArray:
        """The optimum, with exactly 0 for each variance that the data do not need."""
        as_good = best.value + _NO_LOSS / self.nobs
        x = best.x
        stds = abs(x[: self.parameters.stds])
        small = 0.01 * max(stds.max(initial=0.0), 1.0)
        for i in np.argsort(stds):
            without = np.where(np.arange(x.size) == i, 0.0, x)
            if stds[i] < small and self.objective(without)[0] < as_good:
                x = without
        return x

    def estimates(self, best: Optimum) -> tuple[dict[str, float], FloatArray, float]:
        """The components' parameters, the regression, and their log-likelihood by this route."""
        x = self._with_zeros(best)
        found = self.evaluate(x, False, self.can_concentrate)
        common = math.sqrt(found.mean_square) if self.can_concentrate else 1.0
        return self.parameters.params_at(x, self.unit * common), found.beta, self._loglike(found)

    def loglike_at(self, params: Mapping[str, float]) -> float:
        """At these parameters of the components, with the best regression and common factor."""
        x = self.parameters.raw_variables(params, self.unit)
        return self._loglike(self.evaluate(x, True, self.can_concentrate))

    def _loglike(self, found: _Evaluation) -> float:
        constant = math.log(self.unit) + (filtering.LOG_2PI + self.can_concentrate) / 2
        return -self.nobs * (found.objective + constant)


class Problem(NamedTuple):
    """If the likelihood's regression is b, that of y is least_squares + to_original b."""

    likelihood: ComponentsLikelihood
    regressors: tuple[str, ...]  # the free ones
    least_squares: FloatArray
    to_original: FloatArray

    @property
    def span(self) -> int:
        """The number of times from the first observation to the last."""
        return int(self.likelihood.rows.shape[1])


def set_up(
    y: FloatArray, design: Regressors, parameters: Parameterization, held: Mapping[str, float]
) -> Problem:
    """Refuses data that cannot support the fit."""
    if (level := np.nanmin(y)) == np.nanmax(y):
        raise ValueError(f"y is constant (always {level:g}), so there is nothing to fit")
    y, X, names = take_off_held(y, design, held)
    y = y - sum(mean_of(kind.given) for kind in parameters.kinds)
    first, last = np.flatnonzero(~np.isnan(y))[[0, -1]]  # outer gaps tell nothing
    rows = np.where(np.isnan(y), np.nan, np.vstack([y, X.T]))[:, first : last + 1]
    rows = np.ascontiguousarray(rows)
    size = float(np.nanmax(abs(y)))
    return _standardized(_likelihood(rows, parameters), names, size)


def _standardized(likelihood: ComponentsLikelihood, names: tuple[str, ...], size: float) -> Problem:
    """`size` is the largest magnitude in y."""
    rows, parameters = likelihood.rows, likelihood.parameters
    unknowns = parameters.size + len(names)
    if likelihood.nobs < max(unknowns, 1):
        raise ValueError(
            f"y has too few observations for these components: the diffuse start leaves "
            f"{max(likelihood.nobs, 0)}, for {unknowns} parameter(s); pass more data"
        )
    white = likelihood.whitened(parameters.even)
    if not abs(white).max() < 1e150:
        raise ValueError("the filter overflowed the range of float64; rescale y or exog")
    beta, basis = np.zeros(0), np.zeros((0, 0))
    if names:
        floors = 1e-11 * math.sqrt(likelihood.nobs) * np.nanmax(abs(rows[1:]), axis=1)
        beta, basis = orthogonalize(white, floors, names, "the components' diffuse start")
    unit = float(np.linalg.norm(white[0] - beta @ white[1:])) / math.sqrt(likelihood.nobs)
    has_dummies = likelihood.differenced is not None and likelihood.differenced.dummies is not None
    if has_dummies and unit < 1e-8 * size:  # their rounding in a long gap might pass for noise
        return _standardized(likelihood._replace(differenced=None), names, size)
    if unit < (1e-11 if likelihood.prior_var else 1e-14) * size:
        raise ValueError(
            "y follows the components exactly, with no noise, so there is nothing to fit"
        )
    change = np.block([[np.ones(1) / unit, -beta / unit], [np.zeros((len(names), 1)), basis.T]])
    return Problem(_transformed(likelihood, change)._replace(unit=unit), names, beta, basis * unit)


def _likelihood(rows: FloatArray, parameters: Parameterization) -> ComponentsLikelihood:
    """By the route that suits the data, and still in their units."""
    prior_var = (
        _VAST if any(kind.slowest > _LONGEST_DIFFERENCED for kind in parameters.kinds) else 0.0
    )
    differenced = None if prior_var else _difference(rows, parameters)
    if differenced is not None:
        nobs = differenced.rows.shape[1] - int(np.isnan(rows[0]).sum())
        return ComponentsLikelihood(rows, parameters, 1.0, nobs, 0.0, differenced)
    model = Components({str(i): kind.given for i, kind in enumerate(parameters.kinds[:-1])}, 1.0)
    if np.isnan(rows[0]).any() or model.shared_factors:
        zeros = 0.0 * rows[0][:, None]
        nobs = filtering.totals(realization_of(model.state_space()), zeros).nobs
    else:
        nobs = rows.shape[1] - sum(arma.delta.size for arma in parameters.armas)
    return ComponentsLikelihood(rows, parameters, 1.0, nobs, prior_var)


def _difference(rows: FloatArray, parameters: Parameterization) -> _Differenced | None:
    """None if the rows have gaps that the general filter is better for."""
    deltas = [unstable_polynomial(arma) for arma in parameters.armas]
    whole = poly.common_multiple(deltas)
    log_pivots = 0.0
    if np.isnan(rows[0]).any():
        gaps, n = find_gaps(rows[0], -whole[1:]), rows.shape[1]
        states = sum(parameters.even.parts["states"].tolist())
        general_work = 13 * (states + 3) ** 2  # in the units of `dummies.work`
        is_quicker = dummies.work(gaps.missing, n, states) < general_work
        if not (is_quicker and dummies.can_take(gaps, n, states)):
            return None
        log_pivots = gaps.log_pivots
    cofactors = [poly.padded(poly.quotient(whole, delta)[1:], whole.size - 1) for delta in deltas]
    left, found = dummies.differences(rows, whole, log_pivots)
    return _Differenced(left, np.array(cofactors), found)


def _transformed(likelihood: ComponentsLikelihood, change: FloatArray) -> ComponentsLikelihood:
    """With its rows replaced by these combinations of them."""
    differenced = likelihood.differenced
    if differenced is not None:
        differenced = differenced._replace(rows=change @ differenced.rows)
    return likelihood._replace(rows=change @ likelihood.rows, differenced=differenced)
