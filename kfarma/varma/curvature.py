"""The observed information of a vector autoregression without gaps, in closed form.

Differences would take two gradients for each parameter. But this likelihood is only two Gaussian
densities: of the first p rows, whose covariance solves P = T P T' + Q, and of the later shocks.
"""

from typing import NamedTuple

import numpy as np

from ..core import checks
from ..core.types import FloatArray
from ..kernels.statespace.equations import DOUBLINGS, solve_lyapunov
from .likelihood import VARMALikelihood
from .model import companion, lagged
from .parameters import Variables


class _Moving(NamedTuple):
    """A matrix, and its derivative by each variable along a leading axis."""

    value: FloatArray
    slopes: FloatArray


class _Part(NamedTuple):
    """Of one of the two densities."""

    information: FloatArray  # but for the second derivatives of the shocks' covariance
    by_cov: FloatArray  # the gradient by that covariance


def of_autoregression(likelihood: VARMALikelihood, x: FloatArray) -> FloatArray | None:
    """Minus the Hessian of the log-likelihood by the raw variables x.

    It is None for other models and data, and where it would take too much memory.
    """
    k, p, q, _ = likelihood.variables
    seen = np.flatnonzero(~np.isnan(likelihood.y).all(axis=1))
    rows = slice(seen[0], seen[-1] + 1)
    is_large = x.size * max((k * p) ** 2, likelihood.y.size) > checks.MAX_CELLS // 8
    if q or not (x.size and 0 < p < seen.size) or is_large or np.isnan(likelihood.y[rows]).any():
        return None
    ar, errors, root = _model_at(likelihood, x, rows)
    half = root.slopes @ root.value.T
    cov = _Moving(root.value @ root.value.T, half + half.transpose(0, 2, 1))
    try:
        first, later = _of_first_rows(ar, errors, cov), _of_later_rows(ar, errors, cov)
    except np.linalg.LinAlgError:  # the first rows have a singular covariance, to within rounding
        return None
    bend = _bend_of_cov(likelihood.variables, root, cov, first.by_cov + later.by_cov)
    return first.information + later.information - bend


def _model_at(
    likelihood: VARMALikelihood, x: FloatArray, rows: slice
) -> tuple[_Moving, _Moving, _Moving]:
    """The AR matrices side by side, these rows of the errors, and the shocks' Cholesky factor."""
    y, design, variables, _ = likelihood
    found = variables.natural(x, raw=True)
    assert found is not None
    model, moves = variables.unflatten(found[0]), [*map(variables.unflatten, found[1].T)]
    by_ar, _, by_beta, by_root = map(np.array, zip(*moves, strict=True))
    by_ar = by_ar.transpose(0, 2, 1, 3).reshape(x.size, variables.k, -1)
    by_errors = design.columns[rows] @ (-by_beta[:, :, None] * design.series)
    return (
        _Moving(np.hstack(list(model.ar)), by_ar),
        _Moving((y - design.effect(model.beta))[rows], by_errors),
        _Moving(model.lower, by_root),
    )


def _bend_of_cov(
    variables: Variables, root: _Moving, cov: _Moving, by_cov: FloatArray
) -> FloatArray:
    """What the second derivatives of the covariance add to the Hessian; see parameters.py."""
    each = variables.unflatten(np.zeros(variables.held.size))
    in_logs = each._replace(lower=np.eye(variables.k)).vector()[variables.is_free]
    bend = np.diag(in_logs * (cov.slopes * by_cov).sum(axis=(1, 2)))
    if variables.is_free[-np.count_nonzero(np.tri(variables.k)) :].all():
        bend += 2 * _inner(root.slopes, by_cov @ root.slopes)
    return bend


def _of_later_rows(ar: _Moving, errors: _Moving, cov: _Moving) -> _Part:
    n, k = errors.value.shape
    p = ar.value.shape[1] // k
    past = lagged(errors.value, p)[p:]
    shocks = errors.value[p:] - past @ ar.value.T
    slopes = errors.slopes[:, p:] - past @ ar.slopes.transpose(0, 2, 1)
    weighted = np.linalg.solve(cov.value, shocks.T)
    with_past = []  # a shock has second derivatives by an AR entry and a regression coefficient
    for lag, matrix in enumerate(np.hsplit(ar.value, p), 1):
        earlier = errors.slopes[:, p - lag : n - lag]
        slopes -= earlier @ matrix.T
        with_past.append(weighted @ earlier)
    mixed = _inner(ar.slopes, np.concatenate(with_past, axis=2))
    information, by_cov = _of_gaussian(_Moving(shocks, slopes), cov)
    return _Part(information - mixed - mixed.T, by_cov)


def _of_first_rows(ar: _Moving, errors: _Moving, cov: _Moving) -> _Part:
    count, k, m = ar.slopes.shape
    p = m // k
    T = companion(np.array(np.hsplit(ar.value, p)))
    P = np.pad(cov.value, (0, m - k))
    solve_lyapunov(T, P, 2 * DOUBLINGS)
    by_P = np.zeros((count, m, m))
    by_P[:, :k] = ar.slopes @ (P @ T.T)
    by_P += by_P.transpose(0, 2, 1)
    by_P[:, :k, :k] += cov.slopes
    for each in by_P:
        solve_lyapunov(T, each, 2 * DOUBLINGS)
    state = errors.value[p - 1 :: -1].reshape(1, m)
    first = _Moving(state, errors.slopes[:, p - 1 :: -1].reshape(count, 1, m))
    information, adjoint = _of_gaussian(first, _Moving(P, by_P))
    # The second derivatives of P count only through the gradient by P, and so by its adjoint.
    solve_lyapunov(T.T.copy(), adjoint, 2 * DOUBLINGS)
    mixed = _inner(ar.slopes, 2 * (adjoint @ T)[:k] @ by_P + adjoint[:k, :k] @ ar.slopes @ P)
    return _Part(information - mixed - mixed.T, adjoint[:k, :k])


def _of_gaussian(rows: _Moving, cov: _Moving) -> _Part:
    """For independent rows of this covariance, but for the second derivatives of both."""
    whitening = np.linalg.inv(np.linalg.cholesky(cov.value))
    e, by_e = rows.value @ whitening.T, rows.slopes @ whitening.T
    moves = whitening @ cov.slopes @ whitening.T
    mixed = _inner(moves, e.T @ by_e)
    squares, expected = e.T @ e, len(e) * np.eye(len(whitening))
    of_cov = _inner(moves @ (squares - expected / 2), moves)
    by_cov = whitening.T @ (squares - expected) @ whitening / 2
    return _Part(_inner(by_e, by_e) - mixed - mixed.T + of_cov, by_cov)


def _inner(a: FloatArray, b: FloatArray) -> FloatArray:
    """The sum of the products of each matrix in a with each in b."""
    return a.reshape(len(a), -1) @ b.reshape(len(b), -1).T
