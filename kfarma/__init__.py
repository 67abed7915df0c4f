"""Exact, fast Kalman filtering for ARMA models.

The names in `__all__`, and the attributes of what they return, are the public interface.
"""

from . import datasets
from .arima.auto import auto_fit
from .arima.fit import fit
from .arima.model import ARIMA
from .components.fit import fit_components
from .components.model import Components
from .components.structural import level, seasonal, trend
from .core.errors import AccuracyWarning, ConvergenceWarning, IdentificationWarning
from .forecasting.many import fit_many
from .statespace.system import StateSpace
from .transfer.fit import fit_transfer
from .transfer.prewhitening import prewhiten
from .varma.fit import fit_varma
from .varma.model import VARMA

__version__ = "0.1.0"
__all__ = [
    "ARIMA",
    "VARMA",
    "AccuracyWarning",
    "Components",
    "ConvergenceWarning",
    "IdentificationWarning",
    "StateSpace",
    "auto_fit",
    "datasets",
    "fit",
    "fit_components",
    "fit_many",
    "fit_transfer",
    "fit_varma",
    "level",
    "prewhiten",
    "seasonal",
    "trend",
]
