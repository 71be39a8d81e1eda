"""Mühlbacher and Piringer's case study, with bikes in place of natural gas."""

from .scheme import Node, Tutorial

HISTORY = [
    [0, "split", "hour", "", [5.5, 8.5, 15.5, 18.5]],
    [1, "cubic", "day_of_year", "", []],
    [2, "parabola", "temperature", "", []],
    [3, "split", "working_day", "hour", []],
    [4, "parabola", "humidity", "", []],
]

TUTORIALS = {
    "10-building-a-model": Tutorial(
        "Regression Lab: building a model by clicking",
        "Rank the features, add the best, and rank what is left. This retraces the case study of "
        "Mühlbacher and Piringer (2013) on bike rentals.",
        nodes=[
            Node("Example Data", (70, 290), {"dataset": "bike_rentals"}, "Bike Rentals"),
            Node("Partition Rank", (330, 60), picture="partition-rank"),
            Node("Model Builder", (330, 175),
                 {"history": HISTORY[:3], "current": 3, "of_pairs": True},
                 "After Three Steps", "model-builder"),
            Node("Model Builder", (330, 290), {"history": HISTORY, "current": 5, "compared": 3},
                 "After Five Steps"),
            Node("Partition Rank", (520, 410), {"target": "absolute", "arrangement": "frequency"},
                 "Where It Errs"),
            Node("Model Slices", (520, 530), {"features": ["hour", "temperature", "working_day"]},
                 picture="model-slices"),
        ],
        links=[
            *(("Bike Rentals", "Data", title, "Data") for title in
              ("Partition Rank", "After Three Steps", "After Five Steps", "Where It Errs")),
            ("After Five Steps", "Model", "Where It Errs", "Models"),
            ("After Five Steps", "Model", "Model Slices", "Model"),
        ],
        notes=[
            (410, 25, 560, "**1. What matters?** The hour leads, though a straight line (depth 0) "
             "misses most of it. Temperature and the season follow."),
            (410, 140, 560, "**2. With those three in the model,** the pairs show what is left: "
             "the hour acts otherwise on working days. Click that plot to add it."),
            (410, 255, 560, "**3. The validation RMSE falls with each step.** The plots show where "
             "M5 beats M3. Click an earlier variant to try another way."),
            (590, 375, 390, "**4. Where is it still imprecise?** In the rush hours. Click a region "
             "to get its rows."),
            (590, 495, 390, "**5. Try it out.** Drag the focal point, and see which rows support "
             "the model there."),
        ],
    ),
}  # fmt: skip
