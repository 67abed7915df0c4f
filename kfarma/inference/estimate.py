"""What every maximum-likelihood fit offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..core import checks
from ..core.errors import ConvergenceWarning, warn
from ..core.result import Named, Result, frozen
from ..data import time_axis
from ..data.reading import Data
from ..kernels.compiler.jit import Array
from .summary import Summary, report


def aicc(loglike: float, unknowns: int, nobs: int) -> float:
    """AIC with Hurvich and Tsai's small-sample correction; inf if the sample is too small."""
    spare = nobs - unknowns - 1
    return -2 * loglike + 2 * unknowns * nobs / spare if spare > 0 else math.inf


class Estimate(Result, ABC):
    """`params` and `stderr` map names to numbers, and `cov_params` is in the same order.

    A held parameter has a standard error of 0. An undefined one is NaN, and `summary()` says why.
    The information criteria count every free parameter, variances included.
    """

    params: Named
    loglike: float
    nobs: int
    converged: bool
    _held: frozenset[str]
    _unknowns: int
    _data: Data

    @abstractmethod
    def _covariance(self) -> tuple[Array, list[str]]:
        """The covariance of the free entries of `params`, and notes for the summary."""

    @abstractmethod
    def _describe(self) -> tuple[str, dict[str, str]]:
        """The title of the summary, and its further figures."""

    @cached_property
    def _uncertainty(self) -> tuple[Array, list[str]]:
        found, notes = self._covariance()
        free = np.array([name not in self._held for name in self.params], bool)
        cov = np.zeros((free.size, free.size))
        cov[np.ix_(free, free)] = found
        return cov, notes

    @property
    def cov_params(self) -> Array:
        """The inverse of the observed information, computed when first asked for."""
        return frozen(self._uncertainty[0])

    @property
    def stderr(self) -> Named:
        return Named(zip(self.params, np.sqrt(np.diag(self.cov_params)).tolist(), strict=True))

    @property
    def aic(self) -> float:
        return -2 * self.loglike + 2 * self._unknowns

    @property
    def aicc(self) -> float:
        return aicc(self.loglike, self._unknowns, self.nobs)

    @property
    def bic(self) -> float:
        return -2 * self.loglike + self._unknowns * math.log(self.nobs)

    @property
    def index(self) -> Any:
        """The labels of the observations, gaps included."""
        return time_axis.labels(self._data.index, len(self._data.values))

    def summary(self) -> Summary:
        """The estimates and the measures of fit, as text that a notebook shows as HTML."""
        table = [("", "estimate", "std. error", "z", "p-value")]
        for (name, estimate), error in zip(self.params.items(), self.stderr.values(), strict=True):
            if error > 0:
                z = estimate / error
                rest = f"{error:.4g}", f"{z:.2f}", f"{math.erfc(abs(z) / math.sqrt(2)):.3f}"
            else:
                rest = "fixed" if name in self._held else "undefined", "", ""
            digits = 5 + (
                max(int(math.log10(abs(estimate) / error + 1)) - 2, 0) if error > 0 else 0
            )
            table.append((name, f"{estimate:.{digits}g}", *rest))
        title, more = self._describe()
        size, gaps = self._data.values.size, np.count_nonzero(np.isnan(self._data.values))
        facts = {
            "observations": f"{self.nobs} in the likelihood, of {size}; {gaps} missing (gaps)",
            "log-likelihood": f"{self.loglike:.3f}",
            "AIC, AICc, BIC": f"{self.aic:.2f}, {self.aicc:.2f}, {self.bic:.2f}",
            **more,
            "converged": "yes" if self.converged else "NO: these may not be the maximum",
        }
        if self._data.names:
            title += f" for {', '.join(map(str, self._data.names))}"
        return report(title, table, facts, self._uncertainty[1])


def held_values(fixed: Any, names: Collection[str]) -> dict[str, float]:
    """Check the argument `fixed` against the model's parameter names."""
    if fixed is None:
        return {}
    if not isinstance(fixed, Mapping):
        raise TypeError(
            f"fixed must map parameter names to values, like {{'ar2': 0.0}}; got {fixed!r}"
        )
    for name in fixed:
        if name not in names:
            raise ValueError(
                f"fixed names {name!r}, but the parameters are {', '.join(names) or 'none'}"
            )
    return {name: checks.real(value, f"fixed[{name!r}]") for name, value in fixed.items()}


def warn_unless(converged: bool) -> None:
    if not converged:
        warn(
            "the fit did not converge, so its estimates may not be the maximum; "
            "try a lower order, or other differencing",
            ConvergenceWarning,
        )
