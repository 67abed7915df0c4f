"""All that reaches into Numba. It is imported only with the releases that it is tested on."""

from . import allocation, blas, files, flat, pipeline, reference, tiles

__all__ = ["allocation", "blas", "files", "flat", "pipeline", "reference", "tiles"]
