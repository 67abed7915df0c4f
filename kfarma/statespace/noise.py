"""Square roots of covariance matrices that may be singular."""

import numpy as np

from ..kernels.compiler.jit import Array


def factor(cov: Array, scale: Array | None = None, tolerance: float = 1e-14) -> Array:
    """D with D D' = cov and no spare columns, by a pivoted Cholesky that keeps exact zeros.

    A variance counts as zero below `tolerance` times its `scale`: by default, its own first value.
    """
    scale = np.diag(cov) if scale is None else scale
    root = np.sqrt(np.where(scale > 0, scale, np.inf))
    left, columns = cov / root / root[:, None], []
    while left.size and left.diagonal().max() > tolerance:
        pivot = left.diagonal().argmax()
        column = left[:, pivot] / np.sqrt(left[pivot, pivot])
        column = np.where(left.diagonal() > 0, column, 0.0)
        touched = np.ix_(column != 0, column != 0)
        left[touched] -= np.outer(column[column != 0], column[column != 0])
        left[pivot] = left[:, pivot] = 0.0
        columns.append(column * np.where(scale > 0, root, 0.0))
    return np.array(columns).reshape(len(columns), len(cov)).T


def decorrelate(T: Array, Z: Array, H: Array, G: Array) -> tuple[Array, Array]:
    """F* and D of Burridge and Wallis (1986, 3.7): the system with uncorrelated noises."""
    norms = np.linalg.norm(G, axis=1)
    norms[norms == 0] = 1.0
    regression = H @ np.linalg.pinv(G / norms[:, None], 1e-10) / norms
    D = H - regression @ G
    D[abs(D) < 1e-12 * np.linalg.norm(H, axis=1, keepdims=True)] = 0.0
    return T - regression @ Z, D
