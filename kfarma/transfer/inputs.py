"""Checks of the arguments that `prewhiten` and `fit_transfer` share."""

import numpy as np

from ..arima.model import ARIMA
from ..arima.results import Fit
from ..core.types import FloatArray, SeriesLike
from ..data import reading
from ..data.exog import read_exog
from ..data.reading import Data


def read_pair(y: SeriesLike, x: SeriesLike) -> tuple[Data, FloatArray]:
    """The output, and the input aligned with it, which may have gaps."""
    data = reading.series(y)
    columns = read_exog(x, data, levels={}, name="x", allow_gaps=True).values
    if columns.shape[1] != 1:
        raise ValueError(f"x must be one series, got {columns.shape[1]} columns; pick one")
    inputs = columns[:, 0].copy()
    if not np.fmax.reduce(inputs) > np.fmin.reduce(inputs):
        raise ValueError("x is constant or all missing, so it can explain nothing")
    return data, inputs


def check_input_model(model: object, name: str) -> None:
    """Refuse anything but an ARIMA, the fit of one, or None."""
    if not (model is None or isinstance(model, ARIMA | Fit)):
        raise TypeError(f"{name} must be an ARIMA or the result of kf.fit, got {model!r:.60}")
