"""The one set of models that every solver is run through."""

import json
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import strategies as st

import kfarma as kf

REFERENCE = Path(__file__).parent / "reference"
METHODS = ("auto", "kalman", "collapse", "chandrasekhar", "kohn_ansley", "cholesky")
FORMS = ("pearlman", "harvey", "akaike", "lagged")
needs_jit = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="needs the compiled kernels")

MODELS = {
    "white": {"sigma2": 2.0, "mean": 1.0},
    "ar1": {"ar": [0.8], "mean": -3.0},
    "ar3": {"ar": [0.5, 0.0, -0.3], "sigma2": 0.3},
    "ma1": {"ma": [-0.6]},
    "ma2": {"ma": [0.4, -0.3]},
    "ma4": {"ma": [0.4, -0.3, 0.0, 0.2]},
    "arma21": {"ar": [0.6, -0.3], "ma": [0.4], "mean": 2.0, "sigma2": 1.7},
    "common factor": {"ar": [0.5], "ma": [-0.5]},
    "zero coefficients": {"ar": [0.0, 0.0], "ma": [0.3, 0.0]},
    "non-invertible": {"ar": [0.4], "ma": [-1.5, -1.0]},
    "far from invertible": {"ma": [3.0]},
    "ma unit root": {"ar": [0.5], "ma": [-1.0]},
    "seasonal ma": {"ma": [-0.4], "seasonal_ma": [-0.6], "period": 12},
    "wide seasonal ma": {"ma": [0.3, -0.2], "seasonal_ma": [-0.5, 0.2], "period": 7},
    "overlapping bands": {"ma": [0.3, -0.2, 0.25], "seasonal_ma": [-0.5, 0.2], "period": 5},
    "q past the period": {"ma": [0.3, -0.2, 0.1, 0.1, 0.2], "seasonal_ma": [0.5], "period": 4},
    "only seasonal": {"seasonal_ma": [0.3], "seasonal_ar": [0.4], "period": 3},
    "long period": {"ma": [0.5], "seasonal_ma": [-0.4], "period": 45},
    "mixed seasonal": {
        "ar": [0.5],
        "ma": [0.3],
        "seasonal_ar": [0.4],
        "seasonal_ma": [-0.5],
        "period": 4,
    },
    "random walk": {"d": 1},
    "arima112": {"ar": [0.4], "ma": [0.3, 0.2], "d": 1, "sigma2": 0.5},
    "twice integrated": {"ma": [-0.5], "d": 2},
    "airline": {"ma": [-0.4], "d": 1, "seasonal_ma": [-0.6], "seasonal_d": 1, "period": 12},
    "seasonal arima": {
        "ar": [0.3],
        "seasonal_ar": [-0.3],
        "seasonal_ma": [0.4],
        "seasonal_d": 1,
        "period": 4,
    },
}
each_model = pytest.mark.parametrize("spec", MODELS.values(), ids=MODELS)

GAPS = {
    "complete": [],
    "one": [30],
    "first": [0, 1, 3],
    "in the first season": [2, 5, 14, 17],
    "several that one value informs": [1, 2, 12, 13, 25],
    "a run, and the last": [*range(20, 33), -1],
    "many": np.random.default_rng(0).choice(60, 22, replace=False),
    "a season never seen": np.arange(2, 60, 12),
}
each_gap_pattern = pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)


def noise(n, gaps=(), seed=0):
    y = np.random.default_rng(seed).standard_normal(n)
    y[list(gaps)] = np.nan
    return y


def reference(name):
    return json.loads((REFERENCE / name).read_text())


@st.composite
def factors(draw, moduli, most=3):
    """The coefficients of lags 1, 2, ... of a polynomial whose inverse roots have these moduli."""
    roots = []
    for _ in range(draw(st.integers(0, most))):
        angle = draw(st.sampled_from([0.0, 0.0, np.pi, 0.3, 1.0, 2.5]))
        root = draw(moduli) * np.exp(1j * angle)
        roots += [root.real] if angle in (0.0, np.pi) else [root, root.conjugate()]
    return np.atleast_1d(np.poly(roots)).real[1:]


def varma(k, p, q, seed=0):
    """A stationary, invertible model with cross effects, whose AR and MA parts do not cancel."""
    rng = np.random.default_rng(seed)

    def matrices(diagonals):
        return [c * np.eye(k) + 0.1 * rng.standard_normal((k, k)) for c in diagonals]

    return kf.VARMA(
        matrices([0.5, -0.3][:p]), matrices([0.4, 0.2][:q]), np.eye(k) + 0.3, np.arange(k)
    )


def varmax_params(model):
    """The same model in the order of statsmodels' VARMAX."""
    k = len(model.cov)
    intercept = (np.eye(k) - model.ar.sum(axis=0)) @ model.mean
    ar, ma = (x.transpose(1, 0, 2).ravel() for x in (model.ar, model.ma))
    return np.concatenate([intercept, ar, ma, np.linalg.cholesky(model.cov)[np.tril_indices(k)]])
