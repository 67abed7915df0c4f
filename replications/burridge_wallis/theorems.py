"""§3.2: each convergence theorem, with an example and with one that lacks its condition."""

from typing import Any

import numpy as np
from scipy import linalg

import kfarma as kf
from kfarma.kernels.compiler.jit import Array

from .. import reference
from ..claims import Check
from ..style import THEORY
from . import TEXT


def _system(
    mode: float, reached: bool = True, seen: bool = True, start: Any = None
) -> kf.StateSpace:
    """A mode at 0.5 that is seen and has noise, and a second mode that may lack either."""
    system = kf.StateSpace(
        np.diag([0.5, mode]), [1.0, float(seen)], np.diag([1.0, float(reached)]), 1.0
    )
    return system if start is None else reference.started(system, start)


def _last(system: kf.StateSpace, steps: int = 400) -> Array:
    return system.riccati(steps).cov[-1]


def _radius(system: kf.StateSpace, gain: Array | None = None) -> float:
    gain = system.steady_state().gain if gain is None else gain
    return float(abs(np.linalg.eigvals(system.transition - gain @ system.design)).max())


def _hamiltonian(system: kf.StateSpace) -> Array:
    return np.asarray(
        linalg.solve_discrete_are(
            system.transition.T, system.design.T, system.state_cov, system.obs_cov
        )
    )


FIRST_ALONE = np.diag(
    [(0.25 + np.sqrt(0.0625 + 4)) / 2, 0.0]
)  # by (2.20), with the second mode known


@TEXT.claim("Definitions 1-2")
def definitions() -> Check:
    """A mode that y misses spoils observability, and detectability too if it is unstable; likewise
    for a mode that no noise reaches."""
    cases = [
        (mode, reached, seen)
        for mode in (0.8, 1.0, 1.2)
        for reached in (True, False)
        for seen in (True, False)
    ]
    found = [_system(*case).diagnose() for case in cases]
    expected = [
        [seen or mode < 1, seen, reached or mode < 1, reached] for mode, reached, seen in cases
    ]
    return Check(
        expected, [[x.detectable, x.observable, x.stabilizable, x.controllable] for x in found], 0
    )


@TEXT.claim("Theorem 3.1 (i)", "theorems")
def strong_solution_exists() -> Check:
    """A detectable system has a fixed point whose closed loop has no root outside the circle."""
    systems = [_system(mode, reached) for mode in (0.8, 1.0, 1.2) for reached in (True, False)]
    covs = [system.steady_state().cov for system in systems]
    moved = [
        _last(reference.started(system, P), 2) for system, P in zip(systems, covs, strict=True)
    ]
    return Check([covs, np.zeros(6)], [moved, [max(_radius(system) - 1, 0) for system in systems]])


@TEXT.claim("Theorem 3.1 (i), without its condition", "theorems")
def no_strong_solution_if_undetectable() -> Check:
    """If y misses a mode at 1.2, that root stays in the closed loop, and its variance is
    unbounded."""
    system = _system(1.2, seen=False)
    return Check([1.2, False], [_radius(system), system.steady_state().bounded])


@TEXT.claim("Theorem 3.1 (ii)", "theorems")
def only_solution_if_stabilizable() -> Check:
    """In a stabilizable system it is the only one: even the least solution, which the recursion
    reaches from zero, is the strong one."""
    return Check(_hamiltonian(_system(1.2)), _last(_system(1.2, start=0.0)))


@TEXT.claim("Theorem 3.1 (iii)", "theorems")
def stabilizing_without_unit_modes() -> Check:
    """With no unreached mode on the circle it is stabilizing: an unreached 1.2 turns into 1/1.2."""
    system = _system(1.2, reached=False)
    return Check([_hamiltonian(system), 1 / 1.2], [system.steady_state().cov, _radius(system)])


@TEXT.claim("Theorem 3.1 (iv)", "theorems")
def not_stabilizing_with_a_unit_mode() -> Check:
    """An unreached mode on the circle stays in the closed loop, so no solution is stabilizing."""
    return Check([1, 1], [_radius(_system(mode, reached=False)) for mode in (1.0, -1.0)])


@TEXT.claim("Theorem 3.1 (v)", "theorems")
def singular_with_an_unreached_stable_mode() -> Check:
    """An unreached mode inside or on the circle makes the solution singular; one outside does
    not."""
    covs = [_system(mode, reached=False).steady_state().cov for mode in (0.8, 1.0, 1.2)]
    return Check(
        [FIRST_ALONE, FIRST_ALONE, True], [*covs[:2], np.linalg.eigvalsh(covs[2])[0] > 0.1]
    )


@TEXT.claim("Theorem 3.1 (vi), and (ii) without its condition", "theorems")
def second_solution_with_an_unreached_explosive_mode() -> Check:
    """An unreached mode outside the circle gives a second solution, whose closed loop is
    unstable."""
    system = _system(1.2, reached=False, start=0.0)
    return Check([FIRST_ALONE, 1.2], [_last(system), _radius(system, system.riccati(400).gain[-1])])


def _distances(system: kf.StateSpace, steps: int) -> Array:
    return np.asarray(
        np.linalg.norm(system.riccati(steps).cov - system.steady_state().cov, axis=(1, 2))
    )


@TEXT.claim("Theorem 3.2", "theorems")
def exponential_convergence() -> Check:
    """Stabilizable and detectable: P converges from any start, by the square of the closed loop's
    largest root a step."""
    system = _system(0.8, reached=False, start=5.0)
    distances = _distances(system, 36)
    return Check(
        [FIRST_ALONE, FIRST_ALONE, 0.64],
        [_last(system), _last(_system(0.8, False, start=0.0)), distances[-1] / distances[-2]],
        1e-6,
    )


@TEXT.claim("Theorem 3.2, without its condition", "theorems")
def slow_if_not_stabilizable() -> Check:
    """With an unreached mode on the circle, the distance falls only like 1/t."""
    distances = _distances(_system(1.0, reached=False, start=5.0), 4001)
    return Check(-1, reference.slope((2000, 4000), distances[[2000, 4000]]), 0.01)


@TEXT.claim("Theorem 3.3", "theorems")
def convergence_from_above() -> Check:
    """Observable, and started above the strong solution: P converges to it, stabilizable or not."""
    strong = _hamiltonian(_system(1.2, reached=False))
    return Check(strong, _last(_system(1.2, reached=False, start=strong + np.eye(2))))


@TEXT.claim("Theorem 3.3, without its condition", "theorems")
def no_convergence_from_below() -> Check:
    """From a start that is not above it, P can settle on the other solution."""
    return Check(FIRST_ALONE, _last(_system(1.2, reached=False, start=np.diag([9.0, 0.0]))))


@TEXT.claim("Theorem 3.4", "theorems")
def convergence_if_controllable() -> Check:
    """Controllable and detectable: P reaches the stabilizing solution from every start."""
    starts = 0.0, 100.0, np.ones((2, 2))
    return Check(
        [_hamiltonian(_system(1.2))] * 3, [_last(_system(1.2, start=start)) for start in starts]
    )


@TEXT.claim("Theorem 3.4, without its condition", "theorems")
def divergence_if_undetectable() -> Check:
    """Without detectability, the variance of an unseen random walk grows by its noise every
    step."""
    return Check(399, _last(_system(1.0, seen=False, start=0.0))[1, 1])


@TEXT.figure("Each theorem's condition matters")
def theorems(figure: Any) -> None:
    """The variance of the second of two modes, from several starts. The first mode is at 0.5, is
    seen and has noise; the titles say what the second is like."""
    figure.set_figheight(6)
    cases: list[tuple[tuple[Any, ...], str]] = [
        ((1.2,), "explosive, seen, with noise: one limit, fast (3.2, 3.4)"),
        ((1.0, False), "on the circle, no noise: to zero, like 1/t (3.1 iv, v)"),
        ((1.2, False), "explosive, no noise: a second solution at zero (3.1 vi, 3.3)"),
        ((1.0, True, False), "on the circle, not seen: no limit"),
    ]
    for ax, (case, title) in zip(figure.subplots(2, 2).flat, cases, strict=True):
        if (steady := _system(*case).steady_state()).bounded:
            ax.plot([0, 39], [steady.cov[1, 1]] * 2, label="strong solution", **THEORY)
        for start, line in ((8.0, "-"), (0.3, "-"), (0.0, "k:")):
            ax.plot(
                reference.started(_system(*case), start).riccati(40).cov[:, 1, 1],
                line,
                label=f"from {start:g}",
            )
        ax.set(xlabel="time", ylabel="variance", title=title)
