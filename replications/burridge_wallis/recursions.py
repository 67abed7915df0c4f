"""§3.1 and the Appendix: the general filter, forecasts, and the fixed-point smoother."""

from typing import Any

import numpy as np

import kfarma as kf
from kfarma.kernels.compiler.jit import Array

from .. import reference
from ..claims import Check
from ..style import BLUE, THEORY
from . import TEXT

F, H = np.array([[0.9, 0.4], [-0.2, 0.6]]), np.array([[1.0], [0.5]])
Q, S, R = np.array([[1.0, 0.2], [0.2, 0.6]]), np.array([[0.5], [-0.3]]), np.array([[2.0]])
SYSTEM = kf.StateSpace(F, H.T, Q, R, S, initial_cov=np.diag([3.0, 1.0]))
Y, TIME = reference.noise(24), 5


@TEXT.claim("(3.3)")
def filter_equations() -> Check:
    """With correlated noise, the gain, the Riccati equation and both state updates hold."""
    run = SYSTEM.filter(Y)
    P, x, v = run.predicted_state_cov[3], run.predicted_state[3], run.innovations[3]
    variance = H.T @ P @ H + R
    K, C = (F @ P @ H + S) / variance, P @ H / variance
    expected = (
        K,
        F @ P @ F.T + Q - K @ variance @ K.T,
        F @ x + K[:, 0] * v,
        x + C[:, 0] * v,
        P - P @ H @ C.T,
    )
    return Check(
        expected,
        [
            run.gain[3],
            run.predicted_state_cov[4],
            run.predicted_state[4],
            run.filtered_state[3],
            run.filtered_state_cov[3],
        ],
    )


@TEXT.claim("(3.4)")
def error_process() -> Check:
    """The state's errors follow an autoregression in F̃, whose variance is the steady P."""
    steady = SYSTEM.steady_state()
    K, loop = steady.gain, steady.closed_loop
    return Check(loop @ steady.cov @ loop.T + Q + K @ R @ K.T - S @ K.T - K @ S.T, steady.cov)


@TEXT.claim("(3.5)")
def forecasts() -> Check:
    """j-step forecasts and their variances come from running the state equation on."""
    run, means, variances = SYSTEM.filter(Y), [], []
    x, P = run.predicted_state[-1], run.predicted_state_cov[-1]
    for _ in range(5):
        means.append(x @ H)
        variances.append(H.T @ P @ H + R)
        x, P = F @ x, F @ P @ F.T + Q
    found = SYSTEM.forecast(Y[:-1], 5)
    return Check([means, variances], [found.mean, found.cov])


@TEXT.claim("after (3.5)")
def forecast_errors_are_correlated() -> Check:
    """Errors of j-step forecasts are a moving average of order j - 1 in the innovations."""
    run, K = SYSTEM.filter(Y), SYSTEM.riccati(24).gain
    expected = run.innovations[12] + H.T @ (
        K[11] * run.innovations[11] + F @ K[10] * run.innovations[10]
    )
    return Check(expected, Y[12] - SYSTEM.forecast(Y[:10], 3).mean[-1])


def _fixed_point(inverse: bool = False, transpose: bool = True) -> tuple[Array, Array]:
    """(3.6) in the text's symbols, with either of its slips."""
    run = SYSTEM.filter(Y)
    x, P, across = (
        run.predicted_state[TIME],
        run.predicted_state_cov[TIME],
        run.predicted_state_cov[TIME],
    )
    states, covs = [], []
    for t in range(TIME, Y.size):
        variance = run.innovation_var[t]
        C = (across.T if transpose else across) @ H / variance
        x, P = x + C[:, 0] * run.innovations[t], P - C @ C.T * variance ** (-1 if inverse else 1)
        across = (F - run.gain[t] @ H.T) @ across
        states.append(x)
        covs.append(P)
    return np.array(states), np.array(covs)


@TEXT.claim("(3.6b)", "revisions")
def smoother_variance() -> Check:
    """The variance falls by C Σ C′, where the text has Σ⁻¹."""
    return Check(
        _fixed_point()[1][:4],
        SYSTEM.revisions(Y, TIME).state_cov[:4],
        printed=_fixed_point(inverse=True)[1][:4],
    )


@TEXT.claim("(3.6c)", "revisions")
def smoother_gain() -> Check:
    """The gain needs the transpose of P̄, which the text lacks."""
    return Check(
        _fixed_point()[0][:6],
        SYSTEM.revisions(Y, TIME).states[:6],
        printed=_fixed_point(transpose=False)[0][:6],
    )


@TEXT.claim("(3.6)", "revisions")
def revisions_die_out() -> Check:
    """The variance never rises, and the path passes through the fixed-lag estimates to the full
    smoother's."""
    path = SYSTEM.revisions(Y, TIME)
    rise = max(np.linalg.eigvalsh(np.diff(path.state_cov, axis=0)).max(), 0)
    return Check(
        [0, SYSTEM.smooth(Y, lag=2).states[TIME], SYSTEM.smooth(Y).states[TIME]],
        [rise, path.states[2], path.states[-1]],
    )


@TEXT.figure("Later data revise an estimate less and less, and its variance only falls")
def revisions(figure: Any) -> None:
    """The first state of a two-state system with correlated noise, at one date, as k more
    observations arrive."""
    path, (states, covs), (left, right) = (
        SYSTEM.revisions(Y, TIME),
        _fixed_point(),
        figure.subplots(1, 2),
    )
    for ax, corrected, found, printed, name in [
        (left, states[:, 0], path.states[:, 0], _fixed_point(transpose=False)[0][:, 0], "estimate"),
        (
            right,
            covs[:, 0, 0],
            path.state_cov[:, 0, 0],
            _fixed_point(inverse=True)[1][:, 0, 0],
            "variance of its error",
        ),
    ]:
        ax.plot(corrected[:13], label="(3.6), corrected", **THEORY)
        ax.plot(found[:13], "o", color=BLUE, label="kfarma")
        ax.plot(printed[:13], "--", color="C1", label="as printed")
        ax.set(xlabel="later observations k", ylabel=name)


@TEXT.claim("(3.7)")
def correlation_can_be_removed() -> Check:
    """With F* = F - S R⁻¹H′ and the noise Q - S R⁻¹S′, an uncorrelated system has the same
    covariances."""
    plain = kf.StateSpace(F - S @ H.T / R, H.T, Q - S @ S.T / R, R, initial_cov=SYSTEM.initial_cov)
    return Check(plain.riccati(5).cov, SYSTEM.riccati(5).cov)


@TEXT.claim("(A.1)-(A.2), (5.4)-(5.6)")
def two_generating_functions() -> Check:
    """The covariance generating function from the noises equals that from the innovations."""
    steady, direct, factored = SYSTEM.steady_state(), [], []
    for z in np.exp(1j * np.array([0.0, 0.4, 1.3, 2.9])):
        ahead, behind = (
            H.T @ np.linalg.inv(np.eye(2) - z * F),
            np.linalg.inv(np.eye(2) - F.T / z) @ H,
        )
        direct.append(R + ahead @ Q @ behind + z * ahead @ S + S.T @ behind / z)
        factored.append(
            (1 + z * ahead @ steady.gain) * steady.innovation_cov * (1 + steady.gain.T @ behind / z)
        )
    return Check(direct, factored)


@TEXT.claim("after (A.2)")
def steady_riccati_equation() -> Check:
    """The steady P is F P F′ + GQG′ - KΣK′; the text's last term lacks Σ."""
    steady = SYSTEM.steady_state()
    spread, taken = F @ steady.cov @ F.T + Q, steady.gain @ steady.gain.T
    return Check(spread - taken * steady.innovation_cov, steady.cov, printed=spread - taken)
