"""§2 and §3: the two forms, and the limits of the filter in each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, reference
from ..common.ranges import require_ar, require_ma, require_range
from ..common.reference import companion, largest_root
from ..common.routes import filtered
from ..suite.claims import CLOSED_FORM, INDEPENDENT, SIGN_OR_FACTOR, SUBSTANTIVE, Check
from ..suite.style import GUIDE
from . import TEXT
from .examples import MODEL, PHI, THETA, state_errors


class _Limit(NamedTuple):
    P: FloatArray
    F: FloatArray
    K: FloatArray
    L: FloatArray


def _uncollapsed(form: str, model: kf.ARIMA, n: int) -> kf.filters.Steps:
    """n steps, without the collapse, which would impose the limit."""
    options = {"tolerance": 0.0} if form == "pearlman" else {}
    return filtered(form, model, np.zeros(n), **options)


def _limit(form: str, model: kf.ARIMA = MODEL) -> _Limit:
    run = _uncollapsed(form, model, 200)
    K = run.gain[-1][:, None]
    L = model.state_space(form).transition - K @ np.eye(1, K.size)
    return _Limit(run.state_cov[-1], run.innovation_var[-1], K, L)


@TEXT.claim("§2", source=CLOSED_FORM)
def state_space_form() -> Check:
    """T has φ in its first column, H = φ + θ and G = 1. The state has max(p,q) elements, one fewer
    than in the usual form when q ≥ p."""
    system = MODEL.state_space()
    usual_size = len(MODEL.state_space("harvey").transition)
    return Check(
        [companion(PHI), PHI + THETA, 1, 3],
        [system.transition, system.cross_cov, system.obs_cov, usual_size],
    )


@TEXT.claim("§3", "convergence", source=CLOSED_FORM)
def limits() -> Check:
    """In the max(p,q) form P → 0, F → 1, K → H and J → 0."""
    P, F, K, _ = _limit("pearlman")
    J = MODEL.state_space().cross_cov - K
    return Check([np.zeros(4), 1, PHI + THETA, np.zeros(2)], [P, F, K, J])


@TEXT.claim("§3", "convergence", source=CLOSED_FORM)
def limits_over_a_family() -> Check:
    """Those limits hold for 26 seeded models with MA roots up to 0.6 and periods up to 4. For each
    model, the values are the largest entry of P, of F - 1 and of K - H."""
    distances = []
    for model in families.stationary(largest_ma=0.6)[:26]:
        P, F, K, _ = _limit("pearlman", model)
        phi, theta = reference.polynomials(model)
        H = np.zeros(K.size)
        H[: phi.size - 1] -= phi[1:]
        H[: theta.size - 1] += theta[1:]
        distances += [abs(x).max() for x in (P, F / model.sigma2 - 1, K[:, 0] - H)]
    return Check(np.zeros(3 * 26), distances)


@TEXT.claim("§3", "convergence", source=CLOSED_FORM, grade=SIGN_OR_FACTOR)
def limit_of_l() -> Check:
    """The limit of L has -θ in its first column, where the paper has θ."""
    return Check(companion(-THETA), _limit("pearlman").L, printed=companion(THETA))


@TEXT.claim("§3", "convergence", source=INDEPENDENT)
def usual_form_limits() -> Check:
    """In the max(p,q+1) form P → HH′ and F → 1, and the prediction continues to differ from the
    state by H times a shock."""
    H = np.append(1, THETA)
    _, shocks = reference.simulated(MODEL, 120)
    limit = _limit("harvey")
    return Check(
        [np.outer(H, H), 1, np.outer(shocks[-3:], H)],
        [limit.P, limit.F, state_errors("harvey", 120)[-3:]],
    )


@TEXT.claim("§3", "convergence", source=CLOSED_FORM, ours=True)
def usual_form_update_finds_the_state() -> Check:
    """In the max(p,q+1) form only the prediction misses the state. Once y(t) is observed, the
    covariance of the state's error is zero."""
    P = _limit("harvey").P
    return Check(0, P - np.outer(P[0], P[0]) / P[0, 0])


@TEXT.claim("§3", "convergence", source=CLOSED_FORM, grade=SUBSTANTIVE)
def usual_form_gain() -> Check:
    """In the max(p,q+1) form K → TH = φ + θ, where the paper has φ."""
    return Check([PHI + THETA, 0], _limit("harvey").K, printed=[PHI, 0])


@TEXT.claim("§3", "convergence", source=CLOSED_FORM, grade=SUBSTANTIVE)
def usual_form_l() -> Check:
    """In the max(p,q+1) form L also has -θ in its first column, where the paper has T with a zero
    in its corner."""
    return Check(companion([*-THETA, 0]), _limit("harvey").L, printed=companion([0, PHI[1], 0]))


@TEXT.figure("The max(p,q) form comes to predict the state; the usual form misses by one shock")
def convergence(
    figure: Figure, *, ar: Sequence[float] = (0.7, -0.2), ma: Sequence[float] = (0.5, 0.3)
) -> None:
    """The model has the coefficients `ar` and `ma`, and is simulated so that its states are known.
    The state of the usual form holds the present shock, so the filter finds it only once it has
    seen the present value. The dotted lines show only a rate of decay, which is that of the largest
    MA root, or of its square for P."""
    require_ar("ar", ar, 6)
    require_ma("ma", ma, 6)
    model, root = kf.ARIMA(np.trim_zeros(ar, "b"), np.trim_zeros(ma, "b")), largest_root([1, *ma])
    require_range("the largest root of ma", round(root, 6), 0.3, 0.95)
    if np.isclose(model.autocovariance(0)[0], model.sigma2):
        raise ValueError("ar and ma cancel, which leaves no state to predict")
    t = np.arange(np.ceil(np.log(3e-7) / np.log(root)) + 1)
    left, right = figure.subplots(1, 2)
    for form, name in (("pearlman", "max(p,q) form"), ("harvey", "max(p,q+1) form")):
        P = _uncollapsed(form, model, t.size).state_cov
        left.semilogy(np.trace(P, axis1=1, axis2=2), "o-", label=name)
        distances = np.linalg.norm(state_errors(form, t.size, model), axis=1)
        right.semilogy(t[-distances.size :], distances, "o-", label=name)
    left.semilogy(t, root ** (2 * t), label="rate of the squared root", **GUIDE)
    right.semilogy(t, root**t, label="rate of the root", **GUIDE)
    left.set(xlabel="time", ylabel="trace of P")
    right.set(xlabel="time", ylabel="distance of the prediction from the state")
