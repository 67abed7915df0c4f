"""The forecast that every model returns, and the distribution behind its quantiles.

That distribution is normal, or normal in a Box-Cox transform of y. An ensemble gives a mixture.
"""

from __future__ import annotations

from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple, Protocol

import numpy as np

from .core import checks
from .core.errors import warn_of_data
from .core.result import Result
from .core.types import AxesLike, AxesOrArray, ColumnNames, DataFrame, FloatArray, Index, Labels
from .data.dates.axis import future_labels, labels_or_positions
from .data.frames import labelled_table
from .data.series import Data
from .plots import fan_chart

QUANTITIES = ("mean", "stderr", "lower", "upper")  # the columns of a table of forecasts
_ONE_STDERR = NormalDist().cdf(-1), NormalDist().cdf(1)


class Distribution(Protocol):
    """That of each value to be forecast, by itself."""

    def quantiles(self, probabilities: list[float]) -> FloatArray:
        """With a leading axis for the probabilities."""
        ...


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


class Forecast(Result):
    """Forecasts with their standard errors and intervals, from any `forecast` method.

    Their distribution is normal, but for a fit with `box_cox` or an ensemble, where it may be skew.
    A value that the data cannot determine has a NaN mean and an infinite standard error.

    Attributes
    ----------
    mean : ndarray of shape (steps,), or (steps, p) for p series
        The point forecasts: the medians, as in R, and so the expected values unless they are skew.
    stderr : ndarray, shaped like `mean`
        The standard deviations of the errors; if they are skew, half the central 68.3% interval.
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
    _distribution: Distribution
    _history: FloatArray
    _history_index: Index | None

    def quantile(self, q: float | Sequence[float] | FloatArray) -> FloatArray:
        """The values that y stays under with some probabilities.

        Parameters
        ----------
        q : float or sequence of float
            Each between 0 and 1.

        Returns
        -------
        ndarray, shaped like `mean`
            For a sequence, with a leading axis for its entries.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.ARIMA(ar=[0.5]).forecast([1.0, 2.0], 2).quantile(0.9).round(2)
        array([2.28, 1.93])
        """
        q = checks.floats(q, "q")
        checks.storage(q.size * self.mean.size, "the quantiles", "take fewer at a time")
        wanted = [checks.probability(x, "q") for x in np.ravel(q).tolist()]
        return self._distribution.quantiles(wanted).reshape(*np.shape(q), *self.mean.shape)

    def interval(self, level: float) -> tuple[FloatArray, FloatArray]:
        """The central interval of another probability.

        Parameters
        ----------
        level : float
            The probability that it holds.

        Returns
        -------
        lower, upper : ndarray, shaped like `mean`
            Its ends.

        Examples
        --------
        >>> import kfarma as kf
        >>> lower, upper = kf.ARIMA(ar=[0.5]).forecast([1.0, 2.0], 2).interval(0.8)
        >>> upper.round(2)
        array([2.28, 1.93])
        """
        lower, upper = self._distribution.quantiles(tails(check_level(level)))
        return lower, upper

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
            past_index=labels_or_positions(past_index, n)[recent],
            past=self._history.reshape(n, -1)[recent],
            index=self.index,
            mean=self.mean.reshape(steps, -1),
            bands={level: np.reshape(self.interval(level), (2, steps, -1)) for level in levels},
            names=self.names,
        )
        return panels[0] if len(panels) == 1 else panels  # type: ignore[return-value]


def make_forecast(
    mean: FloatArray, variance: FloatArray, level: float, data: Data, cov: FloatArray | None = None
) -> Forecast:
    """The forecast that follows `data`. An infinite variance marks an undetermined value."""
    known = ~np.isinf(variance)
    checks.no_overflow(mean[known] + variance[known], "the forecast", "forecast fewer steps")
    stderr = np.sqrt(variance)
    centre = np.where(known, mean, 0.0)
    half_width = normal_half_width(level) * stderr
    return Forecast(
        mean=np.where(known, mean, np.nan),
        stderr=stderr,
        lower=centre - half_width,
        upper=centre + half_width,
        cov=variance[:, None, None] if cov is None else cov,
        level=level,
        index=future_labels(data.axis, len(data.values), len(mean)),
        names=data.names,
        _distribution=Normal(mean, stderr),
        _history=data.values.copy(),
        _history_index=data.index,
    )


def skew_forecast(distribution: Distribution, level: float, data: Data) -> Forecast:
    """The forecast of one series that follows `data`, from its quantiles."""
    median, lower, upper, low, high = distribution.quantiles([0.5, *tails(level), *_ONE_STDERR])
    with np.errstate(over="ignore", invalid="ignore"):
        stderr = np.where(np.isnan(median) | np.isinf(high), np.inf, (high - low) / 2)
        cov = stderr[:, None, None] ** 2
    return Forecast(
        mean=median,
        stderr=stderr,
        lower=lower,
        upper=upper,
        cov=cov,
        level=level,
        index=future_labels(data.axis, len(data.values), len(median)),
        names=data.names,
        _distribution=distribution,
        _history=data.values.copy(),
        _history_index=data.index,
    )


def check_horizon(steps: int, level: float) -> tuple[int, float]:
    """Check the arguments `steps` and `level` of a forecast."""
    return checks.integer(steps, "steps", 1, checks.MAX_STEPS), check_level(level)


def check_level(level: float) -> float:
    """Check the argument `level` of an interval."""
    return checks.probability(level, "level")


def normal_half_width(level: float) -> float:
    """The half-width, in standard errors, of a normal interval."""
    return -NormalDist().inv_cdf((1 - level) / 2)


def tails(level: float) -> list[float]:
    """The probabilities of the ends of a central interval."""
    return [(1 - level) / 2, min((1 + level) / 2, 1 - 2**-53)]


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
    warn_of_data(
        "infinite", f"under box_cox={power:.3g} some {what} are infinite, as {cause}; {remedy}"
    )
