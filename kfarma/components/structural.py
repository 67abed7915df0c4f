"""Ready-made components: a level, a trend, a season and a cycle."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np

from ..arima import simulation
from ..arima.factors import LagFactor, make_arma
from ..arima.model import ARIMA, arma_of, longest_period, with_recipe
from ..core import checks
from ..core.types import FloatArray, Seed
from ..kernels.arma.model import MA, Arma
from ..storage.saved import Saved, State, reads

_LONGEST_PERIOD = 100_000  # beyond it, rounding the coefficients would blur the frequency

TREND, CYCLE = "local linear trend", "cycle"  # the kinds of recipe


class Harmonics(Saved):
    """A trigonometric season, from `seasonal`: a component for `Components` or `fit_components`.

    Harmonic j is a pair of states that turns by 2π j / period at each step, with independent shocks
    to both. The season is the sum of the first state of each pair (Harvey 1989, §2.3.4).

    Attributes
    ----------
    period : float
        The length of the season, in observations.
    sigma2 : float
        The variance of every shock.
    harmonics : int
        The number of frequencies.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.seasonal(365.25, 0.01, harmonics=3)
    seasonal(365.25, sigma2=0.01, harmonics=3)
    """

    period: float
    sigma2: float
    harmonics: int

    def __repr__(self) -> str:
        return f"seasonal({self.period!r}, sigma2={self.sigma2!r}, harmonics={self.harmonics})"

    def _state(self) -> State:
        arguments = {"period": self.period, "sigma2": self.sigma2, "harmonics": self.harmonics}
        return {"kind": "Harmonics", **arguments}

    def simulate(self, n: int, rng: Seed = None) -> FloatArray:
        """Draw a series from the component, which starts with no pattern.

        Parameters
        ----------
        n : int
            The length of the series.
        rng : int or numpy.random.Generator, optional
            A seed, or the generator to draw from.

        Returns
        -------
        ndarray of shape (n,)
            The series.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.seasonal(365.25, 0.01, harmonics=3).simulate(730, rng=0).shape
        (730,)
        """
        n, generator = checks.integer(n, "n", 1), checks.generator(rng)
        draws = (simulation.draw(arma, var, n, generator) for arma, var in terms_of(self))
        return sum(draws, np.zeros(n))


Component = ARIMA | Harmonics


def level(sigma2: float = 1.0) -> ARIMA:
    """A random walk, as a component for `Components` or `fit_components`.

    Parameters
    ----------
    sigma2 : float, default 1.0
        The variance of its steps. With 0 the level is an unknown constant.

    Returns
    -------
    ARIMA
        An ARIMA(0, 1, 0).

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.level(0.5)
    ARIMA(d=1, sigma2=0.5)
    """
    return ARIMA(d=1, sigma2=sigma2)


def trend(sigma2: float = 1.0, level_var: float = 0.0) -> ARIMA:
    """A trend whose slope is a random walk, as a component.

    Parameters
    ----------
    sigma2 : float, default 1.0
        The variance of the slope's steps.
    level_var : float, default 0.0
        The variance of further shocks to the level. With 0 the trend is smooth, as that of Hodrick
        and Prescott is. Otherwise it is the local linear trend.

    Returns
    -------
    ARIMA
        An ARIMA(0, 2, 0), or with `level_var` the equivalent ARIMA(0, 2, 1). A fit keeps that a
        local linear trend, and reports its "slope_var" and "level_var".

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.trend(0.1)
    ARIMA(d=2, sigma2=0.1)
    >>> kf.trend(1.0, level_var=2.0)
    ARIMA(ma=[-0.5], d=2, sigma2=4.0)
    """
    sigma2, level_var = checks.variance(sigma2, "sigma2"), checks.variance(level_var, "level_var")
    return local_linear_trend(sigma2, level_var) if level_var else ARIMA(d=2, sigma2=sigma2)


@overload
def seasonal(period: int, sigma2: float = 1.0, harmonics: None = None) -> ARIMA: ...
@overload
def seasonal(period: float, sigma2: float, harmonics: int) -> Harmonics: ...
@overload
def seasonal(period: float, *, harmonics: int) -> Harmonics: ...
def seasonal(period: float, sigma2: float = 1.0, harmonics: int | None = None) -> ARIMA | Harmonics:
    """A seasonal pattern that may change, as a component.

    Parameters
    ----------
    period : int, or with `harmonics` float
        The length of the season, at least 2.
    sigma2 : float, default 1.0
        The variance of its shocks. With 0 the pattern never changes.
    harmonics : int, optional
        Make it a sum of so many sinusoids, at most period / 2. A few give a long season a smooth
        shape. By default it may have any shape, and any `period` values in a row sum to a shock.

    Returns
    -------
    ARIMA or Harmonics
        Without `harmonics`, the model (1 + B + ... + B^(period-1)) s[t] = e[t].

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.seasonal(4, 0.1)
    ARIMA(ar=[-1.0, -1.0, -1.0], period=4, sigma2=0.1)
    >>> daily = {"week": kf.seasonal(7), "year": kf.seasonal(365.25, harmonics=4)}
    """
    if harmonics is not None:
        return make_harmonics(period, sigma2, harmonics)
    if isinstance(period, float) and not period.is_integer():
        raise TypeError(f"period must be an integer unless harmonics is given, got {period}")
    period = checks.integer(period, "period", 2, checks.MAX_STATE)
    return ARIMA(ar=-np.ones(period - 1), period=period, sigma2=sigma2)


def cycle(period: float, damping: float = 0.9, sigma2: float = 1.0) -> ARIMA:
    """A stochastic cycle, as a component (Harvey 1989, §2.3.3).

    It is the first of two states that turn by 2π / period and shrink by `damping` at each step,
    with independent shocks to both.

    Parameters
    ----------
    period : float
        The length of the cycle, in observations; more than 2.
    damping : float, default 0.9
        From 0 to 1. With 1 the cycle is not stationary, and a fit holds its period and damping.
    sigma2 : float, default 1.0
        The variance of each shock. The cycle's own variance is sigma2 / (1 - damping²).

    Returns
    -------
    ARIMA
        The equivalent ARMA(2, 1). A fit keeps it a cycle, and reports these three parameters.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.cycle(4, damping=0.6).autocovariance(2).round(4) + 0.0
    array([ 1.5625,  0.    , -0.5625])
    """
    period, damping = check_cycle(period, damping)
    sigma2 = checks.variance(sigma2, "sigma2")
    ar1, ar2, ma1, gain = map(float, cycle_as_arma(2 * math.pi / period, damping))
    recipe = {"kind": CYCLE, "period": period, "damping": damping, "sigma2": sigma2}
    return with_recipe(ARIMA(ar=[ar1, ar2], ma=[ma1], sigma2=gain * sigma2), recipe)


def local_linear_trend(slope_var: float, level_var: float) -> ARIMA:
    """The ARIMA(0, 2, 1), even if a variance is 0."""
    total = (
        level_var + (slope_var + math.sqrt(slope_var) * math.sqrt(slope_var + 4 * level_var)) / 2
    )
    model = ARIMA(ma=[0.0 - level_var / (total or 1.0)], d=2, sigma2=total)
    return with_recipe(model, {"kind": TREND, "slope_var": slope_var, "level_var": level_var})


def make_harmonics(period: float, sigma2: float, harmonics: int) -> Harmonics:
    """Check the arguments."""
    period, harmonics = checks.harmonics(period, harmonics)
    if period > _LONGEST_PERIOD:
        raise ValueError(
            f"period must be at most {_LONGEST_PERIOD:,}, got {period}; use kf.fourier"
        )
    return Harmonics(period=period, sigma2=checks.variance(sigma2, "sigma2"), harmonics=harmonics)


def check_cycle(period: float, damping: float) -> tuple[float, float]:
    """Check the arguments that give a cycle its shape."""
    period, damping = checks.real(period, "period"), checks.real(damping, "damping")
    if period <= 2:
        raise ValueError(f"the period of a cycle must be more than 2, got {period}")
    if not 0 <= damping <= 1:
        raise ValueError(f"the damping of a cycle must be from 0 to 1, got {damping}")
    return period, damping


def cycle_as_arma(angle: Any, damping: Any) -> tuple[Any, Any, Any, Any]:
    """ar1, ar2, ma1, and the variance of the ARMA's shocks over the cycle's. Arrays work too."""
    along, across = damping * np.cos(angle), damping * np.sin(angle)
    squared = damping * damping
    gain = (1 + squared + np.sqrt((1 - squared) ** 2 + 4 * across * across)) / 2
    return 2 * along, -squared, -along / gain, gain


def terms_of(component: Component) -> list[tuple[Arma, float]]:
    """The independent models that add up to a component, each with the variance of its shocks."""
    if isinstance(component, ARIMA):
        return [(arma_of(component), component.sigma2)]
    shares = (j / component.period for j in range(1, component.harmonics + 1))
    return [(arma, var * component.sigma2) for arma, var in map(_harmonic, shares)]


def _harmonic(frequency: float) -> tuple[Arma, float]:
    """The ARMA(2,1) that one pair of states with unit shocks follows. At 1/2 one state is left."""
    if frequency == 0.5:
        return make_arma(0.0, np.ones(2), []), 1.0
    cos, sin = math.cos(2 * math.pi * frequency), math.sin(2 * math.pi * frequency)
    cos = round(2 * cos) / 2 if abs(2 * cos - round(2 * cos)) < 1e-15 else cos
    ma = LagFactor(MA, 1, np.array([-cos / (1 + sin)]))
    return make_arma(0.0, np.array([1.0, -2 * cos, 1.0]), [ma]), 1 + sin


def mean_of(component: Component) -> float:
    """The mean that a component adds to y."""
    return component.mean if isinstance(component, ARIMA) else 0.0


def season_of(component: Component) -> int:
    """The length of its season in whole observations, or 0."""
    return longest_period(component) if isinstance(component, ARIMA) else round(component.period)


@reads("Harmonics")
def _read_harmonics(state: State) -> Harmonics:
    return make_harmonics(state["period"], state["sigma2"], state["harmonics"])


@reads(TREND)
def _read_trend(state: State) -> ARIMA:
    return local_linear_trend(*(checks.variance(state[x], x) for x in ("slope_var", "level_var")))


@reads(CYCLE)
def _read_cycle(state: State) -> ARIMA:
    return cycle(state["period"], state["damping"], state["sigma2"])
