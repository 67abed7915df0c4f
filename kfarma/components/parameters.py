"""The parameters of a sum of components: by name, as variables of a search, and as a model."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arima.forms import sum_of
from ..arima.model import ARIMA
from ..core import polynomials as poly
from ..core.types import BoolArray, FloatArray, IntArray
from ..kernels.arma.components import Sum
from .kinds import ComponentKind, Numbers, kind_of
from .model import Components
from .structural import Component, terms_of

NOISE = "noise_var"
VARIANCES = ("sigma2", "level_var", "slope_var", NOISE)  # how their names end
_STEP = 1e-100  # the complex one


class _Values(NamedTuple):
    """Those of one component."""

    stds: Numbers  # over the unit
    shapes: Numbers


class Parameterization:
    """The free parameters of some components and the white noise, as variables of a search.

    The variables are the free standard deviations over a `unit`, and then one for each shape.
    Where they are `raw`, the latter are the shapes themselves.
    """

    def __init__(self, components: Mapping[str, Component], held: Mapping[str, float]) -> None:
        self._prefixes = [f"{name}." for name in components]
        self.component_names = list(components)
        self.kinds = [
            kind_of(component, _own(held, prefix))
            for prefix, component in zip(self._prefixes, components.values(), strict=True)
        ]
        self.kinds.append(ComponentKind(ARIMA(), {"sigma2": held[NOISE]} if NOISE in held else {}))
        self.armas = [arma for kind in self.kinds for arma, _ in terms_of(kind.given)]
        self.even = sum_of(self.armas, np.ones(len(self.armas)))  # as given, with unit variances
        self.given_variances = np.array(
            [x for kind in self.kinds for x in _free(kind, kind.variances)]
        )
        self.stds = self.given_variances.size
        self.size = self.stds + sum(len(_free(kind, kind.shapes)) for kind in self.kinds)
        self.held_variances = [
            kind.held[x] for kind in self.kinds for x in kind.variances if x in kind.held
        ]
        self._steps = 1j * _STEP * np.eye(self.size, max(self.size, 1))

    @property
    def held(self) -> dict[str, float]:
        """By full names: what the caller holds, and what the components themselves do."""
        return self._named([kind.held for kind in self.kinds])

    @property
    def free(self) -> list[str]:
        """The name of the parameter that each variable stands for."""
        pairs = list(zip(self._prefixes, self.kinds, strict=False))
        stds = [own + x for own, kind in pairs for x in kind.variances if x not in kind.held]
        shapes = [own + x for own, kind in pairs for x in kind.shapes if x not in kind.held]
        return stds + ([] if self.kinds[-1].held else [NOISE]) + shapes

    def sources(self, name: str) -> list[str]:
        """The free parameters that this one follows from, if it is a trend's other form."""
        if name in self.free or name in self.held or name not in self.names():
            return []
        return [x for x in self.free if x.rpartition(".")[0] == name.rpartition(".")[0]]

    @property
    def spacings(self) -> IntArray:
        """Which variables have edges, as in `multistart.Search`."""
        return np.array(
            [0] * self.stds + [s for kind in self.kinds for s in kind.spacings()], np.int64
        )

    def _named(self, own: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """The components' mappings as one: the variances first, and a trend's own two last."""
        named = {
            prefix + name: value
            for prefix, values in zip(self._prefixes, own[:-1], strict=True)
            for name, value in values.items()
        }
        if own[-1]:
            named[NOISE] = own[-1]["sigma2"]
        places = {"sigma2": 0, NOISE: 1, "level_var": 3, "slope_var": 3}
        return {x: named[x] for x in sorted(named, key=lambda x: places.get(own_name(x), 2))}

    def values(self, x: Numbers, unit: float, raw: bool) -> list[_Values]:
        """Those of each component, and then of the noise."""
        stds, shapes = iter(x[: self.stds]), iter(x[self.stds :])
        return [
            _Values(
                [
                    math.sqrt(kind.held[v]) / unit if v in kind.held else next(stds)
                    for v in kind.variances
                ],
                _raw_shapes(kind, shapes) if raw else kind.shapes_at(shapes),
            )
            for kind in self.kinds
        ]

    def partly_held_roots(self, x: FloatArray) -> np.ndarray:
        """The inverse roots of the MA factors that are partly held."""
        each = zip(self.kinds, self.values(x.tolist(), 1.0, False), strict=True)
        factors = [factor for kind, own in each for factor in kind.partly_held(own.shapes)]
        return np.array([root for x in factors for root in poly.roots(x.coef, x.kind)])

    def model_at(
        self, x: FloatArray, unit: float, raw: bool, past_circle: bool = False
    ) -> tuple[Sum, FloatArray] | None:
        """The kernels' model with its slopes by the variables, or None outside the domain."""
        is_lax = raw or past_circle
        scales: list[Any] = []
        coef: list[Any] = []
        stepped = self.values(list(x[:, None] + self._steps), unit, raw)
        for kind, values in zip(self.kinds, stepped, strict=True):
            if values.shapes and not kind.is_valid(list(map(_plain, values.shapes)), is_lax):
                return None
            own_scales, own_coef = kind.terms(*values)
            scales += own_scales
            coef += own_coef
        found, slopes = self._split([*scales, *coef])
        model = Sum(found[len(scales) :], found[: len(scales)], *self.even[2:])
        return model, slopes

    def _split(self, stepped: Numbers) -> tuple[FloatArray, FloatArray]:
        """The values and the derivatives of some results of a complex step."""
        table = np.empty((len(stepped), self._steps.shape[1]), complex)
        for row, value in enumerate(stepped):
            table[row] = value
        return table.real[:, 0].copy(), table.imag[:, : self.size] / _STEP

    def _report(self, x: Numbers, unit: float, raw: bool) -> dict[str, Any]:
        reports = []
        for kind, (stds, shapes) in zip(self.kinds, self.values(x, unit, raw), strict=True):
            pairs = zip(kind.variances, stds, strict=True)
            variances = [kind.held.get(name, (unit * std) ** 2) for name, std in pairs]
            reports.append(kind.report(variances, shapes))
        return self._named(reports)

    def params_at(self, x: FloatArray, unit: float) -> dict[str, float]:
        """All the named parameters."""
        return {name: float(value) for name, value in self._report(x.tolist(), unit, False).items()}

    def param_slopes(self, raw: FloatArray, unit: float, moving: BoolArray) -> FloatArray:
        """The derivatives of the named parameters by those raw variables that are `moving`."""
        stepped = raw[:, None] + self._steps * moving[:, None]
        return self._split(list(self._report(list(stepped), unit, True).values()))[1]

    def raw_variables(self, params: Mapping[str, float], unit: float) -> FloatArray:
        """The inverse of `params_at`, as raw variables."""
        pairs = list(zip(self.kinds, self.by_component(params), strict=True))
        variances = [own[x] for kind, own in pairs for x in kind.variances if x not in kind.held]
        shapes = [own[x] for kind, own in pairs for x in kind.shapes if x not in kind.held]
        return np.concatenate([np.sqrt(variances) / unit, shapes])

    def variables(
        self, params: Mapping[str, float], unit: float, least_std: float = 0.01
    ) -> FloatArray | None:
        """The inverse of `params_at`, or None outside the domain.

        A search never leaves a variance of 0, so that becomes `least_std` squared units.
        """
        stds = self.raw_variables(params, unit)[: self.stds]
        x = np.where(stds > 0, stds, least_std).tolist()
        for kind, own in zip(self.kinds, self.by_component(params), strict=True):
            shapes = [(own | kind.held)[name] for name in kind.shapes]
            if not kind.is_valid(shapes, False) or (found := kind.variables_of(shapes)) is None:
                return None
            x += found
        return np.array(x)

    def shapes_with_slopes(self, x: FloatArray) -> dict[str, tuple[float, FloatArray]]:
        """Each named shape, and its derivatives by the variables."""
        each = zip(self.kinds, self.values(list(x[:, None] + self._steps), 1.0, False), strict=True)
        shapes = self._named([dict(zip(k.shapes, own.shapes, strict=True)) for k, own in each])
        return dict(zip(shapes, zip(*self._split(list(shapes.values())), strict=True), strict=True))

    def by_component(self, params: Mapping[str, float]) -> list[dict[str, float]]:
        """The parameters of each component, and then of the noise, under their own names."""
        return [*(_own(params, prefix) for prefix in self._prefixes), {"sigma2": params[NOISE]}]

    def model(self, params: Mapping[str, float]) -> Components:
        """The components with these values of their parameters."""
        each = zip(self.component_names, self.kinds, self.by_component(params), strict=False)
        return Components({name: kind.component(own) for name, kind, own in each}, params[NOISE])

    def names(self) -> list[str]:
        """The keys of `params`."""
        return list(self._report([1.0] * self.size, 1.0, True))


def own_name(name: str) -> str:
    """A parameter's name without that of its component."""
    return name.rpartition(".")[2]


def _own(values: Mapping[str, float], prefix: str) -> dict[str, float]:
    return {own_name(name): x for name, x in values.items() if name == prefix + own_name(name)}


def _free(kind: ComponentKind, given: Mapping[str, float]) -> list[float]:
    return [value for name, value in given.items() if name not in kind.held]


def _raw_shapes(kind: ComponentKind, variables: Iterator[Any]) -> Numbers:
    return [kind.held[x] if x in kind.held else next(variables) for x in kind.shapes]


def _plain(value: Any) -> float:
    return value if isinstance(value, float) else float(value[0].real)
