"""The data of a fit of components, made ready for the search: checked, scaled and orthogonal."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arima.estimation.regression import orthogonalize
from ..core.types import FloatArray
from ..inference.regressors import Regressors, take_off_held
from ..statespace import filtering
from ..statespace.system import realization_of
from .family import Family
from .harmonics import mean_of
from .likelihood import VAST, ComponentsLikelihood, difference
from .model import Components

_LONGEST_DIFFERENCED = 24  # period of a sinusoid; the roots of slower ones crowd together


class Problem(NamedTuple):
    """If the likelihood's regression is b, that of y is least_squares + to_original b."""

    likelihood: ComponentsLikelihood
    regressors: tuple[str, ...]  # the free ones
    least_squares: FloatArray
    to_original: FloatArray

    @property
    def span(self) -> int:
        """The number of times from the first observation to the last."""
        return int(self.likelihood.rows.shape[1])


def set_up(y: FloatArray, design: Regressors, family: Family, held: Mapping[str, float]) -> Problem:
    """Refuses data that cannot support the fit."""
    if (level := np.nanmin(y)) == np.nanmax(y):
        raise ValueError(f"y is constant (always {level:g}), so there is nothing to fit")
    y, X, names = take_off_held(y, design, held)
    y = y - sum(mean_of(member.given) for member in family.members)
    first, last = np.flatnonzero(~np.isnan(y))[[0, -1]]  # outer gaps tell nothing
    rows = np.where(np.isnan(y), np.nan, np.vstack([y, X.T]))[:, first : last + 1]
    rows = np.ascontiguousarray(rows)
    likelihood = _likelihood(rows, family)
    if likelihood.nobs < max(family.size + len(names), 1):
        raise ValueError(
            f"y has too few observations for these components: the diffuse start leaves "
            f"{max(likelihood.nobs, 0)}, for {family.size + len(names)} parameter(s); pass more "
            "data"
        )
    white = likelihood.whitened(family.even)
    if not abs(white).max() < 1e150:
        raise ValueError("the filter overflowed the range of float64; rescale y or exog")
    beta, basis = np.zeros(0), np.zeros((0, 0))
    if names:
        floors = 1e-11 * math.sqrt(likelihood.nobs) * np.nanmax(abs(rows[1:]), axis=1)
        beta, basis = orthogonalize(white, floors, names, "the components' diffuse start")
    unit = float(np.linalg.norm(white[0] - beta @ white[1:])) / math.sqrt(likelihood.nobs)
    if unit < (1e-11 if likelihood.prior_var else 1e-14) * np.nanmax(abs(y)):
        raise ValueError(
            "y follows the components exactly, with no noise, so there is nothing to fit"
        )
    change = np.block([[np.ones(1) / unit, -beta / unit], [np.zeros((len(names), 1)), basis.T]])
    return Problem(_transformed(likelihood, change)._replace(unit=unit), names, beta, basis * unit)


def _likelihood(rows: FloatArray, family: Family) -> ComponentsLikelihood:
    """By the route that suits the data, and still in their units."""
    prior_var = VAST if any(m.slowest > _LONGEST_DIFFERENCED for m in family.members) else 0.0
    if not prior_var and not np.isnan(rows[0]).any():
        differenced = difference(rows, family)
        return ComponentsLikelihood(rows, family, 1.0, differenced.rows.shape[1], 0.0, differenced)
    model = Components({str(i): m.given for i, m in enumerate(family.members[:-1])}, 1.0)
    if np.isnan(rows[0]).any() or model.shared_factors:
        zeros = 0.0 * rows[0][:, None]
        nobs = filtering.totals(realization_of(model.state_space()), zeros).nobs
    else:
        nobs = rows.shape[1] - sum(arma.delta.size for arma in family.armas)
    return ComponentsLikelihood(rows, family, 1.0, nobs, prior_var)


def _transformed(likelihood: ComponentsLikelihood, change: FloatArray) -> ComponentsLikelihood:
    """With its rows replaced by these combinations of them."""
    differenced = likelihood.differenced
    if differenced is not None:
        differenced = differenced._replace(rows=change @ differenced.rows)
    return likelihood._replace(rows=change @ likelihood.rows, differenced=differenced)
