"""Keeping Orange's readers of data from unpickling the files that a workflow names."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from Orange.data import Table
from Orange.data.io import FileFormat, PickleReader

from ..errors import UntrustedError


@contextmanager
def guarded_reading(warn: Callable[[str], None]) -> Iterator[None]:
    """Refuse pickled tables, and read the notes beside a table only if they are plain text."""

    def refuse(reader: PickleReader) -> None:
        raise UntrustedError(f"{reader.filename} is a pickle, which can run code.")

    def read_notes(filename: object, table: Table) -> None:
        path = Path(f"{filename}.metadata")
        if not path.is_file():
            return
        try:
            pairs = [line.split(":", 1) for line in path.read_text("utf-8").splitlines()]
            table.attributes = {name.strip(): value.strip() for name, value in pairs}
        except ValueError:
            warn(
                f"{path.name} may be a pickle, which can run code, so it is read only with --trust."
            )

    read = PickleReader.read
    PickleReader.read = refuse
    FileFormat.set_table_metadata = staticmethod(read_notes)
    try:
        yield
    finally:
        PickleReader.read = read
        del FileFormat.set_table_metadata  # The one that it inherits applies again.
