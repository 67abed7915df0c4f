"""§4: forecasting an ARMA(p,q) model, with its MA roots inside, on or outside the circle."""

from typing import Any

import numpy as np

import kfarma as kf
from kfarma.kernels.compiler.jit import Array

from .. import reference
from ..claims import Check
from ..reference import power
from ..style import COLORS, RED, THEORY
from . import TEXT

AR, SIGMA2 = [0.9, -0.5, 0.1], 2.0
ROOTS = {
    "inside": [0.7, -0.3 + 0.5j, -0.3 - 0.5j],
    "on": [1.0, -0.3 + 0.5j, -0.3 - 0.5j],
    "outside": [0.7, -0.75 + 1.25j, -0.75 - 1.25j],
}
FLIPPED = [0.7, 1 / (-0.75 + 1.25j), 1 / (-0.75 - 1.25j)]


def _model(roots: Any, ar: Any = AR) -> kf.ARIMA:
    return kf.ARIMA(ar, np.poly(roots).real[1:], sigma2=SIGMA2)


def _matrices(roots: Any, ar: Any = AR) -> tuple[Array, Array, Array]:
    """F, F_θ and G of §4.1."""
    theta = -np.poly(roots).real[1:]
    return np.column_stack([ar, np.eye(3, 2)]), np.column_stack([theta, np.eye(3, 2)]), ar - theta


def _weights(F: Array, loop: Array, gain: Array, j: int, n: int = 8) -> list[float]:
    return [(power(F, j - 1) @ power(loop, i) @ gain)[0] for i in range(n)]


def _whittle(model: kf.ARIMA, j: int, n: int) -> Array:
    phi, theta = reference.polynomials(model)
    return np.convolve(reference.series(theta, phi, n + j)[j:], reference.series(phi, theta, n))[:n]


@TEXT.claim("(4.4)-(4.5)", "root_cases")
def free_of_the_autoregression() -> Check:
    """The covariance recursion and the closed loop involve θ alone, for a stationary and for an
    explosive φ."""
    loop, expected, found = _matrices(ROOTS["outside"])[1], [], []
    for ar in (AR, [1.5, 0.3, -0.1]):
        system = reference.started(_model(ROOTS["outside"], ar).state_space(), 1.0)
        path = system.riccati(4)
        P, variance = path.cov[2], path.innovation_cov[2]
        left = np.eye(3) - np.outer(P[0], [1, 0, 0]) / variance
        expected += [loop @ left @ P @ loop.T, loop @ left]
        found += [path.cov[3], system.transition - path.gain[2] @ system.design]
    return Check(expected, found)


@TEXT.claim("§4.1", "root_cases")
def conditions() -> Check:
    """The form is always observable and never controllable, and it is stabilizable just when θ is
    invertible."""
    found = [_model(roots).state_space().diagnose() for roots in ROOTS.values()]
    return Check(
        [[True, False, name == "inside"] for name in ROOTS],
        [[x.observable, x.controllable, x.stabilizable] for x in found],
        0,
    )


@TEXT.claim("§4.1, end")
def more_ar_than_ma_terms() -> Check:
    """With p > q, quasi-differencing by p - q of the AR factors leaves the innovation variances as
    they are."""
    y, extra = reference.noise(12), [1, -1.1, 1.2]
    full = kf.ARIMA(-np.convolve([1, -0.5], extra)[1:], [0.8]).filter(y)
    reduced = kf.ARIMA([0.5], [0.8]).filter(np.convolve(y, extra, "valid"))
    return Check(
        [reduced.innovation_var, reduced.innovations],
        [full.innovation_var[2:], full.innovations[2:]],
    )


@TEXT.claim("§4.2", "root_cases")
def roots_inside() -> Check:
    """With the roots inside the circle, P → 0, K → G, Σ → σ² and F̃ = F_θ."""
    (_, loop, G), system = _matrices(ROOTS["inside"]), _model(ROOTS["inside"]).state_space()
    path = reference.started(system, 10.0).riccati(100)
    return Check(
        [np.zeros(9), G, SIGMA2, loop],
        [path.cov[-1], path.gain[-1], path.innovation_cov[-1], system.steady_state().closed_loop],
    )


@TEXT.claim("§4.3, (4.8)", "root_cases")
def roots_on_the_circle() -> Check:
    """With roots on the circle, even repeated, the steady P is still 0 and F̃ = F_θ, and the
    weights follow (4.8) without dying out."""
    cases = ROOTS["on"], [1, 1, 1], [-1, 1j, -1j]
    steady = [_model(roots).state_space().steady_state() for roots in cases]
    expected = [
        [np.zeros(9), _matrices(roots)[1], _weights(*_matrices(roots), 2)] for roots in cases
    ]
    return Check(
        expected,
        [
            [x.cov, x.closed_loop, _model(roots).forecast_weights(8, 2)]
            for x, roots in zip(steady, cases, strict=True)
        ],
    )


@TEXT.claim("§4.4", "root_cases")
def roots_outside_are_flipped() -> Check:
    """With roots outside, the filter converges to a closed loop in which those roots are
    inverted."""
    system = _model(ROOTS["outside"]).state_space()
    reached = system.transition - system.riccati(150).gain[-1] @ system.design
    return Check(
        [np.poly(FLIPPED).real] * 2, [np.poly(reached), np.poly(system.steady_state().closed_loop)]
    )


@TEXT.claim("(4.10)-(4.12)", "root_cases")
def invertible_factorisation() -> Check:
    """Σ θ*(z) θ*(1/z) = σ² θ(z) θ(1/z): the filter finds the invertible twin by itself."""
    steady, theta = (
        _model(ROOTS["outside"]).state_space().steady_state(),
        np.poly(ROOTS["outside"]).real,
    )
    star = np.poly(steady.closed_loop)
    return Check(
        SIGMA2 * np.correlate(theta, theta, "full"),
        steady.innovation_cov[0] * np.correlate(star, star, "full"),
    )


@TEXT.figure(
    "Roots inside converge fast, roots on the circle slowly, and roots outside are flipped"
)
def root_cases(figure: Any) -> None:
    """An ARMA(3,3). Left: how far the innovation variance is from its limit. Right: for the model
    with two roots outside, the eigenvalues of the steady closed loop."""
    left, right = figure.subplots(1, 2)
    t = np.arange(1, 1001)
    left.loglog(t, SIGMA2 / t, label="σ²/t, and 0.7 to the power 2t", **THEORY)
    left.loglog(t[:40], 0.49 ** t[:40], **THEORY)
    for name, roots in ROOTS.items():
        system = _model(roots).state_space()
        distance = (
            system.riccati(1000).innovation_cov - system.steady_state().innovation_cov
        ).ravel()
        left.loglog(
            t,
            np.where(distance > 1e-12, distance, np.nan),
            label=f"largest root {name} the circle",
        )
    left.set(xlabel="time", ylabel="Σ less its limit")
    left.legend(loc="lower right", fontsize=7)
    circle, found = (
        np.exp(2j * np.pi * t / 999),
        np.linalg.eigvals(_model(ROOTS["outside"]).state_space().steady_state().closed_loop),
    )
    right.plot(circle.real, circle.imag, "k", lw=0.6)
    right.plot(
        np.real(FLIPPED),
        np.imag(FLIPPED),
        "o",
        color="0.78",
        ms=12,
        label="roots, inverted if outside",
    )
    right.plot(
        np.real(ROOTS["outside"]),
        np.imag(ROOTS["outside"]),
        "x",
        color=RED,
        ms=8,
        label="roots of θ",
    )
    right.plot(found.real, found.imag, "o", label="closed loop")
    right.set(xlabel="real part", ylabel="imaginary part", xlim=(-1.3, 3.1), aspect="equal")


@TEXT.claim("§4.2")
def initial_term() -> Check:
    """In the steady rule the first estimate is multiplied by F_θ to the power t+1, where the text
    has t."""
    (_, loop, G), y, first = (
        _matrices(ROOTS["inside"]),
        reference.noise(6),
        np.array([1.0, -2.0, 0.5]),
    )
    found = (
        reference.started(_model(ROOTS["inside"]).state_space(), 0.0, first)
        .filter(y)
        .predicted_state[5]
    )
    past = sum(power(loop, i) @ G * y[4 - i] for i in range(5))
    return Check(past + power(loop, 5) @ first, found, printed=past + power(loop, 4) @ first)


@TEXT.claim("§4.2", "weights")
def forecast_variance() -> Check:
    """The j-step covariance sums F^i G σ² G′ F′^i; the text has F_θ on the left."""
    F, loop, G = _matrices(ROOTS["inside"])
    right, printed = (
        SIGMA2 * np.cumsum([1, *((power(M, i) @ G)[0] * (power(F, i) @ G)[0] for i in range(5))])
        for M in (F, loop)
    )
    return Check(
        right,
        _model(ROOTS["inside"]).forecast(reference.noise(100), 6).stderr ** 2,
        printed=printed,
    )


@TEXT.claim("(4.6)-(4.7)", "weights")
def weights_equal_whittle() -> Check:
    """The weights of (4.6) are Whittle's, and give the filter's forecast."""
    model, y = _model(ROOTS["inside"]), reference.noise(120)
    expected = [
        [
            _whittle(model, j, 8),
            _weights(*_matrices(ROOTS["inside"]), j),
            _whittle(model, j, 120) @ y[::-1],
        ]
        for j in (1, 4)
    ]
    return Check(
        expected,
        [[model.forecast_weights(8, j)] * 2 + [model.forecast(y, j).mean[-1]] for j in (1, 4)],
    )


@TEXT.claim("after (4.7)", "weights")
def weights_without_stationarity() -> Check:
    """(4.6) still converges, and gives the forecast, when φ is explosive."""
    ar, y = np.array([1.5, 0.3, -0.1]), reference.noise(120)
    return Check(
        _weights(*_matrices(ROOTS["inside"], ar), 3, 120) @ y[::-1],
        _model(ROOTS["inside"], ar).forecast(y, 3).mean[-1],
    )


@TEXT.claim("(4.9)", "weights")
def non_invertible_weights() -> Check:
    """With roots outside, the weights take the gain K, where the text has G."""
    (F, loop, K), G = _matrices(FLIPPED), _matrices(ROOTS["outside"])[2]
    return Check(
        _weights(F, loop, K, 2),
        _model(ROOTS["outside"]).forecast_weights(8, 2),
        printed=_weights(F, loop, G, 2),
    )


@TEXT.figure("The steady filter's weights are Whittle's, for the invertible twin if need be")
def weights(figure: Any) -> None:
    """The weight of y(t - i) in the forecast of y(t + j), for an ARMA(3,3)."""
    left, right = figure.subplots(1, 2)
    for j, color in zip((1, 2, 4), COLORS, strict=False):
        left.plot(_whittle(_model(ROOTS["inside"]), j, 12), label="Whittle's (4.7)", **THEORY)
        left.plot(
            _model(ROOTS["inside"]).forecast_weights(12, j), "o", color=color, label=f"j = {j}"
        )
    F, loop, _ = _matrices(FLIPPED)
    right.plot(_whittle(_model(FLIPPED), 1, 12), label="Whittle's, for the twin", **THEORY)
    right.plot(_model(ROOTS["outside"]).forecast_weights(12), "o", label="j = 1")
    right.plot(
        _weights(F, loop, _matrices(ROOTS["outside"])[2], 1, 12), "--", label="(4.9) as printed"
    )
    left.set(xlabel="lag i", ylabel="weight", title="roots inside")
    right.set(xlabel="lag i", ylabel="weight", title="two roots outside")
