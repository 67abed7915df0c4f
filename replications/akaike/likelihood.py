"""§2, §3 and §5: the predictions and the likelihood that start from P0."""

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf

from ..common import costs, families, reference
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from ..suite.style import THEORY
from . import TEXT
from .equations import MODEL

SUNSPOTS = kf.datasets.load("sunspots").values


def _sunspot_model(phi1: float = 1.457) -> kf.ARIMA:
    return kf.ARIMA(ar=[phi1, -0.747], ma=[-0.131], mean=49.13, sigma2=270.9)


@TEXT.claim("(2.2)-(2.4)", "sunspots", source=INDEPENDENT)
def predictions() -> Check:
    """From P0, the recursion gives the exact finite-sample prediction errors and their
    variances."""
    y = reference.noise(12)
    _, variances = reference.factor(reference.covariance(MODEL, 12))
    run = MODEL.state_space("akaike").filter(y)
    return Check(
        [reference.innovations(MODEL, y), variances], [run.innovations, run.innovation_var]
    )


@TEXT.claim("(3.3)", source=INDEPENDENT)
def state_holds_the_predictions() -> Check:
    """The state at time n is y(n) followed by its forecasts."""
    y = reference.noise(12)
    cov = reference.covariance(MODEL, 14)
    forecasts = cov[11:, :12] @ np.linalg.solve(cov[:12, :12], y)
    return Check(forecasts, MODEL.state_space("akaike").filter(y).filtered_state[-1])


@TEXT.claim("§5", "sunspots", source=INDEPENDENT)
def likelihood() -> Check:
    """The product over the prediction errors is the exact Gaussian likelihood of the sunspots."""
    model = _sunspot_model()
    found = model.state_space("akaike").loglike(SUNSPOTS)
    return Check(reference.loglike(model, SUNSPOTS), found, 1e-8)


@TEXT.claim("§5", "sunspots", source=INDEPENDENT)
def likelihood_by_morf_sidhu_kailath() -> Check:
    """The recursions of Morf, Sidhu and Kailath give the same likelihood."""
    model = _sunspot_model()
    return Check(reference.loglike(model, SUNSPOTS), model.loglike(SUNSPOTS, "chandrasekhar"), 1e-8)


@TEXT.claim("§5", "sunspots", source=INDEPENDENT)
def likelihood_over_a_family() -> Check:
    """Both give the exact likelihood of 40 values from each of 36 seeded models."""
    expected, computed = [], []
    for model in families.stationary(largest_ma=1.5):
        y, _ = reference.simulated(model, 40, run_in=200)
        expected += [reference.loglike(model, y)] * 2
        computed += [model.state_space("akaike").loglike(y), model.loglike(y, "chandrasekhar")]
    return Check(expected, computed, 1e-7)


@TEXT.claim("§5", "sunspots", source=CLOSED_FORM)
def morf_sidhu_kailath_is_cheaper() -> Check:
    """Their counted cost per step is linear in the size of the state, where that of (2.4) is
    quadratic."""
    sizes = (120, 365)
    fast = [costs.morf_sidhu_kailath(m) for m in sizes]
    plain = [costs.plain(0, 1, m) for m in sizes]
    return Check([1, 2], [reference.slope(sizes, fast), reference.slope(sizes, plain)], 0.05)


@TEXT.figure("The recursions give the exact likelihood, at O(m) a step")
def sunspots(figure: Figure) -> None:
    """Left: an ARMA(2,1) for the yearly sunspot numbers, as its first coefficient varies. Right:
    the multiplications and divisions of one step for a moving average of order m, counted by
    running the kernels."""
    left, right = figure.subplots(1, 2)
    grid = np.linspace(1.3, 1.6, 13)
    models = [_sunspot_model(phi1) for phi1 in grid]
    dense = [reference.loglike(model, SUNSPOTS) for model in models]
    found = [model.loglike(SUNSPOTS, "chandrasekhar") for model in models]
    left.plot(grid, dense, label="dense Gaussian", **THEORY)
    left.plot(grid, found, "o", label="Morf-Sidhu-Kailath")
    left.set(xlabel="φ1", ylabel="log-likelihood")
    sizes = [4, 12, 24, 52, 120, 365]
    m = np.geomspace(4, 365)
    right.loglog(m, 3 * m + 7, label="3m + 7, and m(m+1)/2 + 2m + 4", **THEORY)
    right.loglog(m, m * (m + 1) / 2 + 2 * m + 4, **THEORY)
    right.loglog(sizes, [*map(costs.morf_sidhu_kailath, sizes)], "o", label="Morf-Sidhu-Kailath")
    right.loglog(sizes, [costs.plain(0, 1, size) for size in sizes], "s", label="plain recursion")
    right.set(xlabel="order m", ylabel="operations a step")
