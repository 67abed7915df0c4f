"""The scans of a series."""

import numpy as np

from kfarma.kernels import scan


def test_scans():
    y = np.array([np.nan, np.nan, 3.0, np.nan, -4.0])
    assert scan.count_nonfinite(np.append(y, np.inf)) == (3, 2, 1)
    assert scan.range_and_norm(y) == (-4, 3, 5)
