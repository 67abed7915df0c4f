"""Time this checkout beside another revision, and check that their answers agree.

Short runs of the two sides are interleaved, so that a drift in the machine's speed falls on both.
The exit status is 1 if any answers differ. It never depends on a time.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from tests.benchmarks.harness import THREAD_VARIABLES, duration

CHECKOUT = Path(__file__).resolve().parents[2]
RUNS = 4  # of each side on a workload, in each round
TOLERANCE = 1e-6  # of an answer, relative to its size or to 1
NOTABLE_RATIO = 1.1

NEW_PROCESS = """
import json, time
start = time.perf_counter()
import kfarma as kf
answer = {}
print(json.dumps(dict(seconds=time.perf_counter() - start, answer=list(answer))))
"""
FIRST_CALL = (
    "kf.fit(kf.datasets.load('air_passengers').values, (0, 1, 1), (0, 1, 1, 12)).forecast(12).mean"
)
COLD_START = "process: first fit and forecast, empty cache"
PROCESSES = {
    "process: import kfarma": "[]",
    "process: first fit and forecast, filled cache": FIRST_CALL,
    COLD_START: FIRST_CALL,
}


def export(revision):
    """A folder with the package as it was. It is kept, so that its kernels compile only once."""
    command = ["git", "rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}"]
    commit = subprocess.run(command, cwd=CHECKOUT, stdout=subprocess.PIPE, text=True).stdout.strip()
    if not commit:
        sys.exit(f"{revision!r} is not a git revision")
    tree = CHECKOUT / ".benchmarks" / commit
    if not tree.exists():
        archive = subprocess.check_output(["git", "archive", commit, "kfarma"], cwd=CHECKOUT)
        tree.mkdir(parents=True)
        subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
    return tree


def start_python(tree, *arguments, **variables):
    """A process that finds kfarma in `tree`, and the workloads in this checkout."""
    one_thread = dict.fromkeys(THREAD_VARIABLES, "1")
    path = {"PYTHONPATH": os.pathsep.join([str(tree), str(CHECKOUT)])}
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=tree,
        env=os.environ | one_thread | path | variables,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def read_reply(process):
    line = process.stdout.readline()
    if not line:
        sys.exit("a timing process failed; its error is above")
    return json.loads(line)


class Side:
    """One version of kfarma, with a process that times calls on request until `stack` closes."""

    def __init__(self, tree, stack):
        self.tree = tree
        self.server = stack.enter_context(start_python(tree, "-m", "tests.benchmarks.timed_calls"))
        greeting = read_reply(self.server)
        if Path(greeting["source"]).parents[1] != tree:
            sys.exit(f"kfarma came from {greeting['source']}, not from {tree}")
        self.names = [*greeting["names"], *PROCESSES]

    def run(self, name):
        if name in PROCESSES:
            return self._time_new_process(name)
        print(name, file=self.server.stdin, flush=True)
        return read_reply(self.server)

    def _time_new_process(self, name):
        code = NEW_PROCESS.format(PROCESSES[name])
        with tempfile.TemporaryDirectory() as empty:
            cache = {"NUMBA_CACHE_DIR": empty} if name == COLD_START else {}
            with start_python(self.tree, "-c", code, **cache) as process:
                return read_reply(process)


def compile_kernels(trees, pattern):
    """Run the chosen workloads once on both sides at the same time. Returns their names."""

    def warm(tree):
        with ExitStack() as stack:
            side = Side(tree, stack)
            names = [name for name in side.names if re.search(pattern, name)]
            for name in names:
                if name != COLD_START:
                    side.run(name)
            return names

    with ThreadPoolExecutor(len(trees)) as executor:
        return list(executor.map(warm, trees))[-1]


def measure(trees, names, rounds):
    """The replies of each (workload, tree). Each round has new processes, and swaps who leads."""
    replies = defaultdict(list)
    for number in range(rounds):
        print(f"round {number + 1} of {rounds}", file=sys.stderr)
        with ExitStack() as stack:
            sides = [Side(tree, stack) for tree in (trees[::-1] if number % 2 else trees)]
            for name in names:
                for side in sides * (1 if name == COLD_START else RUNS):
                    replies[name, side.tree].append(side.run(name))
    return replies


def disagreement(old, new):
    """How two answers differ, or None if they agree."""
    if len(old) != len(new):
        return f"DIFFER: {len(new)} numbers for {len(old)}"
    close = np.isclose(new, old, rtol=TOLERANCE, atol=TOLERANCE, equal_nan=True)
    if close.all():
        return None
    largest = abs(np.subtract(new, old)).max()
    return f"DIFFER: {np.count_nonzero(~close)} of {close.size}, by up to {largest:.1g}"


def report(names, replies, base, revision):
    """Print a Markdown table of the median times. Returns whether all the answers agree."""
    width = max(map(len, names))
    print(f"| {'workload':{width}} | {revision:>9} |  checkout |    ratio | answers |")
    print(f"| {'-' * width} | --------: | --------: | -------: | ------- |")
    all_agree = True
    for name in names:
        old, new = (
            np.array([reply["seconds"] for reply in replies[name, tree]])
            for tree in (base, CHECKOUT)
        )
        ratio = np.median(new / old)
        shown = f"**{ratio:.2f}**" if ratio > NOTABLE_RATIO else f"{ratio:.2f}"
        difference = disagreement(
            replies[name, base][0]["answer"], replies[name, CHECKOUT][0]["answer"]
        )
        all_agree &= difference is None
        times = f"{duration(np.median(old)):>9} | {duration(np.median(new)):>9}"
        print(f"| {name:{width}} | {times} | {shown:>8} | {difference or 'agree':7} |")
    print(f"\nA ratio is the median over pairs of runs of checkout / {revision}.")
    return all_agree


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", help="the git revision to compare with")
    parser.add_argument("--only", default="", help="a regular expression that chooses workloads")
    parser.add_argument("--rounds", type=int, default=2, help="more give steadier ratios")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    base = export(arguments.revision)
    print("compiling both sides", file=sys.stderr)
    names = compile_kernels([base, CHECKOUT], arguments.only)
    if not names:
        parser.error(f"no workload matches {arguments.only!r}")
    replies = measure([base, CHECKOUT], names, arguments.rounds)
    return 0 if report(names, replies, base, arguments.revision) else 1


if __name__ == "__main__":
    sys.exit(main())
