"""The objective of the search: the likelihood of the user's system at any parameters."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..core.types import FloatArray
from ..kernels.compiler.jit import entry_point
from ..kernels.numbers.precision import Float64
from ..kernels.statespace.assembly import factor_noises, stationary_start
from ..kernels.statespace.status import Totals, new_status, totals_of
from ..kernels.statespace.system import System
from ..statespace import filtering, units
from ..statespace.accuracy import Attempt, is_good_enough
from ..statespace.modes import complement
from ..statespace.realization import GivenStart
from ..statespace.system import StateSpace, given_start_of, realization_of

# Python raises these for faulty code. Any other error may be the way that build rejects a value.
_MISTAKES = NameError, AttributeError, ImportError, LookupError, TypeError, SyntaxError
_MOST_KEPT = 10_000

_FLOAT64 = Float64()
_NO_TERMS = Totals(), np.empty((0, 2))


class Evaluation(NamedTuple):
    """A point at which the likelihood exists."""

    x: FloatArray  # the free parameters
    loglike: float
    innovations: FloatArray  # a row (v, F) for each element that counts
    system: StateSpace


class Objective:
    """The log-likelihood as a function of the free parameters.

    Only likelihoods with as many terms as that of the start can be compared with it, so any other
    point is rejected.
    """

    def __init__(
        self,
        y: FloatArray,
        build: Callable[..., StateSpace],
        held: Mapping[str, float],
        names: list[str],
        first: StateSpace,
    ) -> None:
        """y is (n, p), `names` are the free parameters, and `first` is the start's system."""
        self._y, self._build, self._held, self._names = y, build, dict(held), names
        self._shape = first.design.shape[-2:]
        self._quick = SameStructureFilter(first, y)
        self.nobs = filtering.totals(realization_of(first, y), y).nobs
        self.changed_nobs = 0  # the points that were rejected for another number of terms
        self.failures = _BuildFailures(names)

    def at_start(self, x: FloatArray) -> Evaluation:
        """The evaluation of the first system."""
        found = self.at(x)
        if found is None:
            raise ValueError("build must give the same system whenever it gets the same values")
        return found

    def at(self, x: FloatArray) -> Evaluation | None:
        """None if `build` gives no valid system there, or the data are impossible under it."""
        try:
            system = self._build(**self._held, **dict(zip(self._names, x.tolist(), strict=True)))
        except Exception as error:
            self.failures.raised(x, error)
            return None
        if not isinstance(system, StateSpace) or system.design.shape[-2:] != self._shape:
            self.failures.returned(x, system)
            return None
        found = self._quick.filter(system)
        if found is None or 0 < found[0].nobs != self.nobs:
            found = self._filter_in_full(system)
        if found is None:
            return None
        totals, innovations = found
        self.changed_nobs += totals.nobs != self.nobs
        loglike = filtering.loglike_of(totals)
        if totals.nobs != self.nobs or totals.impossible >= 0 or not math.isfinite(loglike):
            return None
        return Evaluation(x, loglike, innovations, system)

    def with_one(self, here: Evaluation, i: int, value: float) -> Evaluation | None:
        """The evaluation with another value of parameter i."""
        x = here.x.copy()
        x[i] = value
        return self.at(x)

    def _filter_in_full(self, system: StateSpace) -> tuple[Totals, FloatArray] | None:
        try:
            attempt, innovations = filtering.quiet_run(realization_of(system, self._y), self._y)
        except (ValueError, ArithmeticError):
            return None
        return attempt.totals, innovations


class _BuildFailures:
    """What went wrong in the user's `build` during a search, kept so that a warning can quote it.

    Each failure is a clause such as "build(a=1) raised ValueError: ...".
    """

    def __init__(self, names: list[str]) -> None:
        self._names = names
        self._latest: deque[tuple[FloatArray, str]] = deque(maxlen=_MOST_KEPT)
        self.mistake: str | None = None  # the first

    def raised(self, x: FloatArray, error: Exception) -> None:
        """Take note of an error at x."""
        outcome = f"raised {type(error).__name__}: {error!s:.300}"
        self._latest.append((x, outcome))
        is_negative_root = isinstance(error, TypeError) and "complex" in str(error)
        if isinstance(error, _MISTAKES) and not is_negative_root and self.mistake is None:
            self.mistake = self._clause(x, outcome)

    def returned(self, x: FloatArray, result: object) -> None:
        """Take note of a result that is no system of the first one's size."""
        what = "a system of another size" if isinstance(result, StateSpace) else f"{result!r:.60}"
        self._latest.append((x, f"returned {what}"))

    def nearest(self, x: FloatArray, information: FloatArray) -> str | None:
        """The failure that is fewest standard errors from x, if there was any."""
        if not self._latest:
            return None
        moves = np.array([at for at, _ in self._latest]) - x
        return self._clause(*self._latest[int((moves**2 @ information.diagonal()).argmin())])

    def _clause(self, x: FloatArray, outcome: str) -> str:
        values = ", ".join(f"{name}={v:.6g}" for name, v in zip(self._names, x, strict=True))
        return f"build({values:.200}) {outcome}"


class SameStructureFilter:
    """The filter of systems that differ from a known one only in their numbers.

    Finding the units, the modes and the start of a system takes far longer than filtering a short
    series. A search meets hundreds of systems with the same structure, so this finds those once.
    It serves systems with independent observation noises, whose unstable states y all sees.
    """

    def __init__(self, known: StateSpace, y: FloatArray) -> None:
        realization = realization_of(known, y)
        self._y, self._known, self._equations = y, known, realization.equations
        self._faintest = realization.faintest
        given = given_start_of(known)
        self._structure = None if realization.hidden else _structure(known, given)
        scale = realization.basis.diagonal()
        self._units = scale if (scale != 1).any() else None
        self._diffuse = np.array(realization.start.diffuse, order="C")
        rest = complement(self._diffuse.T)
        self._rest = rest @ rest.T
        T = realization.equations.T[0]
        m = len(T)
        # Unless the caller marks the diffuse states, they follow roots that a parameter may move.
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
        if (scale := self._units) is not None:
            squares = scale * scale[:, None]
            T, Z, Q, drive = T * (scale / scale[:, None]), Z * scale, Q / squares, drive / scale
            mean, P = None if mean is None else mean / scale, None if P is None else P / squares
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
    """A new system's matrices for the kernels, or None if they have faint values of their own."""
    if len(own) == 1:
        return own
    if np.array_equal(given, known):
        return np.array(realized, order="C")
    return None if units.has_faint_values(own) else own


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
