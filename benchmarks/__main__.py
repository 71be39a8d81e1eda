import argparse
import shutil
import sys
from pathlib import Path

from . import animations, checks, explain, gam, grouped, partition, smoothers, startup
from .harness import header

SUITES = {
    "gam": gam.run,
    "grouped": grouped.run,
    "checks": checks.run,
    "smoothers": smoothers.run,
    "explain": explain.run,
    "partition": partition.run,
    "animations": animations.run,
    "startup": startup.run,
}
UK_SUITES = {"gam-uk": gam.uk}


def main() -> None:
    parser = argparse.ArgumentParser(description="Time Regression Lab beside its peers.")
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join([*SUITES, *UK_SUITES])}")
    parser.add_argument("--uk", type=Path, help="the UK load data, which cannot be shipped")
    arguments = parser.parse_args()
    if not shutil.which("Rscript"):
        packages = "r-cran-mgcv r-cran-lme4 r-cran-kernsmooth libopenblas0-pthread"
        sys.exit(f"R is needed: apt-get install {packages}")
    chosen = arguments.suites or [*SUITES, *UK_SUITES]
    if unknown := set(chosen) - {*SUITES, *UK_SUITES}:
        parser.error(f"no suite {', '.join(unknown)}")
    header()
    for name in chosen:
        if name in SUITES:
            SUITES[name]()
        elif arguments.uk:
            UK_SUITES[name](arguments.uk.resolve())
        else:
            print(f"Skipped {name}: it needs --uk FILE.", file=sys.stderr)


if __name__ == "__main__":
    main()
