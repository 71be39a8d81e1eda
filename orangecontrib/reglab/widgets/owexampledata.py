"""The Example Data widget."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.widget import Output

from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.data.covariates import Covariate
from orangecontrib.reglab.compute.drawing.scatter import scatter
from orangecontrib.reglab.compute.runtime.messages import counted
from orangecontrib.reglab.datasets import EXAMPLES, Example
from orangecontrib.reglab.plots.kit.scatter import ScatterContent, ScatterPlot
from orangecontrib.reglab.widgets.common import controls, settings
from orangecontrib.reglab.widgets.common.base import LabWidget
from orangecontrib.reglab.widgets.common.task import Job

SIZES = (10, 10_000_000)


@dataclass(frozen=True)
class Loaded:
    data: Table
    preview: ScatterContent


def load(example: Example, size: int, seed: int) -> Loaded:
    frame = example.load(size, seed)
    data = to_table(frame, example.key, example.target, metas=["truth"])
    data.attributes.update(
        Name=example.title, Description=example.description, Credit=example.credit
    )
    x, y = (Covariate.of(frame[name]) for name in (example.preview, example.target))
    caption = f"{counted(len(data), 'row')}, {counted(len(data.domain.attributes), 'feature')}"
    points = scatter(x.values, y.values)
    return Loaded(data, ScatterContent(x.axis, y.axis, points, caption))


class OWExampleData(LabWidget[Loaded]):
    name = "Example Data"
    description = "What can I try this on? Real and simulated tables."
    icon = "icons/example-data.svg"
    keywords = "example data, dataset, simulate, cars, mcycle, bike rentals, housing"
    priority = 20
    presented = ("dataset",)
    settings_version = 1
    view_type = ScatterPlot

    class Outputs:
        data = Output("Data", Table)

    dataset: str = settings.choice("cars", EXAMPLES)
    n_rows: int = settings.number(500, *SIZES)
    seed: int = settings.number(0, *settings.SEEDS)

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Data set")
        titles = {key: example.title for key, example in EXAMPLES.items()}
        tip = "Real and simulated tables to try things on."
        controls.choice(box, self, "dataset", "", titles, self._change_dataset, tooltip=tip)
        self.about = controls.plain_label(box)
        self.about.setFixedWidth(240)
        self.simulation_box = gui.vBox(self.controlArea, "Simulation")
        tip = "How many rows to simulate."
        controls.spin(
            self.simulation_box, self, "n_rows", "Rows:", SIZES, self.refresh, step=100, tooltip=tip
        )
        tip = "Another seed gives other random rows."
        controls.spin(
            self.simulation_box, self, "seed", "Seed:", settings.SEEDS, self.refresh, tooltip=tip
        )
        gui.rubber(self.controlArea)
        self.refresh()

    def job(self) -> Job[Loaded]:
        example = EXAMPLES[self.dataset]
        self.about.setText(f"{example.description}\n\nTarget: {example.target}\n\n{example.credit}")
        self.simulation_box.setEnabled(example.simulate is not None)
        return partial(load, example, self.n_rows, self.seed)

    def show_result(self, result: Loaded) -> None:
        self.view.show_content(result.preview)

    def send_outputs(self, result: Loaded | None) -> None:
        self.Outputs.data.send(result and result.data)

    def report_figures(self, result: Loaded) -> Iterable[tuple[str, object]]:
        example = EXAMPLES[self.dataset]
        yield from result.data.attributes.items()
        yield "Target", example.target
        if example.simulate:
            yield "Seed", self.seed

    def _change_dataset(self) -> None:
        """A size that the user has not chosen follows the example."""
        if self.n_rows in {example.size for example in EXAMPLES.values()}:
            self.n_rows = EXAMPLES[self.dataset].size
        self.refresh()


if __name__ == "__main__":
    from Orange.widgets.utils.widgetpreview import WidgetPreview

    WidgetPreview(OWExampleData).run()
