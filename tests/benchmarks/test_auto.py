"""Order selection and forecasts on the M3 competition's series."""

import warnings

import numpy as np
import pmdarima_rs
import pytest
import rustima
from statsforecast.models import AutoARIMA

import kfarma as kf
from tests.benchmarks import harness
from tests.benchmarks.harness import best_time, duration, rounded
from tests.benchmarks.workloads import M3_STRIDES, m3


def _kfarma(y, s, h):
    found = kf.auto_fit(y, s).forecast(h)
    return found.mean, found.lower, found.upper


def _statsforecast(y, s, h):
    found = AutoARIMA(season_length=s).forecast(y, h, level=[95])
    return found["mean"], found["lo-95"], found["hi-95"]


def _rustima(y, s, h):
    found = rustima.auto_arima(y, s=s if s > 1 else 0).result.forecast(h)
    return found.predicted_mean, found.ci_lower, found.ci_upper


def _pmdarima(y, s, h):
    mean, interval = pmdarima_rs.auto_arima(y, m=s, error_action="ignore").predict(
        h, return_conf_int=True
    )
    return mean, *np.transpose(interval)


PACKAGES = {
    "kfarma": _kfarma,
    "statsforecast": _statsforecast,
    "rustima": _rustima,
    "pmdarima-rs": _pmdarima,
}


def scores(call, series):
    """The MASE and the coverage of each series; NaN where the package fails."""
    rows = []
    for y, test, s in series:
        try:
            mean, lower, upper = map(np.asarray, call(y, s, test.size))
            rows.append(
                [
                    abs(test - mean).mean() / abs(y[s:] - y[:-s]).mean(),
                    ((lower <= test) & (test <= upper)).mean(),
                ]
            )
        except Exception:
            rows.append([np.nan, np.nan])
    return np.array(rows)


@pytest.mark.table("auto")
@pytest.mark.parametrize("package", PACKAGES)
@pytest.mark.parametrize("kind", M3_STRIDES)
def test_auto(benchmark, results, kind, package):
    benchmark.group = f"auto {kind}"
    series = m3(kind, M3_STRIDES[kind])
    warnings.simplefilter("ignore")
    seconds, found = best_time(benchmark, lambda: scores(PACKAGES[package], series), 3)
    results[kind, package] = seconds / len(series), found
    assert package != "kfarma" or np.isfinite(found).all()


def report_auto(results):
    rows = []
    for (kind, package), (seconds, found) in results.items():
        mase, coverage = np.nanmean(found, axis=0)
        ratio = rounded(seconds / results[kind, "kfarma"][0])
        rows.append(
            [
                f"{kind}, {len(found)}",
                package,
                duration(seconds),
                ratio,
                f"{mase:.3f}",
                f"{coverage:.1%}",
                np.isnan(found[:, 0]).sum(),
            ]
        )
    harness.publish(
        "auto",
        ["series", "package", "time per series", "ratio", "MASE", "95% coverage", "failures"],
        rows,
    )
