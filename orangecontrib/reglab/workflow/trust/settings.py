"""Decoding a widget's saved settings, with only plain data let out of a pickle."""

import ast
import base64
import json
import pickle
from typing import Any

from orangecanvas.registry import WidgetDescription

from ..errors import UntrustedError, WorkflowError
from .pickles import UnsafePickleError, plain_data


def read_settings(
    title: str, widget: WidgetDescription, text: str, encoding: str, trust: bool
) -> dict[str, Any]:
    """The settings that a workflow file holds as `text`, in the encoding that it names."""
    try:
        if encoding == "pickle":
            content = base64.decodebytes(text.encode("ascii"))
            settings = (
                pickle.loads(content) if trust else plain_data(content, _declared_safe(widget))
            )
        elif encoding == "json":
            settings = json.loads(text)
        else:
            settings = ast.literal_eval(text)
    except UnsafePickleError:
        raise UntrustedError(f"{title}: its settings can run code.") from None
    except Exception as error:
        raise WorkflowError(f"{title}: its saved settings cannot be read.") from error
    # Orange would unpickle settings that are bytes.
    if not isinstance(settings, dict):
        raise WorkflowError(f"{title}: its saved settings cannot be read.")
    return settings


def _declared_safe(widget: WidgetDescription) -> list[str]:
    """The classes that installed widgets vouch for, as they can from orange-canvas-core 0.2.11."""
    try:
        from orangecanvas.utils.pickle import RestrictedUnpickler
    except ImportError:
        return []
    return [*RestrictedUnpickler.EXTRA, *getattr(widget, "allowed_property_types", ())]
