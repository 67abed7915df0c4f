"""The open question at the end of §5.3: what (5.22) means for an explosive F.

The paper's page derives our answer. A pair of roots that is not excited would be so by rounding in
float64, and then grow. So the sums here are made in 200 digits, from roots given as decimals.
"""

import decimal
from decimal import Decimal
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import linalg

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import reference
from ..common.exact import ExactArray
from ..common.textbook import System
from ..suite.claims import INDEPENDENT, Check
from ..suite.style import BLUE, GUIDE, RED, ROUNDING
from . import TEXT
from .models import classical_weights, components, partial_sum, stacked

LEAD = 2
LAGS = 4
TERMS = 200
MARGIN = 0.1  # around 1, of the largest excited product
_as_decimals = np.vectorize(Decimal, otypes=[object])


class Case(NamedTuple):
    """Two autoregressions in unit noise, by their real roots. S is the one to be estimated."""

    S: tuple[float, ...]
    C: tuple[float, ...]
    variances: tuple[float, float] = (1.0, 0.3)

    @property
    def parts(self) -> list[kf.ARIMA]:
        pairs = zip((self.S, self.C), self.variances, strict=True)
        return [kf.ARIMA(-reference.from_roots(roots), sigma2=var) for roots, var in pairs]

    @property
    def system(self) -> System:
        return stacked(*self.parts)

    def filter_weights(self) -> FloatArray:
        """kfarma's."""
        S, C = self.parts
        return components(S, C).weights("S", LEAD, LAGS).weights

    def summed_weights(self) -> FloatArray:
        """Those of (5.22), with its sums cut off."""
        steady = self.system.steady()
        with decimal.localcontext(prec=200):
            F = linalg.block_diag(_exact_transition(self.S), _exact_transition(self.C))
            H, Q = _as_decimals(self.system.H), _as_decimals(self.system.Q)
            exact = System(F, H, Q, 1.0)
            exact_steady = steady._replace(
                variance=Decimal(float(steady.variance)),  # type: ignore[arg-type]
                gain=_as_decimals(steady.gain),
                loop=F - np.outer(_as_decimals(steady.gain), H),
            )
            total = partial_sum(exact, exact_steady, TERMS)
            return classical_weights(exact, exact_steady, total, LEAD, LAGS).astype(float)

    def product_of_largest_roots(self) -> float:
        """ρ(F) ρ(F̃)."""
        return reference.radius(self.system.F) * reference.radius(self.system.steady().loop)

    def excited_pairs(self) -> dict[complex, complex]:
        """The coefficient c′ E_λ P Ẽ_μ′ H of each product λμ for which it is not zero."""
        system, steady, p = self.system, self.system.steady(), len(self.S)
        lambdas, own = np.linalg.eig(system.F[:p, :p])
        mus, closed = np.linalg.eig(steady.loop)
        on_S = own[0, :, None] * np.linalg.inv(own)  # the rows c′ E_λ
        on_y = (system.H @ closed)[:, None] * np.linalg.inv(closed)  # the rows H′ Ẽ_μ
        coefficients = on_S @ steady.cov[:p] @ on_y.T
        excited = abs(coefficients) > 1e-9 * abs(coefficients).max()
        return dict(zip(np.outer(lambdas, mus)[excited], coefficients[excited], strict=True))

    def largest_excited_product(self) -> float:
        return max(map(abs, self.excited_pairs()))


def _exact_transition(roots: tuple[float, ...]) -> ExactArray:
    factors = [np.array([Decimal(1), -Decimal(str(root))]) for root in roots]
    F = _as_decimals(np.eye(len(roots), k=-1))
    F[0] = -reduce(np.convolve, factors)[1:]
    return np.asarray(F)


def _random_case(rng: np.random.Generator) -> Case:
    """An explosive root in either component, and in half of the cases a shared stable root."""

    def root(low: float, high: float) -> float:
        return round(float(rng.choice([-1, 1]) * rng.uniform(low, high)), 3)

    own = [(root(1.1, 3.0),), (root(0.1, 0.95),)]
    if rng.random() < 0.3:
        own.reverse()
    shared = (root(0.5, 0.95),) if rng.random() < 0.5 else ()
    return Case(own[0] + shared, own[1] + shared, tuple(10 ** rng.uniform(-1, 1, 2)))


class _Outcomes(NamedTuple):
    largest_roots: FloatArray
    excited: FloatArray
    errors: FloatArray


@cache
def _family() -> _Outcomes:
    """120 cases, without those whose sums converge or diverge too slowly to tell."""
    rng = np.random.default_rng(522)
    rows: list[list[float]] = []
    while len(rows) < 120:
        case = _random_case(rng)
        if abs(case.largest_excited_product() - 1) > MARGIN:
            error = abs(case.summed_weights() - case.filter_weights()).max()
            rows.append([case.product_of_largest_roots(), case.largest_excited_product(), error])
    return _Outcomes(*np.array(rows).T)


@TEXT.claim("§5.3, end", "explosive", source=INDEPENDENT, ours=True)
def explosive_roots() -> Check:
    """This is our answer to the paper's open question, derived above for simple roots: (5.22) gives
    the filter's weights if and only if |λμ| < 1 for every excited pair. The values say whether it
    does, for 120 seeded pairs of autoregressions with real roots, whose largest such product is not
    within 0.1 of 1."""
    return Check(_family().excited < 1, _family().errors < 1e-6, 0)


def _holds_beyond_the_bound(cases: list[Case]) -> Check:
    beyond = [case.product_of_largest_roots() > 1 for case in cases]
    return Check(
        [[case.summed_weights() for case in cases], np.ones(len(cases))],
        [[case.filter_weights() for case in cases], beyond],
    )


@TEXT.claim("§5.3, end", "explosive", source=INDEPENDENT, ours=True)
def explosive_root_in_the_other_component() -> Check:
    """The condition ρ(F) ρ(F̃) < 1 is not necessary. (5.22) gives the right weights for a
    stationary S when C has an explosive root at 2.5 or 3.5, though that product is then over 1."""
    cases = [Case((s,), (c,), (0.3, 1.0)) for s in (-0.95, 0.9) for c in (2.5, 3.5)]
    return _holds_beyond_the_bound(cases)


@TEXT.claim("§5.3, end", "explosive", source=INDEPENDENT, ours=True)
def explosive_root_with_a_shared_stable_factor() -> Check:
    """That condition is not necessary for an explosive S either. With S = (1-2L)(1-0.9L) of
    variance 1000 and C = (1-0.9L), the product is 1.8, but y does not see the closed loop's root
    0.9, and (5.22) is right."""
    return _holds_beyond_the_bound([Case((2.0, 0.9), (0.9,), (1000.0, 1.0))])


@TEXT.claim("§5.3, end", "explosive", source=INDEPENDENT, ours=True)
def explosive_sum_can_converge_to_wrong_weights() -> Check:
    """It is not enough that the sums converge. When S has its root at 2 and C at 1/2, an excited
    pair has λμ = 1. The sum for z⁰ then converges, but falls short of the filter's PH by that
    pair's coefficient. The values are the shortfall after 60 and after 120 terms, and whether it is
    over 0.1."""
    case = Case((2.0,), (0.5,))
    system, steady = case.system, case.system.steady()
    (coefficient,) = (c for product, c in case.excited_pairs().items() if abs(product - 1) < 1e-9)
    P = system.in_kfarma().steady_state().cov
    shortfalls = [(P - partial_sum(system, steady, n))[0] @ system.H for n in (60, 120)]
    return Check([coefficient.real] * 2 + [True], [shortfalls, abs(shortfalls[1]) > 0.1])


@TEXT.figure("Our result: (5.22) holds when every excited pair of roots has |λμ| < 1")
def explosive(figure: Figure) -> None:
    """Both panels show the same 120 models, each with an explosive root in one component. The sums
    of (5.22) are cut off after 200 terms. The left panel shows that the formula is right if the
    product of the largest roots is under 1, but also for many models with a larger product. The
    right panel shows that the excited pairs decide whether it is right. Models whose largest
    excited product is within 0.1 of 1 were left out, because their sums change too slowly to judge.
    That is why the shaded band is empty."""
    found = _family()
    errors = np.clip(found.errors, 1e-16, 1e20)
    agrees = errors < 1e-6
    products = {"ρ(F) ρ(F̃)": found.largest_roots, "largest |λμ| of an excited pair": found.excited}
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    for ax, (name, product) in zip(axes, products.items(), strict=True):
        ax.semilogy(product[agrees], errors[agrees], "o", color=BLUE, label="agrees", **ROUNDING)
        ax.semilogy(product[~agrees], errors[~agrees], "x", color=RED, label="diverges")
        ax.axvline(1, **GUIDE)
        ax.set_xlabel(name)
    axes[1].axvspan(1 - MARGIN, 1 + MARGIN, color="0.9", zorder=0, label="left out")
    for ax in axes:
        ax.legend(loc="center right")
    axes[0].set_ylabel("error of the weights, cut off at 1e20")
