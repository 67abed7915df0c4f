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
from ..core.types import AxesArray, AxesLike, DataFrame, FloatArray, IntArray, Labels
from ..data.dates import calendar
from ..data.dates.axis import labels_or_positions
from ..data.frames import labelled_table
from ..data.series import Data
from ..forecast import Distribution
from ..storage.saved import Saved, State, data_state, is_flag, read_data, require, verify_data
from . import diagnostics
from .diagnostics import LjungBox, Roots
from .summary import Summary, report

# == The one-step predictions of a fit, and the checks of their errors.


class OneStep(NamedTuple):
    """The predictions of y from its past. Each array is shaped like y."""

    predicted: FloatArray
    errors: FloatArray
    standardized: FloatArray


class Dynamics(NamedTuple):
    """What a test of the residuals must allow for."""

    period: int  # of the season, or 0
    fitted: int  # the free parameters that shape the autocorrelations


class Predictor(Saved):
    """The part of every fit that concerns its data."""

    _data: Data

    @abstractmethod
    def _predict(self) -> OneStep:
        """Run the filter."""

    @abstractmethod
    def _dynamics(self) -> Dynamics:
        """For the test of Ljung and Box."""

    @abstractmethod
    def _roots(self) -> Roots:
        """For the plot."""

    def _roll(self, origins: IntArray, steps: int) -> Distribution | None:
        """The forecasts after the first so many rows, for each of these rising counts, in one pass.

        None if it takes a forecast for each.
        """
        return None

    @cached_property
    def _one_step(self) -> OneStep:
        return OneStep(*map(frozen, self._predict()))

    @property
    def index(self) -> Labels:
        """The labels of the observations, gaps included.

        Returns
        -------
        pandas.Index or ndarray of int
            The dates or labels of y, or positions if it had none.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
        >>> fit.index[:3]
        array([0, 1, 2])
        """
        return labels_or_positions(self._data.index, len(self._data.values))

    @property
    def fitted(self) -> FloatArray:
        """The one-step predictions of y.

        Returns
        -------
        ndarray, shaped like y
            NaN where differencing or a diffuse start uses the data up. A gap has a prediction.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit([1.0, 3.0, 2.0, 5.0], (0, 1, 0)).fitted
        array([nan,  1.,  3.,  2.])
        """
        return self._one_step.predicted

    @property
    def residuals(self) -> FloatArray:
        """The one-step prediction errors.

        Returns
        -------
        ndarray, shaped like y
            NaN at gaps, and where differencing or a diffuse start uses the data up.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit([1.0, 3.0, 2.0, 5.0], (0, 1, 0)).residuals
        array([nan,  2., -1.,  3.])
        """
        return self._one_step.errors

    @property
    def standardized_residuals(self) -> FloatArray:
        """The residuals over their standard deviations.

        With several series, each is first cleared of what those before it explain at that time.

        Returns
        -------
        ndarray, shaped like y
            Independent and standard normal if the model is right. NaN where `residuals` is.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit([1.0, 3.0, 2.0, 5.0], (0, 1, 0)).standardized_residuals.round(2)
        array([  nan,  0.93, -0.46,  1.39])
        """
        return self._one_step.standardized

    def to_frame(self) -> DataFrame:
        """Put the data, the fitted values and the residuals in a table. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            Its rows are those of `index`: in time order, with any gaps. The columns are y, fitted
            and residuals. With several series they are pairs of a series and one of those.

        Examples
        --------
        >>> import pandas as pd
        >>> import kfarma as kf
        >>> y = pd.Series([1.0, 3.0, 2.0], ["2020Q1", "2020Q2", "2020Q3"])
        >>> kf.fit(y, (0, 1, 0)).to_frame()
                      y  fitted  residuals
        2020-01-01  1.0     NaN        NaN
        2020-04-01  3.0     1.0        2.0
        2020-07-01  2.0     3.0       -1.0
        """
        y = self._data.values
        columns = {
            "y": y,
            "fitted": self.fitted.reshape(y.shape),
            "residuals": self.residuals.reshape(y.shape),
        }
        return labelled_table(columns, self.index, self._data.names)

    def _default_lags(self) -> int:
        return diagnostics.default_lags(self.standardized_residuals, *self._dynamics())

    def ljung_box(self, lags: int | None = None) -> LjungBox:
        """Test the residuals for autocorrelation, or several series for any lagged correlation.

        Parameters
        ----------
        lags : int, optional
            How many autocorrelations to test. By default two seasons or ten lags, within a fifth
            of the sample; or more, if gaps leave too few lags with an observed pair.

        Returns
        -------
        LjungBox
            The statistic and its p-value, with a degree of freedom off for each free parameter
            that shapes the correlations. A small p-value says that the model leaves some.

        Examples
        --------
        >>> import kfarma as kf
        >>> test = kf.fit(kf.datasets.load("lh").values, (1, 0, 0)).ljung_box(10)
        >>> test.df, round(test.pvalue, 2)
        (9, 0.41)
        """
        residuals, fitted = self.standardized_residuals, self._dynamics().fitted
        if lags is None:
            lags = self._default_lags()
            if not diagnostics.has_freedom(residuals, lags, fitted):
                raise ValueError(
                    f"there are too few residuals to test, or they lie too far apart: {lags} lags "
                    f"leave no degree of freedom beside the {fitted} fitted coefficient(s)"
                )
        return diagnostics.ljung_box(residuals, lags, fitted)

    def _ljung_box_fact(self) -> dict[str, str]:
        """A line for the summary, if there are enough residuals."""
        lags, fitted = self._default_lags(), self._dynamics().fitted
        if not diagnostics.has_freedom(self.standardized_residuals, lags, fitted):
            return {}
        test = self.ljung_box(lags)
        result = f"Q({test.lags}) = {test.statistic:.2f} on {test.df} df, p = {test.pvalue:.3f}"
        return {"Ljung-Box": result}

    def plot_diagnostics(self, ax: AxesLike | None = None) -> AxesArray:
        """Draw the residuals, their autocorrelations, a Q-Q plot and the model's inverse roots.

        Parameters
        ----------
        ax : four matplotlib Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        ndarray of matplotlib Axes, of shape (2, 2)
            What was drawn on. Several series share the panels, each in its own colour.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit(kf.datasets.load("lh").values, (1, 0, 0)).plot_diagnostics().shape
        (2, 2)
        """
        residuals, lags = self.standardized_residuals, self._default_lags()
        return diagnostics.plot(ax, residuals, self.index, self._data.names, lags, self._roots())


def data_of(fit: Predictor) -> Data:
    """A fit's data, with their time axis."""
    return fit._data  # noqa: SLF001


def roll(fit: Predictor, origins: IntArray, steps: int) -> Distribution | None:
    """See `Predictor._roll`."""
    return fit._roll(origins, steps)  # noqa: SLF001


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
    return {"rows": calendar.describe(data.axis, int(is_gap.sum()))}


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
