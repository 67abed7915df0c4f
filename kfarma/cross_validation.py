"""Forecasts from rolling origins, compared with what came."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .core import checks
from .core.errors import each_warning_once, warn_of_data
from .core.progress import progress_bar
from .core.result import Result
from .core.types import (
    AxesArray,
    AxesLike,
    BoolArray,
    ColumnNames,
    DataFrame,
    ExogLike,
    FloatArray,
    IntArray,
    Labels,
    SeriesLike,
)
from .data.dates import calendar
from .data.dates.axis import labels_or_positions
from .data.exog import dummy_name
from .data.frames import collected, import_pandas, is_pandas, is_polars, labelled_table
from .data.series import Data, call_fitter, check_fitter, read_series, read_table, windows
from .ensemble.fit import Ensemble, floor_of, is_provisional, rolled
from .fitting import regressors
from .fitting.base import Estimate, regression_of
from .forecast import check_horizon, tails
from .plots import score_panels
from .statespace.system import rows_of, warn_if_misaligned
from .transfer.results import InputRegression, TransferFit


class CrossValidation(Result):
    """Forecasts from several origins and how they fared, from `cross_validate`.

    With several series, each array has a last axis for them. Gaps are left out of the _summaries.

    Attributes
    ----------
    origins : ndarray of int
        The length of each training sample.
    index : pandas.Index or ndarray of int
        The label of its last row.
    actual, forecasts, lower, upper : ndarray of shape (origins, steps)
        What came, the point forecasts, and the ends of their intervals.
    errors : ndarray of shape (origins, steps)
        `actual` less `forecasts`.
    scale : ndarray of shape (origins,)
        The mean absolute error of the seasonal naive forecast in each training sample.
    mase : ndarray of shape (steps,)
        The mean of the absolute errors over `scale` (Hyndman and Koehler 2006).
    rmse : ndarray of shape (steps,)
        The root mean square of the errors.
    coverage : ndarray of shape (steps,)
        The share of the intervals that held.
    level : float
        The share that should have.
    names : tuple or None
        The names of the series, if the data had any.

    Examples
    --------
    >>> import kfarma as kf
    >>> y = kf.datasets.load("nile").values
    >>> kf.cross_validate(y, lambda y: kf.fit(y, (0, 1, 1)), 2, origins=30).rmse.round()
    array([124., 127.])
    """

    origins: IntArray
    index: Labels
    actual: FloatArray
    forecasts: FloatArray
    lower: FloatArray
    upper: FloatArray
    errors: FloatArray
    scale: FloatArray
    mase: FloatArray
    rmse: FloatArray
    coverage: FloatArray
    level: float
    names: ColumnNames

    def to_frame(self) -> DataFrame:
        """Put the summaries in a table, with a row for each horizon. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are mase, rmse, coverage and count, the number of errors. With several
            series they are pairs of a series and one of those.

        Examples
        --------
        >>> import kfarma as kf
        >>> y = [1.0, 3.0, 2.0, 5.0, 4.0, 8.0]
        >>> found = kf.cross_validate(y, lambda y: kf.fit(y, (0, 1, 0)), 1, origins=2)
        >>> found.to_frame().loc[1].round(2).to_dict()
        {'mase': 1.39, 'rmse': 2.92, 'coverage': 0.5, 'count': 2.0}
        """
        count = np.isfinite(self.errors).sum(axis=0)
        columns = {"mase": self.mase, "rmse": self.rmse, "coverage": self.coverage, "count": count}
        table = labelled_table(columns, np.arange(1, len(count) + 1), self.names)
        return table.rename_axis("horizon")

    def plot(self, ax: AxesLike | None = None) -> AxesArray:
        """Draw the MASE, the RMSE and the coverage against the horizon.

        Parameters
        ----------
        ax : three matplotlib Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        ndarray of three matplotlib Axes
            What was drawn on.

        Examples
        --------
        >>> import kfarma as kf
        >>> panels = kf.cross_validate(kf.datasets.load("nile").values, kf.auto_fit, 3).plot()
        >>> [panel.get_ylabel() for panel in panels]
        ['MASE', 'RMSE', 'coverage (%)']
        """
        scores = (self.mase, self.rmse, self.coverage)
        return score_panels(ax, *scores, self.level, len(self.origins), self.names)


def _summaries(actual: FloatArray, found: FloatArray, scale: FloatArray) -> dict[str, FloatArray]:
    """The arrays of a CrossValidation. `found` holds the forecasts, `lower` and `upper`."""
    forecasts, lower, upper = found
    errors = actual - forecasts
    held = np.where(np.isnan(errors), np.nan, (lower <= actual) & (actual <= upper))
    return {
        "actual": actual,
        "forecasts": forecasts,
        "lower": lower,
        "upper": upper,
        "errors": errors,
        "scale": scale,
        "mase": _mean(abs(errors) / scale[:, None]),
        "rmse": np.sqrt(_mean(errors**2)),
        "coverage": _mean(held),
    }


def _mean(values: FloatArray) -> FloatArray:
    """Over the origins that have a value, or NaN if none has."""
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    return np.where(counts > 0, np.nansum(values, axis=0) / np.maximum(counts, 1), np.nan)


def cross_validate(
    y: SeriesLike,
    fitter: Callable[..., object],
    steps: int,
    *,
    origins: int | Sequence[int] | IntArray = 5,
    refit: bool = True,
    exog: ExogLike | None = None,
    level: float = 0.95,
    period: int | Literal["auto"] = "auto",
    progress: bool = True,
) -> CrossValidation:
    """Forecast from several points in the past, each time with only the data before it.

    Parameters
    ----------
    y : array_like or DataFrame of shape (n,) or (n, p)
        The data, with NaN for gaps.
    fitter : callable
        Makes a fit of a training sample, as `kf.auto_fit` or `lambda y: kf.fit(y, (0, 1, 1))` do.
        With `exog` it gets those rows too: as `exog=` if it has that argument, or else second.
    steps : int
        How far to forecast from each origin.
    origins : int or sequence of int, default 5
        How many successive origins, the last of which is `steps` before the end; or else the
        length of each training sample, in rising order and counting gaps.
    refit : bool, default True
        Fit again at each origin. Otherwise the first estimates are kept, and all the origins cost
        about one pass of the filter.
    exog : array_like of shape (n, k), or mapping of str to array_like, optional
        Regressors, whose future values are taken as known.
    level : float, default 0.95
        The probability of the intervals whose coverage is counted.
    period : int or "auto", default "auto"
        That of the naive forecast that scales the MASE. "auto" is that of the dates, or else 1.
    progress : bool, default True
        Show a progress bar in a terminal or notebook, once two seconds have passed.

    Returns
    -------
    CrossValidation
        The errors, with their MASE, RMSE and coverage at each horizon. Past the end of y the
        forecasts are NaN.

    Warns
    -----
    DataWarning
        If the MASE leaves out a training sample that shows no change over the period.

    Examples
    --------
    >>> import kfarma as kf
    >>> y = [1.0, 3.0, 2.0, 5.0, 4.0, 8.0]
    >>> kf.cross_validate(y, lambda y: kf.fit(y, (0, 1, 0)), 2, origins=2).errors
    array([[ 3.,  2.],
           [-1.,  3.]])
    """
    data = read_table(y)
    if data.values[0].size == 1:
        data = read_series(data)
    check_fitter(fitter)
    steps, level = check_horizon(steps, level)
    lengths = _read_origins(origins, len(data.values), steps)
    checks.storage(lengths.size * steps * data.values[0].size, "the errors", "take fewer origins")
    naive_lag = _read_period(period, data)
    if not isinstance(refit, bool | np.bool_):
        raise TypeError(f"refit must be True or False, got {refit!r}")
    reach = min(steps, len(data.values) - int(lengths[0]))  # later steps are all past the end
    rows = None if exog is None else _ExogRows(collected(exog), data)
    back_test = _BackTest(data, rows, fitter, reach, level)
    with each_warning_once(data.warned):  # and not at each origin
        found = None if refit else back_test.in_one_pass(lengths)
        if found is None:
            with progress_bar(lengths.size, "origins", progress) as bar:
                found = back_test.one_by_one(lengths, refit, bar.update)
    if reach < steps:
        widths = [(0, 0), (0, 0), (0, steps - reach), (0, 0)][: found.ndim]
        found = np.pad(found, widths, constant_values=np.nan)
    scale = _naive_errors(data.values, naive_lag)[lengths - 1]
    _warn_if_unscaled(scale, lengths, naive_lag)
    return CrossValidation(
        origins=lengths,
        index=labels_or_positions(data.index, len(data.values))[lengths - 1],
        **_summaries(windows(data.values, lengths, steps), found, scale),
        level=level,
        names=data.names,
    )


def _read_origins(origins: Any, n: int, steps: int) -> IntArray:
    """The lengths of the training samples."""
    if checks.is_scalar(origins):
        count = checks.integer(origins, "origins", 1)
        if count + steps > n:
            raise ValueError(
                f"y has {n} rows, too few for {count} origin(s) and {steps} step(s); take fewer"
            )
        return np.arange(n - steps - count + 1, n - steps + 1)
    lengths = np.array([checks.integer(x, "a length in origins", 1, n - 1) for x in origins], int)
    if lengths.size == 0 or (np.diff(lengths) <= 0).any():
        raise ValueError(f"origins must be lengths in rising order, got {origins!r:.60}")
    return lengths


def _read_period(period: int | str, data: Data) -> int:
    if isinstance(period, str):
        checks.choice(period, "period, if it is text,", ("auto",))
        return calendar.implied_period(data.axis)
    return checks.integer(period, "period", 1)


def _naive_errors(y: FloatArray, lag: int) -> FloatArray:
    """The mean absolute change over `lag` steps, in the rows up to each. NaN unless positive."""
    changes = np.full(y.shape, np.nan)
    changes[lag:] = abs(y[lag:] - y[:-lag])
    totals, counts = np.nancumsum(changes, axis=0), np.cumsum(~np.isnan(changes), axis=0)
    return np.where(totals > 0, totals / np.maximum(counts, 1), np.nan)


def _warn_if_unscaled(scale: FloatArray, lengths: IntArray, lag: int) -> None:
    unscaled = lengths[np.isnan(scale).reshape(lengths.size, -1).any(axis=1)]
    if unscaled.size:
        shorter = "a shorter period, such as period=1, or " if lag > 1 else ""
        warn_of_data(
            "no scale",
            f"the MASE leaves out {unscaled.size} of the {lengths.size} origins, which have no "
            f"scale: the first {unscaled[-1]} row(s) of y show no change over the period {lag}; "
            f"take {shorter}later origins",
        )


class _BackTest(NamedTuple):
    """Each way to run it returns the forecasts, the lower ends and the upper, by origin."""

    data: Data
    exog: _ExogRows | None
    fitter: Callable[..., Any]
    steps: int
    level: float

    def _extra(self, start: int, stop: int) -> tuple[object, ...]:
        return () if self.exog is None else (self.exog.rows(np.arange(start, stop)),)

    def _fit(self, n: int) -> Any:
        axis = None if self.data.axis is None else self.data.axis.part(0, n)
        sample = Data(self.data.values[:n].copy(), axis, self.data.names)
        try:
            fit = call_fitter(self.fitter, sample, next(iter(self._extra(0, n)), None))
        except ValueError as error:
            raise ValueError(f"for the first {n} row(s) of y, {error}") from error
        if not hasattr(fit, "append") or not hasattr(fit, "forecast"):
            raise TypeError(f"fitter must return a fit, got {type(fit).__name__}")
        warn_if_misaligned(getattr(fit, "model", None), self.data)
        _check_is_of(_one_of(fit), sample, *self._extra(0, n))
        _warn_if_window_slips(fit, n, len(self.data.values))
        return fit

    def _appended(self, fit: Any, start: int, stop: int) -> Any:
        return fit.append(self.data.values[start:stop], *self._extra(start, stop))

    def in_one_pass(self, lengths: IntArray) -> FloatArray | None:
        first = int(lengths[0])
        fit = self._fit(first)
        if (
            not isinstance(fit, Estimate | Ensemble)
            or len(regression_of(_one_of(fit)).data.values) != first
        ):
            return None
        found = self._rolled(fit, lengths)
        if found is not None:
            is_known = windows(self._is_known(fit).astype(float), lengths, self.steps) == 1
            found[:, ~is_known] = np.nan  # past the end too
        return found

    def _is_known(self, fit: Any) -> BoolArray:
        """For each row of y, whether it has all the regressors that the fit needs."""
        own = _one_of(fit)
        if self.exog is None or not isinstance(own, Estimate) or isinstance(own, TransferFit):
            return np.ones(len(self.data.values), bool)
        return self.exog.is_known

    def _rolled(self, fit: Estimate | Ensemble, lengths: IntArray) -> FloatArray | None:
        """An ensemble must not learn early of a later value that will change its members."""
        first, stop = int(lengths[0]), min(int(lengths[-1]) + self.steps, len(self.data.values))
        probabilities = [0.5, *tails(self.level)]
        if isinstance(fit, Estimate):
            found = regression_of(self._appended(fit, first, stop)).roll(lengths, self.steps)
            return None if found is None else found.quantiles(probabilities)
        has_logs = any(member.box_cox is not None for member in fit.members)
        if is_provisional(fit) or (has_logs and (self.data.values[first:stop] <= 0).any()):
            return None
        if floor_of(fit).is_lifted_by(self.data.values[first:stop]):
            return None
        return rolled(self._appended(fit, first, stop), lengths, self.steps, probabilities)

    def _fits(self, lengths: IntArray, refit: bool) -> Iterator[Any]:
        fit = None
        for before, n in zip([0, *lengths.tolist()], lengths.tolist(), strict=False):
            fit = self._fit(n) if refit or fit is None else self._appended(fit, before, n)
            yield fit

    def one_by_one(
        self, lengths: IntArray, refit: bool, advance: Callable[[], object]
    ) -> FloatArray:
        values = self.data.values
        found = np.full((3, lengths.size, self.steps, *values.shape[1:]), np.nan)
        for i, fit in enumerate(self._fits(lengths, refit)):
            n = int(lengths[i])
            ahead = min(self.steps, len(values) - n)
            found[:, i, :ahead] = self._forecast(fit, n, ahead)
            advance()
        return found

    def _forecast(self, fit: Any, n: int, steps: int) -> FloatArray:
        """A regressor may be unknown where y is missing. No other step depends on that row."""
        rows = np.arange(n, n + steps)
        is_known = self._is_known(fit)
        is_unknown = ~is_known[rows]
        rows[is_unknown] = np.flatnonzero(is_known[:n])[-1]
        extra = () if self.exog is None else (self.exog.rows(rows),)
        try:
            forecast = fit.forecast(steps, *extra, level=self.level)
        except ValueError as error:
            raise ValueError(f"after the first {n} row(s) of y, {error}") from error
        found = np.array([forecast.mean, forecast.lower, forecast.upper])
        found[:, is_unknown] = np.nan
        return found


def _one_of(fit: Any) -> Any:
    return fit.members[0] if isinstance(fit, Ensemble) else fit


def _check_is_of(fit: object, sample: Data, exog: Any = None) -> None:
    """Forecasts of anything else cannot be compared with y, and may have seen the future."""
    if not isinstance(fit, Estimate):
        return
    if not _ends_with(sample.values, regression_of(fit).data.values):
        raise ValueError(
            "fitter must fit the sample that it is given, or the end of it, but its fit has other "
            "values; transform y first, or use box_cox"
        )
    if exog is None:
        return
    regression = regression_of(fit)
    if isinstance(regression, InputRegression):
        given, own = regressors.build(sample, exog, "n", 0).exog, regression.x
    else:
        design = regression.design
        given, own = design.further(exog, sample, "to fit").exog, design.exog
    if not _ends_with(given, own):
        raise ValueError(
            "fitter must use exog as it is given, since the forecasts get its later rows as they "
            "are; transform exog first"
        )


def _warn_if_window_slips(fit: object, n: int, total: int) -> None:
    """A fitter that drops the first of its n rows must drop those of a varying system too."""
    rows = rows_of(getattr(fit, "model", None))
    if rows is None or not isinstance(fit, Estimate):
        return
    dropped = n - len(regression_of(fit).data.values)
    if dropped and rows > total - dropped:
        warn_of_data(
            "varying",
            f"fitter dropped the first {dropped} row(s) of y, but its system, which varies with "
            f"time, has {rows} rows that count from the first row kept; drop as many of its rows",
        )


def _ends_with(whole: FloatArray, end: FloatArray) -> bool:
    return np.array_equal(whole[-len(end) :].ravel(), end.ravel(), equal_nan=True)


class _ExogRows:
    """The argument `exog`, given out a few rows at a time.

    Text stays text, so that a fit sees only its own levels.
    """

    def __init__(self, exog: Any, data: Data) -> None:
        design = regressors.build(data, exog, "n", 0)
        self._given = exog
        self.is_known = np.isfinite(design.exog.sum(axis=1))
        numbers = dict(zip(design.exog_names, design.exog.T, strict=True))
        self._columns: dict[str, Any] = {name: numbers.get(name) for name in design.columns}
        for name, levels in (design.levels or {}).items():
            dummies = np.column_stack([numbers[dummy_name(name, x)] for x in levels[1:]])
            codes = np.nan_to_num(dummies @ np.arange(1, len(levels)), nan=-1).astype(int)
            self._columns[name] = np.array([*map(str, levels), None], object)[codes]

    def rows(self, rows: IntArray) -> object:
        """In the kind of container that was given, and to be matched by position."""
        columns = {name: np.take(column, rows) for name, column in self._columns.items()}
        if isinstance(self._given, Mapping):
            return columns
        is_one_column = np.ndim(self._given) == 1
        if is_pandas(self._given) or is_polars(self._given):
            table = import_pandas().DataFrame(columns)
            return table.iloc[:, 0] if is_one_column else table
        values = np.column_stack(list(columns.values()))
        return values[:, 0] if is_one_column else values
