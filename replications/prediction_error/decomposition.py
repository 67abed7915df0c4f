"""(1)-(16): the filter's errors give the joint density."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy import linalg

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, internals, reference
from ..common.ranges import require_ar, require_count, require_range
from ..common.routes import FORMS, filtered
from ..common.textbook import System
from ..suite.claims import CLOSED_FORM, INDEPENDENT, SIGN_OR_FACTOR, Check
from ..suite.style import THEORY
from . import TEXT

HURON = kf.datasets.load("lake_huron")
MODEL = kf.ARIMA(ar=[0.745], ma=[0.321], mean=579.06, sigma2=0.475)

PHI = np.array([[0.7, 0.2], [-0.3, 0.5]])
H = np.array([[1.0, 0.0], [0.5, 1.0]])
PSI = np.array([[1.0, 0.3], [0.3, 0.5]])
OMEGA = np.array([[0.4, 0.1], [0.1, 0.2]])
SYSTEM = kf.StateSpace(PHI, H, PSI, OMEGA)


def _log_densities(run: kf.filters.Steps) -> FloatArray:
    """Of each value, given those before it."""
    F = run.innovation_var
    return np.asarray(-0.5 * (np.log(2 * np.pi * F) + run.innovations**2 / F))


@TEXT.claim("(1)-(2)", "decomposition", source=INDEPENDENT)
def product_of_conditionals() -> Check:
    """The product of the densities of the prediction errors is the joint density. This is checked
    for the first 1, 10 and 98 values of the level of Lake Huron."""
    samples = [HURON.values[:n] for n in (1, 10, 98)]
    return Check(
        [reference.loglike(MODEL, y) for y in samples],
        [_log_densities(filtered("harvey", MODEL, y)).sum() for y in samples],
    )


@TEXT.claim("(14)", "decomposition", source=INDEPENDENT, grade=SIGN_OR_FACTOR)
def constant() -> Check:
    """The constant is -(T/2) log 2π, where the notes have -(1/2) log 2π."""
    y = HURON.values
    unit_variance = kf.ARIMA(MODEL.ar, MODEL.ma, mean=MODEL.mean)
    dense = reference.loglike(unit_variance, y)
    printed = dense + (y.size - 1) / 2 * np.log(2 * np.pi)
    return Check(dense, filtered("harvey", unit_variance, y).loglike, printed=printed)


@TEXT.claim("(14)", "decomposition", source=INDEPENDENT, grade=SIGN_OR_FACTOR)
def variance_counted_once() -> Check:
    """The F of (9) already includes σ², so the term -(T/2) log σ² counts it twice."""
    y = HURON.values
    dense = reference.loglike(MODEL, y)
    printed = dense - y.size / 2 * np.log(MODEL.sigma2)
    return Check(dense, filtered("harvey", MODEL, y).loglike, printed=printed)


@TEXT.claim("(6)-(10), (13), (15)-(16)", source=INDEPENDENT)
def arma_form() -> Check:
    """The first state of (15) follows the ARMA equation. The filter of that form starts from (13),
    and gives the moments of the state and of y, given the past. This is checked for an ARMA(3,2),
    at the sixth time point."""
    model = kf.ARIMA([0.6, -0.3, 0.2], [0.4, 0.25], sigma2=2.0)
    Phi, mu = reference.companion(model.ar), np.append(1.0, model.ma)
    Psi = model.sigma2 * np.outer(mu, mu)
    P0 = linalg.solve_discrete_lyapunov(Phi, Psi)
    y, shocks = reference.simulated(model, 6, run_in=0)
    joint = System(Phi, np.eye(3)[0], Psi, 0.0).loadings(P0, 6)
    x, P = joint.given(joint.states[5], y[:5])
    run = filtered("harvey", model, y)
    last = [run.state[5], run.state_cov[5], run.innovations[5], run.innovation_var[5], run.gain[5]]
    return Check(
        [y, P0, x, P, y[5] - x[0], P[0, 0], Phi @ P[0] / P[0, 0]],
        [reference.states(Phi, mu, shocks)[:, 0], run.state_cov[0], *last],
    )


@TEXT.claim("before (15)", "decomposition", source=INDEPENDENT)
def any_form() -> Check:
    """The model has many state-space forms. All four of kfarma's give the same prediction errors
    and likelihood."""
    y = HURON.values
    runs = [filtered(form, MODEL, y) for form in FORMS]
    return Check(
        [[reference.loglike(MODEL, y), reference.innovations(MODEL, y)[:4]]] * 4,
        [[run.loglike, run.innovations[:4]] for run in runs],
    )


@TEXT.claim("(14)", "decomposition", source=INDEPENDENT)
def decomposition_over_a_family() -> Check:
    """For 36 seeded models, each form gives the joint density of 20 values with two gaps."""
    expected, computed = [], []
    for model in families.stationary(largest_ma=1.5):
        y, _ = reference.simulated(model, 20, run_in=200)
        y[[3, 11]] = np.nan
        expected += [reference.loglike(model, y)] * 4
        computed += [filtered(form, model, y).loglike for form in FORMS]
    return Check(expected, computed, 1e-7)


@TEXT.claim("after (15)", source=CLOSED_FORM, ours=True)
def sparse_transition() -> Check:
    """Even in the general filter, whose only saving is to skip the zeros of the transition matrix,
    the cost of a step in each form grows as the square of the order, and not as its cube."""
    orders = (12, 24)
    models = [kf.ARIMA(np.full(p, 0.3 / p), np.full(p, 0.5 / p)) for p in orders]
    counts = [[internals.general_operations(x.state_space(form)) for x in models] for form in FORMS]
    slopes = [reference.slope(orders, pair) for pair in counts]
    return Check(np.full(4, 2), slopes, 0.25)


@TEXT.figure("The prediction errors' log densities add up to the joint one")
def decomposition(
    figure: Figure, *, ar: Sequence[float] = (0.745,), ma: Sequence[float] = (0.321,)
) -> None:
    """The data are the level of Lake Huron. The model has the coefficients `ar` and `ma`, and the
    mean and the shock variance of a fitted ARMA(1,1). The right panel shows the log density of the
    first t values, computed both from the filter's errors and from a t by t covariance matrix."""
    require_ar("ar", ar, 12)
    require_count("ma", ma, 0, 12)
    require_range("ma", ma, -2, 2)
    model = kf.ARIMA(ar, ma, mean=MODEL.mean, sigma2=MODEL.sigma2)
    left, right = figure.subplots(1, 2)
    y = HURON.values
    run = filtered("harvey", model, y)
    predicted, reach = y - run.innovations, 1.96 * np.sqrt(run.innovation_var)
    band = predicted - reach, predicted + reach
    left.fill_between(HURON.time, *band, alpha=0.2, lw=0, label="95% interval")
    left.plot(HURON.time, predicted, label="one-step prediction")
    left.plot(HURON.time, y, "k.", label="observed")
    left.set(xlabel="year", ylabel="level (feet)")
    dense = [reference.loglike(model, y[: t + 1]) for t in range(y.size)]
    right.plot(HURON.time, dense, label="dense Gaussian", **THEORY)
    right.plot(HURON.time, _log_densities(run).cumsum(), label="sum over prediction errors")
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


@TEXT.claim("(6)-(10)", source=INDEPENDENT)
def filter_gives_predicted_moments() -> Check:
    """For two noisy series, the filter's predictions of the state and of y, and their dispersions,
    are the moments given the past. The gain is the regression of the state on the error in y."""
    y = reference.noise((6, 2))
    states, cov = _joint(6)
    across = states[-2:] @ np.kron(np.eye(6), H).T
    joint = np.block([[cov, across.T], [across, states[-2:, -2:]]])  # all y, then the last state
    weights = np.linalg.solve(joint[:10, :10], joint[:10, 10:]).T
    mean, left = weights @ y[:5].ravel(), joint[10:, 10:] - weights @ joint[:10, 10:]
    F, P, K = left[:2, :2], left[2:, 2:], left[2:, :2] @ np.linalg.inv(left[:2, :2])
    run = SYSTEM.filter(y)
    found = [y - run.innovations, run.predicted_state, run.innovation_cov, run.predicted_state_cov]
    return Check([mean, F, P, PHI @ K], [steps[-1] for steps in (*found, run.gain)])


@TEXT.claim("(11)-(12)", source=INDEPENDENT)
def filter_gives_conditional_moments() -> Check:
    """The filter's estimate of the state, and the dispersion of that estimate, are the moments
    given both the past and the present."""
    y = reference.noise((6, 2))
    states, cov = _joint(6)
    across = states[-2:] @ np.kron(np.eye(6), H).T
    weights = across @ np.linalg.inv(cov)
    run = SYSTEM.filter(y)
    return Check(
        [weights @ y.ravel(), states[-2:, -2:] - weights @ across.T],
        [run.filtered_state[-1], run.filtered_state_cov[-1]],
    )


@TEXT.claim("(14)", source=INDEPENDENT)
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
