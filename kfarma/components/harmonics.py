"""A seasonal pattern as a sum of sinusoids that drift (Harvey 1989, §2.3.4)."""

from __future__ import annotations

import math

import numpy as np

from ..arima import simulation
from ..arima.factors import LagFactor, make_arma
from ..arima.model import ARIMA, arma_of, longest_period
from ..core import checks
from ..core.types import FloatArray, Seed
from ..kernels.arma.model import MA, Arma
from ..storage.saved import Saved, State, reads

_LONGEST_PERIOD = 100_000  # beyond it, rounding the coefficients would blur the frequency


class Harmonics(Saved):
    """A trigonometric season, from `seasonal`: a component for `Components` or `fit_components`.

    Harmonic j is a pair of states that turns by 2π j / period at each step, with independent shocks
    to both. The season is the sum of the first state of each pair.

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


def make_harmonics(period: float, sigma2: float, harmonics: int) -> Harmonics:
    """Check the arguments."""
    period, harmonics = checks.harmonics(period, harmonics)
    if period > _LONGEST_PERIOD:
        raise ValueError(
            f"period must be at most {_LONGEST_PERIOD:,}, got {period}; use kf.fourier"
        )
    return Harmonics(period=period, sigma2=checks.variance(sigma2, "sigma2"), harmonics=harmonics)


@reads("Harmonics")
def _read(state: State) -> Harmonics:
    return make_harmonics(state["period"], state["sigma2"], state["harmonics"])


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
