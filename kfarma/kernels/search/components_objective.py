"""The likelihood of a sum of ARIMA components, with its exact gradient."""

import numpy as np

from ..arma import differenced_sum
from ..arma.stack import stack
from ..compiler.jit import Array, kernel
from ..general.filter import run
from ..numbers import LANES, as_dual, log, tangent, value, variable
from . import coefficients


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
    differenced: tuple[Array, Array] | None,
    exact: bool | None,
    out: Array,
) -> tuple[float, float]:
    """Minus the log-likelihood per observation, less a constant, and the mean of v^2 / F.

    x holds the free standard deviations, then the variables of coefficients.py; `scales` and `held`
    are NaN at those. With `concentrate`, a common factor of the variances is maximised out. The
    rows of `out` get the gradient and the coefficients. Either `exact` is True, for the general
    filter, or `differenced` has the series and the cofactors for differenced_sum.py. The other is
    None, and then its route is not compiled.
    """
    coef, sigma, work = as_dual(held), as_dual(scales), np.empty(held.size)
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
        if differenced is not None:
            squares, log_det = differenced_sum.sums(
                differenced[0], coef, sigma, layout, differenced[1]
            )
            nobs = differenced[0].size
        if exact is not None:
            A, C, P1, B1 = stack(coef, sigma, layout, deltas)
            zeros = np.zeros(A.shape[0])
            totals = run(y, A, C, zeros, P1, B1, zeros, None)
            if totals.impossible >= 0 or totals.loss > 1e11:
                return np.inf, np.inf
            squares, log_det, nobs = totals.squares, totals.log_det, totals.nobs
        squares = squares / nobs
        total = 0.5 * ((log(squares) if concentrate else squares) + log_det / nobs)
        f, mean_square = value(total), value(squares)
        for i in range(lane, min(lane + LANES, x.size)):
            out[0, i] = tangent(total, i - lane)
    for i in range(held.size):
        out[1, i] = value(coef[i])
    return f if np.isfinite(f) else np.inf, mean_square
