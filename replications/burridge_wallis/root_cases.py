"""§4: the covariance of an ARMA(p,q) filter, with MA roots inside, on or outside the circle."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import exact, reference
from ..common.ranges import require_count, require_range, require_size
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from ..suite.style import GREEN, THEORY
from . import TEXT
from .models import FLIPPED, INSIDE, ON, OUTSIDE, SIGMA2, Arma, closed_loop, covariances

CASES = {"inside": INSIDE, "on": ON, "outside": OUTSIDE}
ON_THE_CIRCLE = (ON, Arma([1, 1, 1]), Arma([-1, 1j, -1j]))


def _solution(case: Arma, t: int) -> FloatArray:
    """P at time t, from P = I. With no noise left in (4.4), the inverse of P just adds up:

    P = F_θ^t (I + the sum over i < t of F_θ′^i H H′ F_θ^i / σ²)⁻¹ F_θ′^t. The sum is so
    ill-conditioned that it is made in fractions.
    """
    F_theta = exact.rational(case.F_theta)
    power = information = exact.rational(np.eye(3))
    for _ in range(t):
        information = information + np.outer(power[0], power[0]) / exact.rational(SIGMA2)
        power = F_theta @ power
    return np.asarray(power @ exact.solve(information, power.T), float)


@TEXT.claim("(4.2)-(4.3)", source=CLOSED_FORM)
def arma_form() -> Check:
    """The system with φ in the first column of F, and G = φ - θ, generates the ARMA series from its
    shocks. The values are F, G and H, and then the responses H′F^i G, which are compared with those
    of θ/φ."""
    system = OUTSIDE.model.state_space()
    F, G, H = system.transition, system.cross_cov[:, 0] / SIGMA2, system.design[0]
    return Check(
        [OUTSIDE.F, OUTSIDE.G, [1, 0, 0], reference.impulse_response(OUTSIDE.model, 8)[1:]],
        [F, G, H, [H @ reference.power(F, i) @ G for i in range(7)]],
    )


@TEXT.claim("(4.4)-(4.5)", "root_cases", source=CLOSED_FORM)
def free_of_the_autoregression() -> Check:
    """The covariance recursion and the closed loop involve θ alone, for a stationary and for an
    explosive φ."""
    P = _solution(OUTSIDE, 2)
    loop = OUTSIDE.F_theta @ (np.eye(3) - np.outer(P[0], [1, 0, 0]) / (P[0, 0] + SIGMA2))
    computed = []
    for case in (OUTSIDE, OUTSIDE._replace(ar=(1.5, 0.3, -0.1))):
        path = covariances(case.model, 1.0, 4)
        computed += [path.state_cov[3], closed_loop(case.model, path.gain[2])]
    return Check([_solution(OUTSIDE, 3), loop] * 2, computed)


@TEXT.claim("§4.1", "root_cases", source=CLOSED_FORM)
def conditions() -> Check:
    """The form is always observable and never controllable, and it is stabilizable if and only if θ
    is invertible."""
    found = [case.model.state_space().diagnose() for case in CASES.values()]
    return Check(
        [[True, False, name == "inside"] for name in CASES],
        [[x.observable, x.controllable, x.stabilizable] for x in found],
        0,
    )


@TEXT.claim("§4.1, end", source=INDEPENDENT)
def more_ar_than_ma_terms() -> Check:
    """With p > q, quasi-differencing by p - q of the AR factors leaves the innovations and their
    variances as they are. Here those factors are explosive, and start diffuse."""
    y = reference.noise(12)
    factors = [1, -1.1, 1.2]
    reduced = kf.ARIMA([0.5], [0.8])
    _, variances = reference.factor(reference.covariance(reduced, 10))
    innovations = reference.innovations(reduced, np.convolve(y, factors, "valid"))
    full = kf.ARIMA(-np.convolve([1, -0.5], factors)[1:], [0.8]).filter(y)
    return Check([variances, innovations], [full.innovation_var[2:], full.innovations[2:]])


@TEXT.claim("§4.2", "root_cases", source=CLOSED_FORM)
def roots_inside() -> Check:
    """With the MA roots inside the unit circle, P → 0, K → G, Σ → σ² and F̃ = F_θ."""
    path = covariances(INSIDE.model, 10.0, 100)
    loop = closed_loop(INSIDE.model, path.gain[-1])
    return Check(
        [np.zeros(9), INSIDE.G, SIGMA2, INSIDE.F_theta],
        [path.state_cov[-1], path.gain[-1], path.innovation_var[-1], loop],
    )


@TEXT.claim("§4.3", "root_cases", source=CLOSED_FORM)
def roots_on_the_circle() -> Check:
    """With MA roots on the unit circle, even repeated ones, the recursion still takes P to 0, but
    only like 1/t. The values are t times P at t = 20 and 100, which are compared with the exact
    solution of (4.4)."""
    expected, computed = [], []
    for case in (Arma([1, 0.5, -0.25]), *ON_THE_CIRCLE[1:]):
        path = covariances(case.model, 1.0, 101)
        expected += [t * _solution(case, t) for t in (20, 100)]
        computed += [t * path.state_cov[t] for t in (20, 100)]
    return Check(expected, computed, 1e-6)


@TEXT.claim("§4.3, (4.8)", "root_cases", source=CLOSED_FORM)
def steady_state_with_roots_on_the_circle() -> Check:
    """With MA roots on the unit circle, the steady P is 0 and F̃ = F_θ, and the weights follow
    (4.8) without dying out."""
    expected, computed = [], []
    for case in ON_THE_CIRCLE:
        steady = case.model.state_space().steady_state()
        expected += [np.zeros(9), case.F_theta, case.weights(2)]
        computed += [steady.cov, steady.closed_loop, case.model.forecast_weights(8, 2)]
    return Check(expected, computed)


@TEXT.claim("§4.4", "root_cases", source=CLOSED_FORM)
def roots_outside_are_flipped() -> Check:
    """With MA roots outside the unit circle, the filter converges to a closed loop in which those
    roots are inverted."""
    system = OUTSIDE.model.state_space()
    reached = closed_loop(OUTSIDE.model, covariances(OUTSIDE.model, None, 150).gain[-1])
    found = [np.poly(loop).real for loop in (reached, system.steady_state().closed_loop)]
    return Check([[1, reference.from_roots(FLIPPED.roots)]] * 2, found)


@TEXT.claim("(4.10)", "root_cases", source=CLOSED_FORM)
def invertible_factorisation() -> Check:
    """The filter finds the equivalent invertible model by itself, so that Σ θ*(z) θ*(1/z) = σ² θ(z)
    θ(1/z)."""
    theta = np.append(1, reference.from_roots(OUTSIDE.roots))
    steady = OUTSIDE.model.state_space().steady_state()
    star = np.poly(steady.closed_loop).real
    return Check(
        SIGMA2 * np.correlate(theta, theta, "full"),
        steady.innovation_cov[0] * np.correlate(star, star, "full"),
    )


@TEXT.claim("(4.11)-(4.12)", "root_cases", source=CLOSED_FORM)
def arma_generating_functions() -> Check:
    """The spectrum σ²|θ/φ|² comes from G and σ², and also from the steady K and Σ. With roots
    outside the circle these pairs differ."""
    phi, theta = reference.polynomials(OUTSIDE.model)
    spectrum = SIGMA2 * abs(np.fft.fft(theta, 8) / np.fft.fft(phi, 8)) ** 2
    system = OUTSIDE.model.state_space()
    steady = system.steady_state()
    z = np.exp(2j * np.pi * np.arange(8) / 8)[:, None, None]
    ahead = z * system.design @ np.linalg.inv(np.eye(3) - z * system.transition)
    pairs = (system.cross_cov / SIGMA2, system.obs_cov), (steady.gain, steady.innovation_cov)
    return Check([spectrum] * 2, [abs(1 + ahead @ gain) ** 2 * var for gain, var in pairs])


@TEXT.figure(
    "P converges fast for roots inside the circle and slowly on it; roots outside are inverted"
)
def root_cases(
    figure: Figure, *, inside: float = 0.7, outside: Sequence[float] = (-0.75, 1.25)
) -> None:
    """The figure shows three ARMA(3,3) models, each filtered from its stationary start. The first
    has the MA root `inside` and a stable pair of roots. The second moves that root to 1. The third
    moves the pair to `outside`, which gives a real and an imaginary part. The left panel shows how
    far the innovation variance is from its limit, beside the same distance from a Cholesky factor.
    The right panel shows the eigenvalues of the third model's steady closed loop."""
    require_range("inside", inside, -0.9, 0.9)
    require_count("outside", outside, 2, 2)
    root = complex(*outside)
    require_size("outside, as a complex number,", root, 1.1, 3)
    given = np.array([inside, root, root.conjugate()])
    cases = {"inside": Arma([inside, *INSIDE.roots[1:]]), "on": ON, "outside": Arma(list(given))}
    left, right = figure.subplots(1, 2)
    t = np.arange(1, 301)
    for name, case in cases.items():
        limit = SIGMA2 * np.prod(np.maximum(np.abs(case.roots), 1)) ** 2
        dense = reference.factor(reference.covariance(case.model, t.size))[1] - limit
        found = covariances(case.model, None, t.size).innovation_var - limit
        shown = dense > 1e-10
        left.loglog(t[shown], dense[shown], label="dense Gaussian", **THEORY)
        left.loglog(t[shown], found[shown], label=f"largest root {name} the circle")
    left.set(xlabel="time", ylabel="Σ less its limit")
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    flipped = np.append(inside, 1 / given[1:])
    loop = np.linalg.eigvals(cases["outside"].model.state_space().steady_state().closed_loop)
    right.plot(circle.real, circle.imag, "k", lw=0.6)
    right.plot(flipped.real, flipped.imag, "o", c="0.78", ms=12, label="roots, inverted if outside")
    right.plot(given.real, given.imag, "kx", ms=8, label="roots of θ")
    right.plot(loop.real, loop.imag, "o", color=GREEN, label="closed loop")
    size = 1.1 * abs(root)
    right.set(xlabel="real part", ylabel="imaginary part", aspect="equal")
    right.set(xlim=(-size, 2.2 * size), ylim=(-size, size))  # with room for the legend
