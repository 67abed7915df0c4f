"""§5.2: the vector ARMA model."""

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import reference
from ..suite.claims import INDEPENDENT, Check
from ..suite.style import GUIDE
from . import TEXT

AR = np.array([[0.5, 0.2], [-0.3, 0.4]])
MA = np.array([[0.6, -0.2], [0.1, 0.7]])
THETA0 = np.array([[1.0, 0.0], [0.6, 0.8]])


def _run() -> tuple[kf.Filtered, FloatArray]:
    """The filter on a simulated VARMA(1,1), and the true θ0 ε."""
    shocks = reference.noise((130, 2)) @ THETA0.T
    y = np.zeros((130, 2))
    for t in range(1, 130):
        y[t] = AR @ y[t - 1] + shocks[t] + MA @ shocks[t - 1]
    return kf.VARMA([AR], [MA], THETA0 @ THETA0.T).filter(y[30:]), shocks[30:]


@TEXT.claim("§5.2", "vector", source=INDEPENDENT)
def vector_limits() -> Check:
    """For a vector ARMA, v → θ0 ε and F → θ0 θ0′, and the state's covariance goes to zero."""
    run, shocks = _run()
    return Check(
        [shocks[-3:], THETA0 @ THETA0.T, np.zeros(4)],
        [run.innovations[-3:], run.innovation_cov[-1], run.predicted_state_cov[-1]],
    )


@TEXT.figure("The vector filter collapses in the same way")
def vector(figure: Figure) -> None:
    """The data are simulated from a VARMA(1,1) with two series and correlated shocks. The dotted
    lines show only a rate of decay, which is that of the largest MA root, or of its square for
    F."""
    left, right = figure.subplots(1, 2)
    run, shocks = _run()
    t = np.arange(36)
    rate = reference.radius(MA) ** t
    left.semilogy(np.linalg.norm(run.innovations - shocks, axis=1)[t], "o", label="filter")
    left.semilogy(rate, label="rate of the root", **GUIDE)
    left.set(xlabel="time", ylabel="distance of v from θ0 ε")
    excess = run.innovation_cov - THETA0 @ THETA0.T
    right.semilogy(np.linalg.norm(excess, axis=(1, 2))[t], "o", label="filter")
    right.semilogy(rate**2, label="rate of the squared root", **GUIDE)
    right.set(xlabel="time", ylabel="distance of F from θ0 θ0′")
