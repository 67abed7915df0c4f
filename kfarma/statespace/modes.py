"""The modes of a transition matrix: which are stable, and which an output cannot see.

`diagnose` reports them as detectability and its relatives, which Burridge and Wallis (1986, §3.2)
define.
"""

import numpy as np
import scipy

from ..core.errors import AccuracyWarning, warn
from ..core.result import Result
from ..core.types import FloatArray
from ..kernels.compiler.jit import Array
from . import units

_EPS = float(np.finfo(float).eps)
_UNSEEN = 1e-9  # a smaller coupling, relative to the matrices, counts as none
_SUSPECT = 1e-6  # a search can magnify rounding into a coupling of this size
_ROUNDINGS = 100  # of T, by which an unseen subspace may miss being one
_NEWTON_STEPS = 12
_MOST_UNKNOWNS = 1000  # of a Newton step
_WAY_TO_THE_CIRCLE = (0.0, 0.3, 0.7)
_SCATTER = 0.1  # rounding moves a tenfold root by less
_CLUSTER = 0.01  # wider than rounding scatters a repeated eigenvalue


class Diagnosis(Result):
    """The conditions under which the filter converges, from `StateSpace.diagnose`.

    Attributes
    ----------
    detectable, observable : bool
        Whether y sees every unstable mode, and every mode.
    stabilizable, controllable : bool
        Whether the state noise reaches every unstable mode, and every mode. Only the part of that
        noise which is independent of the observation noise counts.
    reasons : tuple of str
        A sentence on each of the four. Printing the result shows them.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.StateSpace(1.0, 1.0, 1.0, 1.0).diagnose().reasons[0]
    'detectable: y sees every unstable mode'
    """

    detectable: bool
    observable: bool
    stabilizable: bool
    controllable: bool
    reasons: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(self.reasons)


def diagnose(T: FloatArray, Z: FloatArray, H: FloatArray, G: FloatArray) -> Diagnosis:
    """For x+ = T x + H e and y = Z x + G e."""
    F_star, D = _decorrelate(T, Z, H, G)
    undetected, unobserved = _missed(T, Z, H, G)
    no_noise = np.zeros((len(T), 0))
    unstabilized, uncontrolled = _missed(F_star.T, D.T, no_noise, np.ones((D.shape[1], 1)))
    seen_by, reached_by = "y sees", "independent state noise reaches"
    slow = "the filter converges slowly, or to a limit that depends on its start"
    return Diagnosis(
        detectable=not undetected.size,
        observable=not unobserved.size,
        stabilizable=not unstabilized.size,
        controllable=not uncontrolled.size,
        reasons=(
            _reason(
                "detectable", undetected, seen_by, "unstable mode", "some errors grow without bound"
            ),
            _reason(
                "observable", unobserved, seen_by, "mode", "the data cannot recover the whole state"
            ),
            _reason("stabilizable", unstabilized, reached_by, "unstable mode", slow),
            _reason(
                "controllable",
                uncontrolled,
                reached_by,
                "mode",
                "part of the state can become known exactly",
            ),
        ),
    )


def _decorrelate(
    T: FloatArray, Z: FloatArray, H: FloatArray, G: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """F* and D of Burridge and Wallis (1986, 3.7): the system with uncorrelated noises."""
    norms = np.linalg.norm(G, axis=1)
    norms[norms == 0] = 1.0
    regression = H @ np.linalg.pinv(G / norms[:, None], 1e-10) / norms
    D = H - regression @ G
    D[abs(D) < 1e-12 * np.linalg.norm(H, axis=1, keepdims=True)] = 0.0
    F_star = T - regression @ Z
    F_star[abs(F_star) < 1e-13 * abs(regression) @ abs(Z)] = 0.0
    return F_star, D


def _missed(T: FloatArray, Z: FloatArray, H: FloatArray, G: FloatArray) -> tuple[Array, Array]:
    """The eigenvalues of the unstable modes that Z misses, and of all that it misses."""
    scale = units.natural_units(units.magnitudes_of(T[None], Z[None], H[None], G[None]))
    T = T * scale / scale[:, None]
    Z = Z * scale
    unstable = Modes(T).unseen_unstable(Z)
    every = max(_unseen_subspace(T, Z), unstable, key=lambda basis: basis.shape[1])
    return np.linalg.eigvals(unstable.T @ T @ unstable), np.linalg.eigvals(every.T @ T @ every)


def _reason(condition: str, missed: Array, verb: str, kind: str, effect: str) -> str:
    if missed.size:
        return f"not {condition}: {verb} no {kind} at {_listed(missed)}, so {effect}"
    return f"{condition}: {verb} every {kind}"


def _listed(modes: Array) -> str:
    distinct = sorted(set(np.round(modes + 0j, 4) + 0.0), key=lambda z: (-abs(z), -z.real, z.imag))
    words = [f"{z.real:g}" if z.imag == 0 else f"{z.real:g}{z.imag:+g}i" for z in distinct]
    return ", ".join(words[:6]) + (f" and {len(words) - 6} more" if len(words) > 6 else "")


class Modes:
    """The Schur form of T, with each eigenvalue placed inside, on or outside the unit circle.

    Rounding scatters a k-fold unit root by eps^(1/k). So an eigenvalue counts as on the circle if
    a change of T at the level of rounding could carry it all the way there.
    """

    def __init__(self, T: Array, terms: float | None = None) -> None:
        """`terms` is the norm of what was rounded to make T, if that is more than T's own."""
        self._T = T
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
            self.on[i] = all(map(self._is_singular, _way_to_the_circle(self.values[i])))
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
        is_near = self._distances[self.unstable].min(axis=0) < _CLUSTER
        for cluster in self.clusters(is_near, _CLUSTER):
            if self.values[cluster].imag.max() >= 0:  # or else its mirror image stands for it
                found.append(self._unseen_unstable_in(cluster, Z))
        return _real_basis(np.hstack(found))

    def _unseen_unstable_in(self, cluster: Array, Z: Array) -> Array:
        """Of one cluster and its mirror image."""
        values = self.values[cluster]
        is_complex = values.imag.min() > 0
        X = _unseen_within(self._T, Z, *self._reordered(cluster))
        if not X.size and values.size > 2:  # a near miss can hide a shared root from that search
            centre = values.mean() if is_complex else values.mean().real
            X = self._unseen_at(_way_to_the_circle(centre)[0], Z)
        X = _real_basis(np.hstack([X, X.conj()]) if is_complex else X)
        return self._unstable_part(X, Z) if X.size else X

    def _unstable_part(self, X: Array, Z: Array) -> Array:
        """Of an unseen subspace. Its roots are judged there, away from the seen ones.

        One is also on the circle if rounding could carry it there while it stays unseen.
        """
        inner = Modes(X.T @ self._T @ X, float(np.linalg.norm(self._T)))
        chosen = inner.unstable.copy()
        for i in np.flatnonzero(~chosen):
            value = complex(inner.values[i].real, abs(inner.values[i].imag))
            chosen[i] = all(self._unseen_at(z, Z).size for z in _way_to_the_circle(value))
        return X @ inner.subspace(chosen)

    def _unseen_at(self, point: complex, Z: Array) -> Array:
        """The unseen eigenvectors with this eigenvalue, by Hautus's test within rounding."""
        pencil = np.vstack([self._T - point * np.eye(len(self._T)), Z])
        _, strengths, rows = np.linalg.svd(pencil, full_matrices=False)
        return rows[strengths <= self._rounding].conj().T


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


def seen_subspace(T: Array, Z: Array) -> Array:
    """An orthonormal basis of the span of Z', T'Z', ...; the rest is unobservable."""
    return _staircase(T, _unit_rows(Z), max(1.0, abs(T).max(initial=0.0)), _UNSEEN)[0]


def _unseen_subspace(T: Array, Z: Array) -> Array:
    """An orthonormal basis of all the directions that Z never sees."""
    return _unseen_within(T, _unit_rows(Z), T, np.eye(len(T)))


def _real_basis(vectors: Array) -> Array:
    """A real orthonormal basis for a span that is closed under conjugation."""
    m, size = vectors.shape
    if size in (0, m):
        return np.eye(m, size)
    return np.linalg.svd(np.hstack([vectors.real, vectors.imag]), full_matrices=False)[0][:, :size]


def _unit_rows(Z: Array) -> Array:
    norms = np.linalg.norm(Z, axis=1)
    return Z[norms > 0] / norms[norms > 0, None]


def _staircase(T: Array, Z: Array, scale: float, least: float) -> tuple[Array, float]:
    """What Z sees by couplings above `least`, and the largest coupling that was left out."""
    basis = np.zeros((len(T), 0), T.dtype)
    new = Z.conj().T
    left_out = 0.0
    while new.size and basis.shape[1] < len(T):
        for _ in range(2):  # the second pass removes the rounding of the first
            new = new - basis @ (basis.conj().T @ new)
        vectors, strengths, _ = np.linalg.svd(new, full_matrices=False)
        left_out = strengths[strengths <= least].max(initial=left_out)
        new = vectors[:, strengths > least][:, : len(T) - basis.shape[1]]
        basis = np.hstack([basis, new])
        new = T.conj().T @ new / scale
    return basis, left_out


def _unseen_within(T: Array, Z: Array, S: Array, U: Array) -> Array:
    """The unseen part of the span of U, where T U = U S.

    A small coupling proves nothing, since distinct roots give the product of their distances. So
    it only proposes a subspace. That is unseen if changing T and Z by rounding could make it so.
    """
    rounding = _ROUNDINGS * _EPS * max(1.0, float(np.linalg.norm(T)))
    least = _SUSPECT
    while True:
        visible, left_out = _staircase(S, Z @ U, max(1.0, abs(S).max(initial=0.0)), least)
        X = U @ complement(visible)
        if not X.size or left_out <= _EPS or np.linalg.norm(_leak(T, Z, X), 2) <= rounding:
            return X
        if X.shape[1] * (len(T) - X.shape[1]) <= _MOST_UNKNOWNS:
            if (polished := _polished(T, Z, X, rounding)) is not None:
                return polished
        elif left_out <= _UNSEEN:
            warn(
                f"{X.shape[1]} modes are taken as cut off, though their coupling of {left_out:.0e} "
                "may be more than rounding",
                AccuracyWarning,
            )
            return X
        least = left_out / 2


def _leak(T: Array, Z: Array, X: Array) -> Array:
    """What T moves out of the span of the orthonormal X, above what Z sees of it."""
    moved = T @ X
    return np.vstack([moved - X @ (X.conj().T @ moved), Z @ X])


def _polished(T: Array, Z: Array, X: Array, rounding: float) -> Array | None:
    """A subspace near X that leaks only by rounding, if Gauss and Newton's method finds one."""
    eye = np.eye(X.shape[1])
    for _ in range(_NEWTON_STEPS if X.shape[1] < len(T) else 0):
        rest = complement(X)
        out = np.vstack([rest.conj().T @ T, Z])
        inner = X.conj().T @ T @ X
        slope = np.kron(out @ rest, eye) - np.kron(np.eye(len(out), rest.shape[1]), inner.T)
        step = scipy.linalg.lstsq(slope, -(out @ X).ravel(), lapack_driver="gelsy")[0]
        X = np.linalg.qr(X + rest @ step.reshape(-1, len(eye)))[0]
        if np.linalg.norm(_leak(T, Z, X), 2) <= rounding:
            return X
        if abs(step).max() < _UNSEEN:
            break
    return None


def _way_to_the_circle(value: complex) -> list[complex]:
    """Points from the nearest one on the unit circle towards this one."""
    return [np.exp(1j * np.angle(value)) * (1 - s) + value * s for s in _WAY_TO_THE_CIRCLE]
