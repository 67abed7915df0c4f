"""The primitives by Numba's public interface alone, for releases that `lean/` is not tested on."""

from typing import Any

from numba import types
from numba.experimental import structref
from numba.extending import overload, register_jitable

from .primitives import borrowed, by_reference, flat, gemm, has_blas, tiled_product

register_jitable(borrowed)
register_jitable(flat)


@structref.register
class _Reference(types.StructRef):
    pass


@overload(by_reference, strict=False)
def _by_reference(fields: Any) -> Any:
    """Numba cannot loop over attributes, so the function is written out."""
    kind = _Reference(list(zip(fields.fields, map(types.unliteral, fields.types), strict=True)))
    copies = "".join(f"    moved.{name} = fields.{name}\n" for name in fields.fields)
    names: dict[str, Any] = {"new": structref.new, "kind": kind, "__name__": __name__}
    exec(f"def move(fields):\n    moved = new(kind)\n{copies}    return moved", names)
    return names["move"]


@overload(has_blas, strict=False)
def _has_blas(x: Any) -> Any:
    answer = x.dtype == types.float64
    return lambda x: answer


@overload(gemm, strict=False)
def _gemm(alpha: Any, a: Any, b: Any, flips_b: Any, beta: Any, out: Any, columns: Any) -> Any:
    if all(x.dtype == types.float64 for x in (a, b, out)):
        return gemm
    return lambda alpha, a, b, flips_b, beta, out, columns: None  # behind `has_blas`


@overload(tiled_product, strict=False)
def _tiled_product(a: Any, b: Any, out: Any, first: Any, stop: Any) -> Any:
    if all(x.dtype == types.float64 for x in (a, b, out)):
        return tiled_product
    return lambda a, b, out, first, stop: None  # behind `has_blas`
