"""Kohn and Ansley (1984)."""

from decimal import Decimal

import numpy as np

import kfarma as kf
from tests.search import drawing, precise
from tests.search.judging import Case, Comparison, searches


def _zeros(n, q, s):
    """The places (t, j) below the diagonal that Ansley's theorem makes zero."""
    t, j = np.mgrid[:n, :n]
    return (t > j) & ((t - j) % s > q) & (t % s < s - q)


def _shape(spec):
    return len(spec["ma"]), len(spec["seasonal_ma"]), spec["period"]


@searches("kohn_ansley", "lemma_over_a_family", "lemma")
def lemma(rng):
    """The first column of S(t|t-1) is R(t) times a column of the Cholesky factor."""
    spec, n = drawing.seasonal_ma(rng), rng.integers(1, 50)
    theta = precise.polynomials(spec)[1].astype(float)
    rounded = {"ar": [], "ma": theta[1:], "sigma2": spec["sigma2"]}
    cov = precise.covariance(rounded, n + theta.size)
    dense = precise.Gaussian(cov)
    columns = np.array([dense.R[t] * dense.L[t : t + theta.size, t] for t in range(n)])
    found = kf.filters.harvey(np.zeros(n), **rounded).state_cov[:, :, 0]
    scale = np.sqrt(dense.R[:n, None] * cov[0, 0])
    return Case(spec | {"n": n}, {"columns": Comparison(found, columns, scale)})


@searches("kohn_ansley", "zero_pattern", "column_size")
def zero_pattern(rng):
    """The factor has Ansley's zeros, and at most (Q+1)(q+1) + Qq other entries in a column."""
    spec = drawing.seasonal_ma(rng)
    q, big_q, s = _shape(spec)
    n = 2 * (q + s * big_q) + 2 * s
    is_nonzero = abs(precise.Gaussian(precise.covariance(spec, n)).L) > Decimal("1e-100")
    is_small = is_nonzero.sum(axis=0).max() <= (big_q + 1) * (q + 1) + big_q * q
    comparisons = {
        "entries at the zeros": Comparison(is_nonzero[_zeros(n, q, s)].sum(), 0),
        "column size": Comparison(is_small, True),
    }
    return Case(spec, comparisons)


@searches("kohn_ansley", "savings_over_a_family", "plain_count", "same_count_as_cholesky")
def counts(rng):
    """A plain step, a pruned step and a row of the factor cost what the pattern predicts."""
    spec = drawing.seasonal_ma(rng) | {"period": int(rng.integers(2, 25))}
    q, big_q, s = _shape(spec)
    r = q + s * big_q
    t, j = np.mgrid[: r + s, : r + s]
    present = (t > j) & (t - j <= r) & ~_zeros(r + s, q, s)
    sparse = np.mean([4 + 3 * row.sum() + present[np.ix_(row, row)].sum() for row in present[r:]])
    expected = {"harvey": r * (r + 1) / 2 + 2 * r + 4, "pruned": sparse, "cholesky": sparse}
    model = kf.ARIMA(**spec)
    comparisons = {x: Comparison(kf.filters.operations(model, x), expected[x]) for x in expected}
    return Case(spec, comparisons)


@searches("kohn_ansley", "likelihood_over_a_family", "likelihood_of_long_series")
def sparse_likelihood(rng):
    """The sparse filter, the pruned one and Cholesky's method give the exact likelihood."""
    spec = drawing.seasonal_ma(rng)
    n = rng.integers(1, drawing.pick(rng, [20, 80, 250]))
    y, gaussian = drawing.sample(rng, spec, np.ones(n, bool))
    run = kf.filters.kohn_ansley(y, **{name: spec[name] for name in spec if name != "ar"})
    return Case(
        spec | {"y": y}, precise.decomposition(run, y, gaussian) | _banded(spec, y, gaussian)
    )


@searches("kohn_ansley", "mixed_likelihood_over_a_family")
def mixed_likelihood(rng):
    """After the backward transform, they give that of a mixed model."""
    spec = drawing.seasonal_ma(rng, p=(1, 4))
    y, gaussian = drawing.sample(rng, spec, np.ones(rng.integers(1, 70), bool))
    return Case(spec | {"y": y}, _banded(spec, y, gaussian))


def _banded(spec, y, gaussian):
    model, v = drawing.stationary_model(spec), gaussian.innovations(y)
    methods = "kohn_ansley", "cholesky"
    return {x: precise.loglike(model.loglike(y, x), v, gaussian.R) for x in methods}
