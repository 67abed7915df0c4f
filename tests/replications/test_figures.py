"""Figures are results: their numbers are guarded, and a reader can draw them anew."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from replications import Text, figure
from replications.suite import drawing, parameters
from replications.suite.runner import main
from replications.suite.selection import built_in_papers
from tests.replications.researcher import CHECK, LINE, OWN, STRICT, contents, edit

pytestmark = pytest.mark.usefixtures("own_folder")
X = np.linspace(1, 2, 400)
KINDS = {
    "line": lambda ax, y: ax.plot(y),
    "x of a line": lambda ax, y: ax.plot(y, X),
    "tiny line": lambda ax, y: ax.plot(1e-20 * y),
    "log": lambda ax, y: ax.semilogy(y * np.logspace(0, -8, 400)),
    "scatter": lambda ax, y: ax.scatter(X, y),
    "colours": lambda ax, y: ax.scatter(X, X, c=y),
    "bars": lambda ax, y: ax.bar(range(10), y[:10]),
    "band": lambda ax, y: ax.fill_between(X, 0, y),
    "stems": lambda ax, y: ax.vlines(X, 0, y),
    "error bars": lambda ax, y: ax.errorbar(X, X, y),
    "image": lambda ax, y: ax.figure.colorbar(ax.imshow(y.reshape(20, 20))),
    "mesh": lambda ax, y: ax.pcolormesh(y.reshape(20, 20)),
    "arrows": lambda ax, y: ax.quiver(X, X, X, y),
    "level": lambda ax, y: ax.axhline(y[7]),
    "span": lambda ax, y: ax.axhspan(0, y[7]),
    "inset": lambda ax, y: ax.inset_axes([0.1, 0.1, 0.5, 0.5]).plot(y),
    "bubbles": lambda ax, y: ax.scatter(X, X, s=y),
    "endless line": lambda ax, y: ax.axline((0, 0), slope=y[7]),
    "line through two points": lambda ax, y: ax.axline((0, 0), (1, y[7])),
    "stairs": lambda ax, y: ax.stairs(y),
    "hexagons": lambda ax, y: ax.hexbin(X, X + y[7] * np.sin(9 * X), gridsize=7),
    "contours": lambda ax, y: ax.contour(y.reshape(20, 20), [1.03, 1.5]),
    "filled contours": lambda ax, y: ax.contourf(y.reshape(20, 20), [0, 1.03, 3]),
    "3-D line": lambda ax, y: in_space(ax).plot(X, X, y),
    "3-D scatter": lambda ax, y: in_space(ax).scatter(X, X, y),
    "surface": lambda ax, y: in_space(ax).plot_surface(*np.indices((20, 20)), y.reshape(20, 20)),
}


def in_space(ax):
    return ax.figure.add_subplot(projection="3d")


def rendered(draw, y, **options):
    paper = Text("mine")
    paper.figure("A title", **options)(lambda figure: draw(figure.subplots(), y))
    return drawing.render(paper.plots[0])


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_one_moved_value_shows_and_rounding_does_not(kind):
    old = rendered(KINDS[kind], X)
    noise = 1 + 1e-12 * np.random.default_rng(0).normal(size=400)
    assert rendered(KINDS[kind], X * noise).is_shown_by(old.record, old.image)
    assert rendered(KINDS[kind], X + 1e-5 * (np.arange(400) == 7)).movement(old.record)


@pytest.mark.parametrize("other", [X[::-1], X[:-1], np.where(X > 1.9, np.nan, X), X * (1 + 1e-8)])
def test_so_do_another_order_length_gap_or_scale(other):
    assert rendered(KINDS["line"], other).movement(rendered(KINDS["line"], X).record)


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax, y: ax.bar(y.sort_values().index, y.sort_values()),
        lambda ax, y: ax.barh(y.sort_values().index, y.sort_values()),
        lambda ax, y: y.sort_values().plot.bar(ax=ax),
        lambda ax, y: ax.stairs(y),
        lambda ax, y: ax.fill([0, 0, 1, 2, 2], [0, *y, 0]),
        lambda ax, y: ax.hexbin(X, X + 100 * y["ours"], gridsize=7),
        lambda ax, y: in_space(ax).scatter(X, X, X * y["ours"]),
    ],
)
def test_so_does_a_result_that_is_drawn_in_the_same_shape(draw):
    scores = pd.Series([1.0, 2.0, 3.0], ["ours", "theirs", "naive"])
    old = rendered(draw, scores).record
    assert not rendered(draw, scores).movement(old)
    assert rendered(draw, 4 - scores).movement(old)


def test_a_figure_may_declare_its_drift_and_its_rounding_errors():
    old = rendered(KINDS["line"], X, drift=1e-4).record
    assert not rendered(KINDS["line"], X * 1.00005, drift=1e-4).movement(old)
    assert rendered(KINDS["line"], X * 1.001, drift=1e-4).movement(old)
    assert rendered(KINDS["line"], X * 1.001, drift=1).movement(old)

    def errors(ax, y):
        ax.semilogy(1e-12 * y, gid="rounding")

    old = rendered(errors, X)
    assert rendered(errors, 3 * X[::-2]).is_shown_by(old.record, old.image)
    assert rendered(errors, 100 * X).movement(old.record)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[0, 1]", "[0, 1.001]", "moved       mine.line.png  panel 1, line 1, y"),
        ("[0, 1]", "[0, 1], [0, 1], [2, 3]", "line 2, x: not stored"),
        (LINE, "1 / 0", "failed      mine.line.png  ZeroDivisionError"),
        (LINE, "raise SystemExit", "failed      mine.line.png  SystemExit"),
        (LINE, LINE + "; figure.text(0, 0, '$x^$')", "failed      mine.line.png"),
        (LINE, LINE + "\nTEXT.figure('New')(lambda x: x.subplots())", "appeared    mine.<lambda>"),
    ],
)
def test_a_strict_check_guards_the_figures(old, new, words, capsys):
    assert [main(["mine.py"]), main(STRICT)] == [0, 0]
    edit(old, new)
    assert [main(CHECK), main([*STRICT, "--no-figures"]), main(STRICT)] == [0, 0, 1]
    assert words in capsys.readouterr().out


def test_a_figure_that_went_fails_until_that_is_stored(capsys):
    main(["mine.py"])
    Path("mine.py").write_text(OWN[: OWN.index("@TEXT.figure")].replace('"line", ', ""))
    assert [main(STRICT), main(["mine.py"]), main(STRICT)] == [1, 0, 0]
    assert "went        mine.line.png" in capsys.readouterr().out


def test_a_run_that_draws_nothing_keeps_the_figures_numbers():
    main(["mine.py"])
    before = contents()
    assert main(["mine.py", "--no-figures"]) == 0
    edit(LINE, "1 / 0")
    assert main(["mine.py"]) == 1
    assert contents() == before


def test_an_unreadable_file_of_figures_is_refused_and_then_kept():
    main(["mine.py"])
    Path("figures/claims.figures.json").write_text('[{"id": "mine.line.png"}]')
    assert [main(STRICT), main(["mine.py"]), main(STRICT)] == [2, 0, 0]
    assert "claims.figures.unreadable-1.json" in contents()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "is_redrawn"),
    [
        ("[0, 1]", "[1e-14, 1 + 1e-13]", False),
        ("[0, 1]", "[0, 1.01]", True),
        ('"A line"', '"The line"', True),
        ("[0, 1]", "[0, 1], color='red'", True),
        ("[0, 1]", "[0, 1], 'o--'", True),
        ("[0, 1]", "[0, 1], label='rise'", True),
        (LINE, LINE + "; figure.axes[0].set_xlabel('t')", True),
        (LINE, LINE + "; figure.axes[0].set_ylim(0, 5)", True),
        (LINE, LINE + "; figure.axes[0].set_xticks([0, 1], 'ab')", True),
        (LINE, LINE + "; figure.axes[0].grid()", True),
        (LINE, LINE + "; figure.set_figheight(5)", True),
        (LINE, "'A caption.'; " + LINE, True),
    ],
)
def test_a_figure_is_drawn_again_for_anything_but_rounding(old, new, is_redrawn):
    main(["mine.py"])
    before = contents()
    edit(old, new)
    assert main(["mine.py"]) == 0
    changed = {name for name, content in contents().items() if content != before[name]}
    assert bool(changed) == is_redrawn
    assert not is_redrawn or ("mine.md" if "caption" in new else "mine_line.png") in changed


def test_a_spoilt_image_is_drawn_again():
    main(["mine.py"])
    before = contents()
    Path("figures/mine_line.png").write_text("a conflict")
    main(["mine.py"])
    assert contents() == before


WAVES = '''
@TEXT.figure("Waves")
def waves(figure, *, periods=(4, 12), size=1.0, n=20):
    """Sines."""
    if min(periods) < 2:
        raise ValueError("A period must be 2 or more.")
    figure.subplots().plot(size * np.sin(np.outer(range(n), 1 / np.array(periods))))
'''
CHOICES = "; mine_waves takes periods=4,12 size=1.0 n=20"


@pytest.fixture
def waves():
    edit(LINE, LINE + "\n" + WAVES)
    space = {"TEXT": Text("mine"), "np": np}
    exec(WAVES, space)
    return space["TEXT"].plots[0]


def test_changed_parameters_are_drawn_and_shown_under_the_title(waves):
    drawn = drawing.customised(waves, {"periods": np.array([7, 24, 168]), "size": 1, "n": 5.0})
    assert drawn.get_suptitle() == "Waves\nperiods=7,24,168   n=5"
    assert [len(line.get_ydata()) for line in drawn.axes[0].lines] == [5, 5, 5]
    assert drawing.customised(waves, {"periods": [4, 12]}).get_suptitle() == "Waves"


def test_draw_writes_one_file_and_spares_a_gallery(waves, capsys):
    assert main(["mine.py", "--draw", "mine_waves", "periods=7", "size=-2.5"]) == 0
    assert {path.name for path in Path().iterdir()} == {"mine.py", "mine_waves.png"}
    wanted = drawing.png(drawing.customised(waves, {"periods": (7,), "size": -2.5}))
    assert Path("mine_waves.png").read_bytes() == wanted
    main(["mine.py"])
    before = contents()
    assert "`periods=4,12`, `size=1.0`, `n=20`" in before["mine.md"].decode()
    assert main(["mine.py", "--draw", "mine_waves", "n=3", "--out", "figures"]) == 2
    assert contents() == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("waves", "unknown figure 'waves'; choose from akaike_"),
        ("mine_waves period=3", f"no parameter 'period'{CHOICES}"),
        ("mine_waves periods=1,4", f"A period must be 2 or more{CHOICES}"),
        ("mine_waves periods=2.5", f"must be whole numbers, not 2.5{CHOICES}"),
        ("mine_waves size=1,2", "size must be a finite number"),
        ("mine_waves size=1e999", "size must be a finite number"),
        ("mine_waves n=True", "n must be a whole number"),
        ("mine_waves n=many", f"not 'many'{CHOICES}"),
        ("mine_waves n", f"not ''{CHOICES}"),
        ("mine_waves n=1 n=2", "n is given twice"),
        ("mine_line n=1", "mine_line takes no parameter"),
    ],
)
def test_a_bad_name_or_value_gets_one_line_with_the_choices(arguments, words, waves, capsys):
    assert main(["mine.py", "--draw", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line and not list(Path().glob("*.png"))


def test_figure_returns_one_of_the_gallery():
    drawn = figure("prediction_error_moving_average")
    assert drawn.axes[0].lines and drawn._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match=r"choose from .*kohn_ansley_savings"):
        figure("savings")


def test_the_defaults_on_the_pages_are_what_the_command_reads_back():
    for plot in (plot for paper in built_in_papers() for plot in paper.plots):
        words = parameters.spelled(parameters.defaults(plot.draw))
        assert parameters.changed(plot.draw, parameters.parsed(words)) == {}, plot.stem
        assert not re.search(r"\s", "".join(words))


def test_a_model_may_lack_a_factor_but_a_list_of_cases_may_not_be_empty():
    assert "seasonal_ma=()" in figure("de_jong_penzer_shocks", seasonal_ma=[]).get_suptitle()
    with pytest.raises(ValueError, match="periods must have 2 to 8 values, got 0"):
        figure("kohn_ansley_savings", periods=())
