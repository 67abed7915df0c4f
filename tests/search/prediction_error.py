"""The notes on the prediction-error decomposition."""

import kfarma as kf
from tests.search import drawing, precise
from tests.search.judging import Case, searches


def likelihood_by(rng, method):
    """A case for one method of `ARIMA.loglike`, with seasons and gaps."""
    spec, seen = drawing.seasonal_arma(rng), drawing.observed(rng, rng.integers(1, 60))
    y, gaussian = drawing.sample(rng, spec, seen)
    found = drawing.stationary_model(spec).loglike(y, method)
    comparison = precise.loglike(found, gaussian.innovations(y[seen]), gaussian.R)
    return Case(spec | {"y": y}, {"likelihood": comparison})


@searches(
    "prediction_error",
    "decomposition_over_a_family",
    "any_form",
    "burridge_wallis.lagged_form_over_a_family",
)
def decomposition(rng):
    """All four forms give the dense innovations, variances and likelihood, with gaps."""
    spec = drawing.arma(rng, (0, 6), (0, 6))
    y, gaussian = drawing.sample(rng, spec, drawing.observed(rng, rng.integers(1, 50)))
    comparisons = {}
    for form in ("pearlman", "harvey", "akaike", "lagged"):
        found = precise.decomposition(getattr(kf.filters, form)(y, **spec), y, gaussian)
        comparisons |= {f"{name} of {form}": found[name] for name in found}
    return Case(spec | {"y": y}, comparisons)
