"""Where the search for the parameters of a sum of components begins.

Optima differ in which component carries the variation, and in where a cycle or an AR factor puts
its roots. So the starts let each variance dominate in turn, and put roots around the circle.
"""

from collections.abc import Sequence

import numpy as np

from ..arima.estimation.starts import root_pair
from ..arima.factors import LagFactor
from ..core import polynomials as poly
from ..core.types import FloatArray
from ..inference.search import Objective
from ..kernels.arma.model import AR

_ANGLES = (0.1, 0.25, 0.5, 0.8, 1.2, 1.6, 2.1, 2.7)
CYCLES = [(0.6, 0.5), *((angle, 0.95) for angle in _ANGLES)]  # each an angle and a damping
_REAL_ROOTS = (0.5,), (0.95,), (-0.6,), (-0.95,)  # as reflection coefficients
_MA_FACTORS = (0.3,), (-0.7,), (0.9,)
_DOMINANT, _MINOR = 1.5, 0.1  # standard deviations
_SCALES_FOR_A_SHAPE = 4


def for_factor(given: LagFactor) -> list[list[float]]:
    """The variables of a free factor: as it was given, and then for each standard guess."""
    size = given.coef.size
    guesses: list[Sequence[float]]
    if given.kind == AR:
        pairs = [root_pair(damping, angle) for angle, damping in CYCLES] if size > 1 else []
        guesses = [poly.reflections(given.coef.tolist()) or [], *_REAL_ROOTS, *pairs]
    else:  # with its roots drawn in from the circle
        inside = -given.coef * 0.95 ** np.arange(1, size + 1)
        guesses = [poly.reflections(inside.tolist()) or [], *_MA_FACTORS]
    return [np.arcsin(poly.padded(np.array(guess), size)).tolist() for guess in guesses]


def combined(choices: Sequence[Sequence[list[float]]]) -> list[list[float]]:
    """Rows with one choice from each list: all the given ones, and then each of the others.

    A list's first choice is the given one. The others go with the second choice of every other
    list, so that they do not depend on what was given.
    """
    plain = [options[min(1, len(options) - 1)] for options in choices]
    rows = [[options[0] for options in choices]]
    for i, options in enumerate(choices):
        rows += [[*plain[:i], option, *plain[i + 1 :]] for option in options[1:]]
    return [[x for part in row for x in part] for row in rows]


def starting_points(
    variances: FloatArray, shapes: Sequence[list[float]], objective: Objective
) -> FloatArray:
    """A row of variables for each start, from the free variances as given and `combined` shapes.

    With several shapes, each goes only with the scales that suit it best.
    """
    count = variances.size
    given = np.sqrt(np.maximum(variances / (variances.max(initial=0.0) or 1.0), 1e-4))
    spread = [np.ones(count)]
    if count > 1:
        spread += list(np.where(np.eye(count), _DOMINANT, _MINOR))
    rows = [(*given, *shapes[0])]
    if len(shapes) == 1:
        rows += [(*stds, *shapes[0]) for stds in spread]
    elif count > 2:
        spread += list(np.where(np.eye(count), _MINOR, 1.0))
    for shape in shapes[1:]:
        points = [(*stds, *shape) for stds in spread]
        rows += sorted(points, key=lambda x: objective(np.array(x))[0])[:_SCALES_FOR_A_SHAPE]
    return np.array(list(dict.fromkeys(rows)))
