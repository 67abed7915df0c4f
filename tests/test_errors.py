"""Every public call refuses bad input with an error that names the cause."""

import re
import subprocess
import sys
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kfarma as kf
from tests.cases import FORMS, METHODS, needs_jit, noise

Y = noise(40)
X = noise(40, seed=1)
PAIR = noise((40, 2))
ARIMA = kf.ARIMA([0.5], [0.3])
SYSTEM = kf.StateSpace(0.5, 1.0, 1.0, 1.0)
PARTS = kf.Components({"level": kf.level()}, 1.0)
VECTOR = kf.VARMA([0.5], [], 1.0)
EYE = np.eye(2)
WAVE = np.sin(np.pi * np.arange(40) / 20)


def build(q, design=1.0):
    return kf.StateSpace(1.0, design if np.ndim(design) == 0 else design[:, None, None], q, 1.0)


TAKES_Y = {
    **{
        f"{type(m).__name__}.{name}": getattr(m, name)
        for m in (ARIMA, SYSTEM, PARTS, VECTOR)
        for name in ("loglike", "filter", "smooth", "extract")
        if hasattr(m, name)
    },
    **{
        f"{type(m).__name__}.forecast": lambda y, m=m: m.forecast(y, 2)
        for m in (ARIMA, SYSTEM, PARTS, VECTOR)
    },
    "forecast_paths": lambda y: ARIMA.forecast_paths(y, 2),
    "StateSpace.revisions": lambda y: SYSTEM.revisions(y, 0),
    "Components.revisions": lambda y: PARTS.revisions(y, 0, "level"),
    "fit": kf.fit,
    "auto_fit": kf.auto_fit,
    "fit_varma": kf.fit_varma,
    "fit_components": lambda y: kf.fit_components(y, PARTS.components),
    "fit_transfer": lambda y: kf.fit_transfer(y, X),
    "prewhiten": lambda y: kf.prewhiten(y, X),
}
BAD_Y = {
    "infinite": np.append(Y[1:], np.inf),
    "infinite .-inf. at 0": np.append(-np.inf, Y[1:]),
    "not text": ["1", "2"],
    "not 'a'": pd.Series([1.0, "a"]),
    "not complex": Y + 0j,
    "not dates": np.array(["2020-01-01"], "datetime64[D]"),
    "empty": np.zeros(0),
    "all missing": np.full(40, np.nan),
    r"shape \(\)": 3.0,
    r"shape \(2, 2, 2\)": np.ones((2, 2, 2)),
    "different lengths": [[1.0, 2.0], [3.0]],
    r"not \{": {"a": 1},
}


@pytest.mark.parametrize("call", TAKES_Y.values(), ids=TAKES_Y)
def test_bad_series(call):
    for message, y in BAD_Y.items():
        with pytest.raises((ValueError, TypeError), match=f"^y .*{message}"):
            call(y)


def fitted():
    return kf.fit(Y, (1, 0, 0), exog=X)


# Under each [argument] are calls in which it is at fault. The message must name that argument, and
# match the pattern after the arrow. A faulty column of exog is called a regressor.
BAD_CALLS = r"""
[ar]
kf.ARIMA(ar=[np.nan])                              -> ar must be finite
kf.ARIMA(ar=[[0.5]])                               -> ar must have 1 dimension
kf.VARMA([np.eye(3)], [], EYE)                     -> ar must be a list of \(2, 2\)

[ax]
ARIMA.forecast(Y, 2).plot(ax="left")               -> ax must be

[bounds]
kf.fit_state_space(Y, build, {"q": 1}, bounds={"p": (0, 1)}) -> bounds names 'p'
kf.fit_state_space(Y, build, {"q": 1}, bounds={"q": 0}) -> must be \(low, high\)

[box_cox]
kf.fit(Y, box_cox=0)                               -> needs positive data, but y is -0.13.* at 1
kf.auto_fit(Y, box_cox="auto")                     -> needs positive data
kf.fit(Y + 9, box_cox="log")                       -> box_cox, if it is text
kf.fit(Y + 9, box_cox=True)                        -> box_cox must be a real number
kf.fit(1e12 * (Y + 9), box_cox=-1)                 -> loses the digits of y

[build]
kf.fit_state_space(Y, SYSTEM, {"q": 1})            -> build must be a function
kf.fit_state_space(Y, build, {})                   -> missing.*'q'
kf.fit_state_space(Y, lambda q: ARIMA, {"q": 1})   -> return its .state_space

[component]
PARTS.weights("trend")                             -> component must be one of 'level'

[components]
kf.Components({})                                  -> components is empty
kf.Components([ARIMA])                             -> must map names to ARIMA
kf.fit_components(Y, {"regression": ARIMA}, exog=X) -> name of exog's part

[cov]
kf.VARMA([EYE])                                    -> cov is required
kf.VARMA([], [], np.ones((2, 2)))                  -> cov is singular

[cross_cov]
kf.StateSpace(1, 1, 1, 1, 2)                       -> cross_cov.*positive semi-definite
kf.StateSpace(1, 1, 1, 0, 0.5)                     -> cross_cov.*positive semi-definite

[d]
kf.ARIMA(d=-1)                                     -> d must be at least 0, got -1
kf.ARIMA(d=1.5)                                    -> d must be an integer, got 1.5

[damping]
kf.cycle(8, 1.1)                                   -> damping of a cycle must be from 0 to 1

[delay]
kf.fit_transfer(Y, X, delay=39)                    -> too few observations

[design]
kf.StateSpace(EYE, [1, 0, 0], EYE, 1)              -> design must have shape \(1, 2\)
kf.fit_state_space(Y, lambda q: build(q, np.ones(40)), {"q": 1}).append(1) -> rows for 40 times

[executor]
kf.fit_many(PAIR, executor=2)                      -> executor must be

[exog]
kf.fit(Y, exog=X[1:])                              -> exog must have 40 rows
kf.fit(Y, exog=np.append(X[1:], np.nan))           -> no finite value of 'x1' at 39
kf.fit(Y, exog={"mean": X})                        -> name of another parameter
fitted().forecast(2)                               -> exog is needed to forecast
fitted().forecast(2, [1.0])                        -> exog must have 2 rows
fitted().forecast(2, [1.0, np.nan])                -> no finite value
fitted().forecast(2, np.ones((2, 2)))              -> must have the columns
fitted().append([1.0])                             -> exog is needed to append
kf.fit(Y).forecast(1, [1.0])                       -> fitted without it
kf.fit_components(Y, PARTS.components, exog={"noise_var": X}) -> name of another parameter
kf.fit_components(Y, PARTS.components, exog=X).forecast(2) -> exog is needed
kf.fit_ensemble(Y, exog=np.full(40, np.nan))       -> no finite value

[fitter]
kf.cross_validate(Y, kf.fit(Y), 1)                 -> fitter must be a function
kf.cross_validate(Y, lambda y: ARIMA, 1)           -> fitter must return a fit
kf.cross_validate(Y, lambda y: kf.fit(Y), 1)       -> the sample that it is given

[fixed]
kf.fit(Y, (1, 0, 0), fixed={"ar2": 0})             -> 'ar2', but the parameters are ar1, mean
kf.fit(Y, (1, 0, 0), fixed=[0.5])                  -> fixed must map
kf.fit(Y, (1, 0, 0), fixed={"ar1": 1})             -> no model that is stationary
kf.fit(Y, (0, 0, 2), fixed={"ma1": 3})             -> no model that is invertible
kf.fit_components(Y, PARTS.components, {"noise_var": -1}) -> must not be negative
kf.fit(Y, fixed={"sigma2": 0})                     -> must be positive
kf.fit_components(Y, {"a": kf.trend(1, 1)}, {"a.ma1": -1, "a.level_var": 1}) -> both forms
kf.fit_varma(PAIR, fixed={"ar2[y1,y1]": 0})        -> fixed names
kf.fit_varma(PAIR, fixed={"cov[y1,y1]": 0})        -> must be positive
kf.fit_varma(PAIR, fixed={"ar1[y1,y1]": 1, "ar1[y1,y2]": 0}) -> no model that is stationary
kf.fit_varma(PAIR, fixed={"cov[y1,y1]": 1, "cov[y2,y2]": 1, "cov[y1,y2]": 2}) -> positive definite
kf.fit_transfer(Y, X, fixed={"delta1": 1})         -> no stable denominator
kf.fit_transfer(Y, X, fixed={"omega1": 1})         -> fixed names 'omega1'

[form]
ARIMA.state_space("hamilton")                      -> form must be one of

[freq]
ARIMA.spectrum([np.nan])                           -> freq must be finite

[harmonics]
kf.seasonal(7, 1, 4)                               -> at most half the period
kf.fourier(10, 7, 4)                               -> at most half the period

[index(_or_n)?]
kf.fourier(Y, 7, 1)                                -> pass y.index
kf.fourier(pd.to_datetime(["2020"]), 7, 1)         -> a single date has no calendar

[initial_cov]
kf.StateSpace(1, 1, 1, 1, initial_cov=np.inf)      -> initial_cov must be finite
kf.Components({"a": ARIMA}, initial_cov=-1)        -> initial_cov must be positive

[initial_mean]
kf.StateSpace(1, 1, 1, 1, None, [0, 0])            -> initial_mean must have shape

[input_model]
kf.fit_transfer(Y, X, delay=0, input_model=kf.fit(X, exog=Y)).forecast(1) -> has regressors

[lag]
ARIMA.smooth(Y, lag=-1)                            -> lag must be at least 0

[lags]
ARIMA.autocovariance([0.5])                        -> lags must be an integer
fitted().ljung_box(1)                              -> lags must exceed the 1 fitted
kf.prewhiten(Y, X, ARIMA, lags=40)                 -> lags must be at most

[level]
ARIMA.forecast(Y, 2, level=95)                     -> level must lie between 0 and 1
kf.fit(Y).forecast(1).interval(95)                 -> level must lie between

[level_var]
kf.trend(level_var=-1)                             -> level_var must not be negative

[ma]
kf.ARIMA(ma="0.5")                                 -> ma must hold real numbers
kf.VARMA([], [EYE, np.eye(3)], EYE)                -> ma has rows of different lengths

[mean]
kf.ARIMA(mean=np.inf)                              -> mean must be finite
kf.VARMA([], [], EYE, [1, 2, 3])                   -> mean must have shape

[method]
ARIMA.loglike(Y, "fast")                           -> method must be one of

[model]
kf.prewhiten(Y, X, (1, 0, 0))                      -> model must be an ARIMA
kf.prewhiten(Y, X, kf.fit(X + 9, box_cox=0))       -> a model of x itself

[n]
kf.ARIMA([2.0]).simulate(2000)                     -> overflowed
kf.ARIMA([2.0]).impulse_response(2000)             -> overflowed

[name]
kf.datasets.load("iris")                           -> name must be one of

[names]
PARTS.extract(Y).adjusted()                        -> no component is named 'seasonal'

[new_y]
fitted().append([np.inf], [1.0])                   -> new_y is infinite
kf.fit_varma(PAIR).append([1, 2, 3])               -> a column for each
kf.fit(Y + 9, box_cox=0).append(0.0)               -> but new_y is 0

[noise_var]
kf.Components({"a": ARIMA}, -1)                    -> noise_var must not be negative
kf.Components({"a": kf.level(0)})                  -> every variance is 0

[obs_cov]
kf.StateSpace(1, 1, 1, -1e-30)                     -> obs_cov must be positive semi-definite

[order]
kf.fit(Y, (1, 0))                                  -> order must be \(p, d, q\)
kf.fit(Y, (1, 0, -1))                              -> q in order must be at least 0
kf.fit_many(PAIR, (1, 0, 0), fitter=kf.fit_ensemble) -> passes its options to fitter.*order

[origins?]
kf.cross_validate(Y, kf.fit, 30, origins=20)       -> too few for 20 origin
kf.cross_validate(Y, kf.fit, 1, origins=[30, 20])  -> rising order
kf.cross_validate(Y, kf.fit, 1, origins=[40])      -> at most the limit of 39

[periods?]
kf.ARIMA(seasonal_ma=[0.5])                        -> period of at least 2
kf.seasonal(1)                                     -> period must be at least 2
kf.fit(Y, (1, 0, 0), (1, 0, 0, 1))                 -> period of at least 2
kf.auto_fit(Y, period=-1)                          -> period must be at least 0
kf.auto_fit(Y, seasonal_d=1)                       -> period of at least 2
kf.fit_many(PAIR, (1, 0, 0), period=12)            -> got 'period'
kf.fit_many(PAIR, period=-1)                       -> period must be at least 0
kf.cycle(2)                                        -> more than 2
kf.seasonal(365.25)                                -> unless harmonics is given
kf.fit_components(Y, {"a": kf.cycle(8)}, {"a.period": 1}) -> more than 2
kf.fit(Y, seasonal_order=[(0, 0, 1, 4), (1, 0, 0, 4)]) -> periods .* repeat
kf.fit_ensemble(Y, "monthly")                      -> period, if it is text

[point]
kf.fit(Y).forecast(1, point="mode")                -> point must be one of

[q]
kf.fit(Y).forecast(1).quantile(1.0)                -> q must lie between

[regressor]
kf.fit(Y, (0, 1, 0), exog=np.full(40, 0.1))        -> 'x1' is wiped out by the differencing
kf.fit(Y, exog={"a": X, "b": 3 * X + 1})           -> 'b' is collinear with 'mean', 'a'
kf.fit_components(Y, PARTS.components, exog=np.ones(40)) -> wiped out by the components
kf.fit_components(Y, {"a": kf.seasonal(40, 1, 1)}, exog=WAVE) -> wiped out by the components
kf.fit_varma(PAIR, exog=np.ones(40))               -> 'y1', the regressor 'x1' is collinear

[rng]
ARIMA.simulate(3, rng="seed")                      -> rng must be

[seasonal_ma]
kf.ARIMA(seasonal_ma=[0.5], period=[3, 4])         -> an entry for each of the 2 periods

[seasonal_order]
kf.fit_many(PAIR, None, (1, 0, 0, 4))              -> seasonal_order needs an order
kf.fit(Y, seasonal_order=[(0, 0, 1, 4), (1, 0, 0)]) -> must be \(P, D, Q, period\)

[series]
kf.fit_many(Y)                                     -> 2-D array
kf.fit_many({})                                    -> series is empty
kf.fit_many(pd.DataFrame({"unique_id": [1]}))      -> lacks the column 'ds'

[sigma2]
kf.ARIMA(sigma2=-1)                                -> sigma2 must not be negative
kf.ARIMA(sigma2=0).loglike(Y)                      -> sigma2 is 0

[start]
kf.fit_state_space(Y, build, [1])                  -> start must map
kf.fit_state_space(Y, build, {"q": -1})            -> no valid system at the start
kf.fit_state_space(Y, build, {"q": 1, "p": 1})     -> does not take.*'p'
kf.fit_state_space(Y, build, {"q": 1}, bounds={"q": (2, 3)}) -> outside its bounds

[state_cov]
kf.StateSpace(EYE, [1, 0], 1, 1)                   -> state_cov must have shape
kf.StateSpace(EYE, [1, 0], [[1, 2], [2, 1]], 1)    -> state_cov must be positive semi-definite
kf.StateSpace(EYE, [1, 0], [[1, 0.5], [0, 1]], 1)  -> state_cov must be symmetric

[steps]
ARIMA.forecast(Y, 0)                               -> steps must be at least 1
kf.ARIMA([2.0]).forecast(Y, 2000)                  -> overflowed
kf.StateSpace(2.0, 1, 1, 1).forecast(Y, 2000)      -> overflowed
SYSTEM.riccati(0)                                  -> steps must be at least 1

[stepwise]
kf.auto_fit(Y, stepwise="no")                      -> stepwise must be True or False

[time]
SYSTEM.revisions(Y, 40)                            -> time must be a position before 40

[transition]
kf.StateSpace(np.ones((2, 3)), [1, 0], EYE, 1)     -> transition must have shape \(2, 2\)

[trend]
kf.fit(Y, trend="ct")                              -> trend must be one of
kf.fit(Y, (0, 1, 0), trend="c")                    -> differencing removes
kf.fit(Y, (0, 2, 0), trend="t")                    -> differencing twice removes
kf.auto_fit(Y, d=1, trend="c")                     -> differencing removes
kf.fit_many(PAIR, (1, 0, 0), trend="x")            -> trend must be one of

[x]
kf.prewhiten(Y, X[1:])                             -> x must have 40 rows
kf.prewhiten(Y, np.ones(40))                       -> x is constant
kf.fit_transfer(Y, np.append(np.nan, X[1:]))       -> x is missing at position 0
kf.fit_transfer(Y, X, delay=0).append(1.0)         -> x is needed

[y]
ARIMA.loglike(PAIR)                                -> one series
ARIMA.loglike(1e200 * Y)                           -> overflow
kf.ARIMA(d=2).forecast_paths([1.0], 2)             -> does not determine
kf.StateSpace(1, 1, 1, 1).loglike([1.0])           -> too few observations
SYSTEM.loglike(PAIR)                               -> a column for each
kf.VARMA([], [], EYE).loglike(PAIR.T)              -> time down the rows
kf.fit(np.ones(40), (1, 0, 0))                     -> y is constant
kf.fit(np.arange(40), (0, 2, 1))                   -> constant after differencing
kf.fit(2 * X + 1, exog=X)                          -> constant after the regression on mean, x1
kf.fit(Y[:14], (0, 1, 1), (0, 1, 1, 12))           -> too few observations
kf.fit(1e200 * Y)                                  -> rescale
kf.fit_components(np.ones(9), PARTS.components)    -> y is constant
kf.fit_components(Y[:2], PARTS.components)         -> too few observations
kf.fit_components(np.arange(9), {"a": kf.trend()}) -> no noise
kf.fit_varma(np.column_stack([Y, X, Y - X]))       -> 'y1', 'y2', 'y3' of y are perfectly collinear
kf.fit_varma(np.column_stack([Y, 0 * Y]))          -> 'y2' of y is constant
kf.fit_varma(np.column_stack([Y[1:], Y[:-1]]))     -> exactly from the others
kf.fit_varma(PAIR.T)                               -> time runs down the rows
kf.prewhiten(np.ones(40), X)                       -> y is constant
kf.auto_fit(np.ones(40))                           -> y is constant
kf.fit_state_space(PAIR, build, {"q": 1})          -> a column for each
kf.fit_state_space([1], build, {"q": 1})           -> too few observations
kf.cross_validate(Y, kf.fit, 1, origins=[1])       -> for the first 1 row.*too few
"""


def bad_calls():
    for group in BAD_CALLS.strip().split("\n\n"):
        heading, *lines = group.splitlines()
        for line in lines:
            code, cause = line.split(" -> ")
            yield pytest.param(code, heading[1:-1], cause, id=code.strip())


@pytest.mark.parametrize(("code", "argument", "cause"), list(bad_calls()))
def test_bad_call(code, argument, cause):
    with pytest.raises((ValueError, TypeError), match=cause) as caught:
        eval(code)
    assert type(caught.value) in (ValueError, TypeError)
    assert caught.match(rf"\b{argument}\b")


TOO_LARGE = """
kf.ARIMA(seasonal_ma=[0.5], period=10**9)
kf.ARIMA(ar=np.zeros(10**6))
kf.ARIMA(d=10**7)
kf.ARIMA(seasonal_ma=[0.5], period=3000).state_space()
kf.ARIMA().simulate(10**12)
kf.ARIMA().forecast([1.0], 10**10)
kf.ARIMA().forecast_paths([1.0], 10**5, 10**5)
kf.ARIMA().autocovariance(10**10)
kf.ARIMA().impulse_response(10**10)
kf.ARIMA(seasonal_ma=[0.5], period=365).state_space().smooth(np.zeros(10**4))
kf.ARIMA(seasonal_ma=[0.5], period=365).state_space().riccati(10**5)
kf.StateSpace(np.broadcast_to(0.0, (10**5, 10**5)), 1, 1, 1)
kf.Components({"a": kf.seasonal(10**6)})
kf.VARMA([], [], np.eye(50)).impulse_response(10**6)
kf.fit(np.arange(10**4) % 7, (10**6, 0, 0))
kf.fit(np.arange(10**4) % 7, (1000, 0, 0))
kf.fit_varma(np.random.rand(10**4, 40), (2, 2))
kf.auto_fit(np.random.rand(900), 2, max_order=(50, 0, 50), stepwise=False)
"""


@needs_jit
@pytest.mark.skipif(sys.platform != "linux", reason="needs a memory cap")
def test_sizes_past_the_limits_are_refused_under_a_memory_cap():
    script = f"""
import resource, numpy as np, kfarma as kf
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30, used + 2**30))
for code in {TOO_LARGE.strip().splitlines()}:
    try:
        eval(code)
    except ValueError as error:
        print("limit" in str(error))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["True"] * len(TOO_LARGE.strip().splitlines()), done.stderr


COEFFICIENTS = st.lists(st.sampled_from([0.0, 0.5, -0.9, 1.0, -1.0, 2.0, 1e-200]), max_size=2)
SERIES = st.lists(st.sampled_from([np.nan, 0.0, 1.0, -3.0, 7.5, 1e6]), min_size=1, max_size=16)


class Fault(NamedTuple):
    """A reason to refuse a call, and whether the drawn input has it."""

    message: str  # a pattern for the start of the error, which names the argument at fault
    is_certain: bool
    is_possible: bool = False  # where that depends on which values are missing


def answer(call, faults):
    """The result of a call that has no certain fault, or None after an error that names a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            result = call()
        except ValueError as error:
            messages = [x.message for x in faults if x.is_certain or x.is_possible]
            assert type(error) is ValueError
            assert any(re.match(message, str(error)) for message in messages), error
            return None
    assert [fault.message for fault in faults if fault.is_certain] == []
    return result


def observed(y):
    return np.array(y)[~np.isnan(y)]


def all_missing(y):
    return Fault("y is all missing", observed(y).size == 0)


def too_short(y, diffuse, needed):
    """The diffuse states use an observation each, unless gaps hide some of them from y."""
    count = observed(y).size
    is_short = count < diffuse + needed
    is_certain = count < needed or (is_short and count == len(y))
    return Fault("y has too few observations", is_certain, is_short)


def diffuse_states(model):
    """One for each AR root on or outside the unit circle, with those of the differences."""

    def unstable(ar):
        return np.count_nonzero(abs(np.roots([1, *-ar])) > 1 - 1e-6)

    seasonal = model.seasonal_d + unstable(model.seasonal_ar)
    return model.d + unstable(model.ar) + model.period * seasonal


@st.composite
def small_models(draw):
    return kf.ARIMA(
        ar=draw(COEFFICIENTS),
        ma=draw(COEFFICIENTS),
        d=draw(st.integers(0, 2)),
        seasonal_ar=draw(COEFFICIENTS),
        seasonal_ma=draw(COEFFICIENTS),
        seasonal_d=draw(st.integers(0, 1)),
        period=draw(st.integers(2, 5)),
    )


@needs_jit
@settings(max_examples=300)
@given(small_models(), SERIES)
def test_a_small_model_answers_unless_its_input_has_a_fault(model, y):
    faults = [all_missing(y), too_short(y, diffuse_states(model), needed=1)]
    values = [answer(lambda x=form: model.state_space(x).loglike(y), faults) for form in FORMS]
    for method in METHODS:
        is_banded = method in ("kohn_ansley", "cholesky")
        gaps = Fault(f"method={method!r} does not apply", is_banded and np.isnan(y).any())
        values.append(answer(partial(model.loglike, y, method), [*faults, gaps]))
    values = [value for value in values if value is not None]
    assert np.allclose(values, values[:1], rtol=1e-6)
    if forecast := answer(lambda: model.forecast(y, 3), [all_missing(y)]):
        assert (np.isnan(forecast.mean) == np.isinf(forecast.stderr)).all()
        assert (forecast.stderr > 0).all()
    if smoothed := answer(lambda: model.smooth(y), [all_missing(y)]):
        assert (np.isnan(smoothed.interpolated) == np.isinf(smoothed.interpolated_var)).all()


def check_fit(call, y, *faults):
    constant = Fault("(the series 'y1' of )?y is constant", np.unique(observed(y)).size == 1)
    if fit := answer(call, [all_missing(y), constant, *faults]):
        assert np.isfinite(fit.loglike)
        assert not np.isnan(fit.forecast(2).stderr).any()
        assert "log-likelihood" in answer(fit.summary, [])


@pytest.mark.slow
@needs_jit
@settings(max_examples=200)
@given(
    SERIES,
    st.tuples(*[st.integers(0, 2)] * 3),
    st.tuples(*[st.integers(0, 1)] * 3),
    st.sampled_from([None, "t"]),
)
def test_a_small_fit_answers_unless_its_input_has_a_fault(y, order, seasonal, trend):
    (p, d, q), (P, D, Q) = order, seasonal
    variance, mean, drift = 1, d + D == 0, trend == "t"
    check_fit(
        lambda: kf.fit(y, order, (*seasonal, 3), trend=trend),
        y,
        too_short(y, d + 3 * D, needed=p + q + P + Q + variance + mean + drift),
        Fault("trend='t' is a drift", drift and d + D > 1),
    )
    check_fit(lambda: kf.auto_fit(y, 3, trend=trend), y, too_short(y, 0, needed=2 + drift))
    parts = {"a": kf.ARIMA([0.5] * p, d=d)}
    check_fit(lambda: kf.fit_components(y, parts), y, too_short(y, d, needed=p + 2))
    check_fit(lambda: kf.fit_varma(y, (p, q)), y, too_short(y, 0, needed=p + q + 3))
