"""The estimates of unobserved components."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..core import checks
from ..core.result import Named, Result
from ..core.types import AxesArray, AxesLike, BoolArray, DataFrame, FloatArray, Labels
from ..data.frames import import_pandas
from ..forecast import check_level, normal_half_width
from ..plots import component_panels


class Signal(Result):
    """An estimated series: a component, or a sum of components.

    Attributes
    ----------
    mean : ndarray of shape (n,)
        The estimates.
    stderr : ndarray of shape (n,)
        Their standard errors: inf where the data cannot identify the series.
    index : pandas.Index or ndarray of int
        The dates or labels of the data, or positions.

    Examples
    --------
    >>> import kfarma as kf
    >>> model = kf.Components({"level": kf.level(1.0)}, noise_var=1.0)
    >>> level = model.extract([0.0, 3.0])["level"]
    >>> level.mean.round(2), level.stderr.round(2)
    (array([1., 2.]), array([0.82, 0.82]))
    """

    mean: FloatArray
    stderr: FloatArray
    index: Labels


class Extraction(Result, Mapping[str, Signal]):
    """The estimates of the components of a series, from `Components.extract`.

    It maps each component's name to its `Signal`. The key "noise" works too.

    Attributes
    ----------
    components : mapping of str to Signal
        The components, in the model's order.
    signal : Signal
        Their sum.
    noise : Signal
        The white noise, which is the rest of y.
    index : pandas.Index or ndarray of int
        The dates or labels of the data, or positions.

    Examples
    --------
    >>> import kfarma as kf
    >>> parts = kf.Components({"level": kf.level(1.0)}, noise_var=1.0).extract([0.0, 3.0])
    >>> list(parts), parts["level"].mean.round(2), parts.noise.mean.round(2)
    (['level'], array([1., 2.]), array([-1.,  1.]))
    """

    components: Mapping[str, Signal]
    signal: Signal
    noise: Signal
    index: Labels
    _y: FloatArray
    _mean: FloatArray  # a column for each component, and then one for the noise
    _cov: FloatArray  # of their errors, at each time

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
        """The series less some components: by default, the seasonally adjusted series.

        Parameters
        ----------
        *names : str
            The components to remove. By default the one named "seasonal".

        Returns
        -------
        Signal
            The other components and the noise. It has an estimate at the gaps too.

        Examples
        --------
        >>> import kfarma as kf
        >>> model = kf.Components({"level": kf.level(), "seasonal": kf.seasonal(2)}, 1.0)
        >>> model.extract([4.0, 6.0, 4.0, 6.0]).adjusted().mean.round(2)
        array([5., 5., 5., 5.])
        """
        if not names and "seasonal" not in self.components:
            raise ValueError(
                f"no component is named 'seasonal', so pass the names to remove: some of "
                f"{', '.join(map(repr, self))}"
            )
        for name in names:
            checks.choice(name, "the component to remove", list(self))
        return without(self, names or ["seasonal"])

    def to_frame(self) -> DataFrame:
        """Put the components in a table. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            Each column is a pair of a component's name and "mean" or "stderr".

        Examples
        --------
        >>> import kfarma as kf
        >>> parts = kf.Components({"level": kf.level(1.0)}, noise_var=1.0).extract([0.0, 3.0])
        >>> parts.to_frame()["level"].round(2)
           mean  stderr
        0   1.0    0.82
        1   2.0    0.82
        """
        columns = {
            (name, key): getattr(self[name], key) for name in self for key in ("mean", "stderr")
        }
        return import_pandas().DataFrame(columns, index=self.index)

    def plot(self, ax: AxesLike | None = None, *, level: float = 0.95) -> AxesArray:
        """Draw the data with the signal, and then each component with its band.

        Parameters
        ----------
        ax : sequence of matplotlib Axes, optional
            One for the signal and one for each component. By default, a new figure.
        level : float, default 0.95
            The probability of the bands.

        Returns
        -------
        ndarray of matplotlib Axes
            What was drawn on.

        Examples
        --------
        >>> import kfarma as kf
        >>> model = kf.Components({"level": kf.level(1469.0)}, noise_var=15099.0)
        >>> panels = model.extract(kf.datasets.load("nile").values).plot()
        >>> [panel.get_ylabel() for panel in panels]
        ['signal', 'level']
        """
        parts = [("signal", self.signal), *self.items()]
        return component_panels(
            ax,
            index=self.index,
            y=self._y,
            estimates=[(name, part.mean, part.stderr) for name, part in parts],
            bands={level: normal_half_width(check_level(level))},
        )


def without(found: Extraction, names: Collection[str]) -> Signal:
    """The series less these components, of which there may be none."""
    y, mean, cov = found._y, found._mean, found._cov  # noqa: SLF001
    is_removed = np.array([*(name in names for name in found), False])

    def variance_of_sum(is_in: BoolArray) -> FloatArray:
        columns = np.flatnonzero(is_in)
        with np.errstate(invalid="ignore"):  # inf - inf, where parts that are not identified meet
            return cov[:, columns][:, :, columns].sum(axis=(1, 2))

    # Where y is observed both sums have the same error, but only one may be identified.
    variance = variance_of_sum(is_removed)
    use_kept = np.isnan(y) | ~np.isfinite(variance)
    variance = np.where(use_kept, variance_of_sum(~is_removed), variance)
    variance = np.where(np.isfinite(variance), np.maximum(variance, 0.0), np.inf)
    return Signal(
        mean=mean[:, ~is_removed].sum(axis=1), stderr=np.sqrt(variance), index=found.index
    )


def with_known_component(found: Extraction, name: str, values: FloatArray) -> Extraction:
    """The extraction of y + values from that of y, with the values as a component without error."""
    at = len(found)
    y, mean, cov = found._y, found._mean, found._cov  # noqa: SLF001
    known = Signal(mean=values, stderr=np.zeros(values.size), index=found.index)
    return replace(
        found,
        components=Named({**found.components, name: known}),
        signal=replace(found.signal, mean=found.signal.mean + values),
        _y=y + values,
        _mean=np.insert(mean, at, values, axis=1),
        _cov=np.insert(np.insert(cov, at, 0.0, axis=1), at, 0.0, axis=2),
    )
