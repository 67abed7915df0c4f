"""The steady-state weights of an estimate on the data (Burridge and Wallis 1986, 5.11-5.15)."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from ..core import checks
from ..core.result import Result
from ..core.types import FloatArray, IntArray
from ..kernels.compiler.jit import Array
from . import steady
from .realization import Realization


class ClosedLoop(NamedTuple):
    """The steady filter of one series: a+ = L a + K y, and v = y - Z a has the variance F."""

    L: Array
    K: Array
    Z: Array
    F: float
    seen: slice  # the states on which the innovations depend


class Weights(Result):
    """The steady-state filter for a component, from `Components.weights`.

    Attributes
    ----------
    lags, weights : ndarray
        The estimate for time t is the sum of weights[i] y[t - lags[i]]. Negative lags are leads.
    error_var : float
        The variance of the estimate's error.
    revision_var : float
        The variance of the revisions that all later data will still make.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.Components({"level": kf.level()}, 1.0).weights("level", lags=2).weights.round(3)
    array([0.618, 0.236, 0.09 ])
    """

    lags: IntArray
    weights: FloatArray
    error_var: float
    revision_var: float
    _on_state: FloatArray  # of the estimate on the latest predicted state that it may use,
    _on_innovations: FloatArray  # and on the innovations from t on
    _loop: ClosedLoop

    def frequency_response(self, freq: ArrayLike) -> NDArray[np.complex128]:
        """Compute the frequency response of the whole filter, however few `lags` were kept.

        Parameters
        ----------
        freq : array-like
            Frequencies, in cycles per observation.

        Returns
        -------
        ndarray of complex, shaped like `freq`
            NaN at the frequency of a component without noise, which has no steady state.

        Examples
        --------
        >>> import kfarma as kf
        >>> weights = kf.Components({"level": kf.level()}, 1.0).weights("level")
        >>> abs(weights.frequency_response([0.0, 0.5])).round(3)
        array([1.   , 0.447])
        """
        shape = checks.floats(freq, "freq").shape
        z = np.exp(-2j * np.pi * checks.finite(freq, "freq", max(len(shape), 1)).ravel())
        checks.storage(
            z.size * len(self._loop.L), "the frequency response", "ask for fewer frequencies"
        )
        with np.errstate(all="ignore"):
            states = _state_response(self._loop, z)
            response = z ** max(int(self.lags[0]), 1) * (self._on_state @ states)
            if self._on_innovations.size:
                innovation = 1 - z * (self._loop.Z @ states)
                response += np.polyval(self._on_innovations[::-1], 1 / z) * innovation
        return response.reshape(shape)


def weights(system: Realization, row: Array, lead: int, longest: int) -> Weights:
    """For the quantity row (x[t], e[t]) of a system with one series, from y up to t + lead."""
    m = len(system.basis)
    T, H = np.hsplit(system.A, [m])
    Z, G = np.split(system.C[0], [m])
    on_x, on_e = np.split(row, [m])
    P, gain, variance = steady.solve(system)
    K, F = gain[:, 0], float(variance[0, 0])
    loop = ClosedLoop(T - np.outer(K, Z), K, Z, F, slice(0, system.hidden_states.start))

    on_state = on_x
    error_var = float(on_e @ on_e)
    for _ in range(-lead - 1):  # a forecast: carry the prediction forward
        error_var += ((on_state @ H) ** 2).sum()
        on_state = on_state @ T
    first = (on_x @ P @ Z + on_e @ G) / F
    across = on_x @ P @ loop.L.T + on_e @ (H - np.outer(K, G)).T
    on_innovations, revision_var = _on_innovations(loop, first, across[loop.seen], lead)
    error_var += float(on_state @ P @ on_state - F * on_innovations @ on_innovations)
    carried = K
    for _ in range(-lead - 1):  # the revisions by the innovations before t
        revision_var += F * float(on_x @ carried) ** 2
        carried = T @ carried

    lags = np.arange(-lead, max(longest, -lead) + 1)
    return Weights(
        lags=lags,
        weights=_on_data(loop, on_state, on_innovations, lags.size),
        error_var=np.inf if on_x[system.hidden_states].any() else max(float(error_var), 0.0),
        revision_var=float(revision_var),
        _on_state=on_state,
        _on_innovations=on_innovations,
        _loop=loop,
    )


def _state_response(loop: ClosedLoop, z: Array) -> Array:
    """(I - z L)⁻¹ K for each z, by back-substitution in the Schur form."""
    S, U = scipy.linalg.rsf2csf(*scipy.linalg.schur(loop.L))
    right = U.conj().T @ loop.K
    states = np.zeros((len(S), z.size), complex)
    for i in range(len(S) - 1, -1, -1):
        pivot = 1 - z * S[i, i]
        pivot[abs(pivot) < 1e-12] = np.nan
        states[i] = (right[i] + z * (S[i, i + 1 :] @ states[i + 1 :])) / pivot
    return U @ states


def _on_innovations(
    loop: ClosedLoop, first: float, across: Array, lead: int
) -> tuple[Array, float]:
    """The weights on the innovations from t to t + lead, and the variance that later ones explain.

    `across` is the covariance of the quantity with the error in the state at t + 1.
    """
    L, Z = loop.L[loop.seen, loop.seen], loop.Z[loop.seen]
    found = [first]
    for _ in range(lead):
        found.append(across @ Z / loop.F)
        across = L @ across
    later = _future_reach(L, Z, across) / loop.F
    return (np.array(found), later) if lead >= 0 else (np.zeros(0), later + loop.F * first**2)


def _on_data(loop: ClosedLoop, on_state: Array, on_innovations: Array, count: int) -> Array:
    """The weights on y, from the latest value that is used backwards."""
    ahead = on_innovations.size
    found = np.zeros(count + ahead)
    whitening = np.ones(count + 1)
    response = loop.K
    for i in range(count):
        found[ahead + i] = on_state @ response
        whitening[i + 1] = -loop.Z[loop.seen] @ response[loop.seen]
        response = loop.L @ response
    if ahead:
        found += np.convolve(on_innovations[::-1], whitening)
    checks.no_overflow(found[:count], "the weights", "take a shorter lead or fewer lags")
    return found[:count]


def _future_reach(L: FloatArray, Z: FloatArray, x: FloatArray) -> float:
    """The sum over i >= 0 of (Z L^i x)^2, by doubling."""
    rows = Z[None]
    for _ in range(30):
        rows = np.linalg.qr(np.vstack([rows, rows @ L]))[1]
        L = L @ L
        if not 1e-20 < abs(L).max(initial=0.0) < 1e4:  # decayed, or a mode without noise is left
            break
    return float(((rows @ x) ** 2).sum())
