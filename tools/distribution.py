"""Builds the files of a release into dist/, from the last commit. `make dist` runs it."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_MOST_BYTES = 10**7


def clone(folder: Path, revision: str = "HEAD") -> Path:
    """So that no stray file of the working copy gets in."""
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "--quiet", "--detach", revision], check=True)
    return folder


def build_wheel(source: Path, out: Path) -> Path:
    """By way of the source archive, which is left beside it."""
    command = [sys.executable, "-m", "build", "--outdir", str(out), str(source)]
    built = subprocess.run(command, capture_output=True, text=True, check=False)
    if built.returncode:
        sys.exit(built.stdout + built.stderr)
    wheel = max(out.glob("*.whl"), key=lambda path: path.stat().st_mtime)
    if wheel.stat().st_size >= _MOST_BYTES:
        sys.exit(f"{wheel.name} has {wheel.stat().st_size:,} bytes, which is too many.")
    return wheel


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tag", default="", help="fail unless this is 'v' and the version")
    tag = parser.parse_args().tag
    with tempfile.TemporaryDirectory() as folder:
        wheel = build_wheel(clone(Path(folder, "source")), ROOT / "dist")
    version = wheel.name.split("-")[1]
    if tag and tag != f"v{version}":
        sys.exit(f"The tag is {tag}, but the version is {version}.")
    print(f"Wrote {wheel.relative_to(ROOT)}, of {wheel.stat().st_size / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()
