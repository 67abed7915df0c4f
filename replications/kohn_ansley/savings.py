"""The Summary and the last paragraph: what skipping the zeros saves."""

import numpy as np
from matplotlib.figure import Figure

from ..common import costs, reference
from ..suite.claims import CLOSED_FORM, INDEPENDENT, OWN_ROUTE, Check
from ..suite.style import COLORS, THEORY
from . import TEXT, theorem

PERIODS = (4, 12, 24, 52, 120, 365)
ORDERS = ((0, 1), (1, 1), (2, 1), (1, 2))  # q and Q
SHAPES = [(q, big_q, s) for q, big_q in ORDERS for s in PERIODS]
SHORT_SHAPES = [(q, big_q, s) for q, big_q in ORDERS for s in (4, 12, 52)]


def _saving(q: int, big_q: int, s: int) -> float:
    return costs.plain(q, big_q, s) / costs.sparse(q, big_q, s)


def _airline_saving(s: int) -> float:
    """For q = Q = 1, a sparse step takes 19 operations, less 6 in each season."""
    return float(theorem.plain_count(s + 1) / (19 - 6 / s))


@TEXT.claim("Summary", "savings", source=CLOSED_FORM)
def airline_saving() -> Check:
    """For the airline model's MA part, q = Q = 1 at period 12, a plain step takes 121 operations
    and a sparse one 18.5 on average. The value is their ratio."""
    return Check(_airline_saving(12), _saving(1, 1, 12))


@TEXT.claim("Summary", "savings", source=CLOSED_FORM)
def airline_saving_by_period() -> Check:
    """The same ratio at the periods 4, 52 and 365."""
    periods = (4, 52, 365)
    return Check([_airline_saving(s) for s in periods], [_saving(1, 1, s) for s in periods])


@TEXT.claim("step (c)", "savings", source=CLOSED_FORM)
def plain_count() -> Check:
    """The text's plain step, one symmetric update of rank one, takes r(r+1)/2 + 2r + 4 operations:
    for four choices of q and Q, at periods from 4 to 365."""
    expected = [theorem.plain_count(q + s * big_q) for q, big_q, s in SHAPES]
    return Check(expected, [costs.plain(*shape) for shape in SHAPES], 0)


@TEXT.claim("Summary", "savings", source=INDEPENDENT)
def savings_over_a_family() -> Check:
    """For each of those 24 models, the saving is the one that the zero pattern predicts."""
    expected = [
        theorem.plain_count(q + s * big_q) / theorem.cholesky_count(q, big_q, s)
        for q, big_q, s in SHAPES
    ]
    return Check(expected, [_saving(*shape) for shape in SHAPES])


@TEXT.claim("Summary", "savings", source=OWN_ROUTE)
def cost_is_flat() -> Check:
    """The sparse filter's operations per step are within 2% the same at period 365 as at 120."""
    ratios = [costs.sparse(*orders, 365) / costs.sparse(*orders, 120) for orders in ORDERS]
    return Check(np.ones(4), ratios, 0.02)


@TEXT.claim("Summary", "savings", source=CLOSED_FORM)
def savings_grow_as_the_square() -> Check:
    """So the saving grows as the square of the period. The values are its exponents between the
    periods 182 and 365."""
    periods = (182, 365)
    slopes = [reference.slope(periods, [_saving(*x, s) for s in periods]) for x in ORDERS]
    return Check(np.full(4, 2), slopes, 0.05)


@TEXT.claim("last paragraph", "savings", source=INDEPENDENT)
def same_count_as_cholesky() -> Check:
    """A step of the sparse filter takes exactly the operations that the zero pattern leaves to a
    row of Ansley's Cholesky method."""
    expected = [theorem.cholesky_count(*shape) for shape in SHORT_SHAPES]
    return Check(expected, [costs.sparse(*shape) for shape in SHORT_SHAPES])


@TEXT.claim("last paragraph", "savings", source=INDEPENDENT)
def cholesky_count() -> Check:
    """So does a row of kfarma's Cholesky kernel, counted by running it."""
    expected = [theorem.cholesky_count(*shape) for shape in SHORT_SHAPES]
    return Check(expected, [costs.cholesky(*shape) for shape in SHORT_SHAPES])


@TEXT.figure("A sparse step costs much the same at any period, so the saving grows as its square")
def savings(figure: Figure) -> None:
    """Multiplications and divisions a step, counted by running the text's plain step and its
    sparse filter. The pale lines are r(r+1)/2 + 2r + 4, and the count of Ansley's Cholesky method
    from the zero pattern."""
    left, right = figure.subplots(1, 2)
    left.loglog(PERIODS, [theorem.plain_count(1 + s) for s in PERIODS], label="theory", **THEORY)
    left.loglog(PERIODS, [theorem.cholesky_count(1, 1, s) for s in PERIODS], **THEORY)
    for name, cost, marker in (("plain", costs.plain, "ks"), ("sparse", costs.sparse, "C1o")):
        counts = [cost(1, 1, s) for s in PERIODS]
        left.loglog(PERIODS, counts, marker, label=f"{name} step, counted")
        for s, count in zip(PERIODS, counts, strict=True):
            offset = (-3, 7) if name == "plain" else (0, -13)
            text = f"{count:,.0f}" if name == "plain" else f"{count:.1f}"
            left.annotate(text, (s, count), offset, textcoords="offset points", ha="center")
    left.set(ylabel="operations a step", ylim=(6, 2e5), title="the airline model: q = Q = 1")
    for (q, big_q), color in zip(ORDERS, COLORS, strict=False):
        ratios = {s: _saving(q, big_q, s) for s in PERIODS}
        label = f"q = {q}, Q = {big_q}: {ratios[12]:.1f} at 12, {ratios[365]:,.0f} at 365"
        right.loglog(PERIODS, list(ratios.values()), "o-", color=color, label=label)
    right.set(ylabel="saving: plain over sparse", ylim=(1, 1e5), title="other orders too")
    for ax in (left, right):
        ax.set_xticks(PERIODS, PERIODS)
        ax.set_xticks([], minor=True)
        ax.set_xlabel("period s")
