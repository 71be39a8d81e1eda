"""An editor for each formula of the chosen family, on tabs."""

from collections.abc import Callable
from functools import partial

from AnyQt.QtCore import pyqtSignal
from AnyQt.QtWidgets import QTabWidget

from ...compute.gam.families import FAMILIES, Family
from .predictor_editor import PredictorEditor


def formula_keys(family: type[Family]) -> list[str]:
    """What its formulas are stored under. Families share those for parameters of the same name."""
    return ["formula", *(f"{tab.parameter}_formula" for tab in family.formula_tabs()[1:])]


class FormulaTabs(QTabWidget):
    """The editors of other families stay out of sight, with their formulas."""

    changed = pyqtSignal(str, str)  # a key, and its formula

    def __init__(self, stored_formula: Callable[[str], str]) -> None:
        super().__init__()
        self.editors: dict[str, PredictorEditor] = {}
        self.keys: list[str] = []  # of the tabs, in order
        every_key = (key for family in FAMILIES.values() for key in formula_keys(family))
        for key in dict.fromkeys(every_key):
            editor = PredictorEditor(stored_formula(key))
            editor.setParent(self)
            editor.hide()
            editor.changed.connect(partial(self.changed.emit, key))
            self.editors[key] = editor

    def show_family(self, family: type[Family]) -> None:
        current = self.currentWidget()
        self.clear()
        self.keys = formula_keys(family)
        for key, tab in zip(self.keys, family.formula_tabs(), strict=True):
            self.editors[key].set_hint(f"Empty: {tab.when_empty}")
            self.addTab(self.editors[key], tab.parameter.capitalize())
        self.setCurrentIndex(max(self.indexOf(current), 0))
