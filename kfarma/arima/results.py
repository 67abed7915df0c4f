"""The fit of a seasonal ARIMA model with regressors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core import polynomials as poly
from ..core.result import Result
from ..core.types import ExogLike, FloatArray, Seed
from ..data import seasons
from ..inference.diagnostics import Roots
from ..inference.estimate import Description, Uncertainty
from ..inference.regressed import RegressedFit, Score, read_fields
from ..inference.regressors import Regressors
from ..inference.residuals import Dynamics, OneStep
from ..kernels.arma.model import AR, MA, Arma
from ..statespace.filtering import Moments
from ..storage.saved import State, reads
from . import likelihood
from .estimation.information import arma_covariance
from .estimation.job import SIGMA2, make_job
from .estimation.order import Order, read_order
from .factors import lag_factors
from .filtering import predict
from .model import ARIMA, arma_of, from_arma
from .smoothing import ARIMASmoothed, run_smoother


class Candidate(Result):
    """One model that `auto_fit` tried, from `Fit.candidates`.

    Attributes
    ----------
    order : (int, int, int)
        (p, d, q).
    seasonal_order : (int, int, int, int)
        (P, D, Q, period).
    trend : str
        "n", "c" or "t", as in `fit`.
    aicc : float
        The criterion that candidates are compared by.
    rejected : str or None
        Why it was passed over whatever its AICc, if it was.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.auto_fit(kf.datasets.load("lh").values).candidates[0]
    ARIMA(0,0,0) trend='c' AICc=82.36
    """

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    trend: str
    aicc: float
    rejected: str | None

    def __repr__(self) -> str:
        verdict = f" (passed over: {self.rejected})" if self.rejected else ""
        name = label(self.order, self.seasonal_order)
        return f"{name} trend={self.trend!r} AICc={self.aicc:.2f}{verdict}"


def label(order: tuple[int, int, int], seasonal_order: tuple[int, int, int, int]) -> str:
    """A model's usual name, such as "ARIMA(0,1,1)(0,1,1)[12]"."""
    name = "ARIMA({},{},{})".format(*order)
    big_p, big_d, big_q, period = seasonal_order
    return f"{name}({big_p},{big_d},{big_q})[{period}]" if big_p or big_d or big_q else name


class Fit(RegressedFit):
    """A fitted regression with ARIMA errors, from `fit` or `auto_fit`.

        y[t] = drift t + exog[t] β + an error that follows `model`, which holds the mean

    Forecasts take the estimates as known, as R and statsmodels do.

    Attributes
    ----------
    params : mapping of str to float
        The ARMA coefficients ("ar1", "ma1", "sar1", "sma1", ...), then "mean" or "drift" if the
        model has them, then the coefficients of the regressors.
    loglike : float
        The exact log-likelihood at the estimates.
    nobs : int
        The number of observations in it: gaps and differencing leave some out.
    converged : bool
        Whether the search reached a maximum.
    model : ARIMA
        The error with its mean. The drift and the regressors are outside it.
    sigma2 : float
        The estimated variance of the shocks.
    order : (int, int, int)
        (p, d, q).
    seasonal_order : (int, int, int, int)
        (P, D, Q, period).
    trend : str
        "n", "c" or "t", as in `fit`.

    Examples
    --------
    >>> import kfarma as kf
    >>> fit = kf.fit(kf.datasets.load("lh").values, (1, 0, 0))
    >>> round(fit.params["ar1"], 3), round(fit.stderr["ar1"], 3), round(fit.sigma2, 3)
    (0.574, 0.116, 0.197)
    """

    model: ARIMA
    sigma2: float
    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    trend: str
    _order: Order
    _candidates: tuple[Candidate, ...]

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """The models that `auto_fit` tried.

        Returns
        -------
        tuple of Candidate
            In the order in which they were tried. It is empty for a result of `fit`.

        Examples
        --------
        >>> import kfarma as kf
        >>> fit = kf.auto_fit(kf.datasets.load("lh").values)
        >>> [candidate.order for candidate in fit.candidates[:3]]
        [(0, 0, 0), (2, 0, 2), (1, 0, 0)]
        """
        return self._candidates

    def smooth(self, lag: int | None = None) -> ARIMASmoothed:
        """Interpolate the gaps of y, and measure how far each point is an outlier.

        Parameters
        ----------
        lag : int, optional
            Use only the data up to t + lag for time t. By default, all of y.

        Returns
        -------
        ARIMASmoothed
            As from `ARIMA.smooth`. The interpolated values include the regression.

        Examples
        --------
        >>> import kfarma as kf
        >>> y = kf.datasets.load("presidents").values  # the first value is missing
        >>> kf.fit(y, (1, 0, 0)).smooth().interpolated[:3].round()
        array([82., 87., 82.])
        """
        effect = self._effect(self._regressors)
        return run_smoother(arma_of(self.model), self.sigma2, self._data, lag, effect)

    def _predict(self) -> OneStep:
        found = self.model.filter(self._errors)
        return OneStep(
            predicted=found.predicted + self._effect(self._regressors),
            errors=found.innovations,
            standardized=found.innovations / np.sqrt(found.innovation_var),
        )

    def _future_effect(self, steps: int, exog: ExogLike | None) -> FloatArray:
        if any(self.seasonal_order[:3]):
            seasons.check_forecast(self._data.axis, self.seasonal_order[3], steps)
        return super()._future_effect(steps, exog)

    def _forecast_errors(self, steps: int) -> Moments:
        mean, variance = predict(arma_of(self.model), self._errors, steps)
        return Moments(mean[:, None], self.sigma2 * variance[:, None, None])

    def _draw_errors(self, steps: int, paths: int, rng: Seed) -> FloatArray:
        return self.model.forecast_paths(self._errors, steps, paths, rng=rng)

    def _score(self) -> Score:
        sums = likelihood.sums(arma_of(self.model), self._errors)
        return Score(sums.loglike(self.sigma2), sums.nobs)

    def _dynamics(self) -> Dynamics:
        return Dynamics(self.model.period, len(set(self._order.names) - self._held))

    def _roots(self) -> Roots:
        arma = arma_of(self.model)
        found: dict[int, list[complex]] = {AR: [], MA: []}
        for kind, spacing, coef in lag_factors(arma.coef, arma.factors):
            found[kind].extend(poly.roots(coef, kind, spacing))
        return Roots(np.array(found[AR]), np.array(found[MA]))

    def _covariance(self) -> Uncertainty:
        values = {SIGMA2: self.sigma2, **self.params}
        data, design = self._estimation_sample()
        job = make_job(data, self._order, design, {name: values[name] for name in self._held})
        return arma_covariance(job, arma_of(self.model).coef, self.sigma2)

    def _describe(self) -> Description:
        is_held = SIGMA2 in self._held and SIGMA2 not in self.params
        facts = {SIGMA2: f"{self.sigma2:.6g}{' (fixed)' if is_held else ''}"}
        if self._candidates:
            facts["chosen"] = f"by AICc, from {len(self._candidates)} candidates"
        return Description(label(self.order, self.seasonal_order), facts)

    def _state(self) -> State:
        return super()._state() | {
            "order": list(self.order),
            "seasonal_order": list(self.seasonal_order),
            "sigma2": self.sigma2,
            "candidates": [
                [list(x.order), list(x.seasonal_order), x.trend, x.aicc, x.rejected]
                for x in self._candidates
            ],
        }


def model_fields(
    order: Order, design: Regressors, coef: FloatArray, params: Mapping[str, float], sigma2: float
) -> dict[str, Any]:
    """The fields of a Fit that follow from its order and its estimates."""
    mean = params["mean"] if "mean" in design.trend_names else 0.0
    arma = Arma(mean, order.differencing.delta, coef, order.factors)
    return {
        "model": from_arma(arma, *order.differencing, sigma2),
        "sigma2": sigma2,
        "order": order.order,
        "seasonal_order": order.seasonal_order,
        "trend": design.trend,
        "_order": order,
    }


@reads("Fit")
def _read(state: State) -> Fit:
    fields = read_fields(state)
    order, params = read_order(state["order"], state["seasonal_order"]), fields["params"]
    coef = np.array([params[name] for name in order.names])
    fields |= model_fields(order, fields["_regressors"], coef, params, float(state["sigma2"]))
    candidates = (
        Candidate(order=tuple(a), seasonal_order=tuple(b), trend=trend, aicc=aicc, rejected=why)
        for a, b, trend, aicc, why in state["candidates"]
    )
    return Fit(**fields, _candidates=tuple(candidates))
