"""A yes-or-no outcome, from data to sentences."""

from .scheme import Node, Tutorial

FORMULA = "~ gender + `chest pain` + s(age) + s(`max HR`) + s(cholesterol) + s(`ST by exercise`)"
FOREST = {"n_estimators": 100, "use_random_state": True}

TUTORIALS = {
    "16-from-data-to-sentences": Tutorial(
        "Regression Lab: from data to sentences",
        "Which patients have a narrowed artery? Fit a model, check it, and say what it found.",
        nodes=[
            Node("Example Data", (70, 290), {"dataset": "heart_disease"}, "Heart Disease"),
            Node("GAM", (270, 220), {"formula": FORMULA}),
            Node("Random Forest", (270, 420), FOREST),
            Node("QQ Plot", (510, 60), title="Calibration"),
            Node("GAM Effects", (510, 210), {"subject": "predictions", "split": "gender"},
                 "Predictions", "gam-effects-predictions"),
            Node("Effect Sizes", (510, 360), {"n_variables": 6}, picture="effect-sizes"),
            Node("What If", (510, 510), {"row_number": 3}, picture="what-if"),
        ],
        links=[
            ("Heart Disease", "Data", "GAM", "Data"),
            ("Heart Disease", "Data", "Random Forest", "Data"),
            ("GAM", "GAM Model", "Calibration", "Model"),
            ("GAM", "GAM Model", "Predictions", "GAM Models"),
            ("GAM", "GAM Model", "Effect Sizes", "Models"),
            ("Random Forest", "Model", "Effect Sizes", "Models"),
            ("GAM", "GAM Model", "What If", "Model"),
        ],
        notes=[
            (20, 60, 330, "**1. The outcome is yes or no,** so the GAM predicts a probability: "
             "that of a narrowed artery."),
            (580, 20, 440, "**2. Can you believe its probabilities?** Of the patients who get "
             "0.8, about eight in ten should have the disease. Choose the calibration plot."),
            (580, 170, 440, "**3. See what it predicts.** Each panel sets one variable to each "
             "value in turn, for every patient, and averages. The strongest comes first."),
            (580, 320, 440, "**4. Say it in sentences.** Each line is one comparison, with its "
             "interval. Try odds ratios. The forest has more variables, which share the credit."),
            (580, 470, 440, "**5. Look at one patient.** The bars lead from the usual "
             "prediction to theirs. Move a slider to see what else the model would say."),
        ],
    ),
}  # fmt: skip
