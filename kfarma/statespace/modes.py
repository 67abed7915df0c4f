"""The modes of a transition matrix: which are stable, and which an output cannot see."""

import numpy as np
import scipy

from ..kernels.compiler.jit import Array

_EPS = float(np.finfo(float).eps)
_UNSEEN = 1e-9  # a smaller coupling, relative to the matrices, counts as none
_SCATTER = 0.1  # rounding moves a tenfold root by less
_CLUSTER = 0.01  # wider than rounding scatters a repeated eigenvalue


def is_invertible(T: Array) -> bool:
    """Whether a transition, or each of a stack of them, is clearly of full rank."""
    strengths = np.linalg.svd(T, compute_uv=False)
    return bool((strengths[..., -1] > 1e-8 * strengths[..., 0]).all())


def complement(basis: Array) -> Array:
    """An orthonormal basis of what these independent columns leave out."""
    m, size = basis.shape
    if size in (0, m):
        return np.eye(m, m - size)
    return np.linalg.qr(basis, mode="complete")[0][:, basis.shape[1] :]


def _real_basis(vectors: Array) -> Array:
    """A real orthonormal basis for a span that is closed under conjugation."""
    m, size = vectors.shape
    if size in (0, m):
        return np.eye(m, size)
    return np.linalg.svd(np.hstack([vectors.real, vectors.imag]), full_matrices=False)[0][:, :size]


def _unit_rows(Z: Array) -> Array:
    norms = np.linalg.norm(Z, axis=1)
    return Z[norms > 0] / norms[norms > 0, None]


def seen(T: Array, Z: Array) -> Array:
    """An orthonormal basis of the span of Z', T'Z', ...; the rest is unobservable."""
    return _staircase(T, _unit_rows(Z), max(1.0, abs(T).max(initial=0.0)))


def _staircase(T: Array, Z: Array, scale: float) -> Array:
    basis = np.zeros((len(T), 0), T.dtype)
    new = Z.conj().T
    while new.size and basis.shape[1] < len(T):
        for _ in range(2):  # the second pass removes the rounding of the first
            new = new - basis @ (basis.conj().T @ new)
        vectors, strengths, _ = np.linalg.svd(new, full_matrices=False)
        new = vectors[:, strengths > _UNSEEN]
        basis = np.hstack([basis, new])
        new = T.conj().T @ new / scale
    return basis


class Modes:
    """The Schur form of T, with each eigenvalue placed inside, on or outside the unit circle.

    Rounding scatters a k-fold unit root by eps^(1/k). So an eigenvalue counts as on the circle if
    a change of T at the level of rounding could carry it all the way there.
    """

    def __init__(self, T: Array, terms: float | None = None) -> None:
        """`terms` is the norm of what was rounded to make T, if that is more than T's own."""
        self.S: Array = T + 0j
        self.U: Array = T + 0j
        if T.size:
            self.S, self.U = scipy.linalg.rsf2csf(*scipy.linalg.schur(T))
        self.values = np.diag(self.S).copy()
        self._rounding = 30 * _EPS * (terms or np.linalg.norm(T))
        self._distances = abs(self.values - self.values[:, None])
        off = abs(abs(self.values) - 1)
        crowded = (self._distances < np.maximum(8 * off, _SCATTER / 2)[:, None]).sum(axis=1) > 1
        self.on = off < 1e-12
        for i in np.flatnonzero(~self.on & ((off < 1e-6) | (crowded & (off < _SCATTER)))):
            value = self.values[i]
            self.on[i] = all(
                self._is_singular(value / abs(value) * (1 - share) + value * share)
                for share in (0.0, 0.3, 0.7)
            )
        self.outside = ~self.on & (abs(self.values) > 1)
        self.unstable = self.on | self.outside

    def clusters(self, chosen: Array, width: float) -> list[Array]:
        """The chosen eigenvalues, in groups that are linked by distances below `width`."""
        left = chosen.copy()
        found = []
        while left.any():
            cluster = np.zeros_like(left)
            grown = np.arange(left.size) == left.argmax()
            while grown.sum() > cluster.sum():
                cluster = grown
                grown = left & (self._distances[cluster] < width).any(axis=0)
            found.append(cluster)
            left &= ~cluster
        return found

    def _is_singular(self, point: complex) -> bool:
        if (self.values == point).any():
            return True
        shifted = self.S - point * np.eye(len(self.S))
        x = np.exp(1j * np.arange(len(shifted)) ** 2)
        with np.errstate(all="ignore"):
            for trans in ("N", "C", "N"):  # inverse iteration for the least singular value
                x = scipy.linalg.solve_triangular(
                    shifted, x / np.linalg.norm(x), trans, check_finite=False
                )
            return not np.linalg.norm(x) * self._rounding < 1

    def _reordered(self, chosen: Array) -> tuple[Array, Array]:
        S, U, *_ = scipy.linalg.lapack.ztrsen(chosen.astype(np.int32), self.S, self.U, job="N")
        size = chosen.sum()
        return S[:size, :size], U[:, :size]

    def subspace(self, chosen: Array) -> Array:
        """A real orthonormal basis of the invariant subspace of the chosen eigenvalues."""
        if chosen.all() or not chosen.any():
            return np.eye(chosen.size, chosen.sum())
        return _real_basis(self._reordered(chosen)[1])

    def unseen_unstable(self, Z: Array) -> Array:
        """A real orthonormal basis of the unstable directions that Z never sees.

        Each cluster of eigenvalues is searched apart, since in one long search an unseen explosive
        mode would grow out of the rounding.
        """
        found = [np.zeros((len(self.S), 0))]
        Z = _unit_rows(Z)
        if not self.unstable.any() or (len(self.S) == 1 and Z.size):
            return found[0]
        for cluster in self.clusters(self.unstable, _CLUSTER):
            S, U = self._reordered(cluster)
            found.append(U @ complement(_staircase(S, Z @ U, abs(S).max())))
        return _real_basis(np.hstack(found))
