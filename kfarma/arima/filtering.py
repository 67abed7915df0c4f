"""The result of filtering one series with an ARIMA model."""

from typing import Any

from ..core.result import Result
from ..data import time_axis
from ..data.reading import Data
from ..kernels.compiler.jit import Array
from . import engine


class ARIMAFiltered(Result):
    """One-step predictions of y, each of shape (n,).

    While the start is diffuse, predictions and innovations are NaN and their variance is inf. At a
    gap only the innovation is NaN. `collapsed` marks the steps that needed only φ(B) / θ(B), and
    `collapsed_at` is the position of the first, or None.
    """

    loglike: float
    nobs: int
    predicted: Array
    innovations: Array
    innovation_var: Array
    collapsed: Array
    collapsed_at: int | None
    index: Any


def run_filter(model: engine.Arma, sigma2: float, data: Data) -> ARIMAFiltered:
    run = engine.trace(model, data.values[None])
    collapsed = run.rows == -1
    return ARIMAFiltered(
        engine.loglike(run.squares, run.log_det, run.gaps.nobs, sigma2),
        run.gaps.nobs,
        run.predicted,
        run.innovations[0],
        sigma2 * run.variance,
        collapsed,
        int(collapsed.argmax()) if collapsed.any() else None,
        time_axis.labels(data.index, data.values.size),
    )
