"""Operations that kernels call, and that `lean/` gives machine code of its own.

These bodies run with the JIT off. `plain.py` compiles them by Numba's public interface, but for the
sum, which is compiled with the number types.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_Fields = TypeVar("_Fields", bound=tuple[Any, ...])

NARROWEST = 4  # the least `stop` for `tiled_product`


def flat(x: Array) -> Array:
    """A view of a C-ordered array. One long loop over it is faster than many short ones."""
    return x.reshape(x.size)


def borrowed(x: Array) -> Array:
    """A view that counts no references, which are atomic and slow.

    Only for an argument of a kernel, which its caller keeps alive. The view must not be returned.
    """
    return x


def add_in_any_order(total: Any, term: Any) -> Any:
    """total + term. In float64 a loop may regroup such a sum, and so vectorise."""
    return total + term


def by_reference(fields: _Fields) -> _Fields:
    """The named tuple, moved to the heap. It can then be read only by the names of its fields."""
    return fields


def has_blas(x: Array) -> bool:
    """Whether BLAS has the number type of this array. If not, the next two must not be reached."""
    return x.dtype == np.float64


def gemm(
    alpha: float, a: Array, b: Array, flips_b: bool, beta: float, out: Array, columns: int
) -> None:
    """out = alpha a b + beta out, or the same with b', in the first columns only."""
    product = a @ b[:columns].T if flips_b else a @ b
    for i in range(out.shape[0]):
        for j in range(columns):
            out[i, j] = alpha * product[i, j] + (beta * out[i, j] if beta else 0.0)


def tiled_product(a: Array, b: Array, out: Array, first: int, stop: int) -> None:
    """out = a b in the columns from `first` to `stop`, and perhaps in a few before them.

    It is for small matrices. The columns of a beyond the rows of b are left out.
    """
    product = a[:, : b.shape[0]].copy() @ b[:, first:stop].copy()
    for i in range(out.shape[0]):
        for j in range(first, stop):
            out[i, j] = product[i, j - first]
