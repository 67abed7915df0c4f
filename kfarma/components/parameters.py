"""The named parameters of a sum of components, and the model that their values give."""

from collections.abc import Mapping

import numpy as np

from ..arima.factors import LagFactor, coefficient_names, lag_factors
from ..arima.model import ARIMA, arma_of, replace
from ..inference.estimate import held_values
from .model import Components

NOISE = "noise_var"


def variance_names(models: Mapping[str, ARIMA]) -> list[str]:
    """One for each component, and the noise's last."""
    return [*(f"{name}.sigma2" for name in models), NOISE]


def coef_names(models: Mapping[str, ARIMA]) -> list[str]:
    """One for each coefficient of the components' stable factors, such as "cycle.ar1"."""
    return [
        f"{name}.{coefficient}"
        for name, model in models.items()
        for coefficient in coefficient_names(arma_of(model))
    ]


def read_held(models: Mapping[str, ARIMA], fixed: Mapping[str, float] | None) -> dict[str, float]:
    """What `fixed` holds, and the stable part of any factor that also has unstable roots."""
    given = held_values(fixed, variance_names(models) + coef_names(models))
    for name in variance_names(models):
        if given.get(name, 0.0) < 0:
            raise ValueError(
                f"fixed[{name!r}] is a variance and must not be negative, got {given[name]}"
            )
    structural = {
        f"{name}.{coefficient}": value
        for name, model in models.items()
        for factor in stable_factors(model)
        if _has_unstable_roots(model, factor)
        for coefficient, value in zip(factor.names, factor.coef.tolist(), strict=True)
    }
    return structural | given


def build_model(models: Mapping[str, ARIMA], params: Mapping[str, float]) -> Components:
    """The components with these values of their parameters."""
    fitted = {}
    for name, model in models.items():
        coefficients = {
            factor.argument: [params[f"{name}.{coefficient}"] for coefficient in factor.names]
            for factor in stable_factors(model)
            if not _has_unstable_roots(model, factor)
        }
        fitted[name] = replace(model, **coefficients, sigma2=params[f"{name}.sigma2"])
    return Components(fitted, params[NOISE])


def stable_factors(model: ARIMA) -> list[LagFactor]:
    """A model's factors, without their AR roots on or beyond the unit circle."""
    arma = arma_of(model)
    return lag_factors(arma.coef, arma.factors)


def _has_unstable_roots(model: ARIMA, stable: LagFactor) -> bool:
    """Whether the model was given more of this factor than its stable part."""
    return not np.array_equal(stable.coef, getattr(model, stable.argument))
