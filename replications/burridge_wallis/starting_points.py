"""§3.1, §4.4 and §5.1: systems whose limit depends on the first covariance.

A fixed point or a cycle that is not the strong solution is unstable, and rounding leaves it in the
end. So the claims follow one for only a few steps.
"""

import numpy as np

import kfarma as kf

from ..common import reference, textbook
from ..suite.claims import CLOSED_FORM, INDEPENDENT, SUBSTANTIVE, Check
from . import TEXT
from .models import covariances, filtered, stacked

MODEL = kf.ARIMA(ma=[0.0, -4.0])  # θ(L) = 1 - 4L², whose roots are 2 and -2
STRONG = 15 * np.eye(2)  # its strong solution of (4.4)


@TEXT.claim("after (3.4)", source=CLOSED_FORM, grade=SUBSTANTIVE)
def stable_gain_is_not_enough() -> Check:
    """P need not converge merely because some gain makes the closed loop stable. For θ(L) = 1 - 4L²
    the steady gain makes it stable, with roots of absolute value 1/2. Yet a P whose entries are all
    7.5 returns at every second step, and Σ alternates between 8.5 and 32/17. The values are that
    absolute value, P after two steps, and the changes in Σ, which would have to die out if P
    converged."""
    start = [[7.5, 7.5], [7.5, 7.5]]
    path = covariances(MODEL, start, 5)
    radius = reference.radius(MODEL.state_space().steady_state().closed_loop)
    return Check(
        [0.5, start, np.diff([8.5, 32 / 17, 8.5, 32 / 17, 8.5])],
        [radius, path.state_cov[2], np.diff(path.innovation_var)],
        printed=[0.5, start, np.zeros(4)],
    )


@TEXT.claim("§4.4", source=CLOSED_FORM)
def small_definite_start() -> Check:
    """From a positive definite start, P goes to the strong solution. For θ(L) = 1 - 4L², it goes
    from 0.01 I to 15 I. The paper cites Theorem 3.3, which covers only starts above that
    solution."""
    reached = covariances(MODEL, 0.01, 40).state_cov[-1]
    return Check([STRONG, STRONG], [reached, MODEL.state_space().steady_state().cov])


@TEXT.claim("§4.4", source=CLOSED_FORM)
def second_fixed_point() -> Check:
    """P = 0 is a fixed point too, with Σ = σ² and the weights (4.8), which then grow. For θ(L) =
    1 - 4L², the values are P and Σ at step 6, and the weights of the one-step forecast."""
    run = filtered(MODEL, np.eye(7)[0], 0.0)
    return Check(
        [np.zeros(4), 1, [0, -4, 0, -16, 0, -64]],
        [run.state_cov[6], run.innovation_var[6], run.state[1:, 0]],
    )


@TEXT.claim("§5.1 (ii)", source=INDEPENDENT, grade=SUBSTANTIVE)
def controllable_without_common_factors() -> Check:
    """The system is not controllable if a component's φ and θ share a factor, which §5 does not
    exclude. If that factor is explosive, the limit depends on the start. The example has the factor
    1 - 1.5L, together with an AR(1) with the coefficient 0.5, and noise. The values say whether the
    system is controllable, and give the limit of Σ from P = I and from P = 0. The limit from 0 is
    that of the model without the factor."""
    other = kf.ARIMA([0.5])
    system = stacked(other, kf.ARIMA([1.5], [-1.5]))
    strong = system.steady().variance
    cancelled = stacked(other, noise_var=2.0).steady().variance
    from_identity = system.in_kfarma(1.0).riccati(60).innovation_cov[-1]
    from_zero = system.in_kfarma(0.0).riccati(14).innovation_cov[-1]
    return Check(
        [textbook.has_full_rank(system.F, system.Q), strong, cancelled],
        [system.in_kfarma().diagnose().controllable, from_identity, from_zero],
        printed=[True, strong, strong],
    )


@TEXT.claim("§5.1", source=CLOSED_FORM, grade=SUBSTANTIVE)
def convergence_needs_noise() -> Check:
    """The paper allows R = 0, but derives convergence from every start from Theorem 3.4, which
    needs R > 0. Take components with φ = 0.5 and -0.5, each with θ(L) = 1 - 2L, and R = 0. From P =
    I, Σ goes to 10. From P = GQG′, one step reaches another fixed point, with Σ = 2.5. The values
    say whether the system is detectable and controllable, and give both Σ and the next change of
    P."""
    system = stacked(kf.ARIMA([0.5], [-2.0]), kf.ARIMA([-0.5], [-2.0]), noise_var=0.0)
    found = system.in_kfarma().diagnose()
    from_identity = system.in_kfarma(1.0).riccati(40).innovation_cov[-1]
    path = system.in_kfarma(system.Q).riccati(3)
    change = abs(path.cov[2] - path.cov[1]).max()
    return Check(
        [True, True, 10, 2.5, 0],
        [found.detectable, found.controllable, from_identity, path.innovation_cov[1], change],
        printed=[True, True, 10, 10, 0],
    )
