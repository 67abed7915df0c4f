"""Loops over whole arrays. NumPy's slice assignments would compile far more slowly."""

from .compiler.jit import Array, inner


@inner
def clear(x: Array) -> None:
    """Zero a matrix."""
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            x[i, j] = 0.0


@inner
def copy(source: Array, target: Array) -> None:
    """Copy a vector to the start of `target`, and zero the rest."""
    for i in range(source.size):
        target[i] = source[i]
    for i in range(source.size, target.size):
        target[i] = 0.0
