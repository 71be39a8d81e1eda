"""What a run was made of, and how it differs from an earlier one."""

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .errors import WorkflowError
from .rendering import Written
from .runner import Workflow

NAME = "run.json"
_FORMAT = 1
_PACKAGES = (
    "Orange3-RegLab",
    "Orange3",
    "numpy",
    "scipy",
    "pandas",
    "scikit-learn",
    "numba",
    "pygam",
)
# Of a column's largest value. Other machines round their sums otherwise.
_TOLERANCE = 1e-6
# For a column that is zero but for rounding. It shrinks for a table of tiny numbers.
_NOISE = 1e-10


def write_record(workflow: Workflow, path: Path, folder: Path, written: Written) -> None:
    tables = written.tables
    sources = {n.title for n in workflow.nodes if not workflow.scheme.find_links(sink_node=n)}
    inputs = {"workflow": path} | {
        f"file for {node.title}": file for node, file in workflow.replaced.items()
    }
    inputs |= {
        f"{output} of {title}": folder / name
        for name, (title, output) in tables.items()
        if title in sources
    }
    projects = {node.description.project_name for node in workflow.nodes}
    seeds = {node.title: dict(_seeds(workflow.settings(node))) for node in workflow.nodes}
    record = {
        "format": _FORMAT,
        "versions": {"Python": platform.python_version()}
        | dict(_versions({*_PACKAGES, *projects})),
        "sha256": {name: _hash(file) for name, file in inputs.items()},
        "seeds": {title: own for title, own in seeds.items() if own},
        "tables": {
            name: {"widget": title, "output": output} for name, (title, output) in tables.items()
        },
        "pictures": written.pictures,
        "files": sorted(file.name for file in folder.iterdir()),
    }
    (folder / NAME).write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n", "utf-8")


def read_record(folder: Path) -> dict[str, Any]:
    try:
        record = json.loads((folder / NAME).read_text("utf-8"))
        names = [
            *record["files"],
            *(name for name, own in record["tables"].items() if own["widget"] + own["output"]),
        ]
        if any(Path(name).name != name or name == ".." for name in names):
            raise ValueError("it names a file elsewhere")
        return {**record, "versions": dict(record["versions"]), "sha256": dict(record["sha256"])}
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise WorkflowError(f"{folder} holds no earlier run, or its {NAME} is damaged.") from error


def differences(earlier: Path, now: Path) -> list[str]:
    """A line for each table or column that changed, and then the changes that may be why."""
    old, new = read_record(earlier), read_record(now)
    before, after = (_by_output(record) for record in (old, new))
    found = []
    for key in after | before:
        where = f"{key[0]}, {key[1]}"
        if key not in after:
            found.append(f"{where}: the output is gone.")
        elif key not in before or not (earlier / before[key]).is_file():
            found.append(f"{where}: the earlier run has no such output.")
        else:
            found += [
                f"{where}: {line}" for line in _compare(earlier / before[key], now / after[key])
            ]
    if found:
        found += [
            f"The {name} has changed."
            for name, own in new["sha256"].items()
            if old["sha256"].get(name) != own
        ]
        found += [
            f"{name} was {old['versions'].get(name)}, and is {own}."
            for name, own in new["versions"].items()
            if old["versions"].get(name) != own
        ]
    return found


def _by_output(record: dict[str, Any]) -> dict[tuple[str, str, int], str]:
    """Titles may repeat, and a widget's number changes when another is added before it."""
    files: dict[tuple[str, str, int], str] = {}
    for name, own in record["tables"].items():
        count = sum(key[:2] == (own["widget"], own["output"]) for key in files)
        files[own["widget"], own["output"], count] = name
    return files


def _compare(earlier: Path, now: Path) -> Iterator[str]:
    if _hash(earlier) == _hash(now):
        return
    try:
        old, new = (
            pd.read_csv(path, dtype=str, keep_default_na=False, skip_blank_lines=False)
            for path in (earlier, now)
        )
    except ValueError:
        yield "its earlier table cannot be read."
        return
    yield from (
        f"column '{name}' is {'new' if name in new else 'gone'}."
        for name in old.columns.symmetric_difference(new.columns)
    )
    if len(old) != len(new):
        yield f"there are {len(new):,} rows, where there were {len(old):,}."
        return
    before, after = (
        {name: pd.to_numeric(frame[name], errors="coerce").to_numpy(float) for name in frame}
        for frame in (old, new)
    )
    sizes = {name: np.abs(x[np.isfinite(x)]).max(initial=0) for name, x in before.items()}
    noise = _NOISE * min(10 * max(sizes.values()), 1)
    for name in old.columns.intersection(new.columns):
        with np.errstate(invalid="ignore"):
            is_close = np.abs(before[name] - after[name]) <= _TOLERANCE * sizes[name] + noise
        if len(rows := np.flatnonzero((old[name] != new[name]).to_numpy() & ~is_close)):
            first = f"row {rows[0] + 1:,}, from '{old[name][rows[0]]}' to '{new[name][rows[0]]}'"
            count = f"{len(rows):,} of {len(new):,} rows"
            yield f"column '{name}' changed in {count}; first in {first}."


def _seeds(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _seeds(value, f"{prefix}{name}.")
        elif isinstance(value, int) and ("seed" in str(name) or "random_state" in str(name)):
            yield f"{prefix}{name}", value


def _versions(names: set[str | None]) -> Iterator[tuple[str, str]]:
    for name in sorted(filter(None, names), key=str.casefold):
        try:
            yield name, metadata.version(name)
        except metadata.PackageNotFoundError:
            continue


def _hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
