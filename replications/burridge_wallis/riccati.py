"""The main results of §2.1, §3.2, §4 and §6, each over a seeded family of models."""

import numpy as np
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, reference, textbook
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from ..suite.style import BLUE, COLORS, GUIDE, RED, THEORY
from . import TEXT
from .models import FIRST, SIGMA2, TwinRoots, arma11


@TEXT.claim("§4.2-§4.4", "riccati", source=CLOSED_FORM)
def root_cases_over_a_family() -> Check:
    """For 30 seeded ARMA models, with AR roots anywhere, the recursion flips each MA root that is
    outside the circle and keeps the others. Σ goes to σ² times the squares of those outside."""
    rng = np.random.default_rng(1986)
    expected, computed = [], []
    for _ in range(30):
        inside = families.roots(rng, rng.integers(1, 3), 0.2, 0.85)
        outside = families.roots(rng, rng.integers(0, 3), 1.2, 2.0)
        ar = -reference.from_roots(families.roots(rng, inside.size, 0.2, 1.3))
        ma = reference.from_roots(np.append(inside, outside))
        system = textbook.started(kf.ARIMA(ar, ma, sigma2=SIGMA2).state_space(), 1.0)
        path = system.riccati(120)
        loop = system.transition - path.gain[-1] @ system.design
        flipped = reference.from_roots(np.append(inside, 1 / outside))
        expected += [np.log(SIGMA2) + 2 * np.log(abs(outside)).sum(), flipped]
        computed += [np.log(path.innovation_cov[-1]), np.poly(loop).real[1:]]
    return Check(expected, computed)


@TEXT.claim("(4.4)", "riccati", source=INDEPENDENT, ours=True)
def arma_recursion_over_a_family() -> Check:
    """Run as it stands, (4.4) gives the exact likelihood of 50 values with a gap, for 36 seeded
    models with MA roots on both sides of the circle."""
    expected, computed = [], []
    for model in families.stationary(largest_ma=1.5):
        y, _ = reference.simulated(model, 50, run_in=200)
        y[20] = np.nan
        expected.append(reference.loglike(model, y))
        computed.append(model.loglike(y, "kalman"))
    return Check(expected, computed, 1e-7)


def _random_system(rng: np.random.Generator) -> textbook.System:
    """One to four states, a largest root from 0.5 to 1.3, and correlated noise."""
    m = rng.integers(1, 5)
    F = rng.standard_normal((m, m))
    F *= rng.uniform(0.5, 1.3) / reference.radius(F)
    loadings = rng.standard_normal((m + 1, m + 3))
    cov = loadings @ loadings.T / (m + 3)
    return textbook.System(F, rng.standard_normal(m), cov[:m, :m], cov[m, m], cov[:m, m])


@TEXT.claim("(3.3), Theorem 3.4", "riccati", source=INDEPENDENT)
def riccati_over_a_family() -> Check:
    """For 30 seeded systems with correlated noise, stable or explosive, P follows (3.3e) and goes
    to the stabilizing solution. The values are, for each, the relative error of P at step 5, at
    step 400, and in the steady state."""
    rng = np.random.default_rng(274)
    errors = []
    for system in [_random_system(rng) for _ in range(30)]:
        ours = system.in_kfarma(3.0)
        path = ours.riccati(400).cov
        limit = system.steady().cov
        errors += [
            reference.relative_error(path[5], system.riccati(3.0, 6).cov[5]),
            reference.relative_error(path[-1], limit),
            reference.relative_error(ours.steady_state().cov, limit),
        ]
    return Check(np.zeros(90), errors)


@TEXT.claim("§6", "riccati", source=CLOSED_FORM)
def undetectable_over_a_family() -> Check:
    """For 20 seeded pairs of components with a common root of either sign, from 1 to 2 in size, and
    in a random basis, the gain at step 300 is that of (6.3), though P has no bound."""
    rng = np.random.default_rng(6)
    expected, computed = [], []
    for size in np.linspace(1, 2, 20):
        twins = TwinRoots(size * rng.choice([-1, 1]), tuple(rng.uniform(0.3, 3.0, 2)))
        basis = np.linalg.qr(rng.standard_normal((2, 2)))[0] * rng.uniform(0.5, 2.0, 2)
        system = twins.in_kfarma(basis)
        expected += [basis @ twins.gain, False]
        computed += [system.riccati(300).gain[-1], system.steady_state().bounded]
    return Check(expected, computed)


def _closed_form(theta: float, start: float, steps: int) -> FloatArray:
    """The solution of (2.11), which is linear in 1/p."""
    growth = theta ** (2.0 * np.arange(steps))
    return growth / (1 / start + (np.cumsum(growth) - growth) / SIGMA2)


@TEXT.figure("The variance settles wherever the MA root lies, and the gain even where P does not")
def riccati(figure: Figure) -> None:
    """Left: the error variance of an ARMA(1,1) with σ² = 2 and the explosive φ = 1.3, on the
    solution of (2.11). Middle and right: the example of §6, two components with the same root
    φ = 1.1 that y sees only as a sum, on the recursion (3.3) in plain NumPy."""
    left, middle, right = figure.subplots(1, 3, width_ratios=(4, 3, 3))
    cases = {0.6: "falls geometrically", 1.0: "falls like 1/t", 1.5: "goes to (θ²-1)σ²"}
    for (theta, fate), color in zip(cases.items(), COLORS, strict=False):
        found = arma11(1.3, theta, 6.0).riccati(21).cov[:, 0, 0]
        left.semilogy(_closed_form(theta, 6.0, 21), label="theory", **THEORY)
        left.semilogy(found, "o", color=color, label=f"θ = {theta}: {fate}")
    left.set(xlabel="time", ylabel="error variance p", title="the three cases", ylim=(1e-10, 20))
    left.set_xticks(range(0, 21, 5))
    twins = TwinRoots(1.1)
    path = twins.in_kfarma().riccati(25)
    plain = twins.system.riccati(FIRST, 25)
    middle.semilogy(np.column_stack([plain.cov[:, 0, 0], plain.variance - 1]), **THEORY)
    middle.semilogy(path.cov[:, 0, 0], "o", color=RED, label="one component")
    middle.semilogy(path.innovation_cov.ravel() - 1, "o", color=BLUE, label="their sum")
    middle.set(xlabel="time", ylabel="error variance", title="not detectable: P diverges")
    right.plot(plain.gain, **THEORY)
    right.plot(path.gain[..., 0], "o", label=["first component", "second component"])
    right.plot([0, 24], [twins.gain] * 2, label="limit from (6.3)", **GUIDE)
    right.set(xlabel="time", ylabel="gain", title="but the gain converges", ylim=(0, 1))
