"""The likelihood of the user's system at trial values of its parameters."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..core.types import FloatArray
from ..kernels.statespace.status import Totals
from ..statespace import filtering
from ..statespace.nearby import Nearby
from ..statespace.system import StateSpace, realization_of
from .failures import Failures

Build = Callable[..., StateSpace]


class Trial(NamedTuple):
    """A point at which the likelihood exists."""

    x: FloatArray  # the free parameters
    loglike: float
    innovations: FloatArray  # a row (v, F) for each element that counts
    system: StateSpace


class Trials:
    """Only likelihoods with as many terms as that of the start can be compared with it."""

    def __init__(
        self,
        y: FloatArray,
        build: Build,
        held: Mapping[str, float],
        names: list[str],
        first: StateSpace,
    ) -> None:
        """y is (n, p), `names` are the free parameters, and `first` is the start's system."""
        self._y, self._build, self._held, self._names = y, build, dict(held), names
        self._shape = first.design.shape[-2:]
        self._nearby = Nearby(first, y)
        self.nobs = filtering.totals(realization_of(first, y), y).nobs
        self.other_counts = 0  # the trials that were rejected for another number of terms
        self.failures = Failures(names)

    def at_start(self, x: FloatArray) -> Trial:
        """The trial of the first system."""
        found = self.at(x)
        if found is None:
            raise ValueError("build must give the same system whenever it gets the same values")
        return found

    def at(self, x: FloatArray) -> Trial | None:
        """None if `build` gives no valid system there, or the data are impossible under it."""
        try:
            system = self._build(**self._held, **dict(zip(self._names, x.tolist(), strict=True)))
        except Exception as error:
            self.failures.raised(x, error)
            return None
        if not isinstance(system, StateSpace) or system.design.shape[-2:] != self._shape:
            self.failures.returned(x, system)
            return None
        found = self._nearby.filter(system)
        if found is None or 0 < found[0].nobs != self.nobs:
            found = self._filter_in_full(system)
        if found is None:
            return None
        totals, innovations = found
        self.other_counts += totals.nobs != self.nobs
        loglike = filtering.loglike_of(totals)
        if totals.nobs != self.nobs or totals.impossible >= 0 or not math.isfinite(loglike):
            return None
        return Trial(x, loglike, innovations, system)

    def with_one(self, here: Trial, i: int, value: float) -> Trial | None:
        """The trial with another value of parameter i."""
        x = here.x.copy()
        x[i] = value
        return self.at(x)

    def _filter_in_full(self, system: StateSpace) -> tuple[Totals, FloatArray] | None:
        try:
            attempt, innovations = filtering.quiet_run(realization_of(system, self._y), self._y)
        except (ValueError, ArithmeticError):
            return None
        return attempt.totals, innovations
