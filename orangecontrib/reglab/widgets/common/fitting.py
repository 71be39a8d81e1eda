"""The base of widgets that make a learner and fit it to their data."""

from collections.abc import Iterable, Sequence
from typing import Any

from AnyQt.QtWidgets import QWidget
from Orange.data import Table
from Orange.preprocess import Preprocess
from Orange.widgets import gui
from Orange.widgets.widget import Input, Msg

from ...bridge.estimators import LabLearner, LabModel
from ...compute.data.columns import numbers
from ...compute.data.roles import ColumnRoles
from ...compute.runtime.arrays import Floats
from ...compute.runtime.messages import InputError
from . import controls, settings
from .roles import RolesBox, stored_roles
from .slow import SlowWidget
from .task import Result


class FittingWidget(SlowWidget[Result], openclass=True):  # type: ignore[call-arg]
    """The learner goes out at once, with or without data, on the subclass's `Outputs.learner`."""

    class Inputs:
        data = Input("Data", Table)
        preprocessor = Input("Preprocessor", Preprocess)

    class Warning(SlowWidget.Warning):
        dependent = Msg("{} To allow for that, press {}.")

    learner_name: str = settings.text()
    roles: dict[str, list[str]] = settings.roles()

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self.preprocessor: Preprocess | None = None

    def create_learner(self) -> LabLearner:
        """A learner with the current settings and preprocessor."""
        raise NotImplementedError

    def learner(self) -> Any:
        learner = self.create_learner()
        learner.name = self.learner_name.strip() or self.name
        learner.roles = stored_roles(self.roles)
        return learner

    def add_name_box(self, parent: QWidget) -> None:
        name = gui.lineEdit(parent, self, "learner_name", box="Name", callback=self.refresh)
        name.setPlaceholderText(self.name)
        controls.show_placeholder_in_any_palette(name)
        name.setToolTip("What other widgets call this model.")

    def add_roles_box(self, roles: Sequence[str] = ColumnRoles._fields) -> None:
        self.roles_box = RolesBox(self, self.controlArea, roles, self.roles_changed)

    def roles_changed(self) -> None:
        self.refresh()

    def figures_to_report(self, result: Result) -> Iterable[tuple[str, object]]:
        return [*super().figures_to_report(result), *self.roles_box.report_figures()]

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    @Inputs.preprocessor
    def set_preprocessor(self, preprocessor: Preprocess | None) -> None:
        self.preprocessor = preprocessor

    def inputs_with_columns(self) -> Iterable[Table | None]:
        return [self.data]

    def missing_input(self) -> str:
        return "Connect Data with a target to see the fit." if self.data is None else ""

    def apply(self) -> None:
        self.roles_box.set_data(self.data)
        super().apply()
        try:
            learner = self.learner()
        except InputError as error:
            learner = None
            self.show_error(error)
        self.Outputs.learner.send(learner)


def fit_and_residuals(model: LabModel, data: Table) -> dict[str, Floats]:
    """Columns for the data. A row with a gap gets the same fit as it does in Predictions."""
    fit = model.estimator.predict(model.completed(data))
    return {"fit": fit, "residual": numbers(model.observed(data)) - fit}
