"""The counted cost of one step of each filter."""

from functools import cache

import numpy as np

import kfarma as kf
from kfarma.arima.model import arma_of
from kfarma.kernels.arma import blocks, chandrasekhar, cholesky, kalman, kohn_ansley
from kfarma.kernels.general import filter as general_filter
from kfarma.statespace.system import realization_of

from .counting import Counted, counted, operations


def seasonal_ma(q: int, big_q: int, s: int) -> kf.ARIMA:
    return kf.ARIMA(ma=[-0.4, 0.2, 0.1][:q], seasonal_ma=[-0.6, 0.2][:big_q], period=s)


def _update(m: int) -> int:
    return operations(
        blocks.predict, counted(np.ones((1, m + 1))), 0, counted(np.ones(m)), Counted(1.0)
    )


@cache
def plain(q: int, big_q: int, s: int) -> int:
    """The covariance and state updates of method="kalman", which are the same at every step."""
    theta = seasonal_ma(q, big_q, s).impulse_response(q + s * big_q + 1)[1:]
    P, c, x = (
        counted(np.ones(shape))
        for shape in [(theta.size + 1, theta.size + 4), *[theta.size + 4] * 2]
    )
    return operations(kalman.advance, P, counted(theta), c, Counted(1.0), x) + _update(theta.size)


def morf_sidhu_kailath(m: int) -> int:
    """The same for method="chandrasekhar", with m states."""
    c, W = counted(np.ones(m)), counted(np.ones(m + 1))
    return operations(chandrasekhar.advance, c, W, Counted(2.0), Counted(0.5)) + _update(m)


@cache
def banded(method: str, q: int, big_q: int, s: int) -> float:
    """A step of "kohn_ansley" or "cholesky": what one more season adds to a whole run, over s."""
    _, delta, coef, orders = arma_of(seasonal_ma(q, big_q, s))
    kernel, rest = (
        (cholesky.banded, ()) if method == "cholesky" else (kohn_ansley.moving_average, (-np.inf,))
    )
    short, long = (
        operations(kernel, np.ones((1, seasons * s)), 0.0, delta, counted(coef), orders, *rest)
        for seasons in (big_q + 2, big_q + 3)
    )
    return (long - short) / s


def general(form: str, order: int) -> int:
    """A step of the general filter on one form of an ARMA(order, order) model."""
    system = realization_of(
        kf.ARIMA(np.full(order, 0.3 / order), np.full(order, 0.5 / order)).state_space(form)
    )
    A, C = counted(system.A), counted(system.C)
    short, long = (
        operations(general_filter.run, np.ones((n, 1)), A, C, *system.start, system.offset, None)
        for n in (1, 2)
    )
    return long - short
