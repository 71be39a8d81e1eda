"""Putting a model to work: a forecast, a process to optimise, and a model to hand over."""

from .scheme import Node, Tutorial

MIX = [
    [name, ""] for name in ("cement", "slag", "fly_ash", "water", "plasticiser", "gravel", "sand")
]
CHEAPEST = {"goal": "reach", "goal_value": "50", "least": "cement", "free": [*MIX, ["age", "28"]]}
HAZARD_RATIO = {
    "subject": "ratios",
    "along": "bilirubin",
    "references": [["bilirubin", "1"]],
    "logs_skewed": True,
}
SURVIVAL = {"rows": "scenarios", "varied": [["bilirubin", "1, 3, 10"]]}
SCENARIOS = {"rows": "scenarios", "varied": [["cement", ""], ["age", "7, 90"]], "limit": "50"}

TUTORIALS = {
    "18-forecast": Tutorial(
        "Regression Lab: next year's sales",
        "What will wholesalers of drinks sell next year, and can the forecast be trusted?",
        nodes=[
            Node("Example Data", (60, 270), {"dataset": "drinks"}, "Sales"),
            Node("Forecast", (260, 130), picture="forecast"),
            Node("GAM Effects", (480, 270), {"subject": "predictions"}, "Trend and Season"),
            Node("Data Table", (480, 90), title="Next Year"),
            Node("Random Forest", (60, 450), {"n_estimators": 30, "use_random_state": True}),
            Node("Forecast", (480, 450), title="With a Forest"),
        ],
        links=[
            *(("Sales", "Data", each, "Data") for each in ("Forecast", "With a Forest")),
            ("Forecast", "Model", "Trend and Season", "GAM Models"),
            ("Forecast", "Forecast", "Next Year", "Data"),
            ("Random Forest", "Learner", "With a Forest", "Learner"),
        ],
        notes=[
            (570, 45, 420, "**1. Open Forecast.** It has found the months and their season. The "
             "sentence at its foot says whether it beats last year's values."),
            (570, 225, 420, "**2. Its model is an ordinary GAM.** Sales rise from year to year, "
             "and peak each December."),
            (570, 405, 420, "**3. Any learner can take its place.** Hold the two backtests "
             "against each other before you choose."),
        ],
    ),
    "19-best-settings": Tutorial(
        "Regression Lab: the cheapest strong concrete",
        "Which mix reaches 50 MPa in four weeks with the least cement?",
        nodes=[
            Node("Example Data", (60, 270), {"dataset": "concrete"}, "Concrete"),
            Node("GAM", (240, 270)),
            Node("Predict", (480, 90), SCENARIOS, picture="predict"),
            Node("What If", (480, 270), CHEAPEST, "Least Cement", "what-if-best"),
            Node("What If", (480, 450), CHEAPEST | {"goal": "surely"}, "To Be Sure"),
        ],
        links=[
            ("Concrete", "Data", "GAM", "Data"),
            *(("GAM", "GAM Model", each, "Model")
              for each in ("Predict", "Least Cement", "To Be Sure")),
        ],
        notes=[
            (570, 45, 420, "**1. A typical mix needs much cement.** Predict shows the strength "
             "along it at two ages, with the chance of passing 50."),
            (570, 225, 420, "**2. Slag, ash and less water can replace most of it.** The search "
             "keeps near the mixes that were really tested. Click a runner-up."),
            (570, 405, 420, "**3. Half of such batches would fall short.** For 19 of 20 to pass, "
             "the lower limit must reach 50. Test a mix before you build with it."),
        ],
    ),
    "20-handing-over": Tutorial(
        "Regression Lab: handing a model over",
        "How does a model get to people who have no Orange?",
        nodes=[
            Node("Example Data", (60, 270), {"dataset": "concrete"}, "Concrete"),
            Node("GAM", (240, 270), {"formula": "s(cement) + s(water) + s(slag) + log(age)"}),
            Node("Export Model", (480, 90), {"format": "workbook"}, "Workbook"),
            Node("Export Model", (480, 270), {"format": "rating"}, "Rating Table", "export-model"),
            Node("Export Model", (480, 450), {"format": "report"}, "Report"),
        ],
        links=[
            ("Concrete", "Data", "GAM", "Data"),
            *(("GAM", "GAM Model", each, "Model")
              for each in ("Workbook", "Rating Table", "Report")),
        ],
        notes=[
            (570, 45, 420, "**1. Press Save, and open the file in Excel.** Type a mix into a "
             "spare row, and its strength appears."),
            (570, 225, 420, "**2. A rating table needs no computer.** Lower *Most bands*, and "
             "read what that costs in accuracy."),
            (570, 405, 420, "**3. The report says what the checks found,** good or bad. Read its "
             "summary before you send it."),
        ],
    ),
    "21-time-to-an-event": Tutorial(
        "Regression Lab: time to an event",
        "How does the risk of dying from a liver disease rise with bilirubin?",
        nodes=[
            Node("Example Data", (60, 300), {"dataset": "liver"}, "Liver"),
            Node("GAM", (240, 300), {"roles": {"event": ["died"]}}, "Cox Model"),
            Node("GAM Effects", (480, 75), HAZARD_RATIO, "Hazard Ratio", "hazard-ratio"),
            Node("QQ Plot", (480, 225), {}, "Proportional?", "proportional-hazards"),
            Node("Predict", (480, 375), SURVIVAL, "Survival Curves", "survival-curves"),
            Node("Export Model", (480, 525), {"format": "report"}, "Report"),
        ],
        links=[
            ("Liver", "Data", "Cox Model", "Data"),
            ("Cox Model", "GAM Model", "Hazard Ratio", "GAM Models"),
            ("Cox Model", "GAM Model", "Proportional?", "Model"),
            *(("Cox Model", "GAM Model", each, "Model") for each in ("Survival Curves", "Report")),
        ],
        notes=[
            (20, 385, 340, "**1. Most patients were alive when last seen.** So the GAM has *died* "
             "for its event, under Roles. That makes it a Cox model."),
            (570, 30, 420, "**2. The hazard climbs steeply with bilirubin.** Drag the upright "
             "line to hold the others against another value."),
            (570, 180, 420, "**3. Does each ratio hold at all times?** The dots should lie along "
             "their line."),
            (570, 330, 420, "**4. What does that mean for a patient?** Type other values of "
             "bilirubin, and read the median years in the table."),
            (570, 480, 420, "**5. Press Save** for a report with the hazard ratios, their curves "
             "and the checks."),
        ],
    ),
}  # fmt: skip
