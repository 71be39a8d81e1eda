"""Reading an untrusted pickle in two steps: to inert records, and from those to objects.

An unpickler lets a pickle set attributes on whatever it is handed, classes included. So it gets
only throwaway stand-ins, which note what is asked of them. The real objects are built here.
"""

import enum
import functools
import io
import pickle
from collections.abc import Collection
from importlib import import_module
from typing import Any, ClassVar

from Orange.data import Variable

# These are made by calling them on plain values.
_VALUES = {
    "builtins": "bool bytearray bytes complex dict float frozenset int list range set str tuple",
    "collections": "OrderedDict defaultdict deque",
    "datetime": "date datetime time timedelta timezone",
    "decimal": "Decimal",
    "fractions": "Fraction",
    "types": "SimpleNamespace",
}
# These only hold attributes. Contexts are most widgets' settings, and the rest a File widget's.
_HOLDERS = {
    "orangewidget.settings": "Context",
    "Orange.widgets.settings": "Context",
    "orangewidget.utils.filedialogs": "RecentPath",
    "Orange.widgets.utils.filedialogs": "RecentPath",
    "Orange.widgets.data.owfile": "RecentPath",
    "Orange.data.variable": "ContinuousVariable DiscreteVariable StringVariable TimeVariable",
}
_MAKE_VARIABLE = "Orange.data.variable:make_variable"


class UnsafePickleError(Exception):
    """The pickle asks for more than plain data."""


def plain_data(content: bytes, also_known: Collection[str] = ()) -> Any:
    """The pickle's content, if that is only data. `also_known` has names as "module:Class"."""
    known = {*_names(_VALUES), *_names(_HOLDERS), _MAKE_VARIABLE, *also_known}
    return _Builder().built(_RecordReader(content, known).load())


def _names(by_module: dict[str, str]) -> list[str]:
    return [f"{module}:{name}" for module, names in by_module.items() for name in names.split()]


class _Record:
    """An object that a pickle asks for. Each subclass stands in for the class that it names."""

    name: ClassVar[str]
    arguments: tuple[Any, ...]
    state: Any
    items: list[Any]
    pairs: list[tuple[Any, Any]]

    def __new__(cls, *arguments: Any) -> "_Record":
        record = super().__new__(cls)
        record.arguments, record.state = arguments, None
        record.items, record.pairs = [], []
        return record

    def __setstate__(self, *state: Any) -> None:
        # A pickle that aims at the class itself calls this unbound, with the state as `self`.
        if not state:
            raise UnsafePickleError
        (self.state,) = state

    def __setitem__(self, key: Any, value: Any) -> None:
        self.pairs.append((key, value))

    def append(self, item: Any) -> None:
        self.items.append(item)


class _RecordReader(pickle.Unpickler):
    def __init__(self, content: bytes, known: Collection[str]) -> None:
        super().__init__(io.BytesIO(content))
        self._known = known

    def find_class(self, module: str, name: str) -> type[_Record]:
        if f"{module}:{name}" not in self._known:
            raise UnsafePickleError
        return type("StandIn", (_Record,), {"name": f"{module}:{name}"})


class _Builder:
    """Turns records into objects. What the pickle shares stays shared."""

    def __init__(self) -> None:
        self._built: dict[int, Any] = {}

    def built(self, value: Any) -> Any:
        if id(value) not in self._built:
            self._built[id(value)] = self._new(value)
        return self._built[id(value)]

    def _new(self, value: Any) -> Any:
        if isinstance(value, _Record):
            return self._object(value)
        if isinstance(value, type) and issubclass(value, _Record):
            return _class_named(value.name)
        if isinstance(value, dict):
            return {self.built(key): self.built(item) for key, item in value.items()}
        if isinstance(value, list | tuple | set | frozenset):
            return type(value)(map(self.built, value))
        return value

    def _object(self, record: _Record) -> Any:
        made = _instance(record.name, self.built(record.arguments))
        if record.state is not None:
            _set_attributes(made, self.built(record.state))
        for item in record.items:
            made.append(self.built(item))
        for key, item in record.pairs:
            made[self.built(key)] = self.built(item)
        return made


def _class_named(name: str) -> Any:
    if name == _MAKE_VARIABLE:  # It calls what it is given, so no pickle may hold it as a value.
        raise UnsafePickleError
    module, _, path = name.partition(":")
    return functools.reduce(getattr, path.split("."), import_module(module))


def _instance(name: str, arguments: tuple[Any, ...]) -> Any:
    if name == _MAKE_VARIABLE:
        kind, recipe, *name_and_levels = arguments
        if recipe is not None or not (isinstance(kind, type) and issubclass(kind, Variable)):
            raise UnsafePickleError
        return kind(*name_and_levels)
    kind = _class_named(name)
    if name in _names(_VALUES) or issubclass(kind, enum.Enum):
        return kind(*arguments)
    return kind.__new__(kind, *arguments)


def _set_attributes(made: Any, state: Any) -> None:
    """Give an object attributes of its own. None of them may hide a method, or hold a recipe."""
    is_shared = isinstance(made, type | enum.Enum)
    if is_shared or not isinstance(state, dict) or state.get("_compute_value") is not None:
        raise UnsafePickleError
    if any(callable(getattr(type(made), name, None)) for name in state):
        raise UnsafePickleError
    vars(made).update(state)
