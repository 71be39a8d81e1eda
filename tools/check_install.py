"""Installs the last commit as users do, and runs it after each way.

The main environment is like those of Orange's own installers. There the Add-ons dialog installs
the last release, upgrades it and removes it, and must keep every package that Orange brought.
Two new environments take the wheel and the git repository. One of them gets other add-ons too.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from .distribution import ROOT, build_wheel, clone

LAST_RELEASE = "ef81073"
NEIGHBOURS = [
    f"Orange3-{name}" for name in ("Educational", "Explain", "Timeseries", "Survival-Analysis")
]
DIALOG = ROOT / "tools" / "addons_dialog.py"

PROBE = """
from importlib.resources import files
from orangecontrib.reglab import __version__
from orangecontrib.reglab.workflow.loading import discover_widgets
registry = discover_widgets()
print("Categories:", ", ".join(category.name for category in registry.categories()))
print("Regression Lab", __version__, "has", len(registry.widgets("Regression Lab")), "widgets.")
for page in ("index.html", "api.html", "searchindex.js"):
    assert (files("orangecontrib.reglab") / "help" / page).is_file()
print(files("orangecontrib.reglab.tutorials") / "01-tour.ows")
"""
PROBE_WITHOUT_US = """
from Orange.canvas.config import Config
from orangecanvas.registry import WidgetRegistry
registry = WidgetRegistry()
Config().widget_discovery(registry).run(Config().widgets_entry_points())
names = [category.name for category in registry.categories()]
print("Categories:", ", ".join(names))
assert "Data" in names and "Regression Lab" not in names
"""
# With scikit-learn 1.10, Orange drops the penalty in silence, and then none is zero.
LASSO = """
from Orange.classification import LogisticRegressionLearner
from Orange.data import Table
model = LogisticRegressionLearner(penalty="l1", C=0.05)(Table("heart_disease"))
zeros = (model.coefficients == 0).sum()
print("Orange's Logistic Regression with an L1 penalty zeroes", zeros, "coefficients.")
assert zeros >= 10
"""


class Environment:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def python(self, *arguments: str | Path, is_quiet: bool = False) -> str:
        own = {"QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": ""}
        own |= {f"XDG_{kind}_HOME": str(self.folder) for kind in ("CONFIG", "DATA", "CACHE")}
        command = [self.folder / "bin" / "python", *arguments]
        output = subprocess.check_output(command, cwd=self.folder, env=os.environ | own, text=True)
        print("" if is_quiet else output, end="", flush=True)
        return output

    def install(self, *arguments: str | Path) -> None:
        self.python("-m", "pip", "install", "--quiet", "--no-compile", *arguments)

    def versions(self) -> dict[str, str]:
        listed = self.python("-m", "pip", "list", "--format=json", is_quiet=True)
        return {package["name"]: package["version"] for package in json.loads(listed)}

    def run(self, workflow: str | Path, *options: str | Path) -> None:
        self.python(self.folder / "bin" / "reglab", "run", workflow, *options)

    def run_tour(self) -> Path:
        tour = Path(self.python("-c", PROBE).splitlines()[-1])
        self.run(tour, "--out", "tour")
        return tour


def check_installer_s_environment(folder: Path, wheel: Path, earlier_wheel: Path) -> None:
    print("Installing Orange as its installers have it", flush=True)
    subprocess.run([installers_python(), "-m", "venv", folder], check=True)
    orange = Environment(folder)
    orange.install("-r", ROOT / "tools" / "installer-constraints.txt")
    before = orange.versions()

    print("Dropping the last release on the Add-ons dialog, and then this one", flush=True)
    orange.python(DIALOG, "install", earlier_wheel)
    earlier_tour = shutil.copy(orange.run_tour(), folder)
    # With no network, from a folder of wheels that is made as the manual says.
    listed = orange.python("-m", "pip", "list", "--format=freeze", is_quiet=True).splitlines()
    have = (line for line in listed if "reglab" not in line.lower())
    (folder / "have.txt").write_text("\n".join(have), encoding="utf-8")
    orange.python("-m", "pip", "download", "--quiet", "-c", "have.txt", "-d", "wheels", wheel)
    orange.python(DIALOG, "install", wheel, "--no-index --find-links wheels")
    orange.run(earlier_tour, "--check", "tour")
    orange.run_tour()
    orange.python("-c", LASSO)
    after = orange.versions()
    print("Added:", ", ".join(f"{name} {after[name]}" for name in after if name not in before))
    if changed := [f"{name} {old}" for name, old in before.items() if after.get(name) != old]:
        sys.exit(f"Installing changed packages that Orange brought: {', '.join(changed)}.")

    print("Removing it in the dialog", flush=True)
    orange.python(DIALOG, "uninstall")
    orange.python("-c", PROBE_WITHOUT_US)
    if left := list(folder.glob("lib/*/site-packages/orangecontrib/reglab/**/*.py")):
        sys.exit(f"Removing it left code behind, such as {left[0]}.")


def new_environment(folder: Path, source: str | Path) -> Environment:
    print(f"Installing {source} into a new environment", flush=True)
    venv.create(folder, with_pip=True)
    environment = Environment(folder)
    environment.install("-c", ROOT / "constraints.txt", source, "PyQt6")
    environment.run_tour()
    return environment


def check_neighbours(environment: Environment) -> None:
    print(f"Installing {', '.join(NEIGHBOURS)}", flush=True)
    environment.install(*NEIGHBOURS)
    environment.run_tour()
    environment.run(ROOT / "tools" / "neighbours.ows", "--out", "neighbours")


def installers_python() -> Path:
    """Python 3.12, from pyenv or else from the path."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found = [*sorted(pyenv.glob("versions/3.12.*/bin/python")), shutil.which("python3.12")]
    if found[0] is None:
        sys.exit("Orange's installers have Python 3.12. Install that, with pyenv for example.")
    return Path(found[0])


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        wheel = build_wheel(clone(folder / "source"), folder / "new")
        earlier = build_wheel(clone(folder / "earlier", LAST_RELEASE), folder / "old")
        check_installer_s_environment(folder / "like-installer", wheel, earlier)
        check_neighbours(new_environment(folder / "from-wheel", wheel))
        new_environment(folder / "from-git", f"git+{ROOT.as_uri()}")
    print("Every way of installing works.")


if __name__ == "__main__":
    main()
