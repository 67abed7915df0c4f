"""The package as a whole: its surface, its manual, and how it compiles."""

import inspect
import os
import pickle
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import kfarma as kf
from tests.cases import needs_jit, noise

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python(code, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", code],
        cwd=ROOT,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        text=True,
    )


@needs_jit
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual_runs_and_its_links_lead_somewhere(page, figures, tmp_path, monkeypatch, capsys):
    text = page.read_text(encoding="utf-8")
    space = {}
    monkeypatch.chdir(tmp_path)
    for code, shown in re.findall(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", text, re.DOTALL):
        capsys.readouterr()
        exec(code, space)
        assert not shown or capsys.readouterr().out.split() == shown.split()
    assert [
        link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()
    ] == []


def test_the_back_test_reads_a_file_with_the_day_first(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "backtest.md").read_text(encoding="utf-8")
    code = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    monkeypatch.chdir(tmp_path)
    space = {}
    exec(code.replace("index_label=", 'date_format="%d/%m/%Y", index_label='), space)
    assert "01/02/1969" in Path("drivers.csv").read_text(encoding="utf-8")
    following = kf.fit(space["y"]).forecast(2).index
    assert list(following.strftime("%Y-%m-%d")) == ["1985-01-01", "1985-02-01"]


def test_a_notebook_shows_a_fit_as_its_summary():
    html = kf.fit(noise(30), exog={"<b>": noise(30, seed=1)})._repr_html_()
    assert "<h4>ARIMA(0,0,0)</h4>" in html
    assert "<th>&lt;b&gt;</th>" in html


def test_a_summary_pickles_and_has_a_signature():
    summary = kf.fit(noise(30)).summary()
    copy = pickle.loads(pickle.dumps(summary))
    assert (copy, copy._repr_html_()) == (summary, summary._repr_html_())
    assert inspect.signature(kf.Summary).parameters  # tools ask this of every exported name


def test_importing_loads_nothing_optional():
    optional = "pandas", "matplotlib", "scipy.linalg", "tqdm", "sympy", "joblib"
    code = f"import sys, kfarma; print([m for m in {optional} if m in sys.modules])"
    assert python(code).communicate()[0] == "[]\n"


CALL = """
import kfarma as kf
from kfarma.kernels.arma.polynomial import recurse
print(kf.ARIMA([0.5]).impulse_response(3)[2], len(recurse.stats.cache_hits))
"""


@needs_jit
def test_two_processes_can_compile_at_once_and_a_third_finds_the_cache(tmp_path):
    both = [python(CALL, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)]
    assert [process.communicate()[0].split()[0] for process in both] == ["0.25"] * 2
    assert python(CALL, NUMBA_CACHE_DIR=str(tmp_path)).communicate()[0].split() == ["0.25", "1"]


@needs_jit
def test_no_writable_cache_is_needed():
    """The kernel is compiled, or else loaded if the package's own cache has been filled."""
    refuse = """
import tempfile
def refuse(*arguments, **options): raise PermissionError
tempfile.TemporaryFile = refuse"""
    assert python(refuse + CALL).communicate()[0].split()[0] == "0.25"


def test_a_default_integer_of_32_bits_changes_nothing():
    """NumPy 1.26 on Windows has one. Here its constructors are made to act so."""
    narrowed = """
import functools, numpy as np, kfarma as kf
def narrow(make):
    @functools.wraps(make)
    def call(*arguments, **options):
        made = make(*arguments, **options)
        given = [*arguments, *options.values()]
        is_chosen = any(x is np.int64 or isinstance(x, (np.dtype, np.ndarray)) for x in given)
        return made.astype(np.int32) if made.dtype == np.int64 and not is_chosen else made
    return call
"""
    calls = """
y = np.sin(np.arange(60.0) ** 2).cumsum()
y[[1, 30]] = np.nan
fit = lambda y: kf.fit(y, (1, 1, 1))
print(fit(y).loglike, kf.ARIMA([0.5]).loglike(y[31:]), kf.StateSpace(1, 1, 1, 1).loglike(y))
print(kf.cross_validate(y, fit, 2, refit=False).rmse)
"""
    patch = "np.array, np.arange, np.zeros = map(narrow, (np.array, np.arange, np.zeros))"
    usual, found = python(f"{narrowed}{calls}{patch}{calls}").communicate()[0].split("]\n")[:2]
    assert found == usual


def test_threads_agree():
    series = [noise(80, [5] * (seed % 2), seed) for seed in range(12)]
    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(lambda y: kf.fit(y, (1, 0, 1)).forecast(1).mean[0], series))
    assert found == [kf.fit(y, (1, 0, 1)).forecast(1).mean[0] for y in series]
