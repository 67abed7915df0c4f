"""Random draws: of a series from the model, and of its states or its future given a series."""

from functools import partial

import numpy as np

from ..core import checks
from ..core.types import FloatArray, Seed
from ..kernels.statespace import sampler
from ..kernels.statespace.status import new_status
from ..kernels.statespace.system import System
from . import filtering, results
from .noise import factor, factor_each
from .realization import Realization
from .results import between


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
    checks.no_overflow(y, "the explosive series", "take a smaller n")
    return y + between(obs_mean, 0, n)


def _times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    """The matrix of each time, times its vector."""
    if len(matrices) == 1:
        return vectors @ matrices[0].T
    return (matrices[: len(vectors)] @ vectors[:, :, None])[:, :, 0]


def check_futures(steps: int, paths: int, width: int) -> tuple[int, int]:
    """Check the arguments of `forecast_paths`, for so many numbers at each step of a path."""
    steps = checks.integer(steps, "steps", 1, checks.MAX_STEPS)
    paths = checks.integer(paths, "paths", 1)
    checks.storage(steps * width * paths, "the paths", "draw fewer paths or steps")
    return steps, paths


def futures(
    realization: Realization, y: FloatArray, steps: int, paths: int, rng: Seed
) -> FloatArray:
    """(steps, p, paths): the forecast, plus errors built from random future innovations."""
    generator = checks.generator(rng)
    mean = results.forecast(realization, y, steps).mean
    if np.isnan(mean).any():
        step = np.argwhere(np.isnan(mean))[0, 0] + 1
        raise ValueError(f"y does not determine the forecast at step {step}; pass more data")
    n, system = len(y), realization.system
    wanted = filtering.request(realization, system.C, steps)
    found = filtering.estimate(
        realization, np.vstack([y, mean]), [wanted], filtering.PREDICT, with_gains=True
    )
    roots = factor_each(results.of_series(realization, found.moments[0], n).cov)
    seen = slice(0, realization.hidden_states.start)
    gains = results.vector_gains(system, found.by_element.gain, n)[:, seen]
    drawn = np.empty((*mean.shape, paths))
    for h in range(steps):
        drawn[h] = roots[h] @ generator.standard_normal((roots.shape[2], paths))
    for block in checks.blocks(paths, seen.stop):
        innovations = drawn[..., block]
        error = np.zeros((seen.stop, innovations.shape[2]))  # of the forecast of the state
        for h, v in enumerate(innovations):
            T, Z = (between(x, n + h, n + h + 1)[0] for x in realization.equations[:2])
            y_ahead = mean[h, :, None] + Z[:, seen] @ error + v
            error = T[seen, seen] @ error + gains[h] @ v
            drawn[h, :, block] = y_ahead
    return drawn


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
    status = new_status()
    run = partial(sampler.smoothing_errors, y, system, wanted, noise, errors, precision, status)
    filtering.run_kernel(run, n * (1 + draws // M), system, precision, status)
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
