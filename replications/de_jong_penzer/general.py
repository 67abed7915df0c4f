"""(1)-(3) and the smoother of §4 in their general form, with matrices that vary in time."""

from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import reference
from ..suite.claims import INDEPENDENT, Check
from ..suite.style import BLUE, THEORY
from . import TEXT
from .examples import PHI, THETA

LENGTH = 12


class Varying(NamedTuple):
    """(1)-(2) with unit variance, a1 = 0 and P1 = I. Time is the first axis of each matrix."""

    Z: FloatArray
    G: FloatArray
    T: FloatArray
    H: FloatArray

    def in_kfarma(self) -> kf.StateSpace:
        Z, G, T, H = self
        Q, R, S = (a @ b.swapaxes(1, 2) for a, b in ((H, H), (G, G), (H, G)))
        return kf.StateSpace(T, Z, Q, R, S, initial_cov=np.eye(T.shape[1]))

    def loadings(self) -> tuple[FloatArray, FloatArray]:
        """The states and all the data, as linear functions of α1 and the ε, which are white."""
        n, m, shocks = self.H.shape
        identity = np.eye(m + n * shocks)
        epsilon = identity[m:].reshape(n, shocks, -1)
        states = [identity[:m]]
        for t in range(n - 1):
            states.append(self.T[t] @ states[t] + self.H[t] @ epsilon[t])
        data = self.Z @ np.array(states) + self.G @ epsilon
        return np.array(states), data.reshape(-1, len(identity))


class Step(NamedTuple):
    v: FloatArray
    F: FloatArray
    K: FloatArray
    L: FloatArray
    a: FloatArray
    P: FloatArray


def _filter(system: Varying, y: FloatArray) -> list[Step]:
    """(3) as it stands."""
    P = np.eye(system.T.shape[1])
    a = np.zeros(len(P))
    steps = []
    for observed, Z, G, T, H in zip(y, *system, strict=True):
        v = observed - Z @ a
        F = Z @ P @ Z.T + G @ G.T
        K = (T @ P @ Z.T + H @ G.T) @ np.linalg.inv(F)
        L = T - K @ Z
        steps.append(Step(v, F, K, L, a, P))
        a = T @ a + K @ v
        P = T @ P @ L.T + H @ (H - K @ G).T
    return steps


def _smoother(system: Varying, y: FloatArray) -> list[FloatArray]:
    """The recursions of §4 as they stand: u, the diagonal of M, and the estimate G′u + H′r of ε."""
    r = np.zeros(system.T.shape[1])
    N = np.zeros((r.size, r.size))
    found = []
    for (v, F, K, L, *_), Z, G, T, H in list(zip(_filter(system, y), *system, strict=True))[::-1]:
        inverse = np.linalg.inv(F)
        u = inverse @ v - K.T @ r
        M = inverse + K.T @ N @ K
        found.append((u, M.diagonal(), G.T @ u + H.T @ r))
        r = Z.T @ u + T.T @ r
        N = Z.T @ inverse @ Z + L.T @ N @ L
    return [np.array(column[::-1]) for column in zip(*found, strict=True)]


@cache
def _family() -> list[tuple[Varying, FloatArray]]:
    """12 systems of 1 to 4 states and 1 to 3 series, with new matrices at every time, and data."""
    rng = np.random.default_rng(2000)
    cases = []
    for m in (1, 2, 3, 4):
        for p in (1, 2, 3):
            shapes = (p, m), (p, p + 1), (m, m), (m, p + 1)
            Z, G, T, H = (rng.standard_normal((LENGTH, *shape)) for shape in shapes)
            cases.append((Varying(Z, G, T / np.sqrt(m), H), rng.standard_normal((LENGTH, p))))
    return cases


def _largest_error(found: list[FloatArray], right: list[FloatArray]) -> float:
    pairs = zip(found, right, strict=True)
    return max(reference.relative_error(a.reshape(b.shape), b) for a, b in pairs)


@TEXT.claim("(3)", source=INDEPENDENT)
def filter_of_the_arma_form() -> Check:
    """With the T and H of the max(p,q) form, and P1 = I, the v, F, K, a and P of (3) are those of
    the filter that is written for that form."""
    matrices = np.eye(1, 2), np.ones((1, 1)), reference.companion(PHI), (PHI + THETA)[:, None]
    system = Varying(*(np.array([matrix] * 6) for matrix in matrices))
    y = reference.noise(6)
    v, F, K, _, a, P = map(np.array, zip(*_filter(system, y[:, None]), strict=True))
    run = kf.filters.pearlman(y, PHI, THETA, initial_cov=np.eye(2))
    found = [run.innovations, run.innovation_var, run.gain, run.state, run.state_cov]
    return Check([v, F, K, a, P], found)


@TEXT.claim("(1)-(3)", "time_varying", source=INDEPENDENT)
def general_filter() -> Check:
    """For 12 seeded systems whose matrices all vary in time, with correlated noise, kfarma's v, F,
    K, a and P are those of (3). Each value is one system's largest relative error."""
    errors = []
    for system, y in _family():
        v, F, K, _, a, P = map(np.array, zip(*_filter(system, y), strict=True))
        run = system.in_kfarma().filter(y)
        found = [run.innovations, run.innovation_cov, run.gain]
        found += [run.predicted_state, run.predicted_state_cov]
        errors.append(_largest_error(found, [v, F, K, a, P]))
    return Check(np.zeros(12), errors)


@TEXT.claim("(1)-(3)", "time_varying", source=INDEPENDENT)
def general_likelihood() -> Check:
    """For those time-varying systems, the filter's likelihood equals the dense Gaussian
    likelihood."""
    expected, computed = [], []
    for system, y in _family():
        _, data = system.loadings()
        expected.append(reference.log_density(data @ data.T, y.ravel()))
        computed.append(system.in_kfarma().loglike(y))
    return Check(expected, computed, 1e-8)


@TEXT.claim("§4", "time_varying", source=INDEPENDENT)
def general_smoother() -> Check:
    """For the same systems, kfarma's smoothations u and their variances are those of the recursions
    of §4, and its smoothed noises are G and H times G′u + H′r."""
    errors = []
    for system, y in _family():
        u, M, epsilon = _smoother(system, y)
        noises = [(loading @ epsilon[..., None])[..., 0] for loading in (system.G, system.H)]
        run = system.in_kfarma().smooth(y)
        found = [run.smoothations, run.smoothation_var]
        found += [run.obs_disturbances, run.state_disturbances]
        errors.append(_largest_error(found, [u, M, *noises]))
    return Check(np.zeros(12), errors)


@TEXT.claim("§4", "time_varying", source=INDEPENDENT)
def general_interpolation() -> Check:
    """In the same systems, u is the error in estimating y(t) from all other times, multiplied by
    the inverse of that error's variance. Here t is the middle of the sample."""
    t = LENGTH // 2
    expected, computed = [], []
    for system, y in _family():
        _, data = system.loadings()
        own = np.repeat(np.arange(LENGTH), y.shape[1]) == t
        weights = np.linalg.lstsq(data[~own].T, data[own].T, rcond=None)[0].T
        left = data[own] - weights @ data[~own]
        expected.append(np.linalg.solve(left @ left.T, y[t] - weights @ y.ravel()[~own]))
        computed.append(system.in_kfarma().smooth(y).smoothations[t])
    return Check(expected, computed, 1e-8)


@TEXT.figure("With matrices that vary in time, the smoother still gives the exact estimates")
def time_varying(figure: Figure) -> None:
    """The model is a regression whose coefficient is a random walk, so that Z is the regressor. The
    regressor is nearly zero from time 31 to 50, so the data say little about the coefficient
    there."""
    left, right = figure.subplots(1, 2)
    t = np.arange(1, 81)
    ones = np.ones((t.size, 1, 1))
    regressor = reference.noise(t.size, seed=1) * np.where((t > 30) & (t <= 50), 0.05, 1.0)
    system = Varying(ones * regressor[:, None, None], ones * [0.5, 0], ones, ones * [0, 0.15])
    states, data = system.loadings()
    y = data @ reference.noise(data.shape[1])
    weights = np.linalg.solve(data @ data.T, data @ states[:, 0].T).T
    run = system.in_kfarma().smooth(y)
    left.plot(t, weights @ y, label="dense Gaussian", **THEORY)
    left.plot(t, run.states, "o", color=BLUE, ms=3, label="smoother")
    left.set(xlabel="time", ylabel="estimate of the coefficient")
    stderr = np.linalg.norm(states[:, 0] - weights @ data, axis=1)
    right.plot(t, stderr, label="dense Gaussian", **THEORY)
    right.plot(t, np.sqrt(run.state_cov[:, 0, 0]), "o", color=BLUE, ms=3, label="smoother")
    right.set(xlabel="time", ylabel="its standard error", ylim=(0, None))
