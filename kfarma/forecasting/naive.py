"""The forecast of last resort, for a series that no model could be fitted to."""

import dataclasses

import numpy as np

from ..data.members import salvage
from ..statespace.forecast import Forecast, make_forecast


def naive_forecast(member: object, steps: int, level: float) -> Forecast:
    """The last value, with the errors of a random walk. Without any value, it is undetermined."""
    data = salvage(member)
    seen = np.flatnonzero(np.isfinite(data.values))
    if seen.size == 0:
        return make_forecast(np.zeros(steps), np.full(steps, np.inf), level, data)
    values = data.values[seen]
    with np.errstate(over="ignore"):
        per_step = np.mean(np.diff(values) ** 2 / np.diff(seen)) if seen.size > 1 else np.inf
        variance = per_step * (len(data.values) - seen[-1] + np.arange(steps))
    mean = np.full(steps, values[-1])
    forecast = make_forecast(mean, variance, level, data)
    return dataclasses.replace(forecast, mean=mean)  # one value has a level, though no spread
