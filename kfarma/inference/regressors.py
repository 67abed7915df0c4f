"""The deterministic part of a fit: the mean, the drift and the caller's regressors."""

from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..data import reading, time_axis
from ..data.reading import Data
from ..kernels.compiler.jit import Array


class Regressors(NamedTuple):
    trend: str
    trend_names: tuple[str, ...]
    exog_names: tuple[str, ...]
    exog: Array  # (n, k), aligned with the data

    @property
    def names(self) -> tuple[str, ...]:
        return self.trend_names + self.exog_names

    def matrix(self, start: int = 0) -> Array:
        """A column for each name. The drift's time is 1 at the first observation."""
        if not self.trend_names:
            return self.exog
        time = np.arange(start + 1.0, start + 1 + len(self.exog))
        return np.column_stack(
            [*(time ** (name == "drift") for name in self.trend_names), self.exog]
        )

    def further(self, exog: Any, like: Data, purpose: str) -> "Regressors":
        """The same regressors for other dates."""
        if not self.exog_names:
            if exog is not None:
                raise ValueError(
                    "exog was given, but the model was fitted without it; leave it out"
                )
            return self._replace(exog=np.empty((len(like.values), 0)))
        if exog is None:
            raise ValueError(
                f"exog is needed {purpose}: pass {len(like.values)} row(s) of "
                f"{', '.join(self.exog_names)}"
            )
        if (
            reading.is_pandas(exog)
            and exog.ndim == 1
            and set(map(str, exog.index)) == set(self.exog_names)
        ):
            exog = {name: [value] for name, value in exog.items()}  # one row of a DataFrame
        if len(like.values) == 1 and isinstance(exog, float | int | list | tuple | np.ndarray):
            exog = np.atleast_2d(checks.floats(exog, "exog"))
        return self._replace(exog=reading.regressors(exog, like, self.exog_names)[0])


def trend_names(trend: str, differences: int) -> tuple[str, ...]:
    """The parameters that a trend adds."""
    if checks.choice(trend, "trend", ("n", "c", "t")) == "c" and differences:
        raise ValueError(
            "trend='c' is the mean, which differencing removes; use 't' for a drift, or 'n'"
        )
    if trend == "t" and differences > 1:
        raise ValueError("trend='t' is a drift, which differencing twice removes; use 'n'")
    return ("mean",) * (trend != "n" and not differences) + ("drift",) * (trend == "t")


def build(data: Data, exog: Any, trend: str | None, differences: int) -> Regressors:
    """Check the arguments `exog` and `trend` of a fit."""
    trend = ("n" if differences else "c") if trend is None else trend
    terms = trend_names(trend, differences)
    if exog is None:
        return Regressors(trend, terms, (), np.empty((len(data.values), 0)))
    values, names = reading.regressors(exog, data)
    checks.integer(len(names), "the number of columns of exog", 1, checks.MAX_REGRESSORS)
    return Regressors(trend, terms, names, values.copy())


def ahead(data: Data, steps: int) -> Data:
    """Stand-in data for the next `steps` dates, to align future regressors with."""
    return Data(np.zeros(steps), time_axis.future(data.index, len(data.values), steps), None, None)
