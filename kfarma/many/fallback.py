"""The naive forecast of a series that has no other: a random walk, on the scale of its panel."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..arima.box_cox import AUTO, means
from ..core import checks
from ..core.types import FloatArray
from ..data.series import Data
from ..ensemble.floor import floored
from ..forecast import Forecast, Normal, make_forecast, skew_forecast, transformed


class Fallback(NamedTuple):
    """What the naive forecasts of a panel have in common with its fits."""

    box_cox: float | None = None
    floor: float | None = None

    def of_fit(self, fit: object) -> Fallback:
        """For a series that has a fit, and so a power and a floor of its own."""
        if self == Fallback():
            return self
        return Fallback(getattr(fit, "box_cox", None), getattr(fit, "floor", None))

    def within(self, y: FloatArray) -> Fallback:
        """As much as these values allow. Zeros that have no transform still leave a floor."""
        power, floor = self
        if power is not None and (y < 0 if power > 0 else y <= 0).any():
            power, floor = None, 0.0
        return Fallback(power, None if floor is None or (y < floor).any() else floor)


def choose_fallback(options: Mapping[str, object], fits: Collection[object]) -> Fallback:
    """A fitter may transform of its own accord, so its options count only if it gave no fit."""
    is_auto = options.get("box_cox") == AUTO
    if not fits:
        power = 0.0 if is_auto else _number(options.get("box_cox"))
        return Fallback(power, _number(options.get("floor")))
    floors = [x for fit in fits if (x := _number(getattr(fit, "floor", None))) is not None]
    powers = [x for fit in fits if (x := _number(getattr(fit, "box_cox", None))) is not None]
    if len(powers) < len(fits):
        power = None
    elif len(set(powers)) == 1 and not is_auto:
        power = powers[0]
    else:
        power = float(np.clip(np.median(powers), 0, 1))  # under others, forecasts can run away
    return Fallback(power, min(floors, default=None))


def read_fallback(box_cox: object = None, floor: object = None) -> Fallback:
    """From a saved state."""
    return Fallback(
        None if box_cox is None else checks.real(box_cox, "box_cox"),
        None if floor is None else checks.real(floor, "floor"),
    )


def naive_forecast(
    data: Data, fallback: Fallback, steps: int, level: float, point: str
) -> Forecast:
    """The last value, with the errors of a random walk. Without any value, it is undetermined."""
    y = data.values.ravel()
    last, variance = _random_walk(y, steps)
    power, floor = fallback.within(y)
    if power is None and floor is None:
        found = make_forecast(last, variance, level, data)
        return replace(found, mean=last)  # one value has a level, though no spread
    unit = float(np.fmax.reduce(abs(y), initial=0.0)) or 1.0
    centre, variance = _random_walk(transformed(y / unit, power), steps)
    walk = Normal(centre, np.sqrt(variance), power)
    found = skew_forecast(_Walk(walk, unit, floor), level, data)
    if point == "median" or power is None or np.isinf(variance).any():
        return replace(found, mean=last)
    return replace(found, mean=unit * means(walk, last / unit, power))


class _Walk(NamedTuple):
    """A `Distribution`. It counts in a unit near y, in which the transform loses no digits."""

    normal: Normal
    unit: float
    floor: float | None

    def quantiles(self, probabilities: list[float]) -> FloatArray:
        found = self.unit * self.normal.quantiles(probabilities)
        return floored(found, self.floor)


def _number(value: object) -> float | None:
    return float(value) if isinstance(value, Real) else None


def _random_walk(y: FloatArray, steps: int) -> tuple[FloatArray, FloatArray]:
    """The means and variances of the next values. The variances need two values of y."""
    seen = np.flatnonzero(~np.isnan(y))
    if seen.size < 2:
        return np.full(steps, y[seen[0]] if seen.size else np.nan), np.full(steps, np.inf)
    with np.errstate(over="ignore"):
        per_step = np.mean(np.diff(y[seen]) ** 2 / np.diff(seen))
        return np.full(steps, y[seen[-1]]), per_step * (y.size - seen[-1] + np.arange(steps))
