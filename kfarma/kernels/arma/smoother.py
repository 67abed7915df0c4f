"""De Jong's smoothing recursions in the max(p, q) form (de Jong and Penzer 2000, §4).

They run on the gains that the ARMA filter recorded. After the collapse the gain is theta, whose
zeros are skipped. r and N are rings, so that multiplying by L moves no entry.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, inner, kernel


class Backward(NamedTuple):
    """What the pass gives at each time.

    The signature of a decay ρ at time t is 0 before t, and then 1, ρ, ρ², ... De Jong and Penzer
    (1998) test for it by the sum U[t] = u[t] + ρ U[t+1], which has the variance `spread`.
    """

    u: Array  # a row for each series: the smoothation, or at a gap K'r for the optimal K
    M: Array  # its variance
    spread: Array  # a row for each decay


class Carried(NamedTuple):
    """The state of the pass, along a ring."""

    r: Array  # a row for each series
    N: Array  # the covariance of each
    w: Array  # a row for each decay: the covariance of r with U


@inner
def _dot(x: Array, origin: int, ring: Array) -> float:
    m = x.size
    total = 0.0
    for i in range(m):
        total += x[i] * ring[origin + i if origin + i < m else origin + i - m]
    return total


@inner
def _project(x: Array, origin: int, N: Array, Nx: Array) -> float:
    """Return x'N x, and fill N x in the order of the ring."""
    m = x.size
    for j in range(m):
        Nx[j] = 0.0
    for i in range(m):
        if x[i] != 0.0:
            at = origin + i if origin + i < m else origin + i - m
            for j in range(m):
                Nx[j] += x[i] * N[at, j]
    return _dot(x, origin, Nx)


@kernel
def smooth(
    v: Array,
    weight: Array,
    missing: Array,
    collapsed: Array,
    gains: Array,
    phi: Array,
    theta: Array,
    decays: Array,
    out: Backward,
    carried: Carried,
) -> int:
    """Fill `out` for the innovations v, of which each series has a row.

    `weight` is 1 / F, and zero at gaps and diffuse steps. `gains` has a row for each step that was
    not collapsed. phi includes the differencing, and both polynomials have length m. `carried`
    starts at zero and is left as it is before the first step. Returns the origin of its ring.
    """
    r, N, w = carried
    m, n = phi.size, weight.size
    K, psi, NK, N_psi = np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m)
    origin = 0
    row = gains.shape[0]
    for t in range(n - 1, -1, -1):
        if not collapsed[t]:
            row -= 1
        for i in range(m):
            gain = theta[i] if collapsed[t] else gains[row, i]
            K[i] = gain + phi[i]
            psi[i] = -phi[i] if missing[t] else gain  # L is a shift with -psi as its first column
        front = origin - 1 if origin else m - 1
        out.M[t] = weight[t] + _project(K, origin, N, NK)
        for k in range(len(r)):
            scaled = 0.0 if weight[t] == 0.0 else v[k, t] * weight[t]
            along = _dot(K, origin, r[k])
            out.u[k, t] = along if missing[t] else scaled - along
            r[k, front] = scaled - _dot(psi, origin, r[k])
        for k in range(len(w)):
            rho = decays[k]
            out.spread[k, t] = rho * rho * out.spread[k, t + 1] if t + 1 < n else 0.0
            if not missing[t]:
                out.spread[k, t] += out.M[t] - 2 * rho * _dot(K, origin, w[k])
            for j in range(m):
                w[k, j] = rho * w[k, j] - (0.0 if missing[t] else NK[j])
            w[k, front] = weight[t] - _dot(psi, origin, w[k])
        square = _project(psi, origin, N, N_psi)
        for j in range(m):
            N[front, j] = N[j, front] = -N_psi[j]
        N[front, front] = weight[t] + square
        origin = front
    return origin
