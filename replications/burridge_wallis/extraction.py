"""§5.1 and §5.2: the system of unobserved components, and the Wiener-Kolmogorov filter."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, reference, textbook
from ..common.ranges import require_count, require_range
from ..common.reference import power
from ..suite.claims import CLOSED_FORM, INDEPENDENT, MISPRINT, SIGN_OR_FACTOR, Check
from ..suite.style import BLUE, GOLD, GREEN, PURPLE, RED, THEORY
from . import TEXT
from .models import CYCLE, SEASONAL, components, stacked


def _stationary() -> kf.Components:
    """Building it compiles a kernel, which should not happen on import."""
    return components(SEASONAL, CYCLE)


def _dense(y: FloatArray, noise_var: float) -> tuple[float, FloatArray]:
    """The log-likelihood, and the estimate of the seasonal."""
    own = reference.covariance(SEASONAL, y.size)
    cov = own + reference.covariance(CYCLE, y.size) + noise_var * np.eye(y.size)
    return reference.log_density(cov, y), np.asarray(own @ np.linalg.solve(cov, y), float)


@TEXT.claim("(5.1)-(5.2)", source=INDEPENDENT)
def state_space_form() -> Check:
    """The form that stacks past values and shocks gives the dense likelihood and the dense estimate
    of a component, and so does `Components`."""
    y = reference.noise(10)
    system = stacked(SEASONAL, CYCLE).in_kfarma()
    by_the_form = [system.loglike(y), system.smooth(y).states[:, 0]]
    by_components = [_stationary().loglike(y), _stationary().extract(y)["S"].mean]
    return Check([_dense(y, 1.0)] * 2, [by_the_form, by_components])


@TEXT.claim("(3.3), (5.2)", source=INDEPENDENT)
def lagged_filter() -> Check:
    """For one explosive ARMA(3,2) component, from a given start, the filter of the lagged form has
    the x, K and P of (3.3) in plain NumPy. Each value is the largest error of one of them."""
    model = kf.ARIMA([1.4, -0.3, 0.1], [0.4, -0.7], sigma2=2.0)
    system, y = stacked(model, noise_var=0.0), reference.noise(12)
    start = 1.0 + np.eye(5)
    run = kf.filters.lagged(y, model.ar, model.ma, model.sigma2, initial_cov=start)
    path = system.riccati(start, y.size)
    pairs = (
        (run.state, system.predictions(start, y)[0]),
        (run.gain, path.gain),
        (run.state_cov, path.cov),
    )
    return Check(np.zeros(3), [abs(found - right).max() for found, right in pairs])


@TEXT.claim("(5.2)", source=INDEPENDENT)
def lagged_form_over_a_family() -> Check:
    """From its stationary start, the lagged form gives the exact likelihood of 30 values with a
    gap, for 16 seeded models with p and q up to 3."""
    expected, computed = [], []
    for model in families.stationary(largest_ma=1.5)[:16]:
        y = np.where(np.arange(30) == 9, np.nan, reference.noise(30))
        expected.append(reference.loglike(model, y))
        computed.append(kf.filters.lagged(y, model.ar, model.ma, model.sigma2).loglike)
    return Check(expected, computed, 1e-8)


@TEXT.claim("§5.1 (i)", source=CLOSED_FORM)
def detectable_unless_an_unstable_factor_is_shared() -> Check:
    """The model is detectable if and only if the components share no unstable AR factor."""
    pairs: list[tuple[list[complex], list[complex]]] = [
        ([1], [0.5]),
        ([1], [-1]),
        ([0.5, 1.2], [0.5]),
        ([1], [1, 0.3]),
        ([1.2], [1.2]),
        ([1j, -1j, 1], [1j, -1j]),
        ([1, 1], [1, -1]),
    ]
    expected = [not any(abs(root) >= 1 and root in b for root in a) for a, b in pairs]
    parts = [[kf.ARIMA(-reference.from_roots(roots), [0.4]) for roots in pair] for pair in pairs]
    detectable = [stacked(S, C).in_kfarma().diagnose().detectable for S, C in parts]
    nothing_shared = [not components(S, C).shared_factors for S, C in parts]
    return Check([expected] * 2, [detectable, nothing_shared], 0)


@TEXT.claim("§5.1 (i), proof", source=INDEPENDENT)
def observable_needs_more() -> Check:
    """The proof calls the pair observable if F1 and F2 share no eigenvalue, but y can still miss
    the root 0. An example is a component with the AR coefficients (0, -0.8) and the MA coefficient
    -0.3, together with an AR(1) with the coefficient 0.9. The paper's result still stands. The
    values say that this system is detectable, that it is not observable by Definition 1, and that
    it meets the weaker criterion of §3.2, which is stated in terms of a range."""
    system = stacked(kf.ARIMA([0, -0.8], [-0.3]), kf.ARIMA([0.9]))
    found = system.in_kfarma().diagnose()
    return Check(
        [reference.radius(system.F) < 1, textbook.has_full_rank(system.F.T, system.H), True],
        [found.detectable, found.observable, textbook.in_range(system.F.T, system.H)],
        0,
    )


@TEXT.claim("§5.1 (ii)", source=INDEPENDENT)
def controllable() -> Check:
    """If no component's φ and θ share a factor, the system is controllable. This is checked with
    stable roots, and with a unit root that the components share."""
    systems = [stacked(SEASONAL, CYCLE), stacked(kf.ARIMA([0, 1.0]), kf.ARIMA([1.0], [0.4]))]
    ranks = [textbook.has_full_rank(system.F, system.Q) for system in systems]
    found = [system.in_kfarma().diagnose().controllable for system in systems]
    return Check([True] * 4, [ranks, found], 0)


@TEXT.claim("§5.1, §5.3", source=INDEPENDENT)
def converges_without_stationarity() -> Check:
    """With unit and explosive roots that are not shared, P reaches the stabilizing solution from
    any start."""
    system = stacked(kf.ARIMA([0, -1.0]), kf.ARIMA([1.1], [0.4]))
    found = [system.in_kfarma(start).riccati(200).cov[-1] for start in (0.0, 50.0)]
    return Check([system.steady().cov] * 2, found)


def _spectra(size: int, noise_var: float = 1.0) -> tuple[FloatArray, FloatArray]:
    """Of the seasonal and of y, around the circle."""

    def spectrum(model: kf.ARIMA) -> FloatArray:
        phi, theta = reference.polynomials(model)
        response = np.fft.fft(theta, size) / np.fft.fft(phi, size)
        return np.asarray(model.sigma2 * abs(response) ** 2, float)

    return spectrum(SEASONAL), spectrum(SEASONAL) + spectrum(CYCLE) + noise_var


def _wiener_kolmogorov(lead: int, lags: int, noise_var: float = 1.0) -> FloatArray:
    """(5.3) from the spectra alone, factored through the cepstrum."""
    size = 4096
    own, whole = _spectra(size, noise_var)
    lag = np.fft.fftfreq(size, 1 / size)
    causal_factor = np.exp(np.fft.fft(np.fft.ifft(np.log(whole)) * np.heaviside(lag, 0.5)))
    kept = np.fft.fft(np.fft.ifft(own / causal_factor.conj()) * (lag >= -lead))
    return np.asarray(np.fft.ifft(kept / causal_factor).real[np.arange(-lead, lags + 1)])


@TEXT.claim("(5.3)", "wiener_kolmogorov", source=INDEPENDENT)
def weights_equal_wiener_kolmogorov() -> Check:
    """The steady filter's weights equal the Wiener-Kolmogorov weights, which are computed
    independently from the spectra. This is checked for a forecast, for the current estimate and for
    a lead of 3."""
    leads = (-2, 0, 3)
    return Check(
        [_wiener_kolmogorov(k, 8) for k in leads],
        [_stationary().weights("S", k, 8).weights for k in leads],
    )


@TEXT.claim("§5.1", "wiener_kolmogorov", source=INDEPENDENT)
def two_components_without_noise() -> Check:
    """Two components without noise are the case R = 0. The likelihood and the estimates still equal
    the dense ones, and the weights are still those of Wiener and Kolmogorov."""
    y = reference.noise(10)
    model = components(SEASONAL, CYCLE, noise_var=0.0)
    return Check(
        [_dense(y, 0.0), _wiener_kolmogorov(3, 8, noise_var=0.0)],
        [model.loglike(y), model.extract(y)["S"].mean, model.weights("S", 3, 8).weights],
    )


@TEXT.claim("(5.6)", "wiener_kolmogorov", source=CLOSED_FORM)
def spectral_factorisation() -> Check:
    """The steady filter factors the spectrum of y: the reduced form has that spectrum."""
    _, whole = _spectra(16)
    return Check(whole[:9], _stationary().reduced_form().spectrum(np.arange(9) / 16), 1e-8)


@TEXT.claim("(5.10)", source=INDEPENDENT, grade=SIGN_OR_FACTOR)
def prediction_from_the_data() -> Check:
    """The prediction is the sum of F̃^i K y(t-i), plus the first estimate times F̃ to the power
    t+1, where the paper has the power t. (We read the exponent in the sum as i, as in (5.11).)"""
    t = 3
    y = reference.noise(t + 2)
    first = np.array([1.0, 2.0])
    system = stacked(kf.ARIMA([0.5]), kf.ARIMA([-0.8]))
    P, _, K, loop = system.steady()
    past = sum(power(loop, i) @ K * y[t - i] for i in range(t + 1))
    right, printed = (past + power(loop, k) @ first for k in (t + 1, t))
    found = system.in_kfarma(P, first).filter(y).predicted_state[t + 1]
    return Check(right, found, printed=printed)


@TEXT.claim("§5.3", source=INDEPENDENT, grade=MISPRINT)
def data_from_the_innovations() -> Check:
    """The inverse of the whitening filter has the coefficients H′F^i K, as in (5.5). The paper's
    w(z) has F̃ in place of F."""
    system = stacked(SEASONAL, CYCLE)
    steady = system.steady()
    right, printed = (
        [system.H @ power(matrix, i) @ steady.gain for i in range(6)]
        for matrix in (system.F, steady.loop)
    )
    return Check(right, _stationary().reduced_form().impulse_response(7)[1:], printed=printed)


@TEXT.figure("The steady Kalman filter is the Wiener-Kolmogorov filter")
def wiener_kolmogorov(
    figure: Figure, *, leads: Sequence[int] = (0, 6), noise_var: float = 1.0
) -> None:
    """The model is a stationary seasonal S of period 4, plus a cycle, plus noise of the variance
    `noise_var`. The left panel shows the weight of y(t - j) in the estimate of S(t) from the data
    up to t + k, for each k in `leads`. The right panel shows that with many later values, the
    filter's gain is the share of S in the spectrum."""
    colors = BLUE, RED, PURPLE, GOLD  # green is for the right panel
    require_count("leads", leads, 1, len(colors))
    require_range("leads", leads, -6, 24)
    require_range("noise_var", noise_var, 0, 100)
    model = components(SEASONAL, CYCLE, noise_var)
    left, right = figure.subplots(1, 2)
    for lead, color in zip(leads, colors, strict=False):
        found = model.weights("S", lead, 12)
        theory = _wiener_kolmogorov(lead, 12, noise_var)
        left.plot(found.lags, theory, label="Wiener-Kolmogorov", **THEORY)
        left.plot(found.lags, found.weights, "o", color=color, label=f"k = {lead}")
    left.set(xlabel="lag j", ylabel="weight")
    left.locator_params(axis="x", integer=True)
    freq = np.arange(129) / 256
    own, whole = _spectra(256, noise_var)
    gain = abs(model.weights("S", 60).frequency_response(freq))
    right.plot(freq, (own / whole)[:129], label="spectrum of S over that of y", **THEORY)
    right.plot(freq, gain, color=GREEN, label="k = 60")
    right.set(xlabel="frequency (cycles per observation)", ylabel="gain", ylim=(0, 1.2))
