"""The number types that kernels run on, so that each algorithm is written once.

A kernel allocates with the dtype of its arguments and uses only + - * / and the functions here.
The same source then gives a value (float64), a value to 32 digits (double-double), a value with
its exact derivatives (dual numbers) or, uncompiled, a count of its operations.
"""

from .double_double import as_double_double
from .dual import LANES, as_dual, tangent, variable
from .scalar import Number, add_in_any_order, epsilon, is_zero, log, sin, sqrt, value

__all__ = [
    "LANES",
    "Number",
    "add_in_any_order",
    "as_double_double",
    "as_dual",
    "epsilon",
    "is_zero",
    "log",
    "sin",
    "sqrt",
    "tangent",
    "value",
    "variable",
]
