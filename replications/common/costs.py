"""Multiplications and divisions, counted by running each kernel."""

from functools import cache

import numpy as np

import kfarma as kf
from kfarma.kernels.arma import akaike
from kfarma.kernels.numbers.counted import count, counted, source
from kfarma.kernels.statespace import filter as general_filter
from kfarma.kernels.statespace.system import of_shocks
from kfarma.statespace.system import realization_of

from .families import seasonal_ma


def state_covariance(model: kf.ARIMA) -> int:
    """All of Akaike's P0, for a model without a season."""
    size = max(model.ar.size, model.ma.size + 1)
    return count(source(akaike.state_covariance), counted(model.ar), counted(model.ma), size)


@cache
def _seasonal(method: str, q: int, big_q: int, s: int) -> float:
    return kf.filters.operations(seasonal_ma(q, big_q, s), method)


def plain(q: int, big_q: int, s: int) -> float:
    """The plain step of Kohn and Ansley."""
    return _seasonal("harvey", q, big_q, s)


def sparse(q: int, big_q: int, s: int) -> float:
    """A step of their sparse filter."""
    return _seasonal("pruned", q, big_q, s)


def cholesky(q: int, big_q: int, s: int) -> float:
    """A row of Ansley's Cholesky factor."""
    return _seasonal("cholesky", q, big_q, s)


def morf_sidhu_kailath(m: int) -> float:
    """A step of their recursions, for a moving average of order m."""
    return _seasonal("chandrasekhar", 0, 1, m)


def general(form: str, order: int) -> float:
    """A step of the general filter on one form of an ARMA(order, order) model."""
    model = kf.ARIMA(np.full(order, 0.3 / order), np.full(order, 0.5 / order))
    system = realization_of(model.state_space(form))
    A, C = counted(system.A), counted(system.C)
    shocks = source(of_shocks)(A, C, *system.start, system.offset, 0.0)
    one, two = (count(source(general_filter.run), np.ones((n, 1)), shocks, None) for n in (1, 2))
    return two - one
