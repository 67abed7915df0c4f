"""What makes a proof one: exact numbers, no empty comparison, and a failure for a false formula."""

import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from kfarma.kernels.arma import akaike, polynomial
from replications.common import symbolic
from replications.common.symbolic import GAP, SCALAR, Refuted, Same, Symmetric, exact, unknowns
from replications.suite.claims import PROOF, Claim
from replications.suite.selection import built_in_papers
from replications.suite.verdicts import evaluate

pytestmark = pytest.mark.slow

PROOFS = [claim for paper in built_in_papers() for claim in paper.claims if claim.source == PROOF]


def record_of(*steps):
    def argument():
        yield from steps

    return evaluate(Claim("paper", symbolic.proof(argument), "(1)", source=PROOF))


def python(script):
    """What a new process prints last."""
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


def test_each_paper_has_proofs_and_none_is_counted_as_a_correction():
    counts = Counter(claim.paper for claim in PROOFS)
    assert counts.keys() == {paper.name for paper in built_in_papers()}
    assert counts.total() >= 30
    assert not any(claim.grade or claim.needs_jit for claim in PROOFS)


def test_every_proof_holds_exactly_and_compiles_nothing():
    script = """
from numba.core import event
from tests.replications.test_proofs import PROOFS, evaluate
with event.install_recorder("numba:compiler_lock") as compiled:
    records = [evaluate(claim) for claim in PROOFS]
others = [x["id"] for x in records if (x["verdict"], x["tolerance"]) != ("reproduced", 0)]
print(others, len(compiled.buffer))
"""
    assert python(script) == "[] 0"


def test_only_a_proof_imports_sympy():
    script = """
import sys, kfarma, kfarma.replications
from replications.suite.runner import main
main(["--list"])
before = "sympy" in sys.modules
from replications.prediction_error.proofs import moving_average_example
moving_average_example()
print(before, "sympy" in sys.modules)
"""
    assert python(script) == "False True"


def test_a_proof_counts_its_entries_and_its_refutations():
    a, b = unknowns(SCALAR, SCALAR)
    record = record_of(
        Same([(a**2 - b**2) / (a - b), a / a], [a + b, 1]), Refuted([a, a + b], [a, a - b])
    )
    assert (record["verdict"], record["computed"]) == ("reproduced", [2, 1])


@pytest.mark.parametrize(
    "steps",
    [
        lambda a, b: [],
        lambda a, b: [Same([], [])],
        lambda a, b: [Same(a, a), Same([], 0)],
        lambda a, b: [Refuted(a, b)],
        lambda a, b: [Same(a, a), Refuted([a, b], [a])],
        lambda a, b: [Same([a, a], [[a, a]])],
        lambda a, b: [Same([a, a], [a, b])],
        lambda a, b: [Same(a, a + 1e-300)],
        lambda a, b: [Same(GAP, GAP)],
        lambda a, b: [Same(a, a), Refuted(GAP, a)],
        lambda a, b: [Same(a, a), Refuted(a * b / b, a)],
    ],
)
def test_an_empty_or_false_proof_fails(steps):
    assert record_of(*steps(*unknowns(SCALAR, SCALAR)))["verdict"] == "failed"


def test_unknowns_are_distinct_but_for_symmetry():
    P, A, x = unknowns(Symmetric(3), (2, 2), 2)
    assert (P == P.T).all()
    assert len({str(entry.x) for entry in [*P.flat, *A.flat, *x]}) == 6 + 4 + 2


def test_a_kernel_is_exact_on_constants_and_agrees_with_floats():
    phi, theta = np.array([0.5, -0.25]), np.array([0.75])
    found = symbolic.source(akaike.state_covariance)(exact(phi), exact(theta), 2)
    assert found[0, 0].x == Fraction(173, 63)
    floats = [[float(entry.x) for entry in row] for row in found]
    np.testing.assert_allclose(floats, akaike.state_covariance(phi, theta, 2), rtol=1e-14)


def test_a_kernel_cannot_branch_on_an_unknown():
    a, k, b = unknowns(SCALAR, SCALAR, SCALAR)
    with pytest.raises(TypeError):
        symbolic.Sources(value=lambda x: x)(polynomial.plus_multiple)(a, k, b)
    with pytest.raises(TypeError, match="cannot branch"):
        abs(k)


def test_the_inverse_and_the_determinant():
    [A] = unknowns((3, 3))
    assert (symbolic.inverse(A) @ A == symbolic.eye(3)).all()
    assert symbolic.det(exact([[0, 2, 1], [3, 0, 4], [5, 6, 0]])) == 58
