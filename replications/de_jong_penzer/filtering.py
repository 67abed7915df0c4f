"""§2, §3 and §5.1: the two forms, their limits, and the likelihood."""

from typing import Any

import numpy as np
from scipy import optimize, signal

import kfarma as kf
from kfarma.kernels.arma.likelihood import COLLAPSE
from kfarma.kernels.compiler.jit import Array

from .. import reference
from ..claims import Check
from ..style import COLORS, THEORY
from . import TEXT

MODEL = kf.ARIMA(ar=[0.7, -0.2], ma=[0.5, 0.3])
PHI, THETA = MODEL.ar, MODEL.ma
ROOTS = np.array([0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95])


def simulated(model: kf.ARIMA, n: int) -> tuple[Array, Array]:
    """A series and its shocks, after a run-in that the filter does not see."""
    shocks = reference.noise(n + 20)
    return signal.lfilter(*reference.polynomials(model)[::-1], shocks)[20:], shocks[20:]


def _companion(column: Any) -> Array:
    return np.column_stack([column, np.eye(len(column), len(column) - 1)])


def _limit(form: str) -> tuple[Array, Array, Array, Array]:
    """P, F, K and L after 200 steps."""
    system = MODEL.state_space(form)
    path = system.riccati(200)
    return (
        path.cov[-1],
        path.innovation_cov[-1],
        path.gain[-1],
        system.transition - path.gain[-1] @ system.design,
    )


def _state_errors(form: str, n: int = 120) -> tuple[Array, Array]:
    """The true state less its prediction, by (4), and the shocks."""
    y, shocks = simulated(MODEL, n)
    a = MODEL.state_space(form).filter(y).predicted_state
    states = np.column_stack(
        [
            signal.lfilter([0, *PHI[j:]], 1, y) + signal.lfilter([0, *THETA[j:]], 1, shocks)
            for j in (0, 1)
        ]
    )
    if form == "harvey":
        states = np.column_stack([states, np.zeros(n)]) + np.outer(shocks, [1, *THETA])
    return (states - a)[2:], shocks[2:]


@TEXT.claim("§2")
def state_space_form() -> Check:
    """T has φ in its first column, H = φ + θ and G = 1. The state has max(p,q) elements, one fewer
    than in the usual form when q ≥ p."""
    system, sizes = MODEL.state_space(), len(MODEL.state_space("harvey").transition)
    return Check(
        [_companion(PHI), PHI + THETA, 1, 3],
        [system.transition, system.cross_cov, system.obs_cov, sizes],
    )


@TEXT.claim("§3", "convergence")
def limits() -> Check:
    """In the max(p,q) form P → 0, F → 1, K → H and J → 0."""
    P, F, K, _ = _limit("pearlman")
    return Check(
        [np.zeros(4), 1, PHI + THETA, np.zeros(2)], [P, F, K, MODEL.state_space().cross_cov - K]
    )


@TEXT.claim("§3", "convergence")
def limit_of_l() -> Check:
    """The limit of L has -θ in its first column, where the text has θ."""
    return Check(_companion(-THETA), _limit("pearlman")[3], printed=_companion(THETA))


@TEXT.claim("§3, (4)", "convergence")
def innovations_become_the_shocks() -> Check:
    """The innovations become the simulated shocks, and the predicted state becomes the state."""
    y, shocks = simulated(MODEL, 120)
    return Check(
        [shocks[-5:], np.zeros(10)],
        [MODEL.filter(y).innovations[-5:], _state_errors("pearlman")[0][-5:]],
    )


@TEXT.claim("§3", "convergence")
def usual_form_limits() -> Check:
    """In the max(p,q+1) form P → HH′ and F → 1, and the estimate stays H times a shock away from
    the state."""
    (P, F, _, _), H, (errors, shocks) = (
        _limit("harvey"),
        np.append(1, THETA),
        _state_errors("harvey"),
    )
    return Check([np.outer(H, H), 1, np.outer(shocks[-3:], H)], [P, F, errors[-3:]])


@TEXT.claim("§3", "convergence")
def usual_form_gain() -> Check:
    """There K → TH = φ + θ, where the text has φ."""
    return Check([PHI + THETA, 0], _limit("harvey")[2], printed=[PHI, 0])


@TEXT.claim("§3", "convergence")
def usual_form_l() -> Check:
    """There too L has -θ in its first column, where the text has T with a zero in its corner."""
    return Check(_companion([*-THETA, 0]), _limit("harvey")[3], printed=_companion([0, PHI[1], 0]))


@TEXT.figure("In the max(p,q) form the filter finds the state; in the usual form it never does")
def convergence(figure: Any) -> None:
    """An ARMA(2,2), simulated so that its states and shocks are known. The pale lines fall at the
    rate of the largest MA root, or of its square for P."""
    left, right = figure.subplots(1, 2)
    t, root = np.arange(26), abs(np.roots([1, *THETA])).max()
    left.semilogy(t, root ** (2 * t), **THEORY)
    right.semilogy(t, root**t, **THEORY)
    for form, name in (("pearlman", "max(p,q) form"), ("harvey", "max(p,q+1) form")):
        left.semilogy(
            np.trace(MODEL.state_space(form).riccati(26).cov, axis1=1, axis2=2), "o-", label=name
        )
        right.semilogy(t[2:], np.linalg.norm(_state_errors(form, 26)[0], axis=1), "o-", label=name)
    y, shocks = simulated(MODEL, 26)
    right.semilogy(abs(MODEL.filter(y).innovations - shocks), "x", label="|v - ε|, in either form")
    left.set(xlabel="time", ylabel="trace of P")
    right.set(xlabel="time", ylabel="distance of the prediction from the state")


@TEXT.claim("§3", "collapse")
def autoregression_collapses_after_p_steps() -> Check:
    """For an AR(p), the filter has collapsed after exactly p steps."""
    orders = [1, 2, 5, 12]
    return Check(
        orders,
        [kf.ARIMA(ar=np.full(p, 0.5 / p)).filter(reference.noise(30)).collapsed_at for p in orders],
        0,
    )


def _collapse_time(root: float, **more: Any) -> int | None:
    return kf.ARIMA(ma=[-root], **more).filter(reference.noise(600)).collapsed_at


def _predicted_time(root: Any) -> Any:
    """For an MA(1), F - 1 falls like (1 - θ²) θ^(2t + 2)."""
    return np.log(COLLAPSE / (1 - root**2)) / (2 * np.log(root)) - 1


@TEXT.claim("§3", "collapse")
def collapse_time() -> Check:
    """The nearer the MA root is to the circle, the later the collapse: for an MA(1) it comes when
    (1 - θ²) θ^(2t+2) falls below the tolerance."""
    return Check(np.ceil(_predicted_time(ROOTS)), [_collapse_time(root) for root in ROOTS], 1)


@TEXT.claim("§3", "collapse")
def collapse_rate() -> Check:
    """In general P shrinks each step by the square of the largest MA root."""
    P = kf.ARIMA([0.5], np.poly([0.9, -0.4, 0.2])[1:]).state_space().riccati(60).cov[:, 0, 0]
    return Check(0.81, P[-1] / P[-2], 1e-5)


@TEXT.claim("§3", "collapse")
def stationarity_is_not_needed() -> Check:
    """With a unit or an explosive AR root, the innovations still become the shocks."""
    models = [kf.ARIMA([phi], THETA) for phi in (1.0, 1.05)]
    runs = [simulated(model, 100) for model in models]
    return Check(
        [shocks[-4:] for _, shocks in runs],
        [m.filter(y).innovations[-4:] for m, (y, _) in zip(models, runs, strict=True)],
    )


@TEXT.figure("The MA root alone sets the time of the collapse")
def collapse(figure: Any) -> None:
    """Left: F - 1 for an MA(1), until the filter collapses at 1e-13. Right: that time, also with a
    stationary and with an explosive AR root."""
    left, right = figure.subplots(1, 2)
    for root, color in zip((0.4, 0.7, 0.8, 0.9), COLORS, strict=False):
        t = np.arange(_collapse_time(root) or 0)
        left.semilogy(
            t, (1 - root**2) / (root ** (-2.0 * t - 2) - 1), label="closed form", **THEORY
        )
        left.semilogy(
            t,
            kf.ARIMA(ma=[-root]).filter(reference.noise(200)).innovation_var[t] - 1,
            color=color,
            label=f"root {root}",
        )
    left.set(xlabel="time", ylabel="F - 1")
    fine = np.linspace(0.2, 0.95, 80)
    right.semilogy(fine, _predicted_time(fine), label="theory for the MA(1)", **THEORY)
    for ar, marker in (([], "o"), ([-0.5], "x"), ([1.1], "+")):
        right.semilogy(
            ROOTS,
            [_collapse_time(root, ar=ar) for root in ROOTS],
            marker,
            ms=6,
            label=f"φ = {sum(ar)}",
        )
    right.set(xlabel="MA root", ylabel="time of the collapse")


@TEXT.claim("§5.1")
def split_likelihood() -> Check:
    """Filtering until the collapse, and summing squares of φ(B)/θ(B) y after it, gives the exact
    likelihood."""
    y = simulated(MODEL, 150)[0]
    collapsed = MODEL.filter(y).collapsed[50:].all()
    return Check(
        [reference.log_density(reference.covariance(MODEL, 150), y), True],
        [MODEL.loglike(y, "collapse"), collapsed],
    )


@TEXT.claim("§5.1")
def concentrated_likelihood() -> Check:
    """The mean of v²/F maximises the likelihood over σ², and putting it back gives that maximum."""
    y, cov = 3 * simulated(MODEL, 80)[0], reference.covariance(MODEL, 80)
    best = optimize.minimize_scalar(
        lambda x: -reference.log_density(np.exp(x) * cov, y), (1, 3), tol=1e-10
    )
    found = kf.fit(
        y,
        (2, 0, 2),
        trend="n",
        fixed=dict(zip(("ar1", "ar2", "ma1", "ma2"), [*PHI, *THETA], strict=True)),
    )
    return Check([best.x, -best.fun], [np.log(found.sigma2), found.loglike], 1e-6)
