"""Random draws: of a series from the model, and of its states given a series."""

import numpy as np

from ..core import checks
from ..core.types import FloatArray
from ..kernels.general import sampler
from ..kernels.general.status import new_status
from ..kernels.general.system import System
from . import filtering
from .noise import factor
from .outputs import between
from .realization import Realization


def simulate(realization: Realization, n: int, generator: np.random.Generator) -> FloatArray:
    """(n, p) values. The diffuse directions start at their mean."""
    T, Z, noise, obs_mean, state_mean = realization.equations
    m, p = len(realization.basis), Z.shape[1]
    checks.storage(n * max(m, p), "the series", "simulate fewer values")
    root = factor(realization.start.cov)
    path = np.empty((n + 1, m))
    path[0] = realization.start.mean + root @ generator.standard_normal(root.shape[1])
    shocks = generator.standard_normal((n, noise.H.shape[2]))
    path[1:] = _times(noise.H, shocks) + between(state_mean, 0, n)
    sampler.propagate(np.array(between(T, 0, n), order="C"), path)
    if not noise.shared:
        shocks = generator.standard_normal((n, noise.G.shape[2]))
    seen = slice(0, realization.hidden_states.start)
    with np.errstate(all="ignore"):
        y = _times(Z[..., seen], path[:n, seen]) + _times(noise.G, shocks)
    checks.no_overflow(y, "the explosive series", "simulate fewer values")
    return y + between(obs_mean, 0, n)


def _times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    """The matrix of each time, times its vector."""
    if len(matrices) == 1:
        return vectors @ matrices[0].T
    return (matrices[: len(vectors)] @ vectors[:, :, None])[:, :, 0]


def sample_states(
    realization: Realization, y: FloatArray, draws: int, generator: np.random.Generator
) -> FloatArray:
    """(n, m, draws): the smoothed mean, plus draws of its error."""
    n, p = y.shape
    M = realization.system.A.shape[2]
    checks.storage(n * max(M, p) * draws, "the draws", "take fewer draws at a time")
    wanted = filtering.request(realization, realization.states, n)
    found = filtering.estimate(realization, y, [wanted], n)
    system, precision, totals = found.attempt
    states = found.moments[0]
    if totals.resolved < len(system.diffuse) or np.isinf(states.variances).any():
        raise ValueError(
            "y does not determine every diffuse state, so the states have no distribution to draw "
            "from; pass more data, or give initial_cov"
        )
    errors = np.empty((*states.mean.shape, draws))
    noise = _noise(system, n, draws, generator)
    sampler.smoothing_errors(y, system, wanted, noise, errors, precision, new_status())
    errors += states.mean[:, :, None]
    checks.no_overflow(errors, "the draws", "use a shorter series")
    return errors


def _noise(system: System, n: int, draws: int, generator: np.random.Generator) -> sampler.Noise:
    """Draws of the first state, with its finite diffuse part, and of all the noises."""
    m, M = system.A.shape[1:]
    diffuse = np.sqrt(system.diffuse_var) * system.diffuse.T
    root = np.hstack([factor(system.initial_cov[0]), diffuse])
    state = np.empty((n, M, draws))
    state[0, :m] = root @ generator.standard_normal((root.shape[1], draws))
    shocks = generator.standard_normal((n - 1, system.H.shape[2], draws))
    state[1:, :m] = between(system.H, 0, n - 1) @ shocks
    state[:, m:] = generator.standard_normal((n, M - m, draws))
    obs = generator.standard_normal((n, system.C.shape[1], draws))
    obs *= np.sqrt(between(system.obs_var, 0, n))[:, :, None]
    return sampler.Noise(state, obs, generator.standard_normal((draws, len(system.diffuse))))
