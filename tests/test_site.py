"""The site's build, on a tiny repository: sound links work, and each broken one fails it."""

import shutil
from pathlib import Path

import pytest

pytest.importorskip("sphinx", reason="needs the extra `docs`")

from docs.site.build import build

pytestmark = pytest.mark.slow

SOUND_LINKS = """
[home](../README.md#limits), [here](#a-text), [a line](../code/kernel.py#L2),
[lines](../code/kernel.py#L1-L2), [a folder](../code/), [values](claims.json), ![a plot](plot.png),
`a[0](not_a_link.py)` and $x_t^2$.
"""


def build_with(link, root):
    files = {
        "README.md": "# Home\n\n[Guide](docs/guide.md)\n\n## Limits\n",
        "docs/guide.md": "# Guide\n",
        "figures/text.md": f"# A text\n\n{link}\n",
        "figures/claims.json": "[]\n",
        "code/kernel.py": "first = 1\nsecond = 2\n",
    }
    for name, text in files.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(text)
    shutil.copy(Path(__file__).parents[1] / "docs" / "speed.png", root / "figures" / "plot.png")
    return build(root, reference={})


def test_sound_links_lead_to_pages_and_lines(tmp_path):
    assert build_with(SOUND_LINKS, tmp_path)
    site = tmp_path / "build" / "site"
    page = (site / "figures" / "text.html").read_text(encoding="utf-8")
    for address in ("../index.html#limits", "../code/kernel.py.html#L2", "claims.json.html"):
        assert f'href="{address}"' in page
        assert (site / "figures" / address.partition("#")[0]).exists()
    assert 'id="L2"' in (site / "code" / "kernel.py.html").read_text(encoding="utf-8")
    assert 'href="figures/text.html"' in (site / "index.html").read_text(encoding="utf-8")


def test_both_of_githubs_forms_of_math_are_math(tmp_path):
    formulas = "$`a_1 \\, [b](c)`$, `$` and \\$5\n\n```math\n\\mathrm{var}\n- x\n```\n\n$`d +\ne`$"
    assert build_with(formulas, tmp_path)
    page = (tmp_path / "build" / "site" / "figures" / "text.html").read_text(encoding="utf-8")
    for math in (r"\(a_1 \, [b](c)\)", "\\[\\mathrm{var}\n- x\\]", r"\(d + e\)"):
        assert math in page
    assert page.count("$") == 2


@pytest.mark.parametrize(
    "link",
    [
        "[a page](absent.md)",
        "[a section](../README.md#absent)",
        "[a section of this page](#absent)",
        "![an image](absent.png)",
        "[a source](../code/absent.py#L1)",
        "[a line past the end](../code/kernel.py#L3)",
        "[not a line](../code/kernel.py#absent)",
    ],
)
def test_a_broken_link_fails_the_build(link, tmp_path, capsys):
    assert not build_with(link, tmp_path)
    assert "text.md" in capsys.readouterr().err
