"""A basis, a family and a kind of model from outside the package: those of docs/extending.md."""

import re
import sys
from pathlib import Path
from types import ModuleType

import pytest

from orangecontrib.reglab.compute.gam.bases import BASES
from orangecontrib.reglab.compute.gam.families import FAMILIES

PAGE = Path(__file__).resolve().parents[1] / "docs" / "extending.md"


@pytest.fixture
def extensions(monkeypatch):
    """Runs the page's code as a module, and takes back what it registers."""
    module = ModuleType("my_extensions")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    before = dict(BASES), dict(FAMILIES)
    for block in re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
        exec(block, vars(module))
    yield module
    for registry, kept in zip((BASES, FAMILIES), before, strict=True):
        registry.clear()
        registry.update(kept)
