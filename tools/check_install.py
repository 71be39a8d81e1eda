"""Installs the last commit into new environments, and runs it in each.

One is like those of Orange's own installers, and must keep every package that it had. The others
take a wheel and the git repository, alone and then beside Orange3-Educational, which shares the
`orangecontrib` namespace.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

PROBE = """
from importlib.resources import files
from orangecontrib.reglab.workflow.loading import discover_widgets
registry = discover_widgets()
print("Categories:", ", ".join(category.name for category in registry.categories()))
print("Widgets:", ", ".join(widget.name for widget in registry.widgets("Regression Lab")))
for page in ("index.html", "api.html", "searchindex.js"):
    assert (files("orangecontrib.reglab") / "help" / page).is_file()
print(files("orangecontrib.reglab.tutorials") / "01-tour.ows")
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


def run(folder: Path, *command: str | Path) -> str:
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": ""}
    output = subprocess.check_output(command, cwd=folder, env=environment, text=True)
    print(output, end="", flush=True)
    return output


def run_tour(folder: Path) -> None:
    tour = run(folder, folder / "bin" / "python", "-c", PROBE).splitlines()[-1]
    run(folder, folder / "bin" / "reglab", "run", tour, "--out", "tour")


def check_new_environment(folder: Path, source: str) -> None:
    venv.create(folder, with_pip=True)
    python = folder / "bin" / "python"
    install = (python, "-m", "pip", "install", "--quiet", "-c", ROOT / "constraints.txt")
    for packages in ([source, "PyQt6"], ["Orange3-Educational"]):
        print(f"Installing {' '.join(packages)}", flush=True)
        run(folder, *install, *packages)
        run_tour(folder)


def check_installer_s_environment(folder: Path, source: Path) -> None:
    print("Installing Orange as its installers have it", flush=True)
    run(folder.parent, installers_python(), "-m", "venv", folder)
    pip = (folder / "bin" / "python", "-m", "pip")
    run(folder, *pip, "install", "--quiet", "-r", ROOT / "tools" / "installer-constraints.txt")
    before = installed_versions(folder)
    run(source, *pip, "install", "--quiet", ".")  # as the README says
    after = installed_versions(folder)
    added = [f"{name} {version}" for name, version in after.items() if name not in before]
    changed = [f"{n} {old} to {after.get(n)}" for n, old in before.items() if after.get(n) != old]
    print(f"Added: {', '.join(added)}\nChanged: {', '.join(changed) or 'nothing'}", flush=True)
    run_tour(folder)
    run(folder, folder / "bin" / "python", "-c", LASSO)
    if changed:
        sys.exit("Installing changed packages that Orange brought.")


def installed_versions(folder: Path) -> dict[str, str]:
    listed = subprocess.check_output(
        [folder / "bin" / "python", "-m", "pip", "list", "--format=json"]
    )
    return {package["name"]: package["version"] for package in json.loads(listed)}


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
        run(folder, "git", "clone", "--quiet", ROOT, "source")
        subprocess.run(
            [sys.executable, "-m", "build", "--outdir", folder, folder / "source"],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        check_installer_s_environment(folder / "like-installer", folder / "source")
        check_new_environment(folder / "from-wheel", str(next(folder.glob("*.whl"))))
        check_new_environment(folder / "from-git", f"git+{ROOT.as_uri()}")


if __name__ == "__main__":
    main()
