"""Every search, by name."""

from tests.search import (
    akaike,
    burridge_wallis_arma,
    burridge_wallis_systems,
    de_jong_penzer,
    kohn_ansley,
    prediction_error,
)
from tests.search.judging import Search

_PAPERS = (
    akaike,
    kohn_ansley,
    de_jong_penzer,
    burridge_wallis_arma,
    burridge_wallis_systems,
    prediction_error,
)
SEARCHES = {x.name: x for paper in _PAPERS for x in vars(paper).values() if isinstance(x, Search)}
