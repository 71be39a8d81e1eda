"""Running a folder of workflows, such as a class's homework, and one index of them all."""

import contextlib
import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from .errors import DIFFERS, FAILED, WorkflowError
from .notes import Note, notes_of
from .page import page

_LONGEST_NAME = 60


class Marked(NamedTuple):
    """How one workflow's run ended."""

    path: Path
    name: str  # its path within the folder
    folder: str  # of its results
    status: int
    message: str


def workflows_in(folder: Path) -> list[Path]:
    """Also from its subfolders. The hidden files that archives and editors leave do not count."""
    found = [
        path
        for path in folder.rglob("*")
        if path.suffix.lower() == ".ows"
        and not any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)
    ]
    if not found:
        raise WorkflowError(f"{folder} holds no .ows files.")
    return sorted(found, key=lambda path: str(path).casefold())


def run_folder(
    folder: Path,
    out: Path | None,
    check: Path | None,
    options: Sequence[str],
    minutes: float,
    report: Callable[[str], None],
) -> int:
    """Each runs in a process of its own, so that a crash stops no other. Gives the exit status."""
    paths, results = workflows_in(folder), []
    for number, path in enumerate(paths, start=1):
        name = path.relative_to(folder).as_posix()
        own = _folder_for(name)
        targets = {"--out": out, "--check": check}.items()
        flags = [f"{flag}={base / own}" for flag, base in targets if base is not None]
        results.append(Marked(path, name, own, *_run(path, [*flags, *options], minutes)))
        report(f"[{number}/{len(paths)}] {name}: {results[-1].message or 'done'}")
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
        (out / "index.html").write_text(_index(folder, out, results), encoding="utf-8")
    statuses = {each.status for each in results}
    return FAILED if statuses - {0, DIFFERS} else max(statuses)


def _folder_for(name: str) -> str:
    """The same from run to run. The hash parts names that differ only in case or in signs."""
    plain = re.sub(r"\W+", "-", name[: -len(".ows")])[:_LONGEST_NAME].strip("-")
    return f"{plain}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:6]}".lstrip("-")


def _run(path: Path, flags: Sequence[str], minutes: float) -> tuple[int, str]:
    # -P keeps a handed-in file from being imported in place of a package.
    command = [sys.executable, "-P", "-m", __package__, "run", str(path.absolute()), *flags]
    # A pipe would keep us waiting for any process that the run has started and left behind.
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as complaints:
        try:
            done = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=complaints,
                env=os.environ | {"PYTHONIOENCODING": "utf-8"},
                timeout=60 * minutes,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return FAILED, f"It was stopped after {minutes:g} minutes. Allow more with --minutes."
        complaints.seek(0)
        message = complaints.read().strip().removeprefix("reglab: ") if done.returncode else ""
    if done.returncode and not message:
        message = f"It crashed, with the status {done.returncode}."
    return done.returncode, message


def _index(folder: Path, out: Path, results: Sequence[Marked]) -> str:
    failed = sum(each.status not in (0, DIFFERS) for each in results)
    entries = (
        f'<li><a href="#{quote(each.folder)}">{_readable(each.name)}</a>'
        f"{'' if each.status in (0, DIFFERS) else ' did not run'}</li>"
        for each in results
    )
    summary = f"<p>{len(results) - failed} of {len(results)} ran.</p>\n<ol>{''.join(entries)}</ol>"
    sections = "".join(_section(out, each) for each in results)
    return page(os.fsencode(folder.resolve().name).decode(errors="replace"), summary + sections)


def _readable(name: str) -> str:
    """An archive from another system may give a name that is no valid text."""
    return escape(name.encode(errors="replace").decode())


def _section(out: Path, result: Marked) -> str:
    base = quote(result.folder)
    parts = [f'<h2 id="{escape(result.folder)}">{_readable(result.name)}</h2>']
    if result.message:
        parts.append(f'<p class="Warning">{escape(result.message)}</p>')
    notes: list[Note] = []
    with contextlib.suppress(WorkflowError, OSError):
        notes = notes_of(result.path)
    pictures = []
    if result.status in (0, DIFFERS):
        record = json.loads((out / result.folder / "run.json").read_text("utf-8"))
        pictures = record["pictures"]
        parts.append(f'<p><a href="{base}/index.html">All its tables and warnings</a></p>')
    drawn = {picture["node"] for picture in pictures}
    parts += [note.html for note in notes if note.node not in drawn]
    for picture in pictures:
        source, title = f"{base}/{picture['file']}", escape(picture["widget"])
        beside = "".join(note.html for note in notes if note.node == picture["node"])
        beside += "<p>" + escape("\n".join(picture["figures"])) + "</p>"
        parts.append(
            f'<h3>{title}</h3><div class="beside"><a href="{source}">'
            f'<img src="{source}" alt="{title}" loading="lazy"></a><div>{beside}</div></div>'
        )
    return "\n".join(parts) + "\n"
