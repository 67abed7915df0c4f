"""Parameters that shape the effect of a diffuse state, which the likelihood cannot judge fairly.

The likelihood is that of y given the elements that resolve the start. With X the effects of the
diffuse states on y, and X1 its rows at those elements, that is the marginal likelihood of Francke,
Koopman and de Vos (2010) times |det X1| / sqrt(det X'X). This factor does not depend on the values
of y. It is usually constant, but not if a parameter moves the knot of a diffuse regressor, say.
"""

import math

import numpy as np
import scipy

from ..core.types import BoolArray, FloatArray
from ..statespace import filtering, repeats, units
from ..statespace.realization import Realization
from ..statespace.system import StateSpace, realization_of
from .climb import Summit
from .room import Bounds
from .trials import Trial, Trials

_PULL = 0.5  # the factor's log changes so much over a standard error, and so moves an estimate


def biased(
    trials: Trials, bounds: Bounds, start: Trial, summit: Summit, y: FloatArray
) -> list[int]:
    """The parameters whose estimates that factor pulls by half a standard error or more."""
    here = summit.trial
    reached = _reached_by_diffuse(realization_of(start.system, y))
    has_all_moved = (here.x != start.x).all()
    if not reached.any() or (has_all_moved and _act_alike(here.system, start.system, reached)):
        return []
    found = []
    for i, stderr in enumerate(summit.information.diagonal() ** -0.5):
        ends = np.clip(here.x[i] + np.array([stderr, -stderr]), bounds.low[i], bounds.high[i])
        moves = [trials.with_one(here, i, x) for x in ends.tolist() if math.isfinite(x)]
        if all(moves) and _pull(here.system, [x.system for x in moves if x], reached, y) > _PULL:
            found.append(i)
    return found


def _pull(here: StateSpace, others: list[StateSpace], reached: BoolArray, y: FloatArray) -> float:
    """The mean change in the log of the factor, over the systems in which it can differ."""
    factors = np.array([_log_factor(x, y) for x in others if not _act_alike(x, here, reached)])
    return float(abs(factors - _log_factor(here, y)).mean()) if factors.size else 0.0


def _reached_by_diffuse(realization: Realization) -> BoolArray:
    """Marks the caller's states that the diffuse directions move at some time."""
    sizes = abs(realization.start.diffuse).sum(axis=0)
    if sizes.any():
        sizes = units.spread(realization.equations.sizes().coupling, sizes)
    return abs(realization.basis) @ sizes > 0


def _act_alike(one: StateSpace, other: StateSpace, states: BoolArray) -> bool:
    pairs = (one.transition, other.transition), (one.design, other.design)
    return all(np.array_equal(a[..., states], b[..., states]) for a, b in pairs)


def _log_factor(system: StateSpace, y: FloatArray) -> float:
    """log |det X1| - log det(X'X) / 2, or NaN if X overflows."""
    realization = realization_of(system, y)
    form, _, totals = filtering.quiet_run(realization, y)[0]
    X = repeats.effects(*realization.equations[:2], form.diffuse, ~np.isnan(y))
    if not np.isfinite(X).all():
        return math.nan
    return totals.log_pivots - np.log(scipy.linalg.svdvals(X)[: totals.resolved]).sum()
