"""Whether a fitted sum of components is still the model that was asked for.

The fit has no mean and no drift of its own. If y has one, some stationary part must carry it, and
that part then ends on a unit root, or loses its shape.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ..core.types import FloatArray
from .family import Family
from .harmonics import Component, mean_of, terms_of
from .reduction import unstable_polynomial

# Gains in log-likelihood.
_CLEAR = 7.5  # the likelihood-ratio test at 0.01%
_LIKELY = 3.3  # and at 1%
_BENT = 1.0  # from fitting the components anew beside the term


class Term(NamedTuple):
    """A regressor that no component can stand in for."""

    name: str
    column: FloatArray
    remedy: str

    def is_needed(self, gain: float, by_components: float) -> bool:
        """From what it adds to the log-likelihood, and the part of that which is the components'.

        A drift must be clear, since a random walk often passes for a line.
        """
        return gain > _CLEAR or (self.name == "mean" and gain > _LIKELY and by_components > _BENT)


def lacking_term(components: Collection[Component], n: int) -> Term | None:
    """The mean if no component has a level, and the drift if none has a slope."""
    differences = max(map(_differences, components))
    if differences == 0:
        return Term("mean", np.ones(n), "add a kf.level(), or a column of ones to exog")
    if differences == 1:
        remedy = "add the time, 0, 1, 2, ..., to exog, or use kf.trend() for the level"
        return Term("drift", np.arange(float(n)), remedy)
    return None


def _differences(component: Component) -> int:
    """How many factors 1 - B it has, up to two."""
    found = 0
    for arma, _ in terms_of(component):
        delta = unstable_polynomial(arma)
        at_one, slope = delta.sum(), delta @ np.arange(delta.size)
        rounding = 1e-12 * delta.size * abs(delta).sum()
        if abs(at_one) < rounding:
            found = max(found, 2 if abs(slope) < rounding else 1)
    return found


def idle_means(components: Mapping[str, Component]) -> list[str]:
    """A sentence for each mean that was given, but can have no effect."""
    return [
        f"the mean of {name!r}, {mean_of(part):g}, has no effect, since differencing removes it; "
        "leave it out, and if it is meant as a drift, add the time to exog"
        for name, part in components.items()
        if mean_of(part) and _differences(part)
    ]


def lost_kinds(family: Family, params: Mapping[str, float], n: int) -> list[str]:
    """A sentence for each stationary part that n times cannot tell from another kind."""
    each = zip(family.component_names, family.members, family.by_member(params), strict=False)
    return [
        f"The component {name!r} {fault}, so its estimates and their standard errors mean little. "
        "The usual cause is a mean, a drift, a trend or a fixed cycle that the model lacks; add "
        "that as a component or to exog, or hold this part's shape with fixed."
        for name, member, own in each
        if own["sigma2"] and (fault := member.fault(own, n))
    ]
