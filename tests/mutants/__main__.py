"""Plant errors in the kernels, and report any that goes unnoticed.

Run as `python -m tests.mutants [NAME ...]`. For a text, and by default for all, each operation of
its own kernels is changed in turn, and must fail a claim of that text. For a module or a folder,
such as arma.smoother or search, each other function gets one error, which any claim or test may
catch. That takes minutes for each error that reaches the tests.

The JIT is off, since each error would compile all the kernels again.
"""

import os

os.environ["NUMBA_DISABLE_JIT"] = "1"

import multiprocessing
import sys
from collections import Counter
from typing import NamedTuple

from tests.mutants import catching, planting, targets

_OUTCOMES = ("caught", "harmless", "left out", "MISSED")
_MOST_CLAIMS = 20  # to try against an error outside the texts' own kernels, before the tests


class Trial(NamedTuple):
    judge: str  # a text, or "other"
    mutant: planting.Mutant
    claims: list  # the profiles of those that run the function, the quickest first


def text_trials(text, profiles):
    own = [profile for profile in profiles if profile.id.startswith(f"{text}.")]
    for module, name in targets.functions_of(text):
        for mutant in planting.mutants(module)[name]:
            yield Trial(text, mutant, [profile for profile in own if profile.runs(mutant)])


def other_trials(module, profiles):
    """The last update of each function, or else its last operation."""
    of_a_text = {pair for text in targets.TEXTS for pair in targets.functions_of(text)}
    for name, mutants in planting.mutants(module).items():
        candidates = [mutant for mutant in mutants if not targets.exemption(mutant)]
        if mutants and (module, name) not in of_a_text:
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


def main(names):
    known = [module for module in planting.modules() if not module.startswith(targets.LEFT_OUT)]
    for name in set(names) - set(targets.TEXTS):
        if not any(module.startswith(name) for module in known):
            sys.exit(f"unknown: {name}; choose from {', '.join([*targets.TEXTS, *known])}")
    texts = [text for text in targets.TEXTS if text in names or not names]
    modules = [module for module in known if module.startswith(tuple(names))]
    claims = [name for name in catching.CLAIMS if modules or name.partition(".")[0] in texts]
    claims = [name for name in claims if name not in targets.TOO_SLOW]
    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        profiles = sorted(pool.imap(catching.profile, claims), key=lambda x: x.seconds)
        if failed := [profile.id for profile in profiles if profile.verdict == "failed"]:
            sys.exit(f"these claims fail with no error planted: {', '.join(failed)}")
        trials = [trial for text in texts for trial in text_trials(text, profiles)]
        trials += [trial for module in modules for trial in other_trials(module, profiles)]
        counts = Counter()
        for trial, (outcome, detail) in zip(trials, pool.imap(run, trials), strict=True):
            counts[trial.judge, outcome] += 1
            print(f"{outcome:<8}  {trial.mutant}  ->  {detail}", flush=True)
    for judge in dict.fromkeys(trial.judge for trial in trials):
        tally = (f"{counts[judge, outcome]} {outcome.lower()}" for outcome in _OUTCOMES)
        print(f"{judge}: {', '.join(tally)}")
    return int(any(outcome == "MISSED" for _, outcome in counts))


raise SystemExit(main(sys.argv[1:]))
