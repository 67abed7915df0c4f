"""Counts of operations that several claims and figures share."""

from functools import cache

import kfarma as kf

from .families import seasonal_ma


@cache
def per_step(method: str, q: int, big_q: int, s: int) -> float:
    """`kf.filters.operations` for a seasonal moving average of these orders and this period."""
    return kf.filters.operations(seasonal_ma(q, big_q, s), method)
