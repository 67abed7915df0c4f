"""What a back-test found, for one series or for a panel."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from ..core import checks
from ..core.result import Named, Result, cached_property
from ..core.types import (
    AxesArray,
    AxesLike,
    ColumnNames,
    DataFrame,
    FloatArray,
    Index,
    IntArray,
    Labels,
)
from ..data.frames import import_pandas, labelled_table
from ..data.panels import Layout, Panel, id_columns
from ..plots import score_panels


class CrossValidation(Result):
    """Forecasts from several origins and how they fared, from `cross_validate`.

    With several series, each array has a last axis for them, and `result[name]` is the result of
    one. In a panel `origins` and `index` have that axis too, and hold 0 and None where a series
    lacks an origin. Gaps are left out of the summaries.

    Attributes
    ----------
    origins : ndarray of int
        The length of each training sample.
    index : pandas.Index or ndarray of int
        The label of its last row.
    actual, forecasts, lower, upper : ndarray of shape (origins, steps)
        What came, the point forecasts, and the ends of their intervals.
    errors : ndarray of shape (origins, steps)
        `actual` less `forecasts`.
    scale : ndarray of shape (origins,)
        The mean absolute error of the seasonal naive forecast in each training sample.
    mase : ndarray of shape (steps,)
        The mean of the absolute errors over `scale` (Hyndman and Koehler 2006).
    rmse : ndarray of shape (steps,)
        The root mean square of the errors.
    coverage : ndarray of shape (steps,)
        The share of the intervals that held.
    level : float
        The share that should have.
    names : tuple or None
        The names of the series, if the data had any. Those that failed are not among them.
    failures : mapping of name to str
        The series of a panel that could not be tested, each with the reason.
    overall : mapping of str to float
        The mase, rmse, coverage and count of all the errors together.

    Examples
    --------
    >>> import kfarma as kf
    >>> y = kf.datasets.load("nile").values
    >>> kf.cross_validate(y, lambda y: kf.fit(y, (0, 1, 1)), 2, origins=30).rmse.round()
    array([124., 127.])
    """

    origins: IntArray
    index: Labels
    actual: FloatArray
    forecasts: FloatArray
    lower: FloatArray
    upper: FloatArray
    errors: FloatArray
    scale: FloatArray
    mase: FloatArray
    rmse: FloatArray
    coverage: FloatArray
    level: float
    names: ColumnNames
    _failures: dict[Hashable, str] | None = None
    _ids: dict[Hashable, Index | None] | None = None  # a panel's id columns, with any categories

    __iter__ = None  # or Python would iterate by asking for the series 0, 1, ...

    @property
    def failures(self) -> Mapping[Hashable, str]:
        """The series of a panel that could not be tested, each with the reason."""
        return Named(self._failures or {})

    @property
    def overall(self) -> Mapping[str, float]:
        """The scores of all the errors together, over the origins, horizons and series."""
        return Named({name: x.item() for name, x in self._scores(None).items()})

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {name: i for i, name in enumerate(self._names)}

    @property
    def _names(self) -> tuple[Hashable, ...]:
        return self.names or tuple(range(self.mase[0].size))

    def _scores(self, axis: int | tuple[int, ...] | None) -> dict[str, FloatArray]:
        """Over some of the axes of the origins, the horizons and the series."""
        arrays = self.actual, self.errors, self.lower, self.upper, self.scale[:, None]
        actual, errors, lower, upper, scale = (x.reshape(*x.shape[:2], -1) for x in arrays)
        return _scores(actual, errors, lower, upper, scale, axis)

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __getitem__(self, name: Hashable) -> CrossValidation:
        if name not in self and name in self.failures:
            raise KeyError(f"the series {name!r} failed: {self.failures[name]}")
        if name not in self:
            raise KeyError(f"there is no series {name!r}; the names are {self._names!r:.200}")
        if self.errors.ndim == 2:
            return self
        i = self._positions[name]
        origins, index = self.origins, self.index
        rows = np.arange(len(origins))
        if self._ids is not None:
            rows = np.flatnonzero(origins[:, i])
            origins, index = origins[rows, i], np.array(index[rows, i].tolist())
            index = import_pandas().Index(index.tolist()) if index.dtype == object else index
        found = np.array([x[rows, :, i] for x in (self.forecasts, self.lower, self.upper)])
        own = summaries(self.actual[rows, :, i], found, self.scale[rows, i])
        return CrossValidation(origins=origins, index=index, **own, level=self.level, names=(name,))

    def __repr__(self) -> str:
        if self._ids is None:
            return super().__repr__()
        origins, steps, size = self.errors.shape
        scores = self.overall
        return (
            f"CrossValidation({size} series tested, {len(self.failures)} failed; {origins} "
            f"origin(s), {steps} step(s); MASE {scores['mase']:.3g}, {scores['coverage']:.1%} of "
            f"the {100 * self.level:g}% intervals held)"
        )

    def to_frame(self, *, by: Literal["horizon", "series"] | None = None) -> DataFrame:
        """Put the summaries in a table. This needs pandas.

        Parameters
        ----------
        by : {"horizon", "series"}, optional
            A row for each horizon, with the errors of all the series together; or a row for each
            series, with those of all the horizons. By default, a row for each horizon and columns
            for each series.

        Returns
        -------
        pandas.DataFrame
            The columns are mase, rmse, coverage and count, the number of errors. With several
            series and no `by`, they are pairs of a series and one of those.

        Examples
        --------
        >>> import kfarma as kf
        >>> y = [1.0, 3.0, 2.0, 5.0, 4.0, 8.0]
        >>> found = kf.cross_validate(y, lambda y: kf.fit(y, (0, 1, 0)), 1, origins=2)
        >>> found.to_frame().loc[1].round(2).to_dict()
        {'mase': 1.39, 'rmse': 2.92, 'coverage': 0.5, 'count': 2.0}
        """
        pandas = import_pandas()
        if by is not None and checks.choice(by, "by", ("horizon", "series")) == "series":
            ids = self._ids or dict.fromkeys(Layout().ids)
            categories = {column: x for column, x in ids.items() if x is not None}
            table = id_columns(tuple(ids), categories, self._names, 1)
            return pandas.DataFrame(self._scores((0, 1)), table.set_index(list(ids)).index)
        is_pooled = by == "horizon" or self.errors.ndim == 2
        scores = self._scores((0, 2) if is_pooled else 0)
        table = labelled_table(scores, np.arange(1, len(self.mase) + 1), self.names)
        if not is_pooled and len(self._ids or ()) > 1:  # a level for each id column
            table.columns = pandas.MultiIndex.from_tuples([(*x, score) for x, score in table])
        return table.rename_axis("horizon")

    def plot(self, ax: AxesLike | None = None) -> AxesArray:
        """Draw the MASE, the RMSE and the coverage against the horizon.

        A panel gets a line for all its series together, and one for each if they are few.

        Parameters
        ----------
        ax : three matplotlib Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        ndarray of three matplotlib Axes
            What was drawn on.

        Examples
        --------
        >>> import kfarma as kf
        >>> panels = kf.cross_validate(kf.datasets.load("nile").values, kf.auto_fit, 3).plot()
        >>> [panel.get_ylabel() for panel in panels]
        ['MASE', 'RMSE', 'coverage (%)']
        """
        scores = (self.mase, self.rmse, self.coverage)
        pooled = None if self._ids is None else self._scores((0, 2))
        held = self.overall["coverage"]
        return score_panels(ax, *scores, self.level, len(self.origins), self.names, held, pooled)


def summaries(actual: FloatArray, found: FloatArray, scale: FloatArray) -> dict[str, Any]:
    """The arrays of a CrossValidation. `found` holds the forecasts, `lower` and `upper`."""
    forecasts, lower, upper = found
    errors = actual - forecasts
    scores = _scores(actual, errors, lower, upper, scale[:, None], 0)
    return {
        "actual": actual,
        "forecasts": forecasts,
        "lower": lower,
        "upper": upper,
        "errors": errors,
        "scale": scale,
        **{name: scores[name] for name in ("mase", "rmse", "coverage")},
    }


def _scores(
    actual: FloatArray,
    errors: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    scale: FloatArray,
    axis: int | tuple[int, ...] | None,
) -> dict[str, FloatArray]:
    def mean(values: FloatArray) -> FloatArray:
        """Of those that are not NaN, or NaN if all are."""
        counts = np.count_nonzero(~np.isnan(values), axis=axis)
        return np.where(counts > 0, np.nansum(values, axis=axis) / np.maximum(counts, 1), np.nan)

    held = np.where(np.isnan(errors), np.nan, (lower <= actual) & (actual <= upper))
    return {
        "mase": mean(abs(errors) / scale),
        "rmse": np.sqrt(mean(errors**2)),
        "coverage": mean(held),
        "count": np.isfinite(errors).sum(axis=axis),
    }


class Part(NamedTuple):
    """The back-test of one series of a panel."""

    places: IntArray  # which of the panel's origins it has
    result: CrossValidation


def joined(
    parts: Mapping[Hashable, Part], failures: Mapping[Hashable, str], size: int, panel: Panel
) -> CrossValidation:
    """The result for a panel with `size` origins."""

    def stacked(field: str, absent: object, dtype: type = float) -> Any:
        shape = size, *np.shape(getattr(first, field))[1:], len(parts)
        whole: Any = np.full(shape, absent, dtype)
        for i, (places, result) in enumerate(parts.values()):
            whole[places, ..., i] = getattr(result, field)
        return whole

    first = next(iter(parts.values())).result
    found = np.array([stacked(field, np.nan) for field in ("forecasts", "lower", "upper")])
    return CrossValidation(
        origins=stacked("origins", 0, np.int64),
        index=stacked("index", None, object),
        **summaries(stacked("actual", np.nan), found, stacked("scale", np.nan)),
        level=first.level,
        names=tuple(parts),
        _failures=dict(failures),
        _ids={column: panel.id_categories.get(column) for column in panel.layout.ids},
    )
