"""The general filter and smoother in double-double, for variances that span many digits."""

from ..compiler.jit import Array, kernel, step
from ..numbers import as_double_double as wide
from ..numbers import value
from .filter import Record, Totals, run
from .smoother import Estimates, backward


@step
def _round(source: Array, target: Array) -> None:
    for i in range(source.size):
        target.flat[i] = value(source.flat[i])


@step
def _rounded(t: Totals) -> Totals:
    return Totals(
        value(t.squares),
        value(t.log_det),
        t.nobs,
        t.loss,
        t.echo,
        t.impossible,
        t.diffuse_until,
        t.steady_at,
    )


@kernel
def filter_only(
    y: Array, A: Array, C: Array, a1: Array, P1: Array, B1: Array, offset: Array
) -> Totals:
    """The totals of `general_filter.run`."""
    return _rounded(run(y, wide(A), wide(C), a1, P1, B1, offset, None))


@kernel
def recorded(
    y: Array,
    A: Array,
    C: Array,
    a1: Array,
    P1: Array,
    B1: Array,
    offset: Array,
    f: Record,
    lag: int,
    out: Estimates,
) -> Totals:
    """Fill an empty record, and `out` too unless the lag is negative."""
    w = Record(
        wide(f.select),
        wide(f.v),
        wide(f.F),
        wide(f.F_inf),
        wide(f.k),
        wide(f.k_star),
        wide(f.mean),
        wide(f.cov),
        wide(f.X),
        wide(f.X_inf),
    )
    totals = run(y, wide(A), wide(C), a1, P1, B1, offset, w)
    if lag >= 0:
        backward(w, wide(A), wide(C), lag, out)
    for source, target in (
        (w.v, f.v),
        (w.F, f.F),
        (w.F_inf, f.F_inf),
        (w.k_star, f.k_star),
        (w.mean, f.mean),
    ):
        _round(source, target)
    for cube, rounded in ((w.k, f.k), (w.cov, f.cov), (w.X, f.X), (w.X_inf, f.X_inf)):
        _round(cube, rounded)
    return _rounded(totals)
