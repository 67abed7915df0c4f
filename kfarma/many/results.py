"""The fits of many series."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from ..arima.results import Fit
from ..core import checks
from ..core.result import Named
from ..core.types import DataFrame, SeriesLike
from ..data.frames import import_pandas
from ..data.panels import Layout, future_regressors, salvage
from ..forecast import QUANTITIES, Forecast, check_horizon, make_forecast
from ..storage.saved import (
    Saved,
    State,
    are_texts,
    data_state,
    from_state,
    is_flag,
    read_data,
    reads,
    require,
    state_of,
    verified,
    verify_data,
)
from .tasks import Doubt, gathered, warn_with_counts

# == The fits of many series.

_FAILURES_SHOWN = 5


class Fits(Saved, Mapping[Hashable, Fit]):
    """Maps the name of each series to its `Fit`, in the order given, from `fit_many`.

    Attributes
    ----------
    failures : mapping of name to str
        The series that could not be fitted, each with the reason.

    Examples
    --------
    >>> import kfarma as kf
    >>> fits = kf.fit_many({"lh": kf.datasets.load("lh").values}, (1, 0, 0))
    >>> list(fits), list(fits.failures)
    (['lh'], [])
    """

    failures: Mapping[Hashable, str]
    _fits: dict[Hashable, Fit]
    _names: tuple[Hashable, ...]  # of all the series, fitted or not
    _unfitted: dict[Hashable, object]  # the data of those that failed
    _layout: Layout

    def __getitem__(self, name: Hashable) -> Fit:
        if name in self.failures:
            raise KeyError(f"the series {name!r} failed: {self.failures[name]}")
        return self._fits[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        shown = itertools.islice(self.failures.items(), _FAILURES_SHOWN)
        reasons = "".join(f"\n  {name!r}: {reason}" for name, reason in shown)
        return f"Fits({len(self)} fitted, {len(self.failures)} failed){reasons}"

    def forecast(
        self,
        steps: int,
        *,
        level: float = 0.95,
        exog: SeriesLike | None = None,
        fallback: bool = False,
    ) -> DataFrame:
        """Forecast every series that was fitted. This needs pandas.

        Parameters
        ----------
        steps : int
            How many values of each series to forecast.
        level : float, default 0.95
            The probability that each interval holds.
        exog : DataFrame, optional
            The future rows of the regressors, laid out like the table of the fit. Without its id
            column, every series gets the same rows.
        fallback : bool, default False
            Give each series that failed a naive forecast: its last value, with the errors of a
            random walk. A further column, fallback, is True in those rows.

        Returns
        -------
        pandas.DataFrame
            A long table, with the columns unique_id, ds, mean, stderr, lower and upper. The first
            two are named as in the table of the fit, if that was long.

        Examples
        --------
        >>> import kfarma as kf
        >>> fits = kf.fit_many({"lh": kf.datasets.load("lh").values}, (1, 0, 0))
        >>> fits.forecast(2).round(2)
          unique_id  ds  mean  stderr  lower  upper
        0        lh  48  2.69    0.44   1.82   3.56
        1        lh  49  2.57    0.51   1.57   3.58
        """
        import_pandas()
        steps, level = check_horizon(steps, level)
        names = self._names if fallback else tuple(self)
        checks.storage(steps * len(names), "the forecasts", "forecast fewer steps")
        regressors = future_regressors(exog, self._layout, list(self))
        stamps = []
        values = np.empty((len(QUANTITIES), len(names), steps))
        for i, forecast in enumerate(self._forecasts(names, steps, level, regressors)):
            stamps.append(forecast.index)
            values[:, i] = [getattr(forecast, quantity) for quantity in QUANTITIES]
        table = self._layout.keys(names, stamps, steps)
        for quantity, column in zip(QUANTITIES, values, strict=True):
            table[quantity] = column.ravel()
        if fallback:
            table["fallback"] = np.repeat([name in self.failures for name in names], steps)
        return table

    def _forecasts(
        self,
        names: tuple[Hashable, ...],
        steps: int,
        level: float,
        regressors: Mapping[Hashable, DataFrame],
    ) -> Iterator[Forecast]:
        """One for each name. Doubts of one kind are warned of once, at the end."""
        doubts: list[Doubt] = []
        for name in names:
            with gathered(doubts) as subject:
                subject.name = name
                if name in self.failures:
                    forecast = naive_forecast(self._unfitted[name], steps, level)
                else:
                    forecast = self._forecast_one(name, steps, level, regressors.get(name))
            yield forecast
        warn_with_counts(doubts, self._fits, len(names))

    def _forecast_one(
        self, name: Hashable, steps: int, level: float, exog: DataFrame | None
    ) -> Forecast:
        try:
            return self[name].forecast(steps, exog, level)
        except ValueError as error:
            raise ValueError(f"for the series {name!r}, {error}") from error

    def _state(self) -> State:
        def series(name: Hashable) -> State:
            if name not in self.failures:
                fit: object = self[name]  # only a pickle can hold one of the caller's own class
                return {"name": name, "fit": state_of(fit) if isinstance(fit, Saved) else (fit,)}
            data = data_state(salvage(self._unfitted[name]))
            return {"name": name, "failure": self.failures[name], "data": data}

        each = [series(name) for name in self._names]
        return {"kind": "Fits", "series": each, "columns": self._layout._asdict()}

    def _verify(self) -> None:
        for name, fit in self._fits.items():
            if not isinstance(fit, Saved):
                raise TypeError(
                    f"the fitter gave a {type(fit).__name__} for {name!r}, and only kfarma's own "
                    "fits can be saved; return one of those, or use pickle"
                )
            require(hasattr(verified(fit), "forecast"), f"the series {name!r} has no fit")
        for data in map(salvage, self._unfitted.values()):
            verify_data(data)
            require(data.values.ndim == 1, "a series that failed is a table")
        is_whole = 0 < len(set(self._names)) == len(self._names) == len(self) + len(self.failures)
        require(is_whole and are_texts(self.failures.values()), "a series lacks its fit or reason")
        _verify_layout(self._layout)


def _verify_layout(layout: Layout) -> None:
    are_tuples = isinstance(layout.ids, tuple) and isinstance(layout.exog, tuple)
    are_names = all(isinstance(x, Hashable) for x in (*layout.ids, *layout.exog, *layout))
    is_described = is_flag(layout.absent_is_zero) and isinstance(layout.spelling, str | None)
    require(are_tuples and layout.ids and are_names and is_described, "it misnames its columns")


def _read_fit(stored: State | tuple[Fit]) -> Fit:
    return stored[0] if isinstance(stored, tuple) else from_state(stored)


@reads("Fits")
def _read(state: State) -> Fits:
    failed = [series for series in state["series"] if "failure" in series]
    return Fits(
        failures=Named({series["name"]: series["failure"] for series in failed}),
        _fits={x["name"]: _read_fit(x["fit"]) for x in state["series"] if "fit" in x},
        _names=tuple(series["name"] for series in state["series"]),
        _unfitted={series["name"]: read_data(series["data"]) for series in failed},
        _layout=Layout(*(state["columns"][role] for role in Layout._fields)),
    )


# == The forecast of last resort, for a series that no model could be fitted to.


def naive_forecast(member: object, steps: int, level: float) -> Forecast:
    """The last value, with the errors of a random walk. Without any value, it is undetermined."""
    data = salvage(member)
    seen = np.flatnonzero(np.isfinite(data.values))
    if seen.size == 0:
        return make_forecast(np.zeros(steps), np.full(steps, np.inf), level, data)
    values = data.values[seen]
    with np.errstate(over="ignore"):
        per_step = np.mean(np.diff(values) ** 2 / np.diff(seen)) if seen.size > 1 else np.inf
        variance = per_step * (len(data.values) - seen[-1] + np.arange(steps))
    mean = np.full(steps, values[-1])
    forecast = make_forecast(mean, variance, level, data)
    return dataclasses.replace(forecast, mean=mean)  # one value has a level, though no spread
