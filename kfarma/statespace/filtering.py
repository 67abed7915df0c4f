"""Run the general filter and smoother, and repeat in double-double what rounding has spoiled."""

import math

import numpy as np

from ..core import checks
from ..core.errors import AccuracyWarning, warn
from ..kernels.compiler.jit import Array
from ..kernels.general import fixed_point
from ..kernels.general import precise as general_precise
from ..kernels.general import smoother as general_smoother
from ..kernels.general.filter import Record, Totals, filter_system
from ..kernels.general.smoother import Estimates
from .realization import Realization

LOG_2PI = math.log(2 * math.pi)
_FLOAT64_LOSS = 1e6  # the growth of rounding that float64 can bear
_CALMER = (
    "leave a huge initial_cov out, drop long leading gaps, or use ARIMA for roots this near the "
    "unit circle"
)
_SHORTER = "use a shorter series or a smaller state; loglike stores nothing"


def _arguments(system: Realization) -> tuple[Array, Array, Array, Array, Array, Array]:
    return system.A, system.C, *system.start, system.offset


def _is_spoiled(totals: Totals) -> bool:
    return max(totals.loss, totals.echo) > _FLOAT64_LOSS or totals.impossible >= 0


def _start_is_too_rough(system: Realization, totals: Totals) -> bool:
    """More digits cannot mend a large first covariance that was itself rounded to float64."""
    m = len(system.A)
    Z, H, G = system.C[:, :m], system.A[:, m:], system.C[:, m:]
    first, noise = Z**2 @ system.start.cov.diagonal(), ((Z @ H) ** 2 + G**2).sum(axis=1)
    bearable = 1e4 if totals.echo > 1e10 else 1e9
    return not system.start_is_exact and totals.loss > bearable and any(first > bearable * noise)


def _check_totals(system: Realization, totals: Totals) -> None:
    if totals.impossible >= 0:
        raise ValueError(
            f"y is impossible under the model in row {totals.impossible}: it differs from a "
            "prediction that has no variance; add observation noise, or if initial_cov is huge, "
            "leave it out for an exact diffuse start"
        )
    checks.no_overflow(
        totals.squares + totals.log_det, "the filter", "rescale y, or shorten its gaps"
    )
    growth = max(totals.loss, totals.echo)
    if growth > 1e24 or (growth > 1e9 and _start_is_too_rough(system, totals)):
        warn(f"rounding grew by a factor of {growth:.0e} in the filter; {_CALMER}", AccuracyWarning)


def loglike_of(totals: Totals) -> float:
    """The Gaussian log density that a filter's sums stand for."""
    return -0.5 * (totals.nobs * LOG_2PI + totals.log_det + totals.squares)


def loglike(system: Realization, y: Array) -> float:
    """The log density of the elements of y that do not go to resolving the diffuse start."""
    totals = filter_system(y, *_arguments(system), None)
    if _is_spoiled(totals):
        totals = general_precise.filter_only(y, *_arguments(system))
    _check_totals(system, totals)
    if totals.nobs == 0:
        raise ValueError(
            "y has too few observations for a likelihood: every one is fixed by the model or goes "
            f"to its {len(system.start.diffuse)} diffuse state(s); pass a longer series"
        )
    return loglike_of(totals)


def empty_record(select: Array, shape: tuple[int, ...], diffuse: int) -> Record:
    """Room for a run over data of this shape, from a start with so many diffuse directions."""
    (n, p), (rows, M) = shape, select.shape
    checks.storage(n * max(rows, p) * max(M, rows), "the stored covariances", _SHORTER)
    return Record(
        np.ascontiguousarray(select),
        np.zeros((n, p)),
        np.zeros((n, p)),
        np.zeros((n, p)),
        np.zeros((n, p, M)),
        np.zeros((diffuse, M)),
        np.zeros((n, rows)),
        np.zeros((n, rows, rows)),
        np.zeros((n, rows, M)),
        np.zeros((n if diffuse else 1, rows, M)),
    )


class Run:
    """One pass of the filter over y, following the rows `select` of (x, e)."""

    def __init__(self, system: Realization, y: Array, select: Array) -> None:
        self.system, self._y = system, y
        self.record = empty_record(select, y.shape, len(system.start.diffuse))
        self.totals = filter_system(y, *_arguments(system), self.record)
        if _is_spoiled(self.totals):
            self.totals = self._precise(-1, self._estimates(0, 0))
        _check_totals(system, self.totals)
        self._prior_inf = self.record.X_inf[: self.totals.diffuse_until] @ select.T

    def _precise(self, lag: int, out: Estimates) -> Totals:
        for array in self.record[1:]:
            array.fill(0.0)
        return general_precise.recorded(self._y, *_arguments(self.system), self.record, lag, out)

    def _estimates(self, n: int, diffuse_until: int) -> Estimates:
        rows, p = len(self.record.select), self._y.shape[1]
        return Estimates(
            np.empty((n, rows)),
            np.empty((n, rows, rows)),
            np.zeros((diffuse_until, rows, rows)),
            np.zeros((n, p)),
            np.zeros((n, p)),
            np.empty((n, rows)),
        )

    def predicted(self) -> tuple[Array, Array]:
        """The mean and covariance of the selection, given the data before each time."""
        cov = self._finish(self.record.cov.copy(), self._prior_inf, slice(None))
        return self.record.mean, cov

    def gains(self) -> Array:
        """K of x+ = T x + K v, in the caller's basis, for whole vectors v: (n, m, p)."""
        k, system = self.record.k.copy(), self.system
        with np.errstate(all="ignore"):
            seen = np.delete(np.arange(k.shape[2]), system.hidden_states)
            for i in range(k.shape[1] - 1, 0, -1):  # element i is corrected for those before it
                k[:, :i] -= (self.record.k[:, :i][..., seen] @ system.C[i, seen])[..., None] * k[
                    :, i, None
                ]
            return (k @ (system.basis @ system.A).T).transpose(0, 2, 1)

    def smoothed(self, lag: int | None) -> Estimates:
        """The moments given the data up to t + lag, or all of it."""
        system, record, n = self.system, self.record, len(self._y)
        lag = n if lag is None else min(checks.integer(lag, "lag", 0, 2**62), n)
        out = self._estimates(n, len(self._prior_inf))
        general_smoother.smooth(self._seen_record(), system.A, system.C, lag, out)
        m = len(system.A)
        usual = record.cov[-1].diagonal() + ((record.select[:, :m] @ system.A[:, m:]) ** 2).sum(1)
        sizes = abs(np.einsum("tii->ti", out.cov)) + usual
        if (out.terms > _FLOAT64_LOSS * sizes).any():
            float64 = out.mean.copy(), out.cov.copy()
            self._precise(lag, out)
            for precise, plain in zip(out[:2], float64, strict=True):  # hidden states overflow
                np.copyto(precise, plain, where=np.isnan(precise))
            if (out.terms > 1e24 * usual)[:, usual > 0].any():
                warn(f"some smoothed variances are lost to rounding; {_CALMER}", AccuracyWarning)
        self._finish(out.cov, out.cov_inf, slice(None))
        return out

    def revised(self, time: int) -> tuple[Array, Array]:
        """The moments for one time, given the data up to each later time. Uses up the record."""
        record = self._seen_record()
        leads, rows = len(record.v) - time, len(record.select)
        mean, (cov, cov_inf) = np.empty((leads, rows)), np.zeros((2, leads, rows, rows))
        mean[0], cov[0] = record.mean[time], record.cov[time]
        diffuse = time < len(self._prior_inf)
        cov_inf[0] = self._prior_inf[time] if diffuse else 0.0
        A = self.system.A.copy()
        A[self.system.hidden_states] = 0.0
        fixed_point.revise(record, A, self.system.C, time, mean, cov, cov_inf)
        return mean, self._finish(cov, cov_inf if diffuse else cov_inf[:0], [time])

    def _seen_record(self) -> Record:
        """The record without the hidden columns, which no later observation depends on."""
        if not self.system.hidden:
            return self.record
        k, X = self.record.k.copy(), self.record.X.copy()
        k[..., self.system.hidden_states] = X[..., self.system.hidden_states] = 0.0
        return self.record._replace(k=k, X=X)

    def _finish(self, cov: Array, left: Array, times: slice | list[int]) -> Array:
        """Set ±inf where a diffuse part is left, and lift variances that rounded below zero."""
        select = self.record.select
        if len(left):
            prior = np.einsum("tii->ti", self._prior_inf[times])
            reach = abs(self.record.X_inf[: len(self._prior_inf)][times]).max(axis=(1, 2))
            norms = np.linalg.norm(select[:, : len(self.system.A)], axis=1)
            floor = 1e-20 * reach[:, None] * norms**2 / (norms.max() or 1.0)
            variance = np.einsum("tii->ti", left)
            size = np.sqrt(np.where(variance > 1e-8 * prior + floor, variance, np.inf))
            infinite = abs(left) > 1e-6 * size[:, :, None] * size[:, None, :]
            np.copyto(cov[: len(left)], np.copysign(np.inf, left), where=infinite)
        self.system.mark_unbounded(cov, select, self.system.hidden_is_diffuse)
        variances = np.einsum("tii->ti", cov)
        np.maximum(variances, 0.0, out=variances)
        return cov
