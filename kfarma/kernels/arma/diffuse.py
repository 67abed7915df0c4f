"""Find the observations that resolve a diffuse start, when some of the first d are missing.

The unknown first values span solutions b of delta(B) b = 0. An observation at which one of them is
not zero resolves it. That depends on delta and on the gaps, but not on the ARMA coefficients.
"""

import numpy as np

from ..compiler.jit import Array, inner, kernel

_CANCELLED = 1e-10


@inner
def _eliminate(rows: Array, target: int, source: int, factor: float) -> None:
    for i in range(rows.shape[1]):
        entry = rows[target, i] - factor * rows[source, i]
        rows[target, i] = entry if abs(entry) > _CANCELLED * abs(rows[target, i]) else 0.0


@kernel
def resolve(y: Array, delta: Array, rows: Array, times: Array, gains: Array, open_: Array) -> int:
    """Fill `times` and `gains`, and return how many directions are resolved.

    Each of `rows` holds the first d values of a solution, twice over: a ring that moves with time,
    and a copy that stays. On return the unresolved solutions come first. A row of `gains` is the
    AR polynomial delta(B) b(B), for the solution that is 1 at its time and 0 at every earlier
    observation. `open_`, unless empty, is set where a prediction depends on a direction not yet
    resolved.
    """
    d, live = delta.size, rows.shape[0]
    for t in range(d, y.size):
        if live == 0:
            break
        slot, pivot = t % d, -1
        for r in range(live):
            total = size = 0.0
            for j in range(d):
                if delta[j] != 0.0:
                    term = delta[j] * rows[r, (t - 1 - j) % d]
                    total += term
                    size += abs(term)
            rows[r, slot] = total if abs(total) > _CANCELLED * size else 0.0
            if abs(rows[r, slot]) > (0.0 if pivot < 0 else abs(rows[pivot, slot])):
                pivot = r
        if pivot < 0:
            continue
        if open_.size:
            open_[t] = True
        if np.isnan(y[t]):
            continue
        done = rows.shape[0] - live
        times[done] = t
        for i in range(d):
            total = 0.0
            for j in range(i + 1, d):
                total -= delta[j] * rows[pivot, (t + i - j) % d]
            gains[done, i] = total / rows[pivot, slot]
        for r in range(live):
            if r != pivot and rows[r, slot] != 0.0:
                _eliminate(rows, r, pivot, rows[r, slot] / rows[pivot, slot])
        live -= 1
        for i in range(2 * d):
            rows[pivot, i] = rows[live, i]
    return rows.shape[0] - live
