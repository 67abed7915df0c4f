"""Trials on and around the edge of the invertible region, for a search that has found a maximum.

Reflecting an MA root in the unit circle leaves the likelihood as it is. So the circle is always
level, and is often a maximum of its own. A variable here is the arcsine of a reflection
coefficient. That flattens the edge further: a climb never quite arrives, and never leaves.
"""

import math

from ..compiler.jit import Array, inner

# The moves of one variable. All but the first two are from an edge.
_UP, _DOWN, _LEFT, _RIGHT, _WELL_INSIDE, JUST_INSIDE = range(6)
_FAR = 40.0  # a fall in log-likelihood, as the curvature predicts it, past which no edge is tried
_APART = 5.0  # about the distance between neighbouring maxima, times the number of observations
_CLOSE = 0.1  # a distance at which any maximum inside shows, times the number of periods


@inner
def is_on(angle: float) -> bool:
    """Whether the reflection coefficient is exactly 1 or -1."""
    return abs(math.sin(angle)) == 1.0


@inner
def move(kind: int, i: int, x: Array, H: Array, spacings: Array, nobs: int) -> bool:
    """Make a trial of x and its inverse Hessian H. Returns whether this move is worth one."""
    reflection = math.sin(x[i])
    if kind in (_UP, _DOWN):
        end = 1.0 if kind == _UP else -1.0
        is_worth = 0.0 < nobs * (1.0 - end * reflection) < _FAR * max(H[i, i], 1.0)
        x[i] = end * math.pi / 2
    elif kind in (_LEFT, _RIGHT):  # the variable before turns a pair of roots along the circle
        is_worth = is_on(x[i]) and reflection < 0.0 and i > 0 and spacings[i - 1] == spacings[i]
        if is_worth:
            x[i - 1] += (_APART if kind == _LEFT else -_APART) * spacings[i] / nobs
    else:
        is_worth = is_on(x[i])
        depth = (_APART if kind == _WELL_INSIDE else _CLOSE * spacings[i]) / nobs
        x[i] = math.asin(reflection * (1.0 - min(depth, 0.5)))
    if is_worth:
        _set_apart(H, i)
    return is_worth


@inner
def _set_apart(H: Array, i: int) -> None:
    """Make an inverse Hessian that of the other variables given variable i, which begins anew."""
    k = H.shape[0]
    for row in range(k):
        for column in range(k):
            if row != i and column != i:
                H[row, column] -= H[row, i] * H[i, column] / H[i, i]
    for other in range(k):
        H[other, i] = H[i, other] = 1.0 if other == i else 0.0
