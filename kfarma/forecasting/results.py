"""The fits of many series."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from ..arima.results import Fit
from ..core import checks
from ..core.result import Result
from ..core.types import DataFrame
from ..data.frames import import_pandas
from ..statespace.forecast import QUANTITIES, check_horizon

_FAILURES_SHOWN = 5


class Fits(Result, Mapping[Hashable, Fit]):
    """Maps the name of each series to its `Fit`, in the order given, from `fit_many`.

    Attributes
    ----------
    failures : mapping of name to str
        The series that could not be fitted, each with the reason.

    Examples
    --------
    >>> import kfarma as kf
    >>> fits = kf.fit_many({"lh": kf.datasets.load("lh").values, "flat": [1.0] * 30}, (1, 0, 0))
    >>> list(fits), list(fits.failures)
    (['lh'], ['flat'])
    """

    failures: Mapping[Hashable, str]
    _fits: dict[Hashable, Fit]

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

    def forecast(self, steps: int, *, level: float = 0.95) -> DataFrame:
        """Forecast every series that was fitted. This needs pandas.

        Parameters
        ----------
        steps : int
            How many values of each series to forecast.
        level : float, default 0.95
            The probability that each interval holds.

        Returns
        -------
        pandas.DataFrame
            A long table, with the columns unique_id, ds, mean, stderr, lower and upper.

        Examples
        --------
        >>> import kfarma as kf
        >>> fits = kf.fit_many({"lh": kf.datasets.load("lh").values}, (1, 0, 0))
        >>> fits.forecast(2).round(2)
          unique_id  ds  mean  stderr  lower  upper
        0        lh  48  2.69    0.44   1.82   3.56
        1        lh  49  2.57    0.51   1.57   3.58
        """
        pandas = import_pandas()
        steps, level = check_horizon(steps, level)
        checks.storage(steps * len(self), "the forecasts", "forecast fewer steps")
        stamps = []
        values = np.empty((len(QUANTITIES), len(self), steps))
        for i, fit in enumerate(self.values()):
            forecast = fit.forecast(steps, level=level)
            stamps.append(pandas.Index(forecast.index))
            values[:, i] = [getattr(forecast, quantity) for quantity in QUANTITIES]
        columns = {
            "unique_id": pandas.Index(list(self), tupleize_cols=False).repeat(steps),
            "ds": stamps[0].append(stamps[1:]) if stamps else [],
        }
        columns.update(zip(QUANTITIES, values.reshape(len(QUANTITIES), -1), strict=True))
        return pandas.DataFrame(columns)
