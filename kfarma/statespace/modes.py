"""The modes of a transition matrix: which are stable, and which an output cannot see."""

import numpy as np
import scipy

from ..kernels.compiler.jit import Array

_EPS = float(np.finfo(float).eps)
_UNSEEN = 1e-9  # a smaller coupling, relative to the matrices, counts as none
_CLUSTER = 0.01  # wider than rounding scatters a repeated eigenvalue


def balance(T: Array, Z: Array, H: Array, G: Array) -> Array:
    """Powers of two for the states' units that even out T, the design and the noise's loadings."""
    noise = np.linalg.norm(H, axis=1)
    sizes = np.linalg.norm(np.hstack([Z * noise, G]), axis=1)
    seen_by = np.linalg.norm(Z[sizes > 0] / sizes[sizes > 0, None], axis=0)
    loudest = (noise * seen_by).argmax()  # its unit anchors the others, so that those of y cancel
    anchor = 1 / seen_by[loudest] if seen_by[loudest] * noise[loudest] else np.inf
    bordered = np.block(
        [[T, noise[:, None] / anchor], [seen_by * np.nan_to_num(anchor, posinf=0), 0]]
    )
    with np.errstate(invalid="ignore"):  # SciPy casts the units to integers for a permutation
        return scipy.linalg.matrix_balance(bordered, permute=False, separate=True)[1][0][:-1]


def complement(basis: Array) -> Array:
    """An orthonormal basis of what these independent columns leave out."""
    if basis.shape[1] == 0:
        return np.eye(len(basis))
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
    basis, new = np.zeros((len(T), 0), T.dtype), Z.conj().T
    while new.size and basis.shape[1] < len(T):
        for _ in range(2):  # the second pass removes the rounding of the first
            new = new - basis @ (basis.conj().T @ new)
        vectors, strengths, _ = np.linalg.svd(new, full_matrices=False)
        new = vectors[:, strengths > _UNSEEN]
        basis, new = np.hstack([basis, new]), T.conj().T @ new / scale
    return basis


class Modes:
    """The Schur form of T, with each eigenvalue placed inside, on or outside the unit circle.

    Rounding scatters a k-fold unit root by eps^(1/k). So an eigenvalue counts as on the circle if
    a change of T at the level of rounding could carry it all the way there.
    """

    def __init__(self, T: Array) -> None:
        self.S: Array
        self.U: Array
        self.S, self.U = (
            scipy.linalg.rsf2csf(*scipy.linalg.schur(T)) if T.size else (T + 0j, T + 0j)
        )
        self.values = np.diag(self.S).copy()
        self._distances = abs(self.values - self.values[:, None])
        off = abs(abs(self.values) - 1)
        crowded = (self._distances < 8 * off[:, None]).sum(axis=1) > 1
        self.on = off < 1e-12
        for i in np.flatnonzero(~self.on & ((off < 1e-6) | (crowded & (off < 0.05)))):
            value = self.values[i]
            self.on[i] = all(
                self._is_singular(value / abs(value) * (1 - share) + value * share)
                for share in (0.0, 0.3, 0.7)
            )
        self.outside = ~self.on & (abs(self.values) > 1)
        self.unstable = self.on | self.outside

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
            return not np.linalg.norm(x) * 30 * _EPS * np.linalg.norm(self.S) < 1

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
        found, left, Z = [np.zeros((len(self.S), 0))], self.unstable.copy(), _unit_rows(Z)
        while left.any():
            cluster = np.arange(left.size) == left.argmax()
            while (
                grown := left & (self._distances[cluster] < _CLUSTER).any(axis=0)
            ).sum() > cluster.sum():
                cluster = grown
            left &= ~cluster
            S, U = self._reordered(cluster)
            found.append(U @ complement(_staircase(S, Z @ U, abs(S).max())))
        return _real_basis(np.hstack(found))
