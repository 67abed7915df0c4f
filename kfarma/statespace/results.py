"""What the methods of StateSpace return.

Time is the first axis. Vectors over the series have the shape of y: (n,) for a 1-D y and (n, p)
otherwise. Matrices always keep both axes. A variance that the data do not bound is inf.
"""

from typing import Any

from ..core.result import Result
from ..kernels.compiler.jit import Array


class Riccati(Result):
    """The filter without data: cov[t] is P[t|t-1], so cov[0] is the start."""

    cov: Array
    gain: Array
    innovation_cov: Array


class Filtered(Result):
    """One-step predictions, and the state given the data before t and up to t.

    An innovation is NaN where y is missing or its prediction still has a diffuse part.
    `collapsed_at` is the first time at which the gain had stopped changing, or None.
    """

    loglike: float
    nobs: int
    predicted: Array
    innovations: Array
    innovation_var: Array
    innovation_cov: Array
    gain: Array
    predicted_state: Array
    predicted_state_cov: Array
    filtered_state: Array
    filtered_state_cov: Array
    collapsed_at: int | None
    index: Any
    names: tuple[Any, ...] | None


class Smoothed(Result):
    """Estimates given all the data, or the data up to t + lag.

    `interpolated` is y with its gaps filled. The smoothations are the inverse covariance of the
    data times the data, and are NaN at gaps.
    """

    states: Array
    state_cov: Array
    state_disturbances: Array
    state_disturbance_cov: Array
    obs_disturbances: Array
    obs_disturbance_cov: Array
    smoothations: Array
    smoothation_var: Array
    interpolated: Array
    interpolated_var: Array
    index: Any
    names: tuple[Any, ...] | None


class Revisions(Result):
    """The estimate of one time's state, given the data up to each label of `index`."""

    states: Array
    state_cov: Array
    index: Any
