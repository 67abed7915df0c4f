"""Check that the stored parts of an adjustment belong together."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..arima.factors import polynomials
from ..arima.model import ARIMA, arma_of
from ..arima.results import Fit
from ..components.model import Components
from ..core import checks
from ..inference.regressed import regression_of
from ..inference.residuals import data_of
from ..storage.saved import are_texts, require, verified
from .extraction import Roles
from .outliers import Shock
from .regarima import name_of


def verify_parts(
    fit: Fit,
    decomposition: Components,
    period: int,
    shocks: Sequence[Shock],
    roles: Roles,
    reasons: Mapping[str, str],
) -> None:
    """Refuse parts that `seasonal_adjust` could not have given."""
    verified(fit, Fit)
    verified(decomposition, Components)
    require(fit.box_cox in (None, 0), "its fit is neither of y nor of its logs")
    checks.integer(period, "period", 1, data_of(fit).values.size)
    *orders, own_period = fit.seasonal_order
    require(not any(orders) or own_period == period, "its periods differ")
    _verify_roles(regression_of(fit).design.exog_names, shocks, roles)
    require(are_texts(reasons.values()), "its reasons are not text")
    require(_adds_up(decomposition, fit.model), "its decomposition is not that of its fit")


def _verify_roles(regressors: Sequence[str], shocks: Sequence[Shock], roles: Roles) -> None:
    for shock in shocks:
        checks.integer(shock.position, "an outlier's row")
    require(len(set(shocks)) == len(shocks), "it repeats an outlier")
    accounted = set(map(name_of, shocks)).union(*roles)
    is_whole = accounted == set(regressors) and all(map(are_texts, roles))
    shifts = {name_of(shock) for shock in shocks if shock.kind == "LS"}
    require(is_whole and set(roles.level_shifts) == shifts, "its regressors and their roles differ")


def _adds_up(decomposition: Components, model: ARIMA) -> bool:
    """By the spectra, and loosely, since the parts of a long model cannot hold all their digits."""
    parts = [verified(part, ARIMA) for part in decomposition.components.values()]
    stable, unstable, _ = polynomials(arma_of(model))
    stable_roots = sum(part.ar.size + part.d for part in parts) - (unstable.size - 1)
    freq = np.linspace(0.01, 0.49, 47)
    total = decomposition.noise_var + sum(part.spectrum(freq) for part in parts)
    is_close = np.isclose(total, model.spectrum(freq), rtol=0.01, atol=0.0)
    return 0 <= stable_roots < stable.size and bool(is_close.mean() > 0.5)
