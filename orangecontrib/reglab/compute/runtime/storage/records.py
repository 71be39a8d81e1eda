"""Objects as records of arrays and literals, and back.

A record is `{"kind": ..., "fields": {...}}`. Its kind and the names of its fields belong to the
format of saved models. The name and the module of its class do not.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

import pandas as pd

from ..messages import InputError

Class = TypeVar("Class", bound=type)
# An object's kind and fields, or None for an object that is left as it is.
Description = tuple[str, dict[Any, Any]] | None

_CLASS_OF_KIND: dict[str, type] = {}
_KIND_OF_CLASS: dict[type, str] = {}


def stored_as(kind: str) -> Callable[[Class], Class]:
    """Mark a class whose objects lie inside saved models.

    Parameters
    ----------
    kind : str
        What saved models call the class. It must never change.

    Returns
    -------
    callable
        A class decorator.
    """

    def register(cls: Class) -> Class:
        if _CLASS_OF_KIND.setdefault(kind, cls) is not cls:
            raise ValueError(f"Two classes are stored as '{kind}'.")
        _KIND_OF_CLASS[cls] = kind
        return cls

    return register


def describe(value: Any) -> Description:
    """Any other class, such as a user's own basis, is left for pickle to save by its name."""
    if type(value) is dict:
        return "mapping", value
    if type(value) is pd.DataFrame:
        return "table", {name: column.to_numpy() for name, column in value.items()}
    if type(value) is pd.Series:
        return "series", {"data": value.to_numpy(), "index": list(value.index), "name": value.name}
    if type(value) not in _KIND_OF_CLASS:
        return None
    return _KIND_OF_CLASS[type(value)], _fields_of(value)


def to_plain(whole: Any, describe: Callable[[Any], Description] = describe) -> Any:
    """An object that occurs twice becomes one record, as the terms that share a basis need."""
    records: dict[int, dict[str, Any]] = {}

    def convert(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(convert(item) for item in value)
        if id(value) not in records:
            description = describe(value)
            if description is None:
                return value
            kind, fields = description
            converted = {name: convert(field) for name, field in fields.items()}
            records[id(value)] = {"kind": kind, "fields": converted}
        return records[id(value)]

    return convert(whole)


def from_plain(whole: Any) -> Any:
    """The inverse of `to_plain`."""
    objects: dict[int, Any] = {}

    def convert(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(convert(item) for item in value)
        if type(value) is not dict:
            return value
        if id(value) not in objects:
            fields = {name: convert(field) for name, field in value["fields"].items()}
            objects[id(value)] = _object_of(value["kind"], fields)
        return objects[id(value)]

    return convert(whole)


def _fields_of(value: Any) -> dict[str, Any]:
    if isinstance(value, tuple):
        return value._asdict()  # type: ignore[attr-defined]
    if dataclasses.is_dataclass(value):
        # Not `vars`, which also holds the cached properties.
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return vars(value)


def _object_of(kind: str, fields: dict[Any, Any]) -> Any:
    if kind == "mapping":
        return fields
    if kind == "table":
        return pd.DataFrame(fields)
    if kind == "series":
        return pd.Series(**fields)
    if kind not in _CLASS_OF_KIND:
        raise InputError(f"This model holds a '{kind}' of a newer Regression Lab. Please upgrade.")
    cls = _CLASS_OF_KIND[kind]
    if issubclass(cls, tuple) or dataclasses.is_dataclass(cls):
        # Through the constructor, so that a field which was added later gets its default.
        return cls(**fields)
    restored: object = object.__new__(cls)
    vars(restored).update(fields)
    return restored
