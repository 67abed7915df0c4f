"""What a worker does with a chunk of series. A task pickles, so it can go to another process."""

import dataclasses
import inspect
from collections.abc import Callable, Container, Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arima import auto
from ..arima.box_cox import Power, read_power
from ..arima.fit import (
    check_season,
    finish,
    quiet_fit,
    set_up,
)
from ..arima.order import Order, read_order
from ..arima.problem import Problem, read_held
from ..arima.results import Fit
from ..arima.search import held_and_starts, maximize, maximize_together
from ..core.errors import DataWarning, data_warning_listener, warn
from ..data.frames import import_pandas
from ..data.panels import read_member
from ..data.series import Data, call_fitter, check_fitter
from ..fitting import regressors
from ..statespace.system import warn_if_misaligned

# == Gather the DataWarnings about many series, and give one of each kind with its count.


class Doubt(NamedTuple):
    """A DataWarning about one series."""

    name: Hashable
    cause: str
    message: str


@dataclasses.dataclass
class Subject:
    """The series that is being worked on."""

    name: Hashable = None


@contextmanager
def gathered(doubts: list[Doubt]) -> Iterator[Subject]:
    """Within this, the doubts of this thread go to the list, under the name of the subject."""
    subject = Subject()

    def listen(cause: str, message: str) -> None:
        doubts.append(Doubt(subject.name, cause, message))

    token = data_warning_listener.set(listen)
    try:
        yield subject
    finally:
        data_warning_listener.reset(token)


def warn_with_counts(doubts: list[Doubt], fitted: Container[Hashable], total: int) -> None:
    """Warn once for each cause. The series that failed have a warning of their own."""
    by_cause: dict[str, dict[Hashable, str]] = {}
    for name, cause, message in doubts:
        if name in fitted:
            by_cause.setdefault(cause, {})[name] = message
    for messages in by_cause.values():
        name, message = next(iter(messages.items()))
        warn(f"in {len(messages)} of {total} series, such as {name!r}: {message}", DataWarning)


_BATCH_COST = 20_000  # observations times squared coefficients: about 5 ms of searching

T = TypeVar("T")
Outcome = Fit | str  # or the reason why there is no fit
Task = Callable[[Iterator[object]], Iterator[Outcome]]


def make_task(
    order: object,
    seasonal_order: object,
    trend: str | None,
    has_exog: bool,
    options: Mapping[str, Any],
) -> Task:
    """The task for the arguments of `fit_many`. Any that would fail every series are refused."""
    if order is not None:
        _reject_unknown(options, {"fixed", "box_cox"}, "with an order")
        checked = read_order(order, seasonal_order)
        _check_on_stand_in(checked, trend, options.get("fixed"), has_exog)
        if (power := read_power(options.get("box_cox"))) is not None:
            return partial(_transform_each, checked, trend, options.get("fixed"), power)
        return partial(_fit_each, checked, trend, options.get("fixed"))
    if seasonal_order is not None:
        raise ValueError("seasonal_order needs an order; to choose both, pass period= instead")
    parameters = inspect.signature(auto.auto_fit).parameters
    defaults = {
        name: parameter.default
        for name, parameter in parameters.items()
        if name not in ("y", "exog", "trend")
    }
    _reject_unknown(options, set(defaults), "without an order")
    return partial(_choose_each, auto.read_settings(trend=trend, **(defaults | dict(options))))


def task_for(fitter: Callable[..., Any], options: Mapping[str, object]) -> Task:
    """The task of the caller's own function. Options that it does not take are refused."""
    check_fitter(fitter)
    if options:
        try:
            inspect.signature(fitter).bind_partial(None, **options)
        except TypeError as error:
            raise TypeError(f"fit_many passes its options to fitter, which {error}") from None
    return partial(_call_on_each, partial(fitter, **options))


def _reject_unknown(options: Mapping[str, object], allowed: set[str], case: str) -> None:
    if unknown := set(options) - allowed:
        raise TypeError(
            f"fit_many got {min(unknown)!r}, but {case} it takes only {', '.join(sorted(allowed))}"
        )


def _check_on_stand_in(order: Order, trend: str | None, fixed: object, has_exog: bool) -> None:
    """Check `trend` and `fixed` once. Only each series can tell the names of its regressors."""
    design = regressors.build(Data(np.zeros(1)), None, trend, order.differencing.total)
    others = tuple(fixed) if has_exog and isinstance(fixed, Mapping) else ()
    held_and_starts(order, read_held(fixed, order.names + design.names + others))


def _attempt(function: Callable[..., T], *arguments: object) -> T | str:
    """The result, or why there is none: whatever is wrong with one series must cost no other."""
    try:
        return function(*arguments)
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _choose_each(settings: auto.Settings, series: Iterator[object]) -> Iterator[Outcome]:
    def choose(y: object) -> Fit:
        return auto.choose_and_fit(*read_member(y), settings)

    for y in series:
        yield _attempt(choose, y)


def _call_on_each(fitter: Callable[..., Any], series: Iterator[object]) -> Iterator[Outcome]:
    def call(y: object) -> Any:
        data, exog = _in_time_order(*read_member(y))
        fit = call_fitter(fitter, data, exog)
        warn_if_misaligned(getattr(fit, "model", None), data)
        if not hasattr(fit, "forecast"):
            raise TypeError(f"fitter must return a fit, got {type(fit).__name__}")
        return fit

    for y in series:
        yield _attempt(call, y)


def _in_time_order(data: Data, exog: Any) -> tuple[Data, object]:
    """The series, and any regressors with a row for each of its own."""
    if exog is None:
        return data, None
    rows = np.arange(len(data.values)) if data.rows is None else data.rows
    table = import_pandas().DataFrame({name: np.asarray(column) for name, column in exog.items()})
    table = table.astype({k: x.dtype for k, x in exog.items() if hasattr(x.dtype, "categories")})
    ordered = table.set_axis(rows).reindex(range(len(data.values)))
    return data._replace(rows=None), ordered if data.axis is None else ordered.set_axis(data.index)


def _transform_each(
    order: Order,
    trend: str | None,
    fixed: Mapping[str, float] | None,
    power: Power,
    series: Iterator[object],
) -> Iterator[Outcome]:
    def fit(y: object) -> Fit:
        data, exog = read_member(y)
        check_season(data, order)
        return quiet_fit(data, order, exog, trend, fixed, power)

    for y in series:
        yield _attempt(fit, y)


def _fit_each(
    order: Order, trend: str | None, fixed: Mapping[str, float] | None, series: Iterator[object]
) -> Iterator[Outcome]:
    """Short searches go in batches, since handing the GIL over for each would take as long."""

    def prepare(y: object) -> Problem:
        data, exog = read_member(y)
        check_season(data, order)
        return set_up(data, order, exog, trend, fixed)

    batch = []
    cost = 0
    for y in series:
        job = _attempt(prepare, y)
        batch.append(job)
        if isinstance(job, Problem):
            cost += job.regression.nobs * len(order.names) ** 2
        if cost > _BATCH_COST:
            yield from _fit_batch(batch)
            batch = []
            cost = 0
    yield from _fit_batch(batch)


def _fit_batch(jobs: list[Problem | str]) -> Iterator[Outcome]:
    """Search for all the series without gaps in one compiled call, and for the others singly."""
    complete = [job for job in jobs if isinstance(job, Problem) and job.regression.gaps is None]
    solutions = iter(maximize_together(complete) if complete else [])
    for job in jobs:
        if isinstance(job, str):
            yield job
        elif job.regression.gaps is None:
            yield _attempt(finish, job, next(solutions))
        else:
            yield _attempt(finish, job, maximize(job))
