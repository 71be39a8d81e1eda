"""The wheel holds all that the add-on needs. `make check-install` also installs and runs it."""

import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from Orange.canvas.config import Config
from orangecanvas.application import examples
from packaging.requirements import Requirement

from orangecontrib.reglab import __version__

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.slow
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
    assert "orangecontrib/reglab/help/_images/loess.png" in packed
    assert wheel.stat().st_size < 7e6
    assert not [
        name for name in packed if not name.startswith(("orangecontrib/reglab/", "orange3_"))
    ]


def test_every_file_that_names_the_version_names_this_one():
    def read(name):
        return (ROOT / name).read_text("utf-8")

    assert f"\nversion: {__version__}\n" in read("CITATION.cff")
    assert f"## To {__version__}" in read("docs/upgrading.md")
    for name in ("README.md", "docs/installing.md"):
        assert set(re.findall(r"orange3_reglab-(.*?)-py3", read(name))) == {__version__}


def test_the_add_ons_dialog_gets_a_description_that_it_can_show():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    description = (ROOT / project["readme"]).read_text("ascii")
    assert "](" not in description
    assert f"{len(list(ROOT.glob('orangecontrib/reglab/widgets/ow*.py')))} widgets" in description


def test_the_tour_is_among_the_example_workflows():
    assert "01-tour.ows" in [workflow.resource for workflow in examples.workflows(Config())]


def test_installing_would_keep_the_packages_of_orange_s_installers():
    lines = (ROOT / "tools" / "installer-constraints.txt").read_text("utf-8").splitlines()
    pins = (line.split("==") for line in lines if not line.startswith("#"))
    versions = {name.lower(): version.replace("*", "99") for name, version in pins}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    ours = {each.name.lower(): each.specifier for each in map(Requirement, project["dependencies"])}
    assert [name for name in versions if name in ours and versions[name] not in ours[name]] == []
    assert "1.10" not in ours["scikit-learn"]
