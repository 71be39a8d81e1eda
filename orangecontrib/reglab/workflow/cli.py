"""The `reglab` command."""

import argparse
import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import __version__
from .errors import DIFFERS, FAILED, WorkflowError
from .folders import staged, stopping_cleanly

_SECONDS_TO_CONNECT = 10
_MOST_MINUTES = 10_000


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="reglab", description="Regression Lab for Orange.")
    parser.add_argument("--version", action="version", version=f"reglab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    summary = "run a saved workflow with no display, and write its plots and tables"
    add = commands.add_parser("run", help=summary, description=summary).add_argument
    add("workflow", type=Path, metavar="FLOW.ows", help="or a folder of such files")
    add("--out", type=Path, metavar="DIR", help="the folder to write to")
    add("--check", type=Path, metavar="DIR", help="compare the tables with an earlier run's")
    add(
        "--data",
        type=_titled_file,
        action="append",
        default=[],
        metavar="TITLE=FILE",
        help="let the widget with this title send this data file; may be repeated",
    )
    add("--encoding", metavar="NAME", help="of data files that do not say, such as cp1252")
    add(
        "--decimal", choices=(".", ","), metavar="MARK", help="of data files in which it is unclear"
    )
    add("--minutes", type=float, default=20, metavar="N", help="for each workflow of a folder")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster to compute on")
    add(
        "--trust",
        action="store_true",
        help="allow what can run code or write elsewhere, such as Python Script and pickles",
    )
    return parser


def _titled_file(text: str) -> tuple[str, Path]:
    """Either may hold an equals sign, so the split that names a file wins."""
    splits = [
        (text[:i], Path(text[i + 1 :]).expanduser())
        for i in range(1, len(text) - 1)
        if text[i] == "="
    ]
    if not splits:
        raise argparse.ArgumentTypeError(f"'{text}' is not a widget's title, '=', and a file")
    return next((each for each in splits if each[1].is_file()), splits[0])


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if arguments.out is None and arguments.check is None:
        parser.error("give --out DIR, --check DIR or both")
    if len(dict(arguments.data)) < len(arguments.data):
        parser.error("--data names the same widget twice")
    if not 0 < arguments.minutes <= _MOST_MINUTES:
        parser.error(f"--minutes is above 0, and at most {_MOST_MINUTES:,}")
    # Before Qt is imported, so that no window opens even where there is a display.
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A title may not fit the terminal.
    if not sys.warnoptions:
        # Libraries' warnings are for their developers; widgets' own are printed with the progress.
        warnings.simplefilter("ignore")
    try:
        with stopping_cleanly():
            if arguments.workflow.is_dir():
                return _run_folder(arguments)
            changes = _run(arguments)
    except WorkflowError as error:
        print(f"reglab: {error}", file=sys.stderr)
        return FAILED
    except OSError as error:
        print(
            f"reglab: {error.filename or arguments.out}: {error.strerror or error}", file=sys.stderr
        )
        return FAILED
    if arguments.out is not None:
        print(f"Wrote {(arguments.out / 'index.html').resolve()}")
    if changes:
        print(
            f"reglab: the run differs from {arguments.check}.", *changes, sep="\n", file=sys.stderr
        )
    elif arguments.check is not None:
        print(f"The tables are those of {arguments.check}.")
    return DIFFERS if changes else 0


def _report(line: str) -> None:
    print(line, flush=True)


def _refuse_file_as_folder(out: Path | None) -> None:
    if out is not None and out.exists() and not out.is_dir():
        raise WorkflowError(f"{out} is a file, not a folder.")


def _run_folder(arguments: argparse.Namespace) -> int:
    from .batch import run_folder

    _refuse_file_as_folder(arguments.out)
    named = {name: getattr(arguments, name) for name in ("encoding", "decimal", "scheduler")}
    options = [f"--{name}={value}" for name, value in named.items() if value]
    options += [f"--data={title}={path}" for title, path in arguments.data]
    options += ["--trust"] * arguments.trust
    status = run_folder(
        arguments.workflow, arguments.out, arguments.check, options, arguments.minutes, _report
    )
    if arguments.out is not None:
        _report(f"Wrote {(arguments.out / 'index.html').resolve()}")
    return status


def _run(arguments: argparse.Namespace) -> list[str]:
    """Returns how the run differs from the one that it is checked against."""
    from .vetting import vetted

    vetted(arguments.workflow)
    for _, path in arguments.data:
        path.open("rb").close()
    _refuse_file_as_folder(arguments.out)
    try:
        import AnyQt.QtWidgets  # noqa: F401
    except ImportError as error:
        raise WorkflowError(f"Qt cannot be loaded ({error}). Install the extra 'gui'.") from error
    from . import record
    from .data_files import Hints
    from .notes import notes_of
    from .rendering import render
    from .replay import replace_data
    from .runner import open_workflow

    if arguments.check is not None:
        record.read_record(arguments.check)
    with _cluster(arguments.scheduler), open_workflow(arguments.workflow, arguments.trust) as flow:
        if arguments.data:
            replace_data(
                flow, dict(arguments.data), Hints(arguments.encoding, arguments.decimal), _report
            )
        flow.finish(_report)
        with staged(arguments.out) as folder:
            notes = notes_of(arguments.workflow)
            written = render(flow, folder, notes, with_plots=arguments.out is not None)
            record.write_record(flow, arguments.workflow, folder, written)
            return [] if arguments.check is None else record.differences(arguments.check, folder)


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    from ..compute.runtime.parallel import on_cluster

    try:
        from distributed import Client

        client = Client(address, timeout=_SECONDS_TO_CONNECT)
    except ImportError as error:
        raise WorkflowError("--scheduler needs Dask. Install the extra 'dask'.") from error
    except (OSError, ValueError) as error:
        raise WorkflowError(f"There is no Dask scheduler at {address}: {error}") from error
    with client, on_cluster(client):
        try:
            client.wait_for_workers(1, timeout=_SECONDS_TO_CONNECT)
        except TimeoutError as error:
            raise WorkflowError(f"The Dask scheduler at {address} has no workers.") from error
        yield
