"""Writes the tutorial workflows. Saving them from the canvas would pickle Orange's own settings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

FOLDER = Path(__file__).resolve().parents[1] / "orangecontrib" / "reglab" / "tutorials"

WIDGETS = {
    "Example Data": "orangecontrib.reglab.widgets.owexampledata.OWExampleData",
    "LOESS": "orangecontrib.reglab.widgets.owloess.OWLoess",
    "GAM": "orangecontrib.reglab.widgets.owgam.OWGAM",
    "GAM Effects": "orangecontrib.reglab.widgets.owgameffects.OWGAMEffects",
    "QQ Plot": "orangecontrib.reglab.widgets.owqqplot.OWQQPlot",
    "Density Check": "orangecontrib.reglab.widgets.owdensitycheck.OWDensityCheck",
    "Grid Check": "orangecontrib.reglab.widgets.owgridcheck.OWGridCheck",
    "Linear Regression": "Orange.widgets.model.owlinearregression.OWLinearRegression",
    "Test and Score": "Orange.widgets.evaluate.owtestandscore.OWTestAndScore",
}


@dataclass
class Node:
    widget: str
    position: tuple[int, int]
    settings: dict[str, Any] = field(default_factory=dict)
    title: str = ""


@dataclass
class Tutorial:
    """A link is (source title, output, sink title, input); a note is (x, y, width, Markdown)."""

    title: str
    description: str
    nodes: Sequence[Node]
    links: Sequence[tuple[str, str, str, str]]
    notes: Sequence[tuple[int, int, int, str]]

    def write(self, path: Path) -> None:
        add = ElementTree.SubElement
        scheme = ElementTree.Element(
            "scheme", version="2.0", title=self.title, description=self.description
        )
        nodes, links, notes, properties = (
            add(scheme, tag) for tag in ("nodes", "links", "annotations", "node_properties")
        )
        ids = {node.title or node.widget: str(index) for index, node in enumerate(self.nodes)}
        for (title, node_id), node in zip(ids.items(), self.nodes, strict=True):
            ours = WIDGETS[node.widget].startswith("orangecontrib")
            project = "Orange3-RegLab" if ours else "Orange3"
            attributes = {"name": node.widget, "qualified_name": WIDGETS[node.widget]}
            attributes |= {"project_name": project, "title": title, "position": str(node.position)}
            add(nodes, "node", {"id": node_id, **attributes})
            settings = {"__version__": 1, **node.settings}
            add(properties, "properties", node_id=node_id, format="literal").text = repr(settings)
        for index, (source, output, sink, input_) in enumerate(self.links):
            ends = {"source_node_id": ids[source], "sink_node_id": ids[sink]}
            ends |= {"source_channel": output, "sink_channel": input_}
            add(links, "link", {"id": str(index), **ends, "enabled": "true"})
        for index, (x, y, width, text) in enumerate(self.notes):
            height = 20 * (2 + len(text) * 7 // width)
            look = {"rect": str((x, y, width, height)), "font-size": "13", "type": "text/markdown"}
            add(notes, "text", {"id": str(index), **look}).text = text
        ElementTree.indent(scheme, "\t")
        ElementTree.ElementTree(scheme).write(path, encoding="utf-8", xml_declaration=True)


BIKE_FORMULA = (
    "rentals ~ s(hour, k=20, bs='cc', period=24) + s(temperature, bs='cr') + s(humidity, bs='cr')"
    " + s(day_of_year, k=20, bs='cr') + weather + working_day"
)

CRASH = {"formula": "accel ~ s(times, k=20)", "family": "gaussian"}
CRASH_WITH_SCALE = CRASH | {"scale_formula": "~ s(times, k=15)", "learner_name": "Changing spread"}

# For each fault: its example, the statistic that shows it, and how it looks.
FAULTS = {
    "Mean": ("wrong_mean", "mean", "**A wrong mean:** the red band of excess residuals curves."),
    "Spread": ("wrong_variance", "sd", "**A wrong spread:** a red core between blue flanks where "
               "the residuals are too narrow, and the reverse where they are too wide."),
    "Skew": ("wrong_skewness", "skewness", "**A wrong skew:** red and blue stripes alternate, "
             "and swap from left to right."),
    "Tails": ("wrong_tails", "kurtosis", "**Heavy tails:** red in the core and far out, blue "
              "between. A wide spread would have a blue core."),
    "None": ("well_specified", "mean", "**Nothing wrong:** pale blotches, and about one bin in "
             "twenty outside its interval. Try Find Patterns on each row."),
}  # fmt: skip


def gallery() -> Tutorial:
    nodes, links, notes = [], [], []
    for row, (fault, (key, statistic, note)) in enumerate(FAULTS.items()):
        y, along = 60 + 120 * row, {"variable": "x"}
        data, model, density, grid = (
            f"{what}: {fault}" for what in ("Fault", "Line", "Density", "Grid")
        )
        nodes += [
            Node("Example Data", (70, y), {"dataset": key, "n_rows": 10_000}, data),
            Node("GAM", (220, y), {"formula": "y ~ x"}, model),
            Node("Density Check", (430, y - 25), along, density),
            Node("Grid Check", (560, y + 25), along | {"statistic": statistic}, grid),
        ]
        links.append((data, "Data", model, "Data"))
        links += [(model, "GAM Model", check, "Model") for check in (density, grid)]
        notes.append((640, y - 35, 380, note))
    description = (
        "A straight line with normal errors, fitted to five data sets. In four of them one thing "
        "changes with x. Open the checks to learn what each fault looks like."
    )
    return Tutorial("Regression Lab: reading the checks", description, nodes, links, notes)


HOUR = "s(hour, k=20, bs='cc', period=24"
SEASON = "s(temperature, bs='cr') + s(day_of_year, k=30, bs='cr')"
# For each step: the model, the check that shows what it still lacks, and a note.
BIKE_STEPS: list[tuple[dict[str, Any], str, dict[str, Any], str]] = [
    ({"formula": f"rentals ~ {HOUR})", "family": "gaussian"}, "Density Check", {},
     "**1. Start with the hour.** The check fans out: busy hours vary far more than quiet "
     "ones, as counts do."),
    ({"formula": f"rentals ~ {HOUR})", "family": "negative_binomial"}, "Grid Check",
     {"variable": "hour", "second_variable": "weekday", "bins": 24},
     "**2. Use a family for counts.** Now the check shows that weekends have a day of their "
     "own, with late nights and no rush hours."),
    ({"formula": f"rentals ~ working_day + {HOUR}, by=working_day)", "family": "negative_binomial"},
     "Grid Check", {"variable": "temperature"},
     "**3. Give working days their own curve.** Warm hours are still underrated. "
     "Find Patterns lists what else is."),
    ({"formula": f"rentals ~ working_day + {HOUR}, by=working_day) + {SEASON} + weather",
      "family": "negative_binomial"}, "QQ Plot", {"plot": "worm"},
     "**4. Add the weather and the season.** Most of the misfit is gone; storms and holidays "
     "remain in the tails. Go on with Suggest Terms in the GAM."),
]  # fmt: skip


def bike_steps() -> Tutorial:
    nodes = [Node("Example Data", (70, 290), {"dataset": "bike_rentals"}, "Bike Rentals")]
    links, notes = [], []
    for step, (model, widget, check, note) in enumerate(BIKE_STEPS, start=1):
        y, name = 145 * step - 70, f"Step {step}"
        nodes.append(Node("GAM", (280, y), model | {"learner_name": name}, name))
        nodes.append(Node(widget, (500, y), check, f"Check {step}"))
        links += [
            ("Bike Rentals", "Data", name, "Data"),
            (name, "GAM Model", f"Check {step}", "Model"),
        ]
        notes.append((570, y - 35, 400, note))
    description = "Four models of bike rentals. The check of each shows what to do in the next."
    return Tutorial("Regression Lab: improving a model", description, nodes, links, notes)


TUTORIALS = {
    "01-tour": Tutorial(
        "Regression Lab: a tour",
        "What makes people rent a bike? Smooth one predictor with LOESS, fit a GAM to several, "
        "look at its effects, check its residuals, and compare it with a linear regression.",
        nodes=[
            Node("Example Data", (90, 290), {"dataset": "bike_rentals"}, "Bike Rentals"),
            Node("LOESS", (330, 70), {"predictors": ["hour"], "span": 0.3, "degree": 2}),
            Node("GAM", (330, 290), {"formula": BIKE_FORMULA}),
            Node("GAM Effects", (650, 170)),
            Node("QQ Plot", (650, 310)),
            Node("Linear Regression", (330, 540), {"reg_type": 0, "fit_intercept": True}),
            Node("Test and Score", (650, 470), {"resampling": 0, "n_folds": 2, "__version__": 4}),
        ],
        links=[
            ("Bike Rentals", "Data", "LOESS", "Data"),
            ("Bike Rentals", "Data", "GAM", "Data"),
            ("GAM", "GAM Model", "GAM Effects", "GAM Models"),
            ("GAM", "GAM Model", "QQ Plot", "Model"),
            ("GAM", "Learner", "Test and Score", "Learner"),
            ("Bike Rentals", "Data", "Test and Score", "Data"),
            ("Linear Regression", "Learner", "Test and Score", "Learner"),
        ],
        notes=[
            (10, 365, 170, "**1. The data:** bikes rented in each hour of 2011. "
             "Double-click a widget to open it; F1 gives help."),
            (385, 30, 330, "**2. Smooth one predictor.** Drag the span, and hover over "
             "the plot to see the local fit behind each point."),
            (265, 160, 210, "**3. Fit them together.** Each s() in the formula is a curve "
             "that finds its own smoothness."),
            (710, 130, 250, "**4. Read the effects.** There are two rush hours, and "
             "rentals rise with warmth until it gets hot."),
            (710, 270, 250, "**5. Check the model.** The residuals leave the band: counts "
             "are not normal. Drag over a tail to select those hours."),
            (710, 430, 250, "**6. Compare.** On held-out rows, the GAM makes far "
             "smaller errors than a linear regression."),
        ],
    ),
    "02-changing-spread": Tutorial(
        "Regression Lab: when the spread changes",
        "A crash test is quiet, then violent, then calms down. A model with one spread fails "
        "its check; one with a formula for the spread passes.",
        nodes=[
            Node("Example Data", (90, 290), {"dataset": "mcycle"}, "Crash"),
            Node("GAM", (330, 130), CRASH | {"learner_name": "One spread"}, "One Spread"),
            Node("QQ Plot", (600, 130), {}, "It Fails"),
            Node("GAM", (330, 420), CRASH_WITH_SCALE, "Changing Spread"),
            Node("QQ Plot", (600, 340), {}, "It Passes"),
            Node("GAM Effects", (600, 500), {"share_axis": False}),
        ],
        links=[
            ("Crash", "Data", "One Spread", "Data"),
            ("Crash", "Data", "Changing Spread", "Data"),
            ("One Spread", "GAM Model", "It Fails", "Model"),
            ("Changing Spread", "GAM Model", "It Passes", "Model"),
            ("Changing Spread", "GAM Model", "GAM Effects", "GAM Models"),
        ],
        notes=[
            (10, 365, 170, "**1. The data:** a head's acceleration in a crash. The points "
             "are tight before the impact and wide after it."),
            (230, 10, 300, "**2. A curve for the mean** follows the points well, but gives "
             "every moment the same spread."),
            (660, 90, 290, "**3. The check fails.** The residuals bend across the line: too many "
             "are tiny, and the rest too large."),
            (220, 495, 250, "**4. Model the spread too,** with s(times) on the Scale tab. "
             "The AIC falls by over 100."),
            (660, 300, 290, "**5. The check passes.** Each residual is now measured against "
             "the spread of its own moment."),
            (660, 460, 290, "**6. See the spread.** The second panel is its logarithm, "
             "which jumps at the impact."),
        ],
    ),
    "03-reading-the-checks": gallery(),
    "04-improving-a-model": bike_steps(),
}  # fmt: skip

if __name__ == "__main__":
    for name, tutorial in TUTORIALS.items():
        tutorial.write(FOLDER / f"{name}.ows")
