"""The low-rank correction that gaps add to the covariance: O(m) a step for each recent gap.

With gaps the state covariance is P + S' S, where P is that of the complete series, whose c and F
are `base_c` and `base_F`. Each gap adds a row to S, and a row is dropped when it has decayed. The
first `rank` rows are in use, and each has a spare zero at its end.
"""

from ...compiler.jit import Array, inner
from ...numbers import Number, sqrt, value


@inner
def gain(S: Array, rank: int, base_c: Array, base_F: Number, c: Array) -> Number:
    """Fill c and return F, given those of the complete series."""
    F = base_F
    for i in range(c.size):
        c[i] = base_c[i]
    for j in range(rank):
        u = S[j, 0]
        F += u * u
        for i in range(c.size):
            c[i] += u * S[j, i + 1]
    return F


@inner
def advance(
    S: Array, rank: int, base_c: Array, base_F: Number, c: Array, F: Number, work: Array
) -> None:
    """Potter's update of the factor for an observed step, followed by the closed-loop shift."""
    root = sqrt(F * base_F)
    on_base = 1.0 / root
    on_correction = 1.0 / (F + root)
    for i in range(c.size):
        work[i] = on_base * base_c[i] + on_correction * (c[i] - base_c[i])
    for j in range(rank):
        u = S[j, 0]
        for i in range(c.size):
            S[j, i] = S[j, i + 1] - u * work[i]


@inner
def prune(S: Array, rank: int, tolerance: float) -> int:
    """Drop the rows whose squared norm is under `tolerance`, and return how many remain."""
    kept = 0
    for j in range(rank):
        norm = 0.0
        for i in range(S.shape[1]):
            norm += value(S[j, i]) * value(S[j, i])
        if not norm < tolerance:
            if kept < j:
                for i in range(S.shape[1]):
                    S[kept, i] = S[j, i]
            kept += 1
    return kept
