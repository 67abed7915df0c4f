"""The quick search, and that a search can fail. The long one is `python -m tests.search`."""

import warnings
from functools import cache

import numpy as np
import pytest
from kfarma.replications.suite.selection import built_in_papers

import kfarma as kf
from tests.search.__main__ import main
from tests.search.catalogue import SEARCHES
from tests.search.judging import Case, Comparison, Search, compare, judge

SEEDS = range(12)
# The only cases that kfarma may refuse or warn of, by search and seed.
MAY_DECLINE = {("autoregression", 7): "four roots near -1, which rounding can put on the circle"}
# These tolerances grow with the variance or the conditioning, and can exceed the planted error.
MAY_MISS = {
    ("collapse", "last shock"),
    ("autoregression", "shocks"),
    ("limits", "limit of P"),
    ("limits", "P"),
}


@cache
def quick_run(name):
    return [judge(SEARCHES[name], seed) for seed in SEEDS]


def test_the_searched_claims_exist_and_include_every_family():
    claims = {claim.id for paper in built_in_papers() for claim in paper.claims}
    searched = {claim for search in SEARCHES.values() for claim in search.claims}
    assert {claim for claim in claims if claim.endswith("_over_a_family")} <= searched <= claims


@pytest.mark.slow
@pytest.mark.parametrize("name", SEARCHES)
def test_a_quick_search_finds_no_counterexample(name):
    for seed, outcome in zip(SEEDS, quick_run(name), strict=True):
        allowed = ["agreed", "refused", "warned"] if (name, seed) in MAY_DECLINE else ["agreed"]
        assert outcome.kind in allowed, f"seed {seed}: {outcome.detail}"


@pytest.mark.parametrize("name", SEARCHES)
def test_every_comparison_notices_an_error_in_the_fifth_digit(name):
    noticed = {}
    for outcome in quick_run(name):
        for what, right in outcome.case.comparisons.items() if outcome.kind == "agreed" else ():
            values = np.asarray(right.computed, float)
            wrong = right._replace(computed=values + 1e-5 * max(abs(values).max(), 1))
            kind = compare(Case({}, outcome.case.comparisons | {what: wrong})).kind
            noticed.setdefault(what, []).append(kind == "counterexample")
    assert noticed
    for what, cases in noticed.items():
        assert np.mean(cases) >= 0.5 if (name, what) in MAY_MISS else all(cases), what


def wrong(rng):
    return Case({}, {"value": Comparison(rng.random(), 2.0)})


def wrong_with_a_warning(rng):
    warnings.warn("inaccurate", kf.AccuracyWarning, stacklevel=1)
    return wrong(rng)


@pytest.mark.parametrize(
    ("draw", "kind"),
    [
        (wrong, "counterexample"),
        (lambda rng: Case({}, {"value": Comparison([0, np.nan], [0, 0])}), "counterexample"),
        (lambda rng: int("an error of the search itself"), "counterexample"),
        (wrong_with_a_warning, "warned"),
        (lambda rng: kf.filters.state_covariance([1.5], []), "refused"),
    ],
)
def test_only_a_warning_or_a_refusal_of_kfarma_excuses_a_miss(draw, kind):
    assert judge(Search(draw, ()), 0).kind == kind


def test_the_command_prints_a_line_that_reproduces_a_counterexample(monkeypatch, capsys):
    assert main(["--cases", "2", "counts"]) == 0
    monkeypatch.setitem(SEARCHES, "wrong", Search(wrong, ()))
    assert main(["--cases", "3", "--seed", "5", "wrong"]) == 1
    line = capsys.readouterr().out.splitlines()[-1]
    assert main(line.partition("#")[0].split()[3:]) == 1
    assert line in capsys.readouterr().out.splitlines()


@pytest.mark.parametrize("arguments", [["absent"], ["--cases", "0"], ["--seed", "-1"]])
def test_the_command_refuses_bad_arguments(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
