"""Detectability and its relatives, as Burridge and Wallis (1986, §3.2) define them."""

import numpy as np

from ..core.result import Result
from ..core.types import FloatArray
from ..kernels.compiler.jit import Array
from .modes import Modes, balance, complement, seen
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
    units = balance(T, Z, H, G)
    T, Z, H = T * units / units[:, None], Z * units, H / units[:, None]
    F_star, D = decorrelate(T, Z, H, G)
    undetected, unobserved = _missed(T, Z)
    unstabilized, uncontrolled = _missed(F_star.T, D.T)
    findings = [
        ("detectable", undetected, "y sees", "unstable ", "some errors grow without bound"),
        ("observable", unobserved, "y sees", "", "the data cannot recover the whole state"),
        (
            "stabilizable",
            unstabilized,
            "independent state noise reaches",
            "unstable ",
            "the filter converges slowly, or to a limit that depends on its start",
        ),
        (
            "controllable",
            uncontrolled,
            "independent state noise reaches",
            "",
            "part of the state can become known exactly",
        ),
    ]
    reasons = tuple(
        f"not {name}: {verb} no {kind}mode at {_list(modes)}, so {effect}"
        if modes.size
        else f"{name}: {verb} every {kind}mode"
        for name, modes, verb, kind, effect in findings
    )
    return Diagnosis(
        detectable=not undetected.size,
        observable=not unobserved.size,
        stabilizable=not unstabilized.size,
        controllable=not uncontrolled.size,
        reasons=reasons,
    )


def _missed(T: FloatArray, Z: FloatArray) -> tuple[Array, Array]:
    """The eigenvalues of the unstable modes that Z misses, and of all that it misses."""
    unstable, every = Modes(T).unseen_unstable(Z), complement(seen(T, Z))
    every = max(every, unstable, key=lambda basis: basis.shape[1])
    return np.linalg.eigvals(unstable.T @ T @ unstable), np.linalg.eigvals(every.T @ T @ every)


def _list(modes: Array) -> str:
    distinct = sorted(set(np.round(modes + 0j, 4) + 0.0), key=lambda z: (-abs(z), -z.real, z.imag))
    words = [f"{z.real:g}" if z.imag == 0 else f"{z.real:g}{z.imag:+g}i" for z in distinct]
    return ", ".join(words[:6]) + (f" and {len(words) - 6} more" if len(words) > 6 else "")
