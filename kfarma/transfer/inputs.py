"""The input of `prewhiten` and `fit_transfer`: its checks, and its model."""

import numpy as np

from ..arima.auto import auto_fit
from ..arima.estimation.unit_roots import likeliest_period
from ..arima.model import ARIMA, arguments_of, arma_of
from ..arima.results import Fit
from ..core.types import FloatArray, SeriesLike
from ..data import reading, seasons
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
    if isinstance(model, Fit) and model.box_cox is not None:
        raise ValueError(f"{name} must be a model of x itself; transform x, and leave box_cox out")


def reject_gaps(x: FloatArray) -> None:
    """A transfer function needs every input."""
    if np.isnan(x).any():
        raise ValueError(
            f"x is missing at position {np.isnan(x).argmax()}; fill it first, for example "
            "with kf.fit(x, ...).smooth()"
        )


def choose_input_model(x: FloatArray, output: Data, period: int = 0) -> Fit:
    """`auto_fit`, with the season of the noise's model, or of the dates, or that x itself shows."""
    if period < 2:
        period = seasons.implied_period(output.axis)
    return auto_fit(x, period if period > 1 else likeliest_period(x))


def model_and_drift(source: ARIMA | Fit, x: FloatArray, steps: int) -> tuple[ARIMA, FloatArray]:
    """x is the drift, given here for so many more steps, plus a series that follows the model."""
    if isinstance(source, ARIMA):
        return source, np.zeros(x.size + steps)
    model = source.model
    terms = {"n": 0, "c": 1, "t": 1 if arma_of(model).delta.size else 2}[source.trend]
    if len(source.params) > arma_of(model).coef.size + terms:
        raise ValueError("input_model has regressors, so it cannot forecast x; pass the next x")
    slope = source.params["drift"] if source.trend == "t" else 0.0
    drift: np.ndarray = slope * np.arange(1, x.size + steps + 1)
    if terms == 2 and not _begins_with(x, source):  # its mean belongs to another origin of time
        model = ARIMA(**arguments_of(model) | {"mean": np.mean(x - drift[: x.size])})
    return model, drift


def _begins_with(x: FloatArray, fit: Fit) -> bool:
    own = fit.fitted + fit.residuals
    size = min(x.size, own.size)
    return not (abs(own[:size] - x[:size]) > 1e-9 * abs(x).max()).any()
