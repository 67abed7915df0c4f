"""§3.2: each convergence theorem, with an example and with one that lacks its condition."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from kfarma.core.types import FloatArray

from ..common import reference, textbook
from ..common.ranges import require_count, require_range, require_size
from ..common.textbook import System
from ..suite.claims import CLOSED_FORM, INDEPENDENT, SIGN_OR_FACTOR, Check
from ..suite.style import COLORS, GUIDE
from . import TEXT

FIRST_ALONE = np.diag([(0.25 + np.sqrt(0.0625 + 4)) / 2, 0.0])  # by (2.20), the second being known
TRIANGULAR = np.array([[0.5, 1.0], [0.0, 0.8]])  # the second state moves the first, but not back


def _system(mode: float, *, reached: bool = True, seen: bool = True) -> System:
    """A mode at 0.5 that is seen and has noise, and a second mode that may lack either."""
    return System(np.diag([0.5, mode]), np.array([1.0, seen]), np.diag([1.0, reached]), 1.0)


def _reached_from(system: System, start: ArrayLike) -> FloatArray:
    """kfarma's P after 400 steps."""
    return system.in_kfarma(start).riccati(400).cov[-1]


def _steady_cov(system: System) -> FloatArray:
    return system.in_kfarma().steady_state().cov


def _steady_radius(system: System) -> float:
    return reference.radius(system.in_kfarma().steady_state().closed_loop)


@TEXT.claim("Definitions 1-2", source=CLOSED_FORM)
def definitions() -> Check:
    """A mode that y does not see makes the system unobservable, and also undetectable if the mode
    is unstable. A mode that no noise reaches does the same to controllability and
    stabilizability."""
    expected, computed = [], []
    for mode, reached, seen in itertools.product((0.8, 1.0, 1.2), (True, False), (True, False)):
        found = _system(mode, reached=reached, seen=seen).in_kfarma().diagnose()
        expected += [seen or mode < 1, seen, reached or mode < 1, reached]
        computed += [found.detectable, found.observable, found.stabilizable, found.controllable]
    return Check(expected, computed, 0)


@TEXT.claim("§3.2", source=INDEPENDENT)
def rank_criteria() -> Check:
    """A system is observable if and only if H, F′H, ... have full rank, and controllable if and
    only if Q, FQ, ... do. The values say which of these holds for a triangular F and for its
    transpose, with y observing either state and the noise entering either state."""
    expected, computed = [], []
    for F, H, G in itertools.product((TRIANGULAR, TRIANGULAR.T), np.eye(2), np.eye(2)):
        found = System(F, H, np.outer(G, G), 1.0).in_kfarma().diagnose()
        expected += [textbook.has_full_rank(F.T, H), textbook.has_full_rank(F, G)]
        computed += [found.observable, found.controllable]
    return Check(expected, computed, 0)


@TEXT.claim("§3.2", source=INDEPENDENT, grade=SIGN_OR_FACTOR)
def observability_matrix() -> Check:
    """The criterion for observability needs F′, where the paper has F. With H = (1, 0)′, it would
    reject the observable F = [[0.5, 1], [0, 0.8]], and accept its transpose, which is not
    observable."""
    H = np.array([1.0, 0.0])
    transitions = TRIANGULAR, TRIANGULAR.T
    return Check(
        [textbook.in_range(F.T, H) for F in transitions],
        [System(F, H, np.eye(2), 1.0).in_kfarma().diagnose().observable for F in transitions],
        0,
        printed=[textbook.in_range(F, H) for F in transitions],
    )


@TEXT.claim("Theorem 3.1 (i)", "theorems", source=INDEPENDENT)
def strong_solution_exists() -> Check:
    """A detectable system has a fixed point whose closed loop has no root outside the circle."""
    cases = list(itertools.product((0.8, 1.0, 1.2), (True, False)))
    systems = [_system(mode, reached=reached) for mode, reached in cases]
    strong = [
        system.steady().cov if reached or mode > 1 else FIRST_ALONE
        for system, (mode, reached) in zip(systems, cases, strict=True)
    ]
    one_step_on = [system.in_kfarma(_steady_cov(system)).riccati(2).cov[1] for system in systems]
    beyond_the_circle = [max(_steady_radius(system) - 1, 0) for system in systems]
    return Check([strong, np.zeros(6)], [one_step_on, beyond_the_circle])


@TEXT.claim("Theorem 3.1 (i), without its condition", "theorems", source=CLOSED_FORM, ours=True)
def no_strong_solution_if_undetectable() -> Check:
    """If y does not see a mode at 1.2, that root stays in the closed loop, and the variance of that
    mode is unbounded."""
    system = _system(1.2, seen=False)
    return Check([1.2, False], [_steady_radius(system), system.in_kfarma().steady_state().bounded])


@TEXT.claim("Theorem 3.1 (ii)", "theorems", source=INDEPENDENT)
def only_solution_if_stabilizable() -> Check:
    """In a stabilizable system, the strong solution is the only non-negative one. Even the smallest
    solution, which the recursion reaches from zero, is the strong one."""
    return Check(_system(1.2).steady().cov, _reached_from(_system(1.2), 0.0))


@TEXT.claim("Theorem 3.1 (iii)", "theorems", source=INDEPENDENT)
def stabilizing_without_unit_modes() -> Check:
    """If the noise reaches every mode on the unit circle, the strong solution is stabilizing. A
    mode at 1.2 that no noise reaches becomes 1/1.2 in the closed loop."""
    system = _system(1.2, reached=False)
    return Check([system.steady().cov, 1 / 1.2], [_steady_cov(system), _steady_radius(system)])


@TEXT.claim("Theorem 3.1 (iv)", "theorems", source=CLOSED_FORM)
def not_stabilizing_with_a_unit_mode() -> Check:
    """A mode on the unit circle that no noise reaches stays in the closed loop, so no solution is
    stabilizing."""
    return Check([1, 1], [_steady_radius(_system(mode, reached=False)) for mode in (1.0, -1.0)])


@TEXT.claim("Theorem 3.1 (v)", "theorems", source=CLOSED_FORM)
def singular_with_an_unreached_stable_mode() -> Check:
    """A mode that no noise reaches makes the solution singular if it is inside or on the unit
    circle, but not if it is outside."""
    inside, on, outside = (_steady_cov(_system(mode, reached=False)) for mode in (0.8, 1.0, 1.2))
    definite = np.linalg.eigvalsh(outside)[0] > 0.1
    return Check([FIRST_ALONE, FIRST_ALONE, True], [inside, on, definite])


@TEXT.claim("Theorem 3.1 (vi), and (ii) without its condition", "theorems", source=CLOSED_FORM)
def second_solution_with_an_unreached_explosive_mode() -> Check:
    """A mode outside the unit circle that no noise reaches gives a second solution, whose closed
    loop is unstable."""
    system = _system(1.2, reached=False)
    path = system.in_kfarma(0.0).riccati(400)
    loop = system.F - np.outer(path.gain[-1], system.H)
    return Check([FIRST_ALONE, 1.2], [path.cov[-1], reference.radius(loop)])


def _distances(mode: float, steps: int) -> FloatArray:
    """Of P from its limit, when the second mode has no noise."""
    path = _system(mode, reached=False).in_kfarma(5.0).riccati(steps)
    return np.asarray(np.linalg.norm(path.cov - FIRST_ALONE, axis=(1, 2)))


@TEXT.claim("Theorem 3.2", "theorems", source=CLOSED_FORM)
def exponential_convergence() -> Check:
    """If the system is stabilizable and detectable, P converges from any start. At each step, its
    distance from the limit shrinks by the square of the closed loop's largest root."""
    limits = [_reached_from(_system(0.8, reached=False), start) for start in (5.0, 0.0)]
    before, last = _distances(0.8, 36)[-2:]
    return Check([FIRST_ALONE, FIRST_ALONE, 0.8**2], [limits, last / before], 1e-6)


@TEXT.claim("Theorem 3.2, without its condition", "theorems", source=CLOSED_FORM, ours=True)
def slow_if_not_stabilizable() -> Check:
    """If no noise reaches a mode on the unit circle, the distance of P from its limit falls only
    like 1/t."""
    times = [2000, 4000]
    return Check(-1, reference.slope(times, _distances(1.0, 4001)[times].tolist()), 0.01)


@TEXT.claim("Theorem 3.3", "theorems", source=INDEPENDENT)
def convergence_from_above() -> Check:
    """If the system is observable and P starts above the strong solution, P converges to that
    solution, whether or not the system is stabilizable."""
    system = _system(1.2, reached=False)
    strong = system.steady().cov
    return Check(strong, _reached_from(system, strong + np.eye(2)))


@TEXT.claim("Theorem 3.3, without its condition", "theorems", source=CLOSED_FORM, ours=True)
def no_convergence_from_below() -> Check:
    """From a start that is not above the strong solution, P can converge to the other solution."""
    return Check(FIRST_ALONE, _reached_from(_system(1.2, reached=False), np.diag([9.0, 0.0])))


@TEXT.claim("Theorem 3.4", "theorems", source=INDEPENDENT)
def convergence_if_controllable() -> Check:
    """If the system is controllable and detectable, P converges to the stabilizing solution from
    every start."""
    system = _system(1.2)
    starts: list[ArrayLike] = [0.0, 100.0, np.ones((2, 2))]
    return Check([system.steady().cov] * 3, [_reached_from(system, start) for start in starts])


@TEXT.claim("Theorem 3.4, without its condition", "theorems", source=CLOSED_FORM, ours=True)
def divergence_if_undetectable() -> Check:
    """If the system is not detectable, the variance of a random walk that y does not see grows by
    the variance of its noise at every step."""
    return Check(399, _reached_from(_system(1.0, seen=False), 0.0)[1, 1])


@TEXT.figure("Each theorem's condition matters")
def theorems(
    figure: Figure, *, explosive: float = 1.2, starts: Sequence[float] = (8.0, 0.3, 0.0)
) -> None:
    """The figure shows the error variance of the second of two modes, starting from P = cI for each
    c in `starts`. The first mode is at 0.5, is seen by y, and is reached by noise. The second is at
    1 or at the root `explosive`, and the title of each panel gives its other properties."""
    require_size("explosive", explosive, 1.1, 3)
    require_count("starts", starts, 1, len(COLORS))
    require_range("starts", starts, 0, 20)
    require_range("the largest start", max(starts), 0.1, 20)
    figure.set_figheight(6.4)
    systems = {
        "explosive, seen, with noise": _system(explosive),
        "on the circle, seen, no noise": _system(1.0, reached=False),
        "explosive, seen, no noise": _system(explosive, reached=False),
        "on the circle, not seen, with noise": _system(1.0, seen=False),
    }
    fates = (
        "one limit, fast: Theorems 3.2 and 3.4",
        "to zero, slowly: Theorems 3.1 (iv), (v) and 3.3",
        "a second solution at zero: Theorems 3.1 (vi) and 3.3",
        "no limit: Theorem 3.4 needs detectability",
    )
    axes = figure.subplots(2, 2).flat
    for ax, (kind, system), fate in zip(axes, systems.items(), fates, strict=True):
        for start in starts:
            variances = system.in_kfarma(start).riccati(40).cov[:, 1, 1]
            ax.plot(variances, "-" if start else "--", zorder=0, label=f"from {start:g}")
        steady = system.in_kfarma().steady_state()
        if steady.bounded:
            ax.axhline(steady.cov[1, 1], label="strong solution", **GUIDE)
        ax.set(xlabel="time", ylabel="error variance", title=f"{kind}\n{fate}")
