"""Exact, fast Kalman filtering for ARMA models.

The names in `__all__`, and the attributes of what they return, are the public interface.
"""

from . import datasets
from ._errors import AccuracyWarning, ConvergenceWarning, IdentificationWarning
from .estimation.fit import fit
from .models.arima import ARIMA
from .statespace.system import StateSpace

__version__ = "0.1.0"
__all__ = ["ARIMA", "AccuracyWarning", "ConvergenceWarning", "IdentificationWarning", "StateSpace"]
