"""Models of public tables on which REML is hard to minimise. Run it to rewrite `public.json`."""

import json
from pathlib import Path

from survey.models import Case
from survey.r_process import mgcv_fit
from survey.tables import public_table

MODELS = {
    "DAAG/progression": ("gaussian", "year ~ s(Time, bs='cr') + s(race, bs='re')"),
    "plm/Hedonic": ("binomial", "chas ~ s(townid) + s(crim, bs='cr') + s(zn) + s(mv, bs='cr')"),
    "carData/Ornstein": (
        "negative_binomial",
        "interlocks ~ s(log(assets)) + nation + s(sector, bs='re')",
    ),
    "nlme/RatPupWeight": ("gaussian", "weight ~ s(Litter) + s(Lsize) + ti(Litter, Lsize) + sex"),
    "carData/Ericksen": ("binomial", "city ~ s(minority, bs='cr')"),
    "datasets/mtcars": ("binomial", "vs ~ s(wt)"),
    "MASS/geyser": ("gaussian", "waiting ~ s(duration)", "~ s(duration)"),
    "stevedata/usa_tradegdp": ("gaussian", "pop ~ s(expo, bs='cr')"),
    "datasets/quakes": ("gaussian", "depth ~ s(mag) + te(lat, long, mag)"),
}

if __name__ == "__main__":
    answers = []
    for name, (family, *formulas) in MODELS.items():
        answer = mgcv_fit(Case(name, public_table(name), tuple(formulas), family, False), None)
        for figures in ("predictors", "errors"):
            answer[figures] = [[float(f"{v:.7g}") for v in row[::5]] for row in answer[figures]]
        answers.append(json.dumps({"table": name, **answer}))
    Path(__file__).with_suffix(".json").write_text("[\n" + ",\n".join(answers) + "\n]\n")
