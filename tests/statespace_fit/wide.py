"""Seeded models with many parameters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import kfarma as kf
from kfarma.statespace import filtering
from kfarma.statespace.system import realization_of
from kfarma.statespace_fit.objective import Objective


class Wide(NamedTuple):
    y: np.ndarray
    build: Callable
    start: dict
    bounds: dict

    def fit(self, **options):
        return kf.fit_state_space(self.y, self.build, self.start, bounds=self.bounds, **options)

    def objective(self):
        first = self.build(**self.start)
        nobs = filtering.totals(realization_of(first, self.y), self.y).nobs
        return Objective(self.y, self.build, {}, list(self.start), first, nobs)


def _case(system_of, blocks, n, rng, gaps):
    """`blocks` maps a name to its true values, its start and its bounds."""
    names = {block: [f"{block}{i}" for i in range(len(x[0]))] for block, x in blocks.items()}

    def build(**named):
        return system_of(*(np.array([named[name] for name in own]) for own in names.values()))

    y = system_of(*(np.array(x[0]) for x in blocks.values())).simulate(n, rng)
    y[rng.random(y.shape) < gaps] = np.nan
    start = {name: blocks[block][1] for block, own in names.items() for name in own}
    bounds = {name: blocks[block][2] for block, own in names.items() for name in own}
    return Wide(y, build, start, bounds)


FREE, POSITIVE = (None, None), (0, None)


def factor_with_ar_errors(p, n, seed=0, gaps=0.0):
    """3 p + 1 parameters, and no observation noise."""

    def system_of(loading, ar, var):
        design = np.column_stack([loading, np.eye(p)])
        return kf.StateSpace(np.diag(ar), design, np.diag([1.0, *var]), np.zeros((p, p)))

    rng = np.random.default_rng(seed)
    blocks = {
        "loading": (rng.normal(0.4, 0.5, p), 0.5, FREE),
        "ar": ([0.8, *rng.uniform(-0.4, 0.8, p)], 0.3, FREE),
        "var": (rng.uniform(0.2, 1.5, p), 1.0, POSITIVE),
    }
    return _case(system_of, blocks, n, rng, gaps)


def factor_in_logarithms(p, n, seed=0, gaps=0.0):
    """3 p + 2 parameters: an AR(2) factor, means, and white errors."""

    def system_of(loading, mean, log_var, ar):
        design, noise = np.outer(loading, [1, 0]), np.diag(np.exp(log_var))
        return kf.StateSpace([ar, [1, 0]], design, np.diag([1.0, 0.0]), noise, obs_mean=mean)

    rng = np.random.default_rng(seed)
    blocks = {
        "loading": (rng.normal(0.4, 0.5, p), 0.5, FREE),
        "mean": (rng.normal(0, 3, p), 0.0, FREE),
        "log_var": (rng.normal(0, 1.5, p), 0.0, FREE),
        "ar": ([1.1, -0.4], 0.2, FREE),
    }
    return _case(system_of, blocks, n, rng, gaps)


def common_trend(p, n, seed=0, gaps=0.0):
    """3 p - 1 parameters, with loadings on a diffuse state and some variances at 0."""

    def system_of(loading, level_var, noise_var):
        design = np.column_stack([[1.0, *loading], np.eye(p)[:, 1:]])
        transition = np.diag([1.0, *[0.9] * (p - 1)])
        return kf.StateSpace(transition, design, np.diag(level_var), np.diag(noise_var))

    rng = np.random.default_rng(seed)
    blocks = {
        "loading": (rng.normal(1, 0.5, p - 1), 1.0, FREE),
        "level_var": ([1.0, *rng.choice([0, 0.1, 0.5], p - 1)], 0.5, POSITIVE),
        "noise_var": (10 ** rng.uniform(-1, 1, p), 1.0, POSITIVE),
    }
    return _case(system_of, blocks, n, rng, gaps)


def correlated_levels(p, n, seed=0, gaps=0.0):
    """p (p + 1) parameters: the Cholesky factors of both covariances of p local levels."""
    lower = np.tri(p, k=-1, dtype=bool)

    def covariance(diagonal, rest):
        root = np.diag(diagonal)
        root[lower] = rest
        return root @ root.T

    def system_of(*parts):
        return kf.StateSpace(np.eye(p), np.eye(p), covariance(*parts[:2]), covariance(*parts[2:]))

    rng, blocks = np.random.default_rng(seed), {}
    for name in ("level", "noise"):
        blocks[f"{name}_sd"] = rng.uniform(0.3, 1.5, p), 1.0, FREE
        blocks[f"{name}_lower"] = rng.normal(0, 0.5, lower.sum()), 0.0, FREE
    return _case(system_of, blocks, n, rng, gaps)
