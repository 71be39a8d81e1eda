"""Builds docs/ into the site that F1 opens, with Sphinx. setup.py and `make` run it."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def build_help(target: Path, strict: bool = False) -> None:
    """A strict build fails on a warning. An install must not, since its Sphinx may be newer."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sphinx", "-M", "html", str(ROOT / "docs"), folder, "-q"]
        if strict:
            command.append("--fail-on-warning")
        subprocess.run(command, check=True)
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(Path(folder) / "html", target, ignore=shutil.ignore_patterns(".*"))


if __name__ == "__main__":
    build_help(ROOT / "orangecontrib" / "reglab" / "help", strict=True)
