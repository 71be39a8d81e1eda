"""Learning to read the checks, and improving a model with them."""

from typing import Any

from .scheme import Node, Tutorial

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
        picture = "density-check" if fault == "Spread" else ""
        nodes += [
            Node("Example Data", (70, y), {"dataset": key, "n_rows": 10_000}, data),
            Node("GAM", (220, y), {"formula": "y ~ x"}, model),
            Node("Density Check", (400, y + 22), along, density, picture),
            Node("Grid Check", (560, y - 28), along | {"statistic": statistic}, grid),
        ]
        links.append((data, "Data", model, "Data"))
        links += [(model, "GAM Model", check, "Model") for check in (density, grid)]
        notes.append((640, y - 35, 380, note))
    description = (
        "A straight line with normal errors, fitted to five data sets. In four of them one thing "
        "changes with x. Open the checks to learn what each fault looks like."
    )
    return Tutorial("Regression Lab: reading the checks", description, nodes, links, notes)


HOUR = "s(hour, k=25, bs='cc', period=24"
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
     "**4. Add the weather and the season.** Storms and holidays remain in the tails, and the "
     "GAM warns that single days differ. Go on with its Suggest Terms."),
]  # fmt: skip


def bike_steps() -> Tutorial:
    nodes = [Node("Example Data", (70, 290), {"dataset": "bike_rentals"}, "Bike Rentals")]
    links, notes = [], []
    for step, (model, widget, check, note) in enumerate(BIKE_STEPS, start=1):
        y, name = 145 * step - 70, f"Step {step}"
        nodes.append(Node("GAM", (280, y), model | {"learner_name": name}, name))
        picture = "grid-check" if step == 2 else ""
        nodes.append(Node(widget, (500, y), check, f"Check {step}", picture))
        links += [
            ("Bike Rentals", "Data", name, "Data"),
            (name, "GAM Model", f"Check {step}", "Model"),
        ]
        notes.append((570, y - 35, 400, note))
    description = "Four models of bike rentals. The check of each shows what to do in the next."
    return Tutorial("Regression Lab: improving a model", description, nodes, links, notes)


TUTORIALS = {"03-reading-the-checks": gallery(), "04-improving-a-model": bike_steps()}
