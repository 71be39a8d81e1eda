import argparse
import shutil
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import (
    animations,
    checks,
    cluster,
    dependent,
    dependent_tasks,
    explain,
    forecasts,
    freezes,
    further,
    gam,
    grouped,
    marginal,
    mars,
    ordinary,
    partition,
    prediction,
    release,
    search,
    smoothers,
    startup,
    tasks,
)
from .harness import header

SUITES: dict[str, Callable[[], None]] = {
    "gam": gam.run,
    "thin-plates": gam.thin_plates,
    "further": further.run,
    "cluster": cluster.run,
    "grouped": grouped.run,
    "search": search.run,
    "dependent": partial(dependent.on_tasks, dependent_tasks.HELD_OUT),
    "forecasts": partial(forecasts.on_series, forecasts.HELD_OUT),
    "prediction": prediction.run,
    "marginal": marginal.run,
    "checks": checks.run,
    "smoothers": smoothers.run,
    "explain": explain.run,
    "partition": partition.run,
    "mars": mars.run,
    "animations": animations.run,
    "freezes": freezes.run,
    "startup": startup.run,
    "release": release.run,
    "ordinary": ordinary.run,
}
ON_REQUEST = {
    "dependent-tuning": partial(dependent.on_tasks, dependent_tasks.TUNING),
    "forecasts-tuning": partial(forecasts.on_series, forecasts.TUNING),
}
UK_SUITES = {"gam-uk": gam.uk}
TASK_SUITES = {"tasks": tasks.HELD_OUT, "tasks-tuning": tasks.TUNING}


def main() -> None:
    parser = argparse.ArgumentParser(description="Time Regression Lab beside its peers.")
    names = [*SUITES, *ON_REQUEST, *TASK_SUITES, *UK_SUITES]
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(names)}")
    parser.add_argument("--rivals", type=Path, help="keep the rivals' scores on tasks in this file")
    parser.add_argument("--uk", type=Path, help="the UK load data, which cannot be shipped")
    arguments = parser.parse_args()
    if not shutil.which("Rscript"):
        packages = "r-cran-mgcv r-cran-lme4 r-cran-kernsmooth r-cran-earth libopenblas0-pthread"
        sys.exit(f"R is needed: apt-get install {packages}")
    chosen = arguments.suites or [*SUITES, "tasks", *UK_SUITES]
    if unknown := set(chosen) - set(names):
        parser.error(f"no suite {', '.join(unknown)}")
    header()
    for name in chosen:
        if name in SUITES | ON_REQUEST:
            (SUITES | ON_REQUEST)[name]()
        elif name in TASK_SUITES:
            search.on_tasks(TASK_SUITES[name], arguments.rivals)
        elif arguments.uk:
            UK_SUITES[name](arguments.uk.resolve())
        else:
            print(f"Skipped {name}: it needs --uk FILE.", file=sys.stderr)


if __name__ == "__main__":
    main()
