"""§4: the autocovariances by elimination, and the stationarity test that it makes on the way."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, reference
from ..common.internals import reflection_coefficients
from ..common.ranges import require_ar, require_count, require_range
from ..suite.claims import CLOSED_FORM, INDEPENDENT, MISPRINT, SIGN_OR_FACTOR, Check
from ..suite.style import THEORY
from . import TEXT
from .equations import MODEL, equations


def _sweeps(
    *, own_multiplier: bool = False, last_row: bool = False, of_matrix: bool = False
) -> tuple[FloatArray, list]:
    """The right side D after the row operations of §4, and the coefficients b of each order.

    With `own_multiplier` row i takes b_i, and with `last_row` the second sweep ends at row K + 1.
    With `of_matrix` the same operations are done on the matrix instead.
    """
    matrix, C, _ = equations(MODEL.ar, MODEL.ma)
    D = matrix.copy() if of_matrix else C
    stages = [matrix[0, 1:]]
    for K in range(len(D) - 1, 0, -1):
        b = stages[0]
        half = (K + 2) // 2
        for i in range(half):
            multiplier = b[i] if own_multiplier else b[-1]
            D[i] = (D[i] - multiplier * D[K - i]) / (1 - multiplier**2)
        for i in range(half, K + 1 if last_row else K):
            D[i] -= b[-1] * D[K - i]
        stages.insert(0, (b[:-1] - b[-1] * b[:-1][::-1]) / (1 - b[-1] ** 2))  # (4.5)
    return D, stages


def _substituted(D: FloatArray, stages: list) -> FloatArray:
    """(4.7), in which the row of S(m + 1) has the coefficients stages[m]."""
    S = D.copy()
    for m in range(1, S.size):
        S[m] -= stages[m] @ S[m - 1 :: -1][: stages[m].size]
    return MODEL.sigma2 * S


@TEXT.claim("(3.2)", "moments", source=INDEPENDENT)
def impulse_responses() -> Check:
    """The entries of G, through which the noise enters the state, are the responses of the ARMA
    equation to one unit shock."""
    w = reference.impulse_response(MODEL, 10)
    loading = MODEL.state_space("akaike").state_cov[0] / MODEL.sigma2
    return Check([w, w[:3]], [MODEL.impulse_response(10), loading])


@TEXT.claim("(4.2)", source=INDEPENDENT)
def infinite_moving_average() -> Check:
    """A series from the ARMA equation is the sum of its shocks, weighted by the impulse
    responses."""
    y, shocks = reference.simulated(MODEL, 200, run_in=0)
    return Check(y[-5:], np.convolve(shocks, MODEL.impulse_response(200))[195:200])


@TEXT.claim("§4, before (4.4)", "moments", source=CLOSED_FORM, grade=MISPRINT)
def last_term_of_the_sum() -> Check:
    """The sum for the lag k ends in a_(K-1) w_(K-1-k), as it does in C(m) after (4.4). The line
    before (4.4) has a_(K-k) in that term. The values are for the AR coefficient 0.5 and the MA
    coefficients (0.3, 0.2), for which K = 3."""
    model, K = kf.ARIMA([0.5], [0.3, 0.2]), 3
    a, w = np.array([1, *model.ma, 0]), reference.impulse_response(model, K)
    R = model.autocovariance(K)

    def total(k: int, last: int) -> float:
        return float(a[k : K - 1] @ w[: K - 1 - k] + a[last] * w[K - 1 - k])

    return Check(
        [total(k, K - 1) for k in range(K)],
        [R[k] - model.ar[0] * R[abs(k - 1)] for k in range(K)],
        printed=[total(k, K - k) for k in range(K)],
    )


@TEXT.claim("(4.5)-(4.6)", "moments", source=INDEPENDENT)
def triangular_system() -> Check:
    """The row operations leave a lower triangular matrix, with a unit diagonal and with the
    coefficients of (4.5) in its rows. Its first column holds the reflection coefficients."""
    swept, stages = _sweeps(of_matrix=True)
    triangle = np.eye(len(swept))
    for m, b in enumerate(stages):
        triangle[m, :m] = b[::-1]
    return Check([triangle, triangle[1:, 0]], [swept, -reflection_coefficients(MODEL.ar)])


@TEXT.claim("(4.4)-(4.7)", "moments", source=INDEPENDENT)
def autocovariances() -> Check:
    """The elimination gives the same autocovariances as the infinite moving average (4.2)."""
    return Check(reference.covariance(MODEL, 12)[0], MODEL.autocovariance(11))


@TEXT.claim("(4.4)-(4.7)", "moments", source=INDEPENDENT)
def autocovariances_over_a_family() -> Check:
    """The elimination gives the right autocovariances for 36 seeded models of many orders, periods
    and root positions, whether it is asked for the variance alone or for all lags up to 30. Each
    value is one model's largest relative error."""
    errors = []
    for model in families.stationary(largest_ma=1.5):
        dense = reference.covariance(model, 31)[0]
        found = np.append(model.autocovariance(0), model.autocovariance(30))
        errors.append(reference.relative_error(found, np.append(dense[0], dense)))
    return Check(np.zeros(36), errors, 1e-11)


@TEXT.claim("§4, before (4.5)", "moments", source=INDEPENDENT, grade=MISPRINT)
def row_multiplier() -> Check:
    """The multiplier of each row is the last coefficient of the stage, b_K^K, as in (4.5). The
    sentence before (4.5) has b_i^K instead."""
    return Check(
        _substituted(*_sweeps()),
        MODEL.autocovariance(3),
        printed=_substituted(*_sweeps(own_multiplier=True)),
    )


@TEXT.claim("§4, after (4.5)", "moments", source=INDEPENDENT, grade=MISPRINT)
def second_sweep() -> Check:
    """Equations (4.6) and (4.7), as they are displayed, require each stage to leave its last row
    alone. The paper's description continues the second sweep to that row, K+1. Combining that
    description with those equations gives the wrong result."""
    return Check(
        _substituted(*_sweeps()),
        MODEL.autocovariance(3),
        printed=_substituted(*_sweeps(last_row=True)),
    )


@TEXT.claim("§4, after (4.5)", "moments", source=INDEPENDENT)
def second_sweep_to_the_last_row() -> Check:
    """The sweep to row K+1 is valid in itself, provided that the swept matrix takes the place of
    (4.6). Each row then has the coefficients of one order lower."""
    D, stages = _sweeps(last_row=True)
    return Check(_substituted(D, [stages[0], *stages]), MODEL.autocovariance(3))


@TEXT.claim("(4.4)", "moments", source=INDEPENDENT, grade=SIGN_OR_FACTOR)
def right_side() -> Check:
    """The right side C(m) needs the factor σ², which (4.3) has and (4.4) leaves out."""
    matrix, C, _ = equations(MODEL.ar, MODEL.ma)
    solution = np.linalg.solve(matrix, C)
    return Check(MODEL.sigma2 * solution, MODEL.autocovariance(3), printed=solution)


def _passes(phi: FloatArray) -> bool:
    return bool(abs(reflection_coefficients(phi)).max() < 1)


@TEXT.claim("§4", "moments", source=INDEPENDENT)
def stationarity_test() -> Check:
    """The model is stationary if and only if every reflection coefficient b_M^M is less than 1 in
    absolute value. This is checked on 60 random polynomials."""
    drawn = 0.45 * reference.noise((60, 4))
    by_roots = [abs(np.roots([1, *-phi])).max() < 1 for phi in drawn]
    return Check(by_roots, [_passes(phi) for phi in drawn], 0)


@TEXT.claim("§4", source=INDEPENDENT)
def unique_solution() -> Check:
    """(4.4) is singular only if a reflection coefficient k is ±1: its determinant is a product of
    factors 1 - k and 1 + k."""
    k = reflection_coefficients(MODEL.ar)
    stage = np.arange(1, 4)
    product = np.prod((1 - k) ** (stage // 2 + 1) * (1 + k) ** ((stage + 1) // 2))
    return Check(np.linalg.det(equations(MODEL.ar, MODEL.ma).matrix), product)


@TEXT.figure("The elimination gives the autocovariances, and tests stationarity on the way")
def moments(
    figure: Figure,
    *,
    ar: Sequence[float] = (0.6, -0.3, 0.2),
    ma: Sequence[float] = (0.4, 0.25),
    lags: int = 12,
) -> None:
    """The left panel shows the autocovariances, up to the lag `lags`, of the model with the
    coefficients `ar` and `ma` and σ² = 2. The right panel shows AR(2) models, coloured by whether
    the elimination's reflection coefficients are all less than 1 in absolute value. The triangle is
    the known region of stationarity."""
    require_ar("ar", ar, 30)
    require_count("ma", ma, 0, 30)
    require_range("ma", ma, -10, 10)
    require_range("lags", lags, 1, 200)
    model = kf.ARIMA(ar, ma, sigma2=2.0)
    left, right = figure.subplots(1, 2)
    dense = reference.covariance(model, lags + 1)[0]
    left.plot(dense, label="sum over the moving average", **THEORY)
    left.plot(model.autocovariance(lags), "o", label="elimination")
    left.set(xlabel="lag", ylabel="autocovariance")
    grid = np.array(
        [(a, b) for a in np.linspace(-2.33, 2.33, 39) for b in np.linspace(-1.26, 1.66, 24)]
    )
    inside = np.array([_passes(phi) for phi in grid])
    right.plot([-2, 2, 0, -2], [-1, -1, 1, -1], label="edge of stationarity", **THEORY)
    right.plot(*grid[inside].T, ".", label="passes")
    right.plot(*grid[~inside].T, ".", ms=1.5, label="fails")
    right.set(xlabel="φ1", ylabel="φ2", ylim=(-1.4, 2.2))
    right.legend(loc="upper center", ncols=3)
