"""All the numbers of a system as one vector, which is quick to compare and to rescale."""

import numpy as np

from ..core.types import FloatArray
from ..statespace.gradient import Arguments
from ..statespace.system import StateSpace, given_start_of

_NONE = np.empty(0)


def _arrays_of(system: StateSpace) -> tuple[FloatArray, ...]:
    """In the order of `Arguments`. A part of the start that is left to the default is empty."""
    given = given_start_of(system)
    return (
        system.transition,
        system.design,
        system.state_cov,
        system.obs_cov,
        system.cross_cov,
        system.obs_mean,
        system.state_mean,
        _NONE if given.mean is None else given.mean,
        _NONE if given.cov is None else given.cov,
    )


class Layout:
    """Where each argument lies in the vector, for systems that differ only in their numbers."""

    def __init__(self, known: StateSpace) -> None:
        arrays = _arrays_of(known)
        self._shapes = [x.shape for x in arrays]
        self._diffuse = _diffuse_bytes(known)
        self._series, self._states = known.design.shape[-2:]
        self._ends = np.cumsum([x.size for x in arrays]).tolist()
        self.known_entries: FloatArray = np.concatenate(arrays, axis=None)
        self.size = self.known_entries.size

    def entries(self, system: StateSpace) -> FloatArray | None:
        """None if the system has other shapes, or its start was given in another way."""
        arrays = _arrays_of(system)
        if [x.shape for x in arrays] != self._shapes or _diffuse_bytes(system) != self._diffuse:
            return None
        return np.concatenate(arrays, axis=None)

    def views(self, vector: np.ndarray) -> Arguments:
        """Each argument's part of a vector, with a leading axis for time. An empty one has none."""
        p, m = self._series, self._states
        shapes = (m, m), (p, m), (m, m), (p, p), (m, p), (p,), (m,), (m,), (m, m)
        parts = zip([0, *self._ends], self._ends, shapes, strict=False)
        return Arguments(*(vector[first:stop].reshape(-1, *shape) for first, stop, shape in parts))


def _diffuse_bytes(system: StateSpace) -> bytes | None:
    diffuse = given_start_of(system).diffuse
    return None if diffuse is None else diffuse.tobytes()
