"""What the gallery's front page says about the five texts."""

from types import ModuleType
from typing import NamedTuple

from kfarma.kernels.arma import akaike, de_jong_penzer, kohn_ansley
from kfarma.kernels.statespace import filter as general_filter

TITLE = "Five texts on Kalman filtering for ARMA models, recomputed"
INTRODUCTION = r"""An ARMA model is $\phi(B) y = \theta(B) \varepsilon$, where $B$ is the lag and
$\varepsilon$ is white noise. The Kalman filter predicts a hidden state from the past. $P$ is the
covariance of that prediction's error, the *innovation* is the error in predicting $y$, and the
*gain* says how far it moves the state. In the figures, wide and pale marks are theory that the
computed points must meet. A dotted line is only a guide, such as a limit."""
CAVEAT = """A *substantive* correction changes a result or an argument. A *sign or factor* is a
wrong sign, constant or power. A *misprint* is in a formula that the same text has right
elsewhere. We worked from transcriptions, so a slip may be the transcriber's."""


class Headline(NamedTuple):
    """A main result. It is shown only if its claims are met, and may quote their values."""

    text: str
    figure: str
    heading: str
    claims: tuple[str, ...]
    paragraph: str


HEADLINES = (
    Headline(
        "kohn_ansley",
        "savings",
        "Kohn and Ansley: skip the zeros of a seasonal model",
        ("airline_saving", "airline_saving_by_period", "same_count_as_cholesky"),
        """Most of the gain of a seasonal moving average is exactly zero, in a pattern that is known
in advance. A filter that skips those places does about the same work at any period, where the plain
step grows with its square. For the airline model that saves a factor of {airline_saving[0]:.1f} in
multiplications and divisions for monthly data, and {airline_saving_by_period[2]:,.0f} at period
365. As the authors say, the count is then exactly that of Ansley's Cholesky method.""",
    ),
    Headline(
        "de_jong_penzer",
        "shocks",
        "De Jong and Penzer: the filter collapses to the shocks",
        ("innovations_become_the_shocks", "collapse_over_a_family"),
        r"""In the form with $\max(p, q)$ states, the past of an invertible model reveals the state
exactly. So $P$ goes to zero, and the innovations become the very shocks $\varepsilon$ that made the
series. From then on the filter is just $\phi(B) / \theta(B)$, with no matrix left to update. The
nearer an MA root is to the unit circle, the longer that takes; stationarity is not needed.""",
    ),
    Headline(
        "burridge_wallis",
        "riccati",
        "Burridge and Wallis: when the Riccati recursion settles",
        ("root_cases_over_a_family", "riccati_over_a_family", "undetectable_over_a_family"),
        r"""For an ARMA model only the MA roots matter. Inside the unit circle $P$ falls to zero
geometrically, and on it like $1/t$. Outside, the filter finds the invertible twin by itself. If two
components share an unstable root, the system is not *detectable*: the data cannot tell them apart,
and each one's error grows without bound. Yet in the authors' example the gain still converges, and
so does the error variance of the sum. (With an explosive shared root, the gain need not.)""",
    ),
    Headline(
        "akaike",
        "state_covariance",
        "Akaike: the first covariance, without iteration",
        ("state_covariance_solves_lyapunov", "state_covariance_over_a_family", "cost_is_quadratic"),
        r"""An exact likelihood must start the filter from the stationary covariance $P_0$ of the
state. If the state holds $y$ and its forecasts, $P_0$ is the matrix of autocovariances, less the
shocks that each forecast has not seen. One elimination gives those autocovariances, so $P_0$ costs
the square of the order, however near the roots are to the unit circle.""",
    ),
)


class Route(NamedTuple):
    """Where a text is in the code."""

    citation: str
    form: str
    kernels: tuple[ModuleType, ...]


ROUTES = {
    "akaike": Route(
        "Akaike (1978)", '`"akaike"`: y and its forecasts, max(p, q+1) states', (akaike,)
    ),
    "kohn_ansley": Route(
        "Kohn and Ansley (1984)",
        '`"harvey"`: max(p, q+1) states, no observation noise',
        (kohn_ansley,),
    ),
    "de_jong_penzer": Route(
        "De Jong and Penzer (2000)",
        '`"pearlman"`: max(p, q) states, correlated noise',
        (de_jong_penzer,),
    ),
    "burridge_wallis": Route(
        "Burridge and Wallis (1986)",
        '`"pearlman"` in §4; `"lagged"` in §5: past values and shocks',
        (de_jong_penzer, general_filter),
    ),
    "prediction_error": Route("The prediction-error notes", '`"harvey"`', (general_filter,)),
}
