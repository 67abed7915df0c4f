"""Hunt for counterexamples to the claims about all models of a class. Exit with 1 if any is found.

Each case has its own seed, so `--cases 1 --seed S NAME` runs one again, and prints what it drew.
"""

import argparse
import pprint
import sys
from collections import Counter

import numpy as np
from tqdm import tqdm

from tests.search.catalogue import SEARCHES
from tests.search.judging import judge

_ROW = "{:<20}{:>7}{:>8}{:>9}{:>17}{:>25}"
_HEADINGS = "search", "cases", "warned", "refused", "counterexamples", "worst error / tolerance"


def _parse(arguments):
    parser = argparse.ArgumentParser("python -m tests.search", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of: {', '.join(SEARCHES)}")
    parser.add_argument("--cases", type=int, default=300, help="for each search (default: 300)")
    parser.add_argument("--seed", type=int, default=0, help="of the first case (default: 0)")
    options = parser.parse_args(arguments)
    if options.cases < 1 or options.seed < 0:
        parser.error("--cases must be at least 1, and --seed at least 0")
    for name in options.names:
        if name not in SEARCHES:
            parser.error(f"there is no search {name!r}; choose from {', '.join(SEARCHES)}")
    return options


def _row(name, outcomes):
    kinds = Counter(outcome.kind for outcome in outcomes)
    counts = kinds["warned"], kinds["refused"], kinds["counterexample"]
    return _ROW.format(name, len(outcomes), *counts, f"{max(x.excess for x in outcomes):.2g}")


def _describe(outcome):
    print(f"{outcome.kind}: {outcome.detail}")
    if outcome.case:
        with np.printoptions(floatmode="unique"):
            pprint.pp(outcome.case.inputs, width=100)


def main(arguments):
    options = _parse(arguments)
    names = list(dict.fromkeys(options.names or SEARCHES))
    seeds = range(options.seed, options.seed + options.cases)
    cases = [(name, seed) for name in names for seed in seeds]
    bar = tqdm(cases, unit=" cases", disable=None, leave=False)
    outcomes = {(name, seed): judge(SEARCHES[name], seed) for name, seed in bar}

    print(_ROW.format(*_HEADINGS))
    for name in names:
        print(_row(name, [outcomes[name, seed] for seed in seeds]))
    print(_row("all", outcomes.values()))
    found = {case: x for case, x in outcomes.items() if x.kind == "counterexample"}
    for (name, seed), outcome in found.items():
        print(f"python -m tests.search --cases 1 --seed {seed} {name}  # {outcome.detail}")
    if len(cases) == 1:
        _describe(*outcomes.values())
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
