"""The scans of a series."""

import numpy as np

from kfarma.kernels import arrays


def test_scans():
    y = np.array([np.nan, np.nan, 3.0, np.nan, -4.0])
    assert arrays.count_nonfinite(np.append(y, np.inf)) == (3, 2, 1)
    assert arrays.range_and_norm(y) == (-4, 3, 5)
