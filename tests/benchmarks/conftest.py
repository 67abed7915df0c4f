import os
import platform
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.benchmarks import harness

PACKAGES = ("numba", "numpy", "scipy", "statsmodels", "statsforecast", "rustima", "pmdarima-rs")
PACKAGES += ("dynamax", "jax", "simdkalman")


@pytest.fixture(scope="session", autouse=True)
def machine():
    if any(os.environ.get(name) != "1" for name in harness.THREAD_VARIABLES):
        pytest.exit(f"set {', '.join(harness.THREAD_VARIABLES)} to 1, as `make bench` does")
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    cpu = next((x.split(":")[1].strip() for x in lines if "model name" in x), platform.processor())
    software = [f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in PACKAGES)]
    if harness.HAS_R:
        numbers = harness.run_r("cat(unlist(getRversion()))", [])[0]
        software.append("R " + ".".join(f"{x:.0f}" for x in numbers))
    row = [f"{cpu}, {os.cpu_count()} cores, {platform.system()}", ", ".join(software)]
    harness.publish("machine", ["hardware", "software"], [row])


@pytest.fixture(scope="module")
def results(request):
    """A dict for a module's measurements. Its `report` gets them when the module is done."""
    found = {}
    yield found
    request.module.report(found)
