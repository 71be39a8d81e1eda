import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "page", [PAGES[0], *sorted(ROOT.glob("docs/python/*.md"))], ids=lambda page: page.name
)
def test_the_python_examples_run(page):
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    names = {}
    for block in blocks:
        exec(block, names)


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
