"""A user's program for release 0.1.0. Each scene returns what it made, by name."""

import numpy as np
import pandas as pd

import kfarma as kf


def series(name):
    return kf.datasets.load(name).values


def arima():
    model = kf.ARIMA([0.4], [0.3], 1, [0.2], [-0.5], 0, 4, 0.0, 1.5)
    stationary = kf.ARIMA(ar=[0.7, -0.2], ma=[1.6], mean=2.0, sigma2=0.25)
    y = series("presidents")
    methods = ("auto", "kalman", "collapse", "chandrasekhar", "kohn_ansley", "cholesky")
    forms = ("pearlman", "harvey", "akaike", "lagged")
    return {
        "model": model,
        "loglike": model.loglike(y),
        "methods": [stationary.loglike(series("lh"), method) for method in methods],
        "forms": [model.state_space(form).loglike(y) for form in forms],
        "filter": model.filter(y),
        "smooth": model.smooth(y),
        "fixed lag": model.smooth(y, lag=2).interpolated,
        "forecast": model.forecast(y, 6, level=0.8),
        "paths": model.forecast_paths(y, 3, 4, rng=1).shape,
        "simulate": stationary.simulate(12, rng=1).shape,
        "autocovariance": stationary.autocovariance(5),
        "impulse response": model.impulse_response(9),
        "spectrum": stationary.spectrum([0.0, 0.1, 0.5]),
        "forecast weights": stationary.forecast_weights(6, horizon=2),
        "invertible": stationary.invertible(),
    }


def state_space():
    system = kf.StateSpace(
        transition=[[1.0, 0.3], [0.0, 0.6]],
        design=[[1.0, 0.0], [0.05, 1.0]],
        state_cov=[[0.8, 0.1], [0.1, 0.4]],
        obs_cov=[[0.5, 0.0], [0.0, 0.2]],
        cross_cov=[[0.1, 0.0], [0.0, 0.05]],
        obs_mean=[200.0, 10.0],
    )
    y = series("bj_sales")[:30].copy()
    y[4, 0] = y[11] = np.nan
    return {
        "system": system,
        "loglike": system.loglike(y),
        "known start": kf.StateSpace(0.9, 1, 1, 2, None, [2.0], [[3.0]]).loglike(series("lh")),
        "filter": system.filter(y),
        "smooth": system.smooth(y),
        "revisions": system.revisions(y, 20),
        "forecast": system.forecast(y, 3),
        "riccati": system.riccati(6),
        "steady state": system.steady_state(),
        "diagnosis": system.diagnose(),
    }


def components():
    model = kf.Components({"trend": kf.trend(0.5, level_var=9.0), "seasonal": kf.seasonal(4)}, 20.0)
    y = series("presidents")
    parts = model.extract(y)
    return {
        "model": model,
        "loglike": model.loglike(y),
        "predicted": model.filter(y).predicted,
        "extract": parts,
        "trend": parts["trend"],
        "adjusted": parts.adjusted("seasonal"),
        "table": parts.to_frame(),
        "revisions": model.revisions(y, 100, "trend"),
        "forecast": model.forecast(y, 4, component="seasonal"),
        "weights": model.weights("trend", lead=1, lags=8),
        "reduced form": model.reduced_form(),
    }


def varma():
    model = kf.VARMA(
        [[[0.3, 1.0], [0.0, -0.4]]], [0.2 * np.eye(2)], [[2, 0.1], [0.1, 0.1]], [0.4, 0]
    )
    y = np.diff(series("bj_sales"), axis=0)
    return {
        "model": model,
        "loglike": model.loglike(y),
        "innovations": model.filter(y).innovations,
        "shocks": model.smooth(y).obs_disturbances,
        "forecast": model.forecast(y, 3),
        "impulse response": model.impulse_response(4, orthogonal=True),
        "simulate": model.simulate(5, rng=2).shape,
        "plot": model.plot_impulse_response(4, names=["a", "b"]).shape,
    }


def arima_fits():
    deaths = kf.datasets.load("us_accidental_deaths")
    dated = deaths.to_pandas()
    law = pd.Series(dated.index >= "1974-01", dated.index, float, "law")
    fit = kf.fit(dated[:-2], (0, 1, 1), (0, 1, 1, 12), exog=law)
    chosen = kf.auto_fit(series("lake_huron"), max_order=(2, 1, 2))
    return {
        "data": deaths,
        "fit": fit,
        "forecast": fit.forecast(2, law).to_frame(),
        "appended": fit.append(dated[-2:], law).loglike,
        "ljung box": fit.ljung_box(12),
        "outliers": fit.smooth().outlier_stat,
        "summary": fit.summary().splitlines()[0],
        "plots": [fit.plot_diagnostics().size, len(fit.forecast(2, law).plot(history=9).lines)],
        "held": kf.fit(series("sunspots"), (3, 0, 0), trend="t", fixed={"ar2": -0.5}),
        "chosen": chosen,
        "candidate": chosen.candidates[0],
    }


def other_fits():
    level = kf.fit_components(series("nile"), {"level": kf.level()})
    table = kf.datasets.load("bj_sales").to_pandas()
    sales, lead = table.to_numpy().T
    vector = kf.fit_varma(table.diff(), order=(1, 0))
    transfer = kf.fit_transfer(sales, lead, (0, 1, 1), trend="t", max_delay=4)
    many = kf.fit_many({"lh": series("lh"), "flat": np.ones(20)}, (1, 0, 0), progress=False)
    return {
        "level": level,
        "smoothed level": level.extract()["level"].mean,
        "level forecast": level.forecast(2).stderr,
        "vector": vector,
        "vector forecast": vector.forecast(2).to_frame(),
        "prewhitened": kf.prewhiten(sales, lead, kf.ARIMA(ma=[-0.5], d=1), lags=6),
        "transfer": transfer,
        "transfer response": transfer.impulse_response(7),
        "transfer forecast": transfer.forecast(5).stderr,
        "many": many,
        "many forecasts": many.forecast(2).set_index(["unique_id", "ds"]),
    }


def functions():
    names = "fit auto_fit fit_components fit_varma fit_transfer fit_many prewhiten level trend"
    names += " seasonal ARIMA StateSpace Components VARMA"
    warnings = kf.AccuracyWarning, kf.ConvergenceWarning, kf.IdentificationWarning
    return {name: getattr(kf, name) for name in names.split()} | {
        "load": kf.datasets.load,
        "warnings": [issubclass(warning, UserWarning) for warning in warnings],
    }


# With the relative tolerance of its numbers. A search may stop anywhere near its maximum.
SCENES = {
    functions: 0.0,
    arima: 1e-8,
    state_space: 1e-8,
    components: 1e-7,
    varma: 1e-8,
    arima_fits: 1e-3,
    other_fits: 1e-3,
}
