"""Time calls, guard against peers that cannot finish, and write the results into the manual."""

import multiprocessing
import re
import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

DOCS = Path(__file__).parents[2] / "docs"
HAS_R = shutil.which("Rscript") is not None
LIMIT_SECONDS = 60
LIMIT_BYTES = 8 * 2**30
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS")


def best_time(benchmark, call, seconds=1.5):
    """The least time of a call and its result, over as many warm rounds as fit in `seconds`."""
    for _ in range(2):
        start = time.perf_counter()
        result = call()
        once = time.perf_counter() - start
        if once > 20:  # too long for a compile to matter, or to repeat
            return once, result
    iterations = max(1, int(1e-3 / once))
    benchmark.pedantic(call, rounds=max(1, int(seconds / once / iterations)), iterations=iterations)
    return min(once, benchmark.stats.stats.min), result


def _mean_time(call, number):
    """Unlike `timeit`, this leaves the garbage collector on."""
    start = time.perf_counter()
    for _ in range(number):
        call()
    return (time.perf_counter() - start) / number


def best_times(*calls, seconds=4.0):
    """The least time of each call and its result. They are interleaved, to share any drift."""
    results = [call() for call in calls]
    least = [np.inf] * len(calls)
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        for i, call in enumerate(calls):
            once = _mean_time(call, 1)  # which fills the processor's caches again
            number = max(1, int(1e-3 / once))
            least[i] = min(least[i], once, _mean_time(call, number))
    return list(zip(least, results, strict=True))


def attempt(call):
    """(result, None), or (None, why not), from a child process with limited time and memory."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def child():
        resource.setrlimit(resource.RLIMIT_AS, (LIMIT_BYTES, LIMIT_BYTES))
        try:
            sender.send((call(), None))
        except BaseException as error:
            sender.send((None, "out of memory" if isinstance(error, MemoryError) else "refuses"))

    process = context.Process(target=child)
    process.start()
    sender.close()
    try:
        return (
            receiver.recv() if receiver.poll(LIMIT_SECONDS) else (None, f"over {LIMIT_SECONDS} s")
        )
    except EOFError:
        return None, "crashes"
    finally:
        process.kill()
        process.join()


def run_r(code, series):
    """Run R code on the list `series`, and return its lines of numbers, or None if it fails."""
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "series.txt")
        data.write_text(
            "".join(" ".join(map(repr, y.tolist())).replace("nan", "NA") + "\n" for y in series)
        )
        script = f"""options(digits = 17, warn = -1)
            series <- lapply(readLines("{data}"), function(line) scan(text = line, quiet = TRUE))
            clock <- function() as.numeric(Sys.time())
            {code}"""
        Path(folder, "run.R").write_text(script)
        done = subprocess.run(["Rscript", "run.R"], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        return None
    return [np.array(line.replace("NA", "nan").split(), float) for line in done.stdout.splitlines()]


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size or unit == "µs":
            return f"{rounded(seconds / size)} {unit}"


def rounded(x):
    return f"{x:,.0f}" if x >= 100 else f"{x:.3g}"


def publish(name, header, rows):
    """Replace the table of this name in docs/performance.md."""
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    table = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    page = DOCS / "performance.md"
    text, found = re.subn(
        rf"(<!-- {name} -->\n).*?(<!-- end -->)",
        lambda match: f"{match[1]}{table}\n{match[2]}",
        page.read_text(),
        flags=re.DOTALL,
    )
    assert found == 1, f"docs/performance.md has no place for the table {name}"
    page.write_text(text)
