"""The wheel holds all that the add-on needs. `make check-install` also installs and runs it."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from Orange.canvas.config import Config
from orangecanvas.application import examples

ROOT = Path(__file__).resolve().parents[1]


def test_a_wheel_built_from_the_source_archive_is_complete(tmp_path):
    ignored = shutil.ignore_patterns(".*", "help", "build", "out", "*.egg-info", "__pycache__")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=ignored)
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(command, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    packed = set(zipfile.ZipFile(wheel).namelist())
    files = [path for path in (source / "orangecontrib").rglob("*") if path.is_file()]
    assert {path.relative_to(source).as_posix() for path in files} <= packed
    for page in (ROOT / "docs").rglob("*.md"):
        name = page.relative_to(ROOT / "docs").with_suffix(".html").as_posix()
        assert f"orangecontrib/reglab/help/{name}" in packed
    assert "orangecontrib/reglab/help/images/loess.png" in packed
    assert not [
        name for name in packed if not name.startswith(("orangecontrib/reglab/", "orange3_"))
    ]


def test_the_tour_is_among_the_example_workflows():
    assert "01-tour.ows" in [workflow.resource for workflow in examples.workflows(Config())]
