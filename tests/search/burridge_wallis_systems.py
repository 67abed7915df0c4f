"""Burridge and Wallis (1986), §3, §5 and §6: any system, and unobserved components."""

import math
from decimal import Decimal
from functools import reduce

import numpy as np
from kfarma.replications.common.exact import solve
from kfarma.replications.common.reference import companion, from_roots
from scipy import linalg

import kfarma as kf
from tests.search import drawing, precise, riccati
from tests.search.drawing import ANYWHERE, INSIDE, OFF_THE_CIRCLE
from tests.search.judging import Case, Comparison, searches


def _system(rng, unreached, unseen, regions=INSIDE):
    """F, H, Q, R and S, with correlated noise and three groups of states.

    The first has roots anywhere. No noise reaches the second, whose roots are in `regions`. y does
    not see the third, which is stable.
    """
    groups = [(rng.integers(1, 4), ANYWHERE), (unreached, regions), (unseen, INSIDE)]
    blocks = [drawing.factors(rng, size, 0, where)[0] for size, where in groups if size]
    F = linalg.block_diag(*map(companion, blocks))
    group = np.repeat(range(3), [size for size, _ in groups])
    for row, column in ((0, 1), (2, 0)):
        F += np.outer(group == row, group == column) * drawing.loadings(rng, *F.shape)
    H = drawing.loadings(rng, len(F)) * (group != 2)
    noise = drawing.loadings(rng, len(F), rng.integers(2, 5)) * (group != 1)[:, None]
    noise *= 2.0 ** rng.integers(-10, 11)
    return {"F": F, "H": H, "Q": noise @ noise.T, "R": 1.0, "S": noise[:, 0] * rng.integers(2)}


def _exact(matrices):
    return riccati.System(**{name: precise.exact(x)[()] for name, x in matrices.items()})


def _in_kfarma(matrices, start):
    return kf.StateSpace(*matrices.values(), initial_cov=start)


def _convergence(rng, matrices, start):
    """P goes from `start` to the strong solution, and kfarma has both the path and the limit."""
    system, first = _exact(matrices), precise.exact(start)
    eye = precise.identity(len(start))
    strong, slack = precise.with_slack(rng, lambda F: system._replace(F=F).limit(eye), system.F)
    times, P = system.path(first, 8)
    ours = _in_kfarma(matrices, start)
    comparisons = {
        "fixed point": riccati.covariances(system.step(strong), strong, system.R),
        "largest root": Comparison(max(precise.radius(system.loop(strong)), 1), 1),
        "limit": riccati.covariances(system.limit(first), strong, system.R),
        "P": riccati.covariances(ours.riccati(times[-1] + 1).cov[times], P, system.R),
        "steady state": riccati.covariances(ours.steady_state().cov, strong, system.R, slack),
    }
    return Case(matrices | {"initial_cov": start}, comparisons)


@searches("burridge_wallis", "exponential_convergence", "only_solution_if_stabilizable")
def theorem_3_2(rng):
    """Stabilizable and detectable: P converges from every start."""
    matrices = _system(rng, unreached=rng.integers(1, 3), unseen=rng.integers(2))
    return _convergence(rng, matrices, drawing.covariance(rng, len(matrices["F"])))


@searches("burridge_wallis", "convergence_from_above", "strong_solution_exists")
def theorem_3_3(rng):
    """Observable: P converges from above, wherever the unreached roots are."""
    matrices = _system(rng, unreached=rng.integers(1, 3), unseen=0, regions=ANYWHERE)
    m = len(matrices["F"])
    strong = _exact(matrices).limit(precise.identity(m)).astype(float)
    above = (1 + strong.max()) * drawing.power_of_ten(rng, -6, 3) * np.eye(m)
    return _convergence(rng, matrices, (strong + strong.T) / 2 + above)


@searches("burridge_wallis", "riccati_over_a_family", "convergence_if_controllable")
def theorem_3_4(rng):
    """Controllable and detectable: P converges from every start."""
    matrices = _system(rng, unreached=0, unseen=rng.integers(3))
    return _convergence(rng, matrices, drawing.covariance(rng, len(matrices["F"])))


def _short_factor(rng):
    """A factor with one real root or a complex pair, whose coefficients have few bits."""
    near = 2.0 ** -rng.integers(4, 21)
    size = drawing.pick(rng, [1, 1, 1 - near, 1 + near, rng.integers(1, 17) / 8])
    real, pair = (1, size * drawing.pick(rng, [1, -1])), (1, rng.integers(-2, 3) / 4, size)
    return drawing.pick(rng, [real, real, pair])


def _exact_product(rng, candidates):
    """One to three factors from the candidates, and their product, which float64 holds exactly."""
    while True:
        chosen = [drawing.pick(rng, candidates) for _ in range(rng.integers(1, 4))]
        poly = reduce(np.convolve, map(precise.exact, chosen))
        if (precise.exact(poly) == poly).all():
            return chosen, poly


def _stacked(specs):
    """(5.2), in unit noise."""
    forms = [kf.ARIMA(**spec).state_space("lagged") for spec in specs]
    F = linalg.block_diag(*[form.transition for form in forms])
    Q = linalg.block_diag(*[form.state_cov for form in forms])
    H = np.hstack([form.design for form in forms])
    return kf.StateSpace(F, H, Q, 1.0, initial_cov=np.eye(len(F)))


@searches("burridge_wallis", "detectable_unless_an_unstable_factor_is_shared")
def detectability(rng):
    """Two components are detectable just when they share no unstable factor."""
    candidates = [_short_factor(rng) for _ in range(4)]
    while True:
        (own, phi_s), (other, phi_c) = (
            _exact_product(rng, candidates),
            _exact_product(rng, candidates),
        )
        is_detectable = not any(abs(x[-1]) >= 1 for x in own if x in other)
        unstable = [z / min(abs(z), 1) for x in own + other for z in np.roots(x)]
        is_near = any(all(precise.nearly_vanishes(x, z) for x in (phi_s, phi_c)) for z in unstable)
        if not (is_detectable and is_near):  # or else rounding could change the answer
            break
    specs = {
        name: {"ar": -phi[1:].astype(float), "ma": from_roots(drawing.roots(rng, q, ANYWHERE))}
        for name, phi, q in zip("SC", (phi_s, phi_c), rng.integers(3, size=2), strict=True)
    }
    model = kf.Components({name: kf.ARIMA(**spec) for name, spec in specs.items()}, 1.0)
    comparisons = {
        "diagnosis": Comparison(_stacked(specs.values()).diagnose().detectable, is_detectable),
        "shared factors": Comparison(not model.shared_factors, is_detectable),
    }
    return Case(specs, comparisons)


def _spectral_factor(gamma):
    """The invertible polynomial with these lagged products, by Wilson's Newton iteration."""
    n = gamma.size
    beta = precise.padded(np.sqrt(gamma[:1]), n)
    k, j = np.mgrid[:n, :n]
    while abs(precise.lagged_products(beta) - gamma).max() > Decimal("1e-90") * gamma[0]:
        wide = precise.padded(beta, 2 * n)
        beta = solve(wide[j + k] + wide[j - k], gamma + precise.lagged_products(beta))[:, 0]
    return beta


def _wiener_kolmogorov(phi_s, theta_s, phi_c, theta_c, noise_var, lead, n):
    """(5.3), where each θ includes its shock's standard deviation."""
    parts = np.convolve(theta_s, phi_c), np.convolve(theta_c, phi_s), np.convolve(phi_s, phi_c)
    size = max(part.size for part in parts)
    own, other, noise = (precise.lagged_products(precise.padded(x, size)) for x in parts)
    beta = _spectral_factor(own + other + noise_var * noise)

    # Split z^lead θs(z) θs(1/z) φc(1/z) into a(z) β(1/z) + b(1/z) φs(z), where b has no constant.
    reach = 2 * size + abs(lead)  # the powers run from -reach to reach
    i, j = np.mgrid[: 2 * reach + 1, : 2 * reach + 1]
    by_a, by_b = (precise.padded(x, 4 * reach + 2) for x in (beta, phi_s))
    cross = np.convolve(theta_s, parts[0][::-1])
    right = np.roll(precise.padded(cross, 2 * reach + 1), reach + lead + 1 - parts[0].size)
    a = solve(np.where(j >= reach, by_a[j - i], by_b[i - j]), right)[reach:, 0]
    return precise.series(np.convolve(a, phi_c), beta, n)


@searches("burridge_wallis", "weights_equal_wiener_kolmogorov", "two_components_without_noise")
def wiener_kolmogorov(rng):
    """For stationary components, the steady filter's weights are Wiener and Kolmogorov's."""
    specs = {name: drawing.arma(rng, (1, 3), (0, 2), ma=OFF_THE_CIRCLE) for name in "SC"}
    noise_var = drawing.pick(rng, [0.0, 1.0, drawing.power_of_ten(rng, -3, 3)])
    lead, lags = int(rng.integers(-2, 5)), 20
    polynomials = []
    for spec in specs.values():
        phi, theta = precise.polynomials(spec)
        polynomials += [phi, theta * Decimal(spec["sigma2"]).sqrt()]
    expected, slack = precise.with_slack(
        rng,
        lambda *x: _wiener_kolmogorov(*x, Decimal(noise_var), lead, lead + lags + 1),
        *polynomials,
    )
    model = kf.Components({x: drawing.stationary_model(specs[x]) for x in specs}, noise_var)
    found = model.weights("S", lead, lags).weights
    comparison = Comparison(found, expected, max(abs(expected).max(), 1), slack)
    return Case(specs | {"noise_var": noise_var, "lead": lead}, {"weights": comparison})


@searches("burridge_wallis", "undetectable_over_a_family", "gain_converges")
def undetectable_gain(rng):
    """With a common unstable root, in any basis, the gain goes to the fixed point of (6.3)."""
    phi = drawing.modulus(rng, ("on", "outside", "outside")) * drawing.pick(rng, [1, -1])
    basis = drawing.pick(rng, [np.eye(2), drawing.loadings(rng, 2, 2)])
    noise = basis * 2.0 ** rng.integers(-7, 8, 2)
    H = np.linalg.solve(basis.T, np.ones(2))
    matrices = {"F": phi * np.eye(2), "H": H, "Q": noise @ noise.T, "R": 1.0, "S": np.zeros(2)}
    system, start = _exact(matrices), drawing.covariance(rng, 2)
    P, gains = precise.exact(start), []
    for _ in range(80):
        gains.append(system.gain(P))
        P = system.step(P)

    square, q = Decimal(phi) ** 2, system.H @ system.Q @ system.H
    half = (square + q - 1) / 2
    variance = 1 + half + (half**2 + q).sqrt()
    rate = square / variance
    limit = Decimal(phi) * (system.Q @ system.H) / (variance - square)
    horizon = 80 + math.ceil(-60 / rate.ln())  # by when the rate has shrunk an error by 1e-26
    ours = _in_kfarma(matrices, start)
    found = ours.riccati(min(horizon, 20_000)).gain[..., 0]
    scales = 1 + abs(np.array(gains)).max(axis=1, keepdims=True)
    comparisons = {
        "first gains": Comparison(found[:80], gains, scales),
        "steady gain": Comparison(ours.steady_state().gain[:, 0], limit, abs(limit).max()),
    }
    if len(found) == horizon:
        comparisons["last gain"] = Comparison(found[-1], limit, abs(limit).max())
    return Case(matrices | {"initial_cov": start}, comparisons)
