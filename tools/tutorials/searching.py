"""A model with no formula, beside a forest."""

from .scheme import Node, Tutorial

FOREST = {"n_estimators": 100, "use_random_state": True}
HELD_OUT = {"sampling_type": 0, "sampleSizePercentage": 75, "use_seed": True, "__version__": 2}
ON_TEST_DATA = {"resampling": 5, "__version__": 4}

TUTORIALS = {
    "15-auto-gam": Tutorial(
        "Regression Lab: a model with no formula",
        "What is a house in Ames worth? Auto GAM reads 73 features, and you can read its answer.",
        nodes=[
            Node("Example Data", (60, 290), {"dataset": "ames"}, "Ames Houses"),
            Node("Data Sampler", (180, 290), HELD_OUT, "Hold Out a Quarter"),
            Node("Auto GAM", (350, 70), picture="auto-gam"),
            Node("Random Forest", (350, 510), FOREST),
            Node("GAM Effects", (540, 70), {"subject": "predictions"}, "Effects"),
            Node("Test and Score", (540, 215), ON_TEST_DATA),
            Node("Compare Models", (540, 365), picture="compare-models"),
            Node("GAM", (540, 510), title="Change It"),
        ],
        links=[
            ("Ames Houses", "Data", "Hold Out a Quarter", "Data"),
            *(("Hold Out a Quarter", "Data Sample", t, "Data")
              for t in ("Auto GAM", "Random Forest", "Test and Score")),
            ("Hold Out a Quarter", "Remaining Data", "Test and Score", "Test Data"),
            ("Hold Out a Quarter", "Remaining Data", "Compare Models", "Data"),
            ("Auto GAM", "Learner", "Test and Score", "Learner"),
            ("Random Forest", "Learner", "Test and Score", "Learner"),
            ("Auto GAM", "GAM Model", "Compare Models", "Models"),
            ("Random Forest", "Model", "Compare Models", "Models"),
            ("Auto GAM", "GAM Model", "Effects", "GAM Models"),
            ("Auto GAM", "GAM Model", "Change It", "GAM Model"),
        ],
        notes=[
            (610, 20, 420, "**1. Auto GAM says what it did,** step by step. It finds that effects "
             "multiply the price, and which features bend or act together. Each panel in "
             "Effects is one feature, the strongest first."),
            (610, 180, 420, "**2. Is it as good as a forest?** Both are scored on houses that they "
             "have not seen. The whole search is inside the learner, so the test is fair."),
            (610, 330, 420, "**3. Is the difference more than noise?** Compare Models says so in a "
             "sentence. It also scores each model's intervals."),
            (610, 470, 420, "**4. The result is an ordinary GAM.** Add or remove a term here. The "
             "History tab keeps each model that you try."),
        ],
    ),
    "17-rows-in-groups": Tutorial(
        "Regression Lab: rows that come in groups",
        "How well can we predict a new chick? A forest that has memorised the chicks only seems "
        "to.",
        nodes=[
            Node("Example Data", (60, 270), {"dataset": "chicks"}, "Chicks"),
            Node("Auto GAM", (240, 90), {"roles": {"groups": ["chick"]}}),
            Node("Random Forest", (240, 450), FOREST),
            Node("QQ Plot", (480, 90), {"plot": "influence"}, "Influence", "qq-plot-influence"),
            Node("Compare Models", (480, 270), {"predicts": "rows"}, "The Same Chicks"),
            Node("Compare Models", (480, 450), title="New Chicks"),
        ],
        links=[
            *(("Chicks", "Data", model, "Data") for model in ("Auto GAM", "Random Forest")),
            ("Auto GAM", "GAM Model", "Influence", "Model"),
            *((model, signal, comparison, "Models")
              for comparison in ("The Same Chicks", "New Chicks")
              for model, signal in (("Auto GAM", "GAM Model"), ("Random Forest", "Model"))),
        ],
        notes=[
            (570, 45, 420, "**1. Each chick was weighed up to 12 times.** Under Roles, Auto GAM "
             "has been told so. Influence shows which chick moves its curves most."),
            (570, 225, 420, "**2. On shuffled rows the forest wins,** since it has seen each "
             "chick on other days."),
            (570, 405, 420, "**3. On new chicks it does not.** These folds keep each chick's "
             "rows together, as the role says."),
        ],
    ),
}  # fmt: skip
