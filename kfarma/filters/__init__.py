"""The filters of the five papers, as plain functions of arrays, for Python and for `numba.njit`.

    paper                        file                       functions
    Akaike (1978)                akaike_1978.py             akaike, state_covariance
    Kohn and Ansley (1984)       kohn_ansley_1984.py        kohn_ansley
    de Jong and Penzer (2000)    de_jong_penzer_2000.py     pearlman
    Burridge and Wallis (1986)   burridge_wallis_1986.py    lagged
    the prediction-error notes   prediction_error_notes.py  harvey

`loglike` is the fastest route to the same likelihood, `score` is its gradient, and `operations`
counts what a step of each filter costs. All are for an ARMA model with mean 0, in the signs of
`kfarma.ARIMA`:

    y[t] = ar1 y[t-1] + ... + e[t] + ma1 e[t-1] + ...,    var(e) = sigma2

Only the names in `__all__` are public.

Examples
--------
>>> import kfarma as kf
>>> y = [1.0, 0.5, float("nan"), -0.3]
>>> forms = kf.filters.pearlman, kf.filters.harvey, kf.filters.akaike, kf.filters.lagged
>>> {round(form(y, [0.6], [0.3]).loglike, 8) for form in forms}
{-3.78723964}
"""

from .akaike_1978 import akaike, state_covariance
from .burridge_wallis_1986 import lagged
from .counting import operations
from .de_jong_penzer_2000 import pearlman
from .kohn_ansley_1984 import Innovations, kohn_ansley
from .likelihood import loglike, score
from .prediction_error_notes import harvey
from .running import Steps

__all__ = [
    "Innovations",
    "Steps",
    "akaike",
    "harvey",
    "kohn_ansley",
    "lagged",
    "loglike",
    "operations",
    "pearlman",
    "score",
    "state_covariance",
]
