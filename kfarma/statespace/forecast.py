"""The forecast that every model returns."""

from statistics import NormalDist
from typing import Any

import numpy as np

from ..core import checks
from ..core.result import Result
from ..data import time_axis
from ..data.frames import import_pandas
from ..data.reading import Data
from ..kernels.compiler.jit import Array
from ..plots import elements


class Forecast(Result):
    """Means, standard errors and a normal interval that holds `level` of the probability.

    Arrays are (steps,) for one series and (steps, p) for several; `cov` is (steps, p, p). A value
    that the data cannot determine has a NaN mean and an infinite standard error.
    """

    mean: Array
    stderr: Array
    lower: Array
    upper: Array
    cov: Array
    level: float
    index: Any
    names: tuple[Any, ...] | None
    _history: Array
    _history_index: Any

    def to_frame(self) -> Any:
        """A pandas DataFrame. With several series, the columns are (series, quantity)."""
        pandas = import_pandas()
        columns = {name: getattr(self, name) for name in ("mean", "stderr", "lower", "upper")}
        if self.mean.ndim == 1:
            return pandas.DataFrame(columns, index=self.index)
        names = self.names or range(self.mean.shape[1])
        return pandas.DataFrame(
            {(name, key): x[:, i] for i, name in enumerate(names) for key, x in columns.items()},
            index=self.index,
        )

    def plot(self, ax: Any = None, *, history: int | None = None) -> Any:
        """A fan chart after the last `history` observations, with an axes for each series."""
        steps, n = len(self.mean), len(self._history)
        shown = max(4 * steps, 40) if history is None else checks.integer(history, "history")
        past = slice(max(n - shown, 0), n)
        before = time_axis.labels(self._history_index, n)
        if type(before) is not type(self.index) and isinstance(self.index, np.ndarray):
            before = np.arange(n)
        mean, stderr = self.mean.reshape(steps, -1), self.stderr.reshape(steps, -1)
        axes = elements.axes(ax, mean.shape[1])
        for i, panel in enumerate(axes):
            panel.plot(
                elements.times(panel, before[past]),
                self._history.reshape(n, -1)[past, i],
                "k.-",
                ms=2,
                lw=1,
                label="observed",
            )
            levels = sorted({self.level, *(x for x in (0.5, 0.8) if x < self.level)}, reverse=True)
            elements.fan(
                panel,
                self.index,
                mean[:, i],
                stderr[:, i],
                {x: quantile(x) for x in levels},
                "forecast",
            )
            panel.autoscale()  # a plot that pandas made has fixed its limits
            panel.set_ylabel(
                elements.plain(self.names[i])
                if self.names
                else "y"
                if len(axes) == 1
                else f"y{i + 1}"
            )
        axes[0].set_title(f"Forecast, {steps} step{'s' * (steps > 1)} ahead")
        axes[0].legend(loc="best", fontsize="small")
        axes[-1].set_xlabel("time")
        return axes[0] if len(axes) == 1 else axes


def quantile(level: float) -> float:
    """The half-width, in standard errors, of a normal interval."""
    return -NormalDist().inv_cdf((1 - level) / 2)


def check_level(level: float) -> float:
    return checks.probability(level, "level")


def check_horizon(steps: int, level: float) -> tuple[int, float]:
    return checks.integer(steps, "steps", 1, checks.MAX_STEPS), check_level(level)


def make_forecast(
    mean: Array, variance: Array, level: float, data: Data, cov: Array | None = None
) -> Forecast:
    """The forecast that follows `data`. An infinite variance marks an undetermined value."""
    known = ~np.isinf(variance)
    checks.no_overflow(mean[known] + variance[known], "the forecast", "forecast fewer steps")
    stderr = np.sqrt(variance)
    centre, reach = np.where(known, mean, 0.0), quantile(level) * stderr
    return Forecast(
        np.where(known, mean, np.nan),
        stderr,
        centre - reach,
        centre + reach,
        variance[:, None, None] if cov is None else cov,
        level,
        time_axis.future(data.index, len(data.values), len(mean)),
        data.names,
        data.values.copy(),
        data.index,
    )
