"""The `reglab` command."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from .. import __version__
from .errors import WorkflowError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="reglab", description="Regression Lab for Orange.")
    parser.add_argument("--version", action="version", version=f"reglab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    summary = "run a saved workflow with no display, and write its plots and tables"
    run = commands.add_parser("run", help=summary, description=summary)
    run.add_argument("workflow", type=Path, metavar="FLOW.ows")
    run.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder to write to"
    )
    run.add_argument(
        "--trust",
        action="store_true",
        help="allow what can run code: Python Script, Load Model and unsafe pickled settings",
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    # Before Qt is imported, so that no window opens even where there is a display.
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if not sys.warnoptions:
        # Libraries' warnings are for their developers; widgets' own are printed with the progress.
        warnings.simplefilter("ignore")
    try:
        index = _run(arguments.workflow, arguments.out, arguments.trust)
    except WorkflowError as error:
        print(f"reglab: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        print(
            f"reglab: {error.filename or arguments.out}: {error.strerror or error}", file=sys.stderr
        )
        return 1
    print(f"Wrote {index}")
    return 0


def _run(workflow: Path, out: Path, trust: bool) -> Path:
    try:
        import AnyQt.QtWidgets  # noqa: F401
    except ImportError as error:
        raise WorkflowError(f"Qt cannot be loaded ({error}). Install the extra 'gui'.") from error
    from .rendering import render
    from .runner import open_workflow

    if out.exists() and not out.is_dir():
        raise WorkflowError(f"{out} is a file, not a folder.")
    with open_workflow(workflow, trust) as running:
        running.finish(lambda line: print(line, flush=True))
        return render(running, out)
