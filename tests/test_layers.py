"""Imports point one way."""

import ast
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import orangecontrib.reglab as package

ROOT = Path(package.__file__).parent
QT = {"AnyQt", "PyQt5", "PyQt6", "pyqtgraph"}
ORANGE = {"Orange", "orangewidget", "orangecanvas"}
FORBIDDEN = {
    "compute": QT | ORANGE | {"bridge", "plots", "widgets", "workflow", "datasets"},
    "datasets": QT | ORANGE | {"bridge", "plots", "widgets", "workflow"},
    "bridge": QT | {"plots", "widgets", "workflow"},
    "plots": ORANGE | {"bridge", "widgets", "workflow", "scipy", "sklearn", "PyQt5", "PyQt6"},
    "widgets": {"workflow", "scipy", "PyQt5", "PyQt6"},
}


def imports(path):
    home = ".".join([package.__name__, *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            base = "." * node.level + (node.module or "") if hasattr(node, "level") else ""
            for alias in node.names:
                name = f"{resolve_name(base, home)}.{alias.name}" if base else alias.name
                yield name.removeprefix(f"{package.__name__}.").split(".")[0]


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_a_layer_imports_only_those_below_it(layer):
    files = list((ROOT / layer).rglob("*.py"))
    assert files
    assert not [(f.name, name) for f in files for name in imports(f) if name in FORBIDDEN[layer]]


def test_nothing_evaluates_text():
    for path in ROOT.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        called = {
            getattr(n.func, "id", getattr(n.func, "attr", ""))
            for n in nodes
            if isinstance(n, ast.Call)
        }
        assert not called & {"eval", "exec"}, path


def test_the_canvas_starts_without_the_slow_imports():
    modules = [f"{package.__name__}.widgets.{path.stem}" for path in ROOT.glob("widgets/ow*.py")]
    slow = {"numba", "networkx", "pygam", "dask"}
    script = f"import sys, {', '.join(modules)}; sys.exit(sorted({slow} & {{*sys.modules}}) or 0)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_orangecontrib_is_a_namespace():
    assert not (ROOT.parent / "__init__.py").exists()


def test_the_signal_types_which_the_canvas_imports_at_start_leave_the_engines_alone():
    types = [
        f"{package.__name__}.bridge.{name}"
        for name in ("gam", "mars", "search", "smoothers", "vivi_matrix")
    ]
    engines = {
        f"{package.__name__}.compute.{name}"
        for name in ("gam", "mars", "checks", "explain", "smoothing")
    }
    script = f"import sys, {', '.join(types)}; sys.exit(sorted({engines} & {{*sys.modules}}) or 0)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


# Those that fit a model, write it out as code, or adapt it.
KNOW_THE_KINDS = (
    *("compute/gam/families", "compute/gam/code", "compute/gam/with_pygam", "compute/search"),
    *("compute/models", "bridge/adapter.py", "bridge/predictor.py"),
)


def test_only_adapters_ask_for_a_model_s_type_or_a_family_s_name():
    from orangecontrib.reglab.compute.gam.families import FAMILIES

    kinds = {"GAM", "MARS", "MARSClassifier", "TreedLinear", "TreedLogistic", "Model", "GAMModel"}
    kinds |= {"LabModel", "MARSModel", "SmootherModel", "AutoGAMModel", "SklModel"}
    kinds |= {family.__name__ for family in FAMILIES.values()}
    found = []
    for path in ROOT.rglob("*.py"):
        if path.relative_to(ROOT).as_posix().startswith(KNOW_THE_KINDS):
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance":
                names = re.findall(r"\w+", ast.unparse(node.args[1]))
                asks = not kinds.isdisjoint(names)
            elif isinstance(node, ast.Compare):
                asks = re.search(r"family(_|\.name)$", ast.unparse(node.left))
            else:
                asks = False
            if asks:
                found.append(f"{path.relative_to(ROOT)}: {ast.unparse(node)}")
    assert found == []
