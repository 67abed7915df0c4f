"""Plant errors in the kernels, and report any that goes unnoticed.

With no name, the proofs and all the papers are tried. For `proofs`, each operation of each proved
function is changed in turn, and must fail a proof. For a paper, each operation of its own kernels
must fail a claim of that paper. For a module or a folder, such as arma.smoother or search, each
other function gets one error, which any claim or test may catch. That takes minutes for each error
that reaches the tests.

The JIT is off, since each error would compile all the kernels again.
"""

import os

os.environ["NUMBA_DISABLE_JIT"] = "1"

import argparse
import multiprocessing
import sys
from collections import Counter, defaultdict
from typing import NamedTuple

import sympy  # noqa: F401 - once, and not in the process of each trial

from replications.suite.claims import PROOF
from tests.mutants import catching, planting, targets

_OUTCOMES = ("caught", "harmless", "left out", "MISSED")
_MOST_CLAIMS = 20  # to try against an error in any other function, before the tests


class Trial(NamedTuple):
    judge: str  # "proofs", a paper, or "other"
    mutant: planting.Mutant
    claims: list  # the profiles of those that run the function, the quickest first


def is_of(judge, name):
    claim = catching.CLAIMS[name]
    return claim.source == PROOF if judge == "proofs" else claim.paper == judge


def own_trials(judge, profiles):
    own = [profile for profile in profiles if is_of(judge, profile.id)]
    for module, name in targets.functions_of(judge):
        for mutant in planting.mutants(module)[name]:
            yield Trial(judge, mutant, [profile for profile in own if profile.runs(mutant)])


def other_trials(module, profiles):
    """The last update of each function, or else its last operation."""
    judged = {pair for judge in targets.JUDGES for pair in targets.functions_of(judge)}
    for name, mutants in planting.mutants(module).items():
        candidates = [mutant for mutant in mutants if not targets.exemption(mutant)]
        if mutants and (module, name) not in judged:
            mutant = max(candidates or mutants, key=lambda x: (x.is_update, x.line, -x.position))
            yield Trial("other", mutant, [x for x in profiles if x.runs(mutant)][:_MOST_CLAIMS])


def run(trial):
    """The outcome, and what caught the error or why nothing can."""
    judge, mutant, claims = trial
    if exempt := targets.exemption(mutant):
        return exempt
    catcher = catching.first_failed_claim(mutant, claims)
    if catcher is None and judge == "other":
        catcher = catching.first_failed_test(mutant, *targets.tests_of(mutant))
    return ("caught", catcher) if catcher else ("MISSED", "")


def tally(results):
    """The line of one judge, from the outcome and the detail of each of its trials."""
    counts = Counter(outcome for outcome, _ in results)
    late = sum(detail.endswith(catching.OUT_OF_TIME) for _, detail in results)
    line = ", ".join(f"{counts[outcome]} {outcome.lower()}" for outcome in _OUTCOMES)
    return f"{line}; {late} of those caught ran out of time"


def main(names, processes):
    known = [module for module in planting.modules() if not module.startswith(targets.LEFT_OUT)]
    for name in set(names) - set(targets.JUDGES):
        if not any(module.startswith(name) for module in known):
            sys.exit(f"unknown: {name}; choose from {', '.join([*targets.JUDGES, *known])}")
    judges = [judge for judge in targets.JUDGES if judge in names or not names]
    modules = [module for module in known if module.startswith(tuple(names))]
    claims = [name for name in catching.CLAIMS if modules or any(is_of(x, name) for x in judges)]
    claims = [name for name in claims if name not in targets.TOO_SLOW]
    results = defaultdict(list)
    with multiprocessing.get_context("fork").Pool(processes, maxtasksperchild=1) as pool:
        profiles = sorted(pool.imap(catching.profile, claims), key=lambda x: x.seconds)
        if failed := [profile.id for profile in profiles if profile.verdict == "failed"]:
            sys.exit(f"these claims fail with no error planted: {', '.join(failed)}")
        trials = [trial for judge in judges for trial in own_trials(judge, profiles)]
        trials += [trial for module in modules for trial in other_trials(module, profiles)]
        for trial, (outcome, detail) in zip(trials, pool.imap(run, trials), strict=True):
            results[trial.judge].append((outcome, detail))
            print(f"{outcome:<8}  {trial.mutant}  ->  {detail}", flush=True)
    for judge, found in results.items():
        print(f"{judge}: {tally(found)}")
    return int(any(outcome == "MISSED" for found in results.values() for outcome, _ in found))


parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME")
parser.add_argument("--processes", type=int, help="by default, one for each core")
raise SystemExit(main(**vars(parser.parse_args())))
