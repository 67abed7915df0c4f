"""The fit of a vector ARMA model."""

from __future__ import annotations

import numpy as np

from ..core.types import AxesArray, AxesLike, FloatArray
from ..inference import information
from ..inference.estimate import Description, Estimate, Uncertainty
from ..statespace.forecast import Forecast
from .forms import spectral_radius
from .likelihood import VARMALikelihood
from .model import VARMA
from .parameters import flatten, rescaled

POORLY_IDENTIFIED = (
    "The parameters are poorly identified: some combination of the AR and MA matrices barely "
    "changes the likelihood, as when their factors nearly cancel. Forecasts are still sound, but "
    "single coefficients mean little; try a lower order."
)
_MA_ON_CIRCLE = (
    "The MA part has a root on the unit circle, where its standard errors are undefined; the "
    "others take it as known."
)


class VARMAFit(Estimate):
    """A vector ARMA model and the data that it was fitted to, from `fit_varma`.

    Attributes
    ----------
    params : mapping of str to float
        The estimates, named like "ar1[a,b]" (the effect of series b on series a), "ma1[a,b]",
        "mean[a]" and "cov[a,b]".
    loglike : float
        The exact log-likelihood at the estimates.
    nobs : int
        The number of observed elements of y.
    converged : bool
        Whether the search reached a maximum.
    model : VARMA
        The estimated model, to filter, smooth or simulate with.
    order : tuple of int
        (p, q).
    names : tuple of str
        The column names of y, or "y1", "y2" and so on.
    well_identified : bool
        False if some combination of the standardised AR and MA coefficients has a standard error
        over 1/2. Forecasts are then still sound, but single coefficients mean little.
    """

    model: VARMA
    order: tuple[int, int]
    names: tuple[str, ...]
    well_identified: bool
    _likelihood: VARMALikelihood  # of the standardised data
    _natural: FloatArray  # its natural parameters at the maximum
    _scales: FloatArray  # the standard deviations that the data were divided by

    @property
    def residuals(self) -> FloatArray:
        """The one-step prediction errors.

        Returns
        -------
        ndarray, shaped like y
            NaN where y is missing.

        Examples
        --------
        >>> import numpy as np
        >>> import kfarma as kf
        >>> changes = np.diff(kf.datasets.load("bj_sales").values, axis=0)
        >>> kf.fit_varma(changes).residuals.shape
        (149, 2)
        """
        return self.model.filter(self._data).innovations

    def forecast(self, steps: int, *, level: float = 0.95) -> Forecast:
        """Forecast the next rows of y, taking the estimates as known.

        Parameters
        ----------
        steps : int
            How many rows to forecast.
        level : float, default 0.95
            The probability that each interval holds.

        Returns
        -------
        Forecast
            With a column for each series, and their covariances.

        Examples
        --------
        >>> import numpy as np
        >>> import kfarma as kf
        >>> changes = np.diff(kf.datasets.load("bj_sales").values, axis=0)
        >>> kf.fit_varma(changes).forecast(3).cov.shape
        (3, 2, 2)
        """
        return self.model.forecast(self._data, steps, level=level)

    def plot_impulse_response(
        self, n: int = 20, ax: AxesLike | None = None, *, orthogonal: bool = False
    ) -> AxesArray:
        """Draw the response of each series to each shock.

        Parameters
        ----------
        n : int, default 20
            The number of steps, counting that of the shock.
        ax : k by k matplotlib Axes, optional
            Where to draw. By default, in a new figure.
        orthogonal : bool, default False
            Use uncorrelated shocks of one standard deviation; see `VARMA.impulse_response`.

        Returns
        -------
        ndarray of matplotlib Axes, of shape (k, k)
            A row for each series, and a column for each shock.

        Examples
        --------
        >>> import kfarma as kf
        >>> changes = kf.datasets.load("bj_sales").to_pandas().diff()
        >>> kf.fit_varma(changes).plot_impulse_response(8)[0, 0].get_ylabel()
        'response of sales'
        """
        return self.model.plot_impulse_response(n, ax, orthogonal=orthogonal, names=self.names)

    def _covariance(self) -> Uncertainty:
        model = self._likelihood.unflatten(self._natural)
        notes = [] if self.well_identified else [POORLY_IDENTIFIED]
        steps = np.full(self._natural.size, 1e-6)
        if spectral_radius(-model.ma) > 1 - 10 * information.ON_CIRCLE:
            steps[model.ar.size : model.ar.size + model.ma.size] = 0.0
            notes.append(_MA_ON_CIRCLE)
        cov = information.inverse_hessian(self._gradient, self._natural, steps)
        if np.isnan(cov).any():
            notes.append(information.NOT_CURVED)
        slopes = np.array([self._change_in_params(unit, model.root) for unit in np.eye(steps.size)])
        cov = slopes.T @ cov @ slopes
        undefined = steps == 0
        cov[undefined] = cov[:, undefined] = np.nan
        return Uncertainty(cov, notes)

    def _gradient(self, natural: FloatArray) -> FloatArray:
        """That of minus the log-likelihood."""
        _, gradient = self._likelihood.evaluate(natural)
        return self.nobs * gradient

    def _change_in_params(self, natural_change: FloatArray, root: FloatArray) -> FloatArray:
        """To first order, at the Cholesky factor `root`."""
        change = self._likelihood.unflatten(natural_change)
        cov_change = change.root @ root.T + root @ change.root.T
        return flatten(*rescaled(change, cov_change, self._scales))

    def _describe(self) -> Description:
        p, q = self.order
        return Description(f"VARMA({p},{q})", {})
