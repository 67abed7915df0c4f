"""The model that most claims of this paper use."""

import numpy as np
from scipy import signal

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common.reference import simulated
from ..common.routes import filtered

MODEL = kf.ARIMA(ar=[0.7, -0.2], ma=[0.5, 0.3])
PHI = MODEL.ar
THETA = MODEL.ma
HELD = {"ar1": PHI[0], "ar2": PHI[1], "ma1": THETA[0], "ma2": THETA[1]}  # as `fixed` of a fit
FITTED = 1e-5  # the drift of a figure that draws the result of a search


def true_states(model: kf.ARIMA, y: FloatArray, shocks: FloatArray) -> FloatArray:
    """(4), with zeros before the sample."""
    m = max(model.ar.size, model.ma.size)
    from_values = [signal.lfilter([0, *model.ar[j:]], 1, y) for j in range(m)]
    from_shocks = [signal.lfilter([0, *model.ma[j:]], 1, shocks) for j in range(m)]
    return np.transpose(np.add(from_values, from_shocks))


def state_errors(form: str, n: int, model: kf.ARIMA = MODEL) -> FloatArray:
    """The true state of a simulated series less its prediction, after the first max(p, q) times."""
    y, shocks = simulated(model, n)
    states = true_states(model, y, shocks)
    m = states.shape[1]
    predicted = filtered(form, model, y).state
    if form == "harvey":
        states = np.pad(states, ((0, 0), (0, predicted.shape[1] - m)))
        states[:, : model.ma.size + 1] += np.outer(shocks, [1, *model.ma])
    return np.asarray(states - predicted)[m:]
