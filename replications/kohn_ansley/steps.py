"""(2)-(4): the state of a seasonal moving average, and a step of its filter."""

import numpy as np

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, reference
from ..common.routes import filtered
from ..common.textbook import System
from ..suite.claims import CLOSED_FORM, INDEPENDENT, MISPRINT, Check
from . import TEXT

MODEL = families.seasonal_ma(1, 1, 4)
_, V = reference.polynomials(MODEL)  # v0, ..., vr, which is g
F = np.eye(V.size, k=1)
Y, SHOCKS = reference.simulated(MODEL, 20, run_in=0)
NOW = 9


def _state() -> FloatArray:
    """x(NOW), by kfarma's matrices for this form."""
    system = MODEL.state_space("harvey")
    return np.asarray(reference.states(system.transition, system.state_cov[0], SHOCKS)[NOW])


@TEXT.claim("(2)", source=CLOSED_FORM)
def state_space_form() -> Check:
    """Under (2) the first state is y(t), and the state j+1 is the sum of v_i e(t+j-i) over i ≥
    j."""
    sums = [V[j:] @ SHOCKS[NOW::-1][: V.size - j] for j in range(V.size)]
    return Check([Y[NOW], sums], [_state()[0], _state()])


@TEXT.claim("proof of Lemma 1", source=CLOSED_FORM, grade=MISPRINT)
def state_in_later_values() -> Check:
    """In the lemma's proof, x_j(t) is y(t+j-1) minus the sum of v_i e(t+j-1-i) over i ≤ j-2. The
    first display of that sum has v_j in place of v_i."""
    right, printed = [], []
    for j in range(3, V.size):
        newest, *others = SHOCKS[NOW + j - 1 : NOW : -1]
        right.append(Y[NOW + j - 1] - newest - V[1 : j - 1] @ others)
        printed.append(Y[NOW + j - 1] - newest - V[j] * sum(others))
    return Check(right, _state()[2:-1], printed=printed)


@TEXT.claim("(3)-(4)", source=INDEPENDENT)
def update() -> Check:
    """From the filter's predictions, (3) and (4) give the moments of the state given y(1), ...,
    y(t)."""
    noise_cov = np.outer(V, V)
    start = sum(reference.power(F, i) @ noise_cov @ reference.power(F.T, i) for i in range(V.size))
    joint = System(F, np.eye(V.size)[0], noise_cov, 0.0).loadings(start, NOW + 1)
    run = filtered("harvey", MODEL, Y)
    x, S = run.state[NOW], run.state_cov[NOW]
    error, R = run.innovations[NOW], run.innovation_var[NOW]
    return Check(
        joint.given(joint.states[NOW], Y[: NOW + 1]),
        [x + S[0] * error / R, S - np.outer(S[0], S[0]) / R],
    )


@TEXT.claim("(3)-(4)", source=INDEPENDENT)
def sparse_update() -> Check:
    """When the zeros are skipped in both (3) and (4), ε and R are still those of the dense Cholesky
    factor."""
    _, R = reference.factor(reference.covariance(MODEL, Y.size))
    run = kf.filters.kohn_ansley(Y, MODEL.ma, MODEL.seasonal_ma, MODEL.period)
    return Check([reference.innovations(MODEL, Y), R], [run.innovations, run.innovation_var])
