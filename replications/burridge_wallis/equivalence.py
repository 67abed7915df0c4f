"""§5.2, step by step: from the classical filter (5.9) to the steady Kalman filter (5.16).

A generating function is held by its values at points z around the unit circle, along the first
axis. The discrete Fourier transform then gives its coefficients.
"""

import numpy as np

from kfarma.core.types import FloatArray

from ..common import reference
from ..common.textbook import ComplexArray, Path
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from . import TEXT
from .models import CYCLE, SEASONAL, colouring, components, smoother_gains, stacked

SYSTEM = stacked(SEASONAL, CYCLE)
F, Q = SYSTEM.F, SYSTEM.Q
H = SYSTEM.H[:, None]
IDENTITY = np.eye(len(F))
POINTS = 512  # the largest root is 0.9, so the coefficients that wrap around are below rounding
FREQ = np.arange(POINTS) / POINTS
Z = np.exp(-2j * np.pi * FREQ)[:, None, None]
SOME = slice(0, POINTS // 2, 57)  # the points whose values are recorded
LEAD = 3
LAGS = 6


def _forward(matrix: FloatArray) -> ComplexArray:
    """(I - zM)⁻¹."""
    return np.linalg.inv(IDENTITY - Z * matrix)


def _backward(matrix: FloatArray) -> ComplexArray:
    """(I - M′/z)⁻¹."""
    return np.linalg.inv(IDENTITY - matrix.T / Z)


def _colouring(steady: Path) -> ComplexArray:
    """1 + zH′(I - zF)⁻¹K, the first factor of (5.6). The last is its conjugate."""
    return np.asarray(1 + Z * H.T @ _forward(F) @ steady.gain[:, None])


def _predictor(steady: Path) -> ComplexArray:
    """(5.11)."""
    return _forward(steady.loop) @ steady.gain[:, None]


def _whitening(steady: Path) -> ComplexArray:
    """(5.12)."""
    return np.asarray(1 - Z * H.T @ _predictor(steady))


def _annihilated(values: ComplexArray) -> ComplexArray:
    """Without the powers of z below -LEAD."""
    powers = np.fft.fftfreq(POINTS, 1 / POINTS)[:, None, None]
    return np.fft.fft(np.fft.ifft(values, axis=0) * (powers >= -LEAD), axis=0)


def _coefficients(values: ComplexArray, first: int) -> FloatArray:
    """Those of the first element, from this power of z up to LAGS."""
    return np.asarray(np.fft.ifft(values[:, 0, 0]).real[np.arange(first, LAGS + 1)])


def _filter_weights() -> FloatArray:
    """kfarma's, for the seasonal."""
    return components(SEASONAL, CYCLE).weights("S", LEAD, LAGS).weights


def _steady_in_kfarma() -> Path:
    found = SYSTEM.in_kfarma().steady_state()
    return Path(found.cov, found.innovation_cov[0, 0], found.gain[:, 0], found.closed_loop)


@TEXT.claim("(5.4), (5.6)", "wiener_kolmogorov", source=CLOSED_FORM)
def spectrum_from_the_system() -> Check:
    """The spectrum of y that follows from the noises equals the product that is formed from the
    steady K and Σ."""
    steady = _steady_in_kfarma()
    direct = SYSTEM.R + H.T @ _forward(F) @ Q @ _backward(F) @ H
    return Check(direct[SOME].real, steady.variance * abs(_colouring(steady)[SOME]) ** 2)


@TEXT.claim("(5.5)", source=INDEPENDENT)
def data_as_a_sum_of_innovations() -> Check:
    """In the steady state, y is its innovation plus H′F^i K times each earlier innovation. That
    assumes that the first estimate is zero, which the paper says only after (5.10)."""
    y = reference.noise(8)
    steady = SYSTEM.steady()
    response = colouring(SYSTEM, steady, y.size)
    innovations = SYSTEM.in_kfarma(steady.cov).filter(y).innovations
    return Check(y, np.convolve(response, innovations)[: y.size])


@TEXT.claim("(5.7)-(5.8)", "wiener_kolmogorov", source=CLOSED_FORM)
def cross_spectrum() -> Check:
    """The cross spectrum of the seasonal and y is the seasonal's own spectrum. The values are the
    first element of (5.7), and then (5.8)."""
    A, B, m = _forward(F), _backward(F), SEASONAL.ar.size
    whole = (A @ Q @ B @ H)[:, 0, 0]
    by_elements = SEASONAL.sigma2 * (A[:, 0, 0] + A[:, 0, m]) * (B[:, 0, 0] + B[:, m, 0])
    return Check([whole[SOME], by_elements[SOME]], [SEASONAL.spectrum(FREQ[SOME])] * 2)


@TEXT.claim("(5.11)-(5.12)", source=INDEPENDENT)
def prediction_and_innovation_weights() -> Check:
    """The two generating functions give the steady filter's responses to one unit of y, first in
    its prediction of the seasonal and then in its innovations."""
    steady = SYSTEM.steady()
    run = SYSTEM.in_kfarma(steady.cov).filter(np.eye(LAGS + 2)[0])
    return Check(
        [_coefficients(_predictor(steady), 0), _coefficients(_whitening(steady), 0)],
        [run.predicted_state[1:, 0], run.innovations[:-1]],
    )


@TEXT.claim("(5.13)", source=INDEPENDENT)
def steady_smoother() -> Check:
    """The steady smoother adds C_i times each later innovation to the prediction."""
    t = 4
    y = reference.noise(t + LEAD + 1)
    steady = SYSTEM.steady()
    states, innovations = SYSTEM.predictions(steady.cov, y)
    expected = states[t] + innovations[t:] @ smoother_gains(SYSTEM, steady, LEAD)
    return Check(expected, SYSTEM.in_kfarma(steady.cov).revisions(y, t).states[-1])


@TEXT.claim("(5.14)-(5.15)", "wiener_kolmogorov", source=INDEPENDENT)
def smoother_weights() -> Check:
    """Both forms of the smoother's generating function give the filter's weights. This is checked
    with three later values."""
    steady = SYSTEM.steady()
    gains = smoother_gains(SYSTEM, steady, LEAD)
    summed = sum(Z**-i * C[:, None] for i, C in enumerate(gains))
    closed = steady.cov @ _annihilated(_backward(steady.loop) @ H / steady.variance)
    forms = [Z * _predictor(steady) + later * _whitening(steady) for later in (summed, closed)]
    return Check([_coefficients(form, -LEAD) for form in forms], [_filter_weights()] * 2)


def _classical_inside(steady: Path) -> ComplexArray:
    """What (5.9) annihilates."""
    return np.asarray(_forward(F) @ Q @ _backward(F) @ H / _colouring(steady).conj())


def _kalman_inside(steady: Path) -> ComplexArray:
    """What (5.16) annihilates."""
    from_the_past = Z * _predictor(steady) / _whitening(steady) * steady.variance
    return np.asarray(from_the_past + steady.cov @ _backward(steady.loop) @ H)


@TEXT.claim("(5.9), (5.16)", "wiener_kolmogorov", source=INDEPENDENT)
def classical_equals_kalman() -> Check:
    """The classical formula in the system's matrices, and the formula of the steady Kalman filter,
    both give the filter's weights. This is the main result of §5.2."""
    steady = SYSTEM.steady()
    classical = _annihilated(_classical_inside(steady)) / steady.variance / _colouring(steady)
    kalman = _annihilated(_kalman_inside(steady)) / steady.variance * _whitening(steady)
    return Check([_coefficients(x, -LEAD) for x in (classical, kalman)], [_filter_weights()] * 2)


@TEXT.claim("(5.17)-(5.18)", "wiener_kolmogorov", source=INDEPENDENT)
def inner_terms_agree() -> Check:
    """The proof of the main result rests on this: the term inside the annihilation operator of
    (5.9) equals (5.17), and so do (5.18) and the term inside that operator in (5.16). The values
    are those three terms, for every state, at z = exp(-iπ/4)."""
    common = _forward(F) @ Q @ _backward(SYSTEM.steady().loop) @ H
    steady = _steady_in_kfarma()
    middle = Z * F @ steady.cov @ (IDENTITY - steady.loop.T / Z) + (IDENTITY - Z * F) @ steady.cov
    factored = _forward(F) @ middle @ _backward(steady.loop) @ H
    terms = _classical_inside(steady), factored, _kalman_inside(steady)
    return Check([common[POINTS // 8]] * 3, [term[POINTS // 8] for term in terms])
