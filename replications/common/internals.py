"""The few results that the claims need from kernels which the public interface does not show."""

import numpy as np

import kfarma as kf
from kfarma.arima.factors import LagFactor, make_arma
from kfarma.arima.model import arma_of
from kfarma.core.types import BoolArray, FloatArray
from kfarma.kernels.arma import akaike, ansley, kohn_ansley, polynomial
from kfarma.kernels.arma.model import AR
from kfarma.kernels.numbers.counted import count, counted, source
from kfarma.kernels.statespace import filter as general_filter
from kfarma.kernels.statespace.system import of_shocks
from kfarma.statespace.system import realization_of


def reflection_coefficients(phi: FloatArray) -> FloatArray:
    """Of 1 - phi1 B - ..., stationary or not, by Akaike's (4.5)."""
    model = make_arma(0.0, np.ones(1), [LagFactor(AR, 1, phi)])
    return polynomial.precise_reflections(model.coef, model.factors)[0]


def float64_p0(model: kf.ARIMA) -> FloatArray:
    """Akaike's P0 without the double-double arithmetic that users get."""
    size = max(model.ar.size, model.ma.size + 1)
    return np.asarray(akaike.state_covariance(model.ar, model.ma, size))


def p0_operations(model: kf.ARIMA) -> int:
    """The multiplications and divisions in all of that P0, counted by running its source."""
    size = max(model.ar.size, model.ma.size + 1)
    return count(source(akaike.state_covariance), counted(model.ar), counted(model.ma), size)


def visited(model: kf.ARIMA, n: int) -> BoolArray:
    """The places (t, j) below the diagonal for which the pruned filter computes l(t, j)."""
    pattern = ansley.find_pattern(arma_of(model).factors)
    lags = kohn_ansley.make_tables(pattern, n).lags
    places = np.zeros((n + lags.max(), n), bool)
    for j in range(n):
        places[j + lags[j % len(lags)], j] = True
    return np.tril(places[:n], -1)


def backward_transformed(model: kf.ARIMA, y: FloatArray) -> FloatArray:
    """z of Kohn and Ansley's mixed model."""
    return np.asarray(ansley.backward_transform(y, 0.0, np.zeros(0), model.ar))


def general_operations(system: kf.StateSpace) -> int:
    """The multiplications and divisions in a step of the filter of any system."""
    found = realization_of(system)
    shocks = source(of_shocks)(counted(found.A), counted(found.C), *found.start, found.offset, 0.0)
    one, two = (count(source(general_filter.run), np.ones((n, 1)), shocks, None) for n in (1, 2))
    return two - one
