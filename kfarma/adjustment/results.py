"""The result of a seasonal adjustment."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from ..arima.results import Fit
from ..components.extraction import Signal
from ..components.model import Components
from ..core.result import Named, Result
from ..core.types import AxesArray, AxesLike, DataFrame, FloatArray, Labels
from ..data import time_axis
from ..data.frames import import_pandas
from ..inference.estimate import how_read
from ..inference.regressed import regression_of
from ..inference.residuals import data_of
from ..inference.summary import Summary, report
from ..plots.adjustment import Band, Mark, adjustment_panels
from ..statespace.forecast import check_level, quantile
from ..storage.saved import Saved, State, from_state, reads, state_of
from . import extraction
from .agreement import verify_parts
from .canonical import SEASONAL, TREND
from .extraction import ADJUSTED, CALENDAR, IRREGULAR, PARTS, Part, Roles
from .hidden_seasons import SeasonLeft, crowded_steps, season_left
from .outliers import Kind, Shock, statistics
from .regarima import name_of

_LATER_YEARS = 1, 5  # after which the size of the revision is reported
_ABOUT_REVISION = (
    "The revision is the standard deviation of the change that later data will make to the last "
    "adjusted value, under the same model."
)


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
        The regression with ARIMA errors. Its regressors include the calendar's and the outliers.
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
    _parts: Mapping[str, Part]  # in the units of the model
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
        facts = {**how_read(data_of(self.fit)), **self._reasons}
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
        leads = [years * self.period for years in _LATER_YEARS]
        errors = regression_of(self.fit).errors
        sizes = extraction.revisions(self.decomposition, errors, leads)
        first, last = (f"{x:.2%}" if self.log else f"{x:.3g}" for x in sizes)
        return f"{first} within a year, {last} within five"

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
        columns = {"observed": data_of(self.fit).values}
        columns |= {name: getattr(self, name).mean for name in PARTS}
        columns |= {f"{name}_stderr": getattr(self, name).stderr for name in PARTS}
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
        z = quantile(check_level(level))
        bands = []
        for name, (mean, stderr) in self._parts.items():
            if name != CALENDAR or self._roles.calendar:
                is_factor = self.log and name not in (ADJUSTED, TREND)
                lines = _in_units_of_y(mean + np.outer([0, -z, z], stderr), self.log)
                bands.append(Band(name + " factor" * is_factor, lines[0], lines[1:]))
        owners = [band.name.split()[0] for band in bands]
        marks = [
            Mark(x.kind, x.position, owners.index(TREND if x.kind == "LS" else IRREGULAR))
            for x in self.outliers
        ]
        y = data_of(self.fit).values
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


@reads("Adjustment")
def _read(state: State) -> Adjustment:
    """It computes the parts, so it cannot leave its checks to `_verify`."""
    fit, decomposition = from_state(state["fit"]), from_state(state["decomposition"])
    shocks = [Shock(*pair) for pair in state["outliers"]]
    parts = fit, decomposition, state["period"], shocks, Roles(**state["roles"]), state["reasons"]
    verify_parts(*parts)
    return assemble(*parts)


def assemble(
    fit: Fit,
    decomposition: Components,
    period: int,
    shocks: Iterable[Shock],
    roles: Roles,
    reasons: Mapping[str, str],
) -> Adjustment:
    """Extract the parts under a chosen model."""
    data, log = data_of(fit), fit.box_cox == 0
    index = time_axis.labels(data.index, data.values.size)
    regression = statistics(fit, period)
    parts = extraction.extract(fit, decomposition, regression.cov, roles)
    if log:
        parts = extraction.with_factors_of_one(parts, period)
    means = {name: _in_units_of_y(part.mean, log) for name, part in parts.items()}
    removed = _in_units_of_y(parts[SEASONAL].mean + parts[CALENDAR].mean, log)
    exact = data.values / removed if log else data.values - removed
    means[ADJUSTED] = np.where(np.isnan(exact), means[ADJUSTED], exact)
    signals: dict[str, Any] = {
        name: Signal(mean=mean, stderr=parts[name].stderr * (mean if log else 1.0), index=index)
        for name, mean in means.items()
    }
    outliers = tuple(
        Outlier(
            kind=shock.kind,
            position=shock.position,
            label=shock.position if data.axis is None else index[shock.position],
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
    return crowded_steps(t, data_of(result.fit).values, result.period)


def _in_units_of_y(values: FloatArray, log: bool) -> FloatArray:
    return np.exp(values) if log else values.copy()


def _spelled(label: object) -> str:
    return str(label).removesuffix(" 00:00:00")
