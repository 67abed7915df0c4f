"""Where the classes are now that pickled results of 0.2.0 name by a private module."""

import sys
from operator import attrgetter
from types import ModuleType

# Old names, each with its present one. A public class that moves again needs no change here.
_MOVED = {
    "kfarma.forecasting.ensemble.Pool": "kfarma.ensemble.fit.MixtureDistribution",
    "kfarma.forecasting.scores.CrossValidation": "kfarma.CrossValidation",
    "kfarma.inference.diagnostics.LjungBox": "kfarma.LjungBox",
    "kfarma.inference.summary.Summary": "kfarma.Summary",
    "kfarma.kernels.pool.Mixture": "kfarma.kernels.mixture.Mixture",
    "kfarma.statespace.diagnosis.Diagnosis": "kfarma.Diagnosis",
    "kfarma.statespace.distributions.Normal": "kfarma.forecast.Normal",
    "kfarma.statespace.forecast.Forecast": "kfarma.Forecast",
}


def install() -> None:
    """Put a stand-in for each module that is gone where `pickle` will look for it."""
    for old, present in _MOVED.items():
        found = attrgetter(present.removeprefix("kfarma."))(sys.modules["kfarma"])
        module, _, name = old.rpartition(".")
        package = module.rpartition(".")[0]
        for gone in package, module:
            sys.modules.setdefault(gone, ModuleType(gone))
        setattr(sys.modules[module], name, found)
