"""The manual's links lead somewhere, its examples run, and it names what the widgets show."""

import functools
import html
import re
from importlib import import_module
from pathlib import Path
from xml.etree import ElementTree

import pytest
from AnyQt.QtWidgets import QAbstractButton, QComboBox, QLabel, QTabBar

from orangecontrib.reglab import widgets
from orangecontrib.reglab.datasets import EXAMPLES
from tests.widgets.every import every_widget

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
SITE = Path(widgets.WIDGET_HELP_PATH[0][0]).parent
# These belong to every window, and using-widgets.md explains them once.
FRAME = {"All Plots", "Apply Automatically", "More", "Present", "Redo", "Reset", "Undo"}
FRAME |= {"Event", "Roles", "Weights", "Exposure", "Groups", "Time"}


@functools.cache
def read(path):
    return path.read_text(encoding="utf-8")


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda p: p.relative_to(ROOT).as_posix())


def links(page):
    """Each local link's file and anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", read(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


@each(PAGES)
def test_links_lead_somewhere(page):
    broken = [
        (path.name, anchor)
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_the_site_links_only_to_what_it_has_and_loads_nothing_from_a_network():
    pages = list(SITE.rglob("*.html"))
    assert {"index.html", "search.html", "api.html"} <= {page.name for page in pages}
    ids = {page: set(re.findall(r' id="(.*?)"', read(page))) for page in pages}
    broken = []
    for page in pages:
        for tag, target in set(re.findall(r'<(\w+) [^>]*?(?:href|src)="(.*?)"', read(page))):
            if tag == "a" and target.startswith("https:"):
                continue
            name, _, anchor = html.unescape(target).partition("#")
            path = (page.parent / name.partition("?")[0]).resolve() if name else page
            if not path.is_file() or (anchor and anchor not in ids[path]):
                broken.append((page.name, target))
    assert broken == []


@pytest.mark.parametrize("module", re.findall(r"api:: (\S+)", read(DOCS / "api.md")))
def test_the_api_reference_has_each_public_name_and_the_search_finds_it(module):
    public = vars(import_module(module))
    names = [name for name in public["__all__"] if callable(public[name])]
    assert [name for name in names if f'id="{module}.{name}"' not in read(SITE / "api.html")] == []
    assert [name for name in names if f'"{name}"' not in read(SITE / "searchindex.js")] == []


# test_extending.py runs those of extending.md, and then takes back what they register.
@each([page for page in PAGES if "```python" in read(page) and page.name != "extending.md"])
def test_the_python_examples_run(page):
    blocks = re.findall(r"```python\n(.*?)```", read(page), re.DOTALL)
    assert blocks
    names = {}
    for block in blocks:
        exec(block, names)


def test_the_gallery_has_every_example_workflow():
    files = (ROOT / "orangecontrib/reglab/tutorials").glob("*.ows")
    titles = {ElementTree.parse(file).getroot().get("title").lower() for file in files}
    shown = re.findall(r"^\| (.*?) \|.*!\[", read(DOCS / "examples.md").lower(), re.MULTILINE)
    assert {title.removeprefix("regression lab: ") for title in titles} == set(shown)


def page_of(widget_class):
    return DOCS / "widgets" / f"{widget_class.name.lower().replace(' ', '-')}.md"


def flowing(page):
    return " ".join(read(page).split())


def labels(widget):
    """The texts of its buttons and tabs, and those beside its other controls."""
    texts = {button.text() for button in widget.findChildren(QAbstractButton)}
    for bar in widget.findChildren(QTabBar):
        texts |= {bar.tabText(index) for index in range(bar.count())}
    texts |= {each.text() for each in widget.findChildren(QLabel) if each.text().endswith(":")}
    return {text.strip(": ") for text in texts} - {""}


def choices(widget):
    """The entries of its lists, less any hint in brackets and any number or heading before it."""
    entries = {
        combo.itemText(index)
        for combo in widget.findChildren(QComboBox)
        for index in range(combo.count())
    }
    plain = {re.sub(r"(^| )\(.*\)$", "", entry) for entry in entries}
    return {part for entry in plain for part in re.split("[:,] ", entry)} - {"", "Nothing"}


@every_widget
def test_each_control_is_on_its_widget_s_page(widget_class, bench):
    page, widget = page_of(widget_class), bench.create(widget_class)
    bold = set(re.findall(r"\*\*(.+?)\*\*", flowing(page)))
    assert labels(widget) - FRAME
    assert sorted(labels(widget) - FRAME - bold) == []
    # A list that several widgets have is explained on one page, to which the others link.
    linked = {path for path, _ in links(page) if path.suffix == ".md" and path.stem != "glossary"}
    text = " ".join(map(flowing, {page, DOCS / "using-widgets.md", *linked})).lower()
    assert sorted(choice for choice in choices(widget) if choice.lower() not in text) == []


def test_the_controls_of_every_window_are_explained_once():
    assert [name for name in FRAME if f"**{name}**" not in flowing(DOCS / "using-widgets.md")] == []


@every_widget
def test_a_widget_s_page_opens_with_a_question_and_has_an_example_on_real_data(widget_class):
    page = page_of(widget_class)
    assert re.match(r"[^.]*\?", re.sub(r"\]\(.*?\)", "", read(page).split("\n\n")[1]))
    if widget_class.name != "Bias-Variance":  # It needs a known truth, so it takes no data.
        assert any(f"*{example.title}*" in flowing(page) for example in EXAMPLES.values())


def test_every_year_that_the_code_cites_has_a_reference_and_every_named_file_exists():
    page = (ROOT / "docs/references.md").read_text(encoding="utf-8")
    compute = ROOT / "orangecontrib/reglab/compute"
    source = " ".join(path.read_text(encoding="utf-8") for path in compute.rglob("*.py"))
    cited = set(re.findall(r"([A-Z][a-zäü]+)(?: et al\.)? \(?((?:19|20)\d\d[ab]?)[),]", source))
    assert len(cited) > 15
    entries = page.splitlines()
    for author, year in cited:
        assert any(author in entry and f"({year})" in entry for entry in entries), (author, year)
    named = re.findall(r"`([\w/]+(?:/|\.py))`", page)
    assert [name for name in named if not (compute / name).exists()] == []
