"""Run claims or tests against a planted error. Each call here needs a process of its own."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from replications.suite.selection import built_in_papers
from replications.suite.verdicts import evaluate
from tests.mutants.planting import path_of, plant

CLAIMS = {claim.id: claim for paper in built_in_papers() for claim in paper.claims}
OUT_OF_TIME = ", out of time"


class Profile(NamedTuple):
    """A claim's run on the sound kernels."""

    id: str
    verdict: str
    seconds: float
    calls: set  # of (file, function)

    def runs(self, mutant):
        return (str(path_of(mutant.module)), mutant.function) in self.calls


def _quietly(name):
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return evaluate(CLAIMS[name])["verdict"]


def profile(name):
    codes = set()
    start = time.process_time()
    sys.settrace(lambda frame, event, argument: codes.add(frame.f_code))
    verdict = _quietly(name)
    sys.settrace(None)
    calls = {(code.co_filename, code.co_name) for code in codes}
    return Profile(name, verdict, time.process_time() - start, calls)


def _out_of_patience(*_):
    raise TimeoutError


def first_failed_claim(mutant, profiles):
    """The first of these claims that fails, or None. Running out of time is a failure too."""
    plant(mutant.module, mutant.function, mutant.position)
    signal.signal(signal.SIGPROF, _out_of_patience)
    for sound in profiles:
        signal.setitimer(signal.ITIMER_PROF, 10 + 10 * sound.seconds)
        verdict = _quietly(sound.id)
        time_left, _ = signal.setitimer(signal.ITIMER_PROF, 0)
        if verdict == "failed":
            return sound.id if time_left else sound.id + OUT_OF_TIME
    return None


def first_failed_test(mutant, files, compiled):
    """The first test of these files that fails, and that passes on the sound kernels; or None."""
    planting = f"plant({mutant.module!r}, {mutant.function!r}, {mutant.position})"
    failed = _first_failure(planting, files, compiled)
    if failed and _first_failure("pass", [failed], compiled):
        raise RuntimeError(f"{failed} fails with no error planted")
    return failed


def _first_failure(statement, tests, compiled):
    code = (
        f"import sys, pytest; from tests.mutants.planting import plant; {statement};"
        f"sys.exit(pytest.main(['-xq', '-p', 'no:cacheprovider', *{tests!r}]))"
    )
    with tempfile.TemporaryDirectory() as cache:
        settings = {"NUMBA_DISABLE_JIT": str(int(not compiled)), "NUMBA_CACHE_DIR": cache}
        done = subprocess.run(
            [sys.executable, "-c", code],
            cwd=Path(__file__).parents[2],
            env=os.environ | settings,
            capture_output=True,
            text=True,
        )
    if done.returncode not in (0, 1):
        raise RuntimeError(f"the tests did not run after {statement}:\n{done.stdout}{done.stderr}")
    failed = re.search(r"^FAILED (.+?)(?: - .*)?$", done.stdout, re.MULTILINE)
    return failed and failed[1]
