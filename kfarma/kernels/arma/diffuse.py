"""Find the observations that resolve a diffuse start, when some of the first d are missing.

The unknown first values span solutions b of delta(B) b = 0. An observation at which one of them is
not zero resolves it. That depends on delta and on the gaps, but not on the ARMA coefficients.
"""

import numpy as np

from ..arrays import copy
from ..compiler.jit import Array, inner, kernel

_CANCELLED = 1e-10


@inner
def _eliminate(rows: Array, target: int, source: int, factor: float) -> None:
    for i in range(rows.shape[1]):
        entry = rows[target, i] - factor * rows[source, i]
        rows[target, i] = entry if abs(entry) > _CANCELLED * abs(rows[target, i]) else 0.0


@inner
def _extend(rows: Array, delta: Array, t: int) -> int:
    """Extend each solution to time t, and return the one that is then largest."""
    d = delta.size
    slot = t % d
    largest = 0
    for r in range(rows.shape[0]):
        total = size = 0.0
        for j in range(d):
            if delta[j] != 0.0:
                term = delta[j] * rows[r, (t - 1 - j) % d]
                total += term
                size += abs(term)
        rows[r, slot] = total if abs(total) > _CANCELLED * size else 0.0
        if abs(rows[r, slot]) > abs(rows[largest, slot]):
            largest = r
    return largest


@inner
def _gain(solution: Array, delta: Array, t: int, gain: Array) -> None:
    """The AR polynomial delta(B) b(B), for the solution scaled to be 1 at time t."""
    d = delta.size
    for i in range(d):
        total = 0.0
        for j in range(i + 1, d):
            total -= delta[j] * solution[(t + i - j) % d]
        gain[i] = total / solution[t % d]


@kernel
def resolve(y: Array, delta: Array, rows: Array, times: Array, gains: Array, diffuse: Array) -> int:
    """Fill `times` and `gains`, and return how many directions are resolved.

    Each of `rows` holds the first d values of a solution, twice over: a ring that moves with time,
    and a copy that stays. On return the unresolved solutions come first. A row of `gains` belongs
    to the solution that is 1 at its time and 0 at every earlier observation. `diffuse`, unless
    empty, is set where a prediction depends on a direction not yet resolved.
    """
    resolved = 0
    for t in range(delta.size, y.size):
        unresolved = rows.shape[0] - resolved
        if unresolved == 0:
            break
        slot = t % delta.size
        pivot = _extend(rows[0:unresolved], delta, t)
        if rows[pivot, slot] == 0.0:
            continue
        if diffuse.size:
            diffuse[t] = True
        if np.isnan(y[t]):
            continue
        times[resolved] = t
        _gain(rows[pivot], delta, t, gains[resolved])
        for r in range(unresolved):
            if r != pivot and rows[r, slot] != 0.0:
                _eliminate(rows, r, pivot, rows[r, slot] / rows[pivot, slot])
        copy(rows[unresolved - 1], rows[pivot])
        resolved += 1
    return resolved
