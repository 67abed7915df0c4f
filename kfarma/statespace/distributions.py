"""The distributions of forecasts: normal, normal in a transform of y, or a pool of several."""

from statistics import NormalDist
from typing import NamedTuple, Protocol

import numpy as np

from ..core.errors import doubt
from ..core.types import FloatArray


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
    """The inverse. Past the end of the transform's range it is 0, or for a negative power inf.

    Every value of y comes back through here, so this is what warns of an infinite one.
    """
    if power is None:
        return z
    with np.errstate(over="ignore", divide="ignore"):
        y = np.exp(np.log1p(np.maximum(power * z, -1.0)) / power if power else z)
    if (np.isinf(y) & np.isfinite(z)).any():
        warn_of_infinite("values of y", power)
    return y


def warn_of_infinite(what: str, power: float) -> None:
    """For values that have come back from the transform."""
    if power < 0:
        cause = "the transform of a negative power has a ceiling, which the model reaches"
        remedy = "use box_cox=0, or another power that is not negative"
    else:
        cause, remedy = "they overflow", "forecast fewer steps, or difference less"
    doubt("infinite", f"under box_cox={power:.3g} some {what} are infinite, as {cause}; {remedy}")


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
