import os
import platform
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.benchmarks import harness

PACKAGES = ("numba", "numpy", "scipy", "statsmodels", "statsforecast", "rustima", "pmdarima-rs")
PACKAGES += ("dynamax", "jax", "simdkalman")


@pytest.fixture(scope="session", autouse=True)
def machine(request):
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
    if not request.config.getoption("--table"):
        harness.publish("machine", ["hardware", "software"], [row])


def pytest_addoption(parser):
    parser.addoption("--table", default="", help="the tables to measure, separated by spaces")


def pytest_configure(config):
    config.addinivalue_line("markers", "table(name): the table that a benchmark measures")


def table_of(item):
    return item.get_closest_marker("table").args[0]


def pytest_collection_modifyitems(config, items):
    known = {table_of(item) for item in items}
    wanted = set(config.getoption("--table").split()) or known
    if unknown := wanted - known:
        names = ", ".join(sorted(known))
        raise pytest.UsageError(f"there is no table {min(unknown)}; choose from {names}")
    items[:] = [item for item in items if table_of(item) in wanted]


@pytest.fixture(scope="module")
def tables(request):
    """The measurements of each table. The module's `report_NAME` publishes them at its end."""
    found = {}
    yield found
    for name, results in found.items():
        getattr(request.module, f"report_{name}")(results)


@pytest.fixture
def results(request, tables):
    """A dict for the measurements of this benchmark's table."""
    return tables.setdefault(table_of(request.node), {})
