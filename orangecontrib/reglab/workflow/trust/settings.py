"""Decoding a widget's saved settings, with only known classes let out of a pickle."""

import ast
import base64
import io
import json
import pickle
from collections.abc import Collection
from typing import Any

from orangecanvas.registry import WidgetDescription

from ..errors import UntrustedError, WorkflowError

# These only hold data. Contexts are most widgets' settings, and the rest are a File widget's.
_KNOWN_CLASSES = {
    "builtins": "bool bytearray bytes complex dict float frozenset int list range set str tuple",
    "collections": "OrderedDict defaultdict deque",
    "datetime": "date datetime timedelta",
    "decimal": "Decimal",
    "fractions": "Fraction",
    "types": "SimpleNamespace",
    "orangewidget.settings": "Context",
    "Orange.widgets.settings": "Context",
    "orangewidget.utils.filedialogs": "RecentPath",
    "Orange.widgets.utils.filedialogs": "RecentPath",
    "Orange.widgets.data.owfile": "RecentPath",
    "Orange.data.variable": "ContinuousVariable DiscreteVariable StringVariable TimeVariable",
}


def read_settings(
    title: str, widget: WidgetDescription, text: str, encoding: str, trust: bool
) -> dict[str, Any]:
    """The settings that a workflow file holds as `text`, in the encoding that it names."""
    try:
        if encoding == "pickle":
            content = base64.decodebytes(text.encode("ascii"))
            if trust:
                settings = pickle.loads(content)
            else:
                settings = _KnownClassesOnly(content, title, _declared_safe(widget)).load()
        elif encoding == "json":
            settings = json.loads(text)
        else:
            settings = ast.literal_eval(text)
    except UntrustedError:
        raise
    except Exception as error:
        raise WorkflowError(f"{title}: its saved settings cannot be read.") from error
    # Orange would unpickle settings that are bytes.
    if not isinstance(settings, dict):
        raise WorkflowError(f"{title}: its saved settings cannot be read.")
    return settings


class _KnownClassesOnly(pickle.Unpickler):
    def __init__(self, content: bytes, title: str, also: Collection[str]) -> None:
        super().__init__(io.BytesIO(content))
        self._title, self._also = title, also

    def find_class(self, module: str, name: str) -> Any:
        is_known = name in _KNOWN_CLASSES.get(module, "").split()
        if not is_known and f"{module}:{name}" not in self._also:
            raise UntrustedError(f"{self._title}: its settings can run code.")
        return super().find_class(module, name)


def _declared_safe(widget: WidgetDescription) -> list[str]:
    """The classes that installed widgets vouch for, as they can from orange-canvas-core 0.2.11."""
    try:
        from orangecanvas.utils.pickle import RestrictedUnpickler
    except ImportError:
        return []
    return [*RestrictedUnpickler.EXTRA, *getattr(widget, "allowed_property_types", ())]
