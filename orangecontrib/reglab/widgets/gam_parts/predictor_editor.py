"""One linear predictor as a table of terms and as a formula, which stay in step."""

from dataclasses import replace

from AnyQt.QtCore import pyqtSignal
from AnyQt.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget
from Orange.data import Domain

from ...bridge.tables import all_variables
from ...compute.gam import FormulaError, parse_formula
from ...compute.gam.formula import Column, Formula
from ...compute.gam.formula.editing import TermRow
from .formula_edit import FormulaEdit
from .term_table import TermTable


class PredictorEditor(QWidget):
    """The text is what counts. While it is empty, the table shows the `default` formula."""

    changed = pyqtSignal(str)

    def __init__(self, text: str) -> None:
        super().__init__()
        self.table = TermTable()
        self.line = FormulaEdit(text)
        self.add_button = QPushButton("Add Term", autoDefault=False, clicked=self._add)
        self.line.setToolTip("The model as an mgcv formula. You can paste a whole gam() call here.")
        bottom = QHBoxLayout()
        bottom.addWidget(self.add_button)
        bottom.addWidget(self.line, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.table, 1)
        layout.addLayout(bottom)
        self._text = text
        self._hint = ""
        self._default = ""
        self._domain = Domain([])
        self._formula = parse_formula("~ 1")
        self.table.changed.connect(self._write_text)
        self.line.committed.connect(self.set_text)
        self._read_text()

    def show_more(self, shows_more: bool) -> None:
        self.table.show_every_choice(shows_more)
        lines = 3 if shows_more else 1
        self.line.setFixedHeight(lines * self.line.fontMetrics().lineSpacing() + 7)

    def set_text(self, text: str) -> None:
        self._text = text
        self.line.set_formula(text)
        self._read_text()
        self.changed.emit(text)

    def set_domain(self, domain: Domain) -> None:
        self._domain = domain
        self._default = ""
        self._read_text()

    def set_hint(self, hint: str) -> None:
        self._hint = hint
        self._read_text()

    def set_default(self, text: str) -> None:
        self._default = text
        self._read_text()

    def _columns(self) -> list[str]:
        responses = {column.name for column in self._formula.response_columns}
        responses = responses or {variable.name for variable in self._domain.class_vars}
        return [
            v.name
            for v in all_variables(self._domain)
            if v.is_primitive() and v.name not in responses
        ]

    def _parsed(self) -> Formula | None:
        """None while the text has a mistake, or a `.` with no features to stand for."""
        text = self._text if self._text.strip() else self._default
        try:
            formula = parse_formula(text or "~ 1")
            if not formula.has_dot:
                return formula
            names = [variable.name for variable in all_variables(self._domain)]
            features = [variable.name for variable in self._domain.attributes]
            responses = [column.name for column in formula.response_columns]
            return formula.resolve(names, responses, features) if features else None
        except FormulaError:
            return None

    def _read_text(self) -> None:
        formula = self._parsed()
        self.line.setPlaceholderText(self._default or self._hint)
        self.table.setEnabled(formula is not None)
        if formula is not None:
            self._formula = formula
            columns = self._columns()
            factors = [name for name in columns if self._domain[name].is_discrete]
            self.table.show_terms(formula.terms, columns, factors)
        self.add_button.setEnabled(formula is not None and bool(self._columns()))

    def _write_text(self) -> None:
        self._formula = replace(self._formula, terms=tuple(self.table.terms))
        self._text = self._formula.text
        self.line.set_formula(self._text)
        self.changed.emit(self._text)

    def _add(self) -> None:
        """A feature that no term has yet, as a smooth if it is a number."""
        columns = self._columns()
        features = [name for name in columns if self._domain[name] in self._domain.attributes]
        unused = [name for name in features if name not in self._formula.columns]
        name = (unused or features or columns)[0]
        is_smooth = bool(unused) and self._domain[name].is_continuous
        self.table.add_term(TermRow(Column(name), "cr" if is_smooth else "plain"))
