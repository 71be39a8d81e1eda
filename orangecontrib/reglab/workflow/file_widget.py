"""What Orange's File widget knows of its table, whether or not its file is still there."""

from typing import Any

from Orange.data import DiscreteVariable, Domain, Variable
from Orange.data.io import FileFormat
from Orange.widgets.utils import vartype
from Orange.widgets.utils.domaineditor import Place, VarTableModel

from ..bridge.tables import all_variables
from .data_files import Origin

_TYPES = {vartype(kind("any")): kind for kind in VarTableModel.vartypes}


def file_layout(widget: Any) -> tuple[Domain | None, Origin]:
    """The domain that the widget sends, and how it makes that from the file's columns.

    For any other widget, and for one that has never read a file, there is no domain.
    """
    if not hasattr(widget, "domain_editor"):
        return None, Origin()
    in_file, edits = _columns_and_edits(widget)
    roles: list[list[Variable]] = [[], [], []]
    unedited = {}
    skipped = []
    for before, (name, kind, place, *_) in zip(in_file, edits, strict=False):
        if place == Place.skip:
            skipped.append(before.name)
        else:
            roles[place].append(before.copy(name=name) if type(before) is kind else kind(name))
            unedited[name] = before
    recent = next(iter(widget.recent_paths), None)
    readers = {reader.qualified_name(): reader for reader in FileFormat.registry.values()}
    reader = readers.get(getattr(recent, "file_format", None))
    origin = Origin(unedited, skipped, reader, getattr(recent, "sheet", None))
    # The widget numbers the names that repeat, which only its own output then tells.
    is_known = 0 < len(unedited) == sum(map(len, roles))
    return Domain(*roles) if is_known else None, origin


def _columns_and_edits(widget: Any) -> tuple[list[Variable], list[list[Any]]]:
    if widget.data is not None:
        return list(all_variables(widget.data.domain)), widget.domain_editor.model().variables
    if not widget.context_settings:
        return [], []
    latest = widget.context_settings[0]
    # A context keeps a categorical column's levels, and any other's type as a number.
    columns = [
        DiscreteVariable(name, kind) if isinstance(kind, list | tuple) else _TYPES[kind](name)
        for name, kind in (*latest.attributes, *latest.class_vars, *latest.metas)
    ]
    return columns, latest.values.get("domain_editor", {}).get("variables", [])
