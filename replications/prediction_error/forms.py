"""The four state-space forms side by side: their innovations, their costs and their limits."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, reference
from ..common.ranges import require_ar, require_ma
from ..common.routes import filtered
from ..suite import markdown
from ..suite.claims import CLOSED_FORM, INDEPENDENT, Check
from ..suite.style import COLORS, THEORY
from . import TEXT

MODELS = {
    "ARMA(1,1)": kf.ARIMA([0.5], [0.3], sigma2=2.0),
    "ARMA(3,3)": kf.ARIMA([0.6, -0.3, 0.2], [0.4, 0.25, 0.3], sigma2=2.0),
    "airline MA": families.seasonal_ma(1, 1, 12),
}
BOUND = 1e-12  # on an innovation's error: ten times the P at which `pearlman` collapses
TABLE_CLAIMS = ("same_innovations", "states", "step_costs", "collapsed_cost", "form_limits")


def _padded(values: Sequence[float] | FloatArray, m: int) -> FloatArray:
    return np.pad(np.asarray(values, float), (0, m - len(values)))


def _summed(phi: FloatArray, theta: FloatArray, m: int) -> FloatArray:
    return _padded(phi, m) + _padded(theta, m)


def _pearlman_limit(phi: FloatArray, theta: FloatArray, m: int) -> tuple[FloatArray, FloatArray]:
    return np.zeros(m), _summed(phi, theta, m)


def _harvey_limit(phi: FloatArray, theta: FloatArray, m: int) -> tuple[FloatArray, FloatArray]:
    return _padded([1, *theta], m), _summed(phi, theta, m)


def _akaike_limit(phi: FloatArray, theta: FloatArray, m: int) -> tuple[FloatArray, FloatArray]:
    w = reference.series([1, *theta], [1, *-phi], m + 1)
    return w[:-1], w[1:]


def _lagged_limit(phi: FloatArray, theta: FloatArray, m: int) -> tuple[FloatArray, FloatArray]:
    values, shocks = np.arange(m - theta.size), np.arange(theta.size)
    lags = np.append(values, shocks)  # of each state
    gain = 1.0 * (lags == 1)
    gain[0] = phi[:1].sum() + theta[:1].sum()
    return 1.0 * (lags == 0), gain


class Form(NamedTuple):
    """What the equations of a form imply. Each function has its words beside it.

    `limit` gives g and the gain of an invertible model, whose P goes to σ² g g′. A cost has 4 for
    the likelihood, m(m+1)/2 for the update of P by rank one, and the products with φ, θ and K.
    """

    states: Callable[[int, int], int]
    states_formula: str
    cost: Callable[[int, int, int], float]
    cost_formula: str
    limit: Callable[[FloatArray, FloatArray, int], tuple[FloatArray, FloatArray]]
    cov_formula: str
    gain_formula: str


FORMS = {
    "pearlman": Form(
        lambda p, q: max(p, q, 1),
        "max(p, q, 1)",
        lambda p, q, m: m * (m + 1) / 2 + q * (2 * m - q + 1) / 2 + 3 * m + p + 4,
        "m(m+1)/2 + q(2m-q+1)/2 + 3m + p + 4",
        _pearlman_limit,
        "0",
        "φ + θ",
    ),
    "harvey": Form(
        lambda p, q: max(p, q + 1),
        "max(p, q+1)",
        lambda p, q, m: m * (m + 1) / 2 + m + p + 2,
        "m(m+1)/2 + m + p + 2",
        _harvey_limit,
        "σ²gg′, with g = (1, θ1, θ2, ...)",
        "φ + θ",
    ),
    "akaike": Form(
        lambda p, q: max(p, q + 1),
        "max(p, q+1)",
        lambda p, q, m: m * (m + 1) / 2 + p * (m + 2) + 2 * m + 4,
        "m(m+1)/2 + p(m+2) + 2m + 4",
        _akaike_limit,
        "σ²gg′, with g the impulse responses from lag 0",
        "the impulse responses from lag 1",
    ),
    "lagged": Form(
        lambda p, q: max(p, 1) + q,
        "max(p, 1) + q",
        lambda p, q, m: m * (m + 1) / 2 + (p + q) * (m + 2) + 2 * m + 4,
        "m(m+1)/2 + (p+q)(m+2) + 2m + 4",
        _lagged_limit,
        "σ²gg′, with g = 1 at y(t) and ε(t), and 0 elsewhere",
        "φ1 + θ1 at y(t), 1 at y(t-1) and ε(t-1), and 0 elsewhere",
    ),
}
COLLAPSED = FORMS["pearlman"]._replace(cost=lambda p, q, m: m + p + 3, cost_formula="m + p + 3")
STEPS = FORMS | {"collapse": COLLAPSED}  # by their names in `kf.filters.operations`


def _of_orders(p: int, q: int) -> kf.ARIMA:
    return kf.ARIMA(np.full(p, 0.5 / (p + 1)), np.full(q, 0.5 / (q + 1)))


def _orders(model: kf.ARIMA) -> tuple[int, int]:
    phi, theta = reference.polynomials(model)
    return phi.size - 1, theta.size - 1


def _cost(form: Form, model: kf.ARIMA) -> float:
    p, q = _orders(model)
    return form.cost(p, q, form.states(p, q))


def _limit(form: Form, model: kf.ARIMA) -> tuple[FloatArray, FloatArray]:
    """P and the gain."""
    phi, theta = reference.polynomials(model)
    g, gain = form.limit(-phi[1:], theta[1:], form.states(*_orders(model)))
    return model.sigma2 * np.outer(g, g), gain


def _many_models() -> list[kf.ARIMA]:
    """The table's three, and one for each p and q to 3."""
    return [*MODELS.values(), *families.stationary(largest_ma=0.6)[:16]]


@TEXT.claim("before (15)", "forms", source=INDEPENDENT)
def same_innovations() -> Check:
    """All four forms give the innovations of the dense Cholesky factor. Each value is one form's
    largest difference over 200 values of an ARMA(1,1), an ARMA(3,3) or the airline model's MA."""
    differences = []
    for model in MODELS.values():
        y, _ = reference.simulated(model, 200)
        dense = reference.innovations(model, y)
        differences += [abs(filtered(name, model, y).innovations - dense).max() for name in FORMS]
    return Check(0, differences, BOUND)


@TEXT.claim("before (15)", "forms", source=CLOSED_FORM, ours=True)
def states() -> Check:
    """Pearlman's form has m = max(p, q, 1) states, Harvey's and Akaike's have max(p, q+1), and the
    lagged form has max(p, 1) + q. This is checked for the same three models, and for every p and q
    up to 3."""
    pairs = [(name, model) for name in FORMS for model in _many_models()]
    expected = [FORMS[name].states(*_orders(model)) for name, model in pairs]
    return Check(expected, [filtered(*pair, [0.0]).state.size for pair in pairs], 0)


def _counted(names: Sequence[str]) -> Check:
    pairs = [(name, model) for name in names for model in _many_models()]
    expected = [_cost(STEPS[name], model) for name, model in pairs]
    return Check(expected, [kf.filters.operations(model, name) for name, model in pairs], 0)


@TEXT.claim("before (15)", "forms", source=CLOSED_FORM, ours=True)
def step_costs() -> Check:
    """For the same models, a step takes m(m+1)/2 multiplications for P. Its other multiplications
    and divisions number m + p + 2 in Harvey's form, p(m+2) + 2m + 4 in Akaike's, (p+q)(m+2) + 2m +
    4 in the lagged form, and q(2m-q+1)/2 + 3m + p + 4 in Pearlman's. Pearlman's filter uses a
    second multiplication for each entry in the first q rows of P, so that P stays accurate as it
    goes to zero."""
    return _counted(list(FORMS))


@TEXT.claim("before (15)", "forms", source=CLOSED_FORM, ours=True)
def collapsed_cost() -> Check:
    """Once the filter has collapsed, a step in Pearlman's form takes m + p + 3 operations."""
    return _counted(["collapse"])


@TEXT.claim("before (15)", "forms", source=CLOSED_FORM, ours=True)
def form_limits() -> Check:
    """With an invertible MA part, P goes to zero in Pearlman's form and the gain to φ + θ. Each
    other form holds the present shock in its state, with some loading g. There P goes to σ²gg′, and
    the gain to the transition matrix times g. Each value is one form's largest distance from both,
    after 600 steps of one of those models."""
    distances = []
    for model in _many_models():
        for name, form in FORMS.items():
            never_collapse = {"tolerance": 0.0} if name == "pearlman" else {}
            run = filtered(name, model, np.zeros(600), **never_collapse)
            P, gain = _limit(form, model)
            distances.append(max(abs(run.state_cov[-1] - P).max(), abs(run.gain[-1] - gain).max()))
    return Check(0, distances)


def table() -> str:
    """The four forms as a Markdown table, with a note. The claims of `TABLE_CLAIMS` back it."""
    header = ["form", "states m", "operations per step", *MODELS]
    header += ["error of the innovations", "limit of P", "limit of the gain"]
    rows = []
    for name, form in STEPS.items():
        label = f"`{name}`" if name in FORMS else "`pearlman`, once collapsed"
        counts = [f"{kf.filters.operations(model, name):g}" for model in MODELS.values()]
        limits = [f"under {BOUND:g}", form.cov_formula, form.gain_formula]
        rows.append([label, form.states_formula, form.cost_formula, *counts, *limits])
    note = (
        "Operations are multiplications and divisions, counted by running each filter on the three "
        "models named. The error is measured against a dense Cholesky factor, on the same models. "
        "The limits assume an invertible MA part. `pearlman` uses a second multiplication for each "
        "entry in the first q rows of P, so that P stays accurate as it goes to zero."
    )
    return f"{markdown.table(header, rows)}\n\n{note}"


_LOOKS = {
    name: {"color": color, "marker": marker, "ms": size, "mfc": "none", "ls": "none", "label": name}
    for name, color, marker, size in zip(FORMS, COLORS, "os^x", (10, 7, 5, 4), strict=False)
}


def _draw_costs(ax: Axes) -> None:
    orders = (1, 2, 4, 8, 16, 32)
    models = [_of_orders(p, p) for p in orders]
    collapsed = _LOOKS["pearlman"] | {"mfc": COLORS[0], "label": "pearlman, once collapsed"}
    for name, look in (_LOOKS | {"collapse": collapsed}).items():
        ax.loglog(orders, [_cost(STEPS[name], x) for x in models], label="formula", **THEORY)
        ax.loglog(orders, [kf.filters.operations(x, name) for x in models], **look | {"ms": 5})
    ax.set_xticks(orders, [str(p) for p in orders])
    ax.set_xticks([], minor=True)
    ax.set(xlabel="order p = q", ylabel="operations a step", title="what a step costs")


@TEXT.figure("Four forms give the same innovations, at different costs and with different limits")
def forms(
    figure: Figure, *, ar: Sequence[float] = (0.7, -0.2), ma: Sequence[float] = (0.5, 0.3)
) -> None:
    """The innovations and the limits are those of the model with the coefficients `ar` and `ma`.
    The costs are multiplications and divisions, counted by running each filter. Pearlman's form
    uses a second multiplication for the entries of P, so that P stays accurate as it goes to zero.
    Only in that form does P go to zero, which lets its filter stop updating P."""
    require_ar("ar", ar, 6)
    require_ma("ma", ma, 6, high=0.95)
    model = kf.ARIMA(ar, ma)
    y, _ = reference.simulated(model, 600)
    figure.set_figheight(7)
    (errors, costs), (covariances, gains) = figure.subplots(2, 2)
    gains.use_sticky_edges = False
    _draw_costs(costs)
    errors.plot(reference.innovations(model, y[:20]), label="dense Gaussian", **THEORY)
    root = max(reference.largest_root([1, *ma]), 0.75)
    t = np.arange(round(-3.5 / np.log(root)))  # until P is near its limit
    first, centres = 0, []
    for name, look in _LOOKS.items():
        run, (P, gain) = filtered(name, model, y), _limit(FORMS[name], model)
        errors.plot(run.innovations[:20], **look)
        covariances.plot(t, np.full(t.size, P.trace()), label="limit", **THEORY)
        covariances.plot(t, np.trace(run.state_cov[t], axis1=1, axis2=2), **look | {"ms": 5})
        places = first + np.arange(gain.size)
        gains.bar(places, gain, 0.6, color=THEORY["color"], label="limit")
        gains.plot(places, run.gain[-1], **look | {"ms": 6, "label": None})
        first = places[-1] + 2
        centres.append(places.mean())
    errors.set(xlabel="time", ylabel="innovation", title="the innovations", xticks=range(0, 20, 5))
    covariances.set(xlabel="time", ylabel="trace of P", title="what P converges to")
    gains.set_xticks(centres, FORMS)
    gains.set(xlabel="the states of each form, in order", ylabel="gain after 600 steps")
    gains.set_title("what the gain converges to")
    for ax in (errors, covariances, gains):
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.25 * (high - low))
        handles, labels = ax.get_legend_handles_labels()
        once = dict(zip(labels, handles, strict=True))
        ax.legend(once.values(), once, loc="upper center", ncols=3)
