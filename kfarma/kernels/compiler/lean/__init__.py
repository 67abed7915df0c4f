"""All that reaches into Numba. It is imported only with the releases that it is tested on."""

from . import arrays, blas, cache, pipeline, reference

__all__ = ["arrays", "blas", "cache", "pipeline", "reference"]
