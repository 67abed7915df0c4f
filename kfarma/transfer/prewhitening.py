"""Identify a transfer function by exact prewhitening (de Jong and Penzer 2000, §5.4)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import plots
from ..arima.filtering import trace
from ..arima.likelihood import find_gaps
from ..arima.model import ARIMA, arma_of
from ..arima.results import Fit
from ..core import checks
from ..core import polynomials as poly
from ..core.errors import warn_of_data
from ..core.result import Result
from ..core.types import Axes, FloatArray, IntArray, Labels, SeriesLike
from ..data.dates.axis import labels_or_positions
from ..fitting.diagnostics import cross_correlations
from ..forecast import normal_half_width
from .model import check_input_model, choose_input_model, has_regressors, read_pair


class Prewhitened(Result):
    """An input and an output after the filter that whitens the input, from `prewhiten`.

    Attributes
    ----------
    input, output : ndarray of shape (n,)
        The filter's one-step prediction errors for x and for y, each rescaled to the variance
        that it would have after a long sample.
    lags : ndarray of int
        From minus the longest lag to plus it.
    cross_correlations : ndarray, shaped like `lags`
        At i, the correlation of the input at t with the output at t + lags[i].
    band : float
        Unrelated series stay within plus or minus this at 95% of lags.
    weights : ndarray
        At j, an estimate of the response of y to x after j steps.
    delay : int or None
        The first lag from 0 on that stands out, allowing for the number of lags; None if none does.
    model : ARIMA
        The model of the input.
    index : pandas.Index or ndarray of int
        The dates or labels of y, or positions.
    """

    input: FloatArray
    output: FloatArray
    lags: IntArray
    cross_correlations: FloatArray
    band: float
    weights: FloatArray
    delay: int | None
    model: ARIMA
    index: Labels

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the cross-correlations with their band.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib Axes
            What was drawn on.

        Examples
        --------
        >>> import kfarma as kf
        >>> sales, lead = kf.datasets.load("bj_sales").values.T
        >>> kf.prewhiten(sales, lead).plot().get_title()
        'Prewhitened cross-correlations: the response begins at lag 3'
        """
        return plots.cross_correlations(
            ax, self.lags, self.cross_correlations, self.band, self.delay
        )


def prewhiten(
    y: SeriesLike, x: SeriesLike, model: ARIMA | Fit | None = None, lags: int | None = None
) -> Prewhitened:
    """Filter an output and an input with the input's model, and correlate them.

    The correlations show the delay and the shape of the response. The filter is the exact
    finite-sample one, so no values before the sample are made up. Each series loses its own mean
    or drift, and a gap in either is a gap in both.

    Parameters
    ----------
    y : array_like of shape (n,)
        The output.
    x : array_like of shape (n,)
        The input, matched with y by date if both have dates.
    model : ARIMA or Fit, optional
        A model of x. By default `auto_fit` chooses one, with the season that the dates imply or
        that x shows.
    lags : int, optional
        The longest lag, in each direction. By default 20, or a quarter of a shorter sample.

    Returns
    -------
    Prewhitened
        The filtered series, their cross-correlations, and the delay that those suggest.

    Examples
    --------
    >>> import kfarma as kf
    >>> sales, lead = kf.datasets.load("bj_sales").values.T
    >>> white = kf.prewhiten(sales, lead)
    >>> white.delay, white.weights[3:6].round(1)
    (3, array([4.9, 3.4, 2.6]))
    """
    data, inputs = read_pair(y, x)
    check_input_model(model, "model")
    if model is None:
        model = choose_input_model(inputs, data)
    if isinstance(model, Fit):
        if has_regressors(model):
            warn_of_data(
                "regressors", "the regressors of model are not used; take their effect off x first"
            )
        model = model.model
    white = _whiten(model, inputs, data.values)
    if lags is None:
        longest = min(20, white.nobs // 4)
    else:
        longest = checks.integer(lags, "lags", 0, white.nobs - 1)
    all_lags = np.arange(-longest, longest + 1)
    correlations = cross_correlations(white.input, white.output, all_lags)
    from_lag_zero = correlations[longest:]
    return Prewhitened(
        input=white.input,
        output=white.output,
        lags=all_lags,
        cross_correlations=correlations,
        band=normal_half_width(0.95) / math.sqrt(white.nobs),
        weights=from_lag_zero * _norm(white.output) / _norm(white.input),
        delay=_first_significant(from_lag_zero, white.nobs),
        model=model,
        index=labels_or_positions(data.index, inputs.size),
    )


class _Whitened(NamedTuple):
    input: FloatArray
    output: FloatArray
    nobs: int  # the pairs that differencing leaves


def _whiten(model: ARIMA, x: FloatArray, y: FloatArray) -> _Whitened:
    """The standardised innovations of x and y under `model`, each less its own mean or drift."""
    arma = arma_of(model)._replace(mean=0.0)
    x = np.where(np.isnan(y), np.nan, x)
    nobs = find_gaps(x, arma.delta).nobs
    if nobs < 4 or np.isnan(x).all():
        raise ValueError(
            f"x and y have too few observations in common to prewhiten: {nobs} after differencing"
        )
    # The series that differencing turns into ones.
    trend = poly.divide(np.ones(x.size), poly.lag_polynomial(arma.delta, -1), x.size)
    run = trace(arma, np.vstack([x, y, trend]))
    white_x, white_y, white_trend = run.innovations / np.sqrt(run.variance)

    def detrended(white: FloatArray, raw: FloatArray, name: str) -> FloatArray:
        rest = white - white_trend * np.nansum(white * white_trend) / np.nansum(white_trend**2)
        if _norm(rest) <= 1e-13 * np.nanmax(abs(raw)):
            raise ValueError(f"{name} is constant after prewhitening, so it has no correlations")
        return rest

    return _Whitened(detrended(white_x, x, "x"), detrended(white_y, y, "y"), nobs)


def _norm(series: FloatArray) -> float:
    return math.sqrt(np.nansum(series**2))


def _first_significant(correlations: FloatArray, nobs: int) -> int | None:
    """The first lag outside Bonferroni's 95% band for all the lags together."""
    band = normal_half_width(1 - 0.05 / correlations.size) / math.sqrt(nobs)
    outside = np.flatnonzero(abs(correlations) > band)
    return int(outside[0]) if outside.size else None
