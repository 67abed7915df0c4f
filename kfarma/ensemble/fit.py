"""An ensemble of ARIMA fits, whose intervals allow for the uncertain model and estimates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..arima import auto
from ..arima.predictive import Predictive, Student
from ..arima.results import Fit, holds_variance, label
from ..core import checks
from ..core.errors import each_warning_once, warn_of_data
from ..core.result import Named
from ..core.types import ExogLike, FloatArray, IntArray, Seed, SeriesLike
from ..data.dates import calendar
from ..data.series import Data, extended, read_series
from ..fitting import regressors
from ..fitting.base import regression_of
from ..fitting.regressors import Regressors
from ..forecast import Forecast, check_horizon, skew_forecast
from ..kernels.mixture import Mixture, quantiles
from ..statespace.simulation import check_futures
from ..storage.saved import Saved, State, are_texts, from_state, reads, require, state_of, verified
from .members import Selection

_SHARED = ("data", "exog", "exog_levels")  # what is the same in every member's state
_WORK_OF_A_QUANTILE = 5000  # multiplications, roughly


class MixtureDistribution(NamedTuple):
    """A `Distribution`: the mixture of the members'."""

    mixture: Mixture
    shape: tuple[int, ...]

    def quantiles(self, probabilities: list[float]) -> FloatArray:
        """A block at a time, since Ctrl-C is not heard within a kernel."""
        wanted = np.array(probabilities, float)
        centre, scale, *others = self.mixture
        found = np.empty((wanted.size, len(centre)))
        for block in checks.blocks(len(centre), wanted.size * _WORK_OF_A_QUANTILE):
            part = np.empty(found[:, block].shape)
            quantiles(Mixture(centre[block], scale[block], *others), wanted, part)
            found[:, block] = part
        return found.reshape(len(probabilities), *self.shape)


class Ensemble(Saved):
    """A few fits of one series that forecast together, from `fit_ensemble`.

    Attributes
    ----------
    members : tuple of Fit
        The fits. Those in logs have `box_cox` 0.
    weights : ndarray
        Their shares in the mixture, which add up to 1.
    dropped : mapping of str to str
        Each model that failed or exploded, with the reason.

    Examples
    --------
    >>> import kfarma as kf
    >>> ensemble = kf.fit_ensemble(kf.datasets.load("nile").values)
    >>> len(ensemble.members), dict(ensemble.dropped)
    (5, {})
    """

    members: tuple[Fit, ...]
    weights: FloatArray
    dropped: Mapping[str, str]

    def __repr__(self) -> str:
        lines = [
            f"  {weight:.3f}  {label(fit.order, fit.seasonal_order)} trend={fit.trend!r}"
            + " in logs" * (fit.box_cox == 0)
            for weight, fit in zip(self.weights, self.members, strict=True)
        ]
        lines += [f"  dropped {name}: {reason}" for name, reason in self.dropped.items()]
        return "\n".join([f"Ensemble of {len(self.members)}", *lines])

    @cached_property
    def _predictives(self) -> list[Predictive]:
        return [Predictive(fit) for fit in self.members]

    def forecast(self, steps: int, exog: ExogLike | None = None, level: float = 0.95) -> Forecast:
        """Forecast from the mixture of the members' predictive distributions.

        Parameters
        ----------
        steps : int
            How many values to forecast.
        exog : array_like of shape (steps, k), or mapping of str to array_like, optional
            The next rows of the regressors, as for a `Fit`.
        level : float, default 0.95
            The probability of each interval.

        Returns
        -------
        Forecast
            Its `mean` holds the median, as in R, and its intervals may be skew.

        Examples
        --------
        >>> import kfarma as kf
        >>> forecast = kf.fit_ensemble(kf.datasets.load("air_passengers").to_pandas()).forecast(2)
        >>> forecast.mean.round(-1), forecast.upper.round(-1)
        (array([450., 420.]), array([480., 460.]))
        """
        steps, level = check_horizon(steps, level)
        rows = regression_of(self.members[0]).future_design(steps, exog).exog
        each = [member.ahead(rows) for member in self._predictives]
        found = _mixture(self._predictives, self.weights, each)
        return skew_forecast(found, level, regression_of(self.members[0]).data)

    def forecast_paths(
        self, steps: int, paths: int = 1000, exog: ExogLike | None = None, *, rng: Seed = None
    ) -> FloatArray:
        """Draw futures of y. Each follows one member, with its own draw of the estimates' errors.

        Parameters
        ----------
        steps : int
            The length of each future.
        paths : int, default 1000
            How many to draw.
        exog : array_like of shape (steps, k), or mapping of str to array_like, optional
            The next rows of the regressors.
        rng : int or numpy.random.Generator, optional
            A seed, or the generator to draw from.

        Returns
        -------
        ndarray of shape (steps, paths)
            A column for each future. Their tails are heavy, so summarise them by quantiles.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit_ensemble(kf.datasets.load("nile").values).forecast_paths(3, rng=0).shape
        (3, 1000)
        """
        steps, paths = check_futures(steps, paths, 1)
        generator = checks.generator(rng)
        rows = regression_of(self.members[0]).future_design(steps, exog).exog
        owners = generator.choice(len(self.members), paths, p=self.weights)
        drawn = np.empty((steps, paths))
        for i, member in enumerate(self._predictives):
            own = np.flatnonzero(owners == i)
            for block in checks.blocks(own.size, rows.shape[1]):  # a path draws its coefficients
                drawn[:, own[block]] = member.draw(rows, own[block].size, generator)
        return drawn

    def append(self, new_y: SeriesLike, exog: ExogLike | None = None) -> Ensemble:
        """Extend the series, and keep the estimates as they are.

        If the series so far has shown no noise, as a constant has not, it is fitted afresh.

        Parameters
        ----------
        new_y : float or array_like
            The values that follow y. If one is not positive, the members in logs are dropped.
        exog : array_like, or mapping of str to array_like, optional
            The regressors at those times.

        Returns
        -------
        Ensemble
            A new one, whose forecasts take in the new values.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.fit_ensemble(kf.datasets.load("nile").values).append([800.0]).forecast(1).index
        array([101])
        """
        data, new = extended(regression_of(self.members[0]).data, new_y)
        if is_provisional(self):
            own = regression_of(self.members[0]).design.extended(exog, new)
            design = own._replace(trend="n", trend_names=())
            return _fit(data, design, self.members[0].seasonal_order[3])
        is_positive = not (new.values <= 0).any()
        usable = [fit for fit in self.members if is_positive or fit.box_cox is None]
        dropped = dict(self.dropped)
        if len(usable) < len(self.members):
            dropped["the members in logs"] = "a value was appended that is not positive"
        with each_warning_once(new.warned):  # and not for each member
            longer = [fit.append(new_y, exog) for fit in usable or self.members]
        return _with_equal_weights(longer, dropped)

    def _state(self) -> State:
        members = [state_of(fit) for fit in self.members]
        return {
            "kind": "Ensemble",
            **{key: members[0][key] for key in _SHARED},
            "members": [{k: x for k, x in fit.items() if k not in _SHARED} for fit in members],
            "weights": self.weights,
            "dropped": dict(self.dropped),
        }

    def _verify(self) -> None:
        powers = {verified(fit, Fit).box_cox for fit in self.members}
        require(powers and powers <= {None, 0}, "it has no members, or some that it cannot mix")
        are_shares = (self.weights > 0).all() and abs(self.weights.sum() - 1) < 1e-9
        is_matched = self.weights.shape == (len(self.members),)
        require(are_shares and is_matched, "its weights are not the shares of its members")
        require(are_texts([*self.dropped, *self.dropped.values()]), "its reasons are not text")


@reads("Ensemble")
def _read(state: State) -> Ensemble:
    shared = {key: state[key] for key in _SHARED}
    return Ensemble(
        members=tuple(from_state(fit | shared) for fit in state["members"]),
        weights=np.array(state["weights"], float),
        dropped=Named(state["dropped"]),
    )


def _with_equal_weights(members: Sequence[Fit], dropped: Mapping[str, str]) -> Ensemble:
    weights = np.full(len(members), 1 / len(members))
    return Ensemble(members=tuple(members), weights=weights, dropped=Named(dropped))


def _mixture(
    members: Sequence[Predictive], weights: FloatArray, each: Sequence[Student]
) -> MixtureDistribution:
    """The distribution of a forecast, from that of each member."""
    mixture = Mixture(
        centre=np.column_stack([x.centre.ravel() for x in each]),
        scale=np.column_stack([x.scale.ravel() for x in each]),
        df=np.array([member.df for member in members], np.int64),
        in_logs=np.array([member.fit.box_cox == 0 for member in members]),
        weights=weights.copy(),
    )
    return MixtureDistribution(mixture, each[0].centre.shape)


def is_provisional(ensemble: Ensemble) -> bool:
    """Whether its data have shown no noise, so that it has no estimates worth keeping."""
    return holds_variance(regression_of(ensemble.members[0]))


def rolled(
    ensemble: Ensemble, origins: IntArray, steps: int, probabilities: list[float]
) -> FloatArray:
    """Quantiles of the forecasts after the first so many values, for each of these counts."""
    members = [Predictive(fit) for fit in ensemble.members]
    columns = len(regression_of(ensemble.members[0]).design.exog_names)
    cells = origins.size * steps * columns
    checks.storage(cells, "the regressors after each origin", "take fewer origins or steps")
    width = sum(len(regression_of(fit).design.names) + 2 for fit in ensemble.members)
    found = np.empty((len(probabilities), origins.size, steps))
    for block in checks.blocks(origins.size, steps * width):
        each = [member.at(origins[block], steps) for member in members]
        found[:, block] = _mixture(members, ensemble.weights, each).quantiles(probabilities)
    return found


def fit_ensemble(
    y: SeriesLike, period: int | Literal["auto"] = "auto", exog: ExogLike | None = None
) -> Ensemble:
    """Fit a few ARIMA models, and combine them for forecasts whose intervals hold.

    The intervals of one chosen model are too narrow, mainly because the model is uncertain. This
    mixes, with equal weights, the choice of `auto_fit` and three plain models, and for positive
    data one or two in logs. Each allows for the error of its own estimates.

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, with NaN for gaps. It may be short, constant, or an exact line or season.
    period : int or "auto", default "auto"
        The length of the season, or 1 for none. "auto" takes it from the dates, or without dates
        whichever usual period the data clearly show.
    exog : array_like of shape (n, k), or mapping of str to array_like, optional
        Regressors, as in `fit`.

    Returns
    -------
    Ensemble
        Its `forecast` has the median as the point forecast, and intervals that may be skew.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.fit_ensemble([3.0, 5.0, 7.0, 9.0]).forecast(2).mean.round(6)
    array([11., 13.])
    """
    data = read_series(y)
    period = auto.settled_period(period, data)
    calendar.check_period(data.axis, period)
    return _fit(data, regressors.build(data, exog, "n", 0), period)


def _fit(data: Data, design: Regressors, period: int) -> Ensemble:
    selection = Selection(data, design, auto.default_settings(period))
    if selection.idle:
        warn_of_data(
            "constant",
            f"{', '.join(map(repr, selection.idle))} of exog has only supplied a constant so far, "
            "so its coefficient is held at 0, and the forecasts ignore it",
        )
    if not selection.kept:
        raise ValueError(f"no model could be fitted: {next(iter(selection.dropped.values()))}")
    ensemble = _with_equal_weights([x.fit for x in selection.kept.values()], selection.dropped)
    vars(ensemble)["_predictives"] = list(selection.kept.values())
    return ensemble
