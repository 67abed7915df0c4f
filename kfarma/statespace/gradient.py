"""The derivatives of a log-likelihood by every entry of a system, for the cost of a few filters.

kernels/statespace/score.py has the formulas. Here they are completed, and taken through the start
and back to the caller's units.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..core import checks
from ..core.types import BoolArray, FloatArray, IntArray
from ..kernels.compiler.jit import entry_point
from ..kernels.numbers.precision import Float64
from ..kernels.statespace.equations import DOUBLINGS, solve_lyapunov
from ..kernels.statespace.score import Covariances, Paths, score
from ..kernels.statespace.status import Status, Totals, new_status
from ..kernels.statespace.system import System
from . import filtering, start, units
from .accuracy import Attempt, is_good_enough
from .realization import Realization
from .system import StateSpace, given_start_of, realization_of

_FLOAT64 = Float64()
_NEW_DIRECTION = 1e-9  # the share of its loadings that an element must have to resolve one
_SAME_PIVOTS = 1e-6  # in the logarithm of their product


class Arguments(NamedTuple):
    """A number for each entry of each argument of a `StateSpace`, such as a derivative.

    All but those of the start have a leading axis, with a row for each time or one for all.
    """

    transition: FloatArray
    design: FloatArray
    state_cov: FloatArray
    obs_cov: FloatArray
    cross_cov: FloatArray
    obs_mean: FloatArray
    state_mean: FloatArray
    initial_mean: FloatArray
    initial_cov: FloatArray


class Wanted(NamedTuple):
    """The dearer derivatives, which are found only if they are asked for."""

    columns: IntArray  # of the transition and the design
    correlations: bool  # cross_cov, and obs_cov off its diagonal


def gradient(
    system: StateSpace, y: FloatArray, totals: Totals, wanted: Wanted | None = None
) -> Arguments | None:
    """The gradient of `system.loglike(y)`, where y is (n, p) and its filter gave these totals.

    The two halves of a covariance count as separate entries, with equal derivatives. Those that
    are not wanted mean nothing. The diffuse directions are taken as fixed. It is None if the system
    needs more than the plain filter in float64, or too much memory.
    """
    realization = realization_of(system, y)
    wanted = wanted or Wanted(np.arange(len(realization.basis)), True)
    if not _is_plain(realization, totals, wanted) or not _has_room(realization.system, y, wanted):
        return None
    found = _given_resolving(realization, y, wanted, varying_arguments(system))
    if found is None:
        return None
    if (given := given_start_of(system)).cov is None:
        T, first = realization.equations.T[0], realization.start
        rest = start.projection_without(first.diffuse)
        _add_stationary_cov(found, T, first.cov, rest)
        if given.mean is None:
            _add_stationary_mean(found, T, first.mean, rest)
    return _in_units(found, realization.basis.diagonal())


def varying_arguments(system: StateSpace) -> frozenset[str]:
    """The names of those that have a time axis."""
    ranks = zip(Arguments._fields, (2, 2, 2, 2, 2, 1, 1), strict=False)
    return frozenset(name for name, rank in ranks if getattr(system, name).ndim > rank)


def _is_plain(realization: Realization, totals: Totals, wanted: Wanted) -> bool:
    if wanted.columns.size and realization.untrimmed is not None:
        return False
    if realization.hidden or totals.known or totals.resolved < len(realization.start.diffuse):
        return False
    attempt = Attempt(realization.system, _FLOAT64, totals)
    return is_good_enough(attempt, realization.origin.loss, True)


def _has_room(form: System, y: FloatArray, wanted: Wanted) -> bool:
    _, p, M = form.C.shape
    each = max(M * max(p, wanted.columns.size), (1 + len(form.diffuse)) * max(p, M))
    return len(y) * each <= checks.MAX_CELLS


def _given_resolving(
    realization: Realization, y: FloatArray, wanted: Wanted, varying: frozenset[str]
) -> Arguments | None:
    """The likelihood is the diffuse one of all y, less that of the elements that resolve the start.

    The latter depends only on the effects of the diffuse states, so on the transition and design.
    """
    form = realization.system
    found = of_form(form, y, wanted, varying, new_status())
    if not reached_by_diffuse(realization)[wanted.columns].any():
        return found
    only = _resolving_elements(realization, y)
    if only is None:
        return None
    part = of_form(form, only, wanted._replace(correlations=False), varying, new_status())
    found.transition[: len(only)] -= part.transition
    found.design[: len(only)] -= part.design
    return found


def reached_by_diffuse(realization: Realization) -> BoolArray:
    """Marks the caller's states that the diffuse directions move at some time."""
    sizes = abs(realization.start.diffuse).sum(axis=0)
    if sizes.any():
        sizes = units.spread(realization.equations.magnitudes().coupling, sizes)
    return abs(realization.basis) @ sizes > 0


def _resolving_elements(realization: Realization, y: FloatArray) -> FloatArray | None:
    """y with gaps for all others. It is None unless the filter's pivots confirm the choice."""
    (T, Z, *_), diffuse = realization.equations, realization.start.diffuse
    for times in (2 * len(diffuse), len(y)):
        observed = ~np.isnan(y[:times])
        chosen, log_pivots = _first_independent(start.diffuse_effects(T, Z, diffuse, observed))
        if len(chosen) == len(diffuse):
            break
    else:
        return None
    rows, series = np.argwhere(observed)[chosen].T
    only = np.full((rows.max() + 1, y.shape[1]), np.nan)
    only[rows, series] = y[rows, series]
    status = new_status()
    filtering.innovations(realization.system, y[: len(only)], _FLOAT64, status)
    return only if abs(log_pivots - status["log_pivots"]) < _SAME_PIVOTS else None


def _first_independent(rows: FloatArray) -> tuple[list[int], float]:
    """The rows that no earlier ones span, and the logarithm of their determinant."""
    least = _NEW_DIRECTION * np.linalg.norm(rows, axis=1)
    chosen, log_pivots = [], 0.0
    for _ in range(rows.shape[1]):
        sizes = np.linalg.norm(rows, axis=1)
        if not (is_new := sizes > least).any():
            break
        chosen.append(first := int(is_new.argmax()))
        direction = rows[first] / sizes[first]
        rows = rows - np.outer(rows @ direction, direction)
        log_pivots += np.log(sizes[first])
    return chosen, log_pivots


def of_form(
    form: System, y: FloatArray, wanted: Wanted, varying: frozenset[str], status: Status
) -> Arguments:
    """The gradient of the diffuse likelihood, with A and C for the transition and the design.

    The start counts as given. The fields in `varying` get a row for each time. `score` says what
    the status gets.
    """
    (n, p), (_, m, M), d = y.shape, form.A.shape, len(form.diffuse)
    c = wanted.columns.size
    rows = {name: n if name in varying else 1 for name in Arguments._fields}
    paths = Paths(np.zeros((d + 1, n + 1, m)), np.zeros((d + 1, n, p)), np.zeros((d + 1, n, c)))
    covs = Covariances(
        A=np.zeros((rows["transition"], m, c)),
        C=np.zeros((rows["design"], p, c)),
        r=np.zeros((rows["state_cov"], m, m)),
        u=np.zeros((rows["obs_cov"], p, p)),
        r_u=np.zeros((rows["cross_cov"] * wanted.correlations, p, m)),
        first_r=np.zeros((m, m)),
    )
    _run(form, y, wanted.columns, paths, covs, status)
    first, r, u = paths.r[:, 0], paths.r[:, 1:], paths.u
    by_A, by_C = np.zeros((len(covs.A), m, M)), np.zeros((len(covs.C), p, M))
    by_A[..., wanted.columns] = _products(r, paths.states, covs.A)
    by_C[..., wanted.columns] = _products(u, paths.states, covs.C)
    by_cross = np.zeros((rows["cross_cov"], m, p))
    if wanted.correlations:
        covs.u[:] += np.triu(covs.u, 1).transpose(0, 2, 1)
        by_cross = _products(u, r, covs.r_u).transpose(0, 2, 1)
    return Arguments(
        transition=by_A,
        design=by_C,
        state_cov=_products(r, r, covs.r) / 2,
        obs_cov=_products(u, u, covs.u) / 2,
        cross_cov=by_cross,
        obs_mean=u[0] if "obs_mean" in varying else u[0].sum(axis=0, keepdims=True),
        state_mean=r[0] if "state_mean" in varying else r[0].sum(axis=0, keepdims=True),
        initial_mean=first[0],
        initial_cov=(first.T @ first - covs.first_r) / 2,
    )


def _run(
    form: System, y: FloatArray, columns: IntArray, paths: Paths, covs: Covariances, status: Status
) -> None:
    if len(form.diffuse):
        finite_part = form.diffuse_var * form.diffuse.T @ form.diffuse
        form = form._replace(initial_cov=form.initial_cov + finite_part)
    arguments = np.array(y, order="C"), form, np.array(columns, np.int64), paths, covs, status
    run = partial(entry_point(score, *arguments), *arguments)
    filtering.run_kernel(run, 4 * len(y), form, _FLOAT64, status)


def _products(a: FloatArray, b: FloatArray, cov: FloatArray) -> FloatArray:
    """a b' summed over the paths, less `cov`. If that has one row, the sum is over time too."""
    if len(cov) > 1:
        return a.transpose(1, 2, 0) @ b.transpose(1, 0, 2) - cov
    if len(a) == 1:
        return a[0].T.dot(b[0]) - cov
    return (a.transpose(0, 2, 1) @ b).sum(axis=0) - cov


def _add_stationary_cov(found: Arguments, T: FloatArray, P: FloatArray, rest: FloatArray) -> None:
    """Add what the first transition and state_cov do through P = T P T' + Q.

    `rest` projects on the directions that are not diffuse, for which alone that holds.
    """
    stable = rest @ T @ rest
    adjoint = rest @ found.initial_cov @ rest
    solve_lyapunov(stable.T.copy(), adjoint, 2 * DOUBLINGS)
    found.state_cov[0] += adjoint
    found.transition[0, :, : len(T)] += 2 * adjoint @ stable @ P


def _add_stationary_mean(found: Arguments, T: FloatArray, a: FloatArray, rest: FloatArray) -> None:
    """The same through a = T a + state_mean."""
    adjoint = np.linalg.solve(np.eye(len(T)) - rest @ T.T @ rest, rest @ found.initial_mean)
    found.state_mean[0] += adjoint
    found.transition[0, :, : len(T)] += np.outer(adjoint, a)


def _in_units(found: Arguments, scale: FloatArray) -> Arguments:
    """For the states that are `scale` times those that were filtered."""
    m, column = len(scale), scale[:, None]
    return found._replace(
        transition=found.transition[..., :m] * (scale / column),
        design=found.design[..., :m] * scale,
        state_cov=found.state_cov / scale / column,
        cross_cov=found.cross_cov / column,
        state_mean=found.state_mean / scale,
        initial_mean=found.initial_mean / scale,
        initial_cov=found.initial_cov / scale / column,
    )
