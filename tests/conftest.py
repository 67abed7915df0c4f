import numba
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

if numba.config.DISABLE_JIT:  # compiled kernels overflow quietly, and their callers check for it
    np.seterr(all="ignore")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::kfarma.AccuracyWarning")


@pytest.fixture
def figures():
    import matplotlib.pyplot as plt

    return plt
