"""What the gallery's front page says about the five papers."""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

from kfarma.filters import (
    akaike_1978,
    burridge_wallis_1986,
    de_jong_penzer_2000,
    kohn_ansley_1984,
    prediction_error_notes,
)
from kfarma.kernels.arma import akaike, chandrasekhar, de_jong_penzer, kohn_ansley
from kfarma.kernels.statespace import filter as general_filter

from .prediction_error import forms

TITLE = "Five papers on Kalman filtering for ARMA models, recomputed"
INTRODUCTION = """This gallery shows the results of five papers, recomputed with kfarma's filters.
Each statement that is checked is called a *claim*. This page gives the main result of each paper,
and links to a page with all of that paper's claims.

An ARMA model is φ(B) y = θ(B) ε, where B is the lag operator and the shocks ε are white noise. The
Kalman filter predicts a hidden state from the past of y. P is the covariance of the error in that
prediction. The *innovation* is the error in predicting y, and the *gain* says how much the
innovation changes the predicted state. A *root* is the λ in a factor 1 - λB of φ or θ.

In the figures, wide and pale marks show the theory, which the computed points should match. A
dotted line is only a guide, such as a limit."""
TERMS = """On this page, a *dense* result, which the figures label "dense Gaussian", is computed
from the full covariance matrix of the data, without a filter. *Seeded* models are drawn at random
from a fixed seed. A *gap* is a missing value, and a *kernel* is one of kfarma's compiled functions.
*The values* of a claim are the numbers in its "expected" and "computed" columns."""
CAVEAT = """A *substantive* correction changes a result or an argument. *Sign or factor* means
that a sign, a constant or a power is wrong. A *misprint* is an error in a formula that the same
paper has right elsewhere. We worked from transcriptions of the papers, so an erratum may be the
transcriber's and not the authors'."""


class Headline(NamedTuple):
    """A main result. It is shown only if its claims are met, and may quote their values."""

    paper: str
    figure: str
    heading: str
    claims: tuple[str, ...]
    paragraph: str
    table: Callable[[], str] | None = None


HEADLINES = (
    Headline(
        "kohn_ansley",
        "savings",
        "Kohn and Ansley: skip the zeros of a seasonal model",
        (
            "airline_saving",
            "airline_saving_by_period",
            "pruned_airline_saving",
            "pruned_airline_saving_by_period",
            "same_count_as_cholesky",
        ),
        """For a seasonal moving average, most entries of the gain are exactly zero, in a pattern
that is known in advance. A filter that skips those entries does about the same work at any period,
whereas the work of the plain filter grows with the square of the period. For the airline model,
Kohn and Ansley's filter needs {airline_saving[0]:.2f} times fewer multiplications and divisions
for monthly data, and {airline_saving_by_period[2]:,.0f} times fewer at period 365. We also skip the
entries that will later move into the places of those zeros, which raises these factors to
{pruned_airline_saving[0]:.2f} and {pruned_airline_saving_by_period[2]:,.0f}. The authors say that
their filter takes as many operations as Ansley's Cholesky method. That is exactly true only with
this further pruning.""",
    ),
    Headline(
        "de_jong_penzer",
        "shocks",
        "De Jong and Penzer: the filter collapses to the shocks",
        ("innovations_become_the_shocks", "collapse_over_a_family"),
        """If the model is invertible, then in the form with max(p, q) states a long enough past
reveals the state exactly. So P goes to zero, and the innovations become the shocks ε that generated
the series. From then on the filter simply applies φ(B) / θ(B) to the data, and has no matrix to
update. This is the *collapse*. It takes longer the nearer an MA root is to the unit circle, and it
does not require the model to be stationary.""",
    ),
    Headline(
        "burridge_wallis",
        "riccati",
        "Burridge and Wallis: when the Riccati recursion converges",
        ("root_cases_over_a_family", "riccati_over_a_family", "undetectable_over_a_family"),
        """The Riccati recursion updates P. For an ARMA model, only the MA roots matter.
If they are inside the unit circle, P falls to zero geometrically, and if one is on the circle, it
falls like 1/t. If one is outside, the filter converges to that of the equivalent invertible model.
If two components share an unstable root, the system is not *detectable*: the data cannot tell the
components apart, and the error in each grows without bound. Yet in the authors' example the gain
still converges, and so does the error variance of the sum of the components. If the shared root is
explosive, the gain need not converge.""",
    ),
    Headline(
        "akaike",
        "state_covariance",
        "Akaike: the first covariance, without iteration",
        ("state_covariance_solves_lyapunov", "state_covariance_over_a_family", "cost_is_quadratic"),
        """To give the exact likelihood, the filter must start from P₀, the stationary covariance of
the state. If the state holds y and its forecasts, P₀ is the matrix of autocovariances of y, minus
the contribution of the shocks that each forecast has not yet seen. A single elimination gives those
autocovariances. So the cost of P₀ grows with the square of the model's order, and does not depend
on how near the roots are to the unit circle.""",
    ),
    Headline(
        "prediction_error",
        "forms",
        "The four forms",
        forms.TABLE_CLAIMS,
        """A *form* is one way of writing an ARMA model as a state-space model. The innovations
are a property of the series, so every form gives the same innovations and the same likelihood. The
forms differ in what the state holds, in what one step costs, and in the limits of P and of the
gain. `kfarma.filters` has a filter for each form, under the name in the table.""",
        forms.table,
    ),
)


class Route(NamedTuple):
    """Where a paper is in the code: its filter as printed, and the tuned kernels of the models."""

    citation: str
    form: str
    filters: ModuleType
    kernels: tuple[ModuleType, ...]


ROUTES = {
    "akaike": Route(
        "Akaike (1978)", "`akaike`: y and its forecasts, max(p, q+1) states", akaike_1978, (akaike,)
    ),
    "kohn_ansley": Route(
        "Kohn and Ansley (1984)",
        "`harvey`: max(p, q+1) states, no observation noise",
        kohn_ansley_1984,
        (kohn_ansley,),
    ),
    "de_jong_penzer": Route(
        "De Jong and Penzer (2000)",
        "`pearlman`: max(p, q) states, correlated noise",
        de_jong_penzer_2000,
        (chandrasekhar, de_jong_penzer),
    ),
    "burridge_wallis": Route(
        "Burridge and Wallis (1986)",
        "`pearlman` in §4; `lagged` in §5: past values and shocks",
        burridge_wallis_1986,
        (de_jong_penzer, general_filter),
    ),
    "prediction_error": Route(
        "The prediction-error notes", "`harvey`", prediction_error_notes, (general_filter,)
    ),
}
