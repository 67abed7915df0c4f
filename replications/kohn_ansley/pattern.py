"""Lemma 1, and the zeros that it brings into the filter."""

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, internals, reference
from ..common.ranges import require_range
from ..common.routes import filtered
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from ..suite.style import BLUE, RED
from . import TEXT, theorem

MODEL = families.seasonal_ma(1, 1, 12)
GAP = 16


def _factor(model: kf.ARIMA, n: int, gap: int | None = None) -> FloatArray:
    """l(t, j) from the covariances of the plain filter, by Lemma 1."""
    missing = np.arange(n) == gap
    columns = filtered("harvey", model, np.where(missing, np.nan, 0.0)).state_cov[:, :, 0]
    L = np.zeros((n + columns.shape[1], n))
    for j, column in enumerate(columns):
        L[j : j + column.size, j] = column / column[0]
    return L[:n] * np.outer(~missing, ~missing)


@TEXT.claim("Lemma 1", "pattern", source=INDEPENDENT)
def lemma() -> Check:
    """The first column of S(t|t-1) is R(t) times a column of the Cholesky factor of the data's
    covariance."""
    L, R = reference.factor(reference.covariance(MODEL, 40))
    S = filtered("harvey", MODEL, np.zeros(24)).state_cov
    times = (0, 11, 23)
    return Check([R[t] * L[t : t + 14, t] for t in times], [S[t, :, 0] for t in times])


@TEXT.claim("Lemma 1", "pattern", source=INDEPENDENT)
def lemma_over_a_family() -> Check:
    """The lemma holds for 36 seeded seasonal moving averages, whether or not they are invertible.
    Each value is one model's largest relative error in the Cholesky factor for 30 values."""
    errors = []
    for model in families.seasonal_moving_averages():
        L, _ = reference.factor(reference.covariance(model, 30))
        errors.append(reference.relative_error(_factor(model, 30), L))
    return Check(np.zeros(36), errors, 1e-9)


@TEXT.claim("after Lemma 1", "pattern", source=CLOSED_FORM)
def zero_pattern() -> Check:
    """l(t,j) = 0 when (t-j) mod s > q and (t-1) mod s < s-q, and the pruned filter visits exactly
    the other places. For each of five models, the values are the largest such l, and then the
    number of places where the filter and the pattern differ."""
    largest, mismatches = [], []
    for shape in [(1, 1, 12), (2, 1, 7), (1, 2, 4), (0, 2, 5), (3, 2, 9)]:
        model = families.seasonal_ma(*shape)
        largest.append(abs(_factor(model, 50)[theorem.zeros(50, *shape)]).max())
        mismatches.append((internals.visited(model, 50) != theorem.others(50, *shape)).sum())
    return Check(np.zeros(10), [largest, mismatches], 1e-12)


@TEXT.claim("after Lemma 1", "pattern", source=CLOSED_FORM, ours=True)
def column_size() -> Check:
    """A column of the Cholesky factor has at most (Q+1)(q+1) + Qq non-zero entries, whatever the
    period."""
    shapes = [(1, 1, 12), (1, 1, 24), (2, 1, 12), (1, 2, 12)]
    factors = [_factor(families.seasonal_ma(*shape), 72) for shape in shapes]
    return Check(
        [(big_q + 1) * (q + 1) + big_q * q for q, big_q, _ in shapes],
        [(abs(L) > 1e-12).sum(axis=0).max() for L in factors],
        0,
    )


@TEXT.claim("Summary", "pattern", source=INDEPENDENT, ours=True)
def a_gap_destroys_the_pattern() -> Check:
    """The pattern of zeros needs complete data. After one gap, some entries that were zero become
    non-zero, and their number is the same as in the dense Cholesky factor for the observed
    values."""
    zeros = theorem.zeros(48, 1, 1, 12)
    seen = np.ix_(*[np.arange(48) != GAP] * 2)
    L = np.zeros((48, 48))
    L[seen], _ = reference.factor(reference.covariance(MODEL, 48)[seen])
    filled = abs(_factor(MODEL, 48, GAP)[zeros]) > 1e-6
    return Check([(abs(L[zeros]) > 1e-6).sum(), True], [filled.sum(), filled.any()], 0)


@TEXT.claim("before (5)", source=CLOSED_FORM)
def first_row_is_zero() -> Check:
    """The first row of S(t|t) is zero, because y(t) is then known."""
    cov = MODEL.state_space("harvey").filter(reference.noise(30)).filtered_state_cov
    return Check(0, abs(cov[:, 0]).max(), 1e-12)


@TEXT.figure("Most of the Cholesky factor is zero, in a pattern that a gap breaks")
def pattern(figure: Figure, *, q: int = 1, period: int = 12, gap: int = GAP + 1) -> None:
    """The panels show the non-zero l(t,j) over four seasons of length `period`, for the orders `q`
    and Q = 1, as read from the filter's covariances. Grey marks the places that the theorem says
    are zero. On the right, the value at the time `gap` is missing. That removes its row and column,
    and makes some zeros of later rows non-zero."""
    require_range("period", period, 4, 16)
    require_range(f"at period {period}, q", q, 1, period // 4)
    n = 4 * period
    require_range("gap", gap, 1, n)
    model, zeros = families.seasonal_ma(q, 1, period), theorem.zeros(n, q, 1, period)
    complete, broken = (abs(_factor(model, n, missing)) > 1e-12 for missing in (None, gap - 1))
    if not (broken & zeros).any():
        raise ValueError(f"a gap at time {gap} fills in no zero within these {n} times")
    figure.set_figheight(5.4)
    cases = {"complete data": complete, f"y({gap}) is missing": broken}
    for ax, (title, nonzero) in zip(figure.subplots(1, 2), cases.items(), strict=True):
        for places, color, name in [
            (zeros, "0.85", "zero by the theorem"),
            (nonzero & ~zeros, BLUE, "not zero"),
            (nonzero & zeros, RED, "filled in"),
        ]:
            rows, columns = np.nonzero(places)
            if rows.size:
                ax.plot(columns + 1, rows + 1, "s", ms=192 / n, color=color, label=name)
        ax.set(xlabel="column j", ylabel="row t", title=title, aspect="equal", ylim=(n + 1, 0))
        ax.legend(loc="upper right", markerscale=n / 48)
