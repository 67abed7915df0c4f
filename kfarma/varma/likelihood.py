"""The VARMA likelihood as the optimiser sees it: value, exact gradient, and curvature."""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from ..core import checks
from ..core.interrupts import interruptibly
from ..core.types import FloatArray
from ..kernels.statespace.lyapunov import DOUBLINGS, solve_lyapunov
from ..kernels.statespace.score import Score, score
from ..kernels.statespace.status import new_status, totals_of
from ..statespace.filtering import stop
from .forms import StateForm, lagged, state_form
from .parameters import Parameters
from .variables import Variables

_MAX_LOSS = 1e11  # the factor by which the filter may magnify rounding, at a point that counts


class Design(NamedTuple):
    """Regressors, each of which acts on one series."""

    columns: FloatArray  # (n, b)
    series: FloatArray  # (b, k): a row of the identity for each

    def effect(self, beta: FloatArray) -> FloatArray:
        return self.columns @ (beta[:, None] * self.series)


class VARMALikelihood(NamedTuple):
    """The likelihood of standardised data under a regression with VARMA errors."""

    y: FloatArray  # (n, k), with NaN for gaps
    design: Design
    variables: Variables
    nobs: int  # the observed elements

    @np.errstate(over="ignore", invalid="ignore")  # a wild step is rejected by its value
    def objective(self, x: FloatArray, raw: bool = False) -> tuple[float, FloatArray]:
        """`evaluate` as a function of the variables."""
        found = self.variables.natural(x, raw)
        if found is None:
            return np.inf, np.full(x.size, np.nan)
        value, gradient = self.evaluate(found[0])
        return value, gradient @ found[1]

    def evaluate(self, natural: FloatArray) -> tuple[float, FloatArray]:
        """Minus the log-likelihood per element, less a constant, and its gradient."""
        model = self.variables.unflatten(natural)
        form = state_form(model.ar, model.ma, model.lower)
        outside_the_domain = np.inf, np.full(natural.size, np.nan)
        P = form.stationary_cov
        if P is None:
            return outside_the_domain
        k = len(model.lower)
        m = len(P)
        first_states_and_shocks = np.delete(np.eye(m + k), slice(k, m), axis=0)
        checks.storage(self.y.size * 2 * (m + k), "the stored covariances", "use a shorter series")
        slopes = Score(np.zeros((2 * k, m)), np.zeros((m + k, m + k)), np.zeros(self.y.shape))
        status = new_status()
        errors = self.y - self.design.effect(model.beta)
        run = partial(
            score, errors, form.A, form.C, P, first_states_and_shocks[None], slopes, status
        )
        interruptibly(run, 3 * len(errors) * (m + k + 4) ** 3, partial(stop, status))
        totals = totals_of(status)
        if not totals.loss < _MAX_LOSS:
            return outside_the_domain
        value = (totals.squares + totals.log_det) / (2 * self.nobs)
        return value, self._gradient(slopes, form, P, model.lower).vector() / -self.nobs

    def _gradient(
        self, slopes: Score, form: StateForm, P: FloatArray, root: FloatArray
    ) -> Parameters:
        """The gradient of the log-likelihood. Each by_x is the derivative by x."""
        k = len(root)
        m = len(P)
        by_A, by_cov, by_mean = slopes
        # T and H also act through the starting covariance, P = T P T' + H H'.
        T, H = form.A[:, :m], form.A[:, m:]
        adjoint = by_cov[:m, :m].copy()
        solve_lyapunov(T.T.copy(), adjoint, DOUBLINGS)
        by_ma = (by_A[k:].T + adjoint @ H) @ root.T
        by_ar = by_A[:k].T + adjoint @ T @ P[:, :k] + by_ma
        by_root: np.ndarray = np.linalg.solve(root.T, by_cov[m:, m:] + H.T @ adjoint @ H)
        by_beta = (self.design.columns.T @ by_mean * self.design.series).sum(axis=1)
        _, p, q, _ = self.variables
        return Parameters(ar=by_ar[: k * p], ma=by_ma[: k * q], beta=by_beta, lower=by_root)

    def information(self, natural: FloatArray) -> FloatArray:
        """The Gauss-Newton curvature per element, of the likelihood given zero early shocks."""
        model = self.variables.unflatten(natural)
        n, k = self.y.shape
        whitening = np.linalg.inv(model.lower)
        slopes = (whitening @ self._shock_slopes(model)).reshape(n * k, -1)
        # How each entry of the Cholesky factor moves the covariance of the whitened shocks.
        entries = zip(*np.tril_indices(k), strict=True)
        identity = np.eye(k)
        moves = np.array([np.outer(whitening[:, i], identity[j]) for i, j in entries])
        moves = (moves + moves.transpose(0, 2, 1)).reshape(len(moves), -1)
        return scipy.linalg.block_diag(slopes.T @ slopes, n / 2 * moves @ moves.T) / (n * k)

    def _shock_slopes(self, model: Parameters) -> FloatArray:
        """Minus the derivatives of the (n, k) shocks by the matrices and the regression."""
        n, k = self.y.shape
        _, p, q, _ = self.variables
        y = np.nan_to_num(self.y - self.design.effect(model.beta))
        past_y = lagged(y, p)
        shocks = _divide_by_ma(y - past_y @ model.ar.transpose(0, 2, 1).reshape(-1, k), model.ma)
        past = np.hstack([past_y, lagged(shocks, q)]).reshape(n, p + q, k)
        by_matrices = np.einsum("ab,tlj->talbj", np.eye(k), past).reshape(n, k, -1)
        effects = self.design.columns[:, None, :] * self.design.series.T
        by_beta = effects.copy()
        for lag, matrix in enumerate(model.ar, 1):
            by_beta[lag:] -= matrix @ effects[:-lag]
        return _divide_by_ma(np.concatenate([by_matrices, by_beta], axis=2), model.ma)


def _divide_by_ma(series: FloatArray, ma: FloatArray) -> FloatArray:
    """Apply the inverse of the MA polynomial along the first axis, in place."""
    if len(ma):
        for t in range(1, len(series)):
            for lag, matrix in enumerate(ma[:t], 1):
                series[t] -= matrix @ series[t - lag]
    return series
