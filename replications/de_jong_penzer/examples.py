"""The model that most claims of this text use."""

import numpy as np
from scipy import signal

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common.reference import simulated

MODEL = kf.ARIMA(ar=[0.7, -0.2], ma=[0.5, 0.3])
PHI = MODEL.ar
THETA = MODEL.ma
HELD = {"ar1": PHI[0], "ar2": PHI[1], "ma1": THETA[0], "ma2": THETA[1]}  # as `fixed` of a fit


def state_errors(form: str, n: int) -> FloatArray:
    """The true state of a simulated series, by (4), less its prediction: from the third time on."""
    y, shocks = simulated(MODEL, n)
    states = np.column_stack(
        [
            signal.lfilter([0, *PHI[j:]], 1, y) + signal.lfilter([0, *THETA[j:]], 1, shocks)
            for j in (0, 1)
        ]
    )
    if form == "harvey":
        states = np.column_stack([states, np.zeros(n)]) + np.outer(shocks, [1, *THETA])
    return (states - MODEL.state_space(form).filter(y).predicted_state)[2:]
