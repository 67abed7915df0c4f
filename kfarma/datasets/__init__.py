"""A few classic public series, for examples and tests. The values are those of R's `datasets`."""

from __future__ import annotations

from importlib.resources import files

import numpy as np

from ..core import checks
from ..core.result import Result
from ..core.types import DataFrame, FloatArray, Series
from ..data.frames import import_pandas

__all__ = ["Dataset", "load"]

_SOURCES = {
    "air_passengers": (
        "Monthly airline passengers in thousands, 1949-60 (Box and Jenkins 1976, Series G)"
    ),
    "bj_sales": "Sales and a leading indicator (Box and Jenkins 1976)",
    "lake_huron": "The level of Lake Huron in feet, 1875-1972 (Brockwell and Davis 1991)",
    "lh": "Luteinizing hormone in blood samples ten minutes apart (Diggle 1990)",
    "nile": "The annual flow of the Nile at Aswan, 1871-1970 (Durbin and Koopman 2001)",
    "presidents": (
        "Quarterly approval of US presidents, 1945-74, with gaps (the Gallup Organisation)"
    ),
    "seatbelts": (
        "Monthly car drivers killed or seriously injured in Great Britain, 1969-84, with the real "
        "price of petrol and the seat-belt law of February 1983 (Harvey and Durbin 1986)"
    ),
    "sunspots": "Yearly sunspot numbers, 1700-1988 (Tong 1996)",
    "us_accidental_deaths": (
        "Monthly accidental deaths in the USA, 1973-78 (Brockwell and Davis 1991)"
    ),
}
# The others have no season.
_PERIODS = {"air_passengers": 12, "presidents": 4, "seatbelts": 12, "us_accidental_deaths": 12}


class Dataset(Result):
    """A bundled data set, from `datasets.load`.

    Attributes
    ----------
    values : ndarray of shape (n,), or (n, k) for k series
        The observations, with NaN for gaps.
    time : ndarray of shape (n,)
        The time of each in years, or a count where the data have no dates.
    columns : tuple of str
        The name of each series.
    period : int
        The number of observations in a seasonal cycle; 1 if there is none.
    source : str
        What the data are, and where they were published.

    Examples
    --------
    >>> import kfarma as kf
    >>> sales = kf.datasets.load("bj_sales")
    >>> sales.values.shape, sales.period
    ((150, 2), 1)
    """

    values: FloatArray
    time: FloatArray
    columns: tuple[str, ...]
    period: int
    source: str

    def to_pandas(self) -> Series | DataFrame:
        """Copy the data into pandas.

        Returns
        -------
        pandas.Series, or pandas.DataFrame for several series
            Monthly and quarterly data are indexed by date, and the rest by `time`.

        Examples
        --------
        >>> import kfarma as kf
        >>> kf.datasets.load("air_passengers").to_pandas().index[0]
        Timestamp('1949-01-01 00:00:00')
        """
        pandas = import_pandas()
        index = pandas.Index(self.time.astype(int))
        if self.period > 1:
            freq = "MS" if self.period == 12 else "QS"
            index = pandas.date_range(str(index[0]), periods=len(index), freq=freq)
        return pandas.DataFrame(self.values.copy(), index, list(self.columns)).squeeze("columns")


def load(name: str) -> Dataset:
    """Load a bundled data set.

    Parameters
    ----------
    name : str
        One of "air_passengers", "bj_sales", "lake_huron", "lh", "nile", "presidents", "seatbelts",
        "sunspots" and "us_accidental_deaths".

    Returns
    -------
    Dataset
        The values, their times and their source.

    Examples
    --------
    >>> import kfarma as kf
    >>> kf.datasets.load("nile").values[:3]
    array([1120., 1160.,  963.])
    """
    checks.choice(name, "name", _SOURCES)
    header, *lines = (files(__name__) / f"{name}.csv").read_text().splitlines()
    table = np.genfromtxt(lines, delimiter=",")
    columns = tuple(header.split(",")[1:])
    several = len(columns) > 1
    return Dataset(
        values=(table[:, 1:] if several else table[:, 1]).copy(),
        time=table[:, 0].copy(),
        columns=columns if several else (name,),
        period=_PERIODS.get(name, 1),
        source=_SOURCES[name],
    )
