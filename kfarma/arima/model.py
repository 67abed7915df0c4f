"""The seasonal ARIMA model with known parameters."""

import itertools
import math
from functools import cached_property
from typing import Any

import numpy as np

from ..core import checks
from ..core import polynomials as poly
from ..core.result import Result
from ..data import reading
from ..kernels.arma.akaike import precise_autocovariance
from ..kernels.arma.conditioning import FLOAT64_LIMIT
from ..kernels.arma.likelihood import pack
from ..kernels.compiler.jit import Array, entry_point
from ..statespace.forecast import Forecast, check_horizon, make_forecast
from ..statespace.passes import LOG_2PI
from ..statespace.system import StateSpace
from . import engine, forms, simulation
from .filtering import ARIMAFiltered, run_filter
from .smoothing import ARIMASmoothed, run_smoother

_FLOAT64 = np.dtype(float)


class ARIMA(Result):
    """φ(B) Φ(B^s) (1-B)^d (1-B^s)^D (y[t] - mean) = θ(B) Θ(B^s) e[t], with var(e) = sigma2.

    Signs are those of R and statsmodels: y[t] = ar1 y[t-1] + ... + e[t] + ma1 e[t-1] + ...
    The MA part may be non-invertible. AR roots on or beyond the unit circle start exactly diffuse,
    like differencing, which also removes `mean`. Data are one series, with NaN for gaps.
    """

    ar: Array
    ma: Array
    d: int
    seasonal_ar: Array
    seasonal_ma: Array
    seasonal_d: int
    period: int
    mean: float
    sigma2: float
    _arma: engine.Arma

    def __init__(
        self,
        ar: Any = (),
        ma: Any = (),
        d: int = 0,
        seasonal_ar: Any = (),
        seasonal_ma: Any = (),
        seasonal_d: int = 0,
        period: int = 0,
        mean: float = 0.0,
        sigma2: float = 1.0,
    ) -> None:
        given = {"ar": ar, "ma": ma, "seasonal_ar": seasonal_ar, "seasonal_ma": seasonal_ma}
        ar, ma, sar, sma = (checks.finite(x, name, 1) for name, x in given.items())
        d, big_d = checks.integer(d, "d"), checks.integer(seasonal_d, "seasonal_d")
        s = checks.integer(period, "period", 0, checks.MAX_LAG)
        mean, sigma2 = checks.real(mean, "mean"), checks.real(sigma2, "sigma2")
        check_orders((ar.size, d, ma.size), (sar.size, big_d, sma.size, s))
        if sigma2 < 0:
            raise ValueError(f"sigma2 must not be negative, got {sigma2}")
        delta, stable = poly.differencing(d, big_d, s), []
        for coef, spacing in ((ar, 1), (sar, s)):
            if poly.margin(coef.tolist()) < 1e-9:
                inside, *rest = poly.split(poly.lag_polynomial(coef, -1))
                if (unstable := poly.product(rest)).size > 1:
                    coef = -inside[1:]
                    delta = np.convolve(delta, poly.lag_polynomial(unstable[1:], 1, spacing))
            stable.append(coef)
        factors = stable[0], ma, stable[1], sma
        orders = np.array([*map(len, factors), max(s, 1)])
        self._fill(
            ar,
            ma,
            d,
            sar,
            sma,
            big_d,
            s,
            mean,
            sigma2,
            engine.Arma(mean, -delta[1:], np.concatenate(factors), orders),
        )

    def _fill(self, *values: Any) -> None:
        self.__dict__.update(zip(self.__dataclass_fields__, values, strict=True))
        self.__post_init__()

    @classmethod
    def _estimated(
        cls, arma: engine.Arma, d: int, seasonal_d: int, period: int, sigma2: float
    ) -> "ARIMA":
        """From coefficients that are known to be stationary, with no checks."""
        model, coef = cls.__new__(cls), arma.coef.copy()
        a, b, c = itertools.accumulate(arma.orders[:3].tolist())
        model._fill(
            coef[:a], coef[a:b], d, coef[b:c], coef[c:], seasonal_d, period, arma.mean, sigma2, arma
        )
        return model

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, state: dict[str, Any]) -> None:
        ARIMA.__init__(self, **state)

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__ if name[0] != "_"}

    def _with(self, **changes: Any) -> "ARIMA":
        return ARIMA(**self._arguments() | changes)

    def __repr__(self) -> str:
        shown = {
            name: value.tolist() if isinstance(value, np.ndarray) else value
            for name, value in self._arguments().items()
        }
        return f"ARIMA({', '.join(f'{k}={v!r}' for k, v in shown.items() if v or k == 'sigma2')})"

    @property
    def _phi(self) -> Array:
        """The whole AR polynomial, differencing included."""
        regular = poly.lag_polynomial(self.ar, -1)
        seasonal = poly.lag_polynomial(self.seasonal_ar, -1, self.period)
        return poly.product(
            [regular, seasonal, poly.differencing(self.d, self.seasonal_d, self.period)]
        )

    @property
    def _theta(self) -> Array:
        seasonal = poly.lag_polynomial(self.seasonal_ma, 1, self.period)
        return np.convolve(poly.lag_polynomial(self.ma, 1), seasonal)

    def _read(self, y: Any) -> reading.Data:
        if self.sigma2 == 0:
            raise ValueError("sigma2 is 0, which gives y no density; it is only for a component")
        return reading.series(y)

    @cached_property
    def _direct(self) -> tuple[Any, ...]:
        """The arguments of the quickest kernel, unpacked, since every lookup shows in the time."""
        least = self._arma.delta.size if self.sigma2 else math.inf
        constant = LOG_2PI + math.log(self.sigma2 or 1.0)
        packed = pack(*self._arma)
        kernel = entry_point(engine.fastest(self._arma), packed, packed)
        return kernel, packed, least, constant, self.sigma2

    def loglike(self, y: Any, method: str = "auto") -> float:
        """The exact Gaussian log density of y, given the values that resolve a diffuse start.

        `method` is "auto" (the fastest), "kalman", "collapse", "chandrasekhar", "kohn_ansley" or
        "cholesky"; the last two need a series without gaps. Whatever the method, a model that is
        too ill-conditioned for float64 is computed again in double-double.
        """
        plain = type(y) is np.ndarray and y.dtype is _FLOAT64 and y.ndim == 1 and y.flags.carray
        if plain and type(method) is str and method == "auto":
            kernel, packed, least, constant, sigma2 = self._direct
            if (nobs := len(y) - least) > 0:
                squares, log_det, condition = kernel(y, packed)
                total = nobs * constant + log_det + squares / sigma2
                if condition <= FLOAT64_LIMIT and total < math.inf:  # so no gap and no infinity
                    return -0.5 * total
        method = checks.choice(method, "method", engine.METHODS)
        squares, log_det, nobs = engine.sums(self._arma, self._read(y).values, method)
        return engine.loglike(squares, log_det, nobs, self.sigma2)

    def filter(self, y: Any) -> ARIMAFiltered:
        """One-step predictions and their errors. For states, use `state_space().filter(y)`."""
        return run_filter(self._arma, self.sigma2, self._read(y))

    def smooth(self, y: Any, lag: int | None = None) -> ARIMASmoothed:
        """Interpolate gaps and find outliers, from all of y or from y up to t + lag."""
        return run_smoother(self._arma, self.sigma2, self._read(y), lag)

    def forecast(self, y: Any, steps: int, *, level: float = 0.95) -> Forecast:
        """Forecast the next `steps` values of y, with exact finite-sample standard errors."""
        data = self._read(y)
        steps, level = check_horizon(steps, level)
        mean, variance = engine.predict(self._arma, data.values, steps)
        return make_forecast(mean, self.sigma2 * variance, level, data)

    def simulate(self, n: int, rng: Any = None) -> Array:
        """Draw n values. The stable part starts stationary, and the rest from rest at `mean`."""
        n = checks.integer(n, "n", 1)
        return simulation.draw(self._arma, self.sigma2, n, checks.generator(rng))

    def forecast_paths(self, y: Any, steps: int, paths: int = 1000, *, rng: Any = None) -> Array:
        """Draw futures of y from their exact joint distribution, as (steps, paths)."""
        values = self._read(y).values
        return simulation.futures(self._arma, self.sigma2, values, steps, paths, rng)

    def autocovariance(self, lags: Any) -> Array:
        """The autocovariances at lags 0 to `lags`, or at each lag of a sequence (Akaike 1978)."""
        if self._arma.delta.size:
            raise ValueError(
                f"{self!r} is not stationary, so it has no autocovariances; "
                "drop the differencing and any AR root on or beyond the unit circle"
            )
        if np.ndim(lags) == 0:
            wanted = np.arange(checks.integer(lags, "lags", 0, checks.MAX_STEPS) + 1)
        else:
            limit = checks.MAX_STEPS
            wanted = np.array(
                [abs(checks.integer(lag, "lags", -limit, limit)) for lag in lags], int
            )
        found = precise_autocovariance(*self._arma[2:], int(wanted.max(initial=0)) + 1)
        return self.sigma2 * found[wanted]

    def impulse_response(self, n: int) -> Array:
        """The first n weights of y[t] on e[t], e[t-1], ...; the first is 1."""
        weights = poly.divide(self._theta, self._phi, checks.integer(n, "n", 1))
        checks.no_overflow(weights, "the impulse response", "take a smaller n")
        return weights

    def spectrum(self, freq: Any) -> Array:
        """The spectral density sigma2 |θ/φ|² at frequencies in cycles per observation.

        Its integral from -1/2 to 1/2 is the variance. At a unit root it is inf.
        """
        shape = checks.floats(freq, "freq").shape
        at, s = checks.finite(freq, "freq", max(len(shape), 1)), self.period

        def power(coef: Any, sign: int, spacing: int) -> Array:
            return abs(poly.on_circle(poly.lag_polynomial(coef, sign), at, spacing)) ** 2

        above = power(self.ma, 1, 1) * power(self.seasonal_ma, 1, s)
        below = power(self.ar, -1, 1) * power(self.seasonal_ar, -1, s)
        below *= power([1], -1, 1) ** self.d * power([1], -1, s) ** self.seasonal_d
        density = np.divide(
            self.sigma2 * above, below, out=np.full(at.shape, np.inf), where=below > 0
        )
        return density.reshape(shape)

    def state_space(self, form: str = "pearlman") -> StateSpace:
        """The model as a system in the form "pearlman", "harvey", "akaike" or "lagged"."""
        return forms.build(self._arma, self.sigma2, checks.choice(form, "form", forms.FORMS))

    def invertible(self) -> "ARIMA":
        """The model with the same autocovariances and no MA root beyond the unit circle."""
        (ma, gain), (sma, more) = (
            poly.flip(poly.lag_polynomial(x, 1)) for x in (self.ma, self.seasonal_ma)
        )
        return self._with(ma=ma[1:], seasonal_ma=sma[1:], sigma2=self.sigma2 * gain * more)

    def forecast_weights(self, n: int, horizon: int = 1) -> Array:
        """The weights of y[t], ..., y[t-n+1] in the steady-state forecast of y[t + horizon].

        They apply to y - mean. Burridge and Wallis (1986), (4.6) and (4.9).
        """
        n, horizon = (
            checks.integer(n, "n", 1),
            checks.integer(horizon, "horizon", 1, checks.MAX_STEPS),
        )
        phi, theta = self._phi, self.invertible()._theta
        size = max(phi.size, theta.size)
        ahead = poly.divide(theta, phi, horizon + size)[horizon:]
        weights = poly.divide(np.convolve(ahead, phi)[: max(size - 1, 1)], theta, n)
        checks.no_overflow(weights, "the weights", "take a shorter horizon")
        return weights


def arma_of(model: ARIMA) -> engine.Arma:
    """The model as the ARMA kernels take it. Other layers reach a model's insides only by this."""
    return model._arma


def check_orders(order: tuple[int, ...], seasonal_order: tuple[int, ...]) -> None:
    """Refuse seasonal terms without a period, and lags past the limit."""
    (p, d, q), (big_p, big_d, big_q, s) = order, seasonal_order
    if (big_p or big_d or big_q) and s < 2:
        raise ValueError(f"seasonal terms need a period of at least 2, got period={s}")
    checks.integer(d + big_d, "d + seasonal_d", 0, 10)
    longest = max(p + d + s * (big_p + big_d), q + s * big_q)
    checks.integer(longest, "the longest lag that the order and period give", 0, checks.MAX_LAG)
