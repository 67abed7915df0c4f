"""The Summary and the last paragraph: what skipping the zeros saves."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import kfarma as kf

from ..common import reference
from ..common.costs import per_step
from ..common.ranges import require_count, require_range
from ..suite.claims import CLOSED_FORM, INDEPENDENT, OWN_ROUTE, Check
from ..suite.style import BLUE, GOLD, GREEN, PURPLE, RED, THEORY
from . import TEXT, theorem

PLAIN, SPARSE, PRUNED = "harvey", "kohn_ansley", "pruned"  # as `kf.filters.operations` names them
PERIODS = (4, 12, 24, 52, 120, 365)
ORDERS = ((0, 1), (1, 1), (2, 1), (1, 2))  # q and Q
SHAPES = [(q, big_q, s) for q, big_q in ORDERS for s in PERIODS]
SHORT_SHAPES = [(q, big_q, s) for q, big_q in ORDERS for s in (4, 12, 52)]


def _saving(method: str, q: int, big_q: int, s: int) -> float:
    return per_step(PLAIN, q, big_q, s) / per_step(method, q, big_q, s)


def _airline(method: str, periods: Sequence[int]) -> Check:
    """For q = Q = 1, a sparse step takes 22 operations, and 6 fewer at two dates of a season. A
    pruned one takes 19, and 3 fewer at those dates."""
    usual, fewer = {SPARSE: (22, 6), PRUNED: (19, 3)}[method]
    expected = [theorem.plain_count(s + 1) / (usual - 2 * fewer / s) for s in periods]
    return Check(expected, [_saving(method, 1, 1, s) for s in periods])


@TEXT.claim("Summary", "savings", source=CLOSED_FORM)
def airline_saving() -> Check:
    """The airline model's MA part has q = Q = 1 and period 12. For it, a plain step takes 121
    operations, and a step of the paper's sparse filter takes 21 on average. The value is their
    ratio."""
    return _airline(SPARSE, [12])


@TEXT.claim("Summary", "savings", source=CLOSED_FORM)
def airline_saving_by_period() -> Check:
    """The values are the ratio of the plain filter's operations to the sparse filter's, for the
    airline model at the periods 4, 52 and 365."""
    return _airline(SPARSE, (4, 52, 365))


@TEXT.claim("Summary", "savings", source=CLOSED_FORM, ours=True)
def pruned_airline_saving() -> Check:
    """If the filter also skips the entries of S that will later move into the place of a zero, a
    step at period 12 takes 18.5 operations. The value is 121 divided by that."""
    return _airline(PRUNED, [12])


@TEXT.claim("Summary", "savings", source=CLOSED_FORM, ours=True)
def pruned_airline_saving_by_period() -> Check:
    """The values are the ratio of the plain filter's operations to the pruned filter's, at the
    periods 4, 52 and 365."""
    return _airline(PRUNED, (4, 52, 365))


@TEXT.claim("step (c)", "savings", source=CLOSED_FORM, ours=True)
def plain_count() -> Check:
    """The paper's plain step, which is one symmetric update of rank one, takes r(r+1)/2 + 2r + 4
    operations. This is checked for four choices of q and Q, at periods from 4 to 365."""
    expected = [theorem.plain_count(q + s * big_q) for q, big_q, s in SHAPES]
    return Check(expected, [per_step(PLAIN, *shape) for shape in SHAPES], 0)


@TEXT.claim("Summary", "savings", source=INDEPENDENT)
def savings_over_a_family() -> Check:
    """For each of the 24 models whose plain step is counted, the sparse filter saves what the
    pattern of zeros predicts. The cost of its step follows the same formula, with the number of
    non-zero entries in the column in place of r."""
    expected = [
        theorem.plain_count(q + s * big_q) / theorem.sparse_count(q, big_q, s)
        for q, big_q, s in SHAPES
    ]
    return Check(expected, [_saving(SPARSE, *shape) for shape in SHAPES])


@TEXT.claim("Summary", "savings", source=INDEPENDENT, ours=True)
def counts_at_high_orders() -> Check:
    """The zero pattern also gives the plain, sparse and pruned counts for (q, Q, s) = (1, 3, 7) and
    (4, 1, 12)."""
    expected, computed = [], []
    for q, big_q, s in ((1, 3, 7), (4, 1, 12)):
        expected += [theorem.plain_count(q + s * big_q)]
        expected += [theorem.sparse_count(q, big_q, s), theorem.cholesky_count(q, big_q, s)]
        computed += [per_step(method, q, big_q, s) for method in (PLAIN, SPARSE, PRUNED)]
    return Check(expected, computed)


@TEXT.claim("Summary", "savings", source=OWN_ROUTE, ours=True)
def cost_is_flat() -> Check:
    """The sparse filter's operations per step at period 365 are within 2% of those at period
    120."""
    ratios = [per_step(SPARSE, *x, 365) / per_step(SPARSE, *x, 120) for x in ORDERS]
    return Check(np.ones(4), ratios, 0.02)


@TEXT.claim("Summary", "savings", source=CLOSED_FORM, ours=True)
def savings_grow_as_the_square() -> Check:
    """The saving therefore grows as the square of the period. The values are the exponents of that
    growth between the periods 182 and 365."""
    periods = (182, 365)
    slopes = [reference.slope(periods, [_saving(SPARSE, *x, s) for s in periods]) for x in ORDERS]
    return Check(np.full(4, 2), slopes, 0.05)


@TEXT.claim("last paragraph", "savings", source=INDEPENDENT)
def same_count_as_cholesky() -> Check:
    """A step of the pruned filter takes exactly as many operations as a row of Ansley's Cholesky
    method needs, given the pattern of zeros. The paper does not describe that pruning."""
    expected = [theorem.cholesky_count(*shape) for shape in SHORT_SHAPES]
    return Check(expected, [per_step(PRUNED, *shape) for shape in SHORT_SHAPES])


@TEXT.claim("last paragraph", "savings", source=INDEPENDENT)
def cholesky_count() -> Check:
    """A row of kfarma's Cholesky kernel takes that same number of operations, counted by running
    it."""
    expected = [theorem.cholesky_count(*shape) for shape in SHORT_SHAPES]
    return Check(expected, [per_step("cholesky", *shape) for shape in SHORT_SHAPES])


@TEXT.claim("last paragraph", "savings", source=INDEPENDENT, ours=True)
def sparse_filter_costs_more() -> Check:
    """Without the pruning, a step takes more operations than a row of Cholesky's method. The excess
    is the products in (4) that later move into the place of a zero. For q = 0 there are none, and
    for the airline model there are 2.5 per step."""
    excess = [per_step(SPARSE, *shape) - per_step("cholesky", *shape) for shape in SHORT_SHAPES]
    return Check([theorem.wasted_count(*shape) for shape in SHORT_SHAPES], excess)


@TEXT.claim("last paragraph", "savings", source=INDEPENDENT)
def mixed_count() -> Check:
    """With p AR terms, the backward transform adds p operations to a step of each method. So the
    pruned filter and Cholesky's method still cost the same. This is checked for the airline model's
    MA part with p = 1 and 3. The last p rows, whose cost does not grow with n, are left out."""
    tie = theorem.cholesky_count(1, 1, 12)
    counts = {SPARSE: theorem.sparse_count(1, 1, 12), PRUNED: tie, "cholesky": tie}
    expected, computed = [], []
    for p in (1, 3):
        model = kf.ARIMA(np.full(p, 0.2), [-0.4], seasonal_ma=[-0.6], period=12)
        expected += [count + p for count in counts.values()]
        computed += [kf.filters.operations(model, method) for method in counts]
    return Check(expected, computed)


def _spaced(periods: Sequence[int]) -> list[int]:
    """Those of the sorted periods that have room for a label, from the longest down."""
    kept = [periods[-1]]
    for s in periods[-2::-1]:
        if kept[-1] / s >= (periods[-1] / periods[0]) ** (1 / 7):
            kept.append(s)
    return kept


def _mark(ax: Axes, values: dict[int, float], method: str, offset: tuple[int, int]) -> None:
    """One filter's values by period, each with its number so many points away."""
    marker, color, name = {
        PLAIN: ("s", "k", "plain step"),
        SPARSE: ("o", BLUE, "their sparse filter"),
        PRUNED: ("^", RED, "our further pruning"),
    }[method]
    ax.loglog(list(values), list(values.values()), marker, color=color, label=name)
    for s in _spaced(list(values)):
        text = f"{values[s]:,.0f}" if values[s] >= 100 else f"{values[s]:.3g}"
        ax.annotate(
            text, (s, values[s]), offset, textcoords="offset points", ha="center", c=color, size=8
        )


@TEXT.figure("A plain step's cost grows as the square of the period, and a sparse one's levels off")
def savings(figure: Figure, *, periods: Sequence[int] = PERIODS) -> None:
    """The figure shows the multiplications and divisions per step at each of `periods`, counted by
    running the paper's plain step, its sparse filter, and our pruned filter. The pale lines are the
    counts that follow from the pattern of zeros. The lowest is that of Ansley's Cholesky method,
    which only the pruned filter matches."""
    periods = sorted(set(periods))
    require_count("periods", periods, 2, 8)
    require_range("periods", periods, 4, 400)
    require_range("the sum of the periods", sum(periods), 0, 800)
    left, middle, right = figure.subplots(1, 3)
    theory = {
        PLAIN: np.array([theorem.plain_count(1 + s) for s in periods]),
        SPARSE: np.array([theorem.sparse_count(1, 1, s) for s in periods]),
        PRUNED: np.array([theorem.cholesky_count(1, 1, s) for s in periods]),
    }
    for method, offset in {PLAIN: (-8, 7), SPARSE: (0, -15), PRUNED: (0, -23)}.items():
        left.loglog(periods, theory[method], label="theory", **THEORY)
        _mark(left, {s: per_step(method, 1, 1, s) for s in periods}, method, offset)
    left.set(ylabel="operations a step", title="the airline model: q = Q = 1")
    for method, offset in {SPARSE: (10, -11), PRUNED: (-10, 6)}.items():
        middle.loglog(periods, theory[PLAIN] / theory[method], label="theory", **THEORY)
        _mark(middle, {s: _saving(method, 1, 1, s) for s in periods}, method, offset)
    middle.set(ylabel="saving: a plain step over this one", title="its saving")
    for (q, big_q), color in zip(ORDERS, (GREEN, BLUE, PURPLE, GOLD), strict=True):
        ratios = [_saving(SPARSE, q, big_q, s) for s in periods]
        right.loglog(periods, ratios, "o-", color=color, label=f"q = {q}, Q = {big_q}")
    right.set(ylabel="saving", title="their sparse filter at other orders")
    for ax in (left, middle, right):
        ax.set_xticks(_spaced(periods), _spaced(periods))
        ax.set_xticks([], minor=True)
        ax.set_xlabel("period s")
        ax.margins(0.13, 0.17)
