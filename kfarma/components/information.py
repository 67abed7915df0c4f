"""The covariance of the estimates of a sum of components."""

from collections.abc import Mapping

import numpy as np
import scipy

from ..core.types import FloatArray
from ..inference import information
from ..inference.estimate import Uncertainty
from .family import Family
from .problem import Problem

_ZERO_VARIANCE = (
    "A variance of 0 is on the boundary, where its standard error is undefined, as are "
    "those of its component's coefficients; the others take them as known."
)


def covariance(problem: Problem, params: Mapping[str, float]) -> Uncertainty:
    """That of the parameters that are not held, by the delta method from the raw variables."""
    likelihood = problem.likelihood
    family, unit = likelihood.family, likelihood.unit
    x = family.raw_variables(params, unit)
    shape_steps, notes = _shape_steps(family, params)
    steps = np.concatenate([1e-4 * x[: family.stds], shape_steps])
    if not x[: family.stds].all():
        notes.append(_ZERO_VARIANCE)

    def gradient(at: FloatArray) -> FloatArray:
        found = likelihood.evaluate(at, raw=True, concentrate=False)
        return likelihood.nobs * found.gradient * (1.0 if found.objective < np.inf else np.nan)

    cov = information.inverse_hessian(gradient, x, steps)
    is_curved = not np.isnan(cov).any()
    is_free = [name not in family.held for name in family.names()]
    slopes = family.param_slopes(x, unit, steps > 0)[is_free]
    values = np.array([params[name] for name in family.names()])[is_free]
    is_pinned = (abs(slopes) <= 1e-12 * abs(values)[:, None]).all(axis=1)  # by a variance of 0
    undefined = np.flatnonzero(is_pinned | (not is_curved))
    cov = np.nan_to_num(cov)
    if problem.regressors:
        cov = information.joint(cov, *_regression(problem, x, steps))
        slopes = scipy.linalg.block_diag(slopes, np.eye(len(problem.regressors)))
    cov = slopes @ cov @ slopes.T
    cov[undefined] = cov[:, undefined] = np.nan
    return Uncertainty(cov, notes if is_curved else [*notes, information.NOT_CURVED])


def _shape_steps(family: Family, params: Mapping[str, float]) -> tuple[list[float], list[str]]:
    """For the free shapes. Those of a component without variance have steps of 0."""
    steps, notes = [], []
    for member, own in zip(family.members, family.by_member(params), strict=True):
        own_steps, own_notes = member.steps([own[name] for name in member.shapes])
        pairs = zip(member.shapes, own_steps, strict=True)
        steps += [step if own["sigma2"] else 0.0 for name, step in pairs if name not in member.held]
        notes += own_notes if own["sigma2"] else []
    return steps, notes


def _regression(
    problem: Problem, x: FloatArray, steps: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The slopes of the regression by the variables, and its covariance given them."""
    likelihood = problem.likelihood
    slopes = np.zeros((len(problem.regressors), x.size))
    for i in np.flatnonzero(steps):
        shift = np.diag(steps)[i]
        above, below = (likelihood.evaluate(at, True, False).beta for at in (x + shift, x - shift))
        slopes[:, i] = (above - below) / (2 * steps[i])
    found = likelihood.family.model_at(x, likelihood.unit, raw=True)
    assert found is not None
    root = problem.to_original @ np.linalg.pinv(likelihood.whitened(found[0])[1:].T)
    return problem.to_original @ slopes, root @ root.T
