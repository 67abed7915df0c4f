"""The likelihood of a sum of ARIMA components, with its exact gradient."""

import numpy as np

from . import coefficients
from .general_filter import run
from .jit import Array, kernel
from .numbers import LANES, as_dual, log, tangent, value, variable
from .stack import stack


@kernel
def evaluate(
    x: Array,
    y: Array,
    layout: Array,
    deltas: Array,
    held: Array,
    scales: Array,
    raw: bool,
    concentrate: bool,
    out: Array,
) -> tuple[float, float]:
    """Minus the log-likelihood per observation, less a constant, and the mean of v^2 / F.

    x holds the free standard deviations, then the variables of coefficients.py; `scales` and `held`
    are NaN at those. With `concentrate`, a common factor of the variances is maximised out. The
    rows of `out` get the gradient and the coefficients.
    """
    coef, sigma, work = as_dual(held), as_dual(scales), np.empty(held.size)
    zeros = np.empty(1)
    zeros[0] = 0.0
    f = mean_square = np.inf
    for lane in range(0, x.size + (x.size == 0), LANES):
        used, stop = 0, 0
        for i in range(scales.size):
            if np.isnan(scales[i]):
                sigma[i] = variable(x[used], used - lane)
                used += 1
        for i in range(layout.shape[0]):
            start, stop = stop, stop + layout[i, 0] + layout[i, 1] + layout[i, 2] + layout[i, 3]
            used = coefficients.fill(
                x, used, lane, held[start:stop], layout[i], raw, coef[start:stop], work
            )
            if used < 0:
                return np.inf, np.inf
        A, C, P1, B1 = stack(coef, sigma, layout, deltas)
        a1 = np.empty(A.shape[0])
        for i in range(a1.size):
            a1[i] = 0.0
        totals = run(y, A, C, a1, P1, B1, zeros, None)
        if totals.impossible >= 0 or totals.loss > 1e11:
            return np.inf, np.inf
        squares = totals.squares / totals.nobs
        total = 0.5 * ((log(squares) if concentrate else squares) + totals.log_det / totals.nobs)
        f, mean_square = value(total), value(squares)
        for i in range(lane, min(lane + LANES, x.size)):
            out[0, i] = tangent(total, i - lane)
    for i in range(held.size):
        out[1, i] = value(coef[i])
    return f if np.isfinite(f) else np.inf, mean_square
