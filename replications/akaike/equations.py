"""The paper's equations as they stand, in floats or in fractions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import exact, reference

MODEL = kf.ARIMA(ar=[0.6, -0.3, 0.2], ma=[0.4, 0.25], sigma2=2.0)


class Equations(NamedTuple):
    """(4.4), for a unit variance."""

    matrix: NDArray
    right_side: NDArray
    w: NDArray  # the impulse responses


def equations(phi: NDArray, theta: NDArray) -> Equations:
    K = max(phi.size, theta.size + 1)
    zero = 0 * phi[0]
    b, a, w = np.full((3, K + 1), zero)
    b[0] = a[0] = zero + 1
    b[1 : phi.size + 1] = -phi
    a[1 : theta.size + 1] = theta
    matrix = np.full((K + 1, K + 1), zero)
    for k in range(K + 1):
        w[k] = a[k] - sum(b[i] * w[k - i] for i in range(1, k + 1))
        for i in range(K + 1):
            matrix[k, abs(k - i)] += b[i]
    return Equations(matrix, np.array([a[k:] @ w[: K + 1 - k] for k in range(K + 1)]), w)


def exact_state_covariance(model: kf.ARIMA) -> FloatArray:
    """(4.4) by Gauss-Jordan elimination and then (4.3), with no rounding until the end."""
    matrix, right_side, w = equations(exact.rational(model.ar), exact.rational(model.ma))
    K = w.size - 1
    R = exact.solve(matrix, right_side)[:K, 0]
    past = np.tril(linalg.toeplitz(np.append(0 * w[0], w[: K - 1])))
    return np.asarray(linalg.toeplitz(R) - past @ past.T, float)


def state_equation(model: kf.ARIMA) -> tuple[FloatArray, FloatArray]:
    """F of (3.2), and the covariance σ²GG′ of its noise."""
    phi, theta = reference.polynomials(model)
    K = max(phi.size - 1, theta.size)
    F = np.eye(K, k=1)
    F[-1, K - phi.size + 1 :] = -phi[:0:-1]
    G = reference.impulse_response(model, K)
    return F, model.sigma2 * np.outer(G, G)


def lyapunov_solution(model: kf.ARIMA) -> FloatArray:
    """P0 = F P0 F′ + σ²GG′, solved as one linear system in the entries of P0."""
    return np.asarray(linalg.solve_discrete_lyapunov(*state_equation(model), method="direct"))
