"""Multiplications and divisions, counted by running each kernel.

The cost of a step is what more steps add to a whole run, so that the start is left out.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

import kfarma as kf
from kfarma.arima.model import arma_of
from kfarma.kernels.arma import akaike, kohn_ansley, kohn_ansley_plain
from kfarma.kernels.arma.ansley import factorize
from kfarma.kernels.arma.filter import whiten
from kfarma.kernels.arma.model import Arma
from kfarma.kernels.statespace import filter as general_filter
from kfarma.kernels.statespace.system import of_shocks
from kfarma.statespace.system import realization_of

from ..suite.counting import counted, operations, source
from . import reference
from .families import seasonal_ma

_NEVER_COLLAPSE = -np.inf


def _per_step(run: Callable[[int], int], start: int, steps: int) -> float:
    return (run(start + steps) - run(start)) / steps


def state_covariance(model: kf.ARIMA) -> int:
    """All of Akaike's P0, for a model without a season."""
    size = max(model.ar.size, model.ma.size + 1)
    return operations(akaike.state_covariance, counted(model.ar), counted(model.ma), size)


@cache
def plain(q: int, big_q: int, s: int) -> float:
    """The plain step of Kohn and Ansley."""
    _, theta = reference.polynomials(seasonal_ma(q, big_q, s))
    g = counted(theta)
    return _per_step(lambda n: operations(kohn_ansley_plain.moving_average, np.ones(n), g), 0, 1)


def _counting(q: int, big_q: int, s: int) -> Arma:
    model = arma_of(seasonal_ma(q, big_q, s))
    return model._replace(coef=counted(model.coef))


def _banded(kernel: Callable[..., object], q: int, big_q: int, s: int, *rest: float) -> float:
    """Averaged over a season, once the band is full."""
    model = _counting(q, big_q, s)
    return _per_step(lambda n: operations(kernel, np.ones(n), model, *rest), (big_q + 2) * s, s)


@cache
def sparse(q: int, big_q: int, s: int) -> float:
    """A step of their sparse filter."""
    return _banded(kohn_ansley.moving_average, q, big_q, s, _NEVER_COLLAPSE)


@cache
def cholesky(q: int, big_q: int, s: int) -> float:
    """A row of Ansley's Cholesky factor."""
    return _banded(factorize, q, big_q, s)


@cache
def morf_sidhu_kailath(m: int) -> float:
    """A step of their recursions, for a moving average of order m."""
    model = _counting(0, 1, m)
    return _per_step(
        lambda n: operations(whiten, np.ones((1, n)), model, _NEVER_COLLAPSE, None), 2, 1
    )


def general(form: str, order: int) -> float:
    """A step of the general filter on one form of an ARMA(order, order) model."""
    model = kf.ARIMA(np.full(order, 0.3 / order), np.full(order, 0.5 / order))
    system = realization_of(model.state_space(form))
    A, C = counted(system.A), counted(system.C)
    shocks = source(of_shocks)(A, C, *system.start, system.offset, 0.0)

    def run(n: int) -> int:
        return operations(general_filter.run, np.ones((n, 1)), shocks, None)

    return _per_step(run, 1, 1)
