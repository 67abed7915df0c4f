"""Akaike (1978). His b is -φ and his a is θ."""

import sys
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg

import kfarma as kf
from kfarma.kernels.arma.akaike import state_covariance
from kfarma.kernels.arma.polynomial import precise_reflections
from kfarma.kernels.compiler.jit import Array

from . import costs, reference
from .claims import Check, Text
from .counting import counted, operations, source
from .style import BLUE, THEORY

TEXT = Text(
    "akaike",
    "Akaike (1978): the covariance of the state",
    "An exact likelihood needs the covariance P0 of the first state. Akaike gets it from the "
    "autocovariances, and those from an elimination that needs no iteration. "
    "(Annals of the Institute of Statistical Mathematics 30, 499-504.)",
)
MODEL = kf.ARIMA(ar=[0.6, -0.3, 0.2], ma=[0.4, 0.25], sigma2=2.0)
SUNSPOTS = kf.ARIMA(ar=[1.457, -0.747], ma=[-0.131], mean=49.13, sigma2=270.9)
ORDERS, DISTANCES = (2, 4, 8, 16, 24), (1e-1, 3e-2, 1e-2, 3e-3, 1e-3)


def _equations(phi: Any, theta: Any) -> tuple[Array, Array, Array]:
    """The matrix and the right side of (4.4), and the impulse responses, in any number type."""
    K, zero = max(len(phi), len(theta) + 1), 0 * phi[0]
    b, a = ([zero + 1, *x, *[zero] * (K - len(x))] for x in ([-c for c in phi], theta))
    w: list[Any] = []
    A = np.full((K + 1, K + 1), zero)
    for i in range(K + 1):
        w.append(a[i] - sum(b[j] * w[i - j] for j in range(1, i + 1)))
        for j in range(K + 1):
            A[i, abs(i - j)] += b[j]
    return (
        A,
        np.array([sum(x * y for x, y in zip(a[m:], w, strict=False)) for m in range(K + 1)]),
        np.array(w),
    )


def _as_described(row_multiplier: bool = False, last_row: bool = False) -> Array:
    """The elimination in the words of §4, with either of its slips."""
    A, D, _ = _equations(MODEL.ar, MODEL.ma)
    stages = [A[0, 1:]]
    for K in range(len(D) - 1, 0, -1):
        b, half = stages[0], (K + 2) // 2
        for i in range(half):
            multiplier = b[i] if row_multiplier else b[-1]
            D[i] = (D[i] - multiplier * D[K - i]) / (1 - multiplier**2)
        for i in range(half, K + last_row):
            D[i] -= b[-1] * D[K - i]
        stages.insert(0, ((b - b[-1] * np.append(b[-2::-1], 1)[:K]) / (1 - b[-1] ** 2))[:-1])
    for m in range(1, len(D)):
        D[m] -= stages[m] @ D[m - 1 :: -1]
    return MODEL.sigma2 * D


@TEXT.claim("(3.2)", "moments")
def impulse_responses() -> Check:
    """The noise loading G holds the responses of the ARMA equation to one unit shock."""
    loading = MODEL.state_space("akaike").state_cov[0] / MODEL.sigma2
    w = reference.series(*reference.polynomials(MODEL)[::-1], 10)
    return Check([w, w[:3]], [MODEL.impulse_response(10), loading])


@TEXT.claim("(4.4)-(4.7)", "moments")
def autocovariances() -> Check:
    """The elimination gives the autocovariances that the infinite moving average (4.2) has."""
    return Check(reference.covariance(MODEL, 12)[0], MODEL.autocovariance(11))


@TEXT.claim("§4, before (4.5)", "moments")
def row_multiplier() -> Check:
    """Each row's multiplier is the stage's last coefficient b_K^K, where the text has b_i^K."""
    return Check(
        _as_described(), MODEL.autocovariance(3), printed=_as_described(row_multiplier=True)
    )


@TEXT.claim("§4, after (4.5)", "moments")
def second_sweep() -> Check:
    """(4.6) and (4.7) hold if each stage leaves its last row alone, so the second sweep ends at
    row K, where the text has K+1."""
    return Check(_as_described(), MODEL.autocovariance(3), printed=_as_described(last_row=True))


@TEXT.claim("(4.4)", "moments")
def right_side() -> Check:
    """The right side C(m) needs the factor σ², which the text leaves out."""
    solution = np.linalg.solve(*_equations(MODEL.ar, MODEL.ma)[:2])
    return Check(MODEL.sigma2 * solution, MODEL.autocovariance(3), printed=solution)


@TEXT.claim("§4", "moments")
def stationarity_test() -> Check:
    """The model is stationary just when every reflection coefficient b_M^M is under 1 in size, on
    60 random polynomials."""
    drawn = 0.45 * reference.noise((60, 4))
    by_roots = [abs(np.roots([1, *-phi])).max() < 1 for phi in drawn]
    return Check(by_roots, [abs(_reflections(phi)).max() < 1 for phi in drawn], 0)


def _reflections(phi: Array) -> Array:
    return precise_reflections(phi.copy(), np.array([phi.size, 0, 0, 0, 1]))[0]


@TEXT.claim("§4")
def unique_solution() -> Check:
    """(4.4) is singular only if a reflection coefficient is ±1: its determinant is a product of
    factors 1 - k and 1 + k."""
    k, stage = _reflections(MODEL.ar), np.arange(1, 4)
    determinant = np.linalg.det(_equations(MODEL.ar, MODEL.ma)[0])
    return Check(determinant, np.prod((1 - k) ** (stage // 2 + 1) * (1 + k) ** ((stage + 1) // 2)))


@TEXT.figure("The elimination gives the autocovariances, and tests stationarity on the way")
def moments(figure: Any) -> None:
    """Left: an ARMA(3,2). Right: AR(2) models, coloured by whether the elimination's reflection
    coefficients are all under 1 in size; the triangle is the known region of stationarity."""
    left, right = figure.subplots(1, 2)
    left.plot(reference.covariance(MODEL, 13)[0], label="sum over the moving average", **THEORY)
    left.plot(MODEL.autocovariance(12), "o", label="elimination")
    left.set(xlabel="lag", ylabel="autocovariance")
    grid = np.array(
        [(a, b) for a in np.linspace(-2.33, 2.33, 39) for b in np.linspace(-1.26, 1.66, 24)]
    )
    inside = np.array([abs(_reflections(phi)).max() < 1 for phi in grid])
    right.plot([-2, 2, 0, -2], [-1, -1, 1, -1], label="edge of stationarity", **THEORY)
    right.plot(*grid[inside].T, ".", label="passes")
    right.plot(*grid[~inside].T, ".", ms=1.5, label="fails")
    right.set(xlabel="φ1", ylabel="φ2", ylim=(-1.4, 2.2))
    right.legend(loc="upper center", ncols=3)


@TEXT.claim("(4.3)", "cost")
def state_covariance_solves_lyapunov() -> Check:
    """P0 from the autocovariances solves P0 = F P0 F′ + G σ² G′."""
    system = MODEL.state_space("akaike")
    return Check(
        linalg.solve_discrete_lyapunov(system.transition, system.state_cov), system.initial_cov
    )


@TEXT.claim("(4.3)")
def state_covariance_stays_semidefinite() -> Check:
    """P0 has no negative eigenvalue for (1,0,1)(1,0,0)[12] with ar 0.0001, ma 0.7 and seasonal ar
    0.99, and still solves its equation."""
    system = kf.ARIMA([0.0001], [0.7], seasonal_ar=[0.99], period=12).state_space("akaike")
    P, F = system.riccati(1).cov[0], system.transition
    return Check(
        [0, 0],
        [min(np.linalg.eigvalsh(P)[0], 0), abs(F @ P @ F.T + system.state_cov - P).max()],
        1e-12,
    )


def _test_model(order: int, distance: float) -> kf.ARIMA:
    """A double root at this distance from the circle, and the other roots well inside."""
    others = np.append(1.0, np.full(order - 2, 0.5 / order))
    return kf.ARIMA(-np.convolve(np.poly([1 - distance] * 2), others)[1:], [0.5])


def _exact_covariance(model: kf.ARIMA) -> Array:
    """(4.4) by Gauss-Jordan, and (4.3), in rational arithmetic."""
    A, C, w = _equations([*map(Fraction, model.ar)], [*map(Fraction, model.ma)])
    table, K = np.column_stack([A, C]), len(C) - 1
    for i in range(K + 1):
        table[i] /= table[i, i]
        table -= np.outer(np.where(np.arange(K + 1) == i, 0, table[:, i]), table[i])
    past = np.tril(linalg.toeplitz(np.append(0 * w[0], w[: K - 1])))
    return (linalg.toeplitz(table[:K, -1]) - past @ past.T).astype(float)


@cache
def _comparison(order: int, distance: float) -> dict[str, tuple[float, float]]:
    """The operations and the relative error of each way to P0."""
    model = _test_model(order, distance)
    system, exact = model.state_space("akaike"), _exact_covariance(model)
    F, Q, K = system.transition, system.state_cov, len(exact)
    iterated, change, rounds = Q, Q, 0
    while abs(change).max() > 1e-16 * abs(iterated).max():
        change = F @ change @ F.T
        iterated, rounds = iterated + change, rounds + 1
    count = operations(state_covariance, counted(model.ar), counted(model.ma), K)
    found = {
        "elimination, float64": (count, source(state_covariance)(model.ar, model.ma, K)),
        "Kronecker solve": (
            K**6 / 3,
            np.linalg.solve(np.eye(K * K) - np.kron(F, F), Q.ravel()).reshape(K, K),
        ),
        "plain iteration": (rounds * 2 * K * K, iterated),
        "elimination, double-double": (np.nan, system.initial_cov),
    }
    return {
        name: (cost, max(abs(P - exact).max() / exact.max(), 1e-16))
        for name, (cost, P) in found.items()
    }


def _counts(orders: Any, distances: Any) -> list[float]:
    return [_comparison(p, d)["elimination, float64"][0] for p in orders for d in distances]


@TEXT.claim("§1", "cost")
def cost_is_quadratic() -> Check:
    """The counted operations for P0 grow as the square of the order."""
    return Check(2, reference.slope(ORDERS, _counts(ORDERS, [0.1])), 0.15)


@TEXT.claim("§1", "cost")
def no_iteration() -> Check:
    """The count does not change as a root nears the unit circle."""
    counts = _counts([4], DISTANCES)
    return Check([counts[0]] * 4, counts[1:], 0)


@TEXT.claim("(4.3)", "cost")
def exact_near_the_circle() -> Check:
    """Our result: in double-double, P0 is right to rounding with a double root at 0.999."""
    return Check(0, _comparison(4, 1e-3)["elimination, double-double"][1], 1e-14)


@TEXT.figure("P0 costs O(p²), however near the roots are to the unit circle")
def cost(figure: Any) -> None:
    """The elimination's multiplications and divisions are counted by running the kernel. The
    Kronecker solve is charged K⁶/3, and each round of the iteration 2K². Errors are against
    rational arithmetic. The models have a double root, at 0.9 on the left; on the right the order
    is 4."""
    figure.set_figheight(6)
    axes = figure.subplots(2, 2, sharex="col")
    sweeps = (
        (ORDERS, [_comparison(p, 0.1) for p in ORDERS]),
        (DISTANCES, [_comparison(4, d) for d in DISTANCES]),
    )
    for column, (x, rows) in zip(axes.T, sweeps, strict=True):
        for i, ax in enumerate(column):
            for name in list(rows[0])[: 3 + i]:
                ax.loglog(
                    x,
                    [row[name][i] for row in rows],
                    "o-",
                    label=name if ax is axes[1, 1] else None,
                )
            ax.set_ylabel(("operations", "relative error")[i])
    axes[0, 0].loglog(ORDERS, 3.5 * np.square(ORDERS), label="proportional to p²", **THEORY)
    axes[1, 0].set_xticks(ORDERS, ORDERS)
    axes[1, 0].set_xticks([], minor=True)
    axes[1, 0].set_xlabel("AR order p")
    axes[1, 1].set_xlabel("distance of the root from the unit circle")
    axes[1, 1].invert_xaxis()


@TEXT.claim("(2.2)-(2.4)", "sunspots")
def predictions() -> Check:
    """From P0, the recursion gives the exact finite-sample prediction errors and their
    variances."""
    y, (L, R) = reference.noise(12), reference.factor(reference.covariance(MODEL, 12))
    run = MODEL.state_space("akaike").filter(y)
    return Check([np.linalg.solve(L, y), R], [run.innovations, run.innovation_var])


@TEXT.claim("(3.3)")
def state_holds_the_predictions() -> Check:
    """The state at time n is y(n) followed by its forecasts."""
    y, cov = reference.noise(12), reference.covariance(MODEL, 14)
    return Check(
        cov[11:, :12] @ np.linalg.solve(cov[:12, :12], y),
        MODEL.state_space("akaike").filter(y).filtered_state[-1],
    )


def _sunspots() -> tuple[Array, float]:
    y = kf.datasets.load("sunspots").values
    return y, reference.log_density(reference.covariance(SUNSPOTS, y.size), y - SUNSPOTS.mean)


@TEXT.claim("§5", "sunspots")
def likelihood() -> Check:
    """The product over the prediction errors is the exact Gaussian likelihood of the sunspots."""
    y, dense = _sunspots()
    return Check(dense, SUNSPOTS.state_space("akaike").loglike(y), 1e-8)


@TEXT.claim("§5", "sunspots")
def likelihood_by_morf_sidhu_kailath() -> Check:
    """The recursions of Morf, Sidhu and Kailath give the same likelihood."""
    y, dense = _sunspots()
    return Check(dense, SUNSPOTS.loglike(y, "chandrasekhar"), 1e-8)


@TEXT.claim("§5", "sunspots")
def morf_sidhu_kailath_is_cheaper() -> Check:
    """Their counted cost per step is linear in the size of the state, where that of (2.4) is
    quadratic."""
    sizes = 120, 365
    counts = [costs.morf_sidhu_kailath(m) for m in sizes], [costs.plain(0, 1, m) for m in sizes]
    return Check([1, 2], [reference.slope(sizes, count) for count in counts], 0.05)


@TEXT.figure("The recursions give the exact likelihood, at O(m) a step")
def sunspots(figure: Any) -> None:
    """Left: an ARMA(2,1) for the yearly sunspot numbers, as its AR(1) coefficient varies. Right:
    counted multiplications and divisions for one step with m states."""
    left, right = figure.subplots(1, 2)
    y, grid = kf.datasets.load("sunspots").values, np.linspace(1.3, 1.6, 13)
    models = [
        kf.ARIMA([a, -0.747], SUNSPOTS.ma, mean=SUNSPOTS.mean, sigma2=SUNSPOTS.sigma2) for a in grid
    ]
    left.plot(
        grid,
        [reference.log_density(reference.covariance(m, y.size), y - m.mean) for m in models],
        label="dense Gaussian",
        **THEORY,
    )
    left.plot(
        grid,
        [m.loglike(y, "chandrasekhar") for m in models],
        "o",
        color=BLUE,
        label="Morf-Sidhu-Kailath",
    )
    left.set(xlabel="φ1", ylabel="log-likelihood")
    sizes = np.array([4, 12, 24, 52, 120, 365])
    right.loglog(sizes, np.column_stack([3 * sizes, sizes**2 / 2]), label="3m and m²/2", **THEORY)
    right.loglog(
        sizes,
        [costs.morf_sidhu_kailath(m) for m in sizes.tolist()],
        "o",
        label="Morf-Sidhu-Kailath",
    )
    right.loglog(
        sizes, [costs.plain(0, 1, m) for m in sizes.tolist()], "s", label="plain recursion"
    )
    right.set(xlabel="states m", ylabel="operations a step")


if __name__ == "__main__":
    from .runner import main

    raise SystemExit(main([TEXT.name, *sys.argv[1:]]))
