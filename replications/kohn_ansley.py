"""Kohn and Ansley (1984). Their φ has the other sign, and their times count from 1."""

import sys
from typing import Any

import numpy as np

import kfarma as kf
from kfarma.kernels.arma.seasonal_pattern import backward_transform, is_structural_zero
from kfarma.kernels.compiler.jit import Array

from . import costs, reference
from .claims import Check, Text
from .counting import source
from .style import BLUE, COLORS, RED, THEORY

TEXT = Text(
    "kohn_ansley",
    "Kohn and Ansley (1984): the zeros of a seasonal moving average",
    "Write y(t) as a sum of l(t,j) times the innovation at j. For a seasonal moving average of "
    "orders q and Q and period s, most l(t,j) are zero, and the filter can skip them. "
    "(Biometrika 71, 648-650.)",
)
MODEL = costs.seasonal_ma(1, 1, 12)
MIXED = kf.ARIMA(ar=[0.5, -0.3], ma=[-0.4], seasonal_ma=[-0.6], period=12)
PERIODS, SHAPES = (4, 12, 24, 52, 120, 365), ((0, 1), (1, 1), (2, 1), (1, 2))


def _factor(model: kf.ARIMA, n: int, gap: int | None = None) -> Array:
    """l(t, j) from the filter's own covariances, by Lemma 1."""
    y = np.where(np.arange(n) == gap, np.nan, 0.0)
    columns = model.state_space("harvey").filter(y).predicted_state_cov[:, :, 0]
    L = np.zeros((n + columns.shape[1], n))
    for j, column in enumerate(columns):
        L[j : j + column.size, j] = column / column[0]
    L[:, np.isnan(y)] = L[np.flatnonzero(np.isnan(y))] = 0.0
    return L[:n]


def _zeros(n: int, q: int, big_q: int, s: int) -> Array:
    """The places within the band that Ansley's theorem makes zero."""
    t, j = np.mgrid[1 : n + 1, 1 : n + 1]
    return (t > j) & (t - j <= q + s * big_q) & ((t - j) % s > q) & ((t - 1) % s < s - q)


@TEXT.claim("Lemma 1", "pattern")
def lemma() -> Check:
    """The first column of S(t|t-1) is R(t) times a column of the Cholesky factor of the data's
    covariance."""
    (L, R), S = (
        reference.factor(reference.covariance(MODEL, 40)),
        MODEL.state_space("harvey").riccati(24).cov,
    )
    return Check([R[t] * L[t : t + 14, t] for t in (0, 11, 23)], [S[t, :, 0] for t in (0, 11, 23)])


@TEXT.claim("after Lemma 1", "pattern")
def zero_pattern() -> Check:
    """l(t,j) = 0 when (t-j) mod s > q and (t-1) mod s < s-q, and the sparse filter skips just those
    places."""
    largest, mismatches = [], []
    for q, big_q, s in [(1, 1, 12), (2, 1, 7), (1, 2, 4), (0, 2, 5), (3, 2, 9)]:
        zeros, (t, j) = _zeros(50, q, big_q, s), np.tril_indices(50, -1)
        largest.append(abs(_factor(costs.seasonal_ma(q, big_q, s), 50)[zeros]).max())
        skipped = source(is_structural_zero)
        mismatches.append(
            sum(
                skipped(a, b, q, s) != zeros[a, b]
                for a, b in zip(t, j, strict=True)
                if a - b <= q + s * big_q
            )
        )
    return Check(np.zeros(10), [largest, mismatches], 1e-12)


@TEXT.claim("after Lemma 1", "pattern")
def column_size() -> Check:
    """Our count: a column has at most (Q+1)(q+1) + Qq non-zeros, whatever the period."""
    shapes = [(1, 1, 12), (1, 1, 24), (2, 1, 12), (1, 2, 12)]
    found = [
        (abs(_factor(costs.seasonal_ma(*shape), 72)) > 1e-12).sum(axis=0).max() for shape in shapes
    ]
    return Check([(big_q + 1) * (q + 1) + big_q * q for q, big_q, _ in shapes], found, 0)


@TEXT.claim("Summary", "pattern")
def a_gap_destroys_the_pattern() -> Check:
    """The result needs complete data: after one gap, places that were zero fill in, as in the dense
    factor of the observed values."""
    seen, zeros = np.arange(48) != 16, _zeros(48, 1, 1, 12)
    L = np.zeros((48, 48))
    L[np.ix_(seen, seen)] = reference.factor(reference.covariance(MODEL, 48)[np.ix_(seen, seen)])[0]
    filled = abs(_factor(MODEL, 48, 16)[zeros]) > 1e-6
    return Check([(abs(L[zeros]) > 1e-6).sum(), True], [filled.sum(), filled.any()], 0)


@TEXT.figure("Most of the Cholesky factor is zero, until a gap fills it in")
def pattern(figure: Any) -> None:
    """The non-zero l(t,j) of a (0,1)(0,1) model with period 12, read from the filter's
    covariances. Grey marks the places that the theorem says are zero."""
    figure.set_figheight(5)
    zeros = _zeros(48, 1, 1, 12)
    for ax, gap, title in zip(
        figure.subplots(1, 2), (None, 16), ("complete data", "y(17) is missing"), strict=True
    ):
        nonzero = abs(_factor(MODEL, 48, gap)) > 1e-12
        layers = (
            (zeros, "0.85", "zero by the theorem"),
            (nonzero & ~zeros, BLUE, "not zero"),
            (nonzero & zeros, RED, "filled in"),
        )
        for places, color, name in layers:
            if places.any():
                ax.plot(*(np.argwhere(places)[:, ::-1] + 1).T, "s", color=color, label=name)
        ax.set(xlabel="column j", ylabel="row t", title=title, aspect="equal", ylim=(49, 0))


@TEXT.claim("Summary", "savings")
def cost_is_flat() -> Check:
    """The sparse filter's counted operations per step are the same at period 365 as at 120."""
    return Check(
        np.ones(4),
        [
            costs.banded("kohn_ansley", *x, 365) / costs.banded("kohn_ansley", *x, 120)
            for x in SHAPES
        ],
        0.02,
    )


@TEXT.claim("Summary", "savings")
def savings_grow_as_the_square() -> Check:
    """The plain filter's count is a quadratic in the period with the leading term (Qs)²/2, so the
    saving grows as its square."""
    counts = [[costs.plain(*x, s) for s in (24, 48, 72)] for x in SHAPES]
    return Check([big_q**2 / 2 for _, big_q in SHAPES], np.diff(counts, 2) / (2 * 24**2))


@TEXT.claim("last paragraph", "savings")
def same_count_as_cholesky() -> Check:
    """A step takes exactly as many multiplications and divisions as a row of Ansley's Cholesky
    method, both counted by running them."""
    shapes = [(*x, s) for x in SHAPES for s in (4, 12, 52)]
    return Check(
        [costs.banded("cholesky", *x) for x in shapes],
        [costs.banded("kohn_ansley", *x) for x in shapes],
    )


@TEXT.figure("The sparse filter's cost does not grow with the period, and equals Cholesky's")
def savings(figure: Any) -> None:
    """Multiplications and divisions a step, counted by running the kernels' own source on a
    counting number type. The plain filter uses symmetry and the shift, and pads its rows to
    multiples of four, which adds to its count at the short periods."""
    left, right = figure.subplots(1, 2)
    for (q, big_q), color in zip(SHAPES, COLORS, strict=False):
        plain, sparse = np.array(
            [[costs.plain(q, big_q, s), costs.banded("kohn_ansley", q, big_q, s)] for s in PERIODS]
        ).T
        left.loglog(
            PERIODS[:4],
            [costs.banded("cholesky", q, big_q, s) for s in PERIODS[:4]],
            label="Ansley's Cholesky",
            **THEORY,
        )
        left.loglog(PERIODS, plain, "s--", color=color)
        left.loglog(PERIODS, sparse, "o-", color=color)
        ratio = plain / sparse
        label = f"q = {q}, Q = {big_q}: {ratio[1]:.1f} times at 12, {ratio[-1]:,.0f} at 365"
        right.loglog(PERIODS, ratio, "o-", color=color, label=label)
    left.plot([], "ks--", label="plain filter")
    left.plot([], "ko-", label="sparse filter")
    left.set(ylabel="operations a step")
    right.set(ylabel="plain over sparse", ylim=(0.5, 1e6))
    for ax in (left, right):
        ax.set_xticks(PERIODS, PERIODS)
        ax.set_xlabel("period s")


def _airline() -> Array:
    y = np.diff(reference.log_airline())
    return np.asarray(y[12:] - y[:-12])


def _airline_model(theta: float = -0.402, ar: Any = ()) -> kf.ARIMA:
    return kf.ARIMA(ar, [theta], seasonal_ma=[-0.557], period=12, sigma2=0.001348)


def _dense(model: kf.ARIMA) -> float:
    return reference.log_density(reference.covariance(model, 131), _airline())


@TEXT.claim("(5)", "airline")
def likelihood() -> Check:
    """Both sparse methods give the exact likelihood of the differenced log airline data."""
    model = _airline_model()
    return Check(
        [_dense(model)] * 2,
        [model.loglike(_airline(), m) for m in ("kohn_ansley", "cholesky")],
        1e-8,
    )


@TEXT.claim("mixed model", "airline")
def backward_transform_is_a_moving_average() -> Check:
    """Applying φ to the leads of a mixed model leaves n - p values with the covariance of its
    moving average."""
    transform = np.array(
        [source(backward_transform)(row, 0.0, np.zeros(0), MIXED.ar) for row in np.eye(20)]
    ).T
    cov = transform @ reference.covariance(MIXED, 20) @ transform.T
    return Check(reference.covariance(MODEL, 18)[[0, 17]], cov[[0, 17], :18])


@TEXT.claim("mixed model", "airline")
def mixed_likelihood() -> Check:
    """The sparse filter on those, with the last p rows by Cholesky, gives the exact likelihood."""
    model = _airline_model(ar=MIXED.ar)
    return Check(_dense(model), model.loglike(_airline(), "kohn_ansley"), 1e-8)


@TEXT.claim("before (5)")
def first_row_is_zero() -> Check:
    """The first row of S(t|t) is zero, because y(t) is then known."""
    cov = MODEL.state_space("harvey").filter(reference.noise(30)).filtered_state_cov
    return Check(0, abs(cov[:, 0]).max(), 1e-12)


@TEXT.figure("Skipping the zeros loses nothing: the airline likelihood is exact")
def airline(figure: Any) -> None:
    """The log airline passengers, differenced at lags 1 and 12, with the seasonal coefficient and
    the variance held at their estimates. The mixed model goes through the backward transform."""
    grid = np.linspace(-0.9, 0.1, 15)
    for ax, ar, title in zip(
        figure.subplots(1, 2), ((), (0.2,)), ("moving average", "mixed, with φ1 = 0.2"), strict=True
    ):
        models = [_airline_model(theta, ar) for theta in grid]
        ax.plot(grid, [_dense(model) for model in models], label="dense Gaussian", **THEORY)
        ax.plot(
            grid,
            [model.loglike(_airline(), "kohn_ansley") for model in models],
            "o",
            label="sparse filter",
        )
        ax.set(xlabel="θ1", ylabel="log-likelihood", title=title)


if __name__ == "__main__":
    from .runner import main

    raise SystemExit(main([TEXT.name, *sys.argv[1:]]))
