"""The few results that the claims need from kernels which the public interface does not show."""

import numpy as np

import kfarma as kf
from kfarma.arima.factors import LagFactor, make_arma
from kfarma.arima.filtering import trace
from kfarma.arima.model import arma_of
from kfarma.core.types import BoolArray, FloatArray
from kfarma.kernels.arma import akaike, ansley, kohn_ansley, polynomial
from kfarma.kernels.arma.model import AR

from . import reference


def reflection_coefficients(phi: FloatArray) -> FloatArray:
    """Of 1 - phi1 B - ..., stationary or not, by Akaike's (4.5)."""
    model = make_arma(0.0, np.ones(1), [LagFactor(AR, 1, phi)])
    return polynomial.precise_reflections(model.coef, model.factors)[0]


def float64_p0(model: kf.ARIMA) -> FloatArray:
    """Akaike's P0 without the double-double arithmetic that users get."""
    size = max(model.ar.size, model.ma.size + 1)
    return np.asarray(akaike.state_covariance(model.ar, model.ma, size))


def plain_loglike(model: kf.ARIMA, y: FloatArray) -> float:
    """The likelihood of a moving average, from the plain step of Kohn and Ansley."""
    _, theta = reference.polynomials(model)
    return kf.filters.harvey(y, [], theta[1:], model.sigma2).loglike


def visited(model: kf.ARIMA, n: int) -> BoolArray:
    """The places (t, j) below the diagonal for which the sparse filter computes l(t, j)."""
    pattern = ansley.find_pattern(arma_of(model).factors)
    lags = kohn_ansley.make_tables(pattern, n).lags
    places = np.zeros((n + lags.max(), n), bool)
    for j in range(n):
        places[j + lags[j % len(lags)], j] = True
    return np.tril(places[:n], -1)


def backward_transformed(model: kf.ARIMA, y: FloatArray) -> FloatArray:
    """z of Kohn and Ansley's mixed model."""
    return np.asarray(ansley.backward_transform(y, 0.0, np.zeros(0), model.ar))


def augmented(model: kf.ARIMA, x: FloatArray) -> FloatArray:
    """x* of de Jong and Penzer's (6): a regressor filtered with the gains of a series."""
    return trace(arma_of(model), np.vstack([reference.noise(x.size), x])).innovations[1]
