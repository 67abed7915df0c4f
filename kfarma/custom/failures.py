"""What went wrong in the user's `build` during a search, kept so that a warning can quote it."""

from collections import deque

import numpy as np

from ..core.types import FloatArray
from ..statespace.system import StateSpace

# Python raises these for faulty code. Any other error may be the way that build rejects a value.
_MISTAKES = NameError, AttributeError, ImportError, LookupError, TypeError, SyntaxError
_MOST_KEPT = 10_000


class Failures:
    """Each is a clause such as "build(a=1) raised ValueError: ..."."""

    def __init__(self, names: list[str]) -> None:
        self._names = names
        self._latest: deque[tuple[FloatArray, str]] = deque(maxlen=_MOST_KEPT)
        self.mistake: str | None = None  # the first

    def raised(self, x: FloatArray, error: Exception) -> None:
        """Take note of an error at x."""
        outcome = f"raised {type(error).__name__}: {error!s:.300}"
        self._latest.append((x, outcome))
        is_negative_root = isinstance(error, TypeError) and "complex" in str(error)
        if isinstance(error, _MISTAKES) and not is_negative_root and self.mistake is None:
            self.mistake = self._clause(x, outcome)

    def returned(self, x: FloatArray, result: object) -> None:
        """Take note of a result that is no system of the first one's size."""
        what = "a system of another size" if isinstance(result, StateSpace) else f"{result!r:.60}"
        self._latest.append((x, f"returned {what}"))

    def nearest(self, x: FloatArray, information: FloatArray) -> str | None:
        """The failure that is fewest standard errors from x, if there was any."""
        if not self._latest:
            return None
        moves = np.array([at for at, _ in self._latest]) - x
        return self._clause(*self._latest[int((moves**2 @ information.diagonal()).argmin())])

    def _clause(self, x: FloatArray, outcome: str) -> str:
        values = ", ".join(f"{name}={v:.6g}" for name, v in zip(self._names, x, strict=True))
        return f"build({values:.200}) {outcome}"
