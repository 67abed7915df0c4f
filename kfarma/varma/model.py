"""The vector ARMA model with known parameters."""

from functools import cached_property
from typing import Any

import numpy as np

from ..core import checks
from ..core.result import Result
from ..kernels.compiler.jit import Array
from ..kernels.general.doubling import sum_of_powers
from ..kernels.general.sparse import propagate
from ..plots import elements
from ..statespace.forecast import Forecast
from ..statespace.noise import factor
from ..statespace.results import Filtered, Smoothed
from ..statespace.system import StateSpace, realization_of


class VARMA(Result):
    """y[t] - mean = A1 (y[t-1] - mean) + ... + e[t] + M1 e[t-1] + ..., with cov(e) = cov.

    `ar` and `ma` are lists of (k, k) matrices. Data are (n, k), and any element may be NaN. The
    start is stationary, or diffuse where it cannot be. De Jong and Penzer (2000), §5.2.
    """

    ar: Array
    ma: Array
    cov: Array
    mean: Array
    _root: Array  # the Cholesky factor of cov

    def __init__(self, ar: Any = (), ma: Any = (), cov: Any = None, mean: Any = None) -> None:
        if cov is None:
            raise TypeError("cov is required: pass the (k, k) covariance of the shocks")
        shape = checks.floats(cov, "cov").shape
        k = checks.integer(shape[0] if shape else 1, "the size of cov", 1, checks.MAX_STATE)
        cov = checks.matrix(cov, "cov", (k, k))
        ar, ma, root = _lag_matrices(ar, "ar", k), _lag_matrices(ma, "ma", k), _cholesky(cov)
        checks.integer(k * max(len(ar), len(ma)), "the size of the state", 0, checks.MAX_STATE)
        mean = np.zeros(k) if mean is None else checks.matrix(mean, "mean", (k,))
        self.__dict__.update(ar=ar, ma=ma, cov=cov, mean=mean, _root=root)
        self.__post_init__()

    @cached_property
    def _space(self) -> StateSpace:
        A, C, P = system(self.ar, self.ma, self._root)
        start = None if P is None else (P, np.zeros((0, len(P))))
        return StateSpace._from_loadings(A, C, self.mean, start, detectable=True)

    def state_space(self) -> StateSpace:
        """The max(p, q) form, with k states for each lag."""
        return self._space

    def loglike(self, y: Any) -> float:
        """The exact Gaussian log density of y."""
        return self._space.loglike(y)

    def filter(self, y: Any) -> Filtered:
        """One-step predictions and their errors; see `StateSpace.filter`."""
        return self._space.filter(y)

    def smooth(self, y: Any, lag: int | None = None) -> Smoothed:
        """Interpolate gaps and estimate the shocks, which are the `obs_disturbances`."""
        return self._space.smooth(y, lag)

    def forecast(self, y: Any, steps: int, *, level: float = 0.95) -> Forecast:
        """Forecast the next `steps` rows of y, with their exact covariances."""
        return self._space.forecast(y, steps, level=level)

    def simulate(self, n: int, rng: Any = None) -> Array:
        """Draw (n, k) values. The stable part starts stationary, and the rest from rest."""
        n, rng, model = (
            checks.integer(n, "n", 1),
            checks.generator(rng),
            realization_of(self._space),
        )
        checks.storage(n * len(self.cov), "the series", "simulate fewer values")
        root = factor(model.start.cov)
        state, y = (
            root @ rng.standard_normal(root.shape[1]),
            rng.standard_normal((n, len(self.cov))),
        )
        propagate(model.A, model.C, state, y)
        checks.no_overflow(y, "the explosive series", "simulate fewer values")
        return y + self.mean

    def impulse_response(self, n: int, *, orthogonal: bool = False) -> Array:
        """(n, k, k): the response of series i, h steps on, to shock j is at [h, i, j].

        With `orthogonal`, the shocks are uncorrelated and of one standard deviation, by the
        Cholesky factor of cov, so the order of the series matters.
        """
        k, n = len(self.cov), checks.integer(n, "n", 1, checks.MAX_STEPS)
        checks.storage(n * k * k, "the impulse response", "take a smaller n")
        weights = np.zeros((n, k, k))
        weights[0], weights[1 : 1 + len(self.ma)] = np.eye(k), self.ma[: n - 1]
        with np.errstate(all="ignore"):
            for h in range(1, n):
                for lag, A in enumerate(self.ar[:h], 1):
                    weights[h] += A @ weights[h - lag]
        checks.no_overflow(weights, "the impulse response", "take a smaller n")
        return weights @ self._root if orthogonal else weights

    def plot_impulse_response(
        self, n: int = 20, ax: Any = None, *, orthogonal: bool = False, names: Any = None
    ) -> Any:
        """A grid of k by k axes, with a row for each series and a column for each shock."""
        weights, k = self.impulse_response(n, orthogonal=orthogonal), len(self.cov)
        names = (
            [f"y{i + 1}" for i in range(k)] if names is None else list(map(elements.plain, names))
        )
        if len(names) != k:
            raise ValueError(f"names must name all {k} series, got {names}")
        axes = elements.axes(ax, k, k).reshape(k, k)
        for (i, j), panel in np.ndenumerate(axes):
            panel.axhline(0, color="k", lw=0.6)
            panel.plot(weights[:, i, j], ".-", color=elements.BLUE)
            panel.xaxis.get_major_locator().set_params(integer=True)
            panel.set(
                title=f"{'Orthogonal shock' if orthogonal else 'Shock'} to {names[j]}" * (i == 0),
                ylabel=f"response of {names[i]}" * (j == 0),
                xlabel="steps after the shock" * (i == k - 1),
            )
        return axes


def system(ar: Array, ma: Array, root: Array) -> tuple[Array, Array, Array | None]:
    """A = [T H], C = [Z G], and the stationary covariance of the state, or None if it has none."""
    k = len(root)
    m = k * max(len(ar), len(ma), 1)
    A, C = np.eye(m, m + k, k), np.eye(k, m + k)
    A[: k * len(ar), :k] = ar.reshape(-1, k)
    H = A[:, :k].copy()
    H[: k * len(ma)] += ma.reshape(-1, k)
    A[:, m:], C[:, m:] = H @ root, root
    P = A[:, m:] @ A[:, m:].T
    return A, C, P if sum_of_powers(A[:, :m].copy(), P) else None


def _lag_matrices(given: Any, name: str, k: int) -> Array:
    array = checks.floats(given, name)
    if (
        array.size == 0
        or (k == 1 and array.ndim < 3 and array.size == max(array.shape, default=1))
        or array.shape == (k, k)
    ):
        array = array.reshape(-1, k, k)
    if array.ndim != 3 or array.shape[1:] != (k, k):
        raise ValueError(
            f"{name} must be a list of ({k}, {k}) matrices to match cov, got shape {array.shape}"
        )
    return checks.finite(array, name, 3)


def _cholesky(cov: Array) -> Array:
    try:
        root = np.linalg.cholesky(cov)
        if (root.diagonal() ** 2 > 1e-13 * cov.diagonal()).all() and (cov == cov.T).all():
            return root
    except np.linalg.LinAlgError:
        pass
    cov = checks.covariance(cov, "cov", len(cov))
    if factor(cov, tolerance=1e-13).shape[1] < len(cov):
        raise ValueError(
            "cov is singular, so some series is an exact function of the others; "
            "it must be positive definite: drop that series"
        )
    return np.linalg.cholesky(cov)
