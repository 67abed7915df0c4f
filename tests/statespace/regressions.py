"""Random regressions as diffuse states, on shapes that span many sizes, and dense least squares.

Each design is well conditioned as a whole, however its first rows look.
"""

import numpy as np
from scipy import linalg, special

import kfarma as kf

AHEAD = 3
SHAPES = {  # of the time u, in widths from a random middle, and of the share s of the sample
    "ramp": lambda u, s: special.expit(u),
    "falling ramp": lambda u, s: special.expit(-u),
    "bump": lambda u, s: np.exp(-u * u / 2),
    "dip": lambda u, s: 1 - np.exp(-u * u / 2),
    "step": lambda u, s: 1.0 * (u > 0),
    "probit": lambda u, s: special.ndtr(u),
    "gompertz": lambda u, s: np.exp(-np.exp(np.minimum(-u, 50))),
    "tanh": lambda u, s: np.tanh(u),
    "cusp": lambda u, s: np.exp(-abs(u)),
    "wavelet": lambda u, s: np.sin(2 * u) * np.exp(-u * u / 8),
    "softplus": lambda u, s: np.logaddexp(0, u),
    "growth": lambda u, s: np.exp(40 * (s - 1)),
    "power": lambda u, s: s**9,
    "rounded zeros": lambda u, s: np.where(u < 0, np.sin(np.pi * np.arange(u.size)), 1.0),
    "season": lambda u, s: np.cos(np.pi * np.arange(1, u.size + 1) / 2),
}


def draw_regressor(rng, n):
    t = np.arange(n + AHEAD)
    u = (t - rng.uniform(0.15, 0.9) * n) / rng.choice([0.3, 0.5, 1, 2, 3, 5, 8])
    x = SHAPES[rng.choice(list(SHAPES))](u, t / n)
    return x / abs(x[:n]).max()


class Regression:
    """p series with a common level and common coefficients, any of which may drift."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.n, p, m = rng.choice([40, 90, 160]), rng.choice([1, 1, 1, 2]), rng.integers(2, 6)
        self.observed = rng.random((self.n, p)) >= rng.choice([0, 0, 0.2])
        self.observed[: rng.choice([0, 0, 0, 15])] = False
        self.X = self._design(rng, p, m)
        self.drift_var = np.append(rng.choice([0, 0.05]), rng.choice([0, 0, 0, 0.02], m - 1))
        self.units = 10 ** (rng.choice([0, 8]) * rng.uniform(-1, 1, m))
        self.filler = rng.choice([0, 0, 1e14])  # in the design, wherever y has a gap
        self.in_transition = p == 1 and not self.drift_var.any() and rng.random() < 0.3
        walks = np.cumsum(np.sqrt(self.drift_var) * rng.standard_normal((self.n, m)), axis=0)
        states = rng.choice([3, 3, 1e4]) * rng.standard_normal(m) + walks
        y = np.einsum("tij,tj->ti", self.X[: self.n], states) + rng.standard_normal((self.n, p))
        self.y = np.where(self.observed, y, np.nan)

    def _design(self, rng, p, m):
        while True:
            X = np.ones((self.n + AHEAD, p, m))
            for i, j in np.ndindex(p, m - 1):
                X[:, i, 1 + j] = draw_regressor(rng, self.n)
            if np.linalg.cond(X[: self.n][self.observed]) < 100:
                return X

    def system(self, scale=1.0):
        """With the variances of the drifts so many times their own."""
        X, (_, p, m) = self.X / self.units, self.X.shape
        drift_cov = np.diag(scale * self.drift_var * self.units**2)
        if self.in_transition:  # one more state holds the effect of all but the level
            T = np.tile(linalg.block_diag(np.eye(m), 0.0), (len(X), 1, 1))
            T[:-1, m, 1:m] = X[1:, 0, 1:]
            Z = np.tile(np.r_[X[0, 0, 0], np.zeros(m - 1), 1], (len(X), 1, 1))
            Z[0, 0, 1:m] = X[0, 0, 1:]
            zeros = np.zeros((m + 1, m + 1))
            return kf.StateSpace(T, Z, zeros, 1.0, initial_cov=zeros, diffuse=np.arange(m + 1) < m)
        X[: self.n][~self.observed] += self.filler
        return kf.StateSpace(np.eye(m), X, drift_cov, np.eye(p))

    def dense(self, scale=1.0):
        """The first state and the last forecast, their standard errors, and the likelihood."""
        times = np.nonzero(self.observed)[0]
        X, y = self.X[: self.n][self.observed], self.y[self.observed]
        last, Q = self.X[-1, 0], scale * self.drift_var
        root = np.linalg.cholesky(np.minimum.outer(times, times) * (X * Q @ X.T) + np.eye(len(y)))
        X, y, with_last = (
            linalg.solve_triangular(root, x, lower=True) for x in (X, y, times * (X * Q @ last))
        )
        first = np.linalg.lstsq(X, y, rcond=None)[0]
        cov, residuals, loading = np.linalg.inv(X.T @ X), y - X @ first, last - with_last @ X
        own = 1 + (len(self.X) - 1) * (last * Q @ last) - with_last @ with_last
        mean = np.append(first, last @ first + with_last @ residuals)
        stderr = np.sqrt(np.append(cov.diagonal(), own + loading @ cov @ loading))
        log_det = 2 * np.log(root.diagonal()).sum() - np.linalg.slogdet(cov)[1]
        return mean, stderr, -(log_det + residuals @ residuals) / 2

    def errors(self):
        """Those of the estimates, in standard errors, and that of a change in the likelihood."""
        system, m = self.system(), len(self.units)
        mean, stderr, _ = self.dense()
        smoothed, ahead = system.smooth(self.y), system.forecast(self.y, AHEAD)
        revised = system.revisions(self.y, 0)
        found = {}
        for name, result, row in (("smoothed", smoothed, 0), ("revised", revised, -1)):
            first = result.states[row, :m] / self.units
            spread = np.sqrt(result.state_cov[row].diagonal()[:m]) / self.units
            found[name] = (abs(first - mean[:m]) / stderr[:m]).max()
            found[f"{name} stderr"] = abs(spread / stderr[:m] - 1).max()
        found["forecast"] = abs(np.ravel(ahead.mean[-1])[0] - mean[m]) / stderr[m]
        found["forecast stderr"] = abs(np.ravel(ahead.stderr[-1])[0] / stderr[m] - 1)
        return found

    def likelihood_error(self):
        """The change in the likelihood with the parameters is free of its constant."""
        offsets = [self.system(x).loglike(self.y) - self.dense(x)[2] for x in (0.1, 1, 3, 30)]
        return np.ptp(offsets)
