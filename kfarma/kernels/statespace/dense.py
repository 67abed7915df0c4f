"""Products of dense matrices and vectors: by BLAS or tiles where they pay, or else by loops."""

from ..compiler.jit import Array, disjoint, inner, routine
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
def combine(x: Array, X: Array, out: Array) -> None:
    """out = x' X."""
    fill(out, 0.0)
    for i in range(x.size):
        if not is_zero(x[i]):
            add(x[i], X[i], out)


@routine
def _float_product(a: Array, b: Array, out: Array, first: int, stop: int, by_tiles: bool) -> None:
    """out = a b in float64, at least from column `first` to `stop`. Only tiles take a short b."""
    if by_tiles and stop >= NARROWEST:
        tiled_product(a, b, out, first, stop)
    else:
        gemm(1.0, a, b, False, 0.0, out, stop)


@routine
def multiply(a: Array, b: Array, out: Array) -> None:
    """out = a b."""
    if has_blas(out) and out.size * b.shape[0] >= _BLAS_FROM:
        _float_product(a, b, out, 0, b.shape[1], b.shape[0] <= _MOST_TILED)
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
    """Copy the lower triangle to the upper."""
    for i in range(x.shape[0]):
        for j in range(i):
            x[j, i] = x[i, j]


@inner
def sandwich(A: Array, transposed: Array, is_hessenberg: bool, P: Array, work: Array) -> None:
    """P = A P A', in float64. A product is quickest if it transposes nothing.

    If A is zero above its first superdiagonal, then its rows up to i meet only P[:i+2, :i+2].
    """
    M = P.shape[0]
    by_tiles = is_hessenberg or M <= _MOST_TILED
    band = _TILED_BAND if by_tiles else _BAND
    origin = -1 if is_hessenberg else 0  # so that the depths are whole tiles
    height = band // 2 if is_hessenberg else M
    for edge in range(origin, M, height):
        first, stop, depth = max(edge, 0), edge + height, min(edge + height + 1, M)
        _float_product(A[first:stop], P[0:depth], work[first:stop], 0, depth, by_tiles)
    for edge in range(origin, M, band):
        first, stop = max(edge, 0), min(edge + band, M)
        depth = stop + 1 if is_hessenberg else M
        end = M if by_tiles else stop  # tiles fill a band of columns, and BLAS one of rows
        _float_product(work[first:end], transposed[0:depth], P[first:end], first, stop, by_tiles)
    _mirror(P)
