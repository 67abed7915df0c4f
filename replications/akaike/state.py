"""(4.3): the covariance P0 of the state, and what it costs."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, internals, reference
from ..common.ranges import require_ar, require_count, require_range
from ..suite.claims import CLOSED_FORM, INDEPENDENT, OWN_ROUTE, Check
from ..suite.style import COLORS, ROUNDING, THEORY
from . import TEXT
from .equations import exact_state_covariance, lyapunov_solution, state_equation

ORDERS = (2, 4, 8, 16, 24)
DISTANCES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3)


def _state_covariance(model: kf.ARIMA) -> FloatArray:
    phi, theta = reference.polynomials(model)
    return kf.filters.state_covariance(-phi[1:], theta[1:], model.sigma2)


@TEXT.claim("(4.3), end of §4", "state_covariance", source=INDEPENDENT)
def state_covariance_solves_lyapunov() -> Check:
    """The P0 that is built from the autocovariances solves P0 = F P0 F′ + G σ² G′. This is checked
    for an ARMA(3,2) whose impulse responses all differ."""
    model = kf.ARIMA(ar=[0.9, -0.3, 0.2], ma=[0.4, 0.25], sigma2=2.0)
    return Check(lyapunov_solution(model), _state_covariance(model))


@TEXT.claim("(4.3), end of §4", "state_covariance", source=INDEPENDENT)
def state_covariance_over_a_family() -> Check:
    """P0 solves that Lyapunov equation for 36 seeded models of many orders, periods and root
    positions. Each value is one model's largest relative error."""
    errors = [
        reference.relative_error(_state_covariance(model), lyapunov_solution(model))
        for model in families.stationary(largest_ma=1.5)
    ]
    return Check(np.zeros(36), errors, 1e-10)


@TEXT.claim("end of §4", "state_covariance", source=CLOSED_FORM, ours=True)
def state_covariance_stays_semidefinite() -> Check:
    """P0 has no negative eigenvalue, and still solves its equation, for the model
    (1,0,1)(1,0,0)[12] with the AR coefficient 0.0001, the MA coefficient 0.7 and the seasonal AR
    coefficient 0.99."""
    model = kf.ARIMA([0.0001], [0.7], seasonal_ar=[0.99], period=12)
    F, noise_cov = state_equation(model)
    P0 = _state_covariance(model)
    negative_part = min(np.linalg.eigvalsh(P0)[0], 0)
    return Check([0, 0], [negative_part, abs(F @ P0 @ F.T + noise_cov - P0).max()], 1e-12)


@TEXT.figure("P0 from the autocovariances is the solution of the Lyapunov equation")
def state_covariance(
    figure: Figure,
    *,
    ar: Sequence[float] = (1.1, -0.5),
    ma: Sequence[float] = (0.4,),
    seasonal_ar: Sequence[float] = (0.7,),
    period: int = 12,
) -> None:
    """The model has the coefficients `ar`, `ma` and `seasonal_ar`, and a season of length `period`.
    Its states are y(n) and its forecasts. The left panel shows P0, built from the autocovariances.
    They form its first row, and each later row lacks the contribution of one more shock. The right
    panel compares up to three of its rows with the solution of P0 = F P0 F′ + G σ² G′, found from
    one linear equation for each entry."""
    require_ar("ar", ar, 40)
    require_ar("seasonal_ar", seasonal_ar, 3)
    require_count("ma", ma, 0, 39)
    require_range("ma", ma, -10, 10)
    require_range("period", period, 2, 40)
    model = kf.ARIMA(ar, ma, seasonal_ar=seasonal_ar, period=period)
    K = len(state_equation(model)[0])
    require_range("the number of states, max(p + period P, q + 1),", K, 2, 40)
    left, right = figure.subplots(1, 2, width_ratios=(1, 1.25))
    P0, solution = _state_covariance(model), lyapunov_solution(model)
    image = left.imshow(P0, cmap="RdBu_r", vmin=-P0.max(), vmax=P0.max())
    figure.colorbar(image)
    left.set_title("P0(i, j)")
    ticks = range(0, K, K // 8 + 1)
    left.set(xlabel="forecast horizon j", ylabel="forecast horizon i", xticks=ticks, yticks=ticks)
    for i, color in zip(range(0, K, max(K // 3, 1))[:3], COLORS, strict=False):
        right.plot(solution[i], label="Lyapunov equation", **THEORY)
        right.plot(P0[i], "o", color=color, label=f"from the autocovariances, i = {i}")
    top = P0.max() + 0.35 * np.ptp(P0)
    right.set(xlabel="forecast horizon j", ylabel="P0(i, j)", xticks=ticks, ylim=(None, top))
    handles, labels = right.get_legend_handles_labels()
    right.legend(handles[:1] + handles[1::2], labels[:1] + labels[1::2], ncols=2)


def _near_the_circle(order: int, distance: float) -> kf.ARIMA:
    """A double root at this distance from the circle, and the other roots well inside."""
    others = np.append(1.0, np.full(order - 2, 0.5 / order))
    return kf.ARIMA(-np.convolve(np.poly([1 - distance] * 2), others)[1:], [0.5])


@TEXT.claim("§1", "cost", source=CLOSED_FORM, ours=True)
def cost_is_quadratic() -> Check:
    """The counted number of operations for P0 grows as the square of the order."""
    counts = [internals.p0_operations(_near_the_circle(p, 0.1)) for p in ORDERS]
    return Check(2, reference.slope(ORDERS, counts), 0.15)


@TEXT.claim("§1", "cost", source=OWN_ROUTE)
def no_iteration() -> Check:
    """The number of operations for P0 does not change as a root approaches the unit circle."""
    far, *nearer = (internals.p0_operations(_near_the_circle(4, x)) for x in DISTANCES)
    return Check([far] * 4, nearer, 0)


@TEXT.claim(
    "end of §4",
    "cost",
    source=INDEPENDENT,
    needs_jit="double-double arithmetic exists only in compiled code",
    ours=True,
)
def exact_near_the_circle() -> Check:
    """In double-double arithmetic, P0 is right to within rounding for a model with a double root at
    0.999. The value is its relative error, measured against exact rational arithmetic."""
    model = _near_the_circle(4, 1e-3)
    error = reference.relative_error(_state_covariance(model), exact_state_covariance(model))
    return Check(0, error, 1e-14)


def _iterated(F: FloatArray, noise_cov: FloatArray) -> tuple[FloatArray, int]:
    """P = F P F′ + σ²GG′ repeated until nothing changes, and the number of rounds."""
    P = term = noise_cov
    rounds = 0
    while abs(term).max() > 1e-16 * abs(P).max():
        term = F @ term @ F.T
        P = P + term
        rounds += 1
    return P, rounds


def _doubled(F: FloatArray, noise_cov: FloatArray) -> tuple[FloatArray, int]:
    """The same sum with twice the terms in each round, and the number of rounds."""
    P = term = noise_cov
    rounds = 0
    while abs(term).max() > 1e-16 * abs(P).max():
        term = F @ P @ F.T
        P = P + term
        F = F @ F
        rounds += 1
    return P, rounds


def _symmetric_solve(F: FloatArray, noise_cov: FloatArray) -> tuple[FloatArray, int]:
    """The Kronecker equations for one triangle of P, and how many they are."""
    K = len(F)
    i, j = np.triu_indices(K)
    duplication = np.zeros((K * K, i.size))
    duplication[i * K + j, range(i.size)] = duplication[j * K + i, range(i.size)] = 1.0
    matrix = ((np.eye(K * K) - np.kron(F, F)) @ duplication)[i * K + j]
    return (duplication @ np.linalg.solve(matrix, noise_cov[i, j])).reshape(K, K), i.size


@cache
def _comparison(order: int, distance: float) -> dict[str, tuple[float, float]]:
    """The operations and the relative error of each way to P0."""
    model = _near_the_circle(order, distance)
    F, noise_cov = state_equation(model)
    iterated, rounds = _iterated(F, noise_cov)
    doubled, doublings = _doubled(F, noise_cov)
    solved, unknowns = _symmetric_solve(F, noise_cov)
    found = {
        "elimination, float64": (internals.p0_operations(model), internals.float64_p0(model)),
        "Kronecker solve": (unknowns**3 / 3 + unknowns**2, solved),
        "plain iteration": (rounds * (F.size + len(F)), iterated),
        "doubling": (doublings * 2.5 * len(F) ** 3, doubled),
        "elimination, double-double": (np.nan, _state_covariance(model)),
    }
    right = exact_state_covariance(model)
    return {
        name: (count, max(reference.relative_error(P0, right), 1e-16))
        for name, (count, P0) in found.items()
    }


@TEXT.figure("P0 costs O(p²), however near the roots are to the unit circle")
def cost(
    figure: Figure, *, orders: Sequence[int] = ORDERS, distances: Sequence[float] = DISTANCES
) -> None:
    """The elimination's multiplications and divisions are counted by running the kernel. The costs
    of the other methods come from formulas: N³/3 + N² for the Kronecker solve in the N = K(K+1)/2
    distinct entries, K² + K for a round of the iteration, which uses the shift in F, and 2.5 K³ for
    a round of doubling. Users get the elimination in double-double arithmetic, which has the same
    number of operations, each of them more expensive. Errors are measured against exact rational
    arithmetic. The models have a double root. On the left it is at 0.9, and the AR order is each of
    `orders`. On the right the order is 4, and the root is at each of `distances` from the unit
    circle."""
    require_count("orders", orders, 2, 6)
    require_range("orders", orders, 2, 24)
    require_count("distances", distances, 2, 6)
    require_range("distances", distances, 5e-4, 0.5)
    orders, distances = sorted(orders), sorted(distances, reverse=True)
    figure.set_figheight(6)
    axes = figure.subplots(2, 2, sharex="col")
    sweeps = (
        (orders, [_comparison(p, 0.1) for p in orders]),
        (distances, [_comparison(4, distance) for distance in distances]),
    )
    for (top, bottom), (x, rows) in zip(axes.T, sweeps, strict=True):
        for name in rows[0]:
            counts, errors = zip(*(row[name] for row in rows), strict=True)
            top.loglog(x, counts, "o-")
            bottom.loglog(x, errors, "o-", label=name if x is distances else None, **ROUNDING)
        top.set_ylabel("operations")
        bottom.set_ylabel("relative error")
    axes[1, 0].set_xticks(orders, orders)
    axes[1, 0].set_xticks([], minor=True)
    axes[1, 0].set_xlabel("AR order p")
    axes[1, 1].set_xlabel("distance of the root from the unit circle")
    axes[1, 1].invert_xaxis()
