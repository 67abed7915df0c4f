"""§5.1: the likelihood, split at the collapse and concentrated."""

import numpy as np
from scipy import optimize

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, reference
from ..common.routes import filtered, furthest
from ..suite.claims import INDEPENDENT, Check
from . import TEXT
from .examples import HELD, MODEL


def _both(model: kf.ARIMA, y: FloatArray) -> tuple[float, float]:
    """The likelihood from the paper's filter, and from the tuned one."""
    return filtered("pearlman", model, y).loglike, model.loglike(y, "collapse")


@TEXT.claim("§5.1", source=INDEPENDENT)
def split_likelihood() -> Check:
    """Filtering until the collapse, and summing squares of φ(B)/θ(B) y after it, gives the exact
    likelihood."""
    y, _ = reference.simulated(MODEL, 150)
    collapsed = MODEL.filter(y).collapsed[50:].all()
    dense = reference.loglike(MODEL, y)
    found = furthest(dense, *_both(MODEL, y), kf.filters.loglike(y, MODEL.ar, MODEL.ma))
    return Check([dense, True], [found, collapsed])


@TEXT.claim("§5.1", source=INDEPENDENT)
def split_likelihood_over_a_family() -> Check:
    """Splitting the likelihood at the collapse is exact for 400 values from each of 36 seeded
    models with MA roots up to 0.5. This holds both for complete data and with a late gap that
    undoes the collapse."""
    expected, computed = [], []
    for model in families.stationary(largest_ma=0.5):
        complete, _ = reference.simulated(model, 400, run_in=200)
        with_gap = np.where(np.arange(400) == 390, np.nan, complete)
        for y in (complete, with_gap):
            expected.append(reference.loglike(model, y))
            computed.append(furthest(expected[-1], *_both(model, y)))
    return Check(expected, computed, 1e-7)


@TEXT.claim("§5.1", source=INDEPENDENT)
def concentrated_likelihood() -> Check:
    """The mean of v²/F is the σ² that maximises the likelihood, and substituting it gives that
    maximum."""
    y = 3 * reference.simulated(MODEL, 80)[0]
    cov = reference.covariance(MODEL, 80)
    best = optimize.minimize_scalar(
        lambda log_variance: -reference.log_density(np.exp(log_variance) * cov, y),
        bracket=(1, 3),
        tol=1e-10,
    )
    found = kf.fit(y, (2, 0, 2), trend="n", fixed=HELD)
    return Check([best.x, -best.fun], [np.log(found.sigma2), found.loglike], 1e-6, drift=1e-6)
