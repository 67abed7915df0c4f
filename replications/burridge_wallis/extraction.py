"""§5.1 to §5.3: signal extraction in detectable models of unobserved components."""

from functools import cache
from typing import Any

import numpy as np
from scipy import linalg

import kfarma as kf
from kfarma.kernels.compiler.jit import Array

from .. import reference
from ..claims import Check
from ..reference import power
from ..style import BLUE, COLORS, GREEN, RED, THEORY
from . import TEXT

SEASONAL, CYCLE = kf.ARIMA([0.0, -0.8], [0.3], sigma2=0.5), kf.ARIMA([0.9], [0.4])
STATIONARY = kf.Components({"S": SEASONAL, "C": CYCLE}, 1.0)


def stacked(*parts: kf.ARIMA, start: float | None = None) -> kf.StateSpace:
    """The system (5.2) with unit noise. Its first state is the first component."""
    forms = [part.state_space("lagged") for part in parts]
    F, Q = (
        linalg.block_diag(*(getattr(x, name) for x in forms))
        for name in ("transition", "state_cov")
    )
    system = kf.StateSpace(F, np.hstack([x.design for x in forms]), Q, 1.0)
    return system if start is None else reference.started(system, start)


@TEXT.claim("(5.1)-(5.2)")
def state_space_form() -> Check:
    """The stacked form of past values and shocks gives the dense likelihood and the dense estimate
    of a component, as does `Components`."""
    y, own = reference.noise(10), reference.covariance(SEASONAL, 10)
    cov, system = own + reference.covariance(CYCLE, 10) + np.eye(10), stacked(SEASONAL, CYCLE)
    found = (
        [system.loglike(y), system.smooth(y).states[:, 0]],
        [STATIONARY.loglike(y), STATIONARY.extract(y)["S"].mean],
    )
    return Check([[reference.log_density(cov, y), own @ np.linalg.solve(cov, y)]] * 2, found)


@TEXT.claim("§5.1 (i)")
def detectable_unless_an_unstable_factor_is_shared() -> Check:
    """The model is detectable just when the components share no unstable AR factor."""
    pairs: list[tuple[Any, Any]] = [
        ([1], [0.5]),
        ([1], [-1]),
        ([0.5, 1.2], [0.5]),
        ([1], [1, 0.3]),
        ([1.2], [1.2]),
        ([1j, -1j, 1], [1j, -1j]),
        ([1, 1], [1, -1]),
    ]
    parts = [[kf.ARIMA(-np.poly(roots).real[1:], [0.4]) for roots in pair] for pair in pairs]
    expected = [not any(abs(root) >= 1 and root in b for root in a) for a, b in pairs]
    named = [not kf.Components({"S": a, "C": b}).shared_factors for a, b in parts]
    return Check(
        [expected] * 2, [[stacked(*pair).diagnose().detectable for pair in parts], named], 0
    )


@TEXT.claim("§5.1 (i), proof")
def observable_needs_more() -> Check:
    """The proof has the pair observable when the AR roots differ. With MA terms in both components
    it is only detectable, since both blocks have the eigenvalue 0."""
    found = stacked(SEASONAL, CYCLE).diagnose()
    return Check([True, False], [found.detectable, found.observable], 0, printed=[True, True])


@TEXT.claim("§5.1 (ii)")
def controllable_without_common_factors() -> Check:
    """The system is controllable unless a component's φ and θ share a factor, which the text does
    not exclude."""
    found = [
        stacked(SEASONAL, part).diagnose().controllable for part in (CYCLE, kf.ARIMA([0.9], [-0.9]))
    ]
    return Check([True, False], found, 0, printed=[True, True])


@TEXT.claim("§5.1, §5.3")
def converges_without_stationarity() -> Check:
    """So with unit and explosive roots that are not shared, P reaches the stabilizing solution from
    any start."""
    parts = kf.ARIMA([0, -1.0]), kf.ARIMA([1.1], [0.4])
    system = stacked(*parts)
    strong = linalg.solve_discrete_are(system.transition.T, system.design.T, system.state_cov, 1.0)
    return Check(
        [strong] * 2, [stacked(*parts, start=start).riccati(200).cov[-1] for start in (0.0, 50.0)]
    )


def _spectra(size: int) -> tuple[Array, Array]:
    """Of the component S and of y, around the circle."""
    own, other = (
        m.sigma2
        * abs(np.divide(*(np.fft.fft(x, size) for x in reference.polynomials(m)[::-1]))) ** 2
        for m in (SEASONAL, CYCLE)
    )
    return own, own + other + 1


def _wiener_kolmogorov(lead: int, lags: int, size: int = 4096) -> Array:
    """(5.3) from the spectra alone, factored through the cepstrum."""
    own, whole = _spectra(size)
    lag = np.fft.fftfreq(size, 1 / size)
    plus = np.exp(np.fft.fft(np.fft.ifft(np.log(whole)) * np.heaviside(lag, 0.5)))
    kept = np.fft.fft(np.fft.ifft(own / plus.conj()) * (lag >= -lead))
    return np.asarray(np.fft.ifft(kept / plus).real[np.arange(-lead, lags + 1)])


@TEXT.claim("(5.3), (5.15)", "wiener_kolmogorov")
def weights_equal_wiener_kolmogorov() -> Check:
    """The steady filter's weights are the Wiener-Kolmogorov ones, computed apart from the spectra,
    for a forecast, the current estimate and a lead of 3."""
    leads = (-2, 0, 3)
    return Check(
        [_wiener_kolmogorov(k, 8) for k in leads],
        [STATIONARY.weights("S", k, 8).weights for k in leads],
    )


@TEXT.claim("(5.6)", "wiener_kolmogorov")
def spectral_factorisation() -> Check:
    """The steady filter factors the spectrum of y: the reduced form has that spectrum."""
    return Check(_spectra(16)[1][:9], STATIONARY.reduced_form().spectrum(np.arange(9) / 16), 1e-8)


@TEXT.claim("(5.10)")
def prediction_from_the_data() -> Check:
    """The prediction sums F̃^i K y(t-i), plus F̃^(t+1) times the first; the text has the powers -i
    and t."""
    system, y, first = (
        stacked(kf.ARIMA([0.5]), kf.ARIMA([-0.8])),
        reference.noise(5),
        np.array([1.0, 2.0]),
    )
    steady = system.steady_state()
    loop, K = steady.closed_loop, steady.gain[:, 0]
    right, printed = (
        sum(power(loop, sign * i) @ K * y[3 - i] for i in range(4)) + power(loop, last) @ first
        for sign, last in ((1, 4), (-1, 3))
    )
    return Check(
        right,
        reference.started(system, steady.cov, first).filter(y).predicted_state[4],
        printed=printed,
    )


@TEXT.claim("§5.3")
def data_from_the_innovations() -> Check:
    """The inverse of the whitening filter has the coefficients H′F^i K; the text's w(z) has F̃."""
    system = stacked(SEASONAL, CYCLE)
    steady = system.steady_state()
    right, printed = (
        [system.design @ power(M, i) @ steady.gain for i in range(6)]
        for M in (system.transition, steady.closed_loop)
    )
    return Check(right, STATIONARY.reduced_form().impulse_response(7)[1:], printed=printed)


@TEXT.figure("The steady Kalman filter is the Wiener-Kolmogorov filter")
def wiener_kolmogorov(figure: Any) -> None:
    """A stationary seasonal S of period 4, with a cycle and noise. Left: the weight of y(t - j) in
    the estimate of S(t), given k later values. Right: with many later values, the filter's gain is
    the share of S in the spectrum."""
    left, right = figure.subplots(1, 2)
    for lead, color in zip((0, 6), COLORS, strict=False):
        found = STATIONARY.weights("S", lead, 12)
        left.plot(found.lags, _wiener_kolmogorov(lead, 12), label="Wiener-Kolmogorov", **THEORY)
        left.plot(found.lags, found.weights, "o", color=color, label=f"k = {lead}")
    left.set(xlabel="lag j", ylabel="weight")
    freq = np.arange(129) / 256
    right.plot(
        freq, np.divide(*_spectra(256))[:129], label="spectrum of S over that of y", **THEORY
    )
    for lead, color in ((0, BLUE), (60, GREEN)):
        right.plot(
            freq,
            abs(STATIONARY.weights("S", lead).frequency_response(freq)),
            color=color,
            label=f"k = {lead}",
        )
    right.set(xlabel="frequency (cycles per observation)", ylabel="gain", ylim=(0, 1.25))


def _sum(system: kf.StateSpace, terms: int) -> Array:
    """The sum of F^i GQG′ F̃′^i, which (5.22) takes for P."""
    loop, term, total = system.steady_state().closed_loop, system.state_cov, 0 * system.state_cov
    for _ in range(terms):
        total, term = total + term, system.transition @ term @ loop.T
    return total


def by_divergent_series(system: kf.StateSpace, P: Array, lead: int, lags: int) -> Array:
    """The weights of (5.22) for the first state, from its coefficients and the whitening filter."""
    steady, F, H = system.steady_state(), system.transition, system.design[0]
    inside = [
        (power(F, max(j, 0)) @ P @ power(steady.closed_loop.T, max(-j, 0)) @ H)[0]
        for j in range(-lead, lags + 1)
    ]
    whitening = [
        1.0,
        *(-H @ power(steady.closed_loop, i) @ steady.gain[:, 0] for i in range(lead + lags)),
    ]
    return np.asarray(np.convolve(inside, whitening)[: len(inside)] / steady.innovation_cov[0])


@TEXT.claim("(5.22)", "explosive")
def unit_roots() -> Check:
    """With roots on the circle, the sums of (5.22) converge and give the steady filter's
    weights."""
    parts = kf.seasonal(4, 0.5), kf.ARIMA(ma=[0.4], d=1)
    system = stacked(*parts)
    return Check(
        by_divergent_series(system, _sum(system, 500), 3, 10),
        kf.Components(dict(zip("SC", parts, strict=True)), 1.0).weights("S", 3, 10).weights,
    )


@cache
def _explosive_map() -> Array:
    """Rows of (φ_s, φ_c, the product of the largest roots of F and F̃, the error of (5.22))."""
    rows = []
    for a in np.linspace(1.1, 3.5, 13):
        for b in np.linspace(-0.95, 0.95, 11):
            parts = kf.ARIMA([a]), kf.ARIMA([b], sigma2=0.3)
            system = stacked(*parts)
            found = (
                kf.Components(dict(zip("SC", parts, strict=True)), 1.0).weights("S", 2, 4).weights
            )
            error = abs(by_divergent_series(system, _sum(system, 300), 2, 4) - found).max()
            rows.append(
                [a, b, a * abs(np.linalg.eigvals(system.steady_state().closed_loop)).max(), error]
            )
    return np.array(rows)


@TEXT.claim("§5.3, end", "explosive")
def explosive_roots() -> Check:
    """Our answer to the text's open question, from 143 models: with an explosive root, (5.22)
    gives the right weights when the largest roots of F and F̃ have a product under 1, and diverges
    when it is over 1. (Products within 0.07 of 1 are left out, as too slow to tell.)"""
    _, _, product, error = _explosive_map().T
    inside, outside = product < 0.93, product > 1.07
    return Check(
        [inside.sum(), outside.sum(), True],
        [(error[inside] < 1e-6).sum(), (error[outside] > 1).sum(), inside.any() and outside.any()],
        0,
    )


@TEXT.figure("Our result: with an explosive root, (5.22) holds just while ρ(F) ρ(F̃) < 1")
def explosive(figure: Any) -> None:
    """An explosive AR(1) signal, a stationary AR(1) and noise. ρ is the largest root. The sums of
    (5.22) are cut off after 300 terms."""
    (a, b, product, error), (left, right) = _explosive_map().T, figure.subplots(1, 2)
    left.contour(
        *(x.reshape(13, 11) for x in (a, b, product)), [1.0], colors="0.78", linewidths=5, zorder=1
    )
    for chosen, marker, color, name in (
        (error < 1e-6, "o", BLUE, "agrees"),
        (error >= 1e-6, "x", RED, "does not"),
    ):
        left.plot(a[chosen], b[chosen], marker, color=color)
        right.semilogy(
            product[chosen], np.clip(error[chosen], 1e-16, 1e20), marker, color=color, label=name
        )
    right.axvline(1, label="ρ(F) ρ(F̃) = 1", **THEORY)
    left.set(
        xlabel="the explosive root", ylabel="the stationary root", xlim=(1, 3.6), ylim=(-1.05, 1.05)
    )
    right.set(xlabel="ρ(F) ρ(F̃)", ylabel="error of the weights, cut off at 1e20")


@cache
def _airline() -> Any:
    return kf.fit_components(
        reference.log_airline(), {"trend": kf.trend(level_var=1.0), "seasonal": kf.seasonal(12)}
    )


@TEXT.claim("(3.6), (5.13)", "adjustment")
def revision_variance() -> Check:
    """Far from both ends of a sample, the variance that later data remove from a seasonal estimate
    is that of the steady filter's remaining revisions."""
    model, leads = (
        kf.Components({"trend": kf.trend(0.1), "seasonal": kf.seasonal(12, 0.5)}, 1.0),
        [0, 6, 12, 24],
    )
    variance = model.revisions(np.zeros(2400), 1200, "seasonal").stderr ** 2
    steady = [model.weights("seasonal", k) for k in leads]
    return Check(
        [variance[leads] - variance[-1], variance[leads]],
        [[x.revision_var for x in steady], [x.error_var for x in steady]],
    )


@TEXT.claim("§5.1", "adjustment")
def reduced_form() -> Check:
    """The fitted components and their single ARIMA model give the airline data one likelihood."""
    return Check(
        _airline().model.reduced_form().loglike(reference.log_airline()), _airline().loglike, 1e-6
    )


@TEXT.figure("The airline data, seasonally adjusted, and how much later data will revise it")
def adjustment(figure: Any) -> None:
    """A local linear trend, a seasonal and noise, fitted to the log passengers by maximum
    likelihood. Right: the variance of the revisions still to come for January 1956, after k more
    months. Seven years of data leave it somewhat above that of the steady filter."""
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    data, model, adjusted = (
        kf.datasets.load("air_passengers"),
        _airline().model,
        _airline().extract().adjusted(),
    )
    left.plot(data.time, data.values, color="0.6", lw=0.8, label="observed")
    left.fill_between(
        data.time,
        *(np.exp(adjusted.mean + z * adjusted.stderr) for z in (-1.96, 1.96)),
        color=BLUE,
        alpha=0.35,
        lw=0,
        label="95% band",
    )
    left.plot(data.time, np.exp(adjusted.mean), color=BLUE, lw=0.8, label="seasonally adjusted")
    left.set(xlabel="year", ylabel="passengers (thousands)")
    variance = model.revisions(reference.log_airline(), 84, "seasonal").stderr ** 2
    steady = np.array([model.weights("seasonal", k, 0).revision_var for k in range(60)])
    right.plot(1e4 * (steady - steady[-1]), label="steady filter", **THEORY)
    right.plot(1e4 * (variance - variance[-1]), "o", ms=3, label="fixed-point smoother")
    right.set(xlabel="later months k", ylabel="revision variance (percent²)")
