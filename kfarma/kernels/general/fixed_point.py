"""The fixed-point smoother, on the record of the general filter."""

import numpy as np

from ..compiler.jit import Array, kernel
from . import sparse
from .filter import Record


@kernel
def revise(
    f: Record, A: Array, C: Array, time: int, mean: Array, cov: Array, cov_inf: Array
) -> None:
    """Revise the estimate for one time as data arrive: (3.6) of Burridge and Wallis (1986).

    Row 0 of the last three arguments comes in as the prediction. X is the transpose of their P-bar.
    """
    p, rows = f.v.shape[1], f.select.shape[0]
    A_rows, C_rows = sparse.compress(A), sparse.compress(C)
    X, X_inf = f.X[time], f.X_inf[min(time, f.X_inf.shape[0] - 1)]
    c, c_inf, work = np.empty(rows), np.empty(rows), np.empty(A.shape[1])
    star = 0
    for t in range(time):
        for i in range(p):
            star += f.F_inf[t, i] > 0.0
    for lead in range(mean.shape[0]):
        t, before = time + lead, max(lead - 1, 0)
        for a in range(rows):
            mean[lead, a] = mean[before, a]
            for b in range(rows):
                cov[lead, a, b] = cov[before, a, b]
                cov_inf[lead, a, b] = cov_inf[before, a, b]
        for i in range(p):
            k, F, F_inf = f.k[t, i], f.F[t, i], f.F_inf[t, i]
            if not (F > 0.0 or F_inf > 0.0):
                continue
            for a in range(rows):
                c[a] = sparse.dot(C_rows, i, X[a])
                c_inf[a] = sparse.dot(C_rows, i, X_inf[a]) / F_inf if F_inf > 0.0 else 0.0
            for a in range(rows):
                gain = c_inf[a] if F_inf > 0.0 else c[a] / F
                mean[lead, a] += gain * f.v[t, i]
                for b in range(rows):
                    cov[lead, a, b] -= gain * c[b] + (c[a] - gain * F) * c_inf[b]
                    cov_inf[lead, a, b] -= c_inf[a] * c_inf[b] * F_inf
                for j in range(k.size):
                    X[a, j] -= c[a] * k[j]
                    if F_inf > 0.0:
                        X[a, j] -= gain * F_inf * f.k_star[star, j]
                        X_inf[a, j] -= gain * F_inf * k[j]
            star += F_inf > 0.0
        for a in range(rows):
            sparse.apply(A_rows, X[a], work)
            sparse.apply(A_rows, X_inf[a], work)
