"""Loops over whole arrays. NumPy's slice assignments would compile far more slowly."""

import numpy as np

from .compiler.jit import Array, disjoint, inner, step
from .numbers import value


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


@inner
def copy_matrix(source: Array, target: Array) -> None:
    """Copy a matrix to another of its shape."""
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@step
def rounded(wide: Array) -> Array:
    """A matrix of any number type as float64."""
    out = np.empty(wide.shape)
    for i in range(wide.shape[0]):
        for j in range(wide.shape[1]):
            out[i, j] = value(wide[i, j])
    return out


@disjoint
def round_into(source: Array, target: Array) -> None:
    """Copy a vector of any number type to one of float64."""
    for i in range(source.size):
        target[i] = value(source[i])
