"""The ranges in which a figure's parameters keep its title true, and its panels readable."""

from collections.abc import Sequence

import numpy as np

from .reference import largest_root

Values = complex | Sequence[float]


def require_range(name: str, values: Values, low: float, high: float) -> None:
    if not all(low <= value <= high for value in np.ravel(values)):
        raise ValueError(f"{name} must be from {low:g} to {high:g}, got {values}")


def require_size(name: str, values: Values, low: float, high: float) -> None:
    """The same for values of either sign."""
    if not all(low <= abs(value) <= high for value in np.ravel(values)):
        raise ValueError(f"{name} must be from {low:g} to {high:g} in absolute value, got {values}")


def require_count(name: str, values: Sequence[float], fewest: int, most: int) -> None:
    if not fewest <= len(values) <= most:
        count = most if fewest == most else f"{fewest} to {most}"
        raise ValueError(f"{name} must have {count} values, got {len(values)}")


def require_ar(name: str, values: Sequence[float], most: int, high: float = 0.99) -> None:
    """At most so many AR coefficients, with no root λ of a factor 1 - λB over `high` in size."""
    require_ma(name, [-value for value in values], most, high)


def require_ma(name: str, values: Sequence[float], most: int, high: float = 0.99) -> None:
    """The same for MA coefficients."""
    require_count(name, values, 0, most)
    root = round(largest_root([1, *values]), 6)
    if root > high:
        raise ValueError(
            f"each factor 1 - λB of {name} must have |λ| at most {high:g}, got {root:g}"
        )
