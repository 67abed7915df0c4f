"""A sample of `make mutants`: errors that a numerical claim must catch, and some for the proofs."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.mutants import catching, planting, targets

pytestmark = pytest.mark.slow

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
    ("arma.akaike", "entry -= w[i] * w[i + lag]", "akaike.p0_solves_lyapunov"),
    ("filters.kohn_ansley_1984", "lags[b] - lags[a]", "kohn_ansley.sparse_step_is_the_plain_one"),
    ("filters.running", "F * K[i]", "de_jong_penzer.step_is_equation_3"),
]


def every_mutant(module):
    return [mutant for found in planting.mutants(module).values() for mutant in found]


@pytest.mark.parametrize(("module", "code", "claim"), SAMPLE, ids=[row[0] for row in SAMPLE])
def test_a_planted_error_fails_a_claim_of_its_paper(module, code, claim, tmp_path):
    mutant = [x for x in every_mutant(module) if x.code == code][-1]
    script = (
        "from tests.mutants.planting import plant; from replications.suite.runner import main;"
        f"plant({module!r}, {mutant.function!r}, {mutant.position});"
        f"raise SystemExit(main([{claim!r}, '--no-figures', '--out', {str(tmp_path)!r}]))"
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
    mutants = [x for module in planting.modules() for x in every_mutant(module)]
    known = {(x.function, code) for x in mutants for code in (x.code, x.whole_line)}
    assert targets.HARMLESS.keys() <= known
    assert catching.CLAIMS.keys() >= targets.TOO_SLOW
    for module, names in targets.ESTIMATES.items():
        assert set(names) <= planting.mutants(module).keys()
    for judge in targets.JUDGES:
        assert all(name in planting.mutants(module) for module, name in targets.functions_of(judge))


def test_the_tests_to_try_and_their_modules_exist():
    for prefix in [*targets.TESTS, *targets.ONLY_COMPILED, *targets.LEFT_OUT]:
        assert any(module.startswith(prefix) for module in planting.modules()), prefix
    for target in {x for row in targets.TESTS.values() for x in row if x.startswith("tests/")}:
        file, _, function = target.partition("::")
        path = Path(__file__).parents[2] / file
        assert path.exists(), target
        assert not function or f"def {function}(" in path.read_text(encoding="utf-8"), target
