"""Where the search for the components' parameters begins."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ..core import checks
from ..core.types import FloatArray
from ..data.frames import is_pandas
from ..fitting.bounds import Limits, outside
from ..fitting.search import Objective
from .kinds import combine_guesses
from .likelihood import ComponentsLikelihood
from .parameters import VARIANCES, Parameterization, own_name

# None for the usual starts, or a count, or those to try after the given components.
Starts = int | list[dict[str, float]] | None

_DOMINANT, _MINOR = 1.5, 0.1  # standard deviations at a start
_SCALES_FOR_A_SHAPE = 4
_MOST_STARTS = 10_000


def read_starts(
    starts: Any, parameters: Parameterization, names: Collection[str], limits: Limits
) -> Starts:
    """Check the argument `starts`, which may use these names."""
    if starts is None:
        return None
    if isinstance(starts, int | np.integer) and not isinstance(starts, bool):
        return checks.integer(starts, "starts", 1, _MOST_STARTS)
    if not isinstance(starts, list | tuple):
        raise TypeError(
            "starts must be a count, or a list of mappings like [{'noise_var': 1.0}]; got "
            f"{starts!r:.60}"
        )
    return [_read_start(x, f"starts[{i}]", parameters, names, limits) for i, x in enumerate(starts)]


def _read_start(
    given: Any, label: str, parameters: Parameterization, names: Collection[str], limits: Limits
) -> dict[str, float]:
    """The values that the search moves. The rest are held, or follow from those."""
    given = given.to_dict() if is_pandas(given) else given
    if not isinstance(given, Mapping):
        raise TypeError(f"{label} must map parameter names to values, got {given!r:.60}")
    values = {name: checks.real(value, f"{label}[{name!r}]") for name, value in given.items()}
    for name, value in values.items():
        if name not in names:
            raise ValueError(f"{label} names {name!r}, but the parameters are {', '.join(names)}")
        if not values.keys() >= set(sources := parameters.sources(name)):
            raise ValueError(f"{label}[{name!r}] follows from {' and '.join(sources)}; give those")
        if name in parameters.free and own_name(name) in VARIANCES and value < 0:
            raise ValueError(f"{label}[{name!r}] is a variance and must not be negative: {value}")
    for name in outside(values, limits):
        raise ValueError(f"{label}[{name!r}] is {values[name]}, outside its bounds {limits[name]}")
    return {name: value for name, value in values.items() if name in parameters.free}


def starting_points(likelihood: ComponentsLikelihood, starts: Starts) -> FloatArray:
    """A row of variables for each start. The first is that of the components as given."""
    parameters = likelihood.parameters
    shapes = combine_guesses([kind.guesses() for kind in parameters.kinds])
    variances = parameters.given_variances
    stds = np.sqrt(np.maximum(variances / (variances.max(initial=0.0) or 1.0), 1e-4))
    first = np.array([*stds, *shapes[0]])
    if isinstance(starts, list):
        return np.array([first, *(_moved(likelihood, first, *x) for x in enumerate(starts))])
    rows = [tuple(first), *_usual(stds.size, shapes, likelihood.objective)]
    rows = list(dict.fromkeys(rows))
    if starts is not None:
        rows += _scattered(stds.size, shapes, starts - len(rows))
    return np.array(list(dict.fromkeys(rows))[:starts])


def _moved(
    likelihood: ComponentsLikelihood, first: FloatArray, count: int, values: Mapping[str, float]
) -> FloatArray:
    """The first start, with these values of some parameters."""
    parameters, unit = likelihood.parameters, likelihood.unit
    x = parameters.variables(parameters.params_at(first, unit) | dict(values), unit)
    if x is None:
        raise ValueError(
            f"starts[{count}] gives no valid model: AR factors must be stationary, MA factors "
            "invertible, and a cycle needs a period over 2 and a damping from 0 to 1"
        )
    return x


def _usual(count: int, shapes: Sequence[list[float]], objective: Objective) -> list[tuple]:
    """Further starts for so many free variances, and the shapes to try.

    Optima differ in which component carries the variation, so each variance dominates in turn.
    With several shapes, each goes only with the scales that suit it best.
    """
    spread = [np.ones(count)]
    if count > 1:
        spread += list(np.where(np.eye(count), _DOMINANT, _MINOR))
    if len(shapes) == 1:
        return [(*stds, *shapes[0]) for stds in spread]
    if count > 2:
        spread += list(np.where(np.eye(count), _MINOR, 1.0))
    rows = []
    for shape in shapes[1:]:
        points = [(*stds, *shape) for stds in spread]
        rows += sorted(points, key=lambda x: objective(np.array(x))[0])[:_SCALES_FOR_A_SHAPE]
    return rows


def _scattered(count: int, shapes: Sequence[list[float]], rows: int) -> list[tuple]:
    """So many more, the same in every call: scales of any size, and shapes between two guesses."""
    rng = np.random.default_rng(0)
    found = []
    for _ in range(rows):
        stds = _DOMINANT * 0.01 ** rng.random(count)
        one, other = np.array(shapes)[rng.integers(len(shapes), size=2)]
        found.append((*stds, *(one + rng.random() * (other - one))))
    return found
