"""Every numbered equation, lemma and theorem of the five papers, and the claims that cite each.

A claim cites through its `where`: "(4.4)", "(3.6b)" for (3.6), "(4.4)-(4.7)", "Lemma 1",
"Theorem 3.1 (ii)", or a list of these. "after (2.14)" and "before (5)" cite nothing.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .suite.claims import Claim, Text


class Item(NamedTuple):
    """A definition only sets up a model or a name. Whatever could be false is no definition."""

    number: str
    subject: str
    is_definition: bool = False


def _definition(number: str, subject: str) -> Item:
    return Item(number, subject, is_definition=True)


ITEMS = {
    "akaike": (
        _definition("(2.1)", "a process in state-space form"),
        Item("(2.2)", "the recursion of the predicted state"),
        Item("(2.3)", "the gain and the innovation variance"),
        Item("(2.4)", "the recursion of the error covariance"),
        _definition("(3.1)", "the ARMA model"),
        Item("(3.2)", "its matrices F, G and H"),
        Item("(3.3)", "the state as y and its forecasts"),
        _definition("(4.1)", "the AR polynomial"),
        Item("(4.2)", "the infinite moving average"),
        Item("(4.3)", "autocovariances, and covariances of forecasts"),
        Item("(4.4)", "the linear equations for the autocovariances"),
        Item("(4.5)", "one stage of the elimination"),
        Item("(4.6)", "the triangular system that it leaves"),
        Item("(4.7)", "the substitution that solves it"),
    ),
    "kohn_ansley": (
        _definition("(1)", "the seasonal moving average"),
        Item("(2)", "its state-space form"),
        Item("(3)", "the update of the state"),
        Item("(4)", "the update of its covariance"),
        Item("Lemma 1", "the first column of S is a column of the Cholesky factor"),
        Item("(5)", "the likelihood"),
    ),
    "de_jong_penzer": (
        _definition("(1)", "the observation equation"),
        _definition("(2)", "the state equation"),
        Item("(3)", "the Kalman filter with correlated noise"),
        Item("(4)", "the state in past values and shocks"),
        Item("(5)", "the smoothations as a two-sided filter"),
        Item("(6)", "the recursion that transforms the regressors"),
    ),
    "burridge_wallis": (
        _definition("(2.1)", "the ARMA(1,1) model"),
        Item("(2.2)", "y as a forecastable part and a shock"),
        Item("(2.3)", "the forecastable part as an AR(1)"),
        Item("(2.4)", "the first update of its estimate"),
        Item("(2.5)", "the estimate of the first shock"),
        Item("(2.6)", "the error variance of both"),
        Item("(2.7)", "the first forecast of the state"),
        Item("(2.8)", "its error variance"),
        Item("(2.9)", "the first forecast of y"),
        Item("(2.10)", "the recursions at any time"),
        Item("(2.11)", "the map of the error variance"),
        Item("(2.12)", "the steady rule of an invertible model"),
        Item("(2.13)", "the steady rule of a non-invertible one"),
        Item("(2.14)", "the forecast in past values and the start"),
        Item("(2.15)", "the steady forecast as a linear filter"),
        Item("(2.16)", "the generating function of its weights"),
        _definition("(2.17)", "an AR(1) signal in noise"),
        Item("(2.18)", "the recursions for the signal"),
        Item("(2.19)", "the map of their error variance"),
        Item("(2.20)", "the quadratic for its fixed points"),
        Item("(2.21)", "the steady estimate in past values"),
        Item("(2.22)", "the classical estimate"),
        Item("(2.23)", "the invertible factorisation"),
        Item("(2.24)", "the equation for its coefficient"),
        _definition("(3.1)", "the state equation"),
        _definition("(3.2)", "the observation equation"),
        Item("(3.3)", "the Kalman filter"),
        Item("(3.4)", "the recursion of the state's error"),
        Item("(3.5)", "forecasts of several steps"),
        Item("(3.6)", "the fixed-point smoother"),
        Item("(3.7)", "the equivalent system with uncorrelated noise"),
        Item("Theorem 3.1", "the strong solution, and when there are others"),
        Item("Theorem 3.2", "convergence if stabilizable and detectable"),
        Item("Theorem 3.3", "convergence from above if observable"),
        Item("Theorem 3.4", "convergence if controllable and detectable"),
        _definition("(4.1)", "the ARMA model"),
        Item("(4.2)", "its state equation"),
        Item("(4.3)", "its observation equation"),
        Item("(4.4)", "the Riccati recursion, free of the AR part"),
        Item("(4.5)", "the closed loop"),
        Item("(4.6)", "the forecast weights, from the system"),
        Item("(4.7)", "the classical forecast weights"),
        Item("(4.8)", "the weights as a finite sum"),
        Item("(4.9)", "the weights of a non-invertible model"),
        Item("(4.10)", "the filter finds the invertible factor"),
        Item("(4.11)", "the covariance generating function, from the shocks"),
        Item("(4.12)", "the same, from the innovations"),
        _definition("(5.1)", "y as a sum of three components"),
        Item("(5.2)", "its state-space form"),
        Item("(5.3)", "the classical filter for a signal"),
        Item("(5.4)", "the covariance generating function of y"),
        Item("(5.5)", "y in its innovations"),
        Item("(5.6)", "the factorisation that this gives"),
        Item("(5.7)", "the cross-covariances of the state and y"),
        Item("(5.8)", "the cross-covariances of the signal and y"),
        Item("(5.9)", "the classical filter, in the system's matrices"),
        Item("(5.10)", "the steady prediction in past values"),
        Item("(5.11)", "the generating function of its weights"),
        Item("(5.12)", "the generating function of the innovation's weights"),
        Item("(5.13)", "the steady smoother"),
        Item("(5.14)", "its generating function"),
        Item("(5.15)", "the same, with the gains substituted"),
        Item("(5.16)", "the same, with the innovation filter factored out"),
        Item("(5.17)", "the inner term of (5.9)"),
        Item("(5.18)", "the inner term of (5.16)"),
        Item("(5.19)", "the smoother's weights, up to a remainder"),
        Item("(5.20)", "the same, in powers of F"),
        Item("(5.21)", "the classical filter in divergent series"),
        Item("(5.22)", "the same, in powers of the closed loop"),
        Item("(5.23)", "the smoother of a system that is not detectable"),
        Item("(6.1)", "the example in transformed states"),
        Item("(6.2)", "its Riccati recursion"),
        Item("(6.3)", "the same, entry by entry"),
        Item("(A.1)", "the covariance generating function with correlated noise"),
        Item("(A.2)", "its factorisation"),
        Item("(A.3)", "that product, expanded"),
    ),
    "prediction_error": (
        Item("(1)", "the density as a product of conditional ones"),
        Item("(2)", "the same, given prior information"),
        _definition("(3)", "the observation equation"),
        _definition("(4)", "the state equation"),
        _definition("(5)", "the covariances of the noise"),
        Item("(6)", "the predicted state"),
        Item("(7)", "its covariance"),
        Item("(8)", "the predicted observation"),
        Item("(9)", "its error variance"),
        Item("(10)", "the gain"),
        Item("(11)", "the updated state"),
        Item("(12)", "its covariance"),
        Item("(13)", "the stationary start"),
        Item("(14)", "the log-likelihood"),
        Item("(15)", "the state equation of an ARMA model"),
        Item("(16)", "its observation equation"),
        Item("(17)", "the state equation of an MA(1)"),
        Item("(18)", "the equation for its initial covariance"),
        Item("(19)", "the solution"),
        Item("(20)", "its first update"),
    ),
}

_NUMBER = r"(?:[A-Z]\.)?\d{1,2}(?:\.\d+)?"
_EQUATION = rf"\(({_NUMBER})(?:[a-z][-,a-z]*)?\)"
_CITATION = re.compile(
    rf"(?P<aside>\b(?:after|before) )?"
    rf"(?:{_EQUATION}(?:[-–]{_EQUATION})?|(Lemma|Theorem)s? ({_NUMBER})(?:[-–]({_NUMBER}))?)"
)


def cited(paper: str, where: str) -> set[str]:
    """The numbers that a claim's place cites, whether or not the paper has them."""
    found: set[str] = set()
    for aside, first, last, kind, first_named, last_named in _CITATION.findall(where):
        if aside:
            continue
        if kind:
            ends = [f"{kind} {first_named}", f"{kind} {last_named or first_named}"]
        else:
            ends = [f"({first})", f"({last or first})"]
        alike = [item.number for item in ITEMS[paper] if item.number.startswith(kind or "(")]
        if set(ends) <= set(alike):
            ends += alike[alike.index(ends[0]) : alike.index(ends[1])]
        found.update(ends)
    return found


def citing(paper: Text) -> dict[Item, list[Claim]]:
    """Each item of a paper, with the claims that cite it."""
    citations = {claim: cited(paper.name, claim.where) for claim in paper.claims}
    return {
        item: [claim for claim, numbers in citations.items() if item.number in numbers]
        for item in ITEMS[paper.name]
    }


def coverage(papers: Sequence[Text]) -> str:
    """The share of the items that have a claim, in words."""
    found = [(item, claims) for paper in papers for item, claims in citing(paper).items()]
    results = [claims for item, claims in found if not item.is_definition]
    covered = sum(map(bool, results))
    return (
        f"Of {len(found)} numbered equations, lemmas and theorems, {len(results)} are results and "
        f"not definitions. Claims check {covered} of those: {100 * covered // len(results)}%."
    )
