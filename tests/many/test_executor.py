"""Clusters that grow or go away, CPU quotas, and the progress bar."""

import io
import math
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor

import dask
import numpy as np
import pytest
import tqdm
from distributed import Client, LocalCluster

import kfarma as kf
from kfarma.many.executor import cpu_quota, pool_of
from tests.cases import needs_jit, noise

pytestmark = [pytest.mark.slow, needs_jit]
Y = noise(50)
ORDER = (1, 0, 0)


@pytest.fixture
def quick_timeouts():
    with dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        yield


@pytest.fixture
def client(quick_timeouts):
    kf.fit_many({"compiled": Y}, ORDER)
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
    )
    with cluster, Client(cluster, timeout=2, set_as_default=False) as client:
        yield client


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


class Slow:
    """A series that takes a while to read, and leaves a mark when its turn comes."""

    def __init__(self, mark):
        self.mark = mark

    def __array__(self, dtype=None, copy=None):
        self.mark.touch()
        time.sleep(0.2)
        return Y


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("lost", ["client", "scheduler"])
def test_nothing_finished_is_lost(client, lost, tmp_path):
    series = {i: Slow(tmp_path / str(i)) for i in range(200)}
    with pytest.warns(kf.DataWarning, match="of 200 series failed"):
        call = in_background(lambda: kf.fit_many(series, ORDER, executor=client.get_executor()))
        wait_for((tmp_path / "5").exists)
        if lost == "client":
            client.close()
        else:
            client.cluster.sync(client.cluster.scheduler.close)
        fits = call.result(timeout=30)
    assert len(fits) >= 3 and len(fits) + len(fits.failures) == 200
    assert "cluster was lost" in fits.failures[199]


def drop_connection(client):
    """As a network would. The client then connects again by itself."""
    old = client.scheduler_comm
    client.loop.add_callback(old.comm.abort)
    wait_for(lambda: client.scheduler_comm not in (old, None) and client.status == "running")


def test_a_client_that_reconnects_loses_nothing(client, tmp_path):
    series = {i: Slow(tmp_path / str(i)) for i in range(8)}
    call = in_background(lambda: kf.fit_many(series, ORDER, executor=client))
    for started in ("1", "4"):
        wait_for((tmp_path / started).exists)
        drop_connection(client)
    fits = call.result(timeout=30)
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


def test_what_cannot_be_pickled_or_unpickled_is_one_failure(client):
    series = dict.fromkeys(range(9), Y) | {2: Y[:1], 4: Y[:2], 6: Stuck(False), 7: Stuck(True)}
    with pytest.warns(kf.DataWarning, match="4 of 9 series failed"):
        call = in_background(lambda: kf.fit_many(series, fitter=stuck_if_short, executor=client))
        failures = call.result(timeout=30).failures
    assert all("cannot pickle" in failures[i] for i in (2, 6))
    assert all("no number" in failures[i] for i in (4, 7))


def test_masked_arrays_are_not_hashed(client):
    masked = np.ma.array(Y, mask=np.arange(50) == 7)
    call = in_background(lambda: kf.fit_many({"a": masked}, ORDER, executor=client.get_executor()))
    assert call.result(timeout=120)["a"].params == kf.fit(masked, ORDER).params


def test_the_count_of_workers_follows_the_cluster(client):
    pool = pool_of(client, None)
    assert pool.is_alive() and pool.workers == 1
    client.cluster.scale(3)
    wait_for(lambda: pool.is_alive() and pool.workers == 3)


def test_an_executor_that_is_shut_down_fails_the_series_and_not_the_call():
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    with pytest.warns(kf.DataWarning, match="after shutdown"):
        assert list(kf.fit_many({"a": Y}, ORDER, executor=executor).failures) == ["a"]


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, math.inf),
        ({"cpu.max": "max 100000"}, math.inf),
        ({"cpu.max": "150000 100000"}, 1.5),
        ({"pod/cpu.max": "200000 100000", "pod/job/cpu.max": "400000 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
    ],
)
def test_the_cpu_quota(tmp_path, files, cores):
    paths = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (paths | {"proc/self/cgroup": "0::/pod/job\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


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
