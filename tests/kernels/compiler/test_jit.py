"""The compilation policy."""

import importlib
import itertools
import pkgutil
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import kfarma
from kfarma.kernels.arma import akaike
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


@kernel
def _stretch_of_row(matrix, i, start, stop):
    return matrix[i][start:stop]


def test_rows_and_stretches_are_the_views_that_numpy_gives():
    matrix = np.arange(12.0).reshape(3, 4)
    for i, start, stop in itertools.product(range(3), range(-6, 7), range(-6, 7)):
        found = _stretch_of_row(matrix, i, start, stop)
        assert found.tolist() == matrix[i][start:stop].tolist()
        assert found.size == 0 or np.shares_memory(found, matrix)


@kernel
def _visits(start, stop, step):
    """Each number that a loop visits is a digit of the result."""
    plain = stepped = 0
    for i in range(start, stop):
        plain = 10 * plain + i + 5
    for i in range(start, stop, step):
        stepped = 10 * stepped + i + 5
    return plain, stepped


def test_a_range_visits_what_it_does_in_python():
    in_python = getattr(_visits, "py_func", _visits)
    for bounds in itertools.product(range(-4, 5), range(-4, 5), (-2, -1, 1, 3)):
        assert _visits(*bounds) == in_python(*bounds)


@kernel
def _doubled(x):
    out = np.empty((2, x.size))
    for row in range(2):
        view = out[row]
        for i in range(x.size):
            view[i] = 2 * x[i:][0]
    return out[1]


def test_threads_that_share_an_array_leave_its_references_as_they_were():
    x = _doubled(np.arange(50.0))  # so that a kernel owns its memory
    before = sys.getrefcount(x)
    with ThreadPoolExecutor(4) as pool:
        sums = list(pool.map(lambda _: sum(_doubled(x).sum() for _ in range(2000)), range(8)))
    assert sums == [2000 * 4 * 1225.0] * 8
    assert sys.getrefcount(x) == before
    assert x.tolist() == list(range(0, 100, 2))


def test_a_kernel_frees_what_it_allocates():
    x = np.ones(10_000)
    _doubled(x)
    tracemalloc.start()
    kept = _doubled(x)
    while_kept = tracemalloc.get_traced_memory()[0]
    del kept
    after = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert after < x.nbytes <= while_kept


@kernel
def _running_sums(n):
    total = 0
    for i in range(n):
        total += i
        yield total


def test_a_generator_keeps_its_variables():
    assert list(_running_sums(4)) == [0, 1, 3, 6]


def test_python_can_call_a_part_of_a_kernel():
    P0 = akaike.state_covariance(np.array([0.5]), np.array([0.4]), 2)
    np.testing.assert_allclose(P0, [[2.08, 1.44], [1.44, 1.08]])


def test_no_kernel_lacks_the_code_by_which_python_calls_it():
    """Calling one that did would end the interpreter."""
    compiled = [
        item
        for module in pkgutil.walk_packages(kfarma.__path__, "kfarma.")
        if module.name.startswith(("kfarma.kernels", "kfarma.filters"))
        and "compiler" not in module.name
        for item in vars(importlib.import_module(module.name)).values()
        if isinstance(item, numba.core.dispatcher.Dispatcher)
    ]
    assert len(compiled) > 40 or numba.config.DISABLE_JIT
    assert [x for x in compiled if x.targetoptions.get("no_cpython_wrapper")] == []
