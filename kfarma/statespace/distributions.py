"""The distributions of forecasts: normal, normal in a transform of y, or a pool of several."""

from statistics import NormalDist
from typing import NamedTuple, Protocol

import numpy as np

from ..core.types import FloatArray

_NODES = 20  # of the Gauss-Hermite rule


class Distribution(Protocol):
    """That of each value to be forecast, by itself."""

    def quantiles(self, probabilities: list[float]) -> FloatArray:
        """With a leading axis for the probabilities."""
        ...


def transformed(y: FloatArray, power: float | None) -> FloatArray:
    """(y^power - 1) / power, which is log y at 0 (Box and Cox 1964). None leaves y as it is."""
    if power is None:
        return y
    with np.errstate(over="ignore", divide="ignore"):
        return np.expm1(power * np.log(y)) / power if power else np.log(y)


def untransformed(z: FloatArray, power: float | None) -> FloatArray:
    """The inverse. Past the end of the transform's range it is 0, or for a negative power inf."""
    if power is None:
        return z
    with np.errstate(over="ignore", divide="ignore"):
        return np.exp(np.log1p(np.maximum(power * z, -1.0)) / power if power else z)


class Normal(NamedTuple):
    """Of y, or of its transform. An infinite `stderr` marks a value that is undetermined."""

    mean: FloatArray
    stderr: FloatArray
    power: float | None = None

    def quantiles(self, probabilities: list[float]) -> FloatArray:
        """An undetermined value has the median NaN."""
        centre = np.where(np.isinf(self.stderr), 0.0, self.mean)
        median = np.where(np.isinf(self.stderr), np.nan, self.mean)
        widths = map(NormalDist().inv_cdf, probabilities)
        found = [centre + width * self.stderr if width else median for width in widths]
        return untransformed(np.array(found), self.power)

    def expected(self) -> FloatArray:
        """The mean of y itself, by quadrature unless it has a closed form."""
        stderr = np.where(np.isinf(self.stderr), np.nan, self.stderr)
        if not self.power:
            shift = 0.0 * stderr if self.power is None else stderr**2 / 2
            return untransformed(self.mean + shift, self.power)
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        values = untransformed(self.mean[..., None] + stderr[..., None] * nodes, self.power)
        return values @ weights / weights.sum()
