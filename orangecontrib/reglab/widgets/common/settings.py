"""Settings that are saved as plain literals, and checked when they are read back.

One value that is not a literal makes Orange pickle the widget's settings, and
whoever opens the workflow then gets a security prompt.
"""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from orangewidget.settings import VERSION_KEY, Setting, SettingsHandler

from ... import __version__

SEEDS = (0, 999_999)
LEVELS = (0.01, 0.999)
Number = int | float
RELEASE_KEY = "__release__"
_NEWER = (
    f"This was saved by a newer Regression Lab than this one, {__version__}, so its results may "
    "differ. Saving it again keeps all its settings."
)


class Checked(Setting):
    """A setting with a test that stored values must pass."""

    accepts: Callable[[Any], bool]
    columns_in: Callable[[Any], Iterable[str]] | None = None  # the columns that a value names


def checked(default: Any, accepts: Callable[[Any], bool], **options: bool) -> Any:
    return Checked(default, accepts=accepts, **options)


def flag(default: bool, **options: bool) -> Any:
    return checked(default, lambda value: isinstance(value, bool), **options)


def number(default: float, low: float, high: float, **options: bool) -> Any:
    """With a whole default, it takes only whole numbers."""
    kinds = (int,) if isinstance(default, int) else (int, float)
    return checked(default, lambda value: type(value) in kinds and low <= value <= high, **options)


def level() -> Any:
    """Of a band or an interval."""
    return number(0.95, *LEVELS)


def choice(default: Any, choices: Collection[Any], **options: bool) -> Any:
    return checked(default, lambda v: type(v) is type(default) and v in choices, **options)


def text(default: str = "") -> Any:
    """Text about one workflow's data, so new widgets do not inherit it."""
    return checked(default, lambda value: isinstance(value, str), schema_only=True)


def names() -> Any:
    return checked([], lambda value: _list_of(value, str), schema_only=True)


def column(default: str = "") -> Any:
    """A column's name. The widget warns while its input has no such column."""
    return _naming(text(default), lambda name: [name])


def columns() -> Any:
    return _naming(names(), list)


def column_records(*kinds: Any) -> Any:
    """Records that each start with a column's name."""
    return _naming(records(str, *kinds), lambda stored: [record[0] for record in stored])


def roles() -> Any:
    """For each role that is set, the names of its columns."""

    def accepts(value: Any) -> bool:
        return isinstance(value, dict) and all(_list_of(each, str) for each in value.values())

    setting = checked({}, accepts, schema_only=True)
    return _naming(setting, lambda stored: [name for names in stored.values() for name in names])


def _naming(setting: Checked, columns_in: Callable[[Any], Iterable[str]]) -> Checked:
    setting.columns_in = columns_in
    return setting


def regions() -> Any:
    """A selection: a list of [panel, left, right, bottom, top]."""
    return records(str, Number, Number, Number, Number)


def records(*kinds: Any) -> Any:
    return checked([], lambda value: are_records(value, *kinds), schema_only=True)


def are_records(value: Any, *kinds: Any) -> bool:
    """Whether it is a list of lists, whose items are of these types."""
    return _list_of(value, list) and all(
        len(item) == len(kinds) and all(map(isinstance, item, kinds)) for item in value
    )


def with_record(records: list[list[Any]], record: Sequence[Any]) -> list[list[Any]]:
    """The records with this one last, in place of any that starts with the same key."""
    others = [other for other in records if other[0] != record[0]]
    return [*others, literal(record)]


def numbers() -> Any:
    return checked([], lambda value: _list_of(value, Number), schema_only=True)


def _list_of(value: Any, kind: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, kind) for item in value)


def literal(value: Any) -> Any:
    """A copy made of built-in types alone, in which no container appears twice."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {literal(key): literal(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [literal(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


class NewerSettings(NamedTuple):
    """What a newer release stored and this one cannot use. It is saved again as it came."""

    unknown: dict[str, Any]  # with that release's versions
    refused: dict[str, Any]  # values that this release's settings do not take


def _is_newer_release(release: object) -> bool:
    """A release that only mends faults has no new settings."""
    own, other = (re.findall(r"\d{1,9}", str(each))[:2] for each in (__version__, release))
    return list(map(int, other)) > list(map(int, own))


class LiteralSettings(SettingsHandler):
    """Leaves in the widget's `settings_notice` what it could not restore."""

    defaults: dict[str, Any]

    def initialize(self, instance: Any, data: Any = None) -> None:
        # Orange also migrates the last used settings, which would make new widgets act as old.
        self.defaults = {
            name: value
            for name, value in self.defaults.items()
            if self._accepts(name, value)
            and not getattr(self.known_settings.get(name), "schema_only", False)
        }
        stored, instance.settings_notice, instance.newer_settings = self._restorable(data)
        super().initialize(instance, stored)

    def pack_data(self, widget: Any) -> dict[str, Any]:
        packed = literal(super().pack_data(widget)) | {RELEASE_KEY: __version__}
        if newer := widget.newer_settings:
            # What the user has set since then wins.
            usual = {
                name: self.defaults.get(name, self.known_settings[name].default)
                for name in newer.refused
            }
            untouched = [name for name in usual if packed.get(name) == literal(usual[name])]
            packed |= literal(newer.unknown | {name: newer.refused[name] for name in untouched})
        return dict(packed)

    def named_columns(self, widget: Any) -> list[str]:
        """The columns that the widget's settings name."""
        named: list[str] = []
        for name, setting in self.provider.settings.items():
            if columns_in := getattr(setting, "columns_in", None):
                named.extend(columns_in(getattr(widget, name)))
        return list(dict.fromkeys(named))

    def _restorable(self, data: Any) -> tuple[dict[str, Any] | None, str, NewerSettings | None]:
        if not data:
            return None, "", None
        current = self.widget_class.settings_version
        try:
            stored = literal(data)
            version = stored.setdefault(VERSION_KEY, current)
            is_newer = version > current or _is_newer_release(stored.get(RELEASE_KEY))
            self.widget_class.migrate_settings(stored, version)
        except (AttributeError, KeyError, TypeError, ValueError):
            return None, "The saved settings are damaged, so the defaults are used.", None
        known = {name: value for name, value in stored.items() if name in self.known_settings}
        refused = {name: value for name, value in known.items() if not self._accepts(name, value)}
        kept = {name: value for name, value in known.items() if name not in refused}
        names, notice, newer = ", ".join(sorted(refused)), "", None
        if is_newer:
            unknown = {name: value for name, value in stored.items() if name not in known}
            newer = NewerSettings(unknown, refused)
            notice = _NEWER + (f" These are at their defaults here: {names}." if refused else "")
        elif refused:
            notice = f"Damaged settings are back at their defaults: {names}."
        return {**kept, VERSION_KEY: current}, notice, newer

    def _accepts(self, name: str, value: Any) -> bool:
        setting = self.known_settings.get(name)
        if name == "savedWidgetGeometry":
            return isinstance(value, bytes | None)
        if name == "controlAreaVisible":
            return isinstance(value, bool)
        return not isinstance(setting, Checked) or setting.accepts(value)
