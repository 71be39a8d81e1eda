"""An equation of bent lines, and what it does."""

from .scheme import Node, Tutorial

TUTORIALS = {
    "17-mars": Tutorial(
        "Regression Lab: an equation of bent lines",
        "MARS finds a short equation for house prices, which you could work out by hand.",
        nodes=[
            Node("Example Data", (70, 260), {"dataset": "housing"}, "Housing"),
            Node("MARS", (290, 70), picture="mars"),
            Node("MARS", (290, 330), {"degree": 2, "learner_name": "With interactions"},
                 "With Interactions"),
            Node("PDP", (480, 70)),
            Node("Compare Models", (480, 215)),
            Node("VIVI", (480, 400)),
        ],
        links=[
            ("Housing", "Data", "MARS", "Data"),
            ("Housing", "Data", "With Interactions", "Data"),
            ("MARS", "Model", "PDP", "Model"),
            ("MARS", "Model", "Compare Models", "Models"),
            ("With Interactions", "Model", "Compare Models", "Models"),
            ("With Interactions", "Model", "VIVI", "Model"),
        ],
        notes=[
            (560, 25, 420, "**1. Read the equation in MARS,** and see its bends in PDP. Then click "
             "the plot in MARS at six terms. How much R² does the shorter equation lose?"),
            (560, 180, 420, "**2. Do interactions help?** Compare Models fits both models again in "
             "folds, and scores them on the rows that were left out."),
            (560, 365, 420, "**3. Which features act together?** Only those that share a term "
             "do, and VIVI says how strongly."),
        ],
    ),
}  # fmt: skip
