"""Seeing a GAM's uncertainty, and Seo's three examples of added variable plots."""

from .scheme import Node, Tutorial

BIKES = {
    "formula": "rentals ~ working_day + s(hour, k=25, bs='cc', period=24, by=working_day)"
    " + te(temperature, humidity)",
    "family": "negative_binomial",
}
SURFACE = {"subject": "link", "in_3d": True, "enlarged": "rentals ~ te(temperature,humidity)"}
NOISY = {"subject": "link", "add_noise": True, "share_axis": False}
ROLES = {"curve": "Z", "added": "W"}
STRIP = {"show_strip": True, "strip": [0.0, 0.1, 0.3, 1.0], "own_scales": True}
COLLINEAR = {"plot": "three", **ROLES, **STRIP}
IN_3D = {
    "curve": "Z1",
    "added": "W",
    "second_curve": "Z2",
    "plot": "augmented",
    "follows_best": True,
}

TUTORIALS = {
    "11-seeing-uncertainty": Tutorial(
        "Regression Lab: seeing uncertainty",
        "A fitted curve or surface always has a shape. These plots show how much of it to believe.",
        nodes=[
            Node("Example Data", (70, 60), {"dataset": "two_bumps", "n_rows": 200}, "200 Rows"),
            Node("Example Data", (70, 170), {"dataset": "two_bumps", "n_rows": 100_000},
                 "100,000 Rows"),
            Node("GAM", (250, 60), {"formula": "y ~ te(x, z)"}, "Few"),
            Node("GAM", (250, 170), {"formula": "y ~ te(x, z)"}, "Many"),
            Node("GAM Effects", (520, 60), NOISY, "Only Noise"),
            Node("GAM Effects", (520, 170), NOISY, "Two Bumps"),
            Node("Example Data", (70, 420), {"dataset": "bike_rentals"}, "Bike Rentals"),
            Node("GAM", (250, 420), BIKES),
            Node("GAM Effects", (520, 300), SURFACE, "In 3D", "gam-effects-3d"),
            Node("GAM Effects", (520, 420), {"subject": "derivatives", "band": "simultaneous"},
                 "Slopes"),
            Node("GAM Effects", (520, 540), {"subject": "differences"}, "Differences"),
        ],
        links=[
            ("200 Rows", "Data", "Few", "Data"),
            ("100,000 Rows", "Data", "Many", "Data"),
            ("Few", "GAM Model", "Only Noise", "GAM Models"),
            ("Many", "GAM Model", "Two Bumps", "GAM Models"),
            ("Bike Rentals", "Data", "GAM", "Data"),
            *(("GAM", "GAM Model", t, "GAM Models") for t in ("In 3D", "Slopes", "Differences")),
        ],
        notes=[
            (590, 20, 420, "**1. With noise as large as its standard error,** this surface is "
             "only noise. "
"Turn that off under More, and it looks like a finding. Try fading it, too."),
            (590, 135, 420, "**2. With 100,000 rows** the same two bumps stand clear."),
            (590, 265, 420, "**3. Drag to turn the surface.** Its confidence surfaces part at "
             "the edges, where the rows are few."),
            (590, 385, 420, "**4. When do rentals surely rise or fall?** Where the slope's band "
             "leaves out zero."),
            (590, 505, 420, "**5. Working days against the others:** busier in the rush hours, "
             "and quieter at noon and at night."),
        ],
    ),
    "12-added-variables": Tutorial(
        "Regression Lab: adding a variable",
        "The three examples of Seo's paper on dynamic added variable plots. As λ goes from 0 to 1, "
        "W enters the model.",
        nodes=[
            Node("Example Data", (90, 100), {"dataset": "added_collinear", "n_rows": 100},
                 "Example 1"),
            Node("Example Data", (90, 280), {"dataset": "added_straightened", "n_rows": 40},
                 "Example 2"),
            Node("Example Data", (90, 460), {"dataset": "added_turning", "n_rows": 100},
                 "Example 3"),
            Node("Added Variable Plot", (300, 100), COLLINEAR,
                 "Collinear", "added-variable-plot"),
            Node("Added Variable Plot", (300, 280), IN_3D, "Straightened", "added-variable-3d"),
            Node("Added Variable Plot", (300, 460), IN_3D, "Turning"),
        ],
        links=[
            (f"Example {number}", "Data", title, "Data")
            for number, title in enumerate(("Collinear", "Straightened", "Turning"), start=1)
        ],
        notes=[
            (380, 60, 560, "**1. W is all but Z.** At λ = 0 each plot shows an arch. The partial "
             "and augmented plots lose it early, and are nearly a line by λ = 0.3. "
             "CERES keeps the curve."),
            (380, 240, 560, "**2. Two curve variables.** From the best view, Y is a parabola in "
             "Z1 + Z2. W carries that square, so adding it leaves a straight line."),
            (380, 420, 560, "**3. W stands in for part of Z2.** As it enters, Z2 matters less, "
             "and the best view turns towards Z1. In the paper it ends on Z1 alone. That cannot "
             "follow from the paper's own formula, in which Z2 has an effect, so here it turns "
             "only part of the way."),
        ],
    ),
}  # fmt: skip
