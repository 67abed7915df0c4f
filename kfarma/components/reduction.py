"""The algebra of a sum of ARIMA components: shared factors, and the equivalent single model."""

import contextlib
from collections.abc import Mapping, Sequence
from itertools import combinations, compress

import numpy as np

from ..arima.factors import lag_factors, polynomials
from ..arima.model import ARIMA
from ..core import polynomials as poly
from ..core.types import FloatArray
from ..kernels.arma.model import AR, Arma
from ..statespace import steady
from ..statespace.realization import Realization
from .structural import Component, Harmonics, mean_of, season_of, terms_of

_EPS = float(np.finfo(float).eps)
_CLEAR_MARGIN = 1e-6  # of a stable polynomial from zero on the unit circle
_CHECKED_FREQUENCIES = 0.5 * np.geomspace(1e-3, 0.99, 23)


def unstable_polynomial(model: Arma) -> FloatArray:
    """A model's differencing and other unstable AR roots, from lag 0."""
    return poly.lag_polynomial(model.delta, AR)


def shared_factors(components: Mapping[str, Component]) -> tuple[str, ...]:
    """A sentence for each pair of components with an unstable factor in common."""
    sentences = []
    for (a, first), (b, second) in combinations(components.items(), 2):
        common = _common_factor(first, second)
        if common.size > 1:
            sentences.append(
                f"{a!r} and {b!r} share the unstable factor {_spell(common)}, so the data can "
                "determine their sum but not either one"
            )
    return tuple(sentences)


def _common_factor(first: Component, second: Component) -> FloatArray:
    """Slow harmonics lie too near 1, and one another, for a test of rank. Their roots are known."""
    if isinstance(second, Harmonics):
        first, second = second, first
    own, others = ([arma for arma, _ in terms_of(x)] for x in (first, second))
    if not isinstance(first, Harmonics):
        common = poly.common_factor(unstable_polynomial(own[0]), unstable_polynomial(others[0]))
        return common if common.size > 1 else _factor_of_shared_root(own[0], others[0])
    frequencies = np.arange(1, first.harmonics + 1) / first.period
    is_shared = np.zeros(first.harmonics, bool)
    for other in map(_holder_of_unstable_roots, others):
        rounding = 2 * _EPS * other.size * abs(other).sum()
        is_shared |= abs(poly.on_circle(other, frequencies)) < rounding
    return poly.product(map(unstable_polynomial, compress(own, is_shared)))


def _is_cleanly_split(model: Arma) -> bool:
    """Whether the unstable polynomial is exact, and no stable root can belong in it."""
    stable = [x.coef.tolist() for x in lag_factors(model.coef, model.factors) if x.kind == AR]
    if not stable:
        return True
    return not (model.delta % 1).any() and min(map(poly.margin, stable)) > _CLEAR_MARGIN


def _holder_of_unstable_roots(model: Arma) -> FloatArray:
    """The unstable polynomial, or the whole AR one if splitting it may have moved the roots."""
    if _is_cleanly_split(model):
        return unstable_polynomial(model)
    stable, unstable, _ = polynomials(model)
    return np.convolve(stable, unstable)


def _factor_of_shared_root(first: Arma, second: Arma) -> FloatArray:
    """The factor of an unstable root at which both AR polynomials are zero within rounding, or 1.

    Stable roots nearby blur the unstable part of a polynomial, but not its value.
    """
    if _is_cleanly_split(first) and _is_cleanly_split(second):
        return np.ones(1)
    roots = np.concatenate([poly.roots(model.delta, AR) for model in (first, second)])
    roots /= np.minimum(abs(roots), 1.0)
    for model in (first, second):
        roots = roots[poly.vanishes(_holder_of_unstable_roots(model), roots)]
    return poly.from_roots(np.unique([*roots[:1], *roots[:1].conj()]))


def _spell(factor: FloatArray) -> str:
    """A polynomial as text, such as "1 - 2B + B^2"."""
    terms = []
    for lag in np.flatnonzero(factor)[1:]:
        sign = "-" if factor[lag] < 0 else "+"
        size = f"{abs(factor[lag]):.6g}"
        power = "B" if lag == 1 else f"B^{lag}"
        terms.append(f" {sign} {power if size == '1' else size + power}")
    return "1" + "".join(terms if len(terms) < 7 else [*terms[:2], " + ...", terms[-1]])


def reduced_form(models: Sequence[Component], noise_var: float, system: Realization) -> ARIMA:
    """The ARIMA model of the sum. The coefficients of a product of slow harmonics can lose them."""
    if not any(isinstance(model, Harmonics) for model in models):
        return _single_model(models, noise_var, system)
    with contextlib.suppress(ValueError):
        single = _single_model(models, noise_var, system)
        found = single.spectrum(_CHECKED_FREQUENCIES)
        if np.allclose(found, _spectrum(models) + noise_var, rtol=1e-7, atol=0.0):
            return single
    raise ValueError(
        "these harmonics have no reduced form that float64 can hold, since their roots lie too "
        "close together; work with the components themselves"
    )


def _spectrum(models: Sequence[Component]) -> FloatArray:
    total = np.zeros(_CHECKED_FREQUENCIES.size)
    for arma, variance in (term for model in models for term in terms_of(model)):
        ar, unit, ma = (poly.on_circle(x, _CHECKED_FREQUENCIES) for x in polynomials(arma))
        total += variance * abs(ma / ar / unit) ** 2
    return total


def _single_model(models: Sequence[Component], noise_var: float, system: Realization) -> ARIMA:
    """`reduced_form`, unchecked.

    The AR part is the least common multiple of the components'. The MA part follows from the
    steady-state filter, which factors the spectrum (Burridge and Wallis 1986, 5.6).
    """
    parts = [polynomials(arma) for model in models for arma, _ in terms_of(model)]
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
    rest, seasonal_d = poly.divide_out(unstable, period) if period else (unstable, 0)
    rest, d = poly.divide_out(rest, 1)
    return ARIMA(
        ar=-np.convolve(stable, rest)[1:],
        ma=np.convolve(phi, weights)[1 : len(weights)],
        d=d,
        seasonal_d=seasonal_d,
        period=period,
        mean=sum(map(mean_of, models)),
        sigma2=F[0, 0],
    )


def _period_of(unstable: FloatArray, models: Sequence[Component]) -> int:
    """The longest seasonal difference in the polynomial that a component suggests, or 0."""
    periods = set()
    for model in models:
        degree = sum(arma.delta.size for arma, _ in terms_of(model))
        periods |= {season_of(model), degree, degree + 1}
    return max((s for s in periods if s > 1 and poly.divide_out(unstable, s)[1]), default=0)
