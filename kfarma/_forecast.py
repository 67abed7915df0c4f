"""The forecast that every model returns."""

from statistics import NormalDist
from typing import Any

import numpy as np

from . import _checks, _dates, _plots
from ._input import Data
from ._result import Result
from .kernels.jit import Array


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
        shown = max(4 * steps, 40) if history is None else _checks.integer(history, "history")
        past = slice(max(n - shown, 0), n)
        before = _dates.labels(self._history_index, n)
        if type(before) is not type(self.index) and isinstance(self.index, np.ndarray):
            before = np.arange(n)
        mean, stderr = self.mean.reshape(steps, -1), self.stderr.reshape(steps, -1)
        axes = _plots.axes(ax, mean.shape[1])
        for i, panel in enumerate(axes):
            panel.plot(
                _plots.times(panel, before[past]),
                self._history.reshape(n, -1)[past, i],
                "k.-",
                ms=2,
                lw=1,
                label="observed",
            )
            levels = sorted({self.level, *(x for x in (0.5, 0.8) if x < self.level)}, reverse=True)
            _plots.fan(
                panel,
                self.index,
                mean[:, i],
                stderr[:, i],
                {x: quantile(x) for x in levels},
                "forecast",
            )
            panel.autoscale()  # a plot that pandas made has fixed its limits
            panel.set_ylabel(
                _plots.plain(self.names[i])
                if self.names
                else "y"
                if len(axes) == 1
                else f"y{i + 1}"
            )
        axes[0].set_title(f"Forecast, {steps} step{'s' * (steps > 1)} ahead")
        axes[0].legend(loc="best", fontsize="small")
        axes[-1].set_xlabel("time")
        return axes[0] if len(axes) == 1 else axes


def import_pandas() -> Any:
    """pandas, or an error that says how to get it."""
    try:
        import pandas
    except ImportError:
        raise ImportError("a table needs pandas: pip install pandas") from None
    return pandas


def quantile(level: float) -> float:
    """The half-width, in standard errors, of a normal interval."""
    return -NormalDist().inv_cdf((1 - level) / 2)


def check_level(level: float) -> float:
    return _checks.probability(level, "level")


def check_horizon(steps: int, level: float) -> tuple[int, float]:
    return _checks.integer(steps, "steps", 1, _checks.MAX_STEPS), check_level(level)


def make_forecast(
    mean: Array, variance: Array, level: float, data: Data, cov: Array | None = None
) -> Forecast:
    """The forecast that follows `data`. An infinite variance marks an undetermined value."""
    known = ~np.isinf(variance)
    _checks.no_overflow(mean[known] + variance[known], "the forecast", "forecast fewer steps")
    stderr = np.sqrt(variance)
    centre, reach = np.where(known, mean, 0.0), quantile(level) * stderr
    return Forecast(
        np.where(known, mean, np.nan),
        stderr,
        centre - reach,
        centre + reach,
        variance[:, None, None] if cov is None else cov,
        level,
        _dates.future(data.index, len(data.values), len(mean)),
        data.names,
        data.values.copy(),
        data.index,
    )
