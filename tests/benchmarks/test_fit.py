"""Whole fits on the M3 competition's series, with every optimum scored by one function."""

import warnings

import numpy as np
import pmdarima_rs
import pytest
import rustima
from statsforecast.arima import Arima
from statsmodels.tsa.statespace.sarimax import SARIMAX

import kfarma as kf
from tests.benchmarks import harness
from tests.benchmarks.harness import best_time, duration, rounded
from tests.benchmarks.workloads import M3_ORDERS, m3

FITS = {
    "kfarma": lambda y, o, s: list(kf.fit(y, o, s).params.values()),
    "statsmodels": lambda y, o, s: SARIMAX(y, order=o, seasonal_order=s).fit(disp=False).params,
    "statsforecast": lambda y, o, s: list(
        Arima(y, o, {"order": s[:3], "period": 12}, method="CSS-ML")["coef"].values()
    ),
    "rustima": lambda y, o, s: rustima.sarimax_fit(y, o, s)["params"],
    "rustima, tuned": lambda y, o, s: rustima.sarimax_fit(
        y, o, s, simple_differencing=True, concentrate_scale=True
    )["params"],
    "pmdarima-rs": lambda y, o, s: pmdarima_rs.ARIMA(o, s, with_intercept=False).fit(y).params(),
}
NAMES = [*FITS, "R arima"] if harness.HAS_R else list(FITS)


def score(y, coef, order, seasonal):
    """The exact log-likelihood of the differences at the best variance; -inf for a failed fit."""
    sizes = np.cumsum([order[0], order[2], seasonal[0], seasonal[2]])
    if len(coef) < sizes[-1] or not np.isfinite(coef).all():
        return -np.inf
    ar, ma, sar, sma, _ = np.split(np.array(coef), sizes)
    run = kf.ARIMA(ar, ma, 1, sar, sma, 1, 12).filter(y)
    v = run.innovations[13:]
    F = run.innovation_var[13:]
    value = -0.5 * (v.size * (np.log(2 * np.pi * np.mean(v**2 / F)) + 1) + np.log(F).sum())
    return value if np.isfinite(value) else -np.inf


def fit_all(call, series, order, seasonal):
    found = []
    for y in series:
        try:
            found.append(call(y, order, seasonal))
        except Exception:
            found.append([])
    return found


@pytest.mark.table("fit")
@pytest.mark.parametrize("peer", NAMES)
@pytest.mark.parametrize("name", M3_ORDERS)
def test_fit(benchmark, results, name, peer):
    benchmark.group = name
    order, seasonal = M3_ORDERS[name]
    series = [y for y, _, _ in m3("monthly", every=12)]
    warnings.simplefilter("ignore")
    if peer in FITS:
        seconds, found = best_time(
            benchmark, lambda: fit_all(FITS[peer], series, order, seasonal), 3
        )
    else:
        *found, (seconds,) = harness.run_r(
            f"""start <- clock()
            fits <- lapply(series, function(y) tryCatch(
                coef(arima(y, c{order}, list(order = c{seasonal[:3]}, period = 12))),
                error = function(e) NA))
            seconds <- clock() - start
            for (fit in fits) cat(fit, "\\n")
            cat(seconds)""",
            series,
        )
    scores = np.array(
        [score(y, coef, order, seasonal) for y, coef in zip(series, found, strict=True)]
    )
    results[name, peer] = seconds / len(series), scores
    assert peer != "kfarma" or np.isfinite(scores).all()


@pytest.mark.table("every")
@pytest.mark.parametrize("name", M3_ORDERS)
def test_every_m3_series_fits(results, name):
    order, seasonal = M3_ORDERS[name]
    warnings.simplefilter("ignore")
    fits = [kf.fit(y, order, (*seasonal[:3], s) if s > 1 else None) for y, _, s in m3(None)]
    results[name] = sum(fit.converged for fit in fits)
    assert len(fits) == 3003 and all(np.isfinite(fit.forecast(6).stderr).all() for fit in fits)


def report_fit(results):
    rows = []
    for name in M3_ORDERS:
        best = np.max([results[name, peer][1] for peer in NAMES[1:]], axis=0)
        for peer in NAMES:
            seconds, scores = results[name, peer]
            shares = (f"{np.mean(x):.1%}" for x in (scores > best - 0.01, scores > best + 0.01))
            rows.append(
                [
                    name,
                    peer,
                    duration(seconds),
                    rounded(seconds / results[name, "kfarma"][0]),
                    *shares,
                ]
            )
    harness.publish(
        "fit",
        [
            "model",
            "package",
            "time per fit",
            "ratio",
            "within 0.01 of the best peer",
            "better than the best peer",
        ],
        rows,
    )


def report_every(results):
    harness.publish(
        "every",
        ["model", "series fitted", "converged"],
        [[name, 3003, results[name]] for name in M3_ORDERS],
    )
