"""(5) and the mixed model: every filter that is counted gives the exact likelihood."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import kfarma as kf
from kfarma.core.types import FloatArray

from ..common import families, internals, reference
from ..common.ranges import require_ar, require_range
from ..common.routes import filtered, furthest
from ..suite.claims import INDEPENDENT, SIGN_OR_FACTOR, Check
from ..suite.style import BLUE, RED, THEORY
from . import TEXT

AR = (0.5, -0.3)
AIRLINE = np.diff(reference.log_airline()[12:] - reference.log_airline()[:-12])


def _airline_model(
    theta: float = -0.402, ar: Sequence[float] = (), seasonal_ma: float = -0.557
) -> kf.ARIMA:
    return kf.ARIMA(ar, [theta], seasonal_ma=[seasonal_ma], period=12, sigma2=0.001348)


def _sparse(model: kf.ARIMA, y: FloatArray) -> float:
    """The likelihood of a moving average, from the filter as the paper gives it."""
    coefficients = model.ma, model.seasonal_ma, model.period
    return kf.filters.kohn_ansley(y - model.mean, *coefficients, model.sigma2).loglike


def _samples(p: int) -> list[tuple[kf.ARIMA, FloatArray]]:
    models = families.seasonal_moving_averages(p)
    return [(model, reference.simulated(model, 60, run_in=200)[0]) for model in models]


def _by_each_method(samples: list[tuple[kf.ARIMA, FloatArray]], methods: Sequence[str]) -> Check:
    """Each method of `ARIMA.loglike`, whose "kohn_ansley" is the pruned filter. For a moving
    average, the paper's own filter must agree too."""
    expected, computed = [], []
    for model, y in samples:
        dense = reference.loglike(model, y)
        for method in methods:
            found = [model.loglike(y, method)]
            if method == "kohn_ansley" and not model.ar.size:
                found.append(_sparse(model, y))
            expected.append(dense)
            computed.append(furthest(dense, *found))
    return Check(expected, computed, 1e-7)


@TEXT.claim("(5)", "airline", source=INDEPENDENT, grade=SIGN_OR_FACTOR)
def likelihood_needs_the_variance() -> Check:
    """R is in units of σ², so (5) needs ε²/(σ²R) in place of ε²/R, and also the term n log σ². The
    value is -2 log L without its constant n log 2π, for an MA(1) with θ = 0.5, σ² = 4 and y = (1,
    2)."""
    model, y = kf.ARIMA(ma=[0.5], sigma2=4.0), np.array([1.0, 2.0])
    run = kf.filters.kohn_ansley(y, model.ma, [], 0, model.sigma2)
    R = run.innovation_var / model.sigma2
    squares, log_det = sum(run.innovations**2 / R), np.log(R).sum()
    return Check(
        -2 * reference.loglike(model, y) - y.size * np.log(2 * np.pi),
        squares / model.sigma2 + log_det + y.size * np.log(model.sigma2),
        printed=squares + log_det,
    )


@TEXT.claim("(5)", "airline", source=INDEPENDENT)
def likelihood() -> Check:
    """With σ² and the constant put back, (5) is the exact likelihood of the differenced log airline
    data. This holds for the sparse filter, with or without pruning, and for Cholesky's method."""
    check = _by_each_method([(_airline_model(), AIRLINE)], ("kohn_ansley", "cholesky"))
    return check._replace(tolerance=1e-8)


@TEXT.claim("(3)-(4), (5)", "airline", source=INDEPENDENT)
def plain_step_likelihood() -> Check:
    """The plain step, which is the baseline of our counts, also gives the exact likelihood, both
    for the airline data and for 36 seeded seasonal moving averages."""
    samples = [(_airline_model(), AIRLINE), *_samples(p=0)]
    expected = [reference.loglike(model, y) for model, y in samples]
    return Check(expected, [filtered("harvey", model, y).loglike for model, y in samples], 1e-7)


@TEXT.claim("(5)", "airline", source=INDEPENDENT)
def likelihood_over_a_family() -> Check:
    """For 36 seeded seasonal moving averages, with q and Q up to 3 and periods from 3 to 12, the
    sparse filter with or without pruning, Cholesky's method and the filter that skips nothing all
    give the exact likelihood."""
    return _by_each_method(_samples(p=0), ("kohn_ansley", "cholesky", "kalman"))


@TEXT.claim("(5)", "airline", source=INDEPENDENT)
def likelihood_of_long_series() -> Check:
    """The sparse and the pruned filter stay exact over 1,200 values, both with a unit root, where
    they never converge, and with small roots, where they do. The pruned filter also stays exact for
    a mixed model."""
    models = [
        kf.ARIMA(ma=[-0.4], seasonal_ma=[-1.0], period=12, mean=3.0),
        kf.ARIMA(ma=[0.3], seasonal_ma=[-0.7], period=12),
        kf.ARIMA(AR, [-0.4], seasonal_ma=[1.3], period=7, mean=-2.0),
    ]
    samples = [(model, model.mean + reference.simulated(model, 1200)[0]) for model in models]
    return _by_each_method(samples, ("kohn_ansley",))


@TEXT.claim("(5)", "airline", source=INDEPENDENT, ours=True)
def likelihood_of_differences() -> Check:
    """The likelihood of a model with differencing is that of the differences, even for a long
    series and with AR terms. This is checked with differences at the lags 1 and 7."""
    expected, computed = [], []
    for ar, n in (((), 3), ((), 700), (AR, 40)):
        stationary = kf.ARIMA(ar, [-0.4], seasonal_ma=[-0.95], period=7)
        differences, _ = reference.simulated(stationary, n)
        y = signal.lfilter([1], [1, -1, 0, 0, 0, 0, 0, -1, 1], [*reference.noise(8), *differences])
        model = kf.ARIMA(ar, [-0.4], 1, seasonal_ma=[-0.95], seasonal_d=1, period=7, mean=5.0)
        expected.append(reference.loglike(stationary, differences))
        computed.append(model.loglike(y, "kohn_ansley"))
    return Check(expected, computed, 1e-7)


@TEXT.claim("mixed model", "airline", source=INDEPENDENT)
def backward_transform_is_a_moving_average() -> Check:
    """Applying φ to the leads of a mixed model leaves n - p values with the covariance of its
    moving average."""
    moving_average = families.seasonal_ma(1, 1, 12)
    mixed = kf.ARIMA(AR, moving_average.ma, seasonal_ma=moving_average.seasonal_ma, period=12)
    transform = np.array([internals.backward_transformed(mixed, unit) for unit in np.eye(20)]).T
    cov = transform @ reference.covariance(mixed, 20) @ transform.T
    return Check(reference.covariance(moving_average, 18)[[0, 17]], cov[[0, 17], :18])


@TEXT.claim("mixed model", "airline", source=INDEPENDENT)
def mixed_likelihood() -> Check:
    """For a mixed model, running the pruned filter on the transformed values, and Cholesky's method
    on the last p rows, gives the exact likelihood."""
    check = _by_each_method([(_airline_model(ar=AR), AIRLINE)], ("kohn_ansley",))
    return check._replace(tolerance=1e-8)


@TEXT.claim("mixed model", "airline", source=INDEPENDENT)
def mixed_likelihood_over_a_family() -> Check:
    """That method for mixed models gives the exact likelihood for 36 seeded models with three AR
    terms, and so does Cholesky's method."""
    return _by_each_method(_samples(p=3), ("kohn_ansley", "cholesky"))


@TEXT.figure("Skipping the zeros loses nothing: the airline likelihood is exact")
def airline(figure: Figure, *, seasonal_ma: float = -0.557, ar: Sequence[float] = (0.2,)) -> None:
    """The data are the logarithms of the airline passengers, differenced at lags 1 and 12. The
    seasonal coefficient is held at `seasonal_ma`, and the variance at its estimate. The mixed model
    has the AR coefficients `ar`, and its likelihood uses the backward transform."""
    require_range("seasonal_ma", seasonal_ma, -2, 2)
    require_ar("ar", ar, 4)
    grid = np.linspace(-0.9, 0.1, 15)
    mixed = "mixed, with φ = " + ", ".join(f"{phi:g}" for phi in ar)
    cases = {"moving average": (), mixed: ar}
    for ax, (title, phi) in zip(figure.subplots(1, 2), cases.items(), strict=True):
        models = [_airline_model(theta, phi, seasonal_ma) for theta in grid]
        dense = [reference.loglike(model, AIRLINE) for model in models]
        ax.plot(grid, dense, label="dense Gaussian", **THEORY)
        if not phi:
            sparse = [_sparse(model, AIRLINE) for model in models]
            ax.plot(grid, sparse, "o", color=BLUE, ms=7, mfc="w", label="their sparse filter")
        pruned = [model.loglike(AIRLINE, "kohn_ansley") for model in models]
        ax.plot(grid, pruned, "o", color=RED, ms=3, label="our pruned filter")
        ax.set(xlabel="θ1", ylabel="log-likelihood", title=title)
