"""§6: two AR(1) components with the same unstable root, and the variances 1 and 2."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import exact, reference
from ..common.ranges import require_count, require_range, require_size
from ..common.textbook import System
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from ..suite.style import COLORS, GUIDE
from . import TEXT
from .models import FIRST, T, TwinRoots, stacked

CASES = [TwinRoots(phi) for phi in (1.0, 1.1, 1.5)]
WALK, MILD, STEEP = CASES
Q_STAR = np.array([[3.0, -2.0], [-2.0, 2.0]])


def _plain_gains(case: TwinRoots, steps: int) -> FloatArray:
    """(3.3) as it stands, in the original basis and in float64.

    Its rounding is the result. So it runs on scalars, which every processor rounds alike.
    """
    F, H, Q, R, _ = case.system
    as_scalars = np.vectorize(np.float64, otypes=[object])
    with np.errstate(all="ignore"):
        return System(as_scalars(F), as_scalars(H), Q, R).riccati(FIRST, steps).gain.astype(float)


def _cases(phis: Sequence[float], variances: Sequence[float]) -> list[TwinRoots]:
    """The models that a figure's parameters ask for."""
    require_count("phis", phis, 1, len(COLORS))
    require_size("phis", phis, 1, 3)
    require_count("variances", variances, 2, 2)
    require_range("variances", variances, 0.1, 10)
    return [TwinRoots(phi, variances) for phi in phis]


@TEXT.claim("§6", source=CLOSED_FORM)
def no_gain_stabilizes() -> Check:
    """When both components have the root φ, the closed loop's roots are φ and φ - k1 - k2."""
    roots = np.linalg.eigvals(STEEP.in_kfarma().steady_state().closed_loop).real
    return Check([STEEP.phi - STEEP.gain.sum(), STEEP.phi], np.sort(roots))


@TEXT.claim("(6.1)", source=INDEPENDENT)
def transformed_system() -> Check:
    """With the states S + C and -C, the same F and H* = (1, 0)′, the model of y is unchanged: its
    innovations and their variances are those of the first basis."""
    y = reference.noise(5)
    transformed = System(STEEP.system.F, np.array([1.0, 0.0]), Q_STAR, 1.0)
    first = T @ FIRST @ T.T
    _, innovations = transformed.predictions(first, y)
    run = STEEP.in_kfarma().filter(y)
    return Check(
        [innovations, transformed.riccati(first, y.size).variance],
        [run.innovations, run.innovation_cov],
    )


@TEXT.claim("(6.2)", source=CLOSED_FORM)
def transformed_noise() -> Check:
    """In the transformed basis, what (6.2) adds to F P* F̃*′ is Q* = [[σs²+σc², -σc²], [-σc², σc²]].
    (That matrix is garbled in our transcription.)"""
    path = STEEP.in_kfarma().riccati(4)
    F, H, *_ = STEEP.system
    loop = F - np.outer(path.gain[2], H)
    return Check(Q_STAR, T @ (path.cov[3] - F @ path.cov[2] @ loop.T) @ T.T)


@TEXT.claim("(6.3)", "gain", source=CLOSED_FORM)
def element_recursions() -> Check:
    """In the transformed basis, the first two elements of P follow their own recursions, and the
    third does not affect them."""
    (p11, _), (p21, p22) = T @ FIRST @ T.T
    for _ in range(4):
        shrink = STEEP.phi**2 / (p11 + 1)
        p22 = STEEP.phi**2 * p22 - shrink * p21**2 + Q_STAR[1, 1]
        p21 = shrink * p21 + Q_STAR[1, 0]
        p11 = shrink * p11 + Q_STAR[0, 0]
    return Check([p11, p21, p22], STEEP.in_kfarma(T).riccati(5).cov[4][np.tril_indices(2)])


@TEXT.claim("after (6.3)", "gain", source=CLOSED_FORM)
def cross_covariance_has_a_fixed_point() -> Check:
    """(6.3b) goes to Q*(2,1)/(1 - φφ̃), so it has a fixed point if the product φφ̃ is not 1. The
    paper first puts that condition on φ̃ alone, and then uses the product. Both always hold, so no
    number differs."""
    products = [case.phi**2 / (case.sum_variance + 1) for case in CASES]
    return Check(
        [Q_STAR[1, 0] / (1 - product) for product in products],
        [case.in_kfarma(T).riccati(100).cov[-1, 1, 0] for case in CASES],
    )


def _converges(cases: list[TwinRoots]) -> Check:
    systems = [case.in_kfarma() for case in cases]
    found = [[system.riccati(5001).gain[-1], system.steady_state().gain] for system in systems]
    return Check([[case.gain] * 2 for case in cases], found)


@TEXT.claim("§6", "gain", source=CLOSED_FORM)
def gain_converges() -> Check:
    """The gain converges for φ = 1, 1.1 and 1.5, and is still right at step 5,000."""
    return _converges(CASES)


@TEXT.claim("§6", "gain", source=CLOSED_FORM)
def gain_converges_for_negative_roots() -> Check:
    """The gain also converges for φ = -1, -1.1 and -1.5."""
    return _converges([TwinRoots(-case.phi) for case in CASES])


@TEXT.claim("§6", "gain", source=CLOSED_FORM, ours=True)
def plain_recursion_fails() -> Check:
    """In the original basis and in float64, (3.3) has lost all accuracy in the gain by step 300 for
    φ = 1.1 and 1.5, because of cancellation. kfarma's gain stays right, even in a rotated basis."""
    basis = np.array([[0.3, -1.1], [0.7, 0.9]])
    cases = (MILD, STEEP)
    lost = [not abs(_plain_gains(case, 300)[-1] - case.gain).max() < 0.01 for case in cases]
    return Check(
        [True, True, [basis @ case.gain for case in cases]],
        [lost, [case.in_kfarma(basis).riccati(300).gain[-1] for case in cases]],
    )


@TEXT.claim("§5.4, §6", "gain", source=INDEPENDENT, ours=True)
def gain_need_not_converge() -> Check:
    """The paper's example does not carry over to every shared explosive root. With S =
    (1-1.5L)(1-L) of variance 0.1 and C = (1-1.5L), the gain grows without bound. The values are the
    logarithms of its largest element at the times 20, 40 and 60, which are compared with exact
    rational arithmetic."""
    system = stacked(kf.ARIMA([2.5, -1.5], sigma2=0.1), kf.ARIMA([1.5]))
    F, H, Q, P = map(exact.rational, (system.F, system.H, system.Q, np.eye(3)))
    largest = []
    for _ in range(61):
        variance = H @ P @ H + 1
        K = F @ P @ H / variance
        P = F @ P @ F.T + Q - np.outer(K, K) * variance
        largest.append(float(abs(K).max()))
    found = abs(system.in_kfarma(1.0).riccati(61).gain).max(axis=(1, 2))
    grows = found[60] > 5 * found[40] > 25 * found[20]
    return Check([np.log(largest[20::20]), True], [np.log(found[20::20]), grows], 1e-6)


@TEXT.figure("The gain of §6 converges, but with an explosive root the plain recursion can lose it")
def gain(
    figure: Figure,
    *,
    phis: Sequence[float] = (1.0, 1.1, 1.5),
    variances: Sequence[float] = (1.0, 2.0),
) -> None:
    """The model has two AR(1) components with the shock `variances` and the same root φ, for each φ
    in `phis`, in noise of unit variance. kfarma keeps the sum of the components apart from the rest
    of the state, as (6.1) does. The dashed lines show the recursion (3.3) in the original basis,
    whose rounding error grows with P. At |φ| = 1 that growth is slow, and the gain stays right. A
    cross marks the last step before rounding swamps the gain."""
    cases = _cases(phis, variances)
    left, right = figure.subplots(1, 2)
    t = np.arange(1, 5001)
    for case, color in zip(cases, COLORS, strict=False):
        found = case.in_kfarma().riccati(t.size).gain[..., 0]
        left.semilogx(t, found[:, 0], color=color, zorder=0, label=f"φ = {case.phi:g}")
        plain = _plain_gains(case, t.size)
        error, plain_error = (
            np.maximum(abs(gains - case.gain).max(axis=1), 1e-16) for gains in (found, plain)
        )
        lost = ~(abs(plain - found).max(axis=1) < 0.05)
        end = lost.argmax() if lost.any() else t.size
        crosses = [end - 1] if lost.any() else []
        right.loglog(t, error, color=color)
        right.loglog(t[:end], plain_error[:end], "x--", markevery=crosses, color=color, lw=0.9)
    left.hlines([case.gain[0] for case in cases], 1, t.size, label="limit from (6.3)", **GUIDE)
    left.margins(y=0.25)  # room for the legend
    left.legend(loc="upper right", ncols=3)
    right.plot([], "k-", label="kfarma")
    right.plot([], "k--", label="plain recursion")
    left.set(xlabel="time", ylabel="gain on the first component")
    right.set(xlabel="time", ylabel="distance of the gain from its limit")


@TEXT.claim("§6", "offsetting_errors", source=CLOSED_FORM)
def covariance_diverges() -> Check:
    """P diverges. At φ = 1 it grows by σs²σc²/(σs²+σc²) at each step, and otherwise it grows by the
    factor φ²."""
    walk, steep = (case.in_kfarma().riccati(200).cov[-2:, 0, 0] for case in (WALK, STEEP))
    return Check([1 * 2 / (1 + 2), STEEP.phi**2], [walk[1] - walk[0], steep[1] / steep[0]])


@TEXT.claim("§6", "offsetting_errors", source=CLOSED_FORM)
def sum_is_bounded() -> Check:
    """The sum of the components has the bounded error of an AR(1) in noise."""
    found = [case.in_kfarma().riccati(5000).innovation_cov[-1] - 1 for case in CASES]
    return Check([case.sum_variance for case in CASES], found)


def _correlations(case: TwinRoots, steps: int) -> FloatArray:
    P = case.in_kfarma().riccati(steps).cov
    return np.asarray(P[:, 0, 1] / np.sqrt(P[:, 0, 0]) / np.sqrt(P[:, 1, 1]))


@TEXT.claim("§6, end", "offsetting_errors", source=CLOSED_FORM)
def errors_offset() -> Check:
    """The correlation between the errors in the two components tends to -1."""
    found = [_correlations(WALK, 5000), _correlations(MILD, 200), _correlations(STEEP, 200)]
    return Check([-1, -1, -1], [path[-1] for path in found], 1e-3)


@TEXT.figure("The components' errors grow without bound, and cancel in their sum")
def offsetting_errors(
    figure: Figure,
    *,
    phis: Sequence[float] = (1.0, 1.1, 1.5),
    variances: Sequence[float] = (1.0, 2.0),
) -> None:
    """The model has two AR(1) components with the shock `variances` and the same root φ, for each φ
    in `phis`, in noise of unit variance. The left panel shows the first component's error variance,
    cut off at 100,000, and the dashed lines show that of the sum. The right panel shows the
    correlation of the two errors."""
    cases = _cases(phis, variances)
    left, right = figure.subplots(1, 2)
    for case, color in zip(cases, COLORS, strict=False):
        path = case.in_kfarma().riccati(60)
        left.semilogy(path.cov[:, 0, 0], color=color, label=f"φ = {case.phi:g}")
        left.semilogy(path.innovation_cov.ravel() - 1, "--", color=color)
        right.plot(_correlations(case, 60), color=color, zorder=0, label=f"φ = {case.phi:g}")
    left.plot([], "k--", label="the sum")
    lowest, highest = left.dataLim.intervaly
    left.set(xlabel="time", ylabel="error variance", ylim=(lowest / 2, min(2 * highest, 1e5)))
    right.axhline(-1, label="limit", **GUIDE)
    right.set(xlabel="time", ylabel="correlation of the two errors")
