"""§5.1: the likelihood, split at the collapse and concentrated."""

import numpy as np
from scipy import optimize

import kfarma as kf

from ..common import families, reference
from ..suite.claims import INDEPENDENT, Check
from . import TEXT
from .examples import HELD, MODEL


@TEXT.claim("§5.1", source=INDEPENDENT)
def split_likelihood() -> Check:
    """Filtering until the collapse, and summing squares of φ(B)/θ(B) y after it, gives the exact
    likelihood."""
    y, _ = reference.simulated(MODEL, 150)
    collapsed = MODEL.filter(y).collapsed[50:].all()
    return Check([reference.loglike(MODEL, y), True], [MODEL.loglike(y, "collapse"), collapsed])


@TEXT.claim("§5.1", source=INDEPENDENT)
def split_likelihood_over_a_family() -> Check:
    """So it does for 400 values from each of 36 seeded models with MA roots to 0.5, both complete
    and with a late gap that undoes the collapse."""
    expected, computed = [], []
    for model in families.stationary(largest_ma=0.5):
        complete, _ = reference.simulated(model, 400, run_in=200)
        with_gap = np.where(np.arange(400) == 390, np.nan, complete)
        for y in (complete, with_gap):
            expected.append(reference.loglike(model, y))
            computed.append(model.loglike(y, "collapse"))
    return Check(expected, computed, 1e-7)


@TEXT.claim("§5.1", source=INDEPENDENT)
def concentrated_likelihood() -> Check:
    """The mean of v²/F maximises the likelihood over σ², and putting it back gives that maximum."""
    y = 3 * reference.simulated(MODEL, 80)[0]
    cov = reference.covariance(MODEL, 80)
    best = optimize.minimize_scalar(
        lambda log_variance: -reference.log_density(np.exp(log_variance) * cov, y),
        bracket=(1, 3),
        tol=1e-10,
    )
    found = kf.fit(y, (2, 0, 2), trend="n", fixed=HELD)
    return Check([best.x, -best.fun], [np.log(found.sigma2), found.loglike], 1e-6)
