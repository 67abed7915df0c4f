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
INTRODUCTION = """An ARMA model is φ(B) y = θ(B) ε, where B is the lag and
ε is white noise. The Kalman filter predicts a hidden state from the past. P is the
covariance of that prediction's error, the *innovation* is the error in predicting y, and the
*gain* says how far it moves the state. In the figures, wide and pale marks are theory that the
computed points must meet. A dotted line is only a guide, such as a limit."""
CAVEAT = """A *substantive* correction changes a result or an argument. A *sign or factor* is a
wrong sign, constant or power. A *misprint* is in a formula that the same paper has right
elsewhere. We worked from transcriptions, so a slip may be the transcriber's."""


class Headline(NamedTuple):
    """A main result. It is shown only if its claims are met, and may quote their values."""

    text: str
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
        """Most of the gain of a seasonal moving average is exactly zero, in a pattern that is known
in advance. A filter that skips those places does about the same work at any period, where the plain
step grows with its square. For the airline model, their filter saves a factor of
{airline_saving[0]:.2f} in multiplications and divisions for monthly data, and
{airline_saving_by_period[2]:,.0f} at period 365. We also skip the entries that will later land on
those zeros, which makes it {pruned_airline_saving[0]:.2f} and
{pruned_airline_saving_by_period[2]:,.0f}. Only with that further pruning is the count exactly that
of Ansley's Cholesky method, as the authors say it is.""",
    ),
    Headline(
        "de_jong_penzer",
        "shocks",
        "De Jong and Penzer: the filter collapses to the shocks",
        ("innovations_become_the_shocks", "collapse_over_a_family"),
        """In the form with max(p, q) states, the past of an invertible model reveals the state
exactly. So P goes to zero, and the innovations become the very shocks ε that made the
series. From then on the filter is just φ(B) / θ(B), with no matrix left to update. The
nearer an MA root is to the unit circle, the longer that takes; stationarity is not needed.""",
    ),
    Headline(
        "burridge_wallis",
        "riccati",
        "Burridge and Wallis: when the Riccati recursion settles",
        ("root_cases_over_a_family", "riccati_over_a_family", "undetectable_over_a_family"),
        """For an ARMA model only the MA roots matter. Inside the unit circle P falls to zero
geometrically, and on it like 1/t. Outside, the filter finds the invertible twin by itself. If two
components share an unstable root, the system is not *detectable*: the data cannot tell them apart,
and each one's error grows without bound. Yet in the authors' example the gain still converges, and
so does the error variance of the sum. (With an explosive shared root, the gain need not.)""",
    ),
    Headline(
        "akaike",
        "state_covariance",
        "Akaike: the first covariance, without iteration",
        ("state_covariance_solves_lyapunov", "state_covariance_over_a_family", "cost_is_quadratic"),
        """An exact likelihood must start the filter from the stationary covariance P₀ of the
state. If the state holds y and its forecasts, P₀ is the matrix of autocovariances, less the
shocks that each forecast has not seen. One elimination gives those autocovariances, so P₀ costs
the square of the order, however near the roots are to the unit circle.""",
    ),
    Headline(
        "prediction_error",
        "forms",
        "The four forms",
        forms.TABLE_CLAIMS,
        """The innovations belong to the series, so every form gives the same ones, and the same
likelihood. The forms differ in what the state holds, in what a step costs, and in what P and the
gain converge to. Each has a filter of its name in `kfarma.filters`.""",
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
