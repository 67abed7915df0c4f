"""The command `python -m kfarma compile`."""

import argparse
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numba

from .forecasting.pools import usable_cores
from .kernels.arma.polynomial import recurse
from .warm_up import JOBS


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m kfarma")
    commands = parser.add_subparsers(dest="command", required=True)
    about = "Compile every kernel into the cache, as for a container image or a cluster."
    compiling = commands.add_parser("compile", help=about, description=about)
    compiling.add_argument("--workers", type=int, help="processes to use (default: every core)")
    workers = parser.parse_args().workers
    if workers is not None and workers < 1:
        parser.error(f"--workers must be at least 1, got {workers}")
    if numba.config.DISABLE_JIT:
        parser.error("NUMBA_DISABLE_JIT is set, so there is nothing to compile")
    if recurse.stats.cache_path is None:  # type: ignore[attr-defined]
        parser.error("no folder for the cache is writable; name one in NUMBA_CACHE_DIR")
    start = time.perf_counter()
    workers = min(workers or usable_cores(), len(JOBS))
    print(f"Compiling in {workers} process(es). This takes a few minutes.", flush=True)
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        for job in [pool.submit(job) for job in JOBS]:
            job.result()
    print(f"The cache is full, after {time.perf_counter() - start:.0f} s.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
