"""The calls that `compare.py` times, and the process that times them for one side.

Each setup builds its data and returns the call. That returns numbers, which both sides must agree
on. Run as a module, this reads a name on each line and answers with a line of JSON.
"""

import json
import sys
import time
import warnings
from functools import partial

import numpy as np

import kfarma as kf
from tests.benchmarks import workloads
from tests.cases import METHODS, varma

SECONDS_PER_RUN = 0.1


def likelihood(name):
    spec, y = workloads.likelihood_case(name)
    return partial(kf.ARIMA(**spec).loglike, y)


def long_series(name):
    model, y = workloads.length_case(name)
    return partial(model.loglike, y)


def named_method(method):
    model, y = workloads.period_case(52)
    return partial(model.loglike, y, method)


def m3_fits(name):
    series = workloads.m3("monthly", every=12)
    return lambda: [kf.fit(y, *workloads.M3_ORDERS[name]).loglike for y, _, _ in series]


def daily_fit():
    y = kf.ARIMA([0.3], [-0.5], 1, (), [-0.6], 1, 365).simulate(3650, rng=0)
    return lambda: kf.fit(y, (1, 1, 1), (0, 1, 1, 365)).forecast(365).stderr


def m3_choices(kind):
    series = workloads.m3(kind, 3 * workloads.M3_STRIDES[kind])
    return lambda: [kf.auto_fit(y, period).forecast(test.size).mean for y, test, period in series]


def components(task):
    y = workloads.structural_series()
    build = partial(workloads.structural_model, *workloads.STRUCTURAL_VARIANCES)
    model = build()
    return {
        "extract": lambda: model.extract(y)["trend"].mean,
        "build and extract": lambda: build().extract(y)["trend"].mean,
        "StateSpace.smooth": lambda: workloads.smooth_afresh(model.state_space(), y).states[:, 0],
        "fit": lambda: workloads.fit_structural(y).loglike,
    }[task]


def vector(task, k, order):
    model = varma(k, *order)
    y = model.simulate(500, rng=1)
    return {
        "likelihood": lambda: model.loglike(y),
        "build and likelihood": lambda: kf.VARMA(model.ar, model.ma, model.cov, model.mean).loglike(
            y
        ),
        "fit": lambda: kf.fit_varma(y, order).loglike,
    }[task]


def many(every, workers, *orders, **options):
    series = {i: y for i, (y, _, _) in enumerate(workloads.m3("monthly", every))}

    def call():
        fits = kf.fit_many(series, *orders, workers=workers, progress=False, **options)
        return [fit.loglike for fit in fits.values()]

    return call


def all_setups():
    """(name, setup) pairs. A name starts with its group."""
    for name in workloads.LIKELIHOOD_CASES:
        yield f"likelihood: {name}", partial(likelihood, name)
    for name in workloads.LENGTH_CASES:
        yield f"length: {name}", partial(long_series, name)
    for method in METHODS[1:]:
        yield f"method: {method}, period 52", partial(named_method, method)
    for name in workloads.M3_ORDERS:
        yield f"fit: {name}, 119 series of M3", partial(m3_fits, name)
    yield "fit: (1,1,1)(0,1,1)[365], and forecast", daily_fit
    for kind in workloads.M3_STRIDES:
        yield f"auto: {kind} M3", partial(m3_choices, kind)
    for task in ("extract", "build and extract", "StateSpace.smooth", "fit"):
        yield f"components: {task}", partial(components, task)
    for task in ("likelihood", "build and likelihood", "fit"):
        for k, order in workloads.VARMA_SIZES:
            yield f"varma: {task}, {k} series", partial(vector, task, k, order)
    airline, larger = workloads.M3_ORDERS.values()
    yield "many: (0,1,1)(0,1,1), one thread", partial(many, 1, 1, *airline)
    yield "many: (0,1,1)(0,1,1), two threads", partial(many, 1, 2, *airline)
    yield "many: (2,1,2)(1,1,1), two threads", partial(many, 6, 2, *larger)
    yield "many: automatic, two threads", partial(many, 36, 2, period=12)


def least_time(call):
    """The least time of a call over one run, and its answer. Quick calls are timed in batches."""
    deadline = time.perf_counter() + SECONDS_PER_RUN
    least = np.inf
    repeats = 1
    while True:
        start = time.perf_counter()
        for _ in range(repeats):
            answer = call()
        end = time.perf_counter()
        least = min(least, (end - start) / repeats)
        if end > deadline:
            return least, answer
        repeats = max(1, int(1e-3 / least))


def serve():
    warnings.simplefilter("ignore")
    setups = dict(all_setups())
    print(json.dumps({"source": kf.__file__, "names": list(setups)}), flush=True)
    current = call = None
    for line in sys.stdin:
        if line != current:  # only one workload's data are kept
            current = line
            call = setups[line.strip()]()
        seconds, answer = least_time(call)
        print(json.dumps({"seconds": seconds, "answer": np.ravel(answer).tolist()}), flush=True)


if __name__ == "__main__":
    serve()
