"""Fit many series, on threads or on any `concurrent.futures` executor."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Literal, TypedDict, TypeVar, Unpack

from ..arima.factors import SeasonalOrder
from ..arima.results import Fit
from ..core.errors import ConvergenceWarning, DataWarning, warn
from ..core.result import Named
from ..core.types import SeriesLike
from ..data.panels import read_layout, read_panel
from .executor import check_workers, run_panel
from .fallback import choose_fallback
from .results import Fits
from .tasks import arima_task, fit_chunk, fitter_task, warn_with_counts

Name = TypeVar("Name", bound=Hashable)


class FitOptions(TypedDict, total=False):
    """What `fit_many` passes on: to `fit`, `auto_fit` or the fitter."""

    fixed: Mapping[str, float] | None
    period: float | Sequence[float] | Literal["auto"]
    d: int | None
    seasonal_d: int | None
    max_order: tuple[int, int, int]
    max_seasonal_order: tuple[int, int, int]
    stepwise: bool
    box_cox: float | Literal["auto"] | None
    floor: float | Literal["auto"] | None


def fit_many(
    series: Mapping[Name, SeriesLike] | SeriesLike,
    order: tuple[int, int, int] | None = None,
    seasonal_order: SeasonalOrder | Sequence[SeasonalOrder] | None = None,
    trend: str | None = None,
    *,
    exog: Sequence[Hashable] | None = None,
    id_col: Hashable | list[Hashable] = "unique_id",
    time_col: Hashable = "ds",
    target_col: Hashable = "y",
    absent: Literal["missing", "zero"] = "missing",
    fitter: Callable[..., object] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool = True,
    **options: Unpack[FitOptions],
) -> Fits:
    """Fit an ARIMA model to each of many series, in parallel.

    A series that fails costs no other: it is listed in the result's `failures`.

    Parameters
    ----------
    series : mapping, 2-D array or DataFrame
        A mapping from names to series, a table with a column for each series, or a long table
        with a row for each series and time, whose keys may be columns or a MultiIndex. All the
        series of a table share its grid.
    order : tuple of int, optional
        (p, d, q), as in `fit`. Without it, `auto_fit` chooses the orders of each series.
    seasonal_order : tuple of int, or a list of them, optional
        (P, D, Q, period), as in `fit`. It needs an `order`.
    trend : {"n", "c", "t"}, optional
        No trend, a mean or a drift, as in `fit`.
    exog : list of column names, optional
        The columns of the table that are regressors. Each series gets its own coefficients.
        That of a regressor which is always zero in a series is held at 0, with a warning.
    id_col : column name or list of them, default "unique_id"
        What tells the series of a long table apart.
    time_col : column name, default "ds"
        The dates or integer times. Without a column of this name, the one column of dates.
    target_col : column name, default "y"
        The values of a long table.
    absent : {"missing", "zero"}, default "missing"
        What a time without a row means: a gap, or a zero as in a table of sales. With "zero", each
        series runs from its own first row to the table's last time.
    fitter : callable, optional
        Fits each series in the place of `fit` or `auto_fit`, as `fit_ensemble` does. It gets the
        options, and any regressors as `exog=` or else second. Another process needs it to pickle.
    executor : concurrent.futures.Executor, optional
        Where to run, such as a `ProcessPoolExecutor` or a dask client. By default, threads.
    workers : int, optional
        The number of threads, or of the executor's workers to keep busy. By default one for each
        core within any CPU quota, or all that the executor has as it grows.
    progress : bool, default True
        Show a progress bar in a terminal or notebook, once two seconds have passed.
    **options
        With an order, `fixed` and `box_cox` as in `fit`. Without one, `period`, `d`, `seasonal_d`,
        `max_order`, `max_seasonal_order`, `stepwise` and `box_cox` as in `auto_fit`.

    Returns
    -------
    Fits
        A mapping from the name of each series to its `Fit`, or to what `fitter` returned.

    Warns
    -----
    DataWarning
        Once for the columns that are ignored, once for the series that fail, and once for each
        kind of warning about single series, with the number of series that it concerns.

    Examples
    --------
    >>> import kfarma as kf
    >>> series = {name: kf.datasets.load(name).values for name in ("lh", "lake_huron")}
    >>> fits = kf.fit_many(series, order=(1, 0, 0))
    >>> {name: round(fit.params["ar1"], 2) for name, fit in fits.items()}
    {'lh': 0.57, 'lake_huron': 0.84}
    """
    asked = read_layout(exog, id_col, time_col, target_col, absent)
    if fitter is None:
        task = arima_task(order, seasonal_order, trend, bool(asked.exog), options)
    else:
        given = {"order": order, "seasonal_order": seasonal_order, "trend": trend}
        task = fitter_task(
            fitter, {k: x for k, x in given.items() if x is not None} | dict(options)
        )
    workers = check_workers(executor, workers)
    panel = read_panel(series, asked)
    if panel.size == 0:
        raise ValueError("series is empty; pass at least one")

    work = partial(fit_chunk, task, panel.layout.absent_is_zero)
    outcomes, warnings = run_panel(work, panel, executor, workers, progress)
    fits = {name: outcome for name, outcome in outcomes if not isinstance(outcome, str)}
    failures = {name: outcome for name, outcome in outcomes if isinstance(outcome, str)}
    warn_with_counts(warnings, fits, panel.size)
    _warn_of_outcomes(fits, failures)
    passed = getattr(fitter, "keywords", {}) | dict(options)  # a partial has some of its own
    return Fits(
        failures=Named(failures),
        _fits=fits,
        _names=tuple(name for name, _ in outcomes),
        _unfitted=panel.copies_of(failures),
        _layout=panel.layout,
        _id_categories=panel.id_categories,
        _fallback=choose_fallback(passed, fits.values()),
    )


def _warn_of_outcomes(fits: Mapping[Hashable, Fit], failures: Mapping[Hashable, str]) -> None:
    if failures:
        name, reason = next(iter(failures.items()))
        warn(
            f"{len(failures)} of {len(fits) + len(failures)} series failed, the first being "
            f"{name!r} ({reason}); see `failures`, and use forecast(..., fallback=True) to give "
            "them naive forecasts",
            DataWarning,
        )
    if unconverged := [name for name, fit in fits.items() if not getattr(fit, "converged", True)]:
        warn(
            f"{len(unconverged)} fit(s) did not converge, the first for {unconverged[0]!r}; see "
            "`converged`",
            ConvergenceWarning,
        )
