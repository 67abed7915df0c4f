"""§2, §3 and §5: the predictions and the likelihood that start from P0."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf

from ..common import costs, families, reference
from ..common.routes import filtered, furthest
from ..common.textbook import System
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from ..suite.style import THEORY
from . import TEXT
from .equations import MODEL, lyapunov_solution, state_equation

SUNSPOTS = kf.datasets.load("sunspots").values


def _sunspot_model(phi1: float = 1.457) -> kf.ARIMA:
    return kf.ARIMA(ar=[phi1, -0.747], ma=[-0.131], mean=49.13, sigma2=270.9)


@TEXT.claim("(2.2)-(2.4)", "sunspots", source=INDEPENDENT)
def predictions() -> Check:
    """When it starts from P0, the recursion gives the exact finite-sample prediction errors and
    their variances."""
    y = reference.noise(12)
    _, variances = reference.factor(reference.covariance(MODEL, 12))
    run = filtered("akaike", MODEL, y)
    return Check(
        [reference.innovations(MODEL, y), variances], [run.innovations, run.innovation_var]
    )


@TEXT.claim("(2.2)-(2.4)", source=INDEPENDENT)
def state_gain_and_covariance() -> Check:
    """In the recursion, z is the projection of the state on the past, P is the covariance of the
    error in that projection, and K is the covariance of the next state with e. This is checked at
    the sixth time point."""
    F, noise_cov = state_equation(MODEL)
    joint = System(F, np.eye(len(F))[0], noise_cov, 0.0).loadings(lyapunov_solution(MODEL), 7)
    y = reference.noise(6)
    z, P = joint.given(joint.states[5], y[:5])
    _, across = joint.given(np.vstack([joint.data[5], joint.states[6]]), y[:5])
    run = filtered("akaike", MODEL, y)
    K = run.gain[5] * run.innovation_var[5]
    return Check([z, P, across[0, 1:]], [run.state[5], run.state_cov[5], K])


@TEXT.claim("(3.2)", source=INDEPENDENT)
def markovian_representation() -> Check:
    """With the paper's F, G and H, the first element of the state follows the ARMA equation. kfarma
    uses the same F."""
    y, shocks = reference.simulated(MODEL, 8, run_in=0)
    F, _ = state_equation(MODEL)
    z = reference.states(F, MODEL.impulse_response(len(F)), shocks)
    return Check([y, F], [z[:, 0], MODEL.state_space("akaike").transition])


@TEXT.claim("(3.3)", source=INDEPENDENT)
def state_holds_the_predictions() -> Check:
    """The state at time n is y(n) followed by its forecasts."""
    y = reference.noise(12)
    cov = reference.covariance(MODEL, 14)
    forecasts = cov[11:, :12] @ np.linalg.solve(cov[:12, :12], y)
    run = filtered("akaike", MODEL, y)
    update = run.state_cov[-1, 0] * run.innovations[-1] / run.innovation_var[-1]
    return Check(forecasts, run.state[-1] + update)


@TEXT.claim("§5", "sunspots", source=INDEPENDENT)
def likelihood() -> Check:
    """The product of the densities of the prediction errors is the exact Gaussian likelihood of the
    sunspot series."""
    model = _sunspot_model()
    found = filtered("akaike", model, SUNSPOTS).loglike
    return Check(reference.loglike(model, SUNSPOTS), found, 1e-8)


@TEXT.claim("§5", "sunspots", source=INDEPENDENT)
def likelihood_by_morf_sidhu_kailath() -> Check:
    """The recursions of Morf, Sidhu and Kailath also give the exact likelihood of the sunspot
    series."""
    model = _sunspot_model()
    dense = reference.loglike(model, SUNSPOTS)
    public = kf.filters.loglike(SUNSPOTS - model.mean, model.ar, model.ma, model.sigma2)
    return Check(dense, furthest(dense, public, model.loglike(SUNSPOTS, "chandrasekhar")), 1e-8)


@TEXT.claim("§5", "sunspots", source=INDEPENDENT)
def likelihood_over_a_family() -> Check:
    """Both the paper's recursion and that of Morf, Sidhu and Kailath give the exact likelihood of
    40 values from each of 36 seeded models."""
    expected, computed = [], []
    for model in families.stationary(largest_ma=1.5):
        y, _ = reference.simulated(model, 40, run_in=200)
        expected += [reference.loglike(model, y)] * 2
        computed += [filtered("akaike", model, y).loglike, model.loglike(y, "chandrasekhar")]
    return Check(expected, computed, 1e-7)


@TEXT.claim("§5", "sunspots", source=INDEPENDENT, ours=True)
def likelihood_with_gaps() -> Check:
    """The paper's recursion also gives the exact likelihood when two of the values are missing, if
    it predicts without updating at those times."""
    expected, computed = [], []
    for model in families.stationary(largest_ma=1.5):
        y, _ = reference.simulated(model, 40, run_in=200)
        y[[3, 11]] = np.nan
        expected.append(reference.loglike(model, y))
        computed.append(filtered("akaike", model, y).loglike)
    return Check(expected, computed, 1e-7)


def _counts(method: str, orders: Sequence[int]) -> list[float]:
    """The operations of a step, for a moving average of each order."""
    return [costs.per_step(method, 0, 1, m) for m in orders]


@TEXT.claim("§5", "sunspots", source=CLOSED_FORM)
def morf_sidhu_kailath_is_cheaper() -> Check:
    """The counted cost of a step of the recursions of Morf, Sidhu and Kailath is linear in the size
    of the state, whereas that of (2.4) is quadratic."""
    sizes = (120, 365)
    fast, plain = _counts("chandrasekhar", sizes), _counts("akaike", sizes)
    return Check([1, 2], [reference.slope(sizes, fast), reference.slope(sizes, plain)], 0.05)


@TEXT.figure("The recursions give the exact likelihood, at O(m) a step")
def sunspots(figure: Figure) -> None:
    """The left panel shows the likelihood of an ARMA(2,1) for the yearly sunspot numbers, as its
    first coefficient varies. The right panel shows the multiplications and divisions in one step
    for a moving average of order m, counted by running the code of each recursion."""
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
    right.loglog(m, 3 * m + 7, label="3m + 7, and (m+1)(m+6)/2 + 4", **THEORY)
    right.loglog(m, (m + 1) * (m + 6) / 2 + 4, **THEORY)
    right.loglog(sizes, _counts("chandrasekhar", sizes), "o", label="Morf-Sidhu-Kailath")
    right.loglog(sizes, _counts("akaike", sizes), "s", label="the recursion (2.4)")
    right.set(xlabel="order m", ylabel="operations a step")
