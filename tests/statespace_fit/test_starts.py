"""The arguments `starts` and `progress`."""

import io
import sys

import numpy as np
import pytest
import tqdm

import kfarma as kf
from kfarma.statespace_fit import scoring
from tests.cases import noise

pytestmark = pytest.mark.filterwarnings("error")
TIMES = np.arange(30)
Y = np.sin(2.5 * TIMES) + 0.3 * noise(30)


def fit(**options):
    """The likelihood has a maximum at many frequencies."""

    def build(angle, var):
        return kf.StateSpace(0.0, 1.0, 0.0, var, obs_mean=np.sin(angle * TIMES))

    bounds = {"angle": (0, 3), "var": (0, None)}
    return kf.fit_state_space(Y, build, {"angle": 0.5, "var": 1.0}, bounds=bounds, **options)


@pytest.mark.parametrize("starts", [1, []], ids=str)
def test_one_start_leads_to_the_nearest_maximum(starts):
    assert fit(starts=starts).params["angle"] == pytest.approx(0.5, abs=0.2)


@pytest.mark.parametrize("starts", [40, [{"angle": 2.45}, {"angle": 1.0, "var": 3.0}]], ids=str)
def test_further_starts_lead_to_the_highest(starts):
    found = fit(starts=starts)
    assert found.converged and found.params["angle"] == pytest.approx(2.5, abs=0.02)


def test_the_params_of_a_fit_can_start_another_that_holds_some():
    found = fit(starts=[fit(starts=40).params], fixed={"var": 2.0})
    assert dict(found.params) == pytest.approx({"angle": 2.5, "var": 2.0}, abs=0.02)


@pytest.mark.parametrize("count", [1, 2, 7])
def test_a_count_is_the_number_of_ascents(count, monkeypatch):
    run, tolerances = scoring._Ascent.run, []

    def counted(self, here, tolerance, known=None):
        tolerances.append(tolerance)
        return run(self, here, tolerance, known)

    monkeypatch.setattr(scoring._Ascent, "run", counted)
    fit(starts=count)
    assert tolerances.count(scoring._EXPLORE) == count - 1


BAD = [
    (0, ValueError, "starts"),
    (True, TypeError, "a count, or a list"),
    (2.0, TypeError, "a count, or a list"),
    ({"angle": 1.0}, TypeError, "a count, or a list"),
    ([1.0], TypeError, r"starts\[0\] must map"),
    ([{}, {"angel": 1.0}], ValueError, r"starts\[1\] names 'angel'"),
    ([{"angle": np.nan}], ValueError, r"starts\[0\]\['angle'\]"),
    ([{"angle": 4.0}], ValueError, "outside its bounds"),
    ([{"var": 0.0}], ValueError, "y is impossible"),
]


@pytest.mark.parametrize(("starts", "kind", "message"), BAD, ids=[str(x[0]) for x in BAD])
def test_a_bad_start_is_named(starts, kind, message):
    with pytest.raises(kind, match=message):
        fit(starts=starts)


def test_the_error_of_build_at_a_further_start_is_quoted():
    with pytest.raises(ValueError, match=r"starts\[0\].*build\(q=-1\) raised ValueError"):
        kf.fit_state_space(Y, lambda q: kf.StateSpace(0.5, 1, q, 1), {"q": 1}, starts=[{"q": -1}])


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("progress", [True, False])
@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_the_bar_shows_in_a_terminal_if_it_is_wanted(stream, progress, monkeypatch):
    bar, at_once = tqdm.tqdm, {"delay": 0, "mininterval": 0}
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: bar(**options | at_once))
    monkeypatch.setattr(sys, "stderr", shown := stream())
    fit(starts=3, progress=progress)
    text = shown.getvalue()
    assert ("3/3" in text and "loglike" in text) if progress and stream is Terminal else not text
