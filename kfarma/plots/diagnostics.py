"""The four panels that check a fit."""

import math

import numpy as np
import scipy

from ..core.types import Axes, AxesArray, AxesLike, FloatArray, Labels
from . import elements


def residual_panels(
    ax: AxesLike | None,
    *,
    residuals: FloatArray,
    index: Labels,
    autocorrelations: FloatArray,
    ar_roots: np.ndarray,
    ma_roots: np.ndarray,
) -> AxesArray:
    """Standardised residuals, their autocorrelations from lag 1, a Q-Q plot, and the roots."""
    panels = elements.axes(ax, 2, 2, sharex=False).reshape(2, 2)
    observed = residuals[~np.isnan(residuals)]
    _over_time(panels[0, 0], index, residuals)
    _correlogram(panels[0, 1], autocorrelations, observed.size)
    _normal_quantiles(panels[1, 0], observed)
    _inverse_roots(panels[1, 1], ar_roots, ma_roots)
    return panels


def _over_time(ax: Axes, index: Labels, residuals: FloatArray) -> None:
    ax.plot(elements.times(ax, index), residuals, color=elements.BLUE, lw=0.9)
    elements.zero_line(ax)
    ax.tick_params(axis="x", labelrotation=30)
    ax.set(title="Standardised residuals", xlabel="time", ylabel="residual")


def _correlogram(ax: Axes, autocorrelations: FloatArray, nobs: int) -> None:
    lags = np.arange(1, autocorrelations.size + 1)
    elements.stems(ax, lags, autocorrelations, 1.96 / math.sqrt(nobs))
    ax.set(title="Autocorrelation, with its 95% band", ylabel="correlation")


def _normal_quantiles(ax: Axes, observed: FloatArray) -> None:
    expected = scipy.special.ndtri((np.arange(observed.size) + 0.5) / observed.size)
    ax.plot(expected, np.sort(observed), ".", color=elements.BLUE)
    ax.axline((0, 0), slope=1, color="k", lw=0.6)
    ax.set(title="Normal Q-Q", xlabel="normal quantile", ylabel="residual")


def _inverse_roots(ax: Axes, ar: np.ndarray, ma: np.ndarray) -> None:
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    ax.plot(circle.real, circle.imag, "k", lw=0.6)
    ax.plot(ar.real, ar.imag, "x", color=elements.RED, mfc="none", ms=5, label="AR")
    ax.plot(ma.real, ma.imag, "o", color=elements.BLUE, mfc="none", ms=5, label="MA")
    ax.set(title="Inverse roots", xlabel="real part", ylabel="imaginary part")
    ax.set_aspect("equal", "datalim")
    ax.legend(loc="upper right", fontsize="small", handletextpad=0)
