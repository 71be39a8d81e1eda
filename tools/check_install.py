"""Installs the last commit from a wheel and from git, each into a new environment, and runs it.

Each is tried alone and then beside Orange3-Educational, which shares the `orangecontrib` namespace.
"""

import os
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
assert (files("orangecontrib.reglab") / "help" / "index.html").is_file()
print(files("orangecontrib.reglab.tutorials") / "01-tour.ows")
"""


def run(folder: Path, *command: str | Path) -> str:
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": ""}
    output = subprocess.check_output(command, cwd=folder, env=environment, text=True)
    print(output, end="", flush=True)
    return output


def check(folder: Path, source: str) -> None:
    venv.create(folder, with_pip=True)
    python = folder / "bin" / "python"
    install = (python, "-m", "pip", "install", "--quiet", "-c", ROOT / "constraints.txt")
    for packages in ([source, "PyQt6"], ["Orange3-Educational"]):
        print(f"Installing {' '.join(packages)}", flush=True)
        run(folder, *install, *packages)
        tour = run(folder, python, "-c", PROBE).splitlines()[-1]
        run(folder, folder / "bin" / "reglab", "run", tour, "--out", "tour")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(folder, "git", "clone", "--quiet", ROOT, "source")
        subprocess.run(
            [sys.executable, "-m", "build", "--outdir", folder, folder / "source"],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        check(folder / "from-wheel", str(next(folder.glob("*.whl"))))
        check(folder / "from-git", f"git+{ROOT.as_uri()}")


if __name__ == "__main__":
    main()
