"""Numbers of many digits for kernels that run as plain Python, with the JIT off."""

import decimal
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from ..compiler.jit import Array


def _operator(name: str, is_reflected: bool = False) -> Callable[..., Any]:
    def apply(self: "Precise", other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        exact = other.exact if isinstance(other, Precise) else Decimal(float(other))
        operands = (exact, self.exact) if is_reflected else (self.exact, exact)
        return Precise(getattr(self.context, name)(*operands), self.context)

    return apply


class Precise:
    """A Decimal that mixes with floats. Like them, it overflows and divides by zero quietly."""

    __slots__ = "context", "exact"

    def __init__(self, exact: Decimal, context: decimal.Context) -> None:
        self.exact, self.context = exact, context

    __add__ = __radd__ = _operator("add")
    __mul__ = __rmul__ = _operator("multiply")
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__ = _operator("power")

    def __neg__(self) -> "Precise":
        return Precise(self.exact.copy_negate(), self.context)

    def __eq__(self, other: object) -> bool:
        return self.exact == other

    def __float__(self) -> float:
        return float(self.exact)

    @property
    def real(self) -> float:
        return np.float64(self.exact)

    @property
    def epsilon(self) -> float:
        return 10.0 ** (1 - self.context.prec)

    def log(self) -> "Precise":
        """np.log calls this."""
        return Precise(self.context.ln(self.exact), self.context)


def with_digits(x: Array | float, epsilon: float) -> Any:
    """A copy of a float or an array, in numbers of at most this relative spacing."""
    context = decimal.Context(prec=1 - math.floor(math.log10(epsilon)), traps=[])
    return np.frompyfunc(lambda value: Precise(Decimal(float(value)), context), 1, 1)(x)


class Dual:
    """A value and its derivative, each of any number type."""

    __slots__ = "slope", "value"

    def __init__(self, value: Any, slope: Any) -> None:
        self.value, self.slope = value, slope

    def __add__(self, other: Any) -> "Dual":
        other = _as_dual(other)
        return Dual(self.value + other.value, self.slope + other.slope)

    def __mul__(self, other: Any) -> "Dual":
        other = _as_dual(other)
        return Dual(self.value * other.value, self.value * other.slope + self.slope * other.value)

    def __pow__(self, exponent: float) -> "Dual":
        power = self.value**exponent
        return Dual(power, power / self.value * exponent * self.slope)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Dual":
        return Dual(-self.value, -self.slope)

    def __sub__(self, other: Any) -> "Dual":
        return self + -other

    def __rsub__(self, other: Any) -> "Dual":
        return -self + other

    def __rtruediv__(self, other: Any) -> "Dual":
        return self**-1 * other

    def __truediv__(self, other: Any) -> "Dual":
        other = _as_dual(other)
        ratio = self.value / other.value
        return Dual(ratio, (self.slope - ratio * other.slope) / other.value)

    def __eq__(self, other: object) -> bool:
        return bool(self.value == other and self.slope == 0)

    @property
    def real(self) -> float:
        return self.value.real

    def log(self) -> "Dual":
        """np.log calls this."""
        return Dual(np.log(self.value), self.slope / self.value)


def _as_dual(x: Any) -> Dual:
    return x if isinstance(x, Dual) else Dual(x, 0.0)
