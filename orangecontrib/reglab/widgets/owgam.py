"""The GAM widget."""

import contextlib
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from AnyQt.QtCore import QSignalBlocker, QSize, Qt
from AnyQt.QtWidgets import QApplication, QSplitter, QTabWidget, QWidget
from Orange.data import Domain, Table
from Orange.widgets import gui
from Orange.widgets.widget import Input, Msg, Output

from orangecontrib.reglab.bridge.gam import GAMLearner, GAMModel
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.checks import Pattern
from orangecontrib.reglab.compute.gam import (
    GAM,
    FormulaError,
    as_python_code,
    as_r_code,
)
from orangecontrib.reglab.compute.gam.code.reading import is_r_call
from orangecontrib.reglab.compute.gam.wording import figures_of, shown_coefficients
from orangecontrib.reglab.compute.runtime.messages import InputError, collect_notices, quoted
from orangecontrib.reglab.plots.kit.scatter import ScatterPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.fitting import FittingWidget
from orangecontrib.reglab.widgets.common.pattern_finder import PatternFinder
from orangecontrib.reglab.widgets.common.result_table import ResultTable
from orangecontrib.reglab.widgets.common.roles import roles_setting
from orangecontrib.reglab.widgets.common.task import Job, Outcome
from orangecontrib.reglab.widgets.gam_parts import results
from orangecontrib.reglab.widgets.gam_parts.advice import AdviceLine
from orangecontrib.reglab.widgets.gam_parts.description import (
    CENSORING,
    FORMULA_SETTINGS,
    DescribesGAM,
    family_titles,
)
from orangecontrib.reglab.widgets.gam_parts.formula_tabs import FormulaTabs
from orangecontrib.reglab.widgets.gam_parts.history import ModelHistory, is_history
from orangecontrib.reglab.widgets.gam_parts.more import METHODS, MoreSection
from orangecontrib.reglab.widgets.gam_parts.pasting import (
    read_pasted,
    settings_of_model,
)
from orangecontrib.reglab.widgets.gam_parts.results import FittedGAM
from orangecontrib.reglab.widgets.gam_parts.suggestions import failure_of, suggest

_LATER_SETTINGS = ("estimates_rho", "shapes_by_pygam", "roles", "shares_smoothness")


class OWGAM(DescribesGAM, FittingWidget[FittedGAM]):
    name = "GAM"
    description = "What does the model that I specify give? Fits smooth curves, lines and factors."
    icon = "icons/gam.svg"
    keywords = (
        "gam, additive model, mgcv, pygam, gamlss, spline, formula, poisson, logistic, cox, "
        "survival, monotone, tobit, linear regression, glm, mixed model, random effects, "
        "quantile regression"
    )
    priority = 200
    folded = ("Name", "link", "select", "Add to the data")
    settings_version = 3
    view_type = ScatterPlot

    class Inputs(FittingWidget.Inputs):
        start = Input("GAM Model", GAMModel)

    class Outputs:
        learner = Output("Learner", GAMLearner, default=True, dynamic=False)
        model = Output("GAM Model", GAMModel, default=True, dynamic=False)
        # Explicit, or a drag to Test and Score would link a table, not the learner.
        data = Output("Data", Table, explicit=True)
        terms = Output("Terms", Table, explicit=True)
        coefficients = Output("Coefficients", Table, explicit=True)

    class Warning(FittingWidget.Warning):
        small_basis = Msg(
            "The basis of {} may be too small. Double its size, and see if the EDF grows."
        )
        taken_back = Msg("The suggestion was taken back. {}")
        not_pasted = Msg("{}")
        not_copied = Msg("{}")

    class Information(FittingWidget.Information):
        copied = Msg("The {} code is on the clipboard.")

    # The settings of the model that it last started from, so that reopening keeps later changes.
    started_from: str = settings.text()
    history: list[dict[str, Any]] = settings.checked([], is_history, schema_only=True)
    suits_target: bool = settings.flag(True, schema_only=True)
    add_intervals: bool = settings.flag(False)
    level: float = settings.level()
    quantiles: str = settings.text()

    def __init__(self) -> None:
        super().__init__()
        # While a suggestion is being fitted: the settings that it replaced.
        self._before_suggestion: dict[str, str] | None = None
        self._connected_data: Table | None = None
        self._start: GAMModel | None = None
        self._add_controls()
        self._add_main_area()
        self._show_family()
        self.apply()

    @classmethod
    def migrate_settings(cls, stored: dict[str, Any], version: int) -> None:
        if version < 2:
            # Any earlier model can be taken up again from the history.
            earlier = stored.get("history") if is_history(stored.get("history")) else []
            for own in (stored, *(each["settings"] for each in earlier or ())):
                own.setdefault("shapes_by_pygam", "shape" in str(own.get("formula")))
                own |= {"estimates_rho": False, "censoring": "right"}
                own |= {"is_thorough": True, "shares_smoothness": False}
        if version < 3:
            stored.setdefault("suits_target", False)

    def _add_controls(self) -> None:
        self.add_name_box(self.controlArea)
        self.add_roles_box()
        box = gui.vBox(self.controlArea, "Distribution")
        tip = "Automatic looks at the target: classes, counts, amounts or times to an event."
        controls.choice(box, self, "family", "", family_titles(), self._change_family, tip)
        controls.choice(
            box, self, "link", "Link:", {}, self._change_link, "The scale on which terms add up."
        )
        tip = "What is known of a row that has not had its event. Choose that column under Roles."
        controls.choice(box, self, "censoring", "No event:", CENSORING, self.refresh, tip)
        edit = gui.lineEdit(
            box, self, "tau", "Levels:", orientation=Qt.Horizontal, callback=self.refresh
        )
        edit.setToolTip("A curve for each. 0.9 is the one that nine rows in ten lie under.")

        box = gui.vBox(self.controlArea, "Terms")
        self.finder = PatternFinder(self, box, "Suggest Terms", self._adopt, self._word)
        tip = "Also penalise each smooth's straight line, so that a useless term can vanish."
        gui.checkBox(
            box, self, "select", "Shrink useless terms away", callback=self.refresh, tooltip=tip
        )

        box = gui.vBox(self.controlArea, "Add to the data")
        tip = "Confidence and prediction intervals for each row."
        gui.checkBox(box, self, "add_intervals", "Intervals", callback=self.refresh, tooltip=tip)
        controls.level_choice(box, self, self.refresh)
        edit = gui.lineEdit(
            box, self, "quantiles", "Quantiles:", orientation=Qt.Horizontal, callback=self.refresh
        )
        edit.setPlaceholderText("0.1, 0.9")
        edit.setToolTip("A column for each. Nine rows in ten should lie under that of 0.9.")
        controls.show_placeholder_in_any_palette(edit)
        self.more = MoreSection(self, self.controlArea)
        gui.rubber(self.controlArea)

    def folded_rows(self) -> list[QWidget]:
        return [*super().folded_rows(), self.more.box]

    def _add_main_area(self) -> None:
        self.editor_tabs = FormulaTabs(self._stored_formula)
        self.editor_tabs.changed.connect(self._store_formula)
        self.editors = self.editor_tabs.editors
        for editor in self.editors.values():
            editor.show_more(self.shows_more)
            self.more_button.toggled.connect(editor.show_more)
        self.term_table = ResultTable(sorts=True)
        self.coefficient_table = ResultTable(sorts=True)
        tables = QTabWidget()
        tables.addTab(self.term_table, "Terms")
        tables.addTab(self.coefficient_table, "Coefficients")
        self.history = list(self.history)
        self.history_table = ModelHistory(self.history, self._model_settings)
        self.history_table.chosen.connect(self._fit_with)
        tables.addTab(self.history_table, "History")
        tables.setCornerWidget(self.history_table.buttons)
        below = QSplitter(childrenCollapsible=False)
        below.addWidget(tables)
        below.addWidget(self.view_area)
        below.setSizes([600, 340])
        splitter = QSplitter(Qt.Vertical, childrenCollapsible=False)
        splitter.addWidget(self.editor_tabs)
        splitter.addWidget(below)
        splitter.setSizes([270, 330])
        self.mainArea.layout().addWidget(splitter, 1)
        self.figures = controls.plain_label(self.mainArea)
        self.advice = AdviceLine(self.add_task())
        self.advice.taken.connect(lambda family: self._fit_with({"family": family, "link": ""}))
        self.mainArea.layout().addWidget(self.advice)

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self._connected_data = data

    @Inputs.start
    def set_start(self, model: GAMModel | None) -> None:
        self._start = model
        if model is None:
            return
        with collect_notices():
            formulas, others = settings_of_model(model.estimator)
        # With only the settings that the first such workflows had, unless the others are in use.
        known = {name: own for name, own in others.items() if own or name not in _LATER_SETTINGS}
        known.pop("is_thorough")  # It tells no model from another.
        if (start := repr((formulas, known))) != self.started_from:
            self.started_from = start
            self.roles = roles_setting(model.roles)
            self._set_model(formulas, others)

    def set_formula(self, formula: str, setting: str = "formula") -> None:
        self.editors[setting].set_text(formula)

    def prepare(self) -> None:
        self.data = self._connected_data
        if self.data is None and self._start is not None:
            self.data = self._start.original_data
        domain = Domain([]) if self.data is None else self.data.domain
        for editor in self.editors.values():
            editor.set_domain(domain)
        self.more.set_domain(domain)

    def copy_as_r(self) -> None:
        self._copy("R", as_r_code)

    def copy_as_python(self) -> None:
        self._copy("Python", as_python_code)

    def create_learner(self) -> GAMLearner:
        gam = self._unfitted_gam(self.editor_tabs.keys)
        is_searched = self.after_search and bool(self.formula.strip())
        learner = GAMLearner(gam, self.preprocessor, is_searched)
        learner.suits_target = self.suits_target
        learner.censors_left = self.censoring == "left" and self._has_side()
        return learner

    def job(self) -> Job[FittedGAM]:
        level = self.level if self.add_intervals else None
        return partial(
            results.fit, self.learner(), self.data, level, results.read_quantiles(self.quantiles)
        )

    def refresh(self) -> None:
        self._forget_findings()
        super().refresh()

    def apply(self) -> None:
        self._forget_findings()
        super().apply()

    def review(self, outcome: Outcome) -> bool:
        """Take back a suggestion whose fit is no use."""
        before = self._before_suggestion
        self._before_suggestion = None
        if before is None:
            return True
        reason = failure_of(outcome, self.result)
        if not reason:
            return True
        self._fit_with(before)
        self.Warning.taken_back(reason)
        return False

    def show_error(self, error: InputError) -> None:
        for index, key in enumerate(self.editor_tabs.keys):
            if isinstance(error, FormulaError) and error.formula == self._stored_formula(key):
                self.editors[key].line.mark(error.span)
                place = f"character {error.span.start + 1}"
                if index > 0:
                    place += f" of the {self.editor_tabs.tabText(index).lower()} formula"
                self.Error.bad_input(f"{error.reason} (At {place}.)")
                return
        super().show_error(error)

    def show_result(self, result: FittedGAM) -> None:
        gam = result.model.estimator
        self.view.show_content(result.plot)
        self.term_table.show_frame(result.shown_terms)
        self.coefficient_table.show_frame(shown_coefficients(gam))
        self.figures.setText(figures_of(gam))
        self._allow_copying(True)
        cramped = result.terms["term"][result.terms["basis"] == "too small"]
        # A search has tried the larger bases already.
        self.Warning.small_basis(quoted(cramped), shown=len(cramped) > 0 and not gam.after_search_)
        if not self.formula.strip():
            self.editors["formula"].set_default(gam.formula_)

    def clear_result(self) -> None:
        self.term_table.show_frame(None)
        self.coefficient_table.show_frame(None)
        self.figures.clear()
        self._allow_copying(False)
        self.Warning.small_basis.clear()

    def send_outputs(self, result: FittedGAM | None) -> None:
        self.Outputs.model.send(result and result.model)
        self.Outputs.terms.send(result and to_table(result.terms, "terms"))
        self.Outputs.coefficients.send(
            result and to_table(result.model.estimator.coefficients_, "coefficients")
        )
        self.Outputs.data.send(result and result.data)
        self.roles_box.show_noticed(result.noticed if result else None)
        self.history_table.record(result)
        self.advice.set_fit(result)
        self.finder.set_subject(
            result.assessed if result else None, 0, pairs=True, with_fitted=False
        )

    def report_figures(self, result: FittedGAM) -> Iterable[tuple[str, object]]:
        gam = result.model.estimator
        for parameter, formula in zip(gam.fit_.family.parameters, gam.formulas_, strict=False):
            yield parameter.capitalize(), formula
        yield "Fit", self.figures.text()

    def send_report(self) -> None:
        super().send_report()
        if self.result is not None:
            gam = self.result.model.estimator
            self.report_frame("Terms", self.result.shown_terms)
            self.report_frame("Coefficients", shown_coefficients(gam))

    def sizeHint(self) -> QSize:
        return QSize(1200, 660)

    def _show_family(self) -> None:
        usual, *others = self._links() or ("usual",)
        self.controls.link.set_options({"": usual, **{name: name for name in others}})
        controls.set_row_visible(self.controls.link, not self._family_class().fits_quantiles)
        controls.set_row_visible(self.controls.tau, self._family_class().fits_quantiles)
        controls.set_row_visible(self.controls.censoring, self._has_side())
        own = self.controls
        for control in (own.use_expectile, own.expectile, own.rho, own.estimates_rho):
            control.setEnabled(self._is_plain_gaussian())
        self.editor_tabs.show_family(self._family_class())

    def _change_family(self) -> None:
        self.link = ""
        self._change_link()

    def _change_link(self) -> None:
        self._show_family()
        self.refresh()

    def _store_formula(self, key: str, text: str) -> None:
        self.Warning.not_pasted.clear()
        self._set_stored_formula(key, text)
        if is_r_call(text):
            with contextlib.suppress(InputError):  # The learner then shows the mistake.
                self._paste(key, text)
        self.refresh()

    def _paste(self, into: str, call: str) -> None:
        with collect_notices() as notices:
            formulas, others = read_pasted(call)
        self.roles = self.roles | others["roles"]
        self._set_model({into: ""} | formulas, others)
        self.Warning.not_pasted(" ".join(notices), shown=bool(notices))

    def _set_model(self, formulas: Mapping[str, str], others: Mapping[str, Any]) -> None:
        """Set these formulas and settings, and show them in their controls."""
        self._store_settings(others)
        for key, text in formulas.items():
            self._set_stored_formula(key, text)
        for key, editor in self.editors.items():
            with QSignalBlocker(editor):
                editor.set_text(self._stored_formula(key))
        self.controls.family.set_options(family_titles())
        self.controls.method.set_options(METHODS)
        self.more.set_domain(Domain([]) if self.data is None else self.data.domain)
        self._show_family()

    def _allow_copying(self, has_model: bool) -> None:
        for button in self.more.copy_buttons:
            button.setEnabled(has_model)

    def _copy(self, language: str, as_code: Callable[[GAM, pd.DataFrame], str]) -> None:
        model = self._model()
        self.Warning.not_copied.clear()
        self.Information.copied.clear()
        try:
            code = as_code(model.estimator, model.named_columns(model.original_data))
        except InputError as error:
            self.Warning.not_copied(str(error))
        else:
            QApplication.clipboard().setText(code)
            self.Information.copied(language)

    def _forget_findings(self) -> None:
        """Marked mistakes and suggestions are about the settings as they were."""
        for editor in self.editors.values():
            editor.line.mark(None)
        self.finder.set_subject(None, 0, pairs=True)
        self.advice.set_fit(None)
        self._before_suggestion = None
        self.Warning.taken_back.clear()
        self.Warning.not_copied.clear()
        self.Information.copied.clear()
        self.more.show_state()

    def _model(self) -> GAMModel:
        """For the buttons that are enabled only after a fit."""
        assert self.result is not None
        return self.result.model

    def _word(self, pattern: Pattern) -> str:
        return suggest(self._model(), pattern).wording

    def _adopt(self, pattern: Pattern) -> None:
        suggestion = suggest(self._model(), pattern)
        if not suggestion.formula:
            return
        setting = FORMULA_SETTINGS[suggestion.predictor]
        changes = {setting: suggestion.formula}
        if suggestion.family:
            changes |= {"family": suggestion.family, "link": ""}
        before = {name: getattr(self, name) for name in changes}
        self._fit_with(changes)
        self.editor_tabs.setCurrentIndex(suggestion.predictor)
        self._before_suggestion = before

    def _fit_with(self, changes: Mapping[str, Any]) -> None:
        self._set_model({}, changes)
        self.apply()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    from orangecontrib.reglab.widgets.common import samples

    WidgetPreview(OWGAM).run(set_data=samples.table("four_effects"))
