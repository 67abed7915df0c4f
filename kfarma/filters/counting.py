"""What a step of each filter costs, counted by running its own source on numbers that keep a tally.

The cost of a step is what more steps add to a run, so that the start is left out.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arima.factors import state_size
from ..arima.likelihood import Gaps, fastest_kernel, make_plan
from ..arima.model import ARIMA, arma_of
from ..core import checks
from ..kernels.arma import ansley, kohn_ansley, likelihood
from ..kernels.arma.filter import whiten
from ..kernels.arma.model import AR, MA, Arma
from ..kernels.arma.polynomial import expand
from ..kernels.compiler.jit import Array
from ..kernels.numbers.counted import count, counted, source
from . import (
    akaike_1978,
    burridge_wallis_1986,
    de_jong_penzer_2000,
    kohn_ansley_1984,
    prediction_error_notes,
    running,
)

_NEVER = -np.inf  # as the tolerance of the collapse


def operations(model: ARIMA, method: str) -> float:
    """The multiplications and divisions in one step of a filter, counted by running its source.

    A step includes its term of the likelihood. It is of the differenced series, with no gap, and
    before any collapse. This runs from Python only, and takes seconds for hundreds of states.

    Parameters
    ----------
    model : ARIMA
        Its orders and period decide the count.
    method : str
        "pearlman", "harvey", "akaike" or "lagged" for the filter of that form, and "collapse" for
        the first of them once it has collapsed. "kohn_ansley" for their sparse filter, and "pruned"
        for ours, which `ARIMA.loglike` runs under their name. "cholesky", "chandrasekhar", "kalman"
        or "auto" for those methods of `ARIMA.loglike`.

    Returns
    -------
    float
        The count. For a filter that skips the zeros of a season, it is the mean over a season.

    Examples
    --------
    >>> import kfarma as kf
    >>> airline = kf.ARIMA(ma=[-0.4], seasonal_ma=[-0.6], period=12)
    >>> [kf.filters.operations(airline, name) for name in ("harvey", "kohn_ansley", "pruned")]
    [121.0, 21.0, 18.5]
    """
    if not isinstance(model, ARIMA):
        raise TypeError(f"model must be an ARIMA, got {model!r:.60}")
    cost = _COSTS[checks.choice(method, "method", _COSTS)]
    arma = arma_of(model)._replace(mean=0.0, delta=np.zeros(0))
    checks.integer(state_size(arma), "the size of the state", 1, checks.MAX_STATE)
    return float(cost(arma._replace(coef=counted(arma.coef))))


def _per_step(run: Callable[[int], object], start: int, steps: int = 1) -> float:
    return (count(run, start + steps) - count(run, start)) / steps


def _polynomials(model: Arma) -> tuple[Array, Array]:
    phi, theta = (source(expand)(model.coef, model.factors, kind) for kind in (AR, MA))
    return phi, theta


def _ones(*shape: int) -> Array:
    """Counting numbers, where their values do not matter."""
    return counted([1.0]).repeat(np.prod(shape)).reshape(shape)


def _with_likelihood(
    recursion: Callable[[Array, running.Steps], object], start: int, steps: int = 1
) -> float:
    """The cost of a step of one of the papers' recursions, and of the sums of its errors."""
    sums = _per_step(lambda n: source(running.error_sums)(np.ones(n), _ones(n), _ones(n)), 1)
    return sums + _per_step(lambda n: recursion(np.ones(n), running.new_steps(n, 0)), start, steps)


def _pearlman(model: Arma, has_collapsed: bool = False) -> float:
    phi, theta = _polynomials(model)
    m = state_size(model)
    tolerance = np.inf if has_collapsed else 0.0

    def run(y: Array, out: running.Steps) -> None:
        a, P = _ones(m + 1), _ones(m + 1, m + 1)
        source(de_jong_penzer_2000.recursion)(y, phi, theta, a, P, tolerance, out)

    return _with_likelihood(run, int(has_collapsed))


def _harvey(model: Arma) -> float:
    phi, theta = _polynomials(model)
    m = max(phi.size, theta.size + 1)

    def run(y: Array, out: running.Steps) -> None:
        source(prediction_error_notes.recursion)(
            y, phi, _ones(m, m), _ones(m + 1), _ones(m, m), out
        )

    return _with_likelihood(run, 0)


def _akaike(model: Arma) -> float:
    phi, theta = _polynomials(model)
    m = max(phi.size, theta.size + 1)

    def run(y: Array, out: running.Steps) -> None:
        source(akaike_1978.recursion)(y, phi, _ones(m), _ones(m + 1), _ones(m, m), out)

    return _with_likelihood(run, 0)


def _lagged(model: Arma) -> float:
    phi, theta = _polynomials(model)
    m = max(phi.size, 1) + theta.size

    def run(y: Array, out: running.Steps) -> None:
        source(burridge_wallis_1986.recursion)(y, phi, theta, _ones(m), _ones(m, m), out)

    return _with_likelihood(run, 0)


def _kohn_ansley(model: Arma) -> float:
    """A mixed model pays for the backward transform too."""
    phi, theta = _polynomials(model)
    q, _, s = ansley.find_pattern(model.factors)
    transform = source(ansley.backward_transform)

    def run(y: Array, out: running.Steps) -> None:
        source(kohn_ansley_1984.from_the_start)(y, theta, q, s, out)

    backward = _per_step(lambda n: transform(np.ones(n), 0.0, model.delta, phi), phi.size)
    return backward + _with_likelihood(run, 0, s)


def _banded(kernel: Callable[..., object], model: Arma, *rest: float) -> float:
    """Over a season, once the band is full."""
    phi, theta = _polynomials(model)
    s = ansley.find_pattern(model.factors).s
    start = phi.size + theta.size + s
    return _per_step(lambda n: source(kernel)(np.ones(n), model, *rest), start, s)


def _pruned(model: Arma) -> float:
    if AR in model.factors["kind"]:
        return _banded(kohn_ansley.mixed, model)
    return _banded(kohn_ansley.moving_average, model, _NEVER)


def _whitening(model: Arma, full: bool) -> float:
    plan = make_plan(model, Gaps(0, 0, 0), full) if full else None
    return _per_step(lambda n: source(whiten)(np.ones((1, n)), model, _NEVER, plan), 1)


def _auto(model: Arma) -> float:
    is_sparse = fastest_kernel(model) is likelihood.kohn_ansley
    return _pruned(model) if is_sparse else _whitening(model, full=False)


_COSTS: dict[str, Callable[[Arma], float]] = {
    "pearlman": _pearlman,
    "harvey": _harvey,
    "akaike": _akaike,
    "lagged": _lagged,
    "collapse": partial(_pearlman, has_collapsed=True),
    "kohn_ansley": _kohn_ansley,
    "pruned": _pruned,
    "cholesky": partial(_banded, ansley.factorize),
    "chandrasekhar": partial(_whitening, full=False),
    "kalman": partial(_whitening, full=True),
    "auto": _auto,
}
