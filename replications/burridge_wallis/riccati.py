"""The main results of §2.1, §3.2, §4 and §6, each over a seeded family of models."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, reference, textbook
from ..common.ranges import require_count, require_range, require_size
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from ..suite.style import BLUE, GOLD, GREEN, GUIDE, PURPLE, RED, THEORY
from . import TEXT
from .models import SIGMA2, T, TwinRoots, arma11, closed_loop, covariances

MARKERS = "os^Dv"


@TEXT.claim("§4.2-§4.4", "riccati", source=CLOSED_FORM)
def root_cases_over_a_family() -> Check:
    """For 30 seeded ARMA models, with AR roots anywhere, the recursion inverts each MA root that is
    outside the unit circle and keeps the others. Σ goes to σ² times the squares of the roots that
    are outside."""
    rng = np.random.default_rng(1986)
    expected, computed = [], []
    for _ in range(30):
        inside = families.roots(rng, rng.integers(1, 3), 0.2, 0.85)
        outside = families.roots(rng, rng.integers(0, 3), 1.2, 2.0)
        ar = -reference.from_roots(families.roots(rng, inside.size, 0.2, 1.3))
        ma = reference.from_roots(np.append(inside, outside))
        model = kf.ARIMA(ar, ma, sigma2=SIGMA2)
        path = covariances(model, 1.0, 120)
        loop = closed_loop(model, path.gain[-1])
        flipped = reference.from_roots(np.append(inside, 1 / outside))
        expected += [np.log(SIGMA2) + 2 * np.log(abs(outside)).sum(), flipped]
        computed += [np.log(path.innovation_var[-1]), np.poly(loop).real[1:]]
    return Check(expected, computed)


@TEXT.claim("(4.4)", "riccati", source=INDEPENDENT, ours=True)
def arma_recursion_over_a_family() -> Check:
    """Run exactly as it is printed, (4.4) gives the exact likelihood of 50 values with a gap, for
    36 seeded models with MA roots on both sides of the unit circle."""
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
    """For 20 seeded pairs of components, the gain at step 300 is that of (6.3), though P is
    unbounded. Each pair is written in a random basis, and has a common root of either sign, from 1
    to 2 in absolute value."""
    rng = np.random.default_rng(6)
    expected, computed = [], []
    for size in np.linspace(1, 2, 20):
        twins = TwinRoots(size * rng.choice([-1, 1]), tuple(rng.uniform(0.3, 3.0, 2)))
        basis = np.linalg.qr(rng.standard_normal((2, 2)))[0] * rng.uniform(0.5, 2.0, 2)
        system = twins.in_kfarma(basis)
        expected += [basis @ twins.gain, False]
        computed += [system.riccati(300).gain[-1], system.steady_state().bounded]
    return Check(expected, computed)


def _closed_form(theta: float, sigma2: float, start: float, steps: int) -> FloatArray:
    """The solution of (2.11), which is linear in 1/p."""
    growth = theta ** (2.0 * np.arange(steps))
    earlier = np.append(0.0, np.cumsum(growth[:-1]))
    return growth / (1 / start + earlier / sigma2)


def _fate(theta: float) -> tuple[str, str]:
    """What p does, and the colour of that case."""
    if abs(theta) < 1:
        return "falls geometrically", BLUE
    if abs(theta) == 1:
        return "falls like 1/t", RED
    return "goes to (θ²-1)σ²", GREEN


def _draw_twins(of_errors: Axes, of_gains: Axes, twins: TwinRoots) -> None:
    path = twins.in_kfarma().riccati(25)
    theory = twins.transformed(25)
    first_variance = T[0] @ theory.cov @ T[0]
    of_errors.semilogy(np.column_stack([first_variance, theory.cov[:, 0, 0]]), **THEORY)
    of_errors.semilogy(path.cov[:, 0, 0], "o", color=PURPLE, label="first component")
    of_errors.semilogy(path.innovation_cov.ravel() - 1, "ko", label="sum of the two")
    of_errors.set(xlabel="time", ylabel="error variance")
    of_errors.set_title(f"a shared root at {twins.phi:g}: P diverges")
    of_gains.plot(theory.gain @ T.T, **THEORY)
    of_gains.plot(path.gain[:, 0, 0], "o", color=PURPLE, label="first component")
    of_gains.plot(path.gain[:, 1, 0], "o", color=GOLD, label="second component")
    of_gains.plot([0, 24], [twins.gain] * 2, label="limit from (6.3)", **GUIDE)
    of_gains.set(xlabel="time", ylabel="gain", title="but the gain converges")
    of_gains.margins(y=0.55)  # room for the legend


@TEXT.figure(
    "An ARMA(1,1) filter always settles; in the example of §6, the gain settles though P diverges"
)
def riccati(
    figure: Figure,
    *,
    thetas: Sequence[float] = (0.6, 1.0, 1.5),
    phi: float = 1.3,
    sigma2: float = 2.0,
    start: float = 6.0,
    shared_root: float = 1.1,
    variances: Sequence[float] = (1.0, 2.0),
) -> None:
    """The left panel shows the error variance of an ARMA(1,1) for each MA root in `thetas`,
    starting from the variance `start`, beside the solution of (2.11). The shocks have the variance
    `sigma2`, and the AR root `phi` makes no difference. The middle and right panels show two AR(1)
    components with the same `shared_root` and the shock `variances`, beside the recursion (6.3).
    Only their sum is observed, in noise of unit variance. In larger models with a shared explosive
    root, the gain need not converge."""
    require_count("thetas", thetas, 1, len(MARKERS))
    require_size("thetas", thetas, 0.1, 10)
    require_range("phi", phi, -10, 10)
    require_range("sigma2", sigma2, 0.001, 1000)
    require_range("start", start, 0.001, 1000)
    require_size("shared_root", shared_root, 1, 2)
    require_count("variances", variances, 2, 2)
    require_range("variances", variances, 0.1, 10)
    left, middle, right = figure.subplots(1, 3, width_ratios=(4, 3, 3))
    theory = np.column_stack([_closed_form(theta, sigma2, start, 21) for theta in thetas])
    left.semilogy(theory, label="theory", **THEORY)
    for theta, marker in zip(thetas, MARKERS, strict=False):
        fate, color = _fate(theta)
        found = covariances(arma11(phi, theta, sigma2), start, 21).state_cov[:, 0, 0]
        left.semilogy(found, marker, color=color, label=f"θ = {theta:g}: {fate}")
    left.set(xlabel="time", ylabel="error variance p", xticks=range(0, 21, 5))
    left.set_ylim(max(theory.min() / 3, 1e-12 * sigma2), 3 * theory.max())
    left.set_title(f"an ARMA(1,1) with φ = {phi:g} and σ² = {sigma2:g}")
    _draw_twins(middle, right, TwinRoots(shared_root, variances))
