"""Python and a user's own compiled code get the same results, and the same errors."""

import subprocess
import sys
import tracemalloc
import warnings

import numba
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from kfarma import filters
from tests.cases import FORMS, needs_jit, noise
from tests.filters.test_forms import HARD

pytestmark = pytest.mark.slow

Y, AR, MA, NONE = noise(40), np.array([0.5, -0.2]), np.array([0.3]), np.zeros(0)
CALLS = {
    **{form: lambda *given, form=form: getattr(filters, form)(*given).loglike for form in FORMS},
    "kohn_ansley": lambda y, ar, ma, *rest: filters.kohn_ansley(y, ma, ar, 4, *rest).loglike,
    "loglike": filters.loglike,
    "score": filters.score,
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def read_only(x):
    return np.broadcast_to(np.array(x, float), len(x))


KINDS = {
    "list": list,
    "tuple": tuple,
    "integers": np.array,
    "float32": lambda x: np.array(x, np.float32),
    "strided": lambda x: np.repeat(x, 2).astype(float)[::2],
    "reversed": lambda x: np.array(x[::-1], float)[::-1],
    "big-endian": lambda x: np.array(x, ">f8"),
    "read-only": read_only,
    "pandas": pd.Series,
}


@each_call
@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_any_kind_of_numbers_gives_the_result_of_float64(call, kind):
    given = [3, -1, 0, 2, 5, 1], [0, 0], [2, -1]
    assert_allclose(call(*map(kind, given), 2), call(*(np.array(x, float) for x in given), 2.0))


def test_other_spellings_of_gaps_and_of_coefficients():
    expected = filters.loglike(np.array([1.0, np.nan, 2.0, 3.0]), np.array([0.5]), NONE)
    dated = pd.Series([2, 3, 1], pd.PeriodIndex(["2020-03", "2020-04", "2020-01"], freq="M"))
    for y in ([1, None, 2, 3], np.ma.array([1, 7, 2, 3], mask=[0, 1, 0, 0]), dated):
        assert filters.loglike(y, 0.5, None) == expected


FAULTS = {
    "y must have 1 dimension": (np.ones((4, 2)), AR, MA, 1.0),
    "y is empty": (NONE, AR, MA, 1.0),
    "y is all missing|without missing": (np.full(3, np.nan), AR, MA, 1.0),
    "y is infinite": (np.append(noise(600), np.inf), AR, MA, 1.0),
    "ma must have 1 dimension": (Y, AR, np.ones((2, 2)), 1.0),
    "(ar|ma) must be finite, got nan": (Y, np.array([0.1, np.nan]), MA, 1.0),
    "ma must be finite, got inf": (Y, AR, np.array([np.inf]), 1.0),
    "sigma2 must be finite, got nan": (Y, AR, MA, np.nan),
    "sigma2 must be finite, got inf": (Y, AR, MA, np.inf),
    "sigma2 must be one number": (Y, AR, MA, np.ones(2)),
    "limit of 4,000": (Y, AR, np.zeros(4001), 1.0),
    "overflowed": (1e200 * Y, AR, MA, 1.0),
}


@each_call
@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(*FAULTS[cause])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("cause", "changes"),
    [
        ("ar is not stationary", {"ar": [1.2, -0.2]}),
        ("ar is not stationary", {"ar": [1.5]}),
        ("sigma2 must be positive", {"sigma2": 0.0}),
        ("size of the state", {"ma": np.zeros(2001)}),
        ("stored steps would take", {"y": np.zeros(200), "ma": np.zeros(1000)}),
        (r"initial_mean must have shape \(2,\)", {"initial_mean": [1.0]}),
        ("initial_mean must be finite", {"initial_mean": np.array([1.0, np.nan])}),
        (r"initial_cov must have shape \(2, 2\)", {"initial_cov": np.eye(3)}),
        ("initial_cov must be symmetric", {"initial_cov": [[1, 0.5], [0, 1]]}),
        ("initial_cov must be positive semi", {"initial_cov": [[1, 2], [2, 1]]}),
        ("initial_cov must be positive semi", {"initial_cov": [[0, 1], [1, 1]]}),
    ],
)
def test_a_fault_of_a_form_is_named_before_anything_is_stored(form, cause, changes):
    call = {"y": Y, "ar": AR, "ma": []} | changes
    with pytest.raises(ValueError, match=cause):
        getattr(filters, form)(**call)
    tracemalloc.start()
    with pytest.raises(ValueError, match=cause):
        getattr(filters, form)(**call)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize(
    ("cause", "call"),
    [
        ("first is at position 2", lambda: filters.kohn_ansley([1, 2, None], MA, MA, 4)),
        ("period of at least 2", lambda: filters.kohn_ansley(Y, MA, MA, 1)),
        ("period of at least 2", lambda: filters.loglike(Y, AR, MA, seasonal_ar=MA)),
        ("period must be at least 0", lambda: filters.score(Y, AR, MA, period=-1)),
        ("tolerance must not be negative", lambda: filters.pearlman(Y, AR, MA, tolerance=-1)),
        ("no variance", lambda: filters.harvey(Y, AR, MA, initial_cov=np.zeros((2, 2)))),
        ("ar is not stationary", lambda: filters.state_covariance([1.0], MA)),
        ("ma must be finite", lambda: filters.state_covariance(AR, np.array([np.nan]))),
        ("size of the state", lambda: filters.state_covariance(AR, np.zeros(2000))),
        ("y must have 1 dimension", lambda: filters.loglike(1.0, AR, MA)),
    ],
)
def test_other_faults(cause, call):
    with pytest.raises(ValueError, match=cause):
        call()


@numba.njit(parallel=True, fastmath=True)
def side_by_side(y, ars, ma):
    """Every thread shares y and ma."""
    found = np.zeros((len(ars), 8))
    for i in numba.prange(len(ars)):
        found[i, 0] = filters.pearlman(y, ars[i], ma, tolerance=0).loglike
        found[i, 1] = filters.harvey(y, ars[i], ma).innovation_var[1]
        found[i, 2] = filters.akaike(y, ars[i], ma, 2).state_cov[1, 0, 0]
        found[i, 3] = filters.lagged(y, ars[i], ma, initial_cov=np.eye(2)).gain[1, 0]
        found[i, 4] = filters.kohn_ansley(y[10:], ma, ars[i], 4).loglike
        found[i, 5] = filters.state_covariance(ars[i], ma)[0, 1]
        found[i, 6] = kf.filters.loglike(y, ars[i], ma, seasonal_ma=[0.2], period=3)
        found[i, 7] = filters.score(y, ars[i], ma)[0]
    return found


@needs_jit
def test_a_parallel_loop_gets_the_results_of_python_and_keeps_no_reference():
    y, ars = noise(50, [3]), np.linspace(-0.9999999, 0.9999999, 400)[:, None].copy()
    before = sys.getrefcount(y)
    assert_allclose(side_by_side(y, ars, MA), side_by_side.py_func(y, ars, MA), rtol=1e-12)
    assert sys.getrefcount(y) == before


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs a second thread")
@needs_jit
def test_an_error_that_numba_drops_in_a_parallel_loop_is_not_silent():
    with pytest.warns(RuntimeWarning, match="ar must be finite.*prange") as given:
        warnings.simplefilter("default")  # which shows most warnings only once
        for _ in range(2):
            side_by_side(Y, np.append(np.zeros(999), np.nan)[:, None].copy(), MA)
    assert len(given) == 2


@numba.njit
def compiled_loglike(y, ar, ma, sigma2):
    return filters.loglike(y, ar, ma, sigma2)


@numba.njit
def compiled_form(y, ar, ma, sigma2):
    return filters.akaike(y, ar, ma, sigma2).loglike


each_compiled = pytest.mark.parametrize("call", [compiled_loglike, compiled_form])


@each_compiled
def test_compiled_callers_meet_the_hard_cases(call):
    for case in HARD:
        found = call(*(np.array(case[name], float) for name in ("y", "ar", "ma")), 1.0)
        assert found == pytest.approx(case["loglik"], abs=1e-8), case["name"]


@each_compiled
@pytest.mark.parametrize(
    "cause", [x for x in FAULTS if "one number" not in x and "ma must have" not in x]
)
def test_compiled_callers_get_the_same_errors(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(*FAULTS[cause])


def test_compiled_callers_may_pass_other_kinds_of_numbers():
    @numba.njit
    def call(y):
        return filters.harvey(y[::2], 0.5, (1, 2)).loglike + filters.harvey(Y, [0.1], ()).loglike

    expected = kf.ARIMA(0.5, [1, 2]).loglike([0, 2, 4]) + kf.ARIMA(0.1).loglike(Y)
    assert call(np.arange(6)) == pytest.approx(expected)


CACHED = """
import numba, numpy as np
from kfarma import filters

@numba.njit(cache=True)
def call(phi):
    y = np.ones(3)
    return filters.harvey(y, [phi], ()).loglike, filters.lagged(y, [phi], ()).loglike

print(*call(0.5), *call(1 - 1e-7), len(call.stats.cache_hits))
"""


@needs_jit
def test_a_caller_can_be_cached_on_disk(tmp_path):
    (tmp_path / "mine.py").write_text(CACHED)
    command = [sys.executable, "-W", "error", str(tmp_path / "mine.py")]
    expected = np.repeat([kf.ARIMA(phi).loglike(np.ones(3)) for phi in (0.5, 1 - 1e-7)], 2)
    for hits in (0, 1):
        assert_allclose(
            np.array(subprocess.check_output(command).split(), float), [*expected, hits]
        )
