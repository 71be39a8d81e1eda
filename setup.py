"""Builds the F1 pages from docs/ along with the package. The metadata is in pyproject.toml."""

import runpy
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parent


class BuildWithHelp(build_py):
    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return  # `make` builds the pages of a checkout.
        build_help = runpy.run_path(str(ROOT / "tools" / "build_help.py"))["build_help"]
        build_help(Path(self.build_lib) / "orangecontrib" / "reglab" / "help")


setup(cmdclass={"build_py": BuildWithHelp})
