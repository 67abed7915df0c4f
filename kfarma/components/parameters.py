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
from .kinds import Member, Numbers, member_for
from .model import Components
from .structural import Component, terms_of

NOISE = "noise_var"
VARIANCES = ("sigma2", "level_var", "slope_var", NOISE)  # how their names end
_STEP = 1e-100  # the complex one


class Values(NamedTuple):
    """Those of one member."""

    stds: Numbers  # over the unit
    shapes: Numbers


class Family:
    """The variables are the free standard deviations over a `unit`, and then one for each shape.

    Where they are `raw`, the latter are the shapes themselves.
    """

    def __init__(self, components: Mapping[str, Component], held: Mapping[str, float]) -> None:
        self._prefixes = [f"{name}." for name in components]
        self.component_names = list(components)
        self.members = [
            member_for(component, _own(held, prefix))
            for prefix, component in zip(self._prefixes, components.values(), strict=True)
        ]
        self.members.append(Member(ARIMA(), {"sigma2": held[NOISE]} if NOISE in held else {}))
        self.armas = [arma for member in self.members for arma, _ in terms_of(member.given)]
        self.even = sum_of(self.armas, np.ones(len(self.armas)))  # as given, with unit variances
        self.given_variances = np.array([x for m in self.members for x in _free(m, m.variances)])
        self.stds = self.given_variances.size
        self.size = self.stds + sum(len(_free(m, m.shapes)) for m in self.members)
        self.held_variances = [m.held[x] for m in self.members for x in m.variances if x in m.held]
        self._steps = 1j * _STEP * np.eye(self.size, max(self.size, 1))

    @property
    def held(self) -> dict[str, float]:
        """By full names: what the caller holds, and what the components themselves do."""
        return self._named([member.held for member in self.members])

    @property
    def spacings(self) -> IntArray:
        """Which variables have edges, as in `multistart.Search`."""
        return np.array([0] * self.stds + [s for m in self.members for s in m.spacings()], np.int64)

    def _named(self, own: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """The members' mappings as one: the variances first, and a trend's own two last."""
        named = {
            prefix + name: value
            for prefix, values in zip(self._prefixes, own[:-1], strict=True)
            for name, value in values.items()
        }
        if own[-1]:
            named[NOISE] = own[-1]["sigma2"]
        places = {"sigma2": 0, NOISE: 1, "level_var": 3, "slope_var": 3}
        return {x: named[x] for x in sorted(named, key=lambda x: places.get(ending(x), 2))}

    def values(self, x: Numbers, unit: float, raw: bool) -> list[Values]:
        """Those of each member."""
        stds, shapes = iter(x[: self.stds]), iter(x[self.stds :])
        return [
            Values(
                [math.sqrt(m.held[v]) / unit if v in m.held else next(stds) for v in m.variances],
                _raw_shapes(m, shapes) if raw else m.shapes_at(shapes),
            )
            for m in self.members
        ]

    def partly_held_roots(self, x: FloatArray) -> np.ndarray:
        """The inverse roots of the MA factors that are partly held."""
        each = zip(self.members, self.values(x.tolist(), 1.0, False), strict=True)
        factors = [factor for member, own in each for factor in member.partly_held(own.shapes)]
        return np.array([root for x in factors for root in poly.roots(x.coef, x.kind)])

    def model_at(
        self, x: FloatArray, unit: float, raw: bool, past_circle: bool = False
    ) -> tuple[Sum, FloatArray] | None:
        """The kernels' model with its slopes by the variables, or None outside the domain."""
        is_lax = raw or past_circle
        scales: list[Any] = []
        coef: list[Any] = []
        stepped = self.values(list(x[:, None] + self._steps), unit, raw)
        for member, values in zip(self.members, stepped, strict=True):
            if values.shapes and not member.is_valid(list(map(_plain, values.shapes)), is_lax):
                return None
            own_scales, own_coef = member.terms(*values)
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
        for member, (stds, shapes) in zip(self.members, self.values(x, unit, raw), strict=True):
            pairs = zip(member.variances, stds, strict=True)
            variances = [member.held.get(name, (unit * std) ** 2) for name, std in pairs]
            reports.append(member.report(variances, shapes))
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
        pairs = list(zip(self.members, self.by_member(params), strict=True))
        variances = [own[x] for m, own in pairs for x in m.variances if x not in m.held]
        shapes = [own[x] for m, own in pairs for x in m.shapes if x not in m.held]
        return np.concatenate([np.sqrt(variances) / unit, shapes])

    def by_member(self, params: Mapping[str, float]) -> list[dict[str, float]]:
        """The parameters under the members' own names."""
        return [*(_own(params, prefix) for prefix in self._prefixes), {"sigma2": params[NOISE]}]

    def model(self, params: Mapping[str, float]) -> Components:
        """The components with these values of their parameters."""
        each = zip(self.component_names, self.members, self.by_member(params), strict=False)
        return Components({name: m.component(own) for name, m, own in each}, params[NOISE])

    def names(self) -> list[str]:
        """The keys of `params`."""
        return list(self._report([1.0] * self.size, 1.0, True))


def ending(name: str) -> str:
    """A parameter's name without that of its component."""
    return name.rpartition(".")[2]


def _own(values: Mapping[str, float], prefix: str) -> dict[str, float]:
    return {ending(name): x for name, x in values.items() if name == prefix + ending(name)}


def _free(member: Member, given: Mapping[str, float]) -> list[float]:
    return [value for name, value in given.items() if name not in member.held]


def _raw_shapes(member: Member, variables: Iterator[Any]) -> Numbers:
    return [member.held[x] if x in member.held else next(variables) for x in member.shapes]


def _plain(value: Any) -> float:
    return value if isinstance(value, float) else float(value[0].real)
