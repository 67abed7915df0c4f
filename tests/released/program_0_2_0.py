"""A user's program for what release 0.2.0 added. Each scene returns what it made, by name."""

import numpy as np
import pandas as pd

import kfarma as kf
from tests.released.program_0_1_0 import series

AIRLINE = (0, 1, 1), (0, 1, 1, 12)


def dated(name):
    return kf.datasets.load(name).to_pandas()


def functions():
    return {name: getattr(kf, name) for name in FUNCTIONS.split()} | {
        "warning": issubclass(kf.DataWarning, UserWarning)
    }


FUNCTIONS = """fit auto_fit fit_components fit_varma fit_state_space fit_transfer fit_many
    fit_ensemble cross_validate seasonal_adjust fourier load cycle seasonal StateSpace Components"""


def models():
    y = series("lh")
    two_seasons = kf.ARIMA([0.3], seasonal_ma=[[0.4], [-0.2]], seasonal_d=[0, 1], period=[3, 5])
    design = np.column_stack([np.ones(48), np.arange(48) % 3])[:, None]
    varying = kf.StateSpace(np.eye(2), design, 0.1 * np.eye(2), 0.3, state_mean=[0, 0.01])
    parts = {"cycle": kf.cycle(8.0, 0.7, 0.1), "season": kf.seasonal(5.5, 0.01, harmonics=2)}
    airline = kf.ARIMA(ma=[-0.4], d=1, seasonal_ma=[-0.5], seasonal_d=1, period=4)
    return {
        "two seasons": two_seasons,
        "two seasons' forecast": two_seasons.forecast(y, 4),
        "two seasons' smooth": two_seasons.smooth(y),
        "varying": varying.loglike(y),
        "varying smooth": varying.smooth(y),
        "sampled": varying.sample_states(y, 2, rng=0).shape,
        "harmonics": parts["season"],
        "cycle": kf.Components(parts, 0.1).extract(y)["cycle"],
        "canonical": airline.canonical().extract(y)["seasonal"],
        "fourier": kf.fourier(9, 6.5, 2),
    }


def fits():
    belts = dated("seatbelts")
    in_logs = kf.fit(dated("air_passengers"), *AIRLINE, box_cox=0)
    level = kf.fit_components(belts["drivers"], {"level": kf.level()}, exog=belts[["law"]])
    vector = kf.fit_varma(dated("bj_sales").diff()[1:], (1, 0), trend="n")
    own = kf.fit_state_space(
        series("nile"),
        lambda q, r: kf.StateSpace(1.0, 1.0, q, r),
        {"q": 1e3, "r": 1e4},
        bounds={"q": (0, None), "r": (0, None)},
    )
    test = kf.cross_validate(
        series("lh"), lambda y: kf.fit(y, (1, 0, 0)), 3, origins=[30, 40], progress=False
    )
    return {
        "in logs": in_logs,
        "mean forecast": in_logs.forecast(3, point="mean"),
        "quantiles": in_logs.forecast(3).quantile([0.2, 0.7]),
        "level": level,
        "level forecast": level.forecast(2, {"law": [1, 1]}),
        "vector": vector,
        "own": own,
        "own forecast": own.append([800.0]).forecast(2),
        "back-test": test,
    }


def adjustment():
    made = kf.seasonal_adjust(
        dated("us_accidental_deaths"),
        order=AIRLINE[0],
        seasonal_order=AIRLINE[1],
        log=False,
        outliers=[("LS", pd.Timestamp("1974-01"))],
        calendar=["weekday"],
    )
    return {
        "adjustment": made,
        "adjusted": made.adjusted,
        "outlier": made.outliers[0],
        "table": made.to_frame(),
    }


def ensemble():
    """What it chooses may improve, so only its calls and shapes are held."""
    made = kf.fit_ensemble(series("lh"), 1)
    calls = ("forecast", "forecast_paths", "append", "save")
    return {name: getattr(made, name) for name in calls} | {
        "forecast shape": made.forecast(3).mean.shape,
        "weights": made.weights.sum(),
    }


# With the relative tolerance of its numbers. A search may stop anywhere near its maximum.
SCENES = {functions: 0.0, models: 1e-7, fits: 1e-3, adjustment: 1e-3, ensemble: 1e-9}
