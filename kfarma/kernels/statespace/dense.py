"""Products of dense matrices and vectors: by BLAS or tiles where they pay, or else by loops."""

from ..compiler.jit import Array, called, disjoint, inner, routine
from ..compiler.primitives import NARROWEST, gemm, has_blas, tiled_product
from ..numbers import Number, add_in_any_order, is_zero, value

_BAND = 32  # rows of a symmetric product that go to BLAS at once
_TILED_BAND = 16  # the same for tiles, which are so wide
_BLAS_FROM = 64  # multiplications in a product
_FLIPPED_BLAS_FROM = 600  # the same for a b', whose loops run along the rows
_MOST_TILED = 128  # rows of b; a larger one must be cut up for the cache, as BLAS does


@inner
def dot(x: Array, y: Array) -> Number:
    """x' y, over the length of x."""
    total = 0.0
    for i in range(x.size):
        total = add_in_any_order(total, x[i] * y[i])
    return total


@called
def called_dot(x: Array, y: Array) -> Number:
    """`dot` without another copy of its code, which is slow to compile: for long or rare sums."""
    return dot(x, y)


@called
def called_add(factor: Number, x: Array, out: Array) -> None:
    """The same for `add`."""
    add(factor, x, out)


@inner
def weighted_squares(x: Array, weights: Array) -> float:
    """The sum of x² times the weights, in float64."""
    total = 0.0
    for i in range(x.size):
        total = add_in_any_order(total, value(x[i]) * value(x[i]) * weights[i])
    return total


@inner
def fill(x: Array, constant: float) -> None:
    """Set every entry of a vector."""
    for i in range(x.size):
        x[i] = constant


@disjoint
def assign(x: Array, out: Array) -> None:
    """Copy a vector to the start of `out`."""
    for i in range(x.size):
        out[i] = x[i]


@disjoint
def add(factor: Number, x: Array, out: Array) -> None:
    """out += factor x."""
    for i in range(x.size):
        out[i] += factor * x[i]


@disjoint
def scale(factor: Number, x: Array, out: Array) -> None:
    """out = factor x."""
    for i in range(x.size):
        out[i] = factor * x[i]


@disjoint
def increase(x: Array, out: Array) -> None:
    """out += x."""
    for i in range(x.size):
        out[i] += x[i]


@disjoint
def subtract_from(x: Array, out: Array) -> None:
    """out = x - out."""
    for i in range(x.size):
        out[i] = x[i] - out[i]


@disjoint
def transpose(x: Array, out: Array) -> None:
    """out = x'."""
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            out[j, i] = x[i, j]


@disjoint
def subtract_outer(x: Array, y: Array, out: Array) -> None:
    """out -= x y'."""
    for i in range(out.shape[0]):
        factor = x[i]
        for j in range(out.shape[1]):
            out[i, j] -= factor * y[j]


@disjoint
def subtract_both_outers(x: Array, y: Array, out: Array) -> None:
    """out -= x y' + y x'."""
    for i in range(out.shape[0]):
        a, b = x[i], y[i]
        for j in range(out.shape[1]):
            out[i, j] -= a * y[j] + b * x[j]


@disjoint
def subtract_two(z: Array, k: Array, X: Array, out: Array) -> None:
    """out -= (k z)' X, for two rows of k and of X, in one pass over z and one over `out`."""
    a = b = 0.0
    for j in range(z.size):
        a = add_in_any_order(a, z[j] * k[0, j])
        b = add_in_any_order(b, z[j] * k[1, j])
    for j in range(out.size):
        out[j] = out[j] - a * X[0, j] - b * X[1, j]


@disjoint
def combine(x: Array, X: Array, out: Array) -> None:
    """out = x' X."""
    fill(out, 0.0)
    for i in range(x.size):
        if not is_zero(x[i]):
            add(x[i], X[i], out)


@called
def _by_tiles(a: Array, b: Array, out: Array, first: int, stop: int) -> None:
    """The only copy of the long code of `tiled_product`."""
    tiled_product(a, b, out, first, stop)


@inner
def _float_product(a: Array, b: Array, out: Array, columns: int) -> None:
    """out = a b in the first columns, in float64."""
    if columns >= NARROWEST and b.shape[0] <= _MOST_TILED:
        _by_tiles(a, b, out, 0, columns)
    else:
        gemm(1.0, a, b, False, 0.0, out, columns)


@called
def multiply(a: Array, b: Array, out: Array) -> None:
    """out = a b."""
    if has_blas(out) and out.size * b.shape[0] >= _BLAS_FROM:
        _float_product(a, b, out, b.shape[1])
        return
    for i in range(a.shape[0]):
        combine(a[i], b, out[i])


@routine
def symmetric_product(a: Array, b: Array, keep: float, out: Array) -> None:
    """out = a b' + keep out, where `keep` is 0 or 1. The result is made exactly symmetric."""
    uses_blas = has_blas(out) and out.size * a.shape[1] >= _FLIPPED_BLAS_FROM
    for first in range(0, out.shape[0] if uses_blas else 0, _BAND):  # up to the diagonal only
        stop = min(first + _BAND, out.shape[0])
        gemm(1.0, a[first:stop], b, True, keep, out[first:stop], stop)
    for i in range(out.shape[0]):
        for j in range(0 if uses_blas else i + 1):
            product = dot(a[i], b[j])
            out[i, j] = out[i, j] + product if keep else product
    _mirror(out)


@inner
def _mirror(x: Array) -> None:
    """Copy the lower triangle to the upper. Four rows at a time share the cache's lines."""
    odd = x.shape[0] % 4
    for i in range(odd):
        for j in range(i):
            x[j, i] = x[i, j]
    for i in range(odd, x.shape[0], 4):
        for j in range(i + 3):  # an entry that is read above the diagonal has just been copied
            a, b, c, d = x[i, j], x[i + 1, j], x[i + 2, j], x[i + 3, j]
            x[j, i], x[j, i + 1], x[j, i + 2], x[j, i + 3] = a, b, c, d


@inner
def sandwich(A: Array, transposed: Array, P: Array, work: Array) -> None:
    """P = A P A', in float64. A product is quickest if it transposes nothing."""
    M = P.shape[0]
    _float_product(A, P, work, M)
    first = 0
    while first < M:
        stop = min(first + (_TILED_BAND if M <= _MOST_TILED else _BAND), M)
        _float_product(work[first:stop], transposed, P[first:stop], stop)
        first = stop
    _mirror(P)


@called
def hessenberg_sandwich(A: Array, transposed: Array, P: Array, work: Array) -> None:
    """The same where A is zero above its first superdiagonal, in a third of the work.

    The first i rows of A meet only the first i + 1 rows and columns of P. The bands begin at -1, so
    that those are whole tiles.
    """
    M = P.shape[0]
    for edge in range(-1, M, _TILED_BAND):
        first, stop = max(edge, 0), edge + _TILED_BAND
        _by_tiles(A[first:stop], P[0 : stop + 1], work[first:stop], 0, min(stop + 1, M))
    for edge in range(-1, M, _TILED_BAND):
        first, stop = max(edge, 0), min(edge + _TILED_BAND, M)
        _by_tiles(work[first:], transposed[0 : stop + 1], P[first:], first, stop)
    _mirror(P)
