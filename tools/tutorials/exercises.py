"""Three pieces of homework. Their sheets of questions and of answers are in docs/exercises."""

from .scheme import Node, Tutorial

COUNTS = "articles ~ sex + young_children + s(mentor_articles)"
HAND_IN = "Save the workflow under your own name, and hand that file in."


def to_answer(*places: tuple[int, str]) -> list[tuple[int, int, int, str]]:
    """A note for each question, beside its widget, in which the student writes."""
    notes = [
        (560, top, 440, f"**{number}. {question}**\n\nYour answer:")
        for number, (top, question) in enumerate(places, start=1)
    ]
    return [*notes, (20, 100, 180, f"Double-click a note to write in it. {HAND_IN}")]


TUTORIALS = {
    "22-exercise-smoothing": Tutorial(
        "Regression Lab: exercise 1, how smooth?",
        "Choose a span for the motorcycle crash by eye, and then by cross-validation.",
        nodes=[
            Node("Example Data", (70, 250), {"dataset": "mcycle"}, "Crash"),
            Node("LOESS", (480, 80)),
            Node("Tune Smoother", (480, 250), {"own_axis": True}),
            Node("Bias-Variance", (480, 420)),
        ],
        links=[
            *(("Crash", "Data", title, "Data") for title in ("LOESS", "Tune Smoother")),
            *(("LOESS", "Smoother", t, "Smoothers") for t in ("Tune Smoother", "Bias-Variance")),
        ],
        notes=to_answer(
            (30, "How low does the curve go at a span of 0.75, and at 0.3? Keep both curves."),
            (200, "Which span has the least error on held-out rows, and what is its EDF?"),
            (370, "Why can the training error not choose the span?"),
        ),
    ),
    "23-exercise-counts": Tutorial(
        "Regression Lab: exercise 2, counts",
        "Check a model of the articles that PhD students publish, mend it, and say what it finds.",
        nodes=[
            Node("Example Data", (70, 250), {"dataset": "articles"}, "Articles"),
            Node("GAM", (260, 250), {"formula": COUNTS, "family": "poisson"}),
            Node("QQ Plot", (480, 80), {"plot": "rootogram"}),
            Node("GAM Effects", (480, 250)),
            Node("Effect Sizes", (480, 420), {"measure": "ratio"}),
        ],
        links=[
            ("Articles", "Data", "GAM", "Data"),
            ("GAM", "GAM Model", "QQ Plot", "Model"),
            ("GAM", "GAM Model", "GAM Effects", "GAM Models"),
            ("GAM", "GAM Model", "Effect Sizes", "Models"),
        ],
        notes=to_answer(
            (30, "Which count does the Poisson model get most wrong? Which family mends that?"),
            (200, "With that family, what is predicted when the mentor has 0, 10 and 20 articles?"),
            (370, "With that family, how many articles do women publish for each one of men's? "
             "How sure is that, and does it show that sex is the cause?"),
        ),
    ),
    "24-exercise-explaining": Tutorial(
        "Regression Lab: exercise 3, explaining a forest",
        "Find out what a random forest has learnt about the strength of concrete.",
        nodes=[
            Node("Example Data", (70, 250), {"dataset": "concrete"}, "Concrete"),
            Node("Random Forest", (240, 170), {"n_estimators": 30, "use_random_state": True}),
            Node("GAM", (240, 400)),
            Node("VIVI", (480, 80)),
            Node("PDP", (480, 250), {"n_features": 4}),
            Node("Compare Models", (480, 420)),
        ],
        links=[
            *(("Concrete", "Data", title, "Data") for title in ("Random Forest", "GAM")),
            *(("Random Forest", "Model", title, "Model") for title in ("VIVI", "PDP")),
            ("Random Forest", "Model", "Compare Models", "Models"),
            ("GAM", "GAM Model", "Compare Models", "Models"),
        ],
        notes=to_answer(
            (30, "Which two features matter most to the forest?"),
            (200, "Does a day of age add more strength in the first month, or later?"),
            (370, "Which model predicts better, and is the difference more than noise? What does "
             "the warning say about that?"),
        ),
    ),
}  # fmt: skip
