"""A fit that is checked and standardised, and ready for its search."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...core import checks
from ...core.types import FloatArray
from ...data.reading import Data
from ...inference import regressors
from ...inference.estimate import held_values
from ...inference.regressors import Regressors
from ..box_cox import transformed_data
from . import search, starts
from .order import Order
from .regression import StandardizedRegression, standardize
from .search import Solution

SIGMA2 = "sigma2"  # its name in `fixed`, unless a regressor has that name


class Job(NamedTuple):
    """A fit that is ready for its search."""

    data: Data
    order: Order
    design: Regressors
    held: dict[str, float]
    regression: StandardizedRegression
    power: float | None = None  # of Box and Cox; `data` is not transformed, and `regression` is

    def solve(self) -> Solution:
        """Search for the maximum of the likelihood."""
        held, points = held_and_starts(self.order, self.held, self.regression.gaps is not None)
        return search.solve(self.regression, self.order.factors, held, points)


def solve_together(jobs: Sequence[Job]) -> list[Solution]:
    """`Job.solve` in one compiled call, for jobs with the same arguments and no gaps."""
    first = jobs[0]
    held, points = held_and_starts(first.order, first.held)
    regressions = [job.regression for job in jobs]
    return search.solve_together(regressions, first.order.factors, held, points)


def held_coefficients(order: Order, held: Mapping[str, float]) -> FloatArray:
    """The ARMA coefficients, with NaN where they are free."""
    return np.array([held.get(name, np.nan) for name in order.names])


def held_and_starts(
    order: Order, held: Mapping[str, float], gaps: bool = False
) -> tuple[FloatArray, FloatArray]:
    """`held_coefficients`, and the starts. Refuses infeasible values."""
    if not held:
        return order.all_free, starts.standard(order.sizes, gaps)
    coef = held_coefficients(order, held)
    return coef, starts.with_held(order, coef, gaps)


def read_held(fixed: object, names: tuple[str, ...]) -> dict[str, float]:
    """Check the argument `fixed`, which may hold these parameters and the variance."""
    if fixed is None:
        return {}
    held = held_values(fixed, names if SIGMA2 in names else (*names, SIGMA2))
    if SIGMA2 not in names and held.get(SIGMA2, 1.0) <= 0:
        raise ValueError(f"fixed['sigma2'] is a variance and must be positive, got {held[SIGMA2]}")
    return held


def make_job(
    data: Data, order: Order, design: Regressors, fixed: object, power: float | None = None
) -> Job:
    """Check the arguments against one another, transform y, and take the held regressors off it."""
    regressors.check_names(design, order.names)
    held = read_held(fixed, order.names + design.names)
    y, X, names = regressors.take_off_held(transformed_data(data, power).values, design, held)
    unknowns = len(order.names) - len(held.keys() & order.names)
    checks.integer(unknowns, "the number of free ARMA coefficients", 0, checks.MAX_COEFFICIENTS)
    sigma2 = np.nan if SIGMA2 in design.names else held.get(SIGMA2, np.nan)
    regression = standardize(y, X, names, order.differencing, unknowns, sigma2)
    return Job(data, order, design, held, regression, power)
