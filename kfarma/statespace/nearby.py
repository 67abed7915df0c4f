"""The filter of a system that differs from a known one only in its numbers.

Finding the units, the modes and the start of a system takes far longer than filtering a short
series. A search meets hundreds of systems with the same structure, so it finds those once.
"""

import math

import numpy as np

from ..core.types import FloatArray
from ..kernels.compiler.jit import entry_point
from ..kernels.numbers.precision import Float64
from ..kernels.statespace.assembly import factor_noises, stationary_start
from ..kernels.statespace.status import Totals, new_status, totals_of
from ..kernels.statespace.system import System
from . import faint, filtering
from .accuracy import Attempt, is_good_enough
from .modes import complement
from .realization import GivenStart
from .system import StateSpace, given_start_of, realization_of

_FLOAT64 = Float64()
_NO_TERMS = Totals(), np.empty((0, 2))


class Nearby:
    """It serves systems with independent observation noises, whose unstable states y all sees."""

    def __init__(self, known: StateSpace, y: FloatArray) -> None:
        realization = realization_of(known, y)
        self._y, self._known, self._equations = y, known, realization.equations
        self._faintest = realization.faintest
        given = given_start_of(known)
        self._structure = None if realization.hidden else _structure(known, given)
        units = realization.basis.diagonal()
        self._units = units if (units != 1).any() else None
        self._diffuse = np.array(realization.start.diffuse, order="C")
        rest = complement(self._diffuse.T)
        self._rest = rest @ rest.T
        T = realization.equations.T[0]
        m = len(T)
        # Unless the caller marks the diffuse states, they follow roots that a trial may move.
        self._images = T - T @ self._rest if given.diffuse is None else np.empty((0, m))
        self._zeros = np.zeros(m), np.zeros((1, known.design.shape[-2])), np.zeros(m, bool)
        examples = [np.empty((1, 1, 1))] * 4 + [np.empty((1, 1))]
        self._factor_noises = entry_point(factor_noises, *examples)
        self._stationary_start = entry_point(stationary_start, *[np.empty((1, 1))] * 5)

    def filter(self, system: StateSpace) -> tuple[Totals, FloatArray] | None:
        """The terms of the likelihood and the innovations, or None if it takes more care.

        There are no terms if a state that was stationary is no longer.
        """
        given = given_start_of(system)
        if _structure(system, given) != self._structure or np.count_nonzero(system.cross_cov):
            return None
        form, growth = self._form(system, given)
        if form is None:
            return _NO_TERMS if growth == math.inf else None
        status = new_status()
        innovations = filtering.innovations(form, self._y, _FLOAT64, status)
        attempt = Attempt(form, _FLOAT64, totals_of(status))
        return (attempt.totals, innovations) if is_good_enough(attempt, growth**2, True) else None

    def _form(self, system: StateSpace, given: GivenStart) -> tuple[System | None, float]:
        """The system as the kernels take it, and the growth of rounding in its start."""
        p, m = system.design.shape[-2:]
        T, Z = system.transition.reshape(-1, m, m), system.design.reshape(-1, p, m)
        Q, R = system.state_cov.reshape(-1, m, m), system.obs_cov.reshape(-1, p, p)
        drive, mean, P = system.state_mean.reshape(-1, m), given.mean, given.cov
        if (units := self._units) is not None:
            squares = units * units[:, None]
            T, Z, Q, drive = T * (units / units[:, None]), Z * units, Q / squares, drive / units
            mean, P = None if mean is None else mean / units, None if P is None else P / squares
        A = _varying_as(T, self._equations.T, system.transition, self._known.transition)
        C = _varying_as(Z, self._equations.Z, system.design, self._known.design)
        if A is None or C is None:
            return None, 1.0
        H, obs_var = np.empty(Q.shape), np.empty(R.shape[:2])
        diffuse_var = self._factor_noises(C, Q, R, H, obs_var)
        growth = 1.0
        if P is None:
            P = np.empty((m, m))
            growth = self._stationary_start(A[0], Q[0], self._rest, self._images, P)
        if not math.isfinite(growth + diffuse_var):
            return None, growth
        if mean is None and given.cov is None and np.count_nonzero(drive):
            mean = np.linalg.solve(
                np.eye(m) - self._rest @ A[0] @ self._rest, self._rest @ drive[0]
            )
        zero_mean, zero_scale, none_hidden = self._zeros
        form = System(
            A=A,
            C=C,
            H=H,
            obs_var=obs_var,
            obs_mean=system.obs_mean.reshape(-1, p),
            state_mean=drive,
            noise_scale=zero_scale,
            initial_mean=zero_mean if mean is None else mean,
            initial_cov=P[None],
            diffuse=self._diffuse,
            repeats=0,
            diffuse_var=diffuse_var,
            prior_var=0.0,
            faintest=self._faintest,
            is_exact=False,
            hidden=none_hidden,
            corrects_known=False,
            may_be_unstable=given.cov is not None,
        )
        return form, growth


def _varying_as(
    own: FloatArray, realized: FloatArray, given: FloatArray, known: FloatArray
) -> FloatArray | None:
    """A trial's matrices for the kernels, or None if they have faint values of their own."""
    if len(own) == 1:
        return own
    if np.array_equal(given, known):
        return np.array(realized, order="C")
    return None if faint.has_faint_values(own) else own


def _structure(system: StateSpace, given: GivenStart) -> tuple[object, ...]:
    """What two systems must share: the shapes, and how their starts were given."""
    return (
        system.transition.shape,
        system.design.shape,
        system.state_cov.shape,
        system.obs_cov.shape,
        system.obs_mean.shape,
        system.state_mean.shape,
        given.cov is None,
        None if given.diffuse is None else given.diffuse.tobytes(),
    )
