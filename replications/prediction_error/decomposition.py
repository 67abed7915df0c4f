"""(1)-(16): the filter's errors give the joint density."""

import numpy as np
from matplotlib.figure import Figure
from scipy import linalg

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import costs, families, reference
from ..suite.claims import CLOSED_FORM, INDEPENDENT, SIGN_OR_FACTOR, Check
from ..suite.style import THEORY
from . import TEXT

FORMS = ("pearlman", "harvey", "akaike", "lagged")
HURON = kf.datasets.load("lake_huron")
MODEL = kf.ARIMA(ar=[0.745], ma=[0.321], mean=579.06, sigma2=0.475)

PHI = np.array([[0.7, 0.2], [-0.3, 0.5]])
H = np.array([[1.0, 0.0], [0.5, 1.0]])
PSI = np.array([[1.0, 0.3], [0.3, 0.5]])
OMEGA = np.array([[0.4, 0.1], [0.1, 0.2]])
SYSTEM = kf.StateSpace(PHI, H, PSI, OMEGA)


@TEXT.claim("(1)-(2)", "decomposition", source=INDEPENDENT)
def product_of_conditionals() -> Check:
    """The prediction errors' densities multiply to the joint density, for the first 1, 10 and 98
    levels of Lake Huron."""
    samples = [HURON.values[:n] for n in (1, 10, 98)]
    return Check(
        [reference.loglike(MODEL, y) for y in samples],
        [MODEL.loglike(y, "kalman") for y in samples],
    )


@TEXT.claim("(14)", "decomposition", source=INDEPENDENT, grade=SIGN_OR_FACTOR)
def constant() -> Check:
    """The constant is -(T/2) log 2π, where the notes have -(1/2) log 2π."""
    y = HURON.values
    unit_variance = kf.ARIMA(MODEL.ar, MODEL.ma, mean=MODEL.mean)
    dense = reference.loglike(unit_variance, y)
    printed = dense + (y.size - 1) / 2 * np.log(2 * np.pi)
    return Check(dense, unit_variance.loglike(y), printed=printed)


@TEXT.claim("(14)", "decomposition", source=INDEPENDENT, grade=SIGN_OR_FACTOR)
def variance_counted_once() -> Check:
    """F of (9) already holds σ², so the term -(T/2) log σ² counts it twice."""
    y = HURON.values
    dense = reference.loglike(MODEL, y)
    return Check(dense, MODEL.loglike(y), printed=dense - y.size / 2 * np.log(MODEL.sigma2))


@TEXT.claim("(15)-(16)", "decomposition", source=INDEPENDENT)
def any_form() -> Check:
    """The model has many state-space forms. All four of kfarma's give the same prediction errors
    and likelihood."""
    y = HURON.values
    runs = [MODEL.state_space(form).filter(y) for form in FORMS]
    return Check(
        [[reference.loglike(MODEL, y), reference.innovations(MODEL, y)[:4]]] * 4,
        [[run.loglike, run.innovations[:4]] for run in runs],
    )


@TEXT.claim("(1)-(16)", "decomposition", source=INDEPENDENT)
def decomposition_over_a_family() -> Check:
    """For 36 seeded models, each form gives the joint density of 20 values with two gaps."""
    expected, computed = [], []
    for model in families.stationary(largest_ma=1.5):
        y, _ = reference.simulated(model, 20, run_in=200)
        y[[3, 11]] = np.nan
        expected += [reference.loglike(model, y)] * 4
        computed += [model.state_space(form).loglike(y) for form in FORMS]
    return Check(expected, computed, 1e-7)


@TEXT.claim("(15)", source=CLOSED_FORM)
def sparse_transition() -> Check:
    """Our result: with the zeros of its transition skipped, a step of each form costs the square
    of the order, not its cube."""
    orders = (12, 24)
    slopes = [reference.slope(orders, [costs.general(form, p) for p in orders]) for form in FORMS]
    return Check(np.full(4, 2), slopes, 0.25)


@TEXT.figure("The prediction errors' log densities add up to the joint one")
def decomposition(figure: Figure) -> None:
    """The level of Lake Huron under an ARMA(1,1). Right: the log density of the first t values,
    from the filter's errors and from a t by t covariance matrix."""
    left, right = figure.subplots(1, 2)
    y = HURON.values
    run = MODEL.filter(y)
    reach = 1.96 * np.sqrt(run.innovation_var)
    band = run.predicted - reach, run.predicted + reach
    left.fill_between(HURON.time, *band, alpha=0.2, lw=0, label="95% interval")
    left.plot(HURON.time, run.predicted, label="one-step prediction")
    left.plot(HURON.time, y, "k.", label="observed")
    left.set(xlabel="year", ylabel="level (feet)")
    terms = np.log(2 * np.pi * run.innovation_var) + run.innovations**2 / run.innovation_var
    dense = [reference.loglike(MODEL, y[: t + 1]) for t in range(y.size)]
    right.plot(HURON.time, dense, label="dense Gaussian", **THEORY)
    right.plot(HURON.time, -0.5 * terms.cumsum(), label="sum over prediction errors")
    right.set(xlabel="last year used", ylabel="log density")


def _joint(n: int) -> tuple[FloatArray, FloatArray]:
    """The covariance of n states of SYSTEM, and that of its observations."""
    P = linalg.solve_discrete_lyapunov(PHI, PSI)
    lags = [reference.power(PHI, h) @ P for h in range(n)]
    states = np.block(
        [[lags[i - j] if i >= j else lags[j - i].T for j in range(n)] for i in range(n)]
    )
    design = np.kron(np.eye(n), H)
    return states, design @ states @ design.T + np.kron(np.eye(n), OMEGA)


@TEXT.claim("(6)-(12)", source=INDEPENDENT)
def filter_gives_conditional_moments() -> Check:
    """For two noisy series, the filter's state estimate and its dispersion are the moments given
    the data."""
    y = reference.noise((6, 2))
    states, cov = _joint(6)
    across = states[-2:] @ np.kron(np.eye(6), H).T
    weights = across @ np.linalg.inv(cov)
    run = SYSTEM.filter(y)
    return Check(
        [weights @ y.ravel(), states[-2:, -2:] - weights @ across.T],
        [run.filtered_state[-1], run.filtered_state_cov[-1]],
    )


@TEXT.claim("(3)-(14)", source=INDEPENDENT)
def vector_likelihood() -> Check:
    """The decomposition also holds for vector observations."""
    y = reference.noise((15, 2))
    _, cov = _joint(15)
    return Check(reference.log_density(cov, y.ravel()), SYSTEM.loglike(y))


@TEXT.claim("(13)", source=INDEPENDENT)
def initial_dispersion() -> Check:
    """The first state's dispersion solves P0 = Φ P0 Φ′ + Ψ."""
    solution = np.linalg.solve(np.eye(4) - np.kron(PHI, PHI), PSI.ravel())
    return Check(solution, SYSTEM.riccati(1).cov[0])
