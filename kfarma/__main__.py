"""The command `python -m kfarma compile`."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numba

from .kernels.arma.polynomial import recurse
from .many.executor import interruptible_processes, usable_cores
from .warm_up import CALLS

_INTERRUPTED = 130  # as a shell reports Ctrl-C


def main() -> int:
    """Run the command, and return its exit status."""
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
    if trouble := _trouble_with_cache():
        parser.error(trouble)
    try:
        _fill_cache(min(workers or usable_cores(), len(CALLS)))
    except KeyboardInterrupt:
        print("Interrupted. What was compiled so far is kept.", file=sys.stderr)
        return _INTERRUPTED
    return 0


def _trouble_with_cache() -> str | None:
    """Why compiled code would not be kept where the user expects it."""
    folder = recurse.stats.cache_path  # type: ignore[attr-defined]
    named = numba.config.CACHE_DIR
    if not Path(__file__).exists() and (named or folder is None):
        return "kfarma is inside an archive, which limits Numba's cache; install it with pip"
    if folder is None:
        return "no folder for the cache is writable; name one in NUMBA_CACHE_DIR"
    if named and not Path(folder).is_relative_to(named):
        return f"NUMBA_CACHE_DIR is {named}, which is not a writable folder"
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return f"the cache cannot be written: {error}"
    return None


def _fill_cache(workers: int) -> None:
    start = time.perf_counter()
    print(f"Compiling in {workers} process(es). This takes a few minutes.", flush=True)
    with interruptible_processes(workers, "spawn") as executor:
        for future in [executor.submit(call) for call in CALLS]:
            future.result()
    print(f"The cache is full, after {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    sys.exit(main())
