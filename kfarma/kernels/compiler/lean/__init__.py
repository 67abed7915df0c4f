"""All that reaches into Numba. It is imported only with the releases that it is tested on."""

from . import blas, files, flat, pipeline, reference, tiles

__all__ = ["blas", "files", "flat", "pipeline", "reference", "tiles"]
