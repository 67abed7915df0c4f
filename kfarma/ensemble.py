"""An ensemble of ARIMA fits, whose intervals allow for the uncertain model and estimates."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from .arima import auto
from .arima.differencing import repeats, uninformative
from .arima.fit import fit_design
from .arima.order import read_order
from .arima.predictive import Predictive, Student
from .arima.problem import check_size
from .arima.results import Fit, holds_variance, label
from .core import checks
from .core.errors import each_warning_once, warn_of_data
from .core.result import Named
from .core.types import ExogLike, FloatArray, IntArray, Seed, SeriesLike
from .data.dates import calendar
from .data.series import Data, extended, read_series
from .fitting import regressors
from .fitting.base import regression_of
from .fitting.regressors import Regressors, trend_names
from .forecast import Forecast, check_horizon, skew_forecast
from .kernels.mixture import Mixture, quantiles
from .statespace.simulation import check_futures
from .storage.saved import Saved, State, are_texts, from_state, reads, require, state_of, verified

_SHARED = ("data", "exog", "exog_levels")  # what is the same in every member's state
_WORK_OF_A_QUANTILE = 5000  # multiplications, roughly

_EXPLOSION = 5  # the widest interval that is kept, over the median of the members'
_HORIZONS = 6, 36  # at which that is judged: two seasons, within these
_ROUNDING = 1e-14  # of the size of y: the shocks of a series without noise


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
    selection = _Selection(data, design, auto.default_settings(period))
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


class _Recipe(NamedTuple):
    """A plain model."""

    order: tuple[int, int, int]
    season: tuple[int, int, int] = (0, 0, 0)
    trend: str = "n"
    power: float | None = None

    def name(self, period: int) -> str:
        drift = " with drift" if self.trend == "t" else ""
        logs = " in logs" if self.power == 0 else ""
        return label(self.order, (*self.season, period)) + drift + logs


_AIRLINE = _Recipe((0, 1, 1), (0, 1, 1))
_PLAIN = _Recipe((0, 1, 1)), _Recipe((0, 1, 1), trend="t"), _Recipe((0, 1, 0), trend="t")
_SEASONAL = (
    _AIRLINE,
    _Recipe((1, 0, 1), (0, 1, 1), "t"),
    _Recipe((1, 0, 0), (0, 1, 1), "t"),
    _AIRLINE._replace(power=0.0),
)
_CONSTANT = _Recipe((0, 0, 0), trend="c")
_LINE, _SEASON = _Recipe((0, 1, 0), trend="t"), _Recipe((0, 0, 0), (0, 1, 0), "t")
_EXACT = _CONSTANT, _LINE, _LINE._replace(power=0.0), _Recipe((0, 3, 0))
_EXACT_SEASONS = _SEASON, _SEASON._replace(power=0.0)


class _Selection:
    """The members that were fitted, and the reason for each that was dropped, by name."""

    def __init__(self, data: Data, design: Regressors, settings: auto.Settings) -> None:
        """`design` has no trend, and `settings` are `auto_fit`'s with their period settled."""
        self._data, self._design, self._period = data, design, settings.period
        self.idle = uninformative(data.values, design)
        settings = settings._replace(idle=self.idle)
        is_short = np.count_nonzero(~np.isnan(data.values)) <= 2 * self._period
        if is_short and repeats(data.values, self._period):
            settings = settings._replace(seasonal_d=1)
        self.kept: dict[str, Predictive] = {}
        self.dropped: dict[str, str] = {}
        is_positive = np.fmin.reduce(data.values) > 0
        chosen = self._try("auto_fit", partial(auto.fit_chosen, data, design, settings))
        if is_positive:
            in_logs = settings._replace(power=0.0)
            self._try("auto_fit in logs", partial(auto.fit_chosen, data, design, in_logs))
        for recipe in _SEASONAL if chosen and any(chosen.seasonal_order[:3]) else _PLAIN:
            if recipe.power is None or is_positive:
                self._try(recipe.name(self._period), partial(self._fit, recipe))
        if not (self.dropped and self._keep_an_exact_fit()):
            self._drop_explosions()

    def _try(self, name: str, make: Callable[[], Fit]) -> Fit | None:
        try:
            fit = make()
        except ValueError as error:
            self.dropped[name] = str(error)
            return None
        if fit.converged:
            self.kept[name] = Predictive(fit)
        else:
            self.dropped[name] = "it did not converge"
        return fit

    def _fit(self, recipe: _Recipe, sigma2: float | None = None) -> Fit:
        order = read_order(recipe.order, (*recipe.season, self._period))
        terms = trend_names(recipe.trend, order.differencing.total)
        design = self._design._replace(trend=recipe.trend, trend_names=terms)
        held = dict.fromkeys(self.idle, 0.0) | ({"sigma2": sigma2} if sigma2 else {})
        return fit_design(self._data, order, design, held or None, recipe.power)

    def _keep_an_exact_fit(self) -> bool:
        """A series without noise has one member: the plainest model that it follows."""
        size = check_size(float(np.nanmax(abs(self._data.values)))) or 1.0
        is_positive = np.fmin.reduce(self._data.values) > 0
        for recipe in (*_EXACT, *_EXACT_SEASONS * (self._period > 1)):
            if recipe.power is not None and not is_positive:
                continue
            scale = size if recipe.power is None else 1 + abs(math.log(size))
            try:
                fit = self._fit(recipe, (_ROUNDING * scale) ** 2)
            except ValueError:
                continue
            if fit.nobs > len(fit.params) and np.nanmax(abs(fit.standardized_residuals)) < 3:
                self.dropped |= dict.fromkeys(self.kept, "y has no noise")
                self.kept = {f"{recipe.name(self._period)} without noise": Predictive(fit)}
                return True
        if not self.kept:  # a single value says nothing of the noise but its likely size
            self._try("a constant", partial(self._fit, _CONSTANT, size**2))
        return False

    def _drop_explosions(self) -> None:
        steps = min(max(2 * self._period, _HORIZONS[0]), _HORIZONS[1])
        last_row = self._design.exog[~np.isnan(self._data.values)][-1]
        exog = np.tile(last_row, (steps, 1))
        widths = {name: _width(member, exog) for name, member in self.kept.items()}
        finite = sorted(width for width in widths.values() if width < math.inf)
        for name, width in widths.items():
            if finite and not width <= _EXPLOSION * finite[len(finite) // 2]:
                del self.kept[name]
                self.dropped[name] = (
                    f"it explodes: its intervals are over {_EXPLOSION} times as wide"
                )


def _width(member: Predictive, exog: FloatArray) -> float:
    """That of the last interval of two standard errors that the data determine."""
    try:
        centre, scale, _ = member.ahead(exog)
    except ValueError:  # it overflows
        return math.inf
    step = -1 - int(np.isfinite(scale)[::-1].argmax())
    ends = centre[step] + np.array([-2.0, 2.0]) * scale[step]
    with np.errstate(over="ignore"):
        lower, upper = (np.exp(ends) if member.fit.box_cox == 0 else ends).tolist()
    return upper - lower
