"""The canonical decomposition of an ARIMA model (Burman 1980; Hillmer and Tiao 1982)."""

import decimal
import math
from dataclasses import dataclass, field

import numpy as np

from ..arima.factors import LagFactor, lag_factors, polynomials
from ..arima.model import ARIMA, arma_of, seasons_of
from ..components.model import Components
from ..components.reduction import divide_out
from ..core import polynomials as poly
from ..core.errors import AccuracyWarning, warn
from ..core.types import FloatArray
from ..kernels.arma.model import AR, MA
from . import spectra

TREND, SEASONAL, TRANSITORY = "trend", "seasonal", "transitory"
_PERSISTENT = 0.5  # the least modulus of an ordinary root of the trend or the season
_NEAR = math.radians(2)  # to frequency zero or a seasonal one
_DIGITS = 200  # enough to evaluate a spectrum beside a pole of order five
_NEGLIGIBLE = decimal.Decimal("1e-60")  # a part this small was cancelled by the MA polynomial
_ROUNDING = 1e-12  # of the noise's variance, beside the terms that it is the sum of
_LONGEST = 400  # the degree of the AR or MA polynomial; the work grows as its cube or faster
_CHECKED = 0.5 * (np.arange(97) + 1 / math.e) / 97  # frequencies


class NotAdmissible(ValueError):
    """No components with spectra that are nowhere negative add up to the model."""


@dataclass
class _Share:
    """The AR factors that go to one component."""

    d: int = 0
    factors: list[FloatArray] = field(default_factory=list)
    roots: list[complex] = field(default_factory=list)

    def take(self, factor: FloatArray, roots: np.ndarray) -> None:
        self.factors.append(factor)
        self.roots.extend(roots)

    @property
    def all_factors(self) -> list[FloatArray]:
        return [*self.factors, poly.differencing((1,) * self.d)]


def decompose(model: ARIMA) -> Components:
    """The work of `ARIMA.canonical`."""
    if model.sigma2 == 0:
        raise ValueError("sigma2 is 0, so the model has no spectrum to split")
    stable, unstable, ma = polynomials(arma_of(model))
    degree = max(stable.size + unstable.size - 2, ma.size - 1)
    if degree > _LONGEST:
        raise ValueError(f"a model of {degree} lags is too long to split; the most is {_LONGEST}")
    shares = _share_out(model)
    found = _split(model, shares, degree)
    floors = [part.floor for part in found.values()]
    if sum(floors) < -_ROUNDING * max(1.0, *map(abs, floors)):
        raise NotAdmissible(
            f"the model has no admissible decomposition: its white noise would have the variance "
            f"{sum(floors) * model.sigma2:.3g}. Try a model with fewer terms, or one with a "
            "negative MA coefficient for each difference"
        )
    parts = {
        name: ARIMA(
            ar=-poly.product(share.factors)[1:],
            ma=found[name].ma[1:],
            d=share.d,
            mean=model.mean if name == TREND and not share.d else 0.0,
            sigma2=found[name].variance * model.sigma2,
        )
        for name, share in shares.items()
        if share.d or share.factors or found[name].variance or (name == TREND and model.mean)
    }
    noise_var = max(sum(floors), 0.0) * model.sigma2
    _check_sum(model, list(parts.values()), noise_var)
    return Components(parts or {TREND: ARIMA(sigma2=0.0)}, noise_var)


def _split(model: ARIMA, shares: dict[str, _Share], degree: int) -> dict[str, spectra.Canonical]:
    """Each component's spectrum, for shocks of unit variance."""
    arma = arma_of(model)
    ma = [x.polynomial() for x in lag_factors(arma.coef, arma.factors) if x.kind == MA]
    least_root = min([1.0, *(abs(root) for share in shares.values() for root in share.roots)])
    digits = _DIGITS + degree * (
        2 - math.log10(least_root)
    )  # dividing by 1 - λB grows as λ^-degree
    found = {}
    with decimal.localcontext(decimal.Context(prec=round(digits))):
        above = spectra.power(ma)
        belows = [spectra.power(share.all_factors) for share in shares.values()]
        terms = spectra.partial_fractions(above, belows)
        for (name, share), term in zip(shares.items(), terms, strict=True):
            if spectra.size_of(term.above) < _NEGLIGIBLE:
                found[name] = spectra.Canonical(floor=0.0, variance=0.0, ma=np.ones(1))
            else:
                ar, poles = poly.product(share.all_factors), abs(np.angle(share.roots))
                found[name] = spectra.take_off_floor(term, ar, poles)
    return found


def _share_out(model: ARIMA) -> dict[str, _Share]:
    """Give each AR root to a component."""
    shares = {TREND: _Share(d=model.d), SEASONAL: _Share(), TRANSITORY: _Share()}
    arma, seasons = arma_of(model), seasons_of(model)
    lags = tuple(season.period for season in seasons for _ in range(season.seasonal_d))
    for lag in lags:  # 1 - B^s = (1 - B)(1 + B + ... + B^(s-1))
        shares[TREND].d += 1
        shares[SEASONAL].take(np.ones(lag), np.exp(2j * np.pi * np.arange(1, lag) / lag))
    differencing = poly.differencing((1,) * model.d + lags)
    in_ar, d = divide_out(poly.quotient(polynomials(arma).unstable, differencing), 1)
    if in_ar.size > 1 and poly.split(in_ar)[2].size > 1:
        raise ValueError("the model has an explosive AR root, so it has no spectrum to split")
    shares[TREND].d += d
    periods = [season.period for season in seasons if season.period > 1]
    for factor in [LagFactor(AR, 1, -in_ar[1:]), *lag_factors(arma.coef, arma.factors)]:
        if factor.kind == AR:
            _share_factor(_without_idle_lags(factor), periods, shares)
    return shares


def _without_idle_lags(factor: LagFactor) -> LagFactor:
    used = np.flatnonzero(abs(factor.coef) > 1e-20)
    return factor._replace(coef=factor.coef[: used.max(initial=-1) + 1])


def _share_factor(factor: LagFactor, periods: list[int], shares: dict[str, _Share]) -> None:
    roots = poly.roots(factor.coef, AR, factor.spacing)
    owners = np.array([_owner(root, factor.spacing, periods) for root in roots])
    for name in dict.fromkeys(owners.tolist()):
        own = roots[owners == name]
        is_whole = own.size == roots.size
        shares[name].take(factor.polynomial() if is_whole else poly.from_roots(own), own)


def _owner(root: complex, spacing: int, periods: list[int]) -> str:
    """By its frequency, unless it dies out quickly. These are the default rules of SEATS."""
    if spacing == 1 and abs(root) < _PERSISTENT:
        return TRANSITORY
    angle = abs(np.angle(root))
    for period in periods:
        step = 2 * math.pi / period
        harmonic = round(angle / step)
        if harmonic and abs(angle - harmonic * step) < (
            min(_NEAR, step / 8) if spacing == 1 else 1e-6
        ):
            return SEASONAL
    slowest = math.pi / max(periods) if periods else _NEAR  # a cycle of two years
    return TREND if angle < (slowest if spacing == 1 else 1e-6) else TRANSITORY


def _check_sum(model: ARIMA, parts: list[ARIMA], noise_var: float) -> None:
    total = noise_var + sum(part.spectrum(_CHECKED) for part in parts)
    wanted = model.spectrum(_CHECKED)
    error = np.max(abs(total - wanted) / (wanted + 1e-6 * model.sigma2))
    if not error < 1e-6:
        warn(
            f"the spectra of the components add up to the model's only within {error:.1g} of it, "
            "since their coefficients cannot hold more digits",
            AccuracyWarning,
        )
