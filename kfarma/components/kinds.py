"""What each kind of component may become in a fit, and where the search for its shape begins.

A component has variances and shapes. The search moves their standard deviations, and variables from
which `shapes_at` makes shapes that are always valid. The formulas take arrays of complex numbers
too, which is how `Parameterization` differentiates them.

Optima differ in where a cycle or an AR factor puts its roots, so the guesses put roots all around
the circle.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from ..arima.circle import coefficient_steps
from ..arima.factors import LagFactor, all_factors, coefficient_names, lag_factors
from ..arima.model import ARIMA, arma_of, recipe_of, replace, seasons_of
from ..arima.starts import feasible, root_pair
from ..core import polynomials as poly
from ..kernels.arma.model import AR, MA
from ..kernels.search.coefficients import AR_LIMIT
from . import structural
from .structural import Component, Harmonics, make_harmonics, terms_of

Numbers = Sequence[Any]  # each a float, or a row of complex numbers
_LEAST_ANGLE = 1e-6  # of a cycle, from 0 and from π
_LEAST_DECAY = 0.5  # of a stationary part over the whole sample, as a logarithm
_INSIDE = 1e-4  # how far from the end of its range a start must be
_TINY = 1e-60  # keeps a trend without any variance from being 0 / 0

# The guesses.
_ANGLES = (0.1, 0.25, 0.5, 0.8, 1.2, 1.6, 2.1, 2.7)
_CYCLES = [(0.6, 0.5), *((angle, 0.95) for angle in _ANGLES)]  # each an angle and a damping
_REAL_ROOTS = (0.5,), (0.95,), (-0.6,), (-0.95,)  # as reflection coefficients
_MA_FACTORS = (0.3,), (-0.7,), (0.9,)


class ComponentKind:
    """The parameters of one component. Here the only one is a factor on its variances."""

    def __init__(self, component: Component, held: Mapping[str, float]) -> None:
        """`held` has the names that follow the component's, as the other mappings here do."""
        self.given = component
        self.held = dict(held)
        self.variances = {"sigma2": component.sigma2}
        self.shapes: dict[str, float] = {}
        self.slowest = 0.0  # the longest period of a sinusoid that it holds, if it has any

    def terms(self, stds: Numbers, shapes: Numbers) -> tuple[Numbers, Numbers]:
        """The scales of the component's terms, and all their coefficients."""
        return stds, shapes

    def shapes_at(self, variables: Iterator[Any]) -> Numbers:
        """Takes a variable for each shape that is not held."""
        return []

    def variables_of(self, shapes: Sequence[float]) -> list[float] | None:
        """The inverse of `shapes_at`, or None if no variables give these shapes."""
        return []

    def is_valid(self, shapes: Sequence[float], raw: bool) -> bool:
        """With `raw`, it is enough that they have a likelihood."""
        return True

    def guesses(self) -> list[list[float]]:
        """Variables to start from: those of the given shapes, and then others."""
        return [[]]

    def spacings(self) -> list[int]:
        """For each of its variables of a shape, as in `multistart.Search`."""
        return [0] * len(self.shapes.keys() - self.held)

    def partly_held(self, shapes: Sequence[float]) -> list[LagFactor]:
        """Its MA factors that are partly held. Their variables can pass the unit circle."""
        return []

    def steps(self, shapes: Sequence[float], n: int) -> tuple[Sequence[float], list[str]]:
        """For finite differences by the shapes, in n times, with a note on any that must be 0."""
        return [], []

    def fault(self, params: Mapping[str, float], n: int) -> str | None:
        """What has become of a `report`, if n times cannot tell it from another kind of part."""
        return None

    def report(self, variances: Numbers, shapes: Numbers) -> dict[str, Any]:
        """Its entries in the fit's `params`."""
        return dict(zip([*self.variances, *self.shapes], [*variances, *shapes], strict=True))

    def component(self, params: Mapping[str, float]) -> Component:
        """The component of a `report`."""
        return ARIMA(sigma2=params["sigma2"])


def kind_of(component: Component, held: Mapping[str, float]) -> ComponentKind:
    """The kind of a component, in which these of its parameters are held."""
    if isinstance(component, Harmonics):
        return _HarmonicsKind(component, held)
    recipe_kind = (recipe_of(component) or {}).get("kind")
    if recipe_kind == structural.CYCLE:
        return _CycleKind(component, held)
    if recipe_kind != structural.TREND:
        return _ARIMAKind(component.invertible() if _has_ma(component) else component, held)
    if not held.keys() & {"sigma2", "ma1"}:
        return _TrendKind(component, held)
    if held.keys() & {"level_var", "slope_var"}:
        _check_forms_agree(held)
        return _TrendKind(component, held)
    is_trend = -1 <= held.get("ma1", 0.0) <= 0
    return _TrendAsARIMAKind(component, held) if is_trend else _ARIMAKind(component, held)


def _check_forms_agree(held: Mapping[str, float]) -> None:
    """Both forms of a trend may be held only as a fit reports them."""
    if held.keys() >= {"level_var", "slope_var"}:
        model = structural.local_linear_trend(held["slope_var"], held["level_var"])
        implied = {"sigma2": model.sigma2, "ma1": model.ma[0]}
        if all(math.isclose(held.get(name, x), x, rel_tol=1e-9) for name, x in implied.items()):
            return
    raise ValueError(
        "fixed holds both forms of a trend; hold its level_var and slope_var, or else the sigma2 "
        "and ma1 that they imply"
    )


def _has_ma(model: ARIMA) -> bool:
    return MA in arma_of(model).factors["kind"].tolist()


class _HarmonicsKind(ComponentKind):
    """A trigonometric season."""

    given: Harmonics

    def __init__(self, component: Harmonics, held: Mapping[str, float]) -> None:
        super().__init__(component, held)
        self.slowest = component.period
        unit = terms_of(self.component({"sigma2": 1.0}))
        self._stds = [math.sqrt(variance) for _, variance in unit]
        self._coef = [c for arma, _ in unit for c in arma.coef.tolist()]

    def terms(self, stds: Numbers, shapes: Numbers) -> tuple[Numbers, Numbers]:
        return [std * stds[0] for std in self._stds], self._coef

    def component(self, params: Mapping[str, float]) -> Component:
        return make_harmonics(self.given.period, params["sigma2"], self.given.harmonics)


class _ARIMAKind(ComponentKind):
    """Any ARIMA. A factor with a root on or beyond the unit circle is held, stable part and all."""

    given: ARIMA

    def __init__(self, component: ARIMA, held: Mapping[str, float]) -> None:
        super().__init__(component, held)
        arma = arma_of(component)
        self._factors = lag_factors(arma.coef, arma.factors)
        seasons = seasons_of(component)
        given = {x[:2]: x.coef for x in all_factors(component.ar, component.ma, seasons)}
        self._names = [coefficient_names([factor], len(seasons) > 1) for factor in self._factors]
        self._is_movable = [np.array_equal(x.coef, given[x[:2]]) for x in self._factors]
        for factor, names, is_movable in zip(
            self._factors, self._names, self._is_movable, strict=True
        ):
            values = dict(zip(names, factor.coef.tolist(), strict=True))
            self.shapes |= values
            self.held = self.held if is_movable else values | self.held

    def _with(self, shapes: Sequence[float]) -> list[LagFactor]:
        return lag_factors(np.array(shapes, float), arma_of(self.given).factors)

    def shapes_at(self, variables: Iterator[Any]) -> Numbers:
        """As kernels/search/coefficients.py: by reflections, unless part of the factor is held."""
        shapes: list[Any] = []
        for factor, names in zip(self._factors, self._names, strict=True):
            if any(name in self.held for name in names):
                shapes += [self.held[x] if x in self.held else next(variables) for x in names]
                continue
            limit = AR_LIMIT if factor.kind == AR else 1.0
            coef = poly.from_reflections([limit * np.sin(next(variables)) for _ in names])
            shapes += coef if factor.kind == AR else [-c for c in coef]
        return shapes

    def variables_of(self, shapes: Sequence[float]) -> list[float] | None:
        variables = []
        for factor, names in zip(self._with(shapes), self._names, strict=True):
            if any(name in self.held for name in names):
                variables += factor.coef[[name not in self.held for name in names]].tolist()
                continue
            lags = np.arange(1, factor.coef.size + 1)  # an MA root is drawn in from the circle
            coef = factor.coef if factor.kind == AR else -factor.coef * (1 - _INSIDE) ** lags
            if (reflections := poly.reflections(coef.tolist())) is None:
                return None
            variables += np.arcsin(reflections).tolist()
        return variables

    def is_valid(self, shapes: Sequence[float], raw: bool) -> bool:
        for factor, names in zip(self._with(shapes), self._names, strict=True):
            coef = factor.coef.tolist()
            if factor.kind == AR and not poly.margin(coef) > 1e-14 * (1 + sum(map(abs, coef))):
                return False
            if factor.kind != AR and not raw and 0 < len(self.held.keys() & names) < len(names):
                inside = [-c * (1 - 1e-7) ** lag for lag, c in enumerate(coef, 1)]
                if poly.reflections(inside) is None:
                    return False
        return True

    def guesses(self) -> list[list[float]]:
        held = self._with([self.held.get(name, np.nan) for name in self.shapes])
        choices = [
            _factor_guesses(factor) if free.all() else [feasible(own)[free].tolist()]
            for factor, own in zip(self._factors, held, strict=True)
            for free in [np.isnan(own.coef)]
        ]
        return combine_guesses(choices)

    def spacings(self) -> list[int]:
        found = []
        for factor, names in zip(self._factors, self._names, strict=True):
            free = len(set(names) - self.held.keys())
            found += [factor.spacing if factor.kind == MA and free == len(names) else 0] * free
        return found

    def partly_held(self, shapes: Sequence[float]) -> list[LagFactor]:
        return [
            factor
            for factor, names in zip(self._with(shapes), self._names, strict=True)
            if factor.kind == MA and 0 < len(self.held.keys() & names) < len(names)
        ]

    def steps(self, shapes: Sequence[float], n: int) -> tuple[Sequence[float], list[str]]:
        is_free = np.array([name not in self.held for name in self.shapes], bool)
        steps, notes = coefficient_steps(self._with(shapes), is_free, n)
        return steps.tolist(), notes

    def fault(self, params: Mapping[str, float], n: int) -> str | None:
        factors = self._with([params[name] for name in self.shapes])
        for factor, names in zip(factors, self._names, strict=True):
            if factor.kind == AR and not self.held.keys() >= set(names):
                radius = abs(poly.roots(factor.coef, AR)).max()
                if (1 - radius) * n / factor.spacing < _LEAST_DECAY:
                    return f"has ended on a unit root (an inverse AR root of modulus {radius:.7g})"
        return None

    def component(self, params: Mapping[str, float]) -> Component:
        factors = self._with([params[name] for name in self.shapes])
        return replace(self.given, list(compress(factors, self._is_movable)), params["sigma2"])


class _TrendKind(ComponentKind):
    """A local linear trend, by its two variances."""

    def __init__(self, component: ARIMA, held: Mapping[str, float]) -> None:
        super().__init__(component, held)
        recipe = recipe_of(component) or {}
        self.variances = {name: recipe[name] for name in ("level_var", "slope_var")}

    def terms(self, stds: Numbers, shapes: Numbers) -> tuple[Numbers, Numbers]:
        level, slope = stds
        slope = _folded(slope)
        scale = (slope + np.sqrt(slope * slope + 4 * level * level + _TINY)) / 2
        return [scale], [0.0 - (level / scale) ** 2]

    def report(self, variances: Numbers, shapes: Numbers) -> dict[str, Any]:
        level_var, slope_var = variances
        sigma2 = level_var + (slope_var + np.sqrt(slope_var * (slope_var + 4 * level_var))) / 2
        ma1 = 0.0 - level_var / np.where(sigma2 == 0, 1.0, sigma2)
        return {"sigma2": sigma2, "ma1": ma1, "level_var": level_var, "slope_var": slope_var}

    def component(self, params: Mapping[str, float]) -> Component:
        return structural.local_linear_trend(params["slope_var"], params["level_var"])


class _TrendAsARIMAKind(ComponentKind):
    """A local linear trend where `fixed` holds a parameter of its ARIMA form."""

    def __init__(self, component: ARIMA, held: Mapping[str, float]) -> None:
        super().__init__(component, held)
        self.shapes = {"ma1": float(component.ma[0])}

    def shapes_at(self, variables: Iterator[Any]) -> Numbers:
        return [self.held["ma1"] if "ma1" in self.held else -(np.sin(next(variables)) ** 2)]

    def variables_of(self, shapes: Sequence[float]) -> list[float] | None:
        if "ma1" in self.held:
            return []
        return [_angle_of_square(-shapes[0])] if -1 <= shapes[0] <= 0 else None

    def guesses(self) -> list[list[float]]:
        return [[]] if "ma1" in self.held else [[0.4], [0.9], [1.4]]

    def steps(self, shapes: Sequence[float], n: int) -> tuple[Sequence[float], list[str]]:
        return [1e-5 if -0.9999 < shapes[0] < -1e-6 else 0.0], []

    def report(self, variances: Numbers, shapes: Numbers) -> dict[str, Any]:
        (sigma2,), (ma1,) = variances, shapes
        implied = {"level_var": -ma1 * sigma2, "slope_var": (1 + ma1) ** 2 * sigma2}
        return {"sigma2": sigma2, "ma1": ma1, **implied}

    component = _TrendKind.component


class _CycleKind(ComponentKind):
    """A stochastic cycle. Without damping its shape is held, as any unit root is."""

    def __init__(self, component: ARIMA, held: Mapping[str, float]) -> None:
        super().__init__(component, held)
        recipe = recipe_of(component) or {}
        self.variances = {"sigma2": recipe["sigma2"]}
        self.shapes = {name: (recipe | self.held)[name] for name in ("period", "damping")}
        self._is_undamped = structural.check_cycle(**self.shapes)[1] == 1
        if self._is_undamped:
            self.held |= self.shapes
            self.slowest = self.shapes["period"]
        self.given = structural.cycle(**self.shapes)

    def terms(self, stds: Numbers, shapes: Numbers) -> tuple[Numbers, Numbers]:
        period, damping = shapes
        *coef, gain = structural.cycle_as_arma(2 * np.pi / period, damping)
        return [stds[0] * np.sqrt(gain)], coef[2:] if self._is_undamped else coef

    def shapes_at(self, variables: Iterator[Any]) -> Numbers:
        shapes: dict[str, Any] = dict(self.shapes)
        if "period" not in self.held:  # its variable is the angle, of which only the cosine counts
            angle = next(variables)
            angle = _folded(angle - 2 * np.pi * np.round(np.real(angle) / (2 * np.pi)))
            shapes["period"] = 2 * np.pi / (_LEAST_ANGLE + (1 - _LEAST_ANGLE) * angle)
        if "damping" not in self.held:
            shapes["damping"] = AR_LIMIT * np.sin(next(variables)) ** 2
        return list(shapes.values())

    def variables_of(self, shapes: Sequence[float]) -> list[float] | None:
        period, damping = shapes
        if not (period > 2 and 0 <= damping <= 1):
            return None
        variables = 2 * math.pi / period, _angle_of_square(damping)
        return list(compress(variables, (name not in self.held for name in self.shapes)))

    def is_valid(self, shapes: Sequence[float], raw: bool) -> bool:
        return self._is_undamped or abs(shapes[1]) < 1

    def guesses(self) -> list[list[float]]:
        free = [name not in self.held for name in self.shapes]
        points = [(2 * math.pi / self.shapes["period"], self.shapes["damping"]), *_CYCLES]
        rows = [(angle, math.asin(math.sqrt(np.clip(rho, 0.1, 0.99)))) for angle, rho in points]
        return np.array(rows)[:, free].tolist()

    def steps(self, shapes: Sequence[float], n: int) -> tuple[Sequence[float], list[str]]:
        period, damping = shapes
        margin = min(1 - damping, damping)
        is_inside = 1e-4 < 2 * math.pi / period < math.pi - 1e-4 and damping > 1e-6
        steps = [1e-6 * period * is_inside, min(1e-5, 1e-3 * margin) * (margin > 1e-6)]
        at_edge = [x for x, step in zip(self.shapes, steps, strict=True) if not step]
        notes = [
            f"The {name} of a cycle is at the end of its range, where its standard error is "
            "undefined; the others take it as known."
            for name in at_edge
            if name not in self.held
        ]
        return steps, notes

    def fault(self, params: Mapping[str, float], n: int) -> str | None:
        if "damping" not in self.held and (1 - params["damping"]) * n < _LEAST_DECAY:
            return f"has ended on a unit root (a damping of {params['damping']:.7g})"
        if "period" not in self.held and params["period"] > 2 * n:
            return f"is no longer a cycle (a period of {params['period']:.3g}, for {n} times)"
        return None

    def component(self, params: Mapping[str, float]) -> Component:
        return structural.cycle(params["period"], params["damping"], params["sigma2"])


def _angle_of_square(square: float) -> float:
    """The angle whose sine has this square, kept off the ends, which a search would never leave."""
    return math.asin(math.sqrt(min(max(square, _INSIDE), 1 - _INSIDE)))


def _folded(x: Any) -> Any:
    """|x|, in a way that keeps a complex step."""
    return x * np.where(np.real(x) < 0, -1.0, 1.0)


def _factor_guesses(given: LagFactor) -> list[list[float]]:
    """The variables of a free factor: as it was given, and then for each standard guess."""
    size = given.coef.size
    guesses: list[Sequence[float]]
    if given.kind == AR:
        pairs = [root_pair(damping, angle) for angle, damping in _CYCLES] if size > 1 else []
        guesses = [poly.reflections(given.coef.tolist()) or [], *_REAL_ROOTS, *pairs]
    else:  # with its roots drawn in from the circle
        inside = -given.coef * 0.95 ** np.arange(1, size + 1)
        guesses = [poly.reflections(inside.tolist()) or [], *_MA_FACTORS]
    return [np.arcsin(poly.padded(np.array(guess), size)).tolist() for guess in guesses]


def combine_guesses(choices: Sequence[Sequence[list[float]]]) -> list[list[float]]:
    """Rows with one choice from each list: all the given ones, and then each of the others.

    A list's first choice is the given one. The others go with the second choice of every other
    list, so that they do not depend on what was given.
    """
    plain = [options[min(1, len(options) - 1)] for options in choices]
    rows = [[options[0] for options in choices]]
    for i, options in enumerate(choices):
        rows += [[*plain[:i], option, *plain[i + 1 :]] for option in options[1:]]
    return [[x for part in row for x in part] for row in rows]
