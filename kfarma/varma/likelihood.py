"""The VARMA likelihood as the optimiser sees it: value, exact gradient, and curvature."""

from typing import NamedTuple

import numpy as np
import scipy

from ..core import checks
from ..core.types import FloatArray
from ..kernels.general.lyapunov import DOUBLINGS, solve_lyapunov
from ..kernels.general.score import Score, score
from ..kernels.general.status import new_status, totals_of
from ..kernels.search.partial_correlations import stationary
from .forms import StateForm, lagged, state_form
from .parameters import Parameters, unflatten

_MAX_LOSS = 1e11  # the factor by which the filter may magnify rounding, at a point that counts


class VARMALikelihood(NamedTuple):
    """The likelihood of standardised data under a VARMA(p, q).

    Its natural parameters are a `Parameters.vector`. The search moves free variables of the same
    layout instead, any values of which give a stationary and invertible model (Ansley and Kohn
    1986). Among them the diagonal of the Cholesky factor is in logarithms.
    """

    y: FloatArray  # (n, k), with NaN for gaps
    p: int
    q: int
    nobs: int  # the observed elements

    def unflatten(self, vector: FloatArray) -> Parameters:
        return unflatten(vector, self.y.shape[1], self.p, self.q)

    def natural(self, free: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The natural parameters, and their derivatives by the free variables."""
        natural = free.copy()
        jacobian = np.eye(free.size)
        matrices = self.unflatten(free)
        start = 0
        for variables, sign in ((matrices.ar, 1), (matrices.ma, -1)):
            if variables.size:
                phi = np.empty_like(variables)
                slopes = np.empty((variables.size, variables.size))
                stationary(variables, phi, slopes)
                block = slice(start, start + variables.size)
                natural[block] = sign * phi.ravel()
                jacobian[block, block] = sign * slopes
                start = block.stop
        k = self.y.shape[1]
        diagonal = start + k + np.cumsum(np.arange(1, k + 1)) - 1
        natural[diagonal] = jacobian[diagonal, diagonal] = np.exp(free[diagonal])
        return natural, jacobian

    def objective(self, free: FloatArray) -> tuple[float, FloatArray]:
        """`evaluate` as a function of the free variables."""
        natural, jacobian = self.natural(free)
        value, gradient = self.evaluate(natural)
        return value, gradient @ jacobian

    def evaluate(self, natural: FloatArray) -> tuple[float, FloatArray]:
        """Minus the log-likelihood per element, less a constant, and its gradient."""
        model = self.unflatten(natural)
        form = state_form(model.ar, model.ma, model.root)
        outside_the_domain = np.inf, np.full(natural.size, np.nan)
        P = form.stationary_cov
        if P is None:
            return outside_the_domain
        k = len(model.root)
        m = len(P)
        first_states_and_shocks = np.delete(np.eye(m + k), slice(k, m), axis=0)
        checks.storage(self.y.size * 2 * (m + k), "the stored covariances", "use a shorter series")
        slopes = Score(np.zeros((2 * k, m)), np.zeros((m + k, m + k)), np.zeros(k))
        status = new_status()
        score(self.y, form.A, form.C, P, model.mean, first_states_and_shocks[None], slopes, status)
        totals = totals_of(status)
        if not totals.loss < _MAX_LOSS:
            return outside_the_domain
        value = (totals.squares + totals.log_det) / (2 * self.nobs)
        return value, self._gradient(slopes, form, P, model.root).vector() / -self.nobs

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
        return Parameters(
            ar=by_ar[: k * self.p], ma=by_ma[: k * self.q], mean=by_mean, root=by_root
        )

    def information(self, natural: FloatArray) -> FloatArray:
        """The Gauss-Newton curvature per element, of the likelihood given zero early shocks."""
        model = self.unflatten(natural)
        n, k = self.y.shape
        whitening = np.linalg.inv(model.root)
        slopes = (whitening @ self._shock_slopes(model)).reshape(n * k, -1)
        # How each entry of the Cholesky factor moves the covariance of the whitened shocks.
        entries = zip(*np.tril_indices(k), strict=True)
        identity = np.eye(k)
        moves = np.array([np.outer(whitening[:, i], identity[j]) for i, j in entries])
        moves = (moves + moves.transpose(0, 2, 1)).reshape(len(moves), -1)
        return scipy.linalg.block_diag(slopes.T @ slopes, n / 2 * moves @ moves.T) / (n * k)

    def _shock_slopes(self, model: Parameters) -> FloatArray:
        """Minus the derivatives of the (n, k) shocks by the AR and MA matrices and the mean."""
        n, k = self.y.shape
        identity = np.eye(k)
        y = np.nan_to_num(self.y - model.mean)
        past_y = lagged(y, self.p)
        shocks = _divide_by_ma(y - past_y @ model.ar.transpose(0, 2, 1).reshape(-1, k), model.ma)
        past = np.hstack([past_y, lagged(shocks, self.q)]).reshape(n, self.p + self.q, k)
        by_matrices = np.einsum("ab,tlj->talbj", identity, past).reshape(n, k, -1)
        by_mean = np.broadcast_to(identity - model.ar.sum(axis=0), (n, k, k))
        return _divide_by_ma(np.concatenate([by_matrices, by_mean], axis=2), model.ma)


def _divide_by_ma(series: FloatArray, ma: FloatArray) -> FloatArray:
    """Apply the inverse of the MA polynomial along the first axis, in place."""
    if len(ma):
        for t in range(1, len(series)):
            for lag, matrix in enumerate(ma[:t], 1):
                series[t] -= matrix @ series[t - lag]
    return series
