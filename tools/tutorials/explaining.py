"""Explaining models, after Inglis, Parnell and Hurley's paper on vivid."""

from .scheme import Node, Tutorial

FOREST = {"n_estimators": 100, "use_random_state": True}
PLOTS = ("PDP", "PDP Pairs", "PDP Zen")

TUTORIALS = {
    "08-explaining-a-model": Tutorial(
        "Regression Lab: explaining a model",
        "What a forest and gradient boosting have learnt about home values. The widgets retrace "
        "figures 2 to 7 of the paper on R's vivid.",
        nodes=[
            Node("Example Data", (50, 230), {"dataset": "housing"}, "Housing"),
            Node("Random Forest", (170, 60), FOREST),
            Node("Gradient Boosting", (170, 450)),
            Node("VIVI", (320, 60), {}, "Forest's VIVI"),
            Node("VIVI", (300, 250), {}, "Boosting's VIVI", "vivi"),
            Node("VIVI Heatmap", (520, 45), picture="vivi-heatmap"),
            Node("VIVI Network", (500, 140), title="Whole Network"),
            Node("VIVI Network", (640, 205), {"arrangement": "star", "threshold": 0.2,
                 "threshold_kind": "share", "hide_isolated": True, "clustered": True},
                 "Strong Network", "vivi-network"),
            Node("PDP", (640, 305), {"n_features": 6}, picture="pdp"),
            Node("PDP Pairs", (640, 400), picture="pdp-pairs"),
            Node("PDP Zen", (640, 495), picture="pdp-zen"),
            Node("PDP Zen", (520, 560), {"method": "strict"}, "Strict Zen"),
            Node("PDP Zen", (350, 575), {"method": "own", "order": "LSTAT, NOX, RM, CRIM, DIS"},
                 "Own Order"),
        ],
        links=[
            ("Housing", "Data", "Random Forest", "Data"),
            ("Housing", "Data", "Gradient Boosting", "Data"),
            ("Random Forest", "Model", "Forest's VIVI", "Model"),
            ("Forest's VIVI", "VIVI Matrix", "VIVI Heatmap", "VIVI Matrices"),
            ("Boosting's VIVI", "VIVI Matrix", "VIVI Heatmap", "VIVI Matrices"),
            *(("Gradient Boosting", "Model", title, "Model")
              for title in ("Boosting's VIVI", *PLOTS, "Strict Zen", "Own Order")),
            *(("Boosting's VIVI", "VIVI Matrix", title, "VIVI Matrix")
              for title in ("Whole Network", "Strong Network", *PLOTS, "Strict Zen")),
        ],
        notes=[
            (710, 10, 320, "**1. Both models** lean on LSTAT and RM, and LSTAT interacts with "
             "several others (figure 2 of the paper on vivid)."),
            (710, 130, 320, "**2. The same as a network,** whole, and cut down to its strong "
             "pairs and their clusters (figure 3)."),
            (710, 255, 320, "**3. Which way?** Values fall with LSTAT, rise with RM (figure 4)."),
            (710, 350, 320, "**4. Pairs, beside the data** (figure 5). Drag over some rows."),
            (710, 450, 320, "**5. Only the pairs that interact,** on a greedy or a strict path "
             "(figure 7), or in your own order (figure 6)."),
        ],
    ),
    "09-explaining-a-classifier": Tutorial(
        "Regression Lab: explaining a classifier",
        "What gradient boosting has learnt about heart disease, judged on unseen patients.",
        nodes=[
            Node("Example Data", (70, 250), {"dataset": "heart_disease"}, "Heart Disease"),
            Node("Data Sampler", (200, 250), {"__version__": 2}),
            # Deeper trees have tied splits on so few rows, which each system settles its own way.
            Node("Gradient Boosting", (330, 470), {"gb_editor": {"max_depth": 2}}),
            Node("VIVI", (330, 130)),
            Node("VIVI Heatmap", (480, 130), {"most": 6}),
            Node("PDP", (640, 300), {"scale": "probability"},
                 picture="explaining-a-classifier"),
            Node("PDP Pairs", (640, 470), {"n_features": 4}),
        ],
        links=[
            ("Heart Disease", "Data", "Data Sampler", "Data"),
            ("Data Sampler", "Data Sample", "Gradient Boosting", "Data"),
            ("Data Sampler", "Remaining Data", "VIVI", "Data"),
            *(("Gradient Boosting", "Model", title, "Model") for title in ("VIVI", *PLOTS[:2])),
            ("VIVI", "VIVI Matrix", "VIVI Heatmap", "VIVI Matrices"),
            *(("VIVI Heatmap", "Features", title, "Features") for title in PLOTS[:2]),
        ],
        notes=[
            (130, 10, 330, "**1. On held-out rows,** a feature that the model only memorised "
             "has no importance. Interactions are on the log-odds."),
            (560, 95, 310, "**2. Select cells** to choose the features of the plots below."),
            (710, 265, 310, "**3. Each curve is a patient's** probability of a narrowed artery. "
             "Select curves to get those patients."),
            (710, 440, 310, "**4. Factors work too.** Blank areas have no patients."),
        ],
    ),
}  # fmt: skip
