"""The steady-state weights of an estimate on the data (Burridge and Wallis 1986, 5.11-5.15)."""

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from ..core import checks
from ..core.result import Result
from ..core.types import FloatArray, IntArray
from ..kernels.compiler.jit import Array
from . import steady
from .realization import Realization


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
    _loop: tuple[FloatArray, FloatArray, FloatArray]  # T - K Z, K and Z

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
        L, K, Z = self._loop
        checks.storage(z.size * len(L), "the frequency response", "ask for fewer frequencies")
        S, U = scipy.linalg.rsf2csf(*scipy.linalg.schur(L))
        states, right = np.zeros((len(L), z.size), complex), U.conj().T @ K
        with np.errstate(all="ignore"):
            for i in range(len(L) - 1, -1, -1):  # (I - z L)^-1 K, by back-substitution
                pivot = 1 - z * S[i, i]
                states[i] = (right[i] + z * (S[i, i + 1 :] @ states[i + 1 :])) / np.where(
                    abs(pivot) < 1e-12, np.nan, pivot
                )
            innovation = 1 - z * (Z @ U @ states)
            ahead = (
                np.polyval(self._on_innovations[::-1], 1 / z) if self._on_innovations.size else 0.0
            )
            response = (
                z ** max(int(self.lags[0]), 1) * (self._on_state @ U @ states) + ahead * innovation
            )
        return response.reshape(shape)


def weights(system: Realization, row: Array, lead: int, longest: int) -> Weights:
    """For the quantity row (x[t], e[t]) of a system with one series, from y up to t + lead."""
    m = len(system.A)
    T, H, Z, G = system.A[:, :m], system.A[:, m:], system.C[0, :m], system.C[0, m:]
    P: Array
    (P, gain, variance), on_x, on_e = steady.solve(system), row[:m], row[m:]
    K: Array = gain[:, 0]
    F = float(variance[0, 0])
    L, J = T - np.outer(K, Z), H - np.outer(K, G)
    unbounded = bool(on_x[system.hidden_states].any())

    on_state, on_innovations = on_x, []
    error_var = float(on_e @ on_e)
    for _ in range(-lead - 1):  # a forecast: carry the prediction forward
        error_var += ((on_state @ H) ** 2).sum()
        on_state = on_state @ T
    error_var += float(on_state @ P @ on_state)
    seen = slice(0, system.hidden_states.start)  # no innovation depends on the hidden states
    across, step = (on_x @ P @ L.T + on_e @ J.T)[seen], L[seen, seen]
    first = (on_x @ P @ Z + on_e @ G) / F
    for i in range(lead + 1):
        on_innovations.append(across @ Z[seen] / F if i else first)
        across = step @ across if i else across
    error_var -= F * np.square(on_innovations).sum()
    revision_var = _future_reach(step, Z[seen], across) / F
    if lead < 0:
        carried, revision_var = K, revision_var + F * first**2
        for _ in range(-lead - 1):
            revision_var += F * (on_x @ carried) ** 2
            carried = T @ carried

    lags, delay = np.arange(-lead, max(longest, -lead) + 1), max(-lead, 1)
    response, on_past, whitening = K, np.zeros(lags.size), np.ones(lags.size)
    for i in range(lags.size):
        if i + delay + lead < lags.size:
            on_past[i + delay + lead] = on_state @ response
        if i + 1 < lags.size:
            whitening[i + 1] = -Z[seen] @ response[seen]
        response = L @ response
    if on_innovations:
        on_past += np.convolve(on_innovations[::-1], whitening)[: lags.size]
    checks.no_overflow(on_past, "the weights", "take a shorter lead or fewer lags")
    error_var = np.inf if unbounded else max(float(error_var), 0.0)
    return Weights(
        lags=lags,
        weights=on_past,
        error_var=error_var,
        revision_var=float(revision_var),
        _on_state=on_state,
        _on_innovations=np.array(on_innovations),
        _loop=(L, K, Z),
    )


def _future_reach(L: FloatArray, Z: FloatArray, x: FloatArray) -> float:
    """The sum over i >= 0 of (Z L^i x)^2, by doubling."""
    rows = Z[None]
    for _ in range(30):
        rows = np.linalg.qr(np.vstack([rows, rows @ L]))[1]
        L = L @ L
        if not 1e-20 < abs(L).max(initial=0.0) < 1e4:  # decayed, or a mode without noise is left
            break
    return float(((rows @ x) ** 2).sum())
