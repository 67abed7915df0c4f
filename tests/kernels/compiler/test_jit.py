"""The compilation policy."""

import numba
import numpy as np
import pytest

from kfarma.kernels.compiler.jit import entry_point, kernel, record


@kernel
def _second(x):
    return x[1]


@pytest.mark.skipif(
    not numba.config.BOUNDSCHECK or numba.config.DISABLE_JIT, reason="needs bounds checks"
)
def test_bounds_checking_is_really_on():
    with pytest.raises(IndexError):
        _second(np.ones(1))


COUNTER = record(count=np.int64, done=np.bool_)


@kernel
def _count(counters):
    counter = counters[0]
    counter.count += 1
    counter.done = counter.count == 2


def test_a_kernel_changes_a_record_in_place_by_either_way_of_calling_it():
    counters = np.zeros(1, COUNTER)
    _count(counters)
    assert counters.tolist() == [(1, False)]
    entry_point(_count, counters)(counters)
    assert counters.tolist() == [(2, True)]
