"""Small calls that between them need every kernel, in every number type.

Each call runs in one process, so kernels that share parts are in the same call.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from . import filters
from .arima.fit import fit
from .arima.likelihood import METHODS
from .arima.model import ARIMA, arma_of
from .components.fit import fit_components
from .components.structural import level, seasonal
from .cross_validation.validate import cross_validate
from .ensemble.fit import fit_ensemble
from .kernels.arma.polynomial import precise_reflections
from .statespace.start import precise_terms
from .statespace.system import StateSpace
from .statespace_fit.fit import fit_state_space
from .varma.fit import fit_varma

_Y = np.random.default_rng(0).standard_normal(40).cumsum()
_WITH_GAPS = np.where(np.isin(np.arange(40), [1, 20]), np.nan, _Y)


def _general(initial_var: float) -> None:
    """The larger the first variance, the more digits the filter takes."""
    system = StateSpace(
        [[1, 1], [0, 1]], [1, 0], np.eye(2), 1.0, initial_cov=initial_var * np.eye(2)
    )
    for _ in range(3):  # the last uses the gains that the model has kept
        system.smooth(_Y)
    system.filter(_Y)
    system.loglike(_Y)
    system.revisions(_Y, 0)
    system.sample_states(_Y, rng=0)


def _arma() -> None:
    for model in (ARIMA([0.5], [0.3]), ARIMA(ma=[0.3])):
        for method in METHODS:
            model.loglike(_Y, method)
    ARIMA(ma=[-3.0, 3.0, -1.0]).loglike(_Y)
    ARIMA(d=2).smooth(_WITH_GAPS)
    ARIMA([0.5]).autocovariance(1)
    ARIMA([0.5]).impulse_response(2)
    ARIMA([0.5]).state_space("harvey")
    ARIMA(d=2).loglike(_WITH_GAPS)
    arma = arma_of(ARIMA([0.5]))
    precise_reflections(arma.coef, arma.factors)
    for transition in (0.0, 0.5):  # which take two precisions
        precise_terms(np.array([[transition]]), np.ones((1, 1)))


def _filters() -> None:
    for ar in (0.5, 1 - 1e-7):  # which take two precisions
        for form in (filters.pearlman, filters.harvey, filters.akaike, filters.lagged):
            form(_Y, ar, 0.3)
        filters.loglike(_WITH_GAPS, ar, 0.3)
        filters.score(_WITH_GAPS, ar, 0.3)
    for ma in ([0.3], [-3.0, 3.0, -1.0]):
        filters.kohn_ansley(_Y, ma, 0.3, 4)
    filters.state_covariance(0.5, 0.3)


def _arma_fits() -> None:
    fit(_WITH_GAPS, (1, 1, 1)).summary()
    fit(np.tile(_WITH_GAPS, 10), (0, 1, 1), (0, 0, 1, 24))  # which takes its gaps as dummies
    fit_ensemble(_Y, 1).forecast(2)
    cross_validate(_Y, fit, 2, refit=False)


def _other_fits() -> None:
    for y in (_Y, _WITH_GAPS):
        fit_components(y, {"level": level()}).summary()
    fit_components(_Y, {"year": seasonal(52, harmonics=1)})  # by the general filter
    fit_varma(np.column_stack([np.diff(_Y), _Y[1:] % 1]), (1, 1)).summary()
    fit_state_space(_Y, lambda a, q: StateSpace(a, 1.0, q, 1.0), {"a": 0.5, "q": 1.0}).summary()
    many = StateSpace(0.5, np.ones((8, 1)), 1.0, np.eye(8))
    many.loglike(many.simulate(5, rng=0))
    many.steady_state()


def _quietly(call: Callable[..., None], *arguments: float) -> None:
    with warnings.catch_warnings(action="ignore"):
        call(*arguments)


CALLS = [
    partial(_quietly, _filters),
    *(partial(_quietly, _general, variance) for variance in (1.0, 1e12, 1e40)),
    *(partial(_quietly, call) for call in (_arma, _other_fits, _arma_fits)),
]
