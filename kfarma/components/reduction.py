"""The algebra of a sum of ARIMA components: shared factors, and the equivalent single model."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from ..arima.factors import polynomials
from ..arima.model import ARIMA, arma_of
from ..core import polynomials as poly
from ..core.types import FloatArray
from ..kernels.arma.model import AR
from ..statespace import steady
from ..statespace.realization import Realization


def unstable_polynomial(model: ARIMA) -> FloatArray:
    """A model's differencing and other unstable AR roots, from lag 0."""
    return poly.lag_polynomial(arma_of(model).delta, AR)


def shared_factors(components: Mapping[str, ARIMA]) -> tuple[str, ...]:
    """A sentence for each pair of components with an unstable factor in common."""
    sentences = []
    for (a, first), (b, second) in combinations(components.items(), 2):
        common = poly.common_factor(unstable_polynomial(first), unstable_polynomial(second))
        if common.size > 1:
            sentences.append(
                f"{a!r} and {b!r} share the unstable factor {_spell(common)}, so the data can "
                "determine their sum but not either one"
            )
    return tuple(sentences)


def _spell(factor: FloatArray) -> str:
    """A polynomial as text, such as "1 - 2B + B^2"."""
    terms = []
    for lag in np.flatnonzero(factor)[1:]:
        sign = "-" if factor[lag] < 0 else "+"
        size = f"{abs(factor[lag]):.6g}"
        power = "B" if lag == 1 else f"B^{lag}"
        terms.append(f" {sign} {power if size == '1' else size + power}")
    return "1" + "".join(terms if len(terms) < 7 else [*terms[:2], " + ...", terms[-1]])


def reduced_form(models: Sequence[ARIMA], noise_var: float, system: Realization) -> ARIMA:
    """The ARIMA model of the sum.

    The AR part is the least common multiple of the components'. The MA part follows from the
    steady-state filter, which factors the spectrum (Burridge and Wallis 1986, 5.6).
    """
    parts = [polynomials(arma_of(model)) for model in models]
    stable = poly.common_multiple(part.stable for part in parts)
    unstable = poly.common_multiple(part.unstable for part in parts)
    phi = np.convolve(stable, unstable)
    # Over the common AR polynomial, each part keeps its MA degree less its AR degree.
    surpluses = [part.ma.size + 1 - part.stable.size - part.unstable.size for part in parts]
    if noise_var > 0:
        surpluses.append(0)
    _, K, F = steady.solve(system)
    m = system.hidden_states.start
    weights = [1.0]  # of y on the innovations
    response = K[:m, 0]
    for _ in range(phi.size - 1 + max(surpluses)):
        weights.append(float(system.C[0, :m] @ response))
        response = system.A[:m, :m] @ response
    period = _period_of(unstable, models)
    rest, seasonal_d = _divide_out(unstable, period) if period else (unstable, 0)
    rest, d = _divide_out(rest, 1)
    return ARIMA(
        ar=-np.convolve(stable, rest)[1:],
        ma=np.convolve(phi, weights)[1 : len(weights)],
        d=d,
        seasonal_d=seasonal_d,
        period=period,
        mean=sum(model.mean for model in models),
        sigma2=F[0, 0],
    )


def _period_of(unstable: FloatArray, models: Sequence[ARIMA]) -> int:
    """The longest seasonal difference in the polynomial that a component suggests, or 0."""
    periods = set()
    for model in models:
        degree = arma_of(model).delta.size
        periods |= {model.period, degree, degree + 1}
    return max((s for s in periods if s > 1 and _divide_out(unstable, s)[1]), default=0)


def _divide_out(factor: FloatArray, lag: int) -> tuple[FloatArray, int]:
    """Divide by 1 - B^lag as often as possible. Returns what is left, and how often."""
    difference = poly.differencing(0, 1, lag)
    count = 0
    while poly.common_factor(factor, difference).size == difference.size:
        factor = poly.quotient(factor, difference)
        count += 1
    return factor, count
