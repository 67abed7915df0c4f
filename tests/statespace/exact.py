"""A state-space model as one dense Gaussian vector, in many digits and with no code from kfarma.

Every quantity is a row over the primitive shocks, and conditioning is Gram-Schmidt. The diffuse
start is a prior variance of 1e120, at 260 digits.
"""

from decimal import Context, Decimal, localcontext
from typing import NamedTuple

import numpy as np

_CONTEXT = Context(prec=260)
_DIFFUSE = Decimal(10) ** 60
_INFINITE = 1e70
_ZERO = Decimal(10) ** -150


def _exact(x):
    return np.vectorize(Decimal, otypes=[object])(np.asarray(x, float))


class Model(NamedTuple):
    """x+ = c + T x + H e and y = d + Z x + G e, from x = mean + root e + diffuse δ.

    The first six have a row for each time.
    """

    T: np.ndarray
    Z: np.ndarray
    H: np.ndarray
    G: np.ndarray
    c: np.ndarray
    d: np.ndarray
    mean: np.ndarray
    root: np.ndarray
    diffuse: np.ndarray


class Conditioning:
    """Takes in the elements of y in order. `moments` gives any quantity given the first times."""

    def __init__(self, model, observed, rng):
        """Draws y from the model, with gaps where `observed` is False. `y` is that, rounded."""
        with localcontext(_CONTEXT):
            self._build(Model(*map(_exact, model)))
            shocks = _exact(rng.standard_normal(self.rows["y"][0].shape[1]))
            shocks[0] = Decimal(1)
            shocks[1 : 1 + model.diffuse.shape[1]] *= 3 / _DIFFUSE
            y = np.array(self.rows["y"][: len(observed)]) @ shocks
            self._observe(y, observed)
        self.y = np.where(observed, y.astype(float), np.nan)

    def _build(self, model):
        n, m, k = model.H.shape
        first = np.hstack([_DIFFUSE * model.diffuse, model.root])
        size = 1 + first.shape[1] + n * k  # the first column is the mean
        x = np.full((m, size), Decimal(0))
        x[:, 0] = model.mean
        x[:, 1 : 1 + first.shape[1]] = first
        self.rows = {name: [] for name in "xywv"}
        for t in range(n):
            shocks = slice(size - (n - t) * k, size - (n - t - 1) * k)
            w, v = (np.full((len(part[t]), size), Decimal(0)) for part in (model.H, model.G))
            w[:, shocks], v[:, shocks] = model.H[t], model.G[t]
            y = model.Z[t] @ x + v
            y[:, 0] += model.d[t]
            for name, rows in zip("xywv", (x, y, w, v), strict=True):
                self.rows[name].append(rows)
            x = model.T[t] @ x + w
            x[:, 0] += model.c[t]

    def _observe(self, y, observed):
        self._found = []  # (time, a unit direction among the shocks, their value along it)
        self.loglike, self.nobs = 0.0, 0
        self.counts = np.zeros(y.shape[1])  # of the elements of each series in the likelihood
        for t, i in np.argwhere(observed):
            row = self._given(self.rows["y"][t][i : i + 1], len(y))[0]
            variance = row[1:] @ row[1:]
            if variance < _ZERO:
                continue
            error = (y[t, i] - row[0]) / variance.sqrt()
            self._found.append((t, row[1:] / variance.sqrt(), error))
            if variance < _INFINITE:
                self.loglike -= float(np.log(2 * np.pi) + float(variance.ln() + error * error)) / 2
                self.nobs += 1
                self.counts[i] += 1

    def _given(self, rows, times):
        rows = rows.copy()
        for t, direction, error in self._found:
            if t < times:
                along = rows[:, 1:] @ direction
                rows[:, 0] += along * error
                rows[:, 1:] -= np.outer(along, direction)
        return rows

    def moments(self, name, t, times, select=None):
        """The moments of x, y, w or v at time t, or of `select` times it, given so many times."""
        with localcontext(_CONTEXT):
            rows = self._given(self.rows[name][t], times)
            rows = rows if select is None else _exact(select) @ rows
            cov = (rows[:, 1:] @ rows[:, 1:].T).astype(float)
        is_infinite = cov.diagonal() > _INFINITE
        cov[is_infinite] = cov[:, is_infinite] = np.nan
        cov[is_infinite, is_infinite] = np.inf
        return np.where(is_infinite, np.nan, rows[:, 0].astype(float)), cov


def _solve(A, B):
    """Gauss-Jordan elimination with pivoting."""
    both = np.hstack([A, B])
    for j in range(len(A)):
        pivot = j + abs(both[j:, j]).argmax()
        both[[j, pivot]] = both[[pivot, j]]
        row = both[j] / both[j, j]
        both -= np.outer(both[:, j], row)
        both[j] = row
    return both[:, len(A) :]


def strong_solution(T, Z, H, G):
    """P as the limit of vanishing noise on every state and series, or None if it is unbounded.

    With that noise the equation is regular, and doubling takes 2^400 steps of the recursion.
    """
    with localcontext(Context(prec=400)):
        T, Z, H, G, identity = map(_exact, (T, Z, H, G, np.eye(len(T))))
        trace = Decimal(10) ** -100
        R = G @ G.T + trace * _exact(np.eye(len(Z)))
        regression = _solve(R, G @ H.T).T
        A = (T - regression @ Z).T
        information = Z.T @ _solve(R, Z)
        P = H @ H.T - regression @ G @ H.T + trace * identity
        for _ in range(400):
            forward, spread = np.hsplit(
                _solve(identity + information @ P, np.hstack([A, information])), 2
            )
            P = P + A.T @ P @ forward
            information = information + A @ spread @ A.T
            A = A @ forward
            if abs(P).max() > 1e15:
                return None
            if abs(A).max() < 1e-30:
                break
        return P.astype(float)
