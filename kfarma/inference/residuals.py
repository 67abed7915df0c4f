"""The one-step predictions of a fit, and the checks of their errors."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

from ..core.result import frozen
from ..core.types import AxesArray, AxesLike, DataFrame, FloatArray, IntArray, Labels
from ..data import time_axis
from ..data.frames import labelled_table
from ..data.reading import Data
from ..statespace.distributions import Distribution
from ..storage.saved import Saved
from . import diagnostics
from .diagnostics import LjungBox, Roots


class OneStep(NamedTuple):
    """The predictions of y from its past. Each array is shaped like y."""

    predicted: FloatArray
    errors: FloatArray
    standardized: FloatArray


class Dynamics(NamedTuple):
    """What a test of the residuals must allow for."""

    period: int  # of the season, or 0
    fitted: int  # the free parameters that shape the autocorrelations


class Predictor(Saved):
    """The part of every fit that concerns its data."""

    _data: Data

    @abstractmethod
    def _predict(self) -> OneStep:
        """Run the filter."""

    @abstractmethod
    def _dynamics(self) -> Dynamics:
        """For the test of Ljung and Box."""

    @abstractmethod
    def _roots(self) -> Roots:
        """For the plot."""

    def _roll(self, origins: IntArray, steps: int) -> Distribution | None:
        """The forecasts after the first so many rows, for each of these rising counts, in one pass.

        None if it takes a forecast for each.
        """
        return None

    @cached_property
    def _one_step(self) -> OneStep:
        return OneStep(*map(frozen, self._predict()))

    @property
    def index(self) -> Labels:
        """The labels of the observations, gaps included.

        Returns
        -------
        pandas.Index or ndarray of int
            The dates or labels of y, or positions if it had none.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
        >>> fit.index[:3]
        array([0, 1, 2])
        """
        return time_axis.labels(self._data.index, len(self._data.values))

    @property
    def fitted(self) -> FloatArray:
        """The one-step predictions of y.

        Returns
        -------
        ndarray, shaped like y
            NaN where differencing or a diffuse start uses the data up. A gap has a prediction.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit([1.0, 3.0, 2.0, 5.0], (0, 1, 0)).fitted
        array([nan,  1.,  3.,  2.])
        """
        return self._one_step.predicted

    @property
    def residuals(self) -> FloatArray:
        """The one-step prediction errors.

        Returns
        -------
        ndarray, shaped like y
            NaN at gaps, and where differencing or a diffuse start uses the data up.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit([1.0, 3.0, 2.0, 5.0], (0, 1, 0)).residuals
        array([nan,  2., -1.,  3.])
        """
        return self._one_step.errors

    @property
    def standardized_residuals(self) -> FloatArray:
        """The residuals over their standard deviations.

        With several series, each is first cleared of what those before it explain at that time.

        Returns
        -------
        ndarray, shaped like y
            Independent and standard normal if the model is right. NaN where `residuals` is.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit([1.0, 3.0, 2.0, 5.0], (0, 1, 0)).standardized_residuals.round(2)
        array([  nan,  0.93, -0.46,  1.39])
        """
        return self._one_step.standardized

    def to_frame(self) -> DataFrame:
        """Put the data, the fitted values and the residuals in a table. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            Its rows are those of `index`: in time order, with any gaps. The columns are y, fitted
            and residuals. With several series they are pairs of a series and one of those.

        Examples
        --------
        >>> import pandas as pd
        >>> import kfarma as kf
        >>> y = pd.Series([1.0, 3.0, 2.0], ["2020Q1", "2020Q2", "2020Q3"])
        >>> kf.fit(y, (0, 1, 0)).to_frame()
                      y  fitted  residuals
        2020-01-01  1.0     NaN        NaN
        2020-04-01  3.0     1.0        2.0
        2020-07-01  2.0     3.0       -1.0
        """
        y = self._data.values
        columns = {
            "y": y,
            "fitted": self.fitted.reshape(y.shape),
            "residuals": self.residuals.reshape(y.shape),
        }
        return labelled_table(columns, self.index, self._data.names)

    def _default_lags(self) -> int:
        return diagnostics.default_lags(self.standardized_residuals, *self._dynamics())

    def ljung_box(self, lags: int | None = None) -> LjungBox:
        """Test the residuals for autocorrelation, or several series for any lagged correlation.

        Parameters
        ----------
        lags : int, optional
            How many autocorrelations to test. By default two seasons or ten lags, within a fifth
            of the sample; or more, if gaps leave too few lags with an observed pair.

        Returns
        -------
        LjungBox
            The statistic and its p-value, with a degree of freedom off for each free parameter
            that shapes the correlations. A small p-value says that the model leaves some.

        Examples
        --------
        >>> import kfarma as kf
        >>> test = kf.fit(kf.datasets.load("lh").values, (1, 0, 0)).ljung_box(10)
        >>> test.df, round(test.pvalue, 2)
        (9, 0.41)
        """
        residuals, fitted = self.standardized_residuals, self._dynamics().fitted
        if lags is None:
            lags = self._default_lags()
            if not diagnostics.has_freedom(residuals, lags, fitted):
                raise ValueError(
                    f"there are too few residuals to test, or they lie too far apart: {lags} lags "
                    f"leave no degree of freedom beside the {fitted} fitted coefficient(s)"
                )
        return diagnostics.ljung_box(residuals, lags, fitted)

    def _ljung_box_fact(self) -> dict[str, str]:
        """A line for the summary, if there are enough residuals."""
        lags, fitted = self._default_lags(), self._dynamics().fitted
        if not diagnostics.has_freedom(self.standardized_residuals, lags, fitted):
            return {}
        test = self.ljung_box(lags)
        result = f"Q({test.lags}) = {test.statistic:.2f} on {test.df} df, p = {test.pvalue:.3f}"
        return {"Ljung-Box": result}

    def plot_diagnostics(self, ax: AxesLike | None = None) -> AxesArray:
        """Draw the residuals, their autocorrelations, a Q-Q plot and the model's inverse roots.

        Parameters
        ----------
        ax : four matplotlib Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        ndarray of matplotlib Axes, of shape (2, 2)
            What was drawn on. Several series share the panels, each in its own colour.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit(kf.datasets.load("lh").values, (1, 0, 0)).plot_diagnostics().shape
        (2, 2)
        """
        residuals, lags = self.standardized_residuals, self._default_lags()
        return diagnostics.plot(ax, residuals, self.index, self._data.names, lags, self._roots())


def data_of(fit: Predictor) -> Data:
    """A fit's data, with their time axis."""
    return fit._data  # noqa: SLF001


def roll(fit: Predictor, origins: IntArray, steps: int) -> Distribution | None:
    """See `Predictor._roll`."""
    return fit._roll(origins, steps)  # noqa: SLF001
