"""The four panels that check a fit."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..core.types import Axes, AxesArray, AxesLike, FloatArray, Labels
from . import elements

_MOST_NAMED = 8  # series in a legend


class Residuals(NamedTuple):
    """Those of one series, standardised."""

    name: Hashable
    values: FloatArray
    autocorrelations: FloatArray  # from lag 1
    band: FloatArray  # within which noise keeps each of those

    @property
    def observed(self) -> FloatArray:
        return self.values[~np.isnan(self.values)]


def residual_panels(
    ax: AxesLike | None,
    series: Sequence[Residuals],
    index: Labels,
    ar_roots: np.ndarray,
    ma_roots: np.ndarray,
) -> AxesArray:
    """The residuals over time, their autocorrelations, a Q-Q plot, and the roots."""
    panels = elements.axes(ax, 2, 2, sharex=False).reshape(2, 2)
    colors = [elements.BLUE] if len(series) == 1 else [f"C{i}" for i in range(len(series))]
    _over_time(panels[0, 0], index, series, colors)
    _correlogram(panels[0, 1], series, colors)
    _normal_quantiles(panels[1, 0], series, colors)
    _inverse_roots(panels[1, 1], ar_roots, ma_roots)
    return panels


def _over_time(ax: Axes, index: Labels, series: Sequence[Residuals], colors: list[str]) -> None:
    for each, color in zip(series, colors, strict=True):
        is_seen = np.pad(~np.isnan(each.values), 1)
        is_alone = is_seen[1:-1] & ~is_seen[:-2] & ~is_seen[2:]  # no line would show it
        times = elements.times(ax, index)
        ax.plot(times, each.values, ".-", color=color, lw=0.9, ms=3, markevery=is_alone)
    elements.zero_line(ax)
    ax.tick_params(axis="x", labelrotation=30)
    ax.set(title="Standardised residuals", xlabel="time", ylabel="residual")


def _correlogram(ax: Axes, series: Sequence[Residuals], colors: list[str]) -> None:
    """The band is the widest of any series."""
    lags = np.arange(1, series[0].autocorrelations.size + 1)
    band = np.max([each.band for each in series], axis=0)
    if len(series) == 1:
        elements.stems(ax, lags, series[0].autocorrelations, band)
    else:
        elements.stems(ax, lags, np.zeros(lags.size), band)
        shifts = np.linspace(-0.3, 0.3, len(series) + 2)[1:-1]
        for each, color, shift in zip(series, colors, shifts, strict=True):
            ax.vlines(lags + shift, 0, each.autocorrelations, color=color, lw=1.5)
    ax.set(title="Autocorrelation, with its 95% band", ylabel="correlation")


def _normal_quantiles(ax: Axes, series: Sequence[Residuals], colors: list[str]) -> None:
    for each, color in zip(series, colors, strict=True):
        observed = np.sort(each.observed)
        expected = scipy.special.ndtri((np.arange(observed.size) + 0.5) / observed.size)
        ax.plot(expected, observed, ".", color=color, label=elements.plain(each.name))
    ax.axline((0, 0), slope=1, color="k", lw=0.6)
    ax.set(title="Normal Q-Q", xlabel="normal quantile", ylabel="residual")
    if 1 < len(series) <= _MOST_NAMED:
        ax.legend(loc="upper left", fontsize="small", handletextpad=0)


def _inverse_roots(ax: Axes, ar: np.ndarray, ma: np.ndarray) -> None:
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    ax.plot(circle.real, circle.imag, "k", lw=0.6)
    ax.plot(ar.real, ar.imag, "x", color=elements.RED, mfc="none", ms=5, label="AR")
    ax.plot(ma.real, ma.imag, "o", color=elements.BLUE, mfc="none", ms=5, label="MA")
    ax.set(title="Inverse roots", xlabel="real part", ylabel="imaginary part")
    ax.set_aspect("equal", "datalim")
    ax.legend(loc="upper right", fontsize="small", handletextpad=0)
