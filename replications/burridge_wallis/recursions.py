"""§3.1 and the Appendix: the general filter, forecasts, and the fixed-point smoother."""

import numpy as np
from matplotlib.figure import Figure
from scipy import linalg

from kfarma.core.types import FloatArray

from ..common import reference
from ..common.ranges import require_range
from ..common.textbook import ComplexArray, System
from ..suite.claims import CLOSED_FORM, INDEPENDENT, MISPRINT, SIGN_OR_FACTOR, Check
from ..suite.style import BLUE, RED, THEORY
from . import TEXT

F = np.array([[0.9, 0.4], [-0.2, 0.6]])
H = np.array([1.0, 0.5])
Q = np.array([[1.0, 0.2], [0.2, 0.6]])
R = 2.0
S = np.array([0.5, -0.3])
FIRST = np.diag([3.0, 1.0])
PLAIN = System(F, H, Q, R, S)
SYSTEM = PLAIN.in_kfarma(FIRST)
Y = reference.noise(24)
TIME = 5  # of the state whose estimate is revised
POINTS = np.exp(1j * np.array([0.0, 0.4, 1.3, 2.9]))  # z, on the unit circle


@TEXT.claim("(3.3)", source=INDEPENDENT)
def filter_equations() -> Check:
    """The equations for the gain, the Riccati recursion and both updates of the state hold when the
    noises are correlated."""
    path = PLAIN.riccati(FIRST, 5)
    states, innovations = PLAIN.predictions(FIRST, Y)
    P = path.cov[3]
    C = P @ H / path.variance[3]
    updated = [states[3] + C * innovations[3], P - np.outer(P @ H, C)]
    run = SYSTEM.filter(Y)
    predicted = [run.gain[3], run.predicted_state_cov[4], run.predicted_state[4]]
    return Check(
        [path.gain[3], path.cov[4], states[4], updated],
        [predicted, run.filtered_state[3], run.filtered_state_cov[3]],
    )


@TEXT.claim("(3.4)", source=INDEPENDENT)
def error_process() -> Check:
    """The state's errors follow an autoregression in F̃, whose variance is the steady P."""
    _, _, K, loop = PLAIN.steady()
    driving = Q + R * np.outer(K, K) - np.outer(S, K) - np.outer(K, S)
    return Check(linalg.solve_discrete_lyapunov(loop, driving), SYSTEM.steady_state().cov)


@TEXT.claim("(3.5)", source=INDEPENDENT)
def forecasts() -> Check:
    """Iterating the state equation gives the same j-step forecasts and variances as the dense
    calculation."""
    joint = PLAIN.loadings(FIRST, 28)
    mean, cov = joint.given(joint.data[23:], Y[:23])
    found = SYSTEM.forecast(Y[:23], 5)
    return Check([mean, cov.diagonal()], [found.mean, found.cov])


@TEXT.claim("after (3.5)", source=INDEPENDENT)
def forecast_errors_are_correlated() -> Check:
    """Errors of j-step forecasts are a moving average of order j - 1 in the innovations."""
    _, v = PLAIN.predictions(FIRST, Y)
    K = PLAIN.riccati(FIRST, 12).gain
    average = v[12] + H @ K[11] * v[11] + H @ F @ K[10] * v[10]
    return Check(average, Y[12] - SYSTEM.forecast(Y[:10], 3).mean[-1])


def _gains(time: int = TIME, *, transposed: bool = True) -> FloatArray:
    """C of (3.6c) and (3.6d), for each k."""
    path = PLAIN.riccati(FIRST, Y.size)
    across = path.cov[time]
    gains = []
    for variance, loop in zip(path.variance[time:], path.loop[time:], strict=True):
        gains.append((across.T if transposed else across) @ H / variance)
        across = loop @ across
    return np.array(gains)


def _estimates(time: int = TIME, *, transposed: bool = True) -> FloatArray:
    """(3.6a)."""
    states, innovations = PLAIN.predictions(FIRST, Y)
    gains = _gains(time, transposed=transposed)
    return states[time] + np.cumsum(gains * innovations[time:, None], axis=0)


def _reductions(time: int = TIME, *, exponent: int = 1) -> FloatArray:
    """The last term of (3.6b), with this power of Σ."""
    variances = PLAIN.riccati(FIRST, Y.size).variance[time:]
    gains = _gains(time)
    return np.asarray(np.einsum("ki,k,kj->kij", gains, variances**exponent, gains))


def _variances(time: int = TIME, *, exponent: int = 1) -> FloatArray:
    """(3.6b)."""
    reductions = _reductions(time, exponent=exponent)
    return PLAIN.riccati(FIRST, time + 1).cov[-1] - np.cumsum(reductions, axis=0)


@TEXT.claim("(3.6b)", "revisions", source=INDEPENDENT, grade=SIGN_OR_FACTOR)
def smoother_variance() -> Check:
    """The smoother's variance falls by C Σ C′, where the paper has Σ⁻¹ in place of Σ."""
    found = SYSTEM.revisions(Y, TIME).state_cov
    return Check(_variances()[:4], found[:4], printed=_variances(exponent=-1)[:4])


@TEXT.claim("(3.6c)", "revisions", source=INDEPENDENT, grade=MISPRINT)
def smoother_gain() -> Check:
    """The smoother's gain needs the transpose of P̄. (3.6c) leaves it out, though the C_i after
    (5.14) have it."""
    found = SYSTEM.revisions(Y, TIME).states
    return Check(_estimates()[:6], found[:6], printed=_estimates(transposed=False)[:6])


@TEXT.claim("(3.6)", "revisions", source=INDEPENDENT)
def revisions_die_out() -> Check:
    """The variance never rises, and the revised estimates equal the dense ones. This is checked
    with two later values, and with all of them."""
    joint = PLAIN.loadings(FIRST, Y.size)
    dense = [joint.given(joint.states[TIME], y)[0] for y in (Y[: TIME + 3], Y)]
    path = SYSTEM.revisions(Y, TIME)
    rise = max(np.linalg.eigvalsh(np.diff(path.state_cov, axis=0)).max(), 0)
    return Check([0, dense], [rise, path.states[2], path.states[-1]])


@TEXT.claim("after (3.6)", "revisions", source=CLOSED_FORM)
def late_revisions_vanish() -> Check:
    """C tends to zero: the revision that a unit innovation makes 80 steps later is below 1e-9."""
    impulse = np.eye(TIME + 81)[-1]
    return Check(np.zeros(2), SYSTEM.revisions(impulse, TIME).states[-1])


@TEXT.claim("after (3.6)", "revisions", source=INDEPENDENT)
def revision_and_error() -> Check:
    """A revision is orthogonal to the earlier estimate, and to the error of the new one. The paper
    loosely names the error of the earlier one, with which its covariance is C Σ C′; no formula
    changes. The values are these three covariances, for k = 1."""
    n = TIME + 2
    joint = PLAIN.loadings(FIRST, n)
    weights = np.array([SYSTEM.revisions(unit, TIME).states for unit in np.eye(n)])
    earlier, new = (weights[:, k].T @ joint.data for k in (0, 1))
    others = earlier, joint.states[TIME] - new, joint.states[TIME] - earlier
    found = [(new - earlier) @ joint.cov @ other.T for other in others]
    return Check([np.zeros(8), _reductions()[1]], found)


@TEXT.figure("Revisions to an estimate die out, and the variance of its error only falls")
def revisions(figure: Figure, *, time: int = 5, state: int = 0) -> None:
    """The figure follows the estimate of one `state` of a two-state system with correlated noise,
    counted from 0, at one `time`, as k more observations arrive. The dashed lines show two
    different errata in the paper. On the left is (3.6c) without its transpose, and on the right is
    (3.6b) with Σ⁻¹ in place of Σ."""
    shown = 13
    require_range("time", time, 0, Y.size - shown)
    require_range("state", state, 0, 1)
    left, right = figure.subplots(1, 2)
    path = SYSTEM.revisions(Y, time)
    printed = _estimates(time, transposed=False)
    left.plot(_estimates(time)[:shown, state], label="(3.6), corrected", **THEORY)
    left.plot(path.states[:shown, state], "o", color=BLUE, label="kfarma")
    left.plot(printed[:shown, state], "--", color=RED, label="(3.6c) as printed")
    left.set(xlabel="later observations k", ylabel="estimate")
    left.margins(y=0.2)  # room for the legend
    printed = _variances(time, exponent=-1)
    right.plot(_variances(time)[:shown, state, state], label="(3.6), corrected", **THEORY)
    right.plot(path.state_cov[:shown, state, state], "o", color=BLUE, label="kfarma")
    right.plot(printed[:shown, state, state], "--", color=RED, label="(3.6b) as printed")
    right.set(xlabel="later observations k", ylabel="variance of its error")


@TEXT.claim("(3.7)", source=INDEPENDENT)
def correlation_can_be_removed() -> Check:
    """With F* = F - S R⁻¹H′ and the noise Q - S R⁻¹S′, an uncorrelated system has the same
    covariances."""
    uncorrelated = System(F - np.outer(S, H) / R, H, Q - np.outer(S, S) / R, R)
    return Check(uncorrelated.riccati(FIRST, 5).cov, SYSTEM.riccati(5).cov)


def _resolvents(z: complex) -> tuple[ComplexArray, ComplexArray]:
    """H′(I - zF)⁻¹ and (I - F′/z)⁻¹H."""
    return H @ np.linalg.inv(np.eye(2) - z * F), np.linalg.inv(np.eye(2) - F.T / z) @ H


def _from_the_noises(z: complex) -> complex:
    """(A.1)."""
    ahead, behind = _resolvents(z)
    return complex(R + ahead @ Q @ behind + z * ahead @ S + S @ behind / z)


@TEXT.claim("(A.1)-(A.2)", source=CLOSED_FORM)
def two_generating_functions() -> Check:
    """The covariance generating function from the noises equals that from the innovations."""
    steady = SYSTEM.steady_state()
    K = steady.gain[:, 0]
    factored = []
    for z in POINTS:
        ahead, behind = _resolvents(z)
        factored.append((1 + z * ahead @ K) * steady.innovation_cov * (1 + K @ behind / z))
    return Check([_from_the_noises(z) for z in POINTS], factored)


@TEXT.claim("(A.3)", source=INDEPENDENT)
def expanded_generating_function() -> Check:
    """When it is written out in terms of the steady P, the covariance generating function from the
    innovations still equals the one from the noises."""
    P = SYSTEM.steady_state().cov
    across = F @ P @ H + S
    expanded = []
    for z in POINTS:
        ahead, behind = _resolvents(z)
        cross_terms = z * ahead @ across + across @ behind / z
        expanded.append(H @ P @ H + R + cross_terms + ahead @ (F @ P @ F.T + Q - P) @ behind)
    return Check([_from_the_noises(z) for z in POINTS], expanded)


@TEXT.claim("after (A.2)", source=INDEPENDENT)
def steady_riccati_equation() -> Check:
    """The steady P solves P = F P F′ + GQG′ - KΣK′. (The last term is garbled in our
    transcription, so we read it as in (3.3e).)"""
    return Check(PLAIN.steady().cov, SYSTEM.steady_state().cov)
