"""Ctrl-C during a long run of compiled code."""

import _thread
import signal
import threading

import numpy as np
import pytest

import kfarma as kf
from kfarma.core import interrupts
from kfarma.statespace import filtering
from tests.cases import needs_jit, noise

Y = np.where(np.arange(600) % 7 == 3, np.nan, noise(600))
ARIMA = kf.ARIMA(ar=[0.5], ma=[0.3], d=1)
SYSTEM = ARIMA.state_space()


@pytest.fixture(autouse=True)
def _usual_handler():
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job may ignore it
    yield
    signal.signal(signal.SIGINT, inherited)


def test_ctrl_c_does_not_wait_for_the_kernel():
    stopped = threading.Event()

    def kernel():
        _thread.interrupt_main()
        stopped.wait(60)

    with pytest.raises(KeyboardInterrupt):
        interrupts.interruptibly(kernel, interrupts.LONG, stopped.set)
    assert stopped.is_set()


def test_an_error_of_the_kernel_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        interrupts.interruptibly(lambda: 1 / 0, interrupts.LONG)


@needs_jit
def test_ctrl_c_ends_the_general_filter_early(monkeypatch):
    statuses, stop = [], filtering.stop
    monkeypatch.setattr(filtering, "stop", lambda status: (statuses.append(status), stop(status)))
    transition = noise((100, 100)) / 30
    system = kf.StateSpace(transition, np.ones(100), np.eye(100), 1.0)
    system.loglike(Y[:20])
    y = np.tile(Y, 1000)
    before = set(threading.enumerate())
    start = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda x: (start(x), _thread.interrupt_main()))
    with pytest.raises(KeyboardInterrupt):
        system.loglike(y)
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert statuses[0]["nobs"] < y.size / 2


@pytest.mark.parametrize(
    "call",
    [
        lambda: ARIMA.loglike(Y),
        lambda: ARIMA.loglike(Y[4:10], "cholesky"),
        lambda: ARIMA.forecast(Y, 3).mean,
        lambda: ARIMA.smooth(Y).interpolated,
        lambda: SYSTEM.loglike(Y),
        lambda: SYSTEM.smooth(Y).states,
        lambda: SYSTEM.revisions(Y, 5).states,
        lambda: SYSTEM.sample_states(Y, 2, rng=0),
    ],
)
def test_a_long_run_takes_a_thread_and_gives_the_same_result(call, monkeypatch):
    expected = call()
    threads, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda x: (threads.append(x), start(x)))
    monkeypatch.setattr(interrupts, "LONG", 0)
    np.testing.assert_array_equal(call(), expected)
    assert threads
