"""Models beyond a plain curve: repeated measurements of groups, and counts with extra zeros."""

from .scheme import Node, Tutorial

GROWTH = "log(weight) ~ s(day, k=12) + s(day, diet, bs='sz', k=5, id=1)"
COUNTS = "articles ~ sex + married + young_children + s(mentor_articles)"
LAGS = {"plot": "autocorrelation", "series": "chick"}
ZEROS = {
    "formula": COUNTS,
    "family": "zero_inflated_poisson",
    "other_formulas": [["zeros_formula", "~ s(mentor_articles)"]],
}
ROOTOGRAM = {"plot": "rootogram"}

TUTORIALS = {
    "13-growth-curves": Tutorial(
        "Regression Lab: growth curves by group",
        "Fifty chicks were weighed again and again. A model must know which rows belong together.",
        nodes=[
            Node("Example Data", (70, 290), {"dataset": "chicks"}, "Chicks"),
            Node("GAM", (270, 90), {"formula": GROWTH}, "Diets Only"),
            Node("GAM", (270, 290), {"formula": f"{GROWTH} + s(chick, bs='re')"}, "A Level Each"),
            Node("GAM", (270, 490), {"formula": f"{GROWTH} + s(day, chick, bs='fs', k=4)"},
                 "A Curve Each"),
            Node("QQ Plot", (520, 90), LAGS, "Rows Are Alike", "qq-plot-autocorrelation"),
            Node("GAM Effects", (520, 290), {"subject": "random"}, "Chicks Ranked",
                 "gam-effects-random"),
            Node("GAM Effects", (520, 490), {"subject": "response"}, "Growth"),
        ],
        links=[
            *(("Chicks", "Data", t, "Data")
              for t in ("Diets Only", "A Level Each", "A Curve Each")),
            ("Diets Only", "GAM Model", "Rows Are Alike", "Model"),
            ("A Level Each", "GAM Model", "Chicks Ranked", "GAM Models"),
            ("A Curve Each", "GAM Model", "Growth", "GAM Models"),
        ],
        notes=[
            (590, 40, 420, "**1. A curve for each diet is not enough.** A heavy chick is still "
             "heavy two days later, so the residuals are strongly correlated. This model takes "
             "them for 578 separate chicks, and its bands are far too narrow."),
            (590, 250, 420, "**2. A random effect gives each chick its own level.** Here they "
             "are in rank order. Drag over the lowest ones to select their rows."),
            (590, 440, 420, "**3. But chicks hatch alike and grow apart,** so each needs a "
             "curve. The last panel has all fifty. The diets' bands are now honest, and the "
             "chicks on diet C still end the heaviest."),
        ],
    ),
    "14-extra-zeros": Tutorial(
        "Regression Lab: counts with extra zeros",
        "Three in ten PhD students published nothing. Are there too many zeros, and why?",
        nodes=[
            Node("Example Data", (70, 290), {"dataset": "articles"}, "Articles"),
            Node("GAM", (270, 70), {"formula": COUNTS, "family": "poisson"}, "Poisson"),
            Node("GAM", (270, 290), ZEROS, "Extra Zeros"),
            Node("GAM", (270, 510), {"formula": COUNTS, "family": "negative_binomial"},
                 "Negative Binomial"),
            Node("QQ Plot", (520, 70), ROOTOGRAM, "Too Many Zeros", "extra-zeros"),
            Node("QQ Plot", (520, 220), ROOTOGRAM, "Zeros Mended"),
            Node("GAM Effects", (520, 360), {"subject": "response", "show_residuals": False},
                 "Who Has None"),
            Node("QQ Plot", (520, 510), ROOTOGRAM, "All Mended"),
        ],
        links=[
            *(("Articles", "Data", t, "Data")
              for t in ("Poisson", "Extra Zeros", "Negative Binomial")),
            ("Poisson", "GAM Model", "Too Many Zeros", "Model"),
            ("Extra Zeros", "GAM Model", "Zeros Mended", "Model"),
            ("Extra Zeros", "GAM Model", "Who Has None", "GAM Models"),
            ("Negative Binomial", "GAM Model", "All Mended", "Model"),
        ],
        notes=[
            (590, 30, 420, "**1. Each bar hangs from the count that the model expects.** The one "
             "for zero reaches far below the line: the Poisson model expects too few zeros."),
            (590, 180, 420, "**2. Let some students be bound to publish nothing.** The Zeros tab "
             "has the formula for that chance. The bar for zero now ends near the line."),
            (590, 320, 420, "**3. The last panel is that chance.** It is about one in four "
             "where the mentor publishes nothing, and half that where the mentor has ten."),
            (590, 460, 420, "**4. Try the plainer cause too.** If students just differ more than "
             "a Poisson allows, there are more zeros and also more large counts. This model has "
             "the lowest AIC of the three."),
        ],
    ),
}  # fmt: skip
