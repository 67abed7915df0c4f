"""The result of a seasonal adjustment.

`assemble` goes from a fit and its decomposition to the parts of the series, which are extracted in
the units of the model. Loading a file does the same, once its contents are seen to belong together.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from ..arima.canonical import SEASONAL, TREND
from ..arima.factors import polynomials
from ..arima.model import ARIMA, arma_of
from ..arima.results import Fit
from ..components.extraction import Extraction, Signal, without
from ..components.model import Components
from ..core import checks
from ..core.result import Named, Result
from ..core.types import AxesArray, AxesLike, DataFrame, ExogLike, FloatArray, Labels
from ..data.dates.axis import TimeAxis, labels_or_positions
from ..data.dates.labels import Kind as LabelKind
from ..data.frames import import_pandas
from ..data.series import Data
from ..fitting.base import regression_of
from ..fitting.regressors import Regressors, ahead
from ..fitting.summary import Summary, how_read, report
from ..forecast import Forecast, check_horizon, check_level, normal_half_width
from ..plots import Band, Mark, adjustment_panels
from ..storage.saved import Saved, State, are_texts, from_state, reads, require, state_of, verified
from .calendar import Columns, day_edges, effects
from .outliers import Kind, Shock, statistics
from .regarima import name_of
from .seasonality import SeasonLeft, crowded_steps, season_left

_LATER_SEASONS = 1, 5  # after which the size of the revision is reported
_DAYS_OF_A_YEAR = range(360, 372)  # so that 52 or 53 weeks count as one
_ABOUT_REVISION = (
    "The revision is the standard deviation of the change that later data will make to the last "
    "adjusted value, under the same model."
)

_ADJUSTED, _CALENDAR, _IRREGULAR = "adjusted", "calendar", "irregular"
_PARTS = _ADJUSTED, TREND, SEASONAL, _CALENDAR, _IRREGULAR


class Outlier(Result):
    """One of the `outliers` of an `Adjustment`.

    Attributes
    ----------
    kind : {"AO", "LS", "TC"}
        An additive outlier, a level shift, or a temporary change, which decays by 0.7 a month.
    position : int
        Where in y it begins.
    label : object
        The date or label there, or the position again.
    size : float
        Its effect at that time: on log y, if the adjustment is in logs.
    t : float
        The size over its standard error.

    Examples
    --------
    >>> import kfarma as kf
    >>> drivers = kf.datasets.load("seatbelts").to_pandas()["drivers"]
    >>> (law,) = kf.seasonal_adjust(drivers, outliers=[("LS", "1983-02")]).outliers
    >>> law.position, round(law.size, 2)
    (169, -0.25)
    """

    kind: Kind
    position: int
    label: Hashable
    size: float
    t: float

    def __repr__(self) -> str:
        return f"{self.kind} at {_spelled(self.label)} (size={self.size:.4g}, t={self.t:.2f})"


class Adjustment(Saved):
    """A series and its parts, from `seasonal_adjust`.

        y = trend + seasonal + calendar + irregular,    adjusted = trend + irregular

    If `log` is true they multiply instead, and the last three are factors near 1. Each part has an
    estimate at the gaps too. The standard errors take the ARIMA coefficients as known.

    Attributes
    ----------
    adjusted : Signal
        y without its season and its calendar effects, in the units of y.
    trend : Signal
        The trend, with any level shifts.
    seasonal, calendar : Signal
        What was removed.
    irregular : Signal
        The rest: white noise, any transitory part, the other outliers and the effects of `exog`.
    outliers : tuple of Outlier
        In order of time.
    log : bool
        Whether the model is of log y.
    period : int
        The length of the season.
    fit : Fit
        The regression with ARIMA errors. Its regressors include the calendar's and the outliers,
        which `forecast` continues for it.
    decomposition : Components
        The canonical form of its model.
    index : pandas.Index or ndarray of int
        The dates or labels of y, or positions.

    Examples
    --------
    >>> import kfarma as kf
    >>> result = kf.seasonal_adjust(kf.datasets.load("air_passengers").values, 12)
    >>> result.seasonal.mean[-6:].round(2)
    array([1.28, 1.27, 1.05, 0.93, 0.8 , 0.88])
    """

    adjusted: Signal
    trend: Signal
    seasonal: Signal
    calendar: Signal
    irregular: Signal
    outliers: tuple[Outlier, ...]
    log: bool
    period: int
    fit: Fit
    decomposition: Components
    index: Labels
    _parts: Mapping[str, _Part]  # in the units of the model
    _t: Mapping[str, float]  # of each regressor
    _roles: Roles
    _reasons: Mapping[str, str]  # for each choice

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def summary(self) -> Summary:
        """Report each choice, whether any season is left, and how large a revision to expect.

        Returns
        -------
        Summary
            Text to print. A notebook shows it, and the result itself, as tables.

        Examples
        --------
        >>> import kfarma as kf
        >>> result = kf.seasonal_adjust(kf.datasets.load("air_passengers").values, 12)
        >>> "ARIMA(0,1,1)(0,1,1)[12] (chosen by BIC)" in result.summary()
        True
        """
        titles = {
            name_of(Shock(x.kind, x.position)): f"{x.kind} {_spelled(x.label)}"
            for x in self.outliers
        }
        table = [("", "estimate", "t")]
        for name, value in self.fit.params.items():
            t = f"{self._t[name]:.2f}" if name in self._t else ""
            table.append((titles.get(name, name), f"{value:.4g}", t))
        facts = {**how_read(regression_of(self.fit).data), **self._reasons}
        notes = []
        if self.period > 1:
            facts["season left"] = self._season_left()
        if SEASONAL in self.decomposition.components:
            facts["revision"] = self._revision()
            notes.append(_ABOUT_REVISION)
        return report("Seasonal adjustment", table, facts, notes)

    def _season_left(self) -> str:
        tests, holders = season_left_in(self)
        if holders:
            return f"YES, in the effect of {', '.join(holders)}: {tests}"
        if tests.is_found:
            return f"YES: {tests}"
        if crowded_steps_in(self):
            return f"PERHAPS, in outliers that recur; beside those, {tests}"
        beside = ", beside the effects of exog" if self._roles.kept else ""
        return f"none{beside}: {tests}"

    def _revision(self) -> str:
        leads = [seasons * self.period for seasons in _LATER_SEASONS]
        errors = regression_of(self.fit).errors
        sizes = _revision_sizes(self.decomposition, errors, leads)
        first, last = (f"{x:.2%}" if self.log else f"{x:.3g}" for x in sizes)
        if _spans_a_year(regression_of(self.fit).data.axis, self.period):
            return f"{first} within a year, {last} within five"
        return f"{first} within {leads[0]} more observations, {last} within {leads[1]}"

    def forecast(
        self,
        steps: int,
        exog: ExogLike | None = None,
        level: float = 0.95,
        *,
        point: Literal["median", "mean"] = "median",
    ) -> Forecast:
        """Forecast y itself, with its season, its calendar effects and what its outliers leave.

        Parameters
        ----------
        steps : int
            How many values to forecast.
        exog : array_like of shape (steps, k), or mapping of str to array_like, optional
            The next rows of the `exog` that was given to `seasonal_adjust`, if any was.
        level : float, default 0.95
            The probability of each interval.
        point : {"median", "mean"}, default "median"
            What the forecast's `mean` holds. They differ only if `log` is true.

        Returns
        -------
        Forecast
            That of `fit`, in the units of y.

        Examples
        --------
        >>> import kfarma as kf
        >>> result = kf.seasonal_adjust(kf.datasets.load("air_passengers").to_pandas())
        >>> result.forecast(2).mean.round()
        array([445., 412.])
        """
        steps, level = check_horizon(steps, level)
        return self.fit.forecast(steps, self._future_exog(steps, exog), level, point=point)

    def _future_exog(self, steps: int, exog: ExogLike | None) -> ExogLike | None:
        """The next rows of all the regressors of `fit`: the caller's, and those made here."""
        regression = regression_of(self.fit)
        data, names = regression.data, regression.design.exog_names
        made = tuple(name for name in names if name not in self._roles.from_exog)
        if not made:
            return exog
        checks.storage(steps * len(names), "the regressors", "forecast fewer steps")
        future = ahead(data, steps)
        own = regression.design.without(made).further(
            exog, future, "to forecast", allow_holidays=True
        )
        n = data.values.size
        columns = {}
        for x in self.outliers:
            shock = Shock(x.kind, x.position)
            columns[name_of(shock)] = shock.signature(n + steps, self.period)[n:]
        if columns.keys() != set(made):
            columns |= _future_calendar(data, steps)
        columns |= dict(zip(own.exog_names, own.exog.T, strict=True))
        columns = {name: columns[name] for name in names}
        if future.axis is not None and np.isnan(own.exog).any():  # exog skips some holidays
            return import_pandas().DataFrame(columns, index=future.index).dropna()
        return columns

    def to_frame(self) -> DataFrame:
        """Put the series and its parts in a table. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            "observed", then each part, then the standard errors, as in "adjusted_stderr".

        Examples
        --------
        >>> import kfarma as kf
        >>> result = kf.seasonal_adjust(kf.datasets.load("air_passengers").values, 12)
        >>> list(result.to_frame())[:6]
        ['observed', 'adjusted', 'trend', 'seasonal', 'calendar', 'irregular']
        """
        columns = {"observed": regression_of(self.fit).data.values}
        columns |= {name: getattr(self, name).mean for name in _PARTS}
        columns |= {f"{name}_stderr": getattr(self, name).stderr for name in _PARTS}
        return import_pandas().DataFrame(columns, index=self.index)

    def plot(self, ax: AxesLike | None = None, *, level: float = 0.95) -> AxesArray:
        """Draw the series with the adjusted one and the outliers, and then each part.

        Parameters
        ----------
        ax : sequence of matplotlib Axes, optional
            Four, or five if there are calendar effects. By default, a new figure.
        level : float, default 0.95
            The probability of the bands.

        Returns
        -------
        ndarray of matplotlib Axes
            What was drawn on.

        Examples
        --------
        >>> import kfarma as kf
        >>> result = kf.seasonal_adjust(kf.datasets.load("air_passengers").values, 12)
        >>> [panel.get_ylabel() for panel in result.plot()]
        ['adjusted', 'trend', 'seasonal factor', 'irregular factor']
        """
        z = normal_half_width(check_level(level))
        bands = []
        for name, (mean, stderr) in self._parts.items():
            if name != _CALENDAR or self._roles.calendar:
                is_factor = self.log and name not in (_ADJUSTED, TREND)
                lines = _in_units_of_y(mean + np.outer([0, -z, z], stderr), self.log)
                bands.append(Band(name + " factor" * is_factor, lines[0], lines[1:]))
        owners = [band.name.split()[0] for band in bands]
        marks = [
            Mark(x.kind, x.position, owners.index(TREND if x.kind == "LS" else _IRREGULAR))
            for x in self.outliers
        ]
        y = regression_of(self.fit).data.values
        return adjustment_panels(ax, index=self.index, y=y, bands=bands, marks=marks, level=level)

    def _state(self) -> State:
        return {
            "kind": "Adjustment",
            "fit": state_of(self.fit),
            "decomposition": state_of(self.decomposition),
            "period": self.period,
            "outliers": [[x.kind, x.position] for x in self.outliers],
            "roles": {role: list(names) for role, names in self._roles._asdict().items()},
            "reasons": dict(self._reasons),
        }


class Roles(NamedTuple):
    """The names of some regressors. All but the first two kinds belong to the irregular."""

    calendar: Collection[str]
    level_shifts: Collection[str]
    from_exog: Collection[str]  # whose average goes to the trend

    @property
    def kept(self) -> list[str]:
        """The caller's regressors whose effects stay in the adjusted series."""
        return [name for name in self.from_exog if name not in self.calendar]


class _Part(NamedTuple):
    """An estimate with its standard errors."""

    mean: FloatArray
    stderr: FloatArray


def assemble(
    fit: Fit,
    decomposition: Components,
    period: int,
    shocks: Iterable[Shock],
    roles: Roles,
    reasons: Mapping[str, str],
) -> Adjustment:
    """Extract the parts under a chosen model."""
    data, log = regression_of(fit).data, fit.box_cox == 0
    index = labels_or_positions(data.index, data.values.size)
    regression = statistics(fit)
    parts = _extract_parts(fit, decomposition, regression.cov, roles)
    if log:
        parts = _with_factors_of_one(parts, period)
    means = {name: _in_units_of_y(part.mean, log) for name, part in parts.items()}
    removed = _in_units_of_y(parts[SEASONAL].mean + parts[_CALENDAR].mean, log)
    exact = data.values / removed if log else data.values - removed
    means[_ADJUSTED] = np.where(np.isnan(exact), means[_ADJUSTED], exact)
    signals: dict[str, Any] = {
        name: Signal(mean=mean, stderr=parts[name].stderr * (mean if log else 1.0), index=index)
        for name, mean in means.items()
    }
    outliers = tuple(
        Outlier(
            kind=shock.kind,
            position=shock.position,
            label=_label_at(data, shock.position),
            size=fit.params[name_of(shock)],
            t=regression.t[name_of(shock)],
        )
        for shock in sorted(shocks, key=lambda shock: shock.position)
    )
    return Adjustment(
        **signals,
        outliers=outliers,
        log=log,
        period=period,
        fit=fit,
        decomposition=decomposition,
        index=index,
        _parts=parts,
        _t=regression.t,
        _roles=roles,
        _reasons=Named(reasons),
    )


def season_left_in(result: Adjustment) -> SeasonLeft:
    """Test its adjusted series."""
    kept, seasonal = result._roles.kept, result._parts[SEASONAL].mean  # noqa: SLF001
    return season_left(result.fit, result.period, kept, seasonal)


def crowded_steps_in(result: Adjustment) -> list[int]:
    """The times of year at which its outliers recur."""
    t = {x.position: x.t for x in result.outliers}
    return crowded_steps(t, regression_of(result.fit).data.values, result.period)


def _extract_parts(fit: Fit, model: Components, cov: FloatArray, roles: Roles) -> dict[str, _Part]:
    """Each of the parts.

    `cov` is that of the regression coefficients. Their error adds to the smoother's, of which it
    is independent.
    """
    regression = regression_of(fit)
    errors, design, beta = regression.errors, regression.design, regression.beta
    gaps = np.where(np.isnan(errors), np.nan, 0.0)
    stochastic = _stochastic(model.extract(errors))
    mean = fit.model.mean
    smoothed = [_stochastic(model.extract(x + mean + gaps)) for x in design.matrix().T]
    parts = {}
    for name, own in _own_regressors(design, gaps, roles).items():
        absorbed = np.array([each[name].mean for each in smoothed]).reshape(-1, errors.size).T
        slopes = own - (absorbed - mean * (name in (TREND, _ADJUSTED)))
        added = np.maximum(((slopes @ cov) * slopes).sum(axis=1), 0.0)
        found = stochastic[name]
        parts[name] = _Part(found.mean + own @ beta, np.sqrt(found.stderr**2 + added))
    return parts


def _stochastic(found: Extraction) -> dict[str, _Part]:
    nothing = _Part(np.zeros(len(found.index)), np.zeros(len(found.index)))
    signals = {
        **found,
        _ADJUSTED: without(found, found.keys() & {SEASONAL}),
        _IRREGULAR: without(found, found.keys() & {SEASONAL, TREND}),
    }
    return dict.fromkeys(_PARTS, nothing) | {k: _Part(x.mean, x.stderr) for k, x in signals.items()}


def _own_regressors(design: Regressors, gaps: FloatArray, roles: Roles) -> dict[str, FloatArray]:
    """The share of each part in the matrix of the regressors."""
    X = design.matrix()
    averages = np.nanmean(X + gaps[:, None], axis=0) * np.isin(design.names, [*roles.from_exog])
    in_trend = np.isin(design.names, [*design.trend_names, *roles.level_shifts])
    trend = np.where(in_trend, X, averages)
    effects = np.where(np.isin(design.names, [*roles.calendar]), X - averages, 0.0)
    return {
        _ADJUSTED: X - effects,
        TREND: trend,
        SEASONAL: np.zeros(X.shape),
        _CALENDAR: effects,
        _IRREGULAR: X - effects - trend,
    }


def _with_factors_of_one(parts: dict[str, _Part], period: int) -> dict[str, _Part]:
    """Shift logs so that the seasonal factors average 1 over whole years, and totals are kept."""
    logs = parts[SEASONAL].mean
    shift = np.log(np.exp(logs[: logs.size // period * period]).mean())
    shifts = {_ADJUSTED: shift, TREND: shift, SEASONAL: -shift}
    return {name: _Part(x.mean + shifts.get(name, 0.0), x.stderr) for name, x in parts.items()}


def _revision_sizes(model: Components, y: FloatArray, leads: Collection[int]) -> list[float]:
    """The standard deviation of the change in the last seasonal value, after so many more."""
    longer = np.append(y, np.zeros(max(leads)))  # the values do not matter to a variance
    stderr = model.revisions(longer, y.size - 1, SEASONAL).stderr
    return [float(np.sqrt(max(stderr[0] ** 2 - stderr[lead] ** 2, 0.0))) for lead in leads]


def _spans_a_year(axis: TimeAxis | None, period: int) -> bool:
    """Whether one season is a year. Without dates, only months and quarters are taken to be."""
    if axis is None or axis.kind is not LabelKind.DATES:
        return period in (4, 12)
    dates = axis.grid if hasattr(axis.grid, "tz") else axis.grid.to_timestamp()
    return len(dates) > period and (dates[period] - dates[0]).days in _DAYS_OF_A_YEAR


def _future_calendar(data: Data, steps: int) -> Columns:
    """The next rows of every calendar regressor that the dates allow."""
    edges = day_edges(None if data.axis is None else data.axis.longer(steps))
    if edges is None:
        raise ValueError("the calendar effects cannot be forecast, since no dates follow y")
    return {name: x[-steps:] for effect in effects(edges).values() for name, x in effect.items()}


def _label_at(data: Data, position: int) -> Hashable:
    """A year or other count stays a NumPy integer, which tells it from a position."""
    if data.axis is None:
        return position
    is_count = data.axis.kind is LabelKind.COUNTS
    return np.int64(data.axis.index[position]) if is_count else data.axis.index[position]


def _in_units_of_y(values: FloatArray, log: bool) -> FloatArray:
    return np.exp(values) if log else values.copy()


def _spelled(label: object) -> str:
    return str(label).removesuffix(" 00:00:00")


@reads("Adjustment")
def _read(state: State) -> Adjustment:
    """It computes the parts, so it cannot leave its checks to `_verify`."""
    fit, decomposition = from_state(state["fit"]), from_state(state["decomposition"])
    shocks = [Shock(*pair) for pair in state["outliers"]]
    parts = fit, decomposition, state["period"], shocks, Roles(**state["roles"]), state["reasons"]
    _verify_parts(*parts)
    return assemble(*parts)


def _verify_parts(
    fit: Fit,
    decomposition: Components,
    period: int,
    shocks: Sequence[Shock],
    roles: Roles,
    reasons: Mapping[str, str],
) -> None:
    """Refuse parts that `seasonal_adjust` could not have given."""
    verified(fit, Fit)
    verified(decomposition, Components)
    require(fit.box_cox in (None, 0), "its fit is neither of y nor of its logs")
    checks.integer(period, "period", 1, regression_of(fit).data.values.size)
    *orders, own_period = fit.seasonal_order
    require(not any(orders) or own_period == period, "its periods differ")
    _verify_roles(regression_of(fit).design.exog_names, shocks, roles)
    require(are_texts(reasons.values()), "its reasons are not text")
    require(_adds_up(decomposition, fit.model), "its decomposition is not that of its fit")


def _verify_roles(regressors: Sequence[str], shocks: Sequence[Shock], roles: Roles) -> None:
    for shock in shocks:
        checks.integer(shock.position, "an outlier's row")
    require(len(set(shocks)) == len(shocks), "it repeats an outlier")
    accounted = set(map(name_of, shocks)).union(*roles)
    is_whole = accounted == set(regressors) and all(map(are_texts, roles))
    shifts = {name_of(shock) for shock in shocks if shock.kind == "LS"}
    require(is_whole and set(roles.level_shifts) == shifts, "its regressors and their roles differ")


def _adds_up(decomposition: Components, model: ARIMA) -> bool:
    """By the spectra, and loosely, since the parts of a long model cannot hold all their digits."""
    parts = [verified(part, ARIMA) for part in decomposition.components.values()]
    stable, unstable, _ = polynomials(arma_of(model))
    stable_roots = sum(part.ar.size + part.d for part in parts) - (unstable.size - 1)
    freq = np.linspace(0.01, 0.49, 47)
    total = decomposition.noise_var + sum(part.spectrum(freq) for part in parts)
    is_close = np.isclose(total, model.spectrum(freq), rtol=0.01, atol=0.0)
    return 0 <= stable_roots < stable.size and bool(is_close.mean() > 0.5)
