"""An ARIMA model as the kernels take it: a list of lag factors.

A factor is the polynomial 1 + kind (c1 B^spacing + c2 B^(2 spacing) + ...). The coefficients of all
the factors lie in one array, which may hold any number type, and a table says which are whose.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, record

# The kind of a factor is the sign with which its coefficients enter its polynomial.
AR = -1
MA = 1

# A row of the table. The factor's coefficients are coef[start:stop], and it has at least one.
FACTOR = record(kind=np.int64, spacing=np.int64, start=np.int64, stop=np.int64)


class Arma(NamedTuple):
    """phi(B) delta(B) (y - mean) = theta(B) e, with shocks of unit variance.

    phi and theta are the products of the AR and the MA factors, and phi is stable.
    """

    mean: float
    delta: Array  # an AR polynomial: the differencing, and any other unstable root
    coef: Array
    factors: Array  # of FACTOR
