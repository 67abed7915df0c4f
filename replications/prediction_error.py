"""The notes on the prediction-error decomposition. Their MA(1) is y = ε(t) - θ ε(t-1)."""

import sys
from typing import Any

import numpy as np
from scipy import linalg

import kfarma as kf
from kfarma.kernels.compiler.jit import Array

from . import costs, reference
from .claims import Check, Text
from .style import RED, THEORY

TEXT = Text(
    "prediction_error",
    "Notes on the prediction-error decomposition",
    "The density of a series is the product of the densities of its one-step prediction errors, "
    "which the Kalman filter supplies. The notes work this out, with an MA(1) as the example.",
)
THETA, SIGMA2, FIRST = 0.6, 2.0, 1.5
FORMS = ("pearlman", "harvey", "akaike", "lagged")
HURON = kf.ARIMA(ar=[0.745], ma=[0.321], mean=579.06, sigma2=0.475)
PHI, H = np.array([[0.7, 0.2], [-0.3, 0.5]]), np.array([[1.0, 0.0], [0.5, 1.0]])
PSI, OMEGA = np.array([[1.0, 0.3], [0.3, 0.5]]), np.array([[0.4, 0.1], [0.1, 0.2]])
SYSTEM = kf.StateSpace(PHI, H, PSI, OMEGA)


def _joint(n: int) -> tuple[Array, Array]:
    """The covariance of n states of SYSTEM, and that of its observations."""
    P = linalg.solve_discrete_lyapunov(PHI, PSI)
    lags = [reference.power(PHI, h) @ P for h in range(n)]
    states = np.block(
        [[lags[i - j] if i >= j else lags[j - i].T for j in range(n)] for i in range(n)]
    )
    design = np.kron(np.eye(n), H)
    return states, design @ states @ design.T + np.kron(np.eye(n), OMEGA)


def _huron() -> tuple[Array, Array]:
    y = kf.datasets.load("lake_huron").values
    return y, reference.covariance(HURON, y.size)


@TEXT.claim("(1)-(2)", "decomposition")
def product_of_conditionals() -> Check:
    """The prediction errors' densities multiply to the joint density, for the first 1, 10 and 98
    levels of Lake Huron."""
    (y, cov), sizes = _huron(), (1, 10, 98)
    return Check(
        [reference.log_density(cov[:n, :n], y[:n] - HURON.mean) for n in sizes],
        [HURON.loglike(y[:n], "kalman") for n in sizes],
    )


@TEXT.claim("(14)", "decomposition")
def constant() -> Check:
    """The constant is -(T/2) log 2π, where the notes have -(1/2) log 2π."""
    (y, cov), model = _huron(), kf.ARIMA(HURON.ar, HURON.ma, mean=HURON.mean)
    dense = reference.log_density(cov / HURON.sigma2, y - HURON.mean)
    return Check(dense, model.loglike(y), printed=dense + (y.size - 1) / 2 * np.log(2 * np.pi))


@TEXT.claim("(14)", "decomposition")
def variance_counted_once() -> Check:
    """F already holds σ², so the term -(T/2) log σ² counts it twice."""
    y, cov = _huron()
    dense = reference.log_density(cov, y - HURON.mean)
    return Check(dense, HURON.loglike(y), printed=dense - y.size / 2 * np.log(HURON.sigma2))


@TEXT.claim("(15)-(16)", "decomposition")
def any_form() -> Check:
    """The model has many state-space forms. All four of kfarma's give the same prediction errors
    and likelihood."""
    y, cov = _huron()
    errors, runs = (
        np.linalg.solve(reference.factor(cov)[0], y - HURON.mean),
        [HURON.state_space(form).filter(y) for form in FORMS],
    )
    return Check(
        [[reference.log_density(cov, y - HURON.mean), errors[:4]]] * 4,
        [[run.loglike, run.innovations[:4]] for run in runs],
    )


@TEXT.claim("(15)")
def sparse_transition() -> Check:
    """Our result: with the zeros of its transition skipped, a step of each form costs the square
    of the order, not its cube."""
    return Check(
        np.full(4, 2),
        [reference.slope((12, 24), [costs.general(form, p) for p in (12, 24)]) for form in FORMS],
        0.25,
    )


@TEXT.figure("The prediction errors' densities add up to the joint density")
def decomposition(figure: Any) -> None:
    """The level of Lake Huron under an ARMA(1,1). Right: the log density of the first t values,
    from the filter's errors and from a t by t covariance matrix."""
    (y, cov), years, (left, right) = (
        _huron(),
        kf.datasets.load("lake_huron").time,
        figure.subplots(1, 2),
    )
    run = HURON.filter(y)
    reach = 1.96 * np.sqrt(run.innovation_var)
    left.fill_between(
        years, run.predicted - reach, run.predicted + reach, alpha=0.2, lw=0, label="95% interval"
    )
    left.plot(years, run.predicted, label="one-step prediction")
    left.plot(years, y, "k.", label="observed")
    left.set(xlabel="year", ylabel="level (feet)")
    terms = -0.5 * (
        np.log(2 * np.pi * run.innovation_var) + run.innovations**2 / run.innovation_var
    )
    right.plot(
        years,
        [reference.log_density(cov[:n, :n], y[:n] - HURON.mean) for n in range(1, 99)],
        label="dense Gaussian",
        **THEORY,
    )
    right.plot(years, terms.cumsum(), label="sum over prediction errors")
    right.set(xlabel="last year used", ylabel="log density")


@TEXT.claim("(6)-(12)")
def filter_gives_conditional_moments() -> Check:
    """For two noisy series, the filter's state estimate and its dispersion are the moments given
    the data."""
    y, (states, cov) = reference.noise((6, 2)), _joint(6)
    across, run = states[-2:] @ np.kron(np.eye(6), H).T, SYSTEM.filter(y)
    weights = across @ np.linalg.inv(cov)
    return Check(
        [weights @ y.ravel(), states[-2:, -2:] - weights @ across.T],
        [run.filtered_state[-1], run.filtered_state_cov[-1]],
    )


@TEXT.claim("(3)-(14)")
def vector_likelihood() -> Check:
    """The decomposition also holds for vector observations."""
    y = reference.noise((15, 2))
    return Check(reference.log_density(_joint(15)[1], y.ravel()), SYSTEM.loglike(y))


@TEXT.claim("(13)")
def initial_dispersion() -> Check:
    """The first state's dispersion solves P0 = Φ P0 Φ′ + Ψ."""
    return Check(
        np.linalg.solve(np.eye(4) - np.kron(PHI, PHI), PSI.ravel()), SYSTEM.riccati(1).cov[0]
    )


def _first_step(theta: float = THETA, y: float = FIRST) -> Any:
    return kf.ARIMA(ma=[-theta], sigma2=SIGMA2).state_space("harvey").filter([y])


@TEXT.claim("(17)-(19)", "moving_average")
def moving_average_start() -> Check:
    """For the MA(1), P0 = σ² [[1+θ², -θ], [-θ, θ²]], and the first error is y1 with variance
    σ²(1+θ²)."""
    run, P = _first_step(), SIGMA2 * np.array([[1 + THETA**2, -THETA], [-THETA, THETA**2]])
    return Check(
        [P, FIRST, P[0, 0]], [run.predicted_state_cov, run.innovations, run.innovation_var]
    )


@TEXT.claim("before (20)", "moving_average")
def first_gain() -> Check:
    """The gain's second element is -θ/(1+θ²), where the notes have θ/(1+θ)."""
    return Check(
        [1, -THETA / (1 + THETA**2)],
        _first_step(y=1.0).filtered_state,
        printed=[1, THETA / (1 + THETA)],
    )


@TEXT.claim("(20)", "moving_average")
def first_estimate() -> Check:
    """The estimate's second element is -θ y1/(1+θ²); the notes lack the sign."""
    second = FIRST * THETA / (1 + THETA**2)
    return Check([FIRST, -second], _first_step().filtered_state, printed=[FIRST, second])


@TEXT.claim("(20)", "moving_average")
def first_dispersion() -> Check:
    """Its variance is σ²θ⁴/(1+θ²); the notes lack σ²."""
    P = np.diag([0, THETA**4 / (1 + THETA**2)])
    return Check(SIGMA2 * P, _first_step().filtered_state_cov, printed=P)


@TEXT.figure("In the MA(1) example, the first gain is -θ/(1+θ²) and the variance carries σ²")
def moving_average(figure: Any) -> None:
    """The first step of the filter for y = ε(t) - θ ε(t-1) with σ² = 2, against the formulas as
    corrected and as printed."""
    theta, (left, right) = np.linspace(-0.6, 1.5, 22), figure.subplots(1, 2)
    runs, variance = [_first_step(x, 1.0) for x in theta], theta**4 / (1 + theta**2)
    for ax, corrected, printed, found, name in [
        (
            left,
            -theta / (1 + theta**2),
            theta / (1 + theta),
            [run.filtered_state[0, 1] for run in runs],
            "second element of the gain",
        ),
        (
            right,
            SIGMA2 * variance,
            variance,
            [run.filtered_state_cov[0, 1, 1] for run in runs],
            "variance of the second state",
        ),
    ]:
        ax.plot(theta, corrected, label="corrected", **THEORY)
        ax.plot(theta, found, "o", label="filter")
        ax.plot(theta, printed, "--", color=RED, label="as printed")
        ax.set(xlabel="θ", ylabel=name)


if __name__ == "__main__":
    from .runner import main

    raise SystemExit(main([TEXT.name, *sys.argv[1:]]))
