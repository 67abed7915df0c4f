"""Panels in which one series cannot use a regressor, or lacks some of its values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from tests.cases import needs_jit, noise

pytestmark = [needs_jit, pytest.mark.filterwarnings("error")]
MONTHS = pd.date_range("2015-01", periods=51, freq="MS")
ORDER = (0, 1, 1)
WHOLE = pd.DataFrame(
    {
        "unique_id": np.repeat(["a", "b"], 51),
        "ds": MONTHS.append(MONTHS),
        "y": 50 + noise(102).cumsum(),
        "promo": 1.0 * (noise(102, seed=1) > 0.5),
    }
)
PAST = WHOLE[WHOLE.ds < MONTHS[48]]
PLAN = WHOLE[WHOLE.ds >= MONTHS[48]].drop(columns="y").assign(promo=0.0)
B = PAST[PAST.unique_id == "b"].set_index("ds").y
MODELS = {
    "order": ({"order": ORDER}, lambda y: kf.fit(y, ORDER)),
    "box_cox": ({"order": ORDER, "box_cox": 0}, lambda y: kf.fit(y, ORDER, box_cox=0)),
    "no order": ({"period": 1}, lambda y: kf.auto_fit(y, 1)),
    "ensemble": ({"fitter": kf.fit_ensemble}, kf.fit_ensemble),
}


def with_promo_of_b(table, value):
    return table.assign(promo=table.promo.mask(table.unique_id == "b", value))


def means_of_b(table):
    return table["mean"][table.unique_id == "b"]


@pytest.mark.parametrize(("options", "alone"), MODELS.values(), ids=MODELS)
def test_a_product_never_promoted_is_fitted_as_if_without_promotions(options, alone, tmp_path):
    with pytest.warns(kf.DataWarning, match="in 1 of 2 series, such as 'b'.*held at 0"):
        fits = kf.fit_many(with_promo_of_b(PAST, 0.0), exog=["promo"], **options)
    expected = alone(B).forecast(3).mean
    assert_allclose(means_of_b(fits.forecast(3, exog=PLAN)), expected)
    fits.save(tmp_path / "fits")
    for each in (fits, kf.load(tmp_path / "fits")):
        with pytest.warns(kf.DataWarning, match="in 1 of 2 series, such as 'b'.*changes 'promo'"):
            assert_allclose(means_of_b(each.forecast(3, exog=PLAN.assign(promo=1.0))), expected)


@pytest.mark.parametrize("order", [ORDER, (1, 0, 0)])
def test_another_constant_is_held_if_the_model_has_a_level_without_it(order):
    with pytest.warns(kf.DataWarning, match="held at 0"):
        fits = kf.fit_many(with_promo_of_b(PAST, 2.0), order, exog=["promo"])
    assert fits["b"].loglike == pytest.approx(kf.fit(B, order).loglike)
    fits.forecast(3, exog=with_promo_of_b(PLAN, 2.0))
    with pytest.warns(kf.DataWarning, match="which was always 2 "):
        fits.forecast(3, exog=PLAN)


def test_a_constant_that_supplies_the_level_is_estimated():
    fits = kf.fit_many(with_promo_of_b(PAST, 2.0), (1, 0, 0), trend="n", exog=["promo"])
    mean = kf.fit(B, (1, 0, 0)).params["mean"]
    assert fits["b"].params["promo"] == pytest.approx(mean / 2, rel=1e-5)


def test_a_coefficient_that_the_caller_fixed_values_the_first_promotion():
    fits = kf.fit_many(with_promo_of_b(PAST, 0.0), ORDER, exog=["promo"], fixed={"promo": 5.0})
    found = means_of_b(fits.forecast(3, exog=PLAN.assign(promo=1.0)))
    assert_allclose(found, kf.fit(B, ORDER).forecast(3).mean + 5)


@pytest.mark.parametrize(
    "plan", [PLAN[:3], PLAN[:5], with_promo_of_b(PLAN, np.nan)], ids=["series", "date", "value"]
)
@pytest.mark.parametrize("model", ["box_cox", "ensemble"])
def test_a_series_that_the_plan_lacks_costs_no_other(plan, model):
    fits = kf.fit_many(PAST, exog=["promo"], **MODELS[model][0])
    with pytest.raises(ValueError, match="'b'"):
        fits.forecast(3, exog=plan)
    with pytest.warns(kf.DataWarning, match="in 1 of 2 series, such as 'b': the forecast is naive"):
        table = fits.forecast(3, exog=plan, fallback=True)
    assert list(table.fallback) == 3 * [False] + 3 * [True]
    assert list(table.ds) == 2 * list(MONTHS[48:])
    assert_allclose(table["mean"], [*fits["a"].forecast(3, np.zeros(3)).mean, *3 * [B.iloc[-1]]])


def test_a_plan_that_serves_no_series_is_refused_even_with_a_fallback():
    fits = kf.fit_many(PAST, ORDER, exog=["promo"])
    with pytest.raises(ValueError, match="lacks the date"):
        fits.forecast(4, exog=PLAN, fallback=True)
    with pytest.raises(ValueError, match="no rows for any series, such as 'a'"):
        fits.forecast(3, exog=PLAN.assign(unique_id=PLAN.unique_id.str.upper()), fallback=True)


def test_a_plan_warns_of_a_column_that_may_be_its_ids_or_times():
    fits = kf.fit_many(PAST, ORDER, exog=["promo"])
    misnamed_ids = PLAN[:3].rename(columns={"unique_id": "shop"})
    misnamed_times = PLAN.drop(columns="ds").assign(step=2 * [2, 1, 0])
    for plan, column in (misnamed_ids, "shop"), (misnamed_times, "step"):
        with pytest.warns(kf.DataWarning, match=f"exog are ignored: ..{column}"):
            fits.forecast(3, exog=plan)
    shared = PLAN[:3].drop(columns="unique_id").assign(y=np.nan)
    assert fits.forecast(3, exog=shared).equals(fits.forecast(3, exog=PLAN.assign(note="kept")))


@pytest.mark.parametrize(("row", "month"), [(5, "2015-06"), (47, "2018-12")])
@pytest.mark.parametrize("model", MODELS)
def test_a_zero_without_a_row_has_no_regressors(model, row, month):
    options = MODELS[model][0] | ({"box_cox": 0.5} if model == "box_cox" else {})
    with pytest.warns(kf.DataWarning, match="1 of 2 series failed"):
        fits = kf.fit_many(PAST.drop(row), exog=["promo"], absent="zero", **options)
    assert list(fits) == ["b"] and month in fits.failures["a"] and "'promo'" in fits.failures["a"]


def test_a_fitter_may_supply_the_regressors_of_such_zeros():
    def fitter(y, exog):
        return kf.fit(y, ORDER, exog=exog.fillna(0.0))

    whole = PAST.copy()
    whole.loc[5, ["y", "promo"]] = 0.0
    fits = kf.fit_many(PAST.drop(5), exog=["promo"], absent="zero", fitter=fitter)
    assert fits["a"].params == kf.fit_many(whole, ORDER, exog=["promo"])["a"].params
