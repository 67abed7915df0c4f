"""The forecast that every model returns."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from ..core import checks
from ..core.result import Result
from ..core.types import AxesLike, AxesOrArray, ColumnNames, DataFrame, FloatArray, Index, Labels
from ..data import time_axis
from ..data.frames import labelled_table
from ..data.reading import Data
from ..plots.forecast import fan_chart

QUANTITIES = ("mean", "stderr", "lower", "upper")  # the columns of a table of forecasts


class Forecast(Result):
    """Forecasts with their standard errors and normal intervals, from any `forecast` method.

    A value that the data cannot determine has a NaN mean and an infinite standard error.

    Attributes
    ----------
    mean : ndarray of shape (steps,), or (steps, p) for p series
        The expected values, given the data.
    stderr : ndarray, shaped like `mean`
        The standard deviations of the forecast errors.
    lower, upper : ndarray, shaped like `mean`
        The ends of the interval.
    cov : ndarray of shape (steps, p, p)
        The covariance of the errors across the series, at each step.
    level : float
        The probability that the interval holds.
    index : pandas.Index or ndarray of int
        The dates or labels that follow those of the data, or else positions.
    names : tuple or None
        The names of the series, if the data had any.

    Examples
    --------
    >>> import kfarma as kf
    >>> forecast = kf.ARIMA(ar=[0.5]).forecast([1.0, 2.0], 2)
    >>> forecast.mean, forecast.upper.round(2), forecast.index
    (array([1. , 0.5]), array([2.96, 2.69]), array([2, 3]))
    """

    mean: FloatArray
    stderr: FloatArray
    lower: FloatArray
    upper: FloatArray
    cov: FloatArray
    level: float
    index: Labels
    names: ColumnNames
    _history: FloatArray
    _history_index: Index | None

    def to_frame(self) -> DataFrame:
        """Put the forecast in a table. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are mean, stderr, lower and upper. With several series they are pairs of
            a series and one of those.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.ARIMA(ar=[0.5]).forecast([1.0, 2.0], 2).to_frame().round(2)
           mean  stderr  lower  upper
        2   1.0    1.00  -0.96   2.96
        3   0.5    1.12  -1.69   2.69
        """
        quantities = {quantity: getattr(self, quantity) for quantity in QUANTITIES}
        return labelled_table(quantities, self.index, self.names)

    def plot(self, ax: AxesLike | None = None, *, history: int | None = None) -> AxesOrArray:
        """Draw a fan chart after the last observations.

        Parameters
        ----------
        ax : matplotlib Axes, or one for each series, optional
            Where to draw. By default, in a new figure.
        history : int, optional
            How many observations to show. By default four times the steps, and at least 40.

        Returns
        -------
        matplotlib Axes, or an array of them for several series
            What was drawn on.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
        >>> fit.forecast(6).plot(history=24).get_title()
        'Forecast, 6 steps ahead'
        """
        steps = len(self.mean)
        n = len(self._history)
        shown = max(4 * steps, 40) if history is None else checks.integer(history, "history")
        recent = slice(max(n - shown, 0), n)
        # If the labels of the data could not be continued, both parts are drawn by position.
        past_index = None if isinstance(self.index, np.ndarray) else self._history_index
        levels = [self.level, *(inner for inner in (0.8, 0.5) if inner < self.level)]
        panels = fan_chart(
            ax,
            past_index=time_axis.labels(past_index, n)[recent],
            past=self._history.reshape(n, -1)[recent],
            index=self.index,
            mean=self.mean.reshape(steps, -1),
            stderr=self.stderr.reshape(steps, -1),
            bands={level: quantile(level) for level in levels},
            names=self.names,
        )
        return panels[0] if len(panels) == 1 else panels  # type: ignore[return-value]


def quantile(level: float) -> float:
    """The half-width, in standard errors, of a normal interval."""
    return -NormalDist().inv_cdf((1 - level) / 2)


def check_level(level: float) -> float:
    """Check the argument `level` of an interval."""
    return checks.probability(level, "level")


def check_horizon(steps: int, level: float) -> tuple[int, float]:
    """Check the arguments `steps` and `level` of a forecast."""
    return checks.integer(steps, "steps", 1, checks.MAX_STEPS), check_level(level)


def make_forecast(
    mean: FloatArray, variance: FloatArray, level: float, data: Data, cov: FloatArray | None = None
) -> Forecast:
    """The forecast that follows `data`. An infinite variance marks an undetermined value."""
    known = ~np.isinf(variance)
    checks.no_overflow(mean[known] + variance[known], "the forecast", "forecast fewer steps")
    stderr = np.sqrt(variance)
    centre = np.where(known, mean, 0.0)
    half_width = quantile(level) * stderr
    return Forecast(
        mean=np.where(known, mean, np.nan),
        stderr=stderr,
        lower=centre - half_width,
        upper=centre + half_width,
        cov=variance[:, None, None] if cov is None else cov,
        level=level,
        index=time_axis.future(data.axis, len(data.values), len(mean)),
        names=data.names,
        _history=data.values.copy(),
        _history_index=data.index,
    )
