"""What every maximum-likelihood fit offers."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import ConvergenceWarning, warn
from ..core.result import Named, frozen
from ..core.types import FloatArray
from ..data import seasons
from ..data.reading import Data
from ..storage.saved import State, is_flag, require
from ..storage.series import data_state, read_data, verify_data
from .diagnostics import Roots
from .residuals import Dynamics, Predictor
from .summary import Summary, report


class Uncertainty(NamedTuple):
    """The covariance of some estimates, and what the summary should say about it."""

    cov: FloatArray
    notes: list[str]


class Description(NamedTuple):
    """What a kind of fit adds to the summary: its title, and further named figures."""

    title: str
    facts: dict[str, str]


def aicc(loglike: float, unknowns: int, nobs: int) -> float:
    """AIC with Hurvich and Tsai's small-sample correction; inf if the sample is too small."""
    spare = nobs - unknowns - 1
    return -2 * loglike + 2 * unknowns * nobs / spare if spare > 0 else math.inf


class Estimate(Predictor):
    """The base of every fit: the estimates, their standard errors and the summary.

    Attributes
    ----------
    params : mapping of str to float
        The estimates by name, with any held values.
    loglike : float
        The exact log-likelihood at the estimates.
    nobs : int
        The number of observations in the likelihood.
    converged : bool
        Whether the search reached a maximum.
    """

    params: Mapping[str, float]
    loglike: float
    nobs: int
    converged: bool
    _held: frozenset[str]  # the names of the parameters that the caller fixed
    _unknowns: int  # the number of free parameters, variances included
    _sample: int  # the rows that the estimates come from; `append` adds others

    @abstractmethod
    def _covariance(self) -> Uncertainty:
        """The covariance of the free entries of `params`."""

    @abstractmethod
    def _describe(self) -> Description:
        """What this kind of fit adds to the summary."""

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        free_cov, notes = self._covariance()
        free = np.array([name not in self._held for name in self.params], bool)
        cov = np.zeros((free.size, free.size))
        cov[np.ix_(free, free)] = free_cov
        return Uncertainty(cov, notes)

    @property
    def cov_params(self) -> FloatArray:
        """The covariance of the estimates: the inverse of the observed information.

        Returns
        -------
        ndarray of shape (k, k)
            In the order of `params`. It is computed when first asked for.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
        >>> fit.cov_params.diagonal().round(4)
        array([0.0135, 0.0215])
        """
        return frozen(self._uncertainty.cov)

    @property
    def stderr(self) -> Mapping[str, float]:
        """The standard errors of the estimates.

        Returns
        -------
        mapping of str to float
            By the names in `params`. That of a held parameter is 0. An undefined one is NaN, and
            `summary` says why.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
        >>> round(fit.stderr["ar1"], 3)
        0.116
        """
        errors = np.sqrt(np.diag(self.cov_params))
        return Named(zip(self.params, errors.tolist(), strict=True))

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better.

        Returns
        -------
        float
            -2 loglike + 2 k, where k counts every free parameter, variances included.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
        >>> round(fit.aic, 2)
        64.76
        """
        return -2 * self.loglike + 2 * self._unknowns

    @property
    def aicc(self) -> float:
        """The AIC with Hurvich and Tsai's correction for small samples.

        Returns
        -------
        float
            -2 loglike + 2 k nobs / (nobs - k - 1), with k as in `aic`; inf if nobs <= k + 1.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
        >>> round(fit.aicc, 2)
        65.3
        """
        return aicc(self.loglike, self._unknowns, self.nobs)

    @property
    def bic(self) -> float:
        """Schwarz's Bayesian information criterion. Lower is better.

        Returns
        -------
        float
            -2 loglike + k log(nobs), with k as in `aic`.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
        >>> round(fit.bic, 2)
        70.37
        """
        return -2 * self.loglike + self._unknowns * math.log(self.nobs)

    def summary(self) -> Summary:
        """Report the estimates, their standard errors and the measures of fit.

        Returns
        -------
        Summary
            Text to print. A notebook shows it, and the fit itself, as tables.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
        >>> print(fit.summary())  # doctest: +ELLIPSIS
        ARIMA(1,0,0)
        <BLANKLINE>
              estimate  std. error      z  p-value
        ar1    0.5739...
        """
        table = [("", "estimate", "std. error", "z", "p-value")]
        for name, stderr in self.stderr.items():
            table.append(_table_row(name, self.params[name], stderr, name in self._held))
        title, own_facts = self._describe()
        if self._data.names:
            title += f" for {', '.join(map(str, self._data.names))}"
        size = self._data.values.size
        gaps = np.count_nonzero(np.isnan(self._data.values))
        facts = {
            **how_read(self._data),
            **_how_estimated(self._data, self._sample),
            "observations": f"{self.nobs} in the likelihood, of {size}; {gaps} missing (gaps)",
            "log-likelihood": f"{self.loglike:.3f}",
            "AIC, AICc, BIC": f"{self.aic:.2f}, {self.aicc:.2f}, {self.bic:.2f}",
            **own_facts,
            **self._ljung_box_fact(),
            "converged": "yes" if self.converged else "NO: these may not be the maximum",
        }
        return report(title, table, facts, self._uncertainty.notes)

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _state(self) -> State:
        return {
            "kind": type(self).__name__,
            "params": dict(self.params),
            "fixed": sorted(self._held),
            "unknowns": self._unknowns,
            "loglike": self.loglike,
            "nobs": self.nobs,
            "converged": self.converged,
            "data": data_state(self._data),
        }

    def _verify_estimates(self, series: int, sample: int) -> None:
        """The part of `_verify` that every fit of so many series shares."""
        values = self._data.values
        verify_data(self._data, series)
        checks.integer(sample, "sample", 1, len(values))
        require(not np.isnan(values[:sample]).all(), "its sample is all missing")
        checks.integer(self.nobs, "nobs", 1, int(np.count_nonzero(~np.isnan(values))))
        checks.integer(self._unknowns, "unknowns", 0, len(self.params) + 2)
        require(all(map(math.isfinite, self.params.values())), "its params are not finite")
        require(self._held <= {"sigma2", *self.params}, "it holds a parameter that it lacks")
        require(self.loglike < math.inf, f"its loglike is {self.loglike}")
        require(is_flag(self.converged), "converged is neither true nor false")


def read_fields(state: State) -> dict[str, Any]:
    """The fields of an Estimate, from its state."""
    return {
        "params": Named({name: float(value) for name, value in state["params"].items()}),
        "loglike": float(state["loglike"]),
        "nobs": state["nobs"],
        "converged": state["converged"],
        "_held": frozenset(state["fixed"]),
        "_unknowns": state["unknowns"],
        "_data": read_data(state["data"]),
    }


def how_read(data: Data) -> dict[str, str]:
    if data.axis is None:
        return {}
    is_gap = np.isnan(data.values).reshape(len(data.values), -1).all(axis=1)
    return {"rows": seasons.describe(data.axis, int(is_gap.sum()))}


def _how_estimated(data: Data, sample: int) -> dict[str, str]:
    """A line for the summary, if rows were appended after the first so many."""
    if not (appended := len(data.values) - sample):
        return {}
    first = Data(data.values[:sample], None if data.axis is None else data.axis.part(0, sample))
    dates = "".join(f" ({text})" for text in how_read(first).values())
    return {"estimated on": f"the first {sample} rows{dates}; {appended} appended since"}


def _table_row(
    name: str, estimate: float, stderr: float, held: bool
) -> tuple[str, str, str, str, str]:
    if not stderr > 0:
        return name, f"{estimate:.5g}", "fixed" if held else "undefined", "", ""
    z = estimate / stderr
    pvalue = math.erfc(abs(z) / math.sqrt(2))
    digits = 5 + max(int(math.log10(abs(z) + 1)) - 2, 0)  # more for a very precise estimate
    return name, f"{estimate:.{digits}g}", f"{stderr:.4g}", f"{z:.2f}", f"{pvalue:.3f}"


# A fit that is built on another fit reads it through these.


def uncertainty_of(fit: Estimate) -> Uncertainty:
    """The covariance of all of a fit's `params`, with its notes."""
    return fit._uncertainty  # noqa: SLF001


def description_of(fit: Estimate) -> Description:
    """What a fit adds to its summary."""
    return fit._describe()  # noqa: SLF001


def dynamics_of(fit: Estimate) -> Dynamics:
    """What a test of a fit's residuals allows for."""
    return fit._dynamics()  # noqa: SLF001


def roots_of(fit: Estimate) -> Roots:
    """The inverse roots of a fit's model."""
    return fit._roots()  # noqa: SLF001


def unknowns_of(fit: Estimate) -> int:
    """The number of a fit's free parameters, variances included."""
    return fit._unknowns  # noqa: SLF001


def held_values(fixed: object, names: Collection[str]) -> dict[str, float]:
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


def warn_unless(converged: bool, remedy: str = "try a lower order, or other differencing") -> None:
    """Warn the caller of a fit that did not converge."""
    if not converged:
        warn(
            f"the fit did not converge, so its estimates may not be the maximum; {remedy}",
            ConvergenceWarning,
        )
