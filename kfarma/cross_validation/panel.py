"""Back-tests of many separate series, in parallel. One that fails costs no other."""

import threading
import time
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import CancelledError, Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import DataWarning, warn, warn_of_data
from ..core.types import IntArray
from ..data.dates.labels import Kind, read_labels
from ..data.frames import is_pandas
from ..data.panels import Layout, Panel, read_one
from ..data.series import Data
from ..many.executor import Chunk, ChunkResult, run_panel
from ..many.tasks import WarningLog, attempt, in_time_order, warn_with_counts
from .origins import training_lengths, why_outside
from .results import CrossValidation, Part, joined
from .rolling import Plan, back_test


class _Series(NamedTuple):
    """What a worker gets of one series."""

    y: object  # as a `Panel` gives it
    exog: object  # any regressors that are not columns of its table


def is_long(y: Any, asked: Layout) -> bool:
    """Whether y is a long table, and so cannot be one series of several columns."""
    if asked.ids != Layout().ids:
        return True
    (id_col,) = asked.ids
    if id_col in getattr(y, "columns", ()):
        return True
    if not is_pandas(y):
        return False
    if id_col in y.index.names:
        return y.index.unique(id_col).size > 1 or y.index.nlevels == 1
    if y.index.nlevels == 1:
        return False
    found = read_labels(y.index)
    return found.kind is Kind.DATES and not found.labels.is_unique and y.index.is_unique


def panel_of_columns(data: Data) -> Panel:
    """The columns of a wide table, as separate series."""
    names = data.names or tuple(range(data.values.shape[1]))
    if len(set(names)) < len(names):
        raise ValueError("y repeats a column name; give each column its own")
    columns = [
        (name, data._replace(values=values.copy(), names=data.names and (name,)))
        for name, values in zip(names, data.values.T, strict=True)
    ]
    return Panel(len(names), lambda: iter(columns), Layout(), {})


def regressors_by_name(y: Mapping[Any, object], exog: Any) -> Callable[[Hashable], object]:
    """`exog` serves every series of a mapping, unless it is itself a mapping from their names."""
    if not isinstance(exog, Mapping) or not any(name in exog for name in y):
        return lambda _: exog
    if lacking := [name for name in y if name not in exog]:
        raise ValueError(
            f"exog has the regressors of some series, but not of {lacking[0]!r}; add them, or map "
            "its name to None"
        )
    return exog.__getitem__


def back_test_each(
    panel: Panel,
    exog_of: Callable[[Hashable], object],
    plan: Plan,
    executor: Executor | None,
    workers: int | None,
    progress: bool,
) -> CrossValidation:
    """`exog_of` gives any regressors of a series that are not columns of its table."""
    if panel.size == 0:
        raise ValueError("y is empty; pass at least one series")
    checks.storage(plan.origins.size * plan.steps * panel.size, "the errors", "take fewer origins")
    work = partial(_test_chunk, plan, panel.layout.absent_is_zero)
    tasks = panel._replace(series=lambda: ((x, _Series(y, exog_of(x))) for x, y in panel.series()))
    outcomes, warnings = run_panel(work, tasks, executor, workers, progress)
    parts = {name: outcome for name, outcome in outcomes if not isinstance(outcome, str)}
    failures = {name: outcome for name, outcome in outcomes if isinstance(outcome, str)}
    warn_with_counts(warnings, parts, panel.size)
    if failures:
        name, reason = next(iter(failures.items()))
        said = f"{len(failures)} of {panel.size} series failed, the first being {name!r} ({reason})"
        if not parts:
            raise ValueError(said)
        warn(f"{said}; the scores leave them out, see `failures`", DataWarning)
    return joined(parts, failures, plan.origins.size, panel)


def _test_chunk(
    plan: Plan, absent_is_zero: bool, stop: threading.Event | None, chunk: Chunk
) -> ChunkResult:
    start = time.perf_counter()
    log = WarningLog()

    def check_stop(_: int = 0) -> None:
        if stop is not None and stop.is_set():
            raise CancelledError

    def tested(series: _Series) -> Part:
        check_stop()
        data, columns = read_one(series.y, absent_is_zero)
        exog = series.exog
        if columns is not None:
            data, exog = data._replace(rows=None), in_time_order(columns, data)
        places, lengths = _origins_within(plan, data)
        return Part(places, back_test(data, exog, lengths, plan, check_stop))

    outcomes = []
    with log:
        for name, series in chunk:
            log.name = name
            outcomes.append(attempt(tested, series))
    return ChunkResult(outcomes, log.warnings, seconds=time.perf_counter() - start)


def _origins_within(plan: Plan, data: Data) -> tuple[IntArray, IntArray]:
    """Which of the origins a series has, and their training lengths. It may start or end early."""
    lengths = training_lengths(plan.origins, data, plan.steps)
    if not lengths.any():
        raise ValueError(why_outside(plan.origins, lengths, data))
    places = np.flatnonzero(lengths > np.isnan(data.values).argmin())
    if places.size == 0:
        raise ValueError("y has no value before any origin; take later origins")
    if places.size < lengths.size:
        warn_of_data(
            "outside",
            f"{lengths.size - places.size} of the {lengths.size} origins lie outside the series, "
            "and are left out of its scores",
        )
    return places, lengths[places]
