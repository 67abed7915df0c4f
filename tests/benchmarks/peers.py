"""Other packages' ARMA likelihoods at a unit variance. Each call starts from its parameters."""

import numpy as np
import rustima
from pmdarima_rs import _pmdarima_rs
from statsforecast.arima import arima_like, make_arima
from statsmodels.tsa.innovations.arma_innovations import arma_loglike
from statsmodels.tsa.statespace.sarimax import SARIMAX

import kfarma as kf
from tests import dense
from tests.benchmarks.harness import run_r


def _arguments(spec):
    ar, ma, sar, sma = (spec.get(key, []) for key in ("ar", "ma", "seasonal_ar", "seasonal_ma"))
    seasonal = (len(sar), 0, len(sma), spec.get("period", 0))
    return (len(ar), 0, len(ma)), seasonal, np.array([*ar, *ma, *sar, *sma, 1.0])


def _expanded(spec):
    phi, theta, _ = dense.polynomials(**spec)
    return -phi[1:], theta[1:]


def as_arrays(spec):
    """The arguments of `filters.loglike` after y."""
    names = "ar", "ma", "seasonal_ar", "seasonal_ma"
    ar, ma, sar, sma = (np.array(spec.get(name, []), float) for name in names)
    return ar, ma, 1.0, sar, sma, spec.get("period", 0)


def _kfarma(spec, y):
    arguments = as_arrays(spec)
    return lambda: kf.filters.loglike(y, *arguments)


def _sarimax(spec, y, chandrasekhar=False):
    order, seasonal, params = _arguments(spec)
    model = SARIMAX(y, order=order, seasonal_order=seasonal)
    model.ssm.filter_chandrasekhar = chandrasekhar
    return lambda: model.loglike(params)


def _innovations(spec, y):
    ar, ma = _expanded(spec)
    return lambda: arma_loglike(y, ar, ma)


def _statsforecast(spec, y):
    ar, ma = _expanded(spec)

    def call():
        m = make_arima(ar, ma, np.zeros(0))
        squares, log_det, n, _ = arima_like(
            y, *(m[k] for k in ("phi", "theta", "delta", "a", "P", "Pn")), 0, False
        )
        return -0.5 * (n * np.log(2 * np.pi) + log_det + squares)

    return call


def _rustima(spec, y):
    arguments = _arguments(spec)
    return lambda: rustima.sarimax_loglike(y, *arguments)


def _pmdarima(spec, y):
    order, seasonal, params = _arguments(spec)
    return lambda: _pmdarima_rs.loglike(y, params, order, seasonal, [])


LIKELIHOODS = {
    "kfarma": _kfarma,
    "statsmodels Kalman": _sarimax,
    "statsmodels Chandrasekhar": lambda spec, y: _sarimax(spec, y, chandrasekhar=True),
    "statsmodels innovations": _innovations,
    "statsforecast": _statsforecast,
    "rustima": _rustima,
    "pmdarima-rs": _pmdarima,
}


def r_likelihood(spec, y, seconds=1.5):
    """(time, log-likelihood) of R's arima with every coefficient fixed, or None."""
    order, seasonal, params = _arguments(spec)
    lines = run_r(
        f"""best <- Inf; stop <- clock() + {seconds}
        repeat {{
          start <- clock()
          fit <- arima(series[[1]], c{order},
                       list(order = c{seasonal[:3]}, period = {seasonal[3] or 1}),
                       include.mean = FALSE, transform.pars = FALSE, method = "ML",
                       fixed = c({", ".join(map(repr, params[:-1].tolist()))}))
          best <- min(best, clock() - start)
          if (clock() > stop) break
        }}
        cat(best, fit$loglik + fit$nobs / 2 * (log(fit$sigma2) + 1 - fit$sigma2))""",
        [y],
    )
    return lines and tuple(lines[0])
