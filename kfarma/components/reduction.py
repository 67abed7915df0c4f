"""The algebra of a sum of ARIMA components: shared factors, and the equivalent single model."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from ..arima.model import ARIMA, arma_of
from ..core import polynomials as poly
from ..kernels.compiler.jit import Array
from ..statespace import steady
from ..statespace.realization import Realization


def shared_factors(components: Mapping[str, ARIMA]) -> tuple[str, ...]:
    """A sentence for each pair of components with an unstable factor in common."""
    found = []
    for (a, first), (b, second) in combinations(components.items(), 2):
        common = poly.common_factor(
            *(poly.lag_polynomial(arma_of(m).delta, -1) for m in (first, second))
        )
        if common.size > 1:
            found.append(
                f"{a!r} and {b!r} share the unstable factor {_spell(common)}, so the data can "
                "determine their sum but not either one"
            )
    return tuple(found)


def _spell(factor: Array) -> str:
    terms = []
    for lag in np.flatnonzero(factor)[1:]:
        sign, size = "-" if factor[lag] < 0 else "+", f"{abs(factor[lag]):.6g}"
        terms.append(f" {sign} {size * (size != '1')}B" + f"^{lag}" * int(lag > 1))
    return "1" + "".join(terms if len(terms) < 7 else [*terms[:2], " + ...", terms[-1]])


def reduced_form(models: Sequence[ARIMA], noise_var: float, system: Realization) -> ARIMA:
    """The AR part is the least common multiple of the components', and the MA part follows from
    the steady-state filter, which factors the spectrum (Burridge and Wallis 1986, 5.6).
    """
    phis, deltas, thetas = zip(*(arma_of(model).polynomials() for model in models), strict=True)
    stable, unstable = poly.common_multiple(phis), poly.common_multiple(deltas)
    excess = [c.size + 1 - a.size - b.size for a, b, c in zip(phis, deltas, thetas, strict=True)]
    excess += [0] * (noise_var > 0)  # of an MA degree over the AR degree
    phi, (_, K, F) = np.convolve(stable, unstable), steady.solve(system)
    m = system.hidden_states.start
    weights, response = [1.0], K[:m, 0]
    for _ in range(phi.size - 1 + max(excess)):
        weights.append(float(system.C[0, :m] @ response))
        response = system.A[:m, :m] @ response
    theta = np.convolve(phi, weights)[: len(weights)]
    d, big_d, period, rest = _as_differences(unstable, models)
    ar = -np.convolve(stable, rest)[1:]
    return ARIMA(ar, theta[1:], d, (), (), big_d, period, sum(m.mean for m in models), F[0, 0])


def _as_differences(factor: Array, models: Sequence[ARIMA]) -> tuple[int, int, int, Array]:
    """(d, D, period, the rest) of an unstable factor."""
    periods = {
        s
        for m in models
        for s in (m.period, arma_of(m).delta.size + 1, arma_of(m).delta.size)
        if s > 1
    }

    def divide_out(factor: Array, lag: int) -> tuple[Array, int]:
        difference, count = poly.differencing(0, 1, lag), 0
        while poly.common_factor(factor, difference).size == difference.size:
            factor, count = poly.quotient(factor, difference), count + 1
        return factor, count

    period = max((s for s in periods if divide_out(factor, s)[1]), default=0)
    factor, big_d = divide_out(factor, period) if period else (factor, 0)
    factor, d = divide_out(factor, 1)
    return d, big_d, period, factor
