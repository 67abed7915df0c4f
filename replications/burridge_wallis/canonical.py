"""Beyond the five papers: the components of §5.1, taken from the airline model.

Burridge and Wallis take the components as given. Burman (1980) and Hillmer and Tiao (1982) derive
them from a fitted ARIMA model.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy import linalg

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import reference
from ..common.ranges import require_range
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from ..suite.style import THEORY
from . import TEXT

BEYOND = "beyond the five papers"
MA, SEASONAL_MA = -0.4018, -0.5569  # the estimates for the log airline data


def _airline(ma: float = MA, seasonal_ma: float = SEASONAL_MA) -> kf.ARIMA:
    return kf.ARIMA(ma=[ma], d=1, seasonal_ma=[seasonal_ma], seasonal_d=1, period=12)


def _parts(ma: float = MA, seasonal_ma: float = SEASONAL_MA) -> tuple[kf.ARIMA, kf.ARIMA, float]:
    """The trend, the seasonal, and the variance of the noise."""
    found = _airline(ma, seasonal_ma).canonical()
    trend, seasonal = (found.components[name] for name in ("trend", "seasonal"))
    assert isinstance(trend, kf.ARIMA) and isinstance(seasonal, kf.ARIMA)
    return trend, seasonal, found.noise_var


def _airline_spectrum(
    freq: FloatArray, ma: float = MA, seasonal_ma: float = SEASONAL_MA
) -> FloatArray:
    z = np.exp(2j * np.pi * freq)
    return abs((1 + ma * z) * (1 + seasonal_ma * z**12) / ((1 - z) * (1 - z**12))) ** 2


def _covariance(part: kf.ARIMA, n: int) -> FloatArray:
    """That of n values of its moving average."""
    average = linalg.convolution_matrix(np.append(1.0, part.ma), n)
    return np.asarray(part.sigma2 * average.T @ average)


@TEXT.claim(BEYOND, "canonical", source=CLOSED_FORM, ours=True)
def canonical_sum() -> Check:
    """The spectra of the airline model's canonical trend, seasonal and noise add up to the spectrum
    of the model."""
    trend, seasonal, noise_var = _parts()
    freq = np.arange(0.5, 60) / 120
    total = trend.spectrum(freq) + seasonal.spectrum(freq) + noise_var
    return Check(np.ones(freq.size), total / _airline_spectrum(freq))


@TEXT.claim(BEYOND, "canonical", source=CLOSED_FORM, ours=True)
def canonical_trend() -> Check:
    """The canonical trend's spectrum is a/u² + b/u minus its value at u = 4. Here u = |1 - L|², and
    a and b are the first two coefficients of the airline spectrum's expansion in powers of u."""
    a = ((1 + MA) * (1 + SEASONAL_MA) / 12) ** 2
    b = a * (143 / 12 - MA / (1 + MA) ** 2 - 144 * SEASONAL_MA / (1 + SEASONAL_MA) ** 2)
    freq = np.linspace(0.05, 0.5, 10)
    u = 4 * np.sin(np.pi * freq) ** 2
    return Check(a / u**2 + b / u - (a / 16 + b / 4), _parts()[0].spectrum(freq))


@TEXT.claim(BEYOND, "canonical", source=CLOSED_FORM, ours=True)
def canonical_zeros() -> Check:
    """Neither the trend nor the seasonal holds any white noise: the largest MA root of each lies on
    the unit circle."""
    return Check([1.0, 1.0], [abs(np.roots([1.0, *x.ma])).max() for x in _parts()[:2]])


@TEXT.claim(BEYOND, source=INDEPENDENT, ours=True)
def canonical_adjustment() -> Check:
    """For the log airline data, the smoother gives the same seasonal, and the same variances, as
    the dense formulas of McElroy (2008)."""
    trend, seasonal, noise_var = _parts()
    y = reference.log_airline()
    summed = linalg.convolution_matrix(np.ones(12), y.size, "valid")
    twice = np.diff(np.eye(y.size), 2, axis=0)
    rest = _covariance(trend, y.size - 2) + noise_var * twice @ twice.T
    of_rest = twice.T @ np.linalg.solve(rest, twice)
    of_season = summed.T @ np.linalg.solve(_covariance(seasonal, y.size - 11), summed)
    cov = np.linalg.inv(of_season + of_rest)
    found = _airline().canonical().extract(y)["seasonal"]
    return Check([cov @ of_rest @ y, cov.diagonal()], [found.mean, found.stderr**2], 1e-8)


@TEXT.figure("Beyond the five papers: the airline model splits into a trend, a season and noise")
def canonical(figure: Figure, *, ma: float = MA, seasonal_ma: float = SEASONAL_MA) -> None:
    """The figure shows the spectra of the canonical components of (1 + `ma` L)(1 + `seasonal_ma`
    L¹²) divided by (1 - L)(1 - L¹²), for shocks of unit variance. The defaults are the estimates
    for the log airline data. The spectra of the trend and of the seasonal each fall to zero at one
    frequency, so all of the white noise goes to the noise component."""
    require_range("ma", ma, -0.9, 0.9)
    require_range("seasonal_ma", seasonal_ma, -0.9, 0)
    ax = figure.subplots()
    trend, seasonal, noise_var = _parts(ma, seasonal_ma)
    freq = np.arange(0.5, 1200) / 2400
    parts = {"trend": trend.spectrum(freq), "seasonal": seasonal.spectrum(freq)}
    parts["noise"] = np.full(freq.size, noise_var)
    ax.semilogy(
        12 * freq, _airline_spectrum(freq, ma, seasonal_ma), label="airline model", **THEORY
    )
    for name, spectrum in (parts | {"their sum": sum(parts.values())}).items():
        ax.semilogy(12 * freq, spectrum, lw=1.2, label=name)
    ax.set(xlabel="cycles a year", ylabel="spectral density", xlim=(0, 6), ylim=(1e-5, 1e3))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
