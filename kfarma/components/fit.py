"""Maximum likelihood for the variances and coefficients of unobserved components."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..arima import forms, starts
from ..arima.fit import coefficient_names
from ..arima.information import coefficient_steps
from ..arima.model import ARIMA, arma_of
from ..core import polynomials as poly
from ..core.errors import IdentificationWarning, warn
from ..core.result import Named
from ..data import reading
from ..inference import information
from ..inference.estimate import Estimate, held_values, warn_unless
from ..inference.search import Optimum, best_of, minimize
from ..kernels.compiler.jit import Array
from ..kernels.search.components_objective import evaluate
from ..statespace.forecast import Forecast
from ..statespace.passes import Run
from ..statespace.system import realization_of
from .extraction import Extraction
from .model import Components, check_components

_FACTORS = ("ar", "ma", "seasonal_ar", "seasonal_ma")
_NOISE = "noise_var"


class _Problem(NamedTuple):
    """The arguments of `kernels.components_objective.evaluate`, for y over its `unit`."""

    y: Array
    layout: Array
    deltas: Array
    held: Array
    scales: Array
    unit: float

    def evaluate(
        self, x: Array, raw: bool, concentrate: bool, differenced: tuple[Array, Array] | None = None
    ) -> tuple[float, Array, float, Array]:
        """The objective, its gradient, the mean square, and the coefficients."""
        out, exact = np.zeros((2, max(x.size, self.held.size))), differenced is None or None
        f, mean_square = evaluate(x, *self[:5], raw, concentrate, differenced, exact, out)
        return f, out[0, : x.size], mean_square, out[1, : self.held.size]

    def maximize(self, points: Array, concentrate: bool, parts: list[ARIMA], nobs: int) -> Optimum:
        """Without gaps, search on the differenced series, which is far cheaper but loses digits
        as a variance nears 0. The general filter then has the last word.
        """

        def exact(x: Array) -> tuple[float, Array]:
            return self.evaluate(x, False, concentrate)[:2]

        if not np.isnan(self.y).any():
            deltas = [poly.lag_polynomial(arma_of(part).delta, -1) for part in parts]
            whole = poly.common_multiple(deltas)
            cofactors = np.array(
                [poly.padded(poly.quotient(whole, x)[1:], whole.size - 1) for x in deltas]
            )
            differenced = np.convolve(self.y[:, 0], whole, "valid"), cofactors
            quick = best_of(
                lambda x: self.evaluate(x, False, concentrate, differenced)[:2], points, nobs
            )
            best = minimize(exact, quick.x, 1e-9 / nobs, quick.inverse_hessian)
            if best.converged and abs(best.value - quick.value) < 1e-4 / nobs:
                return best
        return best_of(exact, points, nobs)


class ComponentsFit(Estimate):
    """`params` holds "<name>.sigma2", "noise_var", and coefficients such as "<name>.ar1"."""

    model: Components
    _problem: _Problem

    @property
    def residuals(self) -> Array:
        """The one-step prediction errors: NaN at gaps, and while the start is diffuse."""
        system = realization_of(self.model.state_space())
        mean, cov = Run(system, self._data.values[:, None], system.C).predicted()
        return np.where(
            np.isinf(cov[:, 0, 0]), np.nan, self._data.values - system.offset - mean[:, 0]
        )

    def extract(self, lag: int | None = None) -> Extraction:
        """Estimate the components; see `Components.extract`."""
        return self.model.extract(self._data, lag)

    def forecast(
        self, steps: int, *, level: float = 0.95, component: str | None = None
    ) -> Forecast:
        """Forecast y, or one component."""
        return self.model.forecast(self._data, steps, level=level, component=component)

    def _covariance(self) -> tuple[Array, list[str]]:
        problem, values = self._problem, np.array(list(self.params.values()))
        variances, coef = np.split(values, [problem.scales.size])
        scales, free = (
            np.sqrt(variances[np.isnan(problem.scales)]) / problem.unit,
            np.isnan(problem.held),
        )
        pieces = np.split(coef, np.cumsum(problem.layout[:-1, :4].sum(axis=1)))
        found = [
            coefficient_steps(piece, orders) if variance else (0 * piece, [])
            for piece, orders, variance in zip(pieces, problem.layout, variances, strict=True)
        ]
        steps = np.concatenate([1e-4 * scales, np.concatenate([h for h, _ in found])[free]])
        notes = [note for _, some in found for note in some]
        if not scales.all():
            notes.append(
                "A variance of 0 is on the boundary, where its standard error is undefined, as are "
                "those of its component's coefficients; the others take them as known."
            )

        def gradient(x: Array) -> Array:
            f, g, *_ = problem.evaluate(x, raw=True, concentrate=False)
            return self.nobs * g if f < np.inf else np.full(x.size, np.nan)

        cov = information.inverse_hessian(gradient, np.concatenate([scales, coef[free]]), steps)
        notes += [information.NOT_CURVED] * bool(np.isnan(cov).any())
        slopes = np.concatenate([2 * scales * problem.unit**2, np.ones(free.sum())])
        slopes[steps == 0] = np.nan
        return cov * np.outer(slopes, slopes), [*notes, *self.model.shared_factors]

    def _describe(self) -> tuple[str, dict[str, str]]:
        return " + ".join([*self.model.components, "noise"]), {}


def fit_components(
    y: Any, components: Mapping[str, ARIMA], fixed: dict[str, float] | None = None
) -> ComponentsFit:
    """Fit y = the sum of the components + white noise, by exact maximum likelihood.

    Each component gives a structure and starting values. Every variance is estimated, and may come
    out as 0. So are the coefficients, except those of an AR factor with a root on or beyond the
    unit circle. `fixed` holds parameters by name, as in {"noise_var": 0.0, "cycle.ar2": -0.5}.
    """
    data, models = (
        reading.series(y),
        {name: m.invertible() for name, m in check_components(components).items()},
    )
    parts = [*models.values(), ARIMA()]
    coef_names = [
        f"{name}.{c}"
        for name, m in models.items()
        for c in coefficient_names(arma_of(m).orders[:4])
    ]
    variance_names = [f"{name}.sigma2" for name in models] + [_NOISE]
    held = held_values(fixed, variance_names + coef_names)
    for name in variance_names:
        if held.get(name, 0.0) < 0:
            raise ValueError(
                f"fixed[{name!r}] is a variance and must not be negative, got {held[name]}"
            )
    held = _structural(models) | held
    coef = np.array([held.get(name, np.nan) for name in coef_names])
    variances = np.array([held.get(name, np.nan) for name in variance_names])
    unknowns = len(coef_names) + len(variance_names) - len(held)
    unit, nobs = _survey(data.values, models, unknowns)
    if not np.nan_to_num(variances, nan=1.0).any():
        raise ValueError("fixed holds every variance at 0, which gives y no density; free one")

    centred = (data.values - sum(m.mean for m in parts))[:, None] / unit
    problem = _Problem(
        centred, *forms.layout([arma_of(m) for m in parts]), coef, np.sqrt(variances) / unit, unit
    )
    concentrate, free = not (variances > 0).any(), np.isnan(variances)
    given = np.array([m.sigma2 for m in parts])[free]
    best = problem.maximize(_starts(given, parts, coef), concentrate, parts, nobs)
    if not math.isfinite(best.value):
        raise ValueError("the likelihood cannot be computed at any start; hold fewer parameters")
    x = best.x.copy()
    for i in np.argsort(abs(x[: free.sum()])):  # a variance that the data do not need is exactly 0
        trial = np.where(np.arange(x.size) == i, 0.0, x)
        if (
            abs(x[i]) < 0.01
            and problem.evaluate(trial, False, concentrate)[0] < best.value + 1e-9 / nobs
        ):
            x = trial
    _, _, mean_square, coef = problem.evaluate(x, False, concentrate)
    variances[free] = (unit * x[: free.sum()]) ** 2 * (mean_square if concentrate else 1.0)

    params = dict(
        zip(variance_names + coef_names, [*variances.tolist(), *coef.tolist()], strict=True)
    )
    model = Components(
        {name: _updated(name, m, params) for name, m in models.items()}, params[_NOISE]
    )
    for sentence in model.shared_factors:
        warn(sentence, IdentificationWarning)
    warn_unless(best.converged)
    kept = data._replace(values=data.values.copy())
    return ComponentsFit(
        Named(params),
        model.loglike(kept),
        nobs,
        best.converged,
        frozenset(held),
        unknowns,
        kept,
        model,
        problem,
    )


def _factors(model: ARIMA) -> list[tuple[str, list[str], Array, bool]]:
    """Each factor's argument, the names and values of its stable part, and if it has more."""
    orders, names = (
        arma_of(model).orders[:4],
        np.array(coefficient_names(arma_of(model).orders[:4]), str),
    )
    pieces = zip(
        _FACTORS,
        *(np.split(x, np.cumsum(orders[:3])) for x in (names, arma_of(model).coef)),
        strict=True,
    )
    return [
        (key, some.tolist(), coef, not np.array_equal(coef, getattr(model, key)))
        for key, some, coef in pieces
    ]


def _structural(models: Mapping[str, ARIMA]) -> dict[str, float]:
    """The stable part of a factor that also has unstable roots: it stays as it was given."""
    return {
        f"{name}.{label}": float(value)
        for name, model in models.items()
        for _, labels, coef, unstable in _factors(model)
        for label, value in zip(labels, coef, strict=True)
        if unstable
    }


def _updated(name: str, model: ARIMA, params: dict[str, float]) -> ARIMA:
    changed = {
        key: [params[f"{name}.{label}"] for label in labels]
        for key, labels, _, unstable in _factors(model)
        if not unstable
    }
    return model._with(**changed, sigma2=params[f"{name}.sigma2"])


def _survey(y: Array, models: Mapping[str, ARIMA], unknowns: int) -> tuple[float, int]:
    """The size of the innovations at equal variances, and their number. Refuses hopeless data."""
    even = Components({name: m._with(sigma2=1.0) for name, m in models.items()}, 1.0)
    system, size = realization_of(even.state_space()), float(np.nanmax(abs(y)))
    if np.nanmin(y) == np.nanmax(y):
        raise ValueError(f"y is constant (always {np.nanmax(y):g}), so there is nothing to fit")
    totals = Run(system, y[:, None], system.C[:0]).totals
    if totals.nobs < max(unknowns, 1):
        raise ValueError(
            f"y has too few observations for these components: the diffuse start leaves "
            f"{totals.nobs}, for {unknowns} parameter(s); pass more data"
        )
    unit = math.sqrt(totals.squares / totals.nobs)
    if unit < 1e-14 * size:
        raise ValueError(
            "y follows the components exactly, with no noise, so there is nothing to fit"
        )
    return unit, totals.nobs


def _starts(variances: Array, parts: list[ARIMA], held: Array) -> Array:
    """The given variances, the first dominant and the last; and slow and cyclic AR factors."""
    choices: list[list[float]] = [[], [], []]
    stop = 0
    for part in parts:
        for key, _, coef, _ in _factors(part):
            fixed, stop = held[stop : stop + coef.size], stop + coef.size
            if not np.isnan(fixed).all():
                options = [
                    starts.feasible(fixed, key.replace("seasonal_", "s"))[np.isnan(fixed)]
                ] * 3
            else:
                inside = coef if "ar" in key else -coef * 0.95 ** np.arange(1, coef.size + 1)
                own = poly.reflections(inside.tolist()) or [0.0] * coef.size
                guesses = [own, [0.98, -0.6], [0.7, -0.7]] if "ar" in key else [own] * 3
                options = [np.arcsin(poly.padded(np.array(k), coef.size)) for k in guesses]
            for choice, option in zip(choices, options, strict=True):
                choice += option.tolist()
    k = variances.size
    given = np.sqrt(np.maximum(variances / (variances.max(initial=0.0) or 1.0), 1e-4))
    scales = [given, *(np.where(np.arange(k) == i, 1.5, 0.1) for i in sorted({0, k - 1}) if k > 1)]
    rows = [(*row, *choices[0]) for row in scales] + [(*given, *choice) for choice in choices[1:]]
    return np.array(list(dict.fromkeys(rows)))
