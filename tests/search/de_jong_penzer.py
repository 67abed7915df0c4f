"""De Jong and Penzer (2000)."""

from decimal import Decimal

import numpy as np
from kfarma.replications.common.exact import solve
from scipy import signal

import kfarma as kf
from kfarma.kernels.arma.filter import _CHECK_EVERY
from tests.search import drawing, precise, riccati
from tests.search.drawing import ANYWHERE, INSIDE
from tests.search.judging import ROUNDING, Case, Comparison, searches

_GONE = 1e-30  # a P, in units of σ², under every tolerance of the collapse


def _path_to_the_collapse(system, most_doublings):
    """Times that double until P is gone, and P at each. Nearer roots get a longer horizon."""
    times, P = system.path(system.stationary_cov(), most_doublings)
    count = 1 + np.append(abs(P[:-1]).max(axis=(1, 2)) / system.R < _GONE, True).argmax()
    return times[:count], P[:count]


@searches("de_jong_penzer", "collapse_over_a_family", "innovations_become_the_shocks")
def collapse(rng):
    """The filter collapses once P is gone, and an innovation is the shock to within P."""
    spec = drawing.seasonal_arma(rng, INSIDE, periods=(2, 3))
    phi, theta = precise.polynomials(spec)
    system = riccati.pearlman(phi, theta, spec["sigma2"])
    times, P = _path_to_the_collapse(system, 17)
    n = 2 * times[-1] + len(system.F) + _CHECK_EVERY  # if rounding hides F - 1, W tells by then
    phi, theta = phi.astype(float), theta.astype(float)
    shocks = spec["sigma2"] ** 0.5 * rng.standard_normal(n)
    y = signal.lfilter(theta, phi, shocks)
    run = drawing.stationary_model(spec).filter(y)

    variances = P[:, 0, 0] + system.R
    amplification = abs(phi).sum() * abs(signal.lfilter([1], theta, np.eye(1, n)[0])).sum()
    slack = 8 * float(abs(P[-1, 0, 0])) ** 0.5 + ROUNDING * amplification * abs(y).max()
    comparisons = {
        "variances": Comparison(run.innovation_var[times], variances, variances),
        "last shock": Comparison(run.innovations[-1], shocks[-1], system.R.sqrt(), slack),
    }
    if abs(P[-1]).max() / system.R < _GONE:
        comparisons["collapsed"] = Comparison(run.collapsed[-1], True)
    return Case(spec | {"n": n}, comparisons)


def _log_traces(theta, m, count):
    """Of P at the times 1, 2, 4, ..., from P = I. No noise is left, so the information adds up."""
    power, eye = precise.companion(theta, m), precise.identity(m)
    information, found = np.outer(eye[0], eye[0]), []
    for _ in range(count):
        found.append(np.trace(power @ solve(eye + information, power.T)).ln())
        information, power = information + power.T @ information @ power, power @ power
    return np.array(found)


@searches("de_jong_penzer", "collapse_rate")
def collapse_rate(rng):
    """From P = I, P falls on average by the square of the largest MA root a step."""
    spec = drawing.arma(rng, (0, 4), (1, 4), ANYWHERE, INSIDE) | {"sigma2": 1.0}
    m, theta = max(len(spec["ar"]), len(spec["ma"])), precise.polynomials(spec)[1]
    rate = 2 * precise.radius(precise.companion(theta, m)).ln()
    logs, horizon = _log_traces(theta, m, 49), 2**48
    polynomial_factor = 2 * m * np.log(horizon)  # the logarithm of what repeated roots can add

    count = np.count_nonzero(logs[:13] > -500)  # while P is in the range of float64
    near, slack = precise.with_slack(rng, lambda x: _log_traces(x, m, count), theta)
    times = 2 ** np.arange(count)
    run = kf.filters.pearlman(np.zeros(times[-1] + 1), **spec, initial_cov=np.eye(m), tolerance=0)
    comparisons = {
        "rate": Comparison(logs[-1] / horizon, rate, -rate, polynomial_factor / horizon),
        "trace of P": Comparison(np.log(np.trace(run.state_cov[times], 0, 1, 2)), near, 1, slack),
    }
    return Case(spec, comparisons)


@searches("de_jong_penzer", "autoregression_collapses_after_p_steps")
def autoregression(rng):
    """From step p of an AR(p), P is zero, and the innovations are φ(B) y."""
    spec = drawing.arma(rng, (1, 8), (0, 0))
    p = len(spec["ar"])
    y, gaussian = drawing.sample(rng, spec, np.ones(p + 5, bool))
    run = drawing.stationary_model(spec).filter(y)
    shocks = np.convolve(precise.exact(y), precise.polynomials(spec)[0], "valid")
    slack = ROUNDING * abs(y).max()
    comparisons = {
        "collapsed": Comparison(run.collapsed[p:], np.ones(5)),
        "shocks": Comparison(run.innovations[p:], shocks, spec["sigma2"] ** 0.5, slack),
    }
    # The variances show a collapse that comes too early.
    return Case(spec | {"y": y}, comparisons | precise.decomposition(run, y, gaussian))


@searches("de_jong_penzer", "limits_over_a_family", "usual_form_limits", "usual_form_gain")
def limits(rng):
    """P goes to 0 in Pearlman's form and to HH′ in the usual one, and K to φ + θ in both."""
    spec = drawing.arma(rng, ma=INSIDE)
    form = drawing.pick(rng, ["pearlman", "harvey"])
    phi, theta = precise.polynomials(spec)
    system = riccati.pearlman(phi, theta, spec["sigma2"])
    limit = 0 * system.Q
    if form == "harvey":
        m = max(phi.size - 1, theta.size)
        H = precise.padded(theta, m)
        limit = system.R * np.outer(H, H)
        system = riccati.System(precise.companion(phi, m), precise.identity(m)[0], limit, 0, 0)

    start = system.stationary_cov()
    reached, (times, P) = system.limit(start), system.path(start, 12)
    gain = precise.padded(theta[1:], len(start)) - precise.padded(phi[1:], len(start))
    gains = np.array([system.gain(x) for x in P])
    run = getattr(kf.filters, form)(np.zeros(times[-1] + 1), **spec)
    comparisons = {
        "limit of P": riccati.covariances(reached, limit, spec["sigma2"]),
        "limit of K": Comparison(system.gain(reached), gain),
        "P": riccati.covariances(run.state_cov[times], P, spec["sigma2"]),
        "K": Comparison(run.gain[times], gains, 1 + abs(gains)),
    }
    return Case(spec | {"form": form}, comparisons)


@searches("de_jong_penzer", "split_likelihood_over_a_family")
def split_likelihood(rng):
    """The likelihood stays exact through a collapse, and through a gap that undoes it."""
    spec = drawing.seasonal_arma(rng, INSIDE, periods=(2, 3))
    system = riccati.pearlman(*precise.polynomials(spec), spec["sigma2"])
    seen = np.append(np.ones(rng.integers(200), bool), drawing.observed(rng, 50))
    P, x = system.stationary_cov(), 0 * system.H
    y, v, variances = np.full(seen.size, np.nan), [], []
    for t, is_seen in enumerate(seen):
        correction = 0
        if is_seen:
            variances.append(system.variance(P))
            y[t] = x[0] + variances[-1].sqrt() * Decimal(rng.standard_normal())
            v.append(Decimal(y[t]) - x[0])
            correction = system.gain(P) * v[-1]
        x, P = system.F @ x + correction, system.step(P, is_seen)
    found = drawing.stationary_model(spec).loglike(y, "collapse")
    comparison = precise.loglike(found, np.array(v), np.array(variances))
    return Case(spec | {"y": y}, {"likelihood": comparison})


@searches("de_jong_penzer", "smoothations_over_a_family", "leave_one_out")
def smoothations(rng):
    """The smoothations are the data's inverse covariance times the data."""
    spec = drawing.seasonal_arma(rng)
    seen = drawing.observed(rng, rng.integers(1, 40))
    y, gaussian = drawing.sample(rng, spec, seen)
    whitener = gaussian.innovations(np.eye(seen.sum()))
    inverse = whitener.T / gaussian.R @ whitener
    values, variances = precise.exact(y[seen]), inverse.diagonal()
    slack = ROUNDING * (abs(inverse) @ abs(values)).astype(float)
    run = drawing.stationary_model(spec).smooth(y)
    comparisons = {
        "values": Comparison(run.smoothations[seen], inverse @ values, np.sqrt(variances), slack),
        "variances": Comparison(run.smoothation_var[seen], variances, variances),
    }
    return Case(spec | {"y": y}, comparisons)


@searches("de_jong_penzer", "generalised_least_squares", "exact_before_the_collapse")
def augmented_filter(rng):
    """Least squares on the augmented filter's output is generalised least squares."""
    spec = drawing.arma(rng, ma=INSIDE)
    seen = np.append(drawing.observed(rng, rng.integers(1, 30)), np.ones(20, bool))
    y, gaussian = drawing.sample(rng, spec, seen)
    X = np.column_stack([np.arange(seen.size), rng.standard_normal(seen.size)])
    y += X @ rng.standard_normal(2) * spec["sigma2"] ** 0.5
    drawing.stationary_model(spec)
    held = {f"{x}{lag}": c for x in ("ar", "ma") for lag, c in enumerate(spec[x], 1)}
    order = len(spec["ar"]), 0, len(spec["ma"])
    fit = kf.fit(y, order, exog=X, trend="n", fixed=held | {"sigma2": spec["sigma2"]})

    whitener = gaussian.innovations(np.eye(seen.sum())) / np.sqrt(gaussian.R)[:, None]
    white = whitener @ precise.exact(X[seen])
    cov = solve(white.T @ white, precise.identity(2))
    weights, values = cov @ white.T @ whitener, precise.exact(y[seen])
    errors = np.sqrt(cov.diagonal())
    slack = ROUNDING * (abs(weights) @ abs(values)).astype(float)
    beta, stderr = ([table["x1"], table["x2"]] for table in (fit.params, fit.stderr))
    comparisons = {
        "coefficients": Comparison(beta, weights @ values, errors, slack),
        "standard errors": Comparison(stderr, errors, errors),
    }
    return Case(spec | {"y": y, "X": X}, comparisons)
