"""The estimates of unobserved components."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..core import checks
from ..core.result import Named, Result
from ..data.frames import import_pandas
from ..kernels.compiler.jit import Array
from ..plots import elements
from ..statespace.forecast import check_level, quantile


class Signal(Result):
    """An estimated series. The standard error is inf where the data cannot identify it."""

    mean: Array
    stderr: Array
    index: Any


class Extraction(Result, Mapping[str, Signal]):
    """Maps each component's name to its Signal. `signal` is their sum, and `noise` the rest."""

    components: Named
    signal: Signal
    noise: Signal
    index: Any
    _y: Array
    _mean: Array  # of the components and the noise
    _cov: Array

    def __getitem__(self, name: str) -> Signal:
        if name == "noise" and name not in self.components:
            return self.noise
        if name not in self.components:
            raise KeyError(f"there is no component {name!r}; the names are {', '.join(self)}")
        return self.components[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.components)

    def __len__(self) -> int:
        return len(self.components)

    def adjusted(self, *names: str) -> Signal:
        """y less the named components, by default "seasonal": the seasonally adjusted series."""
        chosen = [
            list(self).index(checks.choice(name, "the component to remove", list(self)))
            for name in dict.fromkeys(names or ["seasonal"])
        ]
        others = [i for i in range(len(self) + 1) if i not in chosen]
        with np.errstate(invalid="ignore"):  # inf - inf, where parts that are not identified meet
            removed, kept = (
                self._cov[:, part][:, :, part].sum(axis=(1, 2)) for part in (chosen, others)
            )
        variance = np.where(np.isnan(self._y) | ~np.isfinite(removed), kept, removed)
        variance = np.where(np.isfinite(variance), np.maximum(variance, 0.0), np.inf)
        return Signal(self._mean[:, others].sum(axis=1), np.sqrt(variance), self.index)

    def to_frame(self) -> Any:
        """A pandas DataFrame with the columns (component, "mean" or "stderr")."""
        columns = {
            (name, key): getattr(self[name], key) for name in self for key in ("mean", "stderr")
        }
        return import_pandas().DataFrame(columns, index=self.index)

    def plot(self, ax: Any = None, *, level: float = 0.95) -> Any:
        """The data with the signal, then each component with its band, on an axes each."""
        bands, axes = {level: quantile(check_level(level))}, elements.axes(ax, len(self) + 1)
        axes[0].plot(
            elements.times(axes[0], self.index), self._y, "k.", ms=3, label="observed", zorder=3
        )
        for panel, (name, part) in zip(axes, [("signal", self.signal), *self.items()], strict=True):
            elements.fan(panel, self.index, part.mean, part.stderr, bands, "estimate")
            panel.set_ylabel(
                elements.plain(name) + "\n(not identified)" * bool(np.isinf(part.stderr).all())
            )
        axes[0].set_title("The signal and its components")
        axes[0].legend(fontsize="small", ncols=3)
        axes[-1].set_xlabel("time")
        return axes
