"""The models that the GAM widget has fitted, to go back to."""

import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from AnyQt.QtCore import pyqtSignal
from AnyQt.QtGui import QKeySequence
from AnyQt.QtWidgets import QHBoxLayout, QTableView, QToolButton, QWidget

from ...compute.search.families import title_of
from ..common import settings
from ..common.result_table import ResultTable
from .results import FittedGAM

_MOST_MODELS = 50
Entry = dict[str, Any]
_FIELDS = {"settings": dict, "text": str, "rows": int, "aic": float | None, "edf": float | None}


def is_history(value: Any) -> bool:
    """Whether a stored value is a list of entries."""

    def is_entry(entry: Any) -> bool:
        has_fields = isinstance(entry, dict) and entry.keys() == _FIELDS.keys()
        return has_fields and all(isinstance(entry[name], kind) for name, kind in _FIELDS.items())

    return isinstance(value, list) and all(map(is_entry, value))


def _entry(chosen: Mapping[str, Any], result: FittedGAM) -> Entry:
    """`rows` stands for the values that were fitted. Only AICs of the same can be compared."""
    gam = result.model.estimator
    formulas = gam.formulas_[:1] if gam.fit_.family.repeats_formula else gam.formulas_
    text = f"{title_of(gam.family_)}: {'; '.join(formulas)}"
    rows = zlib.crc32(np.nan_to_num(result.assessed.y, nan=np.inf).tobytes())
    if gam.fit_.family.has_risk_sets:  # A partial likelihood is comparable only for like strata.
        rows = zlib.crc32(repr(gam.fit_.response.stratum_names).encode(), rows)
    entry = {"settings": dict(chosen), "text": text, "rows": rows, "aic": gam.aic_, "edf": gam.edf_}
    return dict(settings.literal(entry))


class ModelHistory(ResultTable):
    """Undo and redo retrace the order in which the models were shown, as a browser's buttons do."""

    chosen = pyqtSignal(dict)  # a model's settings

    def __init__(self, entries: list[Entry], current: Callable[[], Mapping[str, Any]]) -> None:
        """It changes `entries` in place. `current` gives the widget's settings as they are now."""
        super().__init__()
        self._entries = entries
        self._current = current
        self._earlier = [entry["settings"] for entry in entries]
        self._later: list[dict[str, Any]] = []
        self.setSelectionMode(QTableView.SingleSelection)
        self.setSelectionBehavior(QTableView.SelectRows)
        self.clicked.connect(lambda index: self.chosen.emit(self._entries[index.row()]["settings"]))
        self.buttons = QWidget()
        QHBoxLayout(self.buttons).setContentsMargins(0, 0, 0, 0)
        self.undo_button = self._add_button("Undo", QKeySequence.Undo, self.undo)
        self.redo_button = self._add_button("Redo", QKeySequence.Redo, self.redo)
        self._show(None)

    def record(self, result: FittedGAM | None) -> None:
        """The present settings have given this fit, or none."""
        if result is None:
            self._show(None)
            return
        entry = _entry(self._current(), result)
        known = [each["settings"] for each in self._entries]
        if entry["settings"] in known:
            self._entries[known.index(entry["settings"])] = entry
        else:
            self._entries[:] = [*self._entries, entry][-_MOST_MODELS:]
        if self._earlier[-1:] != [entry["settings"]]:
            self._earlier.append(entry["settings"])
            self._later.clear()
        self._show(entry)

    def undo(self) -> None:
        """From settings that gave no fit, it returns to the last that did."""
        if not self._can_undo():
            return
        if self._earlier[-1] == self._current():
            self._later.append(self._earlier.pop())
        self.chosen.emit(self._earlier[-1])

    def redo(self) -> None:
        if self._later:
            self._earlier.append(self._later.pop())
            self.chosen.emit(self._earlier[-1])

    def _can_undo(self) -> bool:
        return len(self._earlier) > 1 or self._earlier not in ([], [self._current()])

    def _add_button(self, title: str, key: Any, action: Callable[[], None]) -> QToolButton:
        button = QToolButton(text=title, clicked=action)
        button.setShortcut(key)
        button.setToolTip(f"{title} the last change of the model.")
        self.buttons.layout().addWidget(button)
        return button

    def _show(self, present: Entry | None) -> None:
        rows = present["rows"] if present else None
        table = pd.DataFrame(self._entries, columns=list(_FIELDS))
        aic = table["aic"].astype(float).where(table["rows"] == rows)
        edf = table["edf"].astype(float).where(table["rows"] == rows)
        shown = {"model": table["text"], "edf": edf, "AIC": aic, "above the best": aic - aic.min()}
        self.show_frame(pd.DataFrame(shown))
        if present:
            self.selectRow(self._entries.index(present))
        self.undo_button.setEnabled(self._can_undo())
        self.redo_button.setEnabled(bool(self._later))
