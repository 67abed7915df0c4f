"""De Jong's smoothing recursions in the max(p, q) form (de Jong and Penzer 2000, §4).

They run on the gains that the ARMA filter recorded. After the collapse the gain is theta, whose
zeros are skipped. r and N are rings, so that multiplying by L moves no entry.
"""

import numpy as np

from ..compiler.jit import Array, inner, kernel


@inner
def _project(x: Array, origin: int, r: Array, N: Array, Nx: Array) -> tuple[float, float]:
    """Return x'r and x'N x, and fill N x in the order of the ring."""
    m = x.size
    for j in range(m):
        Nx[j] = 0.0
    along = square = 0.0
    for i in range(m):
        if x[i] != 0.0:
            at = origin + i if origin + i < m else origin + i - m
            along += x[i] * r[at]
            for j in range(m):
                Nx[j] += x[i] * N[at, j]
    for i in range(m):
        square += x[i] * Nx[origin + i if origin + i < m else origin + i - m]
    return along, square


@kernel
def smooth(
    v: Array,
    weight: Array,
    missing: Array,
    collapsed: Array,
    gains: Array,
    phi: Array,
    theta: Array,
    u: Array,
    M: Array,
) -> tuple[Array, Array, int]:
    """Fill u and M, or at a gap K'r and K'N K for the optimal K.

    `weight` is 1 / F, and zero at gaps and diffuse steps. `gains` has a row for each step that was
    not collapsed. phi includes the differencing, and both polynomials have length m. Returns r and
    N before the first step, and the origin of their ring.
    """
    m = phi.size
    r = np.zeros(m)
    N = np.zeros((m, m))
    K = np.zeros(m)
    psi = np.zeros(m)  # K - phi
    N_psi = np.zeros(m)
    origin = 0
    row = gains.shape[0]
    for t in range(v.size - 1, -1, -1):
        if not collapsed[t]:
            row -= 1
        for i in range(m):
            psi[i] = theta[i] if collapsed[t] else gains[row, i]
            K[i] = psi[i] + phi[i]
        along, square = _project(K, origin, r, N, N_psi)
        scaled = 0.0 if weight[t] == 0.0 else v[t] * weight[t]
        u[t] = along if missing[t] else scaled - along
        M[t] = weight[t] + square
        if missing[t]:
            for i in range(m):
                psi[i] = -phi[i]
        along, square = _project(psi, origin, r, N, N_psi)
        origin = origin - 1 if origin else m - 1  # L is a shift with -psi as its first column
        for j in range(m):
            N[origin, j] = N[j, origin] = -N_psi[j]
        N[origin, origin] = weight[t] + square
        r[origin] = scaled - along
    return r, N, origin
