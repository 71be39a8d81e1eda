"""The inputs of widgets that study a model, on its own rows or on others."""

from collections.abc import Iterable

from Orange.base import Model
from Orange.data import Table
from Orange.widgets.widget import Input


class TakesModel:
    """A mixin for a `LabWidget`, whose `Inputs` extend these."""

    class Inputs:
        # Workflows store the ids, and Orange gives none to a mixin's signals.
        model = Input("Model", Model, id="model", default=True)
        data = Input("Data", Table, id="data")

    def __init__(self) -> None:
        self.model: Model | None = None
        self.data: Table | None = None
        super().__init__()

    @Inputs.model
    def set_model(self, model: Model | None) -> None:
        self.model = model

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    def inputs_with_columns(self) -> Iterable[Table | Model | None]:
        return self.data, self.model

    def missing_input(self) -> str:
        return "Connect a Model." if self.model is None else ""
