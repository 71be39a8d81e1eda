"""The tour, and a first location-scale model."""

from .scheme import Node, Tutorial

BIKE_FORMULA = (
    "rentals ~ s(hour, k=25, bs='cc', period=24) + s(temperature, k=15, bs='cr')"
    " + s(humidity, bs='cr') + weather + working_day"
)

SPREAD = {"variable": "times", "statistic": "sd", "bins": 8}
CRASH = {"formula": "accel ~ s(times, k=20)", "family": "gaussian"}
CRASH_WITH_SCALE = CRASH | {"scale_formula": "~ s(times, k=15)", "learner_name": "Changing spread"}

TUTORIALS = {
    "01-tour": Tutorial(
        "Regression Lab: a tour",
        "What makes people rent a bike? Smooth one predictor with LOESS, fit a GAM to several, "
        "look at its effects, check its residuals, and compare it with a linear regression.",
        nodes=[
            Node("Example Data", (90, 290), {"dataset": "bike_rentals"}, "Bike Rentals",
                 "example-data"),
            Node("LOESS", (330, 70), {"predictors": ["hour"], "span": 0.3, "degree": 2},
                 picture="loess"),
            Node("GAM", (330, 290), {"formula": BIKE_FORMULA, "family": "gaussian"}, picture="gam"),
            Node("GAM Effects", (650, 170), {"subject": "link"}, picture="gam-effects"),
            Node("QQ Plot", (650, 310), picture="qq-plot"),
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
            (265, 140, 230, "**3. Fit them together.** Each curve finds its own smoothness. The "
             "warning says that these hours follow each other."),
            (710, 130, 250, "**4. Read the effects.** There are two rush hours, and "
             "rentals rise with warmth until it gets hot."),
            (710, 270, 250, "**5. Check the model.** The residuals leave the band: counts "
             "are not normal. Drag over a tail to select those hours."),
            (710, 430, 250, "**6. Compare.** On held-out rows, the GAM makes far "
             "smaller errors than a linear regression."),
        ],
        picture="tour",
    ),
    "02-changing-spread": Tutorial(
        "Regression Lab: when the spread changes",
        "A crash test is quiet, then violent, then calms down. A model with one spread fails "
        "its check; one with a formula for the spread passes.",
        nodes=[
            Node("Example Data", (90, 290), {"dataset": "mcycle"}, "Crash"),
            Node("GAM", (330, 130), CRASH | {"learner_name": "One spread"}, "One Spread"),
            Node("Grid Check", (600, 130), SPREAD, "It Fails", "changing-spread"),
            Node("GAM", (330, 420), CRASH_WITH_SCALE, "Changing Spread"),
            Node("Grid Check", (600, 340), SPREAD, "It Passes"),
            Node("GAM Effects", (600, 500), {"subject": "link", "share_axis": False}),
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
            (660, 90, 290, "**3. The check fails.** The residuals vary far too little before "
             "the impact, and too much after it."),
            (220, 495, 250, "**4. Model the spread too,** with s(times) on the Scale tab. "
             "The AIC falls by over 100."),
            (660, 300, 290, "**5. The check passes.** Each residual is now measured against "
             "the spread of its own moment."),
            (660, 460, 290, "**6. See the spread.** The second panel is its logarithm, "
             "which jumps at the impact."),
        ],
    ),
}  # fmt: skip
