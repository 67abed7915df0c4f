"""The value that an ensemble's forecasts do not fall below, and whether a series has one.

A temperature in summer has not been negative either, so that is not enough for a floor at zero.
The series must show that it feels the bound: it rests on it, or grows quieter as it nears it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import warn_of_data
from ..core.types import FloatArray

_CLEAR = math.log(20)  # a ratio of likelihoods that settles a question
_POWERS = 0.5, 1.0  # of the level, that the noise of counts and of amounts is proportional to
_LEAST_DISPERSION = 0.5  # the variance of counts over their mean, which for Poisson's is 1


class Floor(NamedTuple):
    """`value` is None if there is none. One that is automatic came from the data."""

    value: float | None
    is_auto: bool

    def chosen_for(self, y: FloatArray) -> Floor:
        """That of a new ensemble, if this is what the caller asked for."""
        return Floor(0.0 if is_never_negative(y) else None, True) if self.is_auto else self

    def is_lifted_by(self, y: FloatArray) -> bool:
        """Whether these values disprove it. The caller's own floor always stands."""
        return self.is_auto and self.value is not None and bool((y < self.value).any())

    def after(self, y: FloatArray, name: str) -> Floor:
        """The floor once these values have been seen, with a warning if they are below it."""
        if self.value is None or not (y < self.value).any():
            return self
        fact = f"{name} falls to {np.nanmin(y):g}, which is below the floor of {self.value:g}"
        if self.is_auto:
            warn_of_data("floor", f"{fact}, so the floor is lifted; fit with floor=0 to keep it")
            return Floor(None, True)
        warn_of_data("floor", f"{fact}; the forecasts still keep to that floor")
        return self

    def warn_if_missed(self, forecasts: FloatArray, y: FloatArray) -> None:
        """Warn of negative forecasts, if the data left it open whether there can be any."""
        if self.is_auto and (forecasts < 0).any() and not (y < 0).any():
            warn_of_data(
                "negative",
                "some forecasts are negative, though y has never been; pass floor=0 to "
                "fit_ensemble if y cannot be negative, or floor=None if it can",
            )


def read_floor(floor: object) -> Floor:
    """Check the argument `floor`."""
    if isinstance(floor, str):
        checks.choice(floor, "floor, if it is text,", ("auto",))
        return Floor(None, True)
    return Floor(None if floor is None else checks.real(floor, "floor"), False)


def floored(values: FloatArray, floor: float | None) -> FloatArray:
    """Those below the floor are raised to it. NaN stays NaN."""
    return values if floor is None else np.maximum(values, floor)


def is_never_negative(y: FloatArray) -> bool:
    """Whether y has not been negative, and that is plainly its nature. Gaps are closed up.

    It is if y has been exactly zero more than once, or if its changes clearly shrink with its
    level. Whole numbers that vary as much as counts do get the benefit of the doubt.
    """
    y = y[~np.isnan(y)]
    if y.size < 2 or y.min() < 0:
        return False
    if np.count_nonzero(y == 0) > 1:
        return True
    changes, levels = abs(np.diff(y)), (y[1:] + y[:-1]) / 2
    if not changes.any():
        return False
    evidence = max(_loglike(changes, levels, x) for x in _POWERS) - _loglike(changes, levels, 0.0)
    return evidence > (-_CLEAR if _are_counts(y) else _CLEAR)


def _are_counts(y: FloatArray) -> bool:
    """Whether these are whole numbers, and about as rough as Poisson's or rougher.

    Second differences leave out a trend or a smooth season.
    """
    if y.size < 3 or (y != y.round()).any():
        return False
    bends, variances = np.diff(y, 2), np.convolve(y, [1, 4, 1], "valid")
    return bool(np.mean(bends * (bends / variances)) >= _LEAST_DISPERSION)


def _loglike(changes: FloatArray, levels: FloatArray, power: float) -> float:
    """That of changes whose scale is a multiple of level^power, up to a constant.

    They are taken to be Laplace's, so that a few large ones do not decide.
    """
    scales = levels**power
    return float(-changes.size * np.log(np.mean(changes / scales)) - np.log(scales).sum())
