"""Detectability and its relatives, as Burridge and Wallis (1986, §3.2) define them."""

import numpy as np

from ..core.result import Result
from ..core.types import FloatArray
from ..kernels.compiler.jit import Array
from . import units
from .modes import Modes, unseen
from .noise import decorrelate


class Diagnosis(Result):
    """The conditions under which the filter converges, from `StateSpace.diagnose`.

    Attributes
    ----------
    detectable, observable : bool
        Whether y sees every unstable mode, and every mode.
    stabilizable, controllable : bool
        Whether the state noise reaches every unstable mode, and every mode. Only the part of that
        noise which is independent of the observation noise counts.
    reasons : tuple of str
        A sentence on each of the four. Printing the result shows them.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.StateSpace(1.0, 1.0, 1.0, 1.0).diagnose().reasons[0]
    'detectable: y sees every unstable mode'
    """

    detectable: bool
    observable: bool
    stabilizable: bool
    controllable: bool
    reasons: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(self.reasons)


def diagnose(T: FloatArray, Z: FloatArray, H: FloatArray, G: FloatArray) -> Diagnosis:
    """For x+ = T x + H e and y = Z x + G e."""
    F_star, D = decorrelate(T, Z, H, G)
    undetected, unobserved = _missed(T, Z, H, G)
    no_noise = np.zeros((len(T), 0))
    unstabilized, uncontrolled = _missed(F_star.T, D.T, no_noise, np.ones((D.shape[1], 1)))
    seen_by, reached_by = "y sees", "independent state noise reaches"
    slow = "the filter converges slowly, or to a limit that depends on its start"
    return Diagnosis(
        detectable=not undetected.size,
        observable=not unobserved.size,
        stabilizable=not unstabilized.size,
        controllable=not uncontrolled.size,
        reasons=(
            _reason(
                "detectable", undetected, seen_by, "unstable mode", "some errors grow without bound"
            ),
            _reason(
                "observable", unobserved, seen_by, "mode", "the data cannot recover the whole state"
            ),
            _reason("stabilizable", unstabilized, reached_by, "unstable mode", slow),
            _reason(
                "controllable",
                uncontrolled,
                reached_by,
                "mode",
                "part of the state can become known exactly",
            ),
        ),
    )


def _reason(condition: str, missed: Array, verb: str, kind: str, effect: str) -> str:
    if missed.size:
        return f"not {condition}: {verb} no {kind} at {_list(missed)}, so {effect}"
    return f"{condition}: {verb} every {kind}"


def _missed(T: FloatArray, Z: FloatArray, H: FloatArray, G: FloatArray) -> tuple[Array, Array]:
    """The eigenvalues of the unstable modes that Z misses, and of all that it misses."""
    scale = units.natural_units(units.sizes_of(T[None], Z[None], H[None], G[None]))
    T = T * scale / scale[:, None]
    Z = Z * scale
    unstable = Modes(T).unseen_unstable(Z)
    every = max(unseen(T, Z), unstable, key=lambda basis: basis.shape[1])
    return np.linalg.eigvals(unstable.T @ T @ unstable), np.linalg.eigvals(every.T @ T @ every)


def _list(modes: Array) -> str:
    distinct = sorted(set(np.round(modes + 0j, 4) + 0.0), key=lambda z: (-abs(z), -z.real, z.imag))
    words = [f"{z.real:g}" if z.imag == 0 else f"{z.real:g}{z.imag:+g}i" for z in distinct]
    return ", ".join(words[:6]) + (f" and {len(words) - 6} more" if len(words) > 6 else "")
