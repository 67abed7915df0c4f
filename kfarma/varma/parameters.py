"""The parameters of a vector ARMA model: as matrices, as one vector, and by name."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.types import FloatArray


class Parameters(NamedTuple):
    """A model with k series, or anything with the same layout, such as a gradient."""

    ar: FloatArray  # (p, k, k)
    ma: FloatArray  # (q, k, k)
    beta: FloatArray  # the coefficients of the mean, the drift and the regressors
    lower: FloatArray  # (k, k): the lower triangle of the shocks' covariance, or of its factor

    def vector(self) -> FloatArray:
        """In the order of `labels`."""
        triangle = self.lower[np.tri(len(self.lower), dtype=bool)]
        return np.concatenate([self.ar.ravel(), self.ma.ravel(), self.beta, triangle])


def unflatten(vector: FloatArray, k: int, p: int, q: int) -> Parameters:
    """The inverse of `Parameters.vector`."""
    first_ma, first_beta = p * k * k, (p + q) * k * k
    first_lower = vector.size - k * (k + 1) // 2
    lower = np.zeros((k, k))
    lower[np.tri(k, dtype=bool)] = vector[first_lower:]
    return Parameters(
        ar=vector[:first_ma].reshape(-1, k, k),
        ma=vector[first_ma:first_beta].reshape(-1, k, k),
        beta=vector[first_beta:first_lower],
        lower=lower,
    )


def symmetric(lower: FloatArray) -> FloatArray:
    """The matrix with this lower triangle."""
    return np.where(np.tri(len(lower), dtype=bool), lower, lower.T)


def labels(series: Sequence[str], p: int, q: int, regressors: Sequence[str]) -> list[str]:
    """The keys of a fit's `params`."""
    matrices = [f"ar{lag + 1}" for lag in range(p)] + [f"ma{lag + 1}" for lag in range(q)]
    return [
        *(f"{matrix}[{a},{b}]" for matrix in matrices for a in series for b in series),
        *(f"{regressor}[{a}]" for regressor in regressors for a in series),
        *(f"cov[{a},{b}]" for i, a in enumerate(series) for b in series[: i + 1]),
    ]


def rescaled(given: Parameters, scales: FloatArray) -> Parameters:
    """The matrices of those series times `scales`, where `lower` is that of the covariance."""
    ratios = scales[:, None] / scales
    cov = given.lower * np.outer(scales, scales)
    return given._replace(ar=given.ar * ratios, ma=given.ma * ratios, lower=cov)
