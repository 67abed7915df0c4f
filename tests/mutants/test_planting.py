"""A sample of `make mutants`: four errors that the claims of 0.1.0 let through."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.mutants import catching, planting, targets

SAMPLE = [
    ("arma.akaike", "i + lag", "akaike.state_covariance_solves_lyapunov"),
    ("arma.kohn_ansley", "h * q", "kohn_ansley.likelihood_over_a_family"),
    (
        "arma.de_jong_penzer",
        "v[t] -= factor * v[t - spacing]",
        "de_jong_penzer.collapse_over_a_family",
    ),
    (
        "arma.de_jong_penzer",
        "below[j + 1] - on_c * c[j]",
        "burridge_wallis.arma_recursion_over_a_family",
    ),
]


def every_mutant(module):
    return [mutant for found in planting.mutants(module).values() for mutant in found]


@pytest.mark.parametrize(("module", "code", "claim"), SAMPLE, ids=[row[0] for row in SAMPLE])
def test_a_planted_error_fails_a_claim_of_its_text(module, code, claim):
    mutant = [x for x in every_mutant(module) if x.code == code][-1]
    script = (
        "from tests.mutants.planting import plant; from replications.suite.runner import main;"
        f"plant({module!r}, {mutant.function!r}, {mutant.position});"
        f"raise SystemExit(main([{claim!r}, '--check', 'figures/claims.json']))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and f"failed      {claim}" in done.stdout


def test_the_targets_name_only_what_exists():
    known = {(x.function, x.code) for module in planting.modules() for x in every_mutant(module)}
    assert targets.HARMLESS.keys() <= known
    assert catching.CLAIMS.keys() >= targets.TOO_SLOW
    for module, names in targets.ESTIMATES.items():
        assert set(names) <= planting.mutants(module).keys()
    for text in targets.TEXTS:
        assert all(name in planting.mutants(module) for module, name in targets.functions_of(text))
