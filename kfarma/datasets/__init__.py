"""A few classic public series, for examples and tests. The values are those of R's `datasets`."""

from importlib.resources import files
from typing import Any

import numpy as np

from ..core import checks
from ..core.result import Result
from ..data.frames import import_pandas
from ..kernels.compiler.jit import Array

__all__ = ["load"]

_SOURCES = {
    "air_passengers": (
        12,
        "Monthly airline passengers in thousands, 1949-60 (Box and Jenkins 1976, Series G)",
    ),
    "bj_sales": (1, "Sales and a leading indicator (Box and Jenkins 1976)"),
    "lake_huron": (1, "The level of Lake Huron in feet, 1875-1972 (Brockwell and Davis 1991)"),
    "lh": (1, "Luteinizing hormone in blood samples ten minutes apart (Diggle 1990)"),
    "nile": (
        1,
        "The annual flow of the Nile at Aswan, 1871-1970 (Durbin and Koopman 2001)",
    ),
    "presidents": (
        4,
        "Quarterly approval of US presidents, 1945-74, with gaps (the Gallup Organisation)",
    ),
    "sunspots": (1, "Yearly sunspot numbers, 1700-1988 (Tong 1996)"),
    "us_accidental_deaths": (
        12,
        "Monthly accidental deaths in the USA, 1973-78 (Brockwell and Davis 1991)",
    ),
}


class Dataset(Result):
    """`values` is (n,), or (n, columns) for several series. `time` is in years, or a count."""

    values: Array
    time: Array
    columns: tuple[str, ...]
    period: int
    source: str

    def to_pandas(self) -> Any:
        """A Series, or a DataFrame of several, indexed by date where the data have one."""
        pandas = import_pandas()
        index = pandas.Index(self.time.astype(int))
        if self.period > 1:
            freq = "MS" if self.period == 12 else "QS"
            index = pandas.date_range(str(index[0]), periods=len(index), freq=freq)
        return pandas.DataFrame(self.values.copy(), index, list(self.columns)).squeeze("columns")


def load(name: str) -> Dataset:
    """One series by name.

    air_passengers, bj_sales, lake_huron, lh, nile, presidents, sunspots or us_accidental_deaths.
    """
    period, source = _SOURCES[checks.choice(name, "name", _SOURCES)]
    header, *lines = (files(__name__) / f"{name}.csv").read_text().splitlines()
    table, columns = np.genfromtxt(lines, delimiter=","), tuple(header.split(",")[1:])
    values = table[:, 1:] if len(columns) > 1 else table[:, 1]
    return Dataset(
        values.copy(), table[:, 0].copy(), columns if len(columns) > 1 else (name,), period, source
    )
