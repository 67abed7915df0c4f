"""Build and read the list of lag factors that the kernels take as a model."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core import polynomials as poly
from ..core.types import FloatArray
from ..kernels.arma.model import AR, FACTOR, MA, Arma
from ..kernels.compiler.jit import Array

WHITE_NOISE = Arma(mean=0.0, delta=np.zeros(0), coef=np.zeros(0), factors=np.zeros(0, FACTOR))


class LagFactor(NamedTuple):
    """The polynomial 1 + kind (coef1 B^spacing + coef2 B^(2 spacing) + ...)."""

    kind: int  # AR or MA
    spacing: int
    coef: FloatArray

    @property
    def prefix(self) -> str:
        """What its parameters are named after: "ar", "ma", "sar" or "sma"."""
        name = "ar" if self.kind == AR else "ma"
        return name if self.spacing == 1 else "s" + name

    @property
    def names(self) -> list[str]:
        """The names of its coefficients as parameters."""
        return [f"{self.prefix}{lag}" for lag in range(1, self.coef.size + 1)]

    def polynomial(self) -> FloatArray:
        """The coefficients of all its lags, from lag 0."""
        return poly.lag_polynomial(self.coef, self.kind, self.spacing)


class Polynomials(NamedTuple):
    """The polynomials of a model, each from lag 0."""

    stable: FloatArray  # the product of the AR factors
    unstable: FloatArray  # the differencing, and any other AR root on or beyond the unit circle
    ma: FloatArray


def make_arma(mean: float, delta: FloatArray, factors: Iterable[LagFactor]) -> Arma:
    """The model for the kernels. `delta` is the unstable AR polynomial, from lag 0."""
    shapes = []
    coefficients = [WHITE_NOISE.coef]  # so that there is always something to concatenate
    for kind, spacing, coef in factors:
        if coef.size:
            shapes.append((kind, spacing, coef.size))
            coefficients.append(coef)
    return Arma(mean, -delta[1:], np.concatenate(coefficients), _table(tuple(shapes)))


@lru_cache(maxsize=1024)
def _table(shapes: tuple[tuple[int, int, int], ...]) -> Array:
    """The array is shared, so never write to it."""
    rows = []
    start = 0
    for kind, spacing, size in shapes:
        rows.append((kind, spacing, start, start + size))
        start += size
    return np.array(rows, FACTOR)


def lag_factors(coef: FloatArray, table: Array) -> list[LagFactor]:
    """The factors of a kernels' table, with views of these coefficients."""
    return [LagFactor(kind, spacing, coef[a:b]) for kind, spacing, a, b in table.tolist()]


def coefficient_names(factors: Iterable[LagFactor], several_seasons: bool) -> list[str]:
    """A name for each coefficient. With several seasons it says which, as "sma1[48]" does."""
    return [
        f"{name}[{factor.spacing}]" if several_seasons and factor.spacing > 1 else name
        for factor in factors
        for name in factor.names
    ]


def product(factors: Iterable[LagFactor], kind: int) -> FloatArray:
    """The product of the factors of one kind, from lag 0."""
    return poly.product(factor.polynomial() for factor in factors if factor.kind == kind)


def polynomials(model: Arma) -> Polynomials:
    """The factors multiplied out."""
    factors = lag_factors(model.coef, model.factors)
    return Polynomials(
        stable=product(factors, AR),
        unstable=poly.lag_polynomial(model.delta, AR),
        ma=product(factors, MA),
    )


def state_size(model: Arma) -> int:
    """The m = max(p, q) of de Jong and Penzer's form, where p includes the differencing."""
    degrees = {AR: model.delta.size, MA: 0}
    for kind, spacing, start, stop in model.factors.tolist():
        degrees[kind] += spacing * (stop - start)
    return max(degrees[AR], degrees[MA], 1)


def state_polynomials(model: Arma) -> tuple[FloatArray, FloatArray]:
    """That form's φ, differencing included, and θ: the coefficients of lags 1 to m."""
    stable, unstable, ma = polynomials(model)
    m = state_size(model)
    return -poly.padded(np.convolve(stable, unstable)[1:], m), poly.padded(ma[1:], m)
