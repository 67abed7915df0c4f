"""The entry points to the ARMA likelihood methods, for a unit shock variance.

Each returns the sum of v^2 / F, the sum of log F and a condition number. That is a plain tuple,
since handing a NamedTuple to Python would take a tenth of the time of a short series.
"""

from ..compiler.jit import Array, kernel
from ..numbers import as_double_double, value
from .ansley import factorize
from .conditioning import FLOAT64_LIMIT, condition, perturb
from .filter import Plan, whiten
from .kohn_ansley import mixed, moving_average
from .model import Arma

COLLAPSE = 1e-13  # the distance to the limit, in units of sigma2, at which a filter collapses
Sums = tuple[float, float, float]


@kernel
def chandrasekhar(y: Array, model: Arma) -> Sums:
    """The recursions of Morf, Sidhu and Kailath, for a complete series."""
    cross, log_det, peak = whiten(y.reshape((1, y.size)), model, COLLAPSE, None)
    return cross[0, 0], log_det, condition(model.coef, model.factors, peak, y.size, FLOAT64_LIMIT)


@kernel
def kohn_ansley(y: Array, model: Arma) -> Sums:
    """Kohn and Ansley's filter, for a complete series and a model with no AR factor."""
    squares, log_det, peak = moving_average(y, model, COLLAPSE)
    return squares, log_det, condition(model.coef, model.factors, peak, y.size, FLOAT64_LIMIT)


@kernel
def kohn_ansley_mixed(y: Array, model: Arma) -> Sums:
    """Kohn and Ansley's filter on the backward transform of a complete series."""
    squares, log_det, peak = mixed(y, model)
    return squares, log_det, condition(model.coef, model.factors, peak, y.size, FLOAT64_LIMIT)


@kernel
def cholesky(y: Array, model: Arma) -> Sums:
    """Ansley's banded Cholesky factor, for a complete series."""
    squares, log_det, peak = factorize(y, model)
    return squares, log_det, condition(model.coef, model.factors, peak, y.size, FLOAT64_LIMIT)


@kernel
def planned(rows: Array, model: Arma, tolerance: float, plan: Plan) -> Sums:
    """With gaps, the full covariance, or a record of the steps. The sums are of the first row."""
    cross, log_det, peak = whiten(rows, model, tolerance, plan)
    n = rows.shape[1]
    return cross[0, 0], log_det, condition(model.coef, model.factors, peak, n, FLOAT64_LIMIT)


@kernel
def precise(rows: Array, model: Arma, tolerance: float, plan: Plan, perturbation: float) -> Sums:
    """`planned` in double-double, with the coefficients perturbed by so much."""
    mean, delta, coef, factors = model
    wide = as_double_double(coef)
    perturb(wide, perturbation)
    cross, log_det, peak = whiten(rows, Arma(mean, delta, wide, factors), tolerance, plan)
    n = rows.shape[1]
    return value(cross[0, 0]), value(log_det), condition(coef, factors, peak, n, FLOAT64_LIMIT)
