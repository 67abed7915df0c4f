"""Four classic models on public data, each as a `build` and as statsmodels states it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import statsmodels.api as sm

import kfarma as kf

MACRO = sm.datasets.macrodata.load_pandas().data  # US quarters, 1959-2009, from FRED


class Classic(NamedTuple):
    y: np.ndarray
    build: Callable
    start: dict
    peer: Callable  # a statsmodels model of y, with its parameters in the order of `start`

    def fit(self):
        bounds = {name: (0, None) for name in self.start if "var" in name}
        return kf.fit_state_space(self.y, self.build, self.start, bounds=bounds)

    def loglike_at(self, peer_params):
        return self.build(**dict(zip(self.start, peer_params, strict=True))).loglike(self.y)


def nile():
    y = kf.datasets.load("nile").values
    return Classic(
        y,
        lambda noise_var, level_var: kf.StateSpace(1.0, 1.0, level_var, noise_var),
        {"noise_var": y.var(), "level_var": y.var()},
        lambda: sm.tsa.UnobservedComponents(y, "llevel", use_exact_diffuse=True),
    )


def clark():
    """Clark (1987): log GDP as a trend with a drifting slope, and an AR(2) cycle."""
    y = np.log(MACRO.realgdp.to_numpy())

    def build(level_var, slope_var, cycle_var, ar1, ar2):
        transition = [[1, 1, 0, 0], [0, 1, 0, 0], [0, 0, ar1, ar2], [0, 0, 1, 0]]
        return kf.StateSpace(
            transition, [1, 0, 1, 0], np.diag([level_var, slope_var, cycle_var, 0]), 0.0
        )

    parts = dict.fromkeys(["level", "trend", "stochastic_level", "stochastic_trend"], True)
    return Classic(
        y,
        build,
        {"level_var": 1e-4, "slope_var": 1e-6, "cycle_var": 1e-4, "ar1": 1.2, "ar2": -0.4},
        lambda: sm.tsa.UnobservedComponents(y, **parts, autoregressive=2, use_exact_diffuse=True),
    )


def growth(*names):
    rates = np.diff(np.log(MACRO[list(names)].to_numpy()), axis=0)
    return (rates - rates.mean(axis=0)) / rates.std(axis=0)


def one_factor():
    y = growth("realcons", "realinv", "realdpi", "realgovt")
    names = [*(f"loading{i}" for i in range(4)), *(f"var{i}" for i in range(4)), "ar1", "ar2"]

    def build(**named):
        values = [named[name] for name in names]
        design = [[loading, 0.0] for loading in values[:4]]
        return kf.StateSpace([values[8:], [1, 0]], design, [[1, 0], [0, 0]], np.diag(values[4:8]))

    return Classic(
        y,
        build,
        dict.fromkeys(names, 0.5) | {"ar2": 0.0},
        lambda: sm.tsa.DynamicFactor(y, k_factors=1, factor_order=2),
    )


class DriftingRegression(sm.tsa.statespace.MLEModel):
    start_params = np.array([1.0, 0.1])

    def __init__(self, y, design):
        super().__init__(y, k_states=2, initialization="diffuse")
        self["design"] = design.transpose(1, 2, 0)
        self["transition"] = self["selection"] = np.eye(2)

    def transform_params(self, roots):
        return roots**2

    def untransform_params(self, variances):
        return variances**0.5

    def update(self, params, **options):
        self["obs_cov", 0, 0], self["state_cov", 1, 1] = super().update(params, **options)


def drifting_coefficient():
    """The growth of consumption on that of income."""
    y, income = growth("realcons", "realdpi").T
    design = np.column_stack([np.ones(y.size), income])[:, None, :]
    return Classic(
        y,
        lambda noise_var, drift_var: kf.StateSpace(
            np.eye(2), design, [[0, 0], [0, drift_var]], noise_var
        ),
        {"noise_var": 1.0, "drift_var": 0.1},
        lambda: DriftingRegression(y, design),
    )


CLASSICS = {
    "the Nile, local level": nile,
    "Clark's trend and cycle": clark,
    "one factor, four series": one_factor,
    "a drifting coefficient": drifting_coefficient,
}
