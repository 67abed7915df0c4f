"""The errors of forecasts from rolling origins, and their summaries by horizon."""

from __future__ import annotations

import numpy as np

from ..core.result import Result
from ..core.types import AxesArray, AxesLike, ColumnNames, DataFrame, FloatArray, IntArray, Labels
from ..data.frames import labelled_table
from ..plots.validation import score_panels


class CrossValidation(Result):
    """Forecasts from several origins and how they fared, from `cross_validate`.

    With several series, each array has a last axis for them. Gaps are left out of the summaries.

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


def summaries(actual: FloatArray, found: FloatArray, scale: FloatArray) -> dict[str, FloatArray]:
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
