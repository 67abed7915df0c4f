"""Build the site into build/site, with Sphinx. A broken link or anchor fails the build.

The pages are plain Markdown that works in the repository. They are gathered in build/pages, with
what only the site needs: navigation, the reference, and a page for each source file linked to.
"""

import inspect
import os
import re
import shutil
import sys
from functools import partial
from pathlib import Path

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import TextLexer, find_lexer_class_for_filename
from sphinx.cmd.build import build_main

import kfarma as kf

SETTINGS = Path(__file__).resolve().parent
REPOSITORY = SETTINGS.parents[1]
PAGES = ("README.md", "docs/**/*.md", "figures/**/*.md")
IMAGE_SUFFIXES = (".png", ".svg")
# Code and math are matched first, so that nothing inside them is taken for a link.
CODE_MATH_OR_LINK = re.compile(
    r"^```[^`\n]*$.*?^```|\\[\\`$]|\$`(?P<math>[^`]+)`\$|(?P<ticks>`+)[^\n]*?(?P=ticks)"
    r"|\]\((?![a-z]+:)(?P<path>[^)#\s]+)(?P<anchor>#[^)\s]*)?\)",
    re.DOTALL | re.MULTILINE,
)


class Gatherer:
    """Copies the pages of `repository` to `folder`, and lists the links to sources that are broken.

    Sphinx checks all the other links.
    """

    def __init__(self, repository: Path, folder: Path) -> None:
        self.repository = repository
        self.folder = folder
        self.pages = {page for pattern in PAGES for page in repository.glob(pattern)}
        self.broken: list[str] = []

    def gather(self) -> None:
        for page in sorted(self.pages):
            text = CODE_MATH_OR_LINK.sub(partial(self._for_sphinx, page), read(page))
            write(self._place_of(page), text)

    def _for_sphinx(self, page: Path, match: re.Match[str]) -> str:
        if match["math"]:  # GitHub's $`...`$
            return f"{{math}}`{match['math']}`"
        return self._link(page, match) if match["path"] else match[0]

    def _place_of(self, path: Path) -> Path:
        name = path.relative_to(self.repository)
        return self.folder / ("index.md" if name == Path("README.md") else name)

    def _link(self, page: Path, match: re.Match[str]) -> str:
        """The end of a link, from its closing bracket, as the site needs it."""
        target = (page.parent / match["path"]).resolve()
        anchor = match["anchor"] or ""
        if not (target.exists() and target.is_relative_to(self.repository)):
            return match[0]
        if target / "README.md" in self.pages:
            target /= "README.md"
        place = self._place_of(target)
        address = Path(os.path.relpath(place, self._place_of(page).parent)).as_posix()
        if target.suffix in IMAGE_SUFFIXES:
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(target, place)
        elif target not in self.pages:
            if not self._write_source(target, anchor):
                self.broken.append(f"{page}: {match['path']} has no line {anchor}")
            first_line = anchor.partition("-")[0]
            return f"]({address}.html{first_line}){{.external}}"
        return f"]({address}{anchor})"

    def _write_source(self, source: Path, anchor: str) -> bool:
        """Give a file, or the listing of a folder, a page. Returns whether it has the anchor."""
        if source.is_dir():
            text = "\n".join(sorted(path.name for path in source.glob("[!_.]*")))
        else:
            text = read(source)
        page = Path(f"{self._place_of(source)}.md")
        if not page.exists():
            write(page, source_page(source.relative_to(self.repository), text))
        return not anchor or has_lines(text, anchor)


def has_lines(text: str, anchor: str) -> bool:
    """Whether an anchor such as #L12 or #L12-L20 lies within the text."""
    match = re.fullmatch(r"#L(\d+)(?:-L(\d+))?", anchor)
    length = len(text.splitlines())
    return bool(match) and all(1 <= int(line) <= length for line in match.groups("1"))


def source_page(name: Path, text: str) -> str:
    """A page of highlighted code, on which line 12 has the anchor L12."""
    lexer = find_lexer_class_for_filename(name.name) or TextLexer
    formatter = HtmlFormatter(linenos="inline", linespans="L", cssclass="highlight source-file")
    code = highlight(text, lexer(stripnl=False), formatter).replace('<span id="L-', '<span id="L')
    code = code.replace("\n", "&#10;")  # so that Markdown sees one block of HTML
    return f"---\norphan: true\nnosearch: true\n---\n# `{name.as_posix()}`\n\n{code}\n"


def toctree(entries: list[str], **options: str) -> str:
    lines = [*(f":{name}: {value}" for name, value in options.items()), "", *entries]
    return "\n```{toctree}\n" + "\n".join(lines) + "\n```\n"


def add_navigation(folder: Path) -> None:
    """A sidebar of all the pages: in the order in which they are first linked to, then by name."""
    home = read(folder / "index.md")
    sidebar = ""
    for section, caption in (("docs", "Manual"), ("figures", "Gallery")):
        contents = folder / section / "README.md"
        links = read(contents) if contents.exists() else home
        pages = sorted(
            (folder / section).rglob("*.md"),
            key=lambda page: (page != contents, first_mention(page.name, links), page),
        )
        names = [page.relative_to(folder).as_posix() for page in pages if not is_source(page)]
        sidebar += toctree(names, caption=caption, hidden="")
    sidebar += toctree(["reference/index"], caption="Reference", hidden="")
    write(folder / "index.md", home + sidebar)


def first_mention(name: str, text: str) -> int:
    """The position of a page's name in a table of contents, or else in the text, or at its end."""
    row = re.search(rf"^\|[^|]*\b{re.escape(name)}", text, re.MULTILINE)
    return row.start() if row else len(text) + (text + name).index(name)


def is_source(page: Path) -> bool:
    return read(page).startswith("---\norphan")


def public_interface() -> dict[str, list[str]]:
    """The public names, by the heading that they stand under."""
    groups: dict[str, list[str]] = {"Functions": [], "Models": [], "Results": [], "Warnings": []}
    for name in kf.__all__:
        member = getattr(kf, name)
        if inspect.ismodule(member):
            for own in [x for x in member.__all__ if x not in kf.__all__]:
                heading = "Functions" if inspect.isfunction(getattr(member, own)) else "Results"
                groups[heading].append(f"{name}.{own}")
        elif inspect.isfunction(member):
            groups["Functions"].append(name)
        elif issubclass(member, Warning):
            groups["Warnings"].append(name)
        else:
            is_constructed_by_users = "Parameters\n" in member.__doc__
            groups["Models" if is_constructed_by_users else "Results"].append(name)
    return groups


def write_reference(folder: Path, groups: dict[str, list[str]]) -> None:
    """A page for each public name, drawn from its docstrings."""
    directives = {
        "Functions": ".. autofunction:: kfarma.{}",
        "Models": ".. autoclass:: kfarma.{}\n   :members:",
        "Results": ".. autoclass:: kfarma.{}()\n   :members:\n"
        "   :inherited-members: str, tuple, Mapping",
        "Warnings": ".. autoexception:: kfarma.{}",
    }
    index = "# All public names\n"
    for heading, names in groups.items():
        # The group is in the path because `fit` and `Fit` would be one file on some systems.
        pages = [f"{heading.lower()}/{name}" for name in names]
        index += f"\n## {heading}\n{toctree(pages, maxdepth='1')}"
        for name, page in zip(names, pages, strict=True):
            title = f"{name}\n{'=' * len(name)}"
            write(folder / f"{page}.rst", f"{title}\n\n{directives[heading].format(name)}\n")
    write(folder / "index.md", index)


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def build(repository: Path, reference: dict[str, list[str]]) -> bool:
    """Build the site afresh. Returns whether all is well."""
    pages = repository / "build" / "pages"
    site = repository / "build" / "site"
    for folder in (pages, site):
        shutil.rmtree(folder, ignore_errors=True)
    gatherer = Gatherer(repository, pages)
    gatherer.gather()
    add_navigation(pages)
    write_reference(pages / "reference", reference)
    options = ["--quiet", "--fail-on-warning", "--conf-dir", str(SETTINGS)]
    status = build_main([*options, "--doctree-dir", str(pages / ".cache"), str(pages), str(site)])
    for link in gatherer.broken:
        print(link, file=sys.stderr)
    return status == 0 and not gatherer.broken


if __name__ == "__main__":
    if not build(REPOSITORY, public_interface()):
        sys.exit("the site has errors")
    print(f"built {REPOSITORY / 'build' / 'site' / 'index.html'}")
