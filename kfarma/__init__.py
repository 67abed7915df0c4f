"""Exact, fast Kalman filtering for ARMA models.

The names in `__all__`, and the attributes of what they return, are the public interface.
"""

from . import datasets
from ._errors import AccuracyWarning, ConvergenceWarning, IdentificationWarning
from .estimation.auto import auto_fit
from .estimation.components import fit_components
from .estimation.fit import fit
from .estimation.many import fit_many
from .estimation.prewhitening import prewhiten
from .estimation.transfer import fit_transfer
from .estimation.varma import fit_varma
from .models.arima import ARIMA
from .models.components import Components
from .models.structural import level, seasonal, trend
from .models.varma import VARMA
from .statespace.system import StateSpace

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
