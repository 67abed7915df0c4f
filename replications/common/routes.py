"""Running the papers' filters for a `kf.ARIMA`, and checking two routes to one result at once."""

import numpy as np
from numpy.typing import ArrayLike

import kfarma as kf
from kfarma.core.types import FloatArray

from . import reference

FORMS = ("pearlman", "harvey", "akaike", "lagged")


def filtered(form: str, model: kf.ARIMA, y: ArrayLike, **options: object) -> kf.filters.Steps:
    """The function of `kf.filters` with this name, for a model without differencing."""
    phi, theta = reference.polynomials(model)
    centred = np.subtract(y, model.mean)
    steps: kf.filters.Steps = getattr(kf.filters, form)(
        centred, -phi[1:], theta[1:], model.sigma2, **options
    )
    return steps


def furthest(expected: ArrayLike, *routes: ArrayLike) -> FloatArray:
    """Each value from the route that misses it most. So all routes agree if these values do."""
    found = np.array(routes, float)
    worst = abs(found - np.asarray(expected, float)).argmax(axis=0, keepdims=True)
    return np.asarray(np.take_along_axis(found, worst, axis=0)[0])
