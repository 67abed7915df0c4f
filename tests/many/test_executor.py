"""Clusters that grow or go away, the number of threads, and the progress bar.

The tests of a cluster hold its series at gates, so the order of events does not depend on speed.
"""

import io
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor

import dask
import joblib
import numpy as np
import pytest
import tqdm
from distributed import Client, LocalCluster

import kfarma as kf
from tests.cases import needs_jit, noise

pytestmark = needs_jit
Y = noise(50)
ORDER = (1, 0, 0)
HUNG = 600  # seconds; this only ends a test that would never finish
CONNECT = "distributed.comm.timeouts.connect"


@pytest.fixture
def client():
    kf.fit_many({"compiled": Y}, ORDER)
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
    )
    with dask.config.set({CONNECT: HUNG}), cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def gate(client, tmp_path):
    """Makes series that wait at a gate. All are let through before the cluster closes."""
    yield lambda name: Gated(tmp_path, name)
    (tmp_path / "all open").touch()


class Gated:
    """A series that a worker cannot finish reading until it is let through."""

    def __init__(self, folder, name):
        self.reached = folder / f"{name} reached"
        self.own = folder / f"{name} open"
        self.all = folder / "all open"

    def __array__(self, dtype=None, copy=None):
        self.reached.touch()
        wait_for(lambda: self.own.exists() or self.all.exists())
        return Y


def in_background(call):
    """A future for the call, on a thread that cannot keep the tests from ending."""
    future = Future()

    def run():
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def wait_for(condition):
    give_up = time.monotonic() + HUNG
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.02)


class Watched(dict):
    """Series that count how many of them have been taken to be sent."""

    taken = 0

    def items(self):
        for pair in super().items():
            self.taken += 1
            yield pair


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["client", "scheduler"])
def test_nothing_finished_is_lost(client, gate, lost):
    series = Watched({0: Y} | {i: gate(i) for i in range(1, 200)})
    with pytest.warns(kf.DataWarning, match="199 of 200 series failed"):
        call = in_background(lambda: kf.fit_many(series, ORDER, executor=client.get_executor()))
        wait_for(lambda: series.taken > 2)  # a third is sent only once a fit has come back
        if lost == "client":
            client.close()
        else:
            client._timeout = 1  # nothing can reconnect from now on, so let it give up soon
            dask.config.set({CONNECT: 1})
            client.cluster.sync(client.cluster.scheduler.close)
        fits = call.result(HUNG)
    assert list(fits) == [0] and fits[0].params == kf.fit(Y, ORDER).params
    assert "cluster was lost" in fits.failures[199]


def drop_connection(client):
    """As a network would. The client then connects again by itself."""
    old = client.scheduler_comm
    client.loop.add_callback(old.comm.abort)
    wait_for(lambda: client.scheduler_comm not in (old, None) and client.status == "running")


@pytest.mark.slow
def test_a_client_that_reconnects_loses_nothing(client, gate):
    series = dict.fromkeys(range(8), Y) | {1: gate(1), 4: gate(4)}
    call = in_background(lambda: kf.fit_many(series, ORDER, executor=client))
    waiting = [series[1], series[4]]
    while waiting:
        wait_for(lambda: any(y.reached.exists() for y in waiting))
        held = next(y for y in waiting if y.reached.exists())
        drop_connection(client)
        held.own.touch()
        waiting.remove(held)
    fits = call.result(HUNG)
    assert list(fits) == list(series) and not fits.failures


class Stuck:
    """A fit that cannot leave its worker, or one that cannot arrive."""

    def __init__(self, leaves):
        self.leaves = leaves

    def forecast(self):
        pass

    def __reduce__(self):
        return (int, ("no number",)) if self.leaves else (id, (threading.Lock(),))


def stuck_if_short(y):
    return kf.fit(y, ORDER) if len(y) > 2 else Stuck(leaves=len(y) == 2)


@pytest.mark.slow
def test_what_cannot_be_pickled_or_unpickled_is_one_failure(client):
    series = dict.fromkeys(range(9), Y) | {2: Y[:1], 4: Y[:2], 6: Stuck(False), 7: Stuck(True)}
    with pytest.warns(kf.DataWarning, match="4 of 9 series failed"):
        call = in_background(lambda: kf.fit_many(series, fitter=stuck_if_short, executor=client))
        failures = call.result(HUNG).failures
    assert all("cannot pickle" in failures[i] for i in (2, 6))
    assert all("no number" in failures[i] for i in (4, 7))


@pytest.mark.slow
def test_masked_arrays_are_not_hashed(client):
    masked = np.ma.array(Y, mask=np.arange(50) == 7)
    call = in_background(lambda: kf.fit_many({"a": masked}, ORDER, executor=client.get_executor()))
    assert call.result(HUNG)["a"].params == kf.fit(masked, ORDER).params


@pytest.mark.slow
def test_workers_that_join_are_used(client, gate):
    series = Watched({i: gate(i) for i in range(12)})
    call = in_background(lambda: kf.fit_many(series, ORDER, executor=client))
    wait_for(lambda: series.taken >= 2)
    assert series.taken == 2  # two chunks for each worker
    client.cluster.scale(3)
    wait_for(lambda: series.taken == 6)
    series[0].all.touch()
    assert list(call.result(HUNG)) == list(series)


def test_an_executor_that_is_shut_down_fails_the_series_and_not_the_call():
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    with pytest.warns(kf.DataWarning, match="after shutdown"):
        assert list(kf.fit_many({"a": Y}, ORDER, executor=executor).failures) == ["a"]


def test_there_is_a_thread_for_each_usable_core(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 3)
    together = threading.Barrier(3, timeout=HUNG)
    threads = set()

    def fitter(y):
        if threading.get_ident() not in threads:
            threads.add(threading.get_ident())
            together.wait()
        return kf.fit(y, ORDER)

    assert len(kf.fit_many(dict.fromkeys(range(12), Y), fitter=fitter)) == 12
    assert len(threads) == 3


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_the_progress_bar_shows_only_in_a_terminal(monkeypatch):
    bar = tqdm.tqdm
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: bar(**options | {"delay": 0}))
    log = io.StringIO()
    terminal = Terminal()
    closed = io.StringIO()
    closed.close()
    for stream in (log, terminal, closed, None):
        monkeypatch.setattr(sys, "stderr", stream)
        assert len(kf.fit_many({"a": Y}, ORDER)) == 1
    assert not log.getvalue() and "series" in terminal.getvalue()
