"""§5.4 and §6: components that share an unstable factor."""

import warnings
from typing import Any

import numpy as np

import kfarma as kf
from kfarma.kernels.compiler.jit import Array

from .. import reference
from ..claims import Check
from ..style import BLUE, COLORS, RED, THEORY
from . import TEXT
from .extraction import by_divergent_series, stacked

PHIS, Q, TURN = (1.0, 1.1, 1.5), np.diag([1.0, 2.0]), np.array([[1.0, 1.0], [0.0, -1.0]])
SHARING = {"S": kf.ARIMA(seasonal_d=1, period=4, sigma2=0.5), "C": kf.ARIMA(d=1)}


def _extract(initial_cov: float | None, y: Array) -> Any:
    with warnings.catch_warnings(action="ignore", category=kf.IdentificationWarning):
        return kf.Components(SHARING, 1.0, initial_cov=initial_cov).extract(y, lag=0)


@TEXT.claim("§5.4", "shared_unit_root")
def gain_converges_with_a_shared_unit_root() -> Check:
    """When 1 - L⁴ and 1 - L share their unit root, the gain still converges, and F̃ keeps a root
    at 1."""
    system = stacked(*SHARING.values(), start=1.0)
    steady = system.steady_state()
    return Check(
        [steady.gain, 1],
        [system.riccati(2000).gain[-1], abs(np.linalg.eigvals(steady.closed_loop)).max()],
    )


@TEXT.claim("(5.23)", "shared_unit_root")
def weights_with_a_shared_unit_root() -> Check:
    """The weights are still those of (5.22), with P taken at a late date."""
    system = stacked(*SHARING.values(), start=1.0)
    expected = by_divergent_series(system, system.riccati(300).cov[-1], 2, 8)
    return Check(expected, kf.Components(SHARING, 1.0).weights("S", 2, 8).weights)


@TEXT.claim("§5.4", "shared_unit_root")
def error_is_not_stationary() -> Check:
    """A component's error variance grows each step by ab/(a+b), where a and b are the two spectra's
    weights at the shared root. From a diffuse start it is infinite. The sum's is bounded either
    way."""
    given, diffuse, a = _extract(1.0, np.zeros(400)), _extract(None, np.zeros(400)), 0.5 / 16
    found = (
        np.diff(given["S"].stderr[-2:] ** 2),
        np.isinf(diffuse["S"].stderr).all(),
        given.signal.stderr[-1],
    )
    return Check([a / (1 + a), True, diffuse.signal.stderr[-1]], found)


@TEXT.figure("With a shared unit root, each component's error grows, but not that of their sum")
def shared_unit_root(figure: Any) -> None:
    """A seasonal random walk of period 4, a random walk and noise, from a start with unit
    variances. The gain settles all the same."""
    found, t, (left, right) = _extract(1.0, np.zeros(100)), np.arange(100), figure.subplots(1, 2)
    variance = found["S"].stderr ** 2
    left.plot(t, variance[-1] + (t - 99) / 33, label="growth of 1/33 a step", **THEORY)
    left.plot(variance, label="the seasonal")
    left.plot(found.signal.stderr**2, label="the sum")
    left.set(xlabel="time", ylabel="error variance", ylim=(0, None))
    system = stacked(*SHARING.values(), start=1.0)
    right.plot(
        [0, 39],
        np.tile(system.steady_state().gain[[0, 4], 0], (2, 1)),
        label="steady state",
        **THEORY,
    )
    right.plot(
        system.riccati(40).gain[:, [0, 4], 0], label=["on the seasonal", "on the random walk"]
    )
    right.set(xlabel="time", ylabel="gain")


def _example(phi: float, basis: Array | None = None) -> kf.StateSpace:
    M = np.eye(2) if basis is None else basis
    return kf.StateSpace(
        phi * np.eye(2),
        np.linalg.solve(M.T, np.ones(2)),
        M @ Q @ M.T,
        1.0,
        initial_cov=M @ np.diag([4.0, 1.0]) @ M.T,
    )


def _limits(phi: float) -> tuple[float, Array]:
    """The sum's variance by (2.20), and the gain from the fixed point of (6.3b)."""
    total = float(np.roots([1, 1 - phi**2 - 3, -3]).max())
    second = Q[1, 1] / (1 - phi**2 / (total + 1))
    return total, phi * np.array([total - second, second]) / (total + 1)


def _plain_gains(phi: float, steps: int) -> Array:
    """(3.3) as it stands, in the original basis and in float64."""
    P, gains = np.diag([4.0, 1.0]), []
    with np.errstate(all="ignore"):
        for _ in range(steps):
            gains.append(phi * P.sum(axis=1) / (P.sum() + 1))
            P = phi**2 * P + Q - np.outer(gains[-1], gains[-1]) * (P.sum() + 1)
    return np.array(gains)


@TEXT.claim("§6")
def no_gain_stabilizes() -> Check:
    """When both components have the root φ, the closed loop's roots are φ and φ - k1 - k2."""
    steady = _example(1.5).steady_state()
    return Check(
        [1.5 - _limits(1.5)[1].sum(), 1.5], np.sort(np.linalg.eigvals(steady.closed_loop).real)
    )


@TEXT.claim("(6.1)")
def transformed_noise() -> Check:
    """In the transformed basis Q* is [[σs²+σc², -σc²], [-σc², σc²]]; the text has one sign wrong,
    and its entries scattered."""
    found = TURN @ reference.started(_example(1.5), 0.0).riccati(2).cov[1] @ TURN.T
    return Check([3, -2, -2, 2], found, printed=[3, 2, -2, 2])


@TEXT.claim("(6.3)", "gain")
def element_recursions() -> Check:
    """There the first two elements of P follow their own recursions, and the third does not feed
    back."""
    now, after = _example(1.5, TURN).riccati(5).cov[3:]
    shrink = 2.25 / (now[0, 0] + 1)
    return Check(
        [
            shrink * now[0, 0] + 3,
            shrink * now[1, 0] - 2,
            2.25 * now[1, 1] - shrink * now[1, 0] ** 2 + 2,
        ],
        after[np.tril_indices(2)],
    )


@TEXT.claim("§6", "gain")
def gain_converges() -> Check:
    """The gain converges for φ = 1, 1.1 and 1.5, and is still right at step 5,000."""
    found = [
        [_example(phi).riccati(5001).gain[-1], _example(phi).steady_state().gain] for phi in PHIS
    ]
    return Check([[_limits(phi)[1]] * 2 for phi in PHIS], found)


@TEXT.claim("§6", "gain")
def plain_recursion_fails() -> Check:
    """Our result: in the original basis and float64, (3.3) has lost the gain to cancellation by
    step 300 for φ = 1.1 and 1.5. kfarma keeps it, also in a rotated basis."""
    basis = np.array([[0.3, -1.1], [0.7, 0.9]])
    lost = [not abs(_plain_gains(phi, 300)[-1] - _limits(phi)[1]).max() < 0.01 for phi in PHIS[1:]]
    return Check(
        [True, True, [basis @ _limits(phi)[1] for phi in PHIS[1:]]],
        [lost, [_example(phi, basis).riccati(300).gain[-1] for phi in PHIS[1:]]],
    )


@TEXT.figure("The gain converges while P diverges, if the filter is run in the right basis")
def gain(figure: Any) -> None:
    """Two AR(1) components with the same φ and variances 1 and 2, in unit noise. Dashed is the
    recursion as it stands, in which rounding swamps the gain; each cross is its last useful
    step."""
    left, right = figure.subplots(1, 2)
    t = np.arange(1, 5001)
    for phi, color in zip(PHIS, COLORS, strict=False):
        limit, found = _limits(phi)[1], _example(phi).riccati(5000).gain[..., 0]
        left.semilogx(t[[0, -1]], [limit[0]] * 2, label="limit from (6.3)", **THEORY)
        left.semilogx(t, found[:, 0], color=color, label=f"φ = {phi}")
        error = np.maximum(abs(_plain_gains(phi, 5000) - limit).max(axis=1), 1e-16)
        end = 10 + np.append(~(error[10:] < 0.05), True).argmax()
        right.loglog(t, np.maximum(abs(found - limit).max(axis=1), 1e-16), color=color)
        right.loglog(
            t[:end], error[:end], "x--", markevery=[end - 1] * int(end < 5000), color=color, lw=0.9
        )
    right.plot([], "k-", label="kfarma")
    right.plot([], "k--", label="plain recursion")
    left.set(xlabel="time", ylabel="gain on the first component")
    right.set(xlabel="time", ylabel="distance of the gain from its limit")


@TEXT.claim("§6", "offsetting_errors")
def covariance_diverges() -> Check:
    """P diverges: by the factor φ² a step, or at φ = 1 by σs²σc²/(σs²+σc²) a step."""
    walk, explosive = (_example(phi).riccati(200).cov[-2:, 0, 0] for phi in (1.0, 1.5))
    return Check([2 / 3, 2.25], [walk[1] - walk[0], explosive[1] / explosive[0]])


@TEXT.claim("§6", "offsetting_errors")
def sum_is_bounded() -> Check:
    """The sum of the components has the bounded error of an AR(1) in noise."""
    return Check(
        [_limits(phi)[0] for phi in PHIS],
        [_example(phi).riccati(5000).innovation_cov[-1] - 1 for phi in PHIS],
    )


def _correlations(phi: float, steps: int) -> Array:
    P = _example(phi).riccati(steps).cov
    return np.asarray(P[:, 0, 1] / np.sqrt(P[:, 0, 0]) / np.sqrt(P[:, 1, 1]))


@TEXT.claim("§6, end", "offsetting_errors")
def errors_offset() -> Check:
    """The correlation of the two errors tends to -1."""
    return Check(
        [-1, -1, -1],
        [_correlations(phi, steps)[-1] for phi, steps in zip(PHIS, (5000, 200, 200), strict=True)],
        1e-3,
    )


@TEXT.figure("The components' errors grow without bound, and cancel in their sum")
def offsetting_errors(figure: Any) -> None:
    """The same example. Left: for φ = 1.1."""
    (left, right), path, t = figure.subplots(1, 2), _example(1.1).riccati(60), np.arange(60)
    left.semilogy(
        t,
        path.cov[-1, 0, 0] * 1.21 ** (t - 59),
        label="growth by φ², and the root of (2.20)",
        **THEORY,
    )
    left.semilogy(t, np.full(60, _limits(1.1)[0]), **THEORY)
    left.semilogy(path.cov[:, 0, 0], color=RED, label="the first component")
    left.semilogy(path.innovation_cov.ravel() - 1, color=BLUE, label="the sum")
    left.set(xlabel="time", ylabel="error variance")
    right.plot([0, 59], [-1, -1], label="limit", **THEORY)
    for phi in PHIS:
        right.plot(_correlations(phi, 60), label=f"φ = {phi}")
    right.set(xlabel="time", ylabel="correlation of the two errors")
