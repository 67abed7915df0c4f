"""Random systems that are often singular, and a check of every result against exact.py.

The entries are short binary fractions, so that the structure is exact for the reference. kfarma
gets the system in a random basis and random units, where rounding has blurred that structure.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

import kfarma as kf
from tests.statespace.exact import Conditioning, Model, strong_solution

UNSTABLE_BLOCKS = [
    [[1]],
    [[1]],
    [[-1]],
    [[1.125]],
    [[1, 1], [0, 1]],
    [[0, 1], [-1, 0]],
    [[-1, -1], [1, 0]],
    [[1, 1, 0], [0, 1, 1], [0, 0, 1]],
]


def fractions(rng, *shape, zeros=0.3):
    return np.round(8 * rng.standard_normal(shape)) / 8 * (rng.random(shape) > zeros)


def draw_noise(rng, m, p):
    """H and G on one list of shocks: independent, correlated or shared, and often too few."""
    H = fractions(rng, m, rng.integers(0, m + 1)) * (rng.random((m, 1)) > 0.3)
    kind = rng.choice(["diagonal", "some exact", "dense", "shared", "none"])
    G = {
        "diagonal": np.diag(rng.integers(1, 12, p) / 8),
        "some exact": np.diag(fractions(rng, p, zeros=0.5)),
        "dense": fractions(rng, p, rng.integers(1, p + 1)),
        "shared": fractions(rng, p, H.shape[1]),
        "none": np.zeros((p, 0)),
    }[kind]
    both = np.vstack([H, G]) if kind == "shared" else linalg.block_diag(H, G)
    both = np.hstack([both, np.zeros((m + p, 1))])
    return both[:m], both[m:]


def draw_model(rng, n, varying):
    """Returns the model, and how its start is to be given."""
    blocks = [UNSTABLE_BLOCKS[i] for i in rng.integers(len(UNSTABLE_BLOCKS), size=rng.integers(3))]
    d = sum(map(len, blocks))
    size = rng.integers(0 if d else 1, 3)
    stable = fractions(rng, size, size)
    while size and abs(np.linalg.eigvals(stable)).max() > 0.9:
        stable /= 2
    T = linalg.block_diag(*blocks, stable).astype(float)
    T[:d, d:] = fractions(rng, d, size, zeros=0.7)
    m, p = len(T), rng.integers(1, 4)
    parts = [T, fractions(rng, p, m), *draw_noise(rng, m, p), fractions(rng, m), fractions(rng, p)]
    parts = [np.repeat(x[None], n, axis=0) for x in parts]
    for x in parts:
        if varying and rng.random() < 0.5:
            x[1:] *= rng.choice([0, 0.5, 1, 1, 1, 1, 1.25], (n - 1, *x.shape[1:-1], 1))
    start = rng.choice(["default", "default", "given", "marked"])
    root = fractions(rng, m, rng.integers(1, m + 1))
    diffuse = np.eye(m)[:, rng.random(m) < (0.5 if start == "marked" else 0)]
    if start == "default":
        root, diffuse = _stationary_root(stable, parts[2][0, d:], d), np.eye(m, d)
    return Model(*parts, fractions(rng, m), root, diffuse), start


def _stationary_root(T, H, d):
    """A root of the stationary covariance, within the exact span of H and T H."""
    if not len(T):
        return np.zeros((d, 0))
    P = linalg.solve_discrete_lyapunov(T, H @ H.T)
    reached = np.hstack([H, T @ H])
    rank = np.linalg.matrix_rank(reached)
    if rank == 1:
        column = reached[:, [abs(reached).sum(axis=0).argmax()]]
        scale = np.sqrt(P.trace() / (column**2).sum())
        root = column * (np.round(scale * 2**40) / 2**40)
    else:
        root = np.linalg.cholesky(P) if rank else np.zeros((len(T), 0))
    return np.vstack([np.zeros((d, root.shape[1])), root])


def draw_observed(rng, n, p):
    observed = rng.random((n, p)) >= rng.choice([0, 0.1, 0.4])
    observed[: rng.integers(0, 5), rng.integers(p)] = False
    observed[-1, 0] = True
    return observed


class Disguise(NamedTuple):
    """kfarma's state is `basis` x, and its series are `units` y."""

    basis: np.ndarray
    units: np.ndarray


def draw_disguise(rng, model, start, rotate, rescale):
    _, p, m = model.Z.shape
    basis = np.eye(m)
    if rotate and start != "marked":
        basis = np.linalg.qr(rng.standard_normal((m, m)))[0]
    digits = 9 * rescale
    basis = 10 ** rng.uniform(-digits, digits, (m, 1)) * basis
    return Disguise(basis, 10 ** rng.uniform(-digits, digits, p))


def build(model, start, disguise):
    basis, units = disguise
    inverse = basis.T / (basis**2).sum(axis=1)
    H, G = basis @ model.H, units[:, None] * model.G
    root = basis @ model.root

    def least(x):
        return x[0] if (x == x[0]).all() else x

    return kf.StateSpace(
        least(basis @ model.T @ inverse),
        least(units[:, None] * model.Z @ inverse),
        least(H @ H.transpose(0, 2, 1)),
        least(G @ G.transpose(0, 2, 1)),
        least(
            (units[:, None] * (model.G @ model.H.transpose(0, 2, 1)) @ basis.T).transpose(0, 2, 1)
        ),
        basis @ model.mean,
        None if start == "default" else root @ root.T,
        obs_mean=least(units * model.d),
        state_mean=least(model.c @ basis.T),
        diffuse=model.diffuse.any(axis=1) if start == "marked" else None,
    )


class Case:
    """A random system, its data and its reference."""

    def __init__(self, seed, *, varying=False, rotate=False, rescale=False, n=12):
        rng = np.random.default_rng(seed)
        self.model, self.start = draw_model(rng, n + 2, varying)
        self.disguise = draw_disguise(rng, self.model, self.start, rotate, rescale)
        self.exact = Conditioning(self.model, draw_observed(rng, n, self.model.d.shape[1]), rng)
        self.y = self.exact.y * self.disguise.units
        self.system = build(self.model, self.start, self.disguise)

    def error(self, name, t, times, mean, cov):
        """The largest error in a mean and covariance, relative to their natural sizes."""
        basis, units = self.disguise
        to_ours = basis if name in "xw" else np.diag(units)
        sizes = np.linalg.norm(to_ours, axis=1)
        turn = to_ours / sizes[:, None]
        expected_mean, expected_cov = self.exact.moments(name, t, times, turn)
        involves = np.isinf(expected_cov.diagonal())
        mean, cov = np.ravel(mean) / sizes, cov / sizes / sizes[:, None]
        if (np.isinf(cov.diagonal()) != involves).any():
            return np.inf
        finite = ~involves
        spread = np.sqrt(1 + expected_cov.diagonal()[finite])
        in_mean = abs(mean - expected_mean)[finite] / (spread + abs(expected_mean[finite]))
        both = np.ix_(finite, finite)
        in_cov = abs(cov[both] - expected_cov[both]) / spread / spread[:, None]
        return np.max([in_mean.max(initial=0.0), in_cov.max(initial=0.0)])

    def errors(self):
        """The largest error in each kind of result."""
        system, y, n = self.system, self.y, len(self.y)
        filtered, smoothed, lagged = system.filter(y), system.smooth(y), system.smooth(y, 2)
        revised, forecast = system.revisions(y, 1), system.forecast(y, 2)
        found = {"nobs": abs(filtered.nobs - self.exact.nobs)}
        counted = self.exact.counts @ np.log(self.disguise.units)
        values = [filtered.loglike] + ([system.loglike(y)] if self.exact.nobs else [])
        found["loglike"] = max(abs(x + counted - self.exact.loglike) for x in values)
        for t in (0, 1, 4, n - 1):
            checks = {
                "predicted x": ("x", t, t, filtered.predicted_state, filtered.predicted_state_cov),
                "predicted y": ("y", t, t, filtered.predicted, filtered.innovation_cov),
                "filtered": ("x", t, t + 1, filtered.filtered_state, filtered.filtered_state_cov),
                "smoothed": ("x", t, n, smoothed.states, smoothed.state_cov),
                "w": ("w", t, n, smoothed.state_disturbances, smoothed.state_disturbance_cov),
                "v": ("v", t, n, smoothed.obs_disturbances, smoothed.obs_disturbance_cov),
                "lagged": ("x", t, t + 3, lagged.states, lagged.state_cov),
                "lagged w": (
                    "w",
                    t,
                    t + 3,
                    lagged.state_disturbances,
                    lagged.state_disturbance_cov,
                ),
            }
            for kind, (*which, mean, cov) in checks.items():
                found[f"{kind} at {t}"] = self.error(*which, mean[t], cov[t])
        for lead in (0, 3, n - 2):
            moments = revised.states[lead], revised.state_cov[lead]
            found[f"revision {lead}"] = self.error("x", 1, lead + 2, *moments)
        found["forecast"] = self.error("y", n + 1, n, forecast.mean[1], forecast.cov[1])
        return found


def steady_error(seed, *, rotate=False, rescale=False):
    """The relative error in the steady state of a random system; inf if its loop explodes."""
    rng = np.random.default_rng(seed)
    model, _ = draw_model(rng, 1, varying=False)
    if rng.random() < 0.3:
        model = model._replace(T=model.T + np.diag(rng.choice([0, 0, 1.5], len(model.mean))))
    basis, units = disguise = draw_disguise(rng, model, "default", rotate, rescale)
    expected = strong_solution(*(x[0] for x in model[:4]))
    system = build(model, "given", disguise)
    if expected is None:
        return np.inf if system.diagnose().detectable else 0.0
    steady = system.steady_state()
    inverse = basis.T / (basis**2).sum(axis=1)
    T, Z, H, G = (x[0] for x in model[:4])
    P, K = inverse @ steady.cov @ inverse.T, inverse @ steady.gain * units
    F = steady.innovation_cov / np.outer(units, units)
    if not steady.bounded or abs(np.linalg.eigvals(T - K @ Z)).max() > 1.01:
        return np.inf
    errors = P - expected, F - Z @ expected @ Z.T - G @ G.T, K @ F - T @ expected @ Z.T - H @ G.T
    return max(abs(x).max() for x in errors) / (1 + abs(expected).max())
