"""A Windows Python with Orange, run by Wine, in the place where Orange's installer puts one."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

USER = "Zoë Müller"
# Wine is to fetch no .NET or browser, add no menu entry and start no debugger. NumPy 2 needs
# Microsoft's own C runtime, which comes with this Python.
_OVERRIDES = "mscoree=;mshtml=;winemenubuilder.exe=d;winedbg.exe=d;ucrtbase=n,b"
# Each would hide something that users meet, such as their code page.
_UNSET = ("PYTHONUTF8", "PYTHONIOENCODING", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "DISPLAY")


class Wine:
    def __init__(self, folder: Path) -> None:
        self.prefix = folder / "prefix"
        self.drive = self.prefix / "drive_c"
        self.home = self.drive / "users" / USER
        self.orange = self.home / "AppData" / "Local" / "Programs" / "Orange"
        self.packages = self.orange / "Lib" / "site-packages"
        self.launcher: Sequence[str] = ()  # a command through which Wine starts

    def windows_path(self, path: Path) -> str:
        return "\\".join(["C:", *path.relative_to(self.drive).parts])

    @property
    def environment(self) -> dict[str, str]:
        folders = self.orange, self.orange / "Library" / "bin", self.orange / "Scripts"
        inherited = {name: value for name, value in os.environ.items() if name not in _UNSET}
        return inherited | {
            "WINEPREFIX": str(self.prefix),
            "WINEARCH": "win64",
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": _OVERRIDES,
            "WINEPATH": ";".join(map(self.windows_path, folders)),
            "USER": USER,
            "LC_ALL": "C.UTF-8",
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }

    def create(self) -> None:
        """Windows 10 with Python 3.12, and no packages yet."""
        self.prefix.mkdir(parents=True)
        self._silently("wine", "wineboot", "--init")
        self._silently("wine", "winecfg", "-v", "win10")
        self._silently("wineserver", "--wait")
        for link in filter(Path.is_symlink, self.home.iterdir()):  # They lead to the real home.
            link.unlink()
            link.mkdir()
        self._install_python()

    def run(self, program: str, *arguments: str, folder: Path, display: str = "") -> None:
        """A program of Orange's folder, whose output is passed on. It must succeed."""
        environment = self.environment | ({"DISPLAY": display} if display else {})
        # Wine's services keep the streams of the first program, and would hold our pipe open.
        self._silently("wine", "cmd", "/c", "exit", display=display)
        command = [*self.launcher, "wine", self.windows_path(self.orange / program), *arguments]
        with subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="cp1252",
            errors="replace",
        ) as process:
            for line in process.stdout or ():
                print(line, end="", flush=True)
        if process.returncode:
            sys.exit(f"Under Wine, {program} ended with the status {process.returncode}.")

    def stop(self) -> None:
        for option in ("--kill", "--wait"):
            subprocess.run(["wineserver", option], env=self.environment, check=False)

    def _silently(self, *command: str, display: str = "") -> None:
        environment = self.environment | ({"DISPLAY": display} if display else {})
        nothing = subprocess.DEVNULL
        subprocess.run(
            [*self.launcher, *command],
            env=environment,
            stdin=nothing,
            stdout=nothing,
            stderr=nothing,
            check=True,
        )

    def _install_python(self) -> None:
        plain = self.prefix.parent / "python"  # micromamba takes no path with a space
        cache = self.prefix.parent / "conda"
        options = ["--yes", "--quiet", "--platform", "win-64", "--prefix", str(plain)]
        options += ["--root-prefix", str(cache), "--override-channels", "--channel", "conda-forge"]
        subprocess.run(["micromamba", "create", *options, "python=3.12", "ucrt"], check=True)
        # Pure packages were laid out as for Linux, and `lib` would be taken for `Lib`.
        for name in ("lib", "bin"):
            shutil.rmtree(plain / name, ignore_errors=True)
        # Wine 8 lacks two functions of Windows. Python does without them, once it cannot see them.
        (plain / "DLLs" / "_wmi.pyd").unlink()
        self.orange.parent.mkdir(parents=True, exist_ok=True)
        plain.rename(self.orange)
        self.packages.mkdir(exist_ok=True)
        hiding = "import _winapi; vars(_winapi).pop('CopyFile2', None)\n"
        (self.packages / "wine.pth").write_text(hiding, encoding="ascii")
        shutil.rmtree(cache)
