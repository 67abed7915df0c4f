"""The pages as GitHub's parser reads them: words stay words, and formulas stay whole."""

import html
import re
from pathlib import Path

import pytest
from cmarkgfm import Options, github_flavored_markdown_to_html

from replications import Check, Text, numbered
from replications.suite import front_page, paper_page, records
from replications.suite.markdown import Folder, escaped, table
from replications.suite.selection import built_in_papers
from replications.suite.verdicts import evaluate

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("figures/*.md"))]
CODE_OR_MATH = re.compile(
    r"^```math\n(?P<block>.*?)^```|^```.*?^```|\\.|\$`(?P<span>[^`]+)`\$|(`+).*?\3"
    r"|(?P<bare>\$\$[^$]+\$\$|\$[^$]+\$)",
    re.DOTALL | re.MULTILINE,
)
REFUSED = re.compile(
    r"\\(operatorname|DeclareMathOperator|(re)?new(command|environment)|def|let|require"
    r"|[hv]?phantom|mbox)(?![a-zA-Z])"
)
WORDS = [
    "</td></tr></table> <b>bold</b> <!-- <?x",
    "one\n\n# two | three\r\n- four",
    "*a* _b_ __c__ ~~d~~ [e](f) ![g](h) b_K^K",
    "&amp; &#60; \\ \\* \\| \\",
    "a lone ` and $5 <i> and $6",
    "```",
    "- item",
    "12. item",
    "> quote #",
    "---",
]


def parsed(markdown):
    return github_flavored_markdown_to_html(markdown, Options.CMARK_OPT_UNSAFE)


def tags(markdown):
    return re.findall(r"<(/?\w+)", parsed(markdown))


def one_line(words):
    return " ".join(words.split())


def pages_with(words):
    """The two pages of a paper that has these words wherever a researcher can write."""

    def claim():
        return Check(1, 1)

    def skipped():
        pytest.skip(words)

    def draw(figure):
        """This is replaced."""

    claim.__doc__ = draw.__doc__ = words
    paper = Text("mine", words)
    paper.claim(words, "draw")(claim)
    paper.claim(words)(skipped)
    paper.figure(words)(draw)
    found = [evaluate(claim) for claim in paper.claims]
    folder = Folder(Path(), {"mine.md", "mine_draw.png"})
    return paper_page.page(paper, found, folder), front_page.page([paper], found, folder)


@pytest.mark.parametrize("words", WORDS)
def test_a_researchers_words_stay_words(words):
    pages = pages_with(words)
    assert list(map(tags, pages)) == list(map(tags, pages_with("plain")))
    shown = [html.unescape(parsed(page)).count(one_line(words)) for page in pages]
    assert shown[0] >= 8 and shown[1] >= 1


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        (r"$`\lVert a_1 \, b_1 \rVert < |c|`$", r"$<code>\lVert a_1 \, b_1 \rVert < |c|</code>$"),
        (r"$`\|x\|`$", r"$<code>\|x\|</code>$"),
        (r"$a_1 * b_1 \{$", r"$<code>a_1 * b_1 \{</code>$"),
        ("$</td>$", "$<code></td></code>$"),
        ("`a | <b>` and ``c ` d``", "<code>a | <b></code> and <code>c ` d</code>"),
    ],
)
def test_code_and_math_stay_so_even_in_a_table(words, shown):
    page = table(["heading"], [[escaped(words)]])
    assert f"<td>{shown}</td>" in html.unescape(parsed(page))
    assert tags(page).count("/td") == 1


def spoilt_formulas(markdown):
    """Those that do not reach GitHub's math as they are written, or that it then refuses."""
    page = one_line(html.unescape(parsed(markdown)))
    spoilt = []
    for match in CODE_OR_MATH.finditer(markdown):
        formula = one_line(match["block"] or match["span"] or match["bare"] or "")
        in_a_table = formula.replace(r"\|", "|")
        wanted = (
            [f"$<code>{x}</code>$" for x in (formula, in_a_table)] if match["span"] else [formula]
        )
        if REFUSED.search(formula) or not any(x in page for x in wanted):
            spoilt.append(formula)
    return spoilt


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_every_formula_survives_github(page):
    assert spoilt_formulas(page.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    "markdown",
    [
        r"$a \, b$",
        "$$\na\n- b\n$$",
        "$a*b*c$",
        "```math\n\\operatorname{var}\n```",
        "| a |\n|---|\n| $`|x|`$ |",
    ],
)
def test_a_spoilt_formula_is_found(markdown):
    assert len(spoilt_formulas(markdown)) == 1


def test_our_own_results_are_marked_and_counted_apart():
    paper = Text("mine")
    paper.claim("(1)", name="theirs", source="proof")(lambda: Check(1, 1))
    paper.claim("(2)", name="ours", source="proof", ours=True)(lambda: Check(1, 2))
    found, folder = [evaluate(claim) for claim in paper.claims], Folder(Path(), set())
    tally = (
        "1 claim of the paper: 1 reproduced, 0 corrected, 0 failed; "
        "1 claim of our own: 0 reproduced, 0 corrected, 1 failed"
    )
    page, front = paper_page.page(paper, found, folder), front_page.page([paper], found, folder)
    assert records.tally(found) == tally and tally in page and tally in front
    assert page.count("our own result") == 1 and "(2), **our own result**" in page
    assert "| proof | the paper's | 1 | 0 | 0 | 0 |\n| proof | ours | 0 | 0 | 1 | 0 |" in front


@pytest.mark.parametrize(
    ("where", "numbers"),
    [
        ("(3.6b), §5.1 (ii)", {"(3.6)"}),
        ("(3.3a,c), (A.1)-(A.3)", {"(3.3)", "(A.1)", "(A.2)", "(A.3)"}),
        ("(3.7)-(4.2)", {"(3.7)", "(4.1)", "(4.2)"}),
        ("Theorem 3.1 (vi), and (ii) without its condition", {"Theorem 3.1"}),
        ("Theorems 3.2-3.4", {"Theorem 3.2", "Theorem 3.3", "Theorem 3.4"}),
        ("after (2.14), before (4.4)-(4.6), after Theorem 3.2, (2.9)", {"(2.9)"}),
        ("Whittle (1963), steps (a)-(c)", set()),
        ("(6.3)-(6.9), Lemma 1", {"(6.3)", "(6.9)", "Lemma 1"}),
    ],
)
def test_what_a_place_cites(where, numbers):
    assert numbered.cited("burridge_wallis", where) == numbers


@pytest.mark.parametrize("paper", built_in_papers(), ids=lambda paper: paper.name)
def test_no_claim_cites_what_its_paper_lacks(paper):
    numbers = {item.number for item in numbered.ITEMS[paper.name]}
    assert [x.id for x in paper.claims if numbered.cited(paper.name, x.where) - numbers] == []


@pytest.mark.parametrize("paper", built_in_papers(), ids=lambda paper: paper.name)
def test_every_numbered_result_has_a_claim(paper):
    citing = numbered.citing(paper)
    assert [x.number for x, claims in citing.items() if not claims and not x.is_definition] == []
