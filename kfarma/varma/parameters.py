"""The parameters of a vector ARMA model: as matrices, as one vector, and by name."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.types import FloatArray


class Parameters(NamedTuple):
    """A model with k series, or anything with the same layout, such as a gradient."""

    ar: FloatArray  # (p, k, k)
    ma: FloatArray  # (q, k, k)
    mean: FloatArray  # (k,)
    root: FloatArray  # (k, k): the lower Cholesky factor of the shocks' covariance

    def vector(self) -> FloatArray:
        return flatten(self.ar, self.ma, self.mean, self.root)


def flatten(ar: FloatArray, ma: FloatArray, mean: FloatArray, square: FloatArray) -> FloatArray:
    """One vector, in the order of `labels`. Of `square` it holds the lower triangle."""
    return np.concatenate([ar.ravel(), ma.ravel(), mean, square[np.tri(len(square), dtype=bool)]])


def unflatten(vector: FloatArray, k: int, p: int, q: int) -> Parameters:
    """The inverse of `Parameters.vector`."""
    ar, ma, mean, lower = np.split(vector, np.cumsum([p * k * k, q * k * k, k]))
    root = np.zeros((k, k))
    root[np.tri(k, dtype=bool)] = lower
    return Parameters(ar=ar.reshape(-1, k, k), ma=ma.reshape(-1, k, k), mean=mean, root=root)


def count(k: int, p: int, q: int) -> int:
    """The number of parameters."""
    return (p + q) * k * k + k + k * (k + 1) // 2


def labels(series: Sequence[str], p: int, q: int) -> list[str]:
    """The keys of a fit's `params`."""
    matrices = [f"ar{lag + 1}" for lag in range(p)] + [f"ma{lag + 1}" for lag in range(q)]
    return [
        *(f"{matrix}[{a},{b}]" for matrix in matrices for a in series for b in series),
        *(f"mean[{a}]" for a in series),
        *(f"cov[{a},{b}]" for i, a in enumerate(series) for b in series[: i + 1]),
    ]


class Rescaled(NamedTuple):
    """Parameters as the user sees them: in the units of the data, and with a covariance."""

    ar: FloatArray
    ma: FloatArray
    mean: FloatArray
    cov: FloatArray


def rescaled(standard: Parameters, cov: FloatArray, scales: FloatArray) -> Rescaled:
    """From standardised series, whose shocks have this `cov`, to those series times `scales`."""
    ratios = scales[:, None] / scales
    return Rescaled(
        ar=standard.ar * ratios,
        ma=standard.ma * ratios,
        mean=standard.mean * scales,
        cov=cov * np.outer(scales, scales),
    )
