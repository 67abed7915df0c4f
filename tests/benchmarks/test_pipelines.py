"""What it costs to use only Numba's public interface: the first call, and each later one."""

import os
import subprocess
import sys

import pytest

from tests.benchmarks import harness

SET_UP = """
import time, timeit
import numpy as np
import kfarma as kf
from tests.benchmarks.workloads import likelihood_case, structural_model, structural_series
passengers = np.log(kf.datasets.load("air_passengers").values)
spec, y = likelihood_case("ARMA(2,1), n = 1,000")
arma, parts, series = kf.ARIMA(**spec), structural_model(1.0, 0.01, 0.1), structural_series()
"""
CALLS = {
    "ARMA(2,1) likelihood, n = 1,000": "arma.loglike(y)",
    "airline fit and forecast": "kf.fit(passengers, (0, 1, 1), (0, 1, 1, 12)).forecast(12)",
    "smooth trend + monthly seasonal + noise, n = 1,000": "parts.extract(series)",
}
TIMING = """
start = time.perf_counter()
{0}
print(time.perf_counter() - start, min(timeit.repeat(lambda: {0}, number=20, repeat=50)) / 20)
"""


@pytest.mark.table("pipelines")
@pytest.mark.parametrize("is_plain", [0, 1])
def test_pipeline(results, tmp_path, is_plain):
    script = SET_UP + "".join(map(TIMING.format, CALLS.values()))
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "KFARMA_PLAIN_NUMBA": str(is_plain)}
    lines = subprocess.check_output([sys.executable, "-c", script], env=os.environ | settings)
    results[is_plain] = [tuple(map(float, line.split())) for line in lines.splitlines()]
    assert len(results[is_plain]) == len(CALLS)


def report_pipelines(results):
    rows = [
        [name, *(harness.duration(x[i]) for i in (0, 1) for x in (lean, plain))]
        for name, lean, plain in zip(CALLS, results[0], results[1], strict=True)
    ]
    header = ["task", "first call", "first call, plain", "later calls", "later calls, plain"]
    harness.publish("pipelines", header, rows)
