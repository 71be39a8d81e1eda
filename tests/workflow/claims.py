"""What each tutorial's notes and answer sheets claim, held against the tables of its run.

A claim about what happens after a click is held against the same fit in Python.
"""

import json

import numpy as np
import pandas as pd
import pytest

import orangecontrib.reglab as rl
from tests.tables import quietly
from tools.tutorials import exercises, models, tour

CLAIMS = {}


def claims_of(tutorial):
    return lambda function: CLAIMS.setdefault(tutorial, function)


def reader(folder):
    """Gives a function from a widget's title and an output to that table."""
    tables = json.loads((folder / "run.json").read_text("utf-8"))["tables"]
    files = {(own["widget"], own["output"]): name for name, own in tables.items()}
    return lambda *output: pd.read_csv(folder / files[output], low_memory=False)


def load(name):
    return rl.EXAMPLES[name].load()


def fitted(formula, family, data):
    return quietly(rl.GAM(formula, family).fit, load(data))


def curve(table, term, along="x", height="effect", by="term"):
    """As a function of x. `term` is a part of its name."""
    own = table[table[by].str.contains(term, regex=False)].sort_values(along)
    return lambda x: np.interp(x, own[along], own[height])


def dependence(table, feature):
    return curve(table, feature, "feature value", "dependence", "feature")


def outside(table):
    return (table["observed"] < table["lower"]) | (table["observed"] > table["upper"])


def ranked(scores, is_of_pairs=False):
    own = scores[scores["with"].notna() == is_of_pairs].sort_values("value", ascending=False)
    return own[["feature", "with"]].to_numpy().tolist() if is_of_pairs else list(own["feature"])


def cars():
    return load("cars").to_numpy(float).T


@claims_of("01-tour")
def _(out):
    effects = out("GAM Effects", "Effects")
    hour, warmth = curve(effects, "hour"), curve(effects, "temperature")
    assert min(hour([8, 17])) > max(hour([3, 10, 14, 22])) + 50
    assert warmth(0) < warmth(15) < warmth(27) > warmth(36)
    assert outside(out("QQ Plot", "Quantiles")).mean() > 0.5


@claims_of("02-changing-spread")
def _(out):
    bins = out("It Fails", "Bins")
    assert (bins["observed"] < bins["lower"])[bins["times"] < 12].all()
    assert (bins["observed"] > bins["upper"])[bins["times"] > 15].any()
    assert not outside(out("It Passes", "Bins")).any()
    formulas = [tour.CRASH["formula"], tour.CRASH_WITH_SCALE["scale_formula"]]
    one, changing = (fitted(each, "gaussian", "mcycle") for each in (formulas[0], formulas))
    assert one.aic_ - changing.aic_ > 100
    spread = curve(out("GAM Effects", "Effects"), "s.1(")
    assert spread(18) - spread(8) > 2


@claims_of("03-reading-the-checks")
def _(out):
    def is_red(fault, x, residual):
        cells = out(f"Density: {fault}", "Densities")
        nearest = np.hypot(cells["x"] - x, cells["residual"] - residual).idxmin()
        return cells["distance"][nearest] > 0

    for fault in ("Mean", "Spread", "Skew", "Tails"):
        assert outside(out(f"Grid: {fault}", "Bins")).mean() > 0.3
    assert outside(out("Grid: None", "Bins")).sum() <= 2
    assert is_red("Mean", 0, -0.8) != is_red("Mean", 2.8, -0.8)
    assert [is_red("Spread", x, r) for x in (-2.5, 2.5) for r in (0, 2)] == [1, 0, 0, 1]
    assert is_red("Skew", -2.5, 0.5) != is_red("Skew", -2.5, -0.5) != is_red("Skew", 2.5, -0.5)
    assert any([is_red("Tails", x, r) for r in (0, 1.5, 3.5)] == [1, 0, 1] for x in (-2.5, 0, 2.5))


@claims_of("04-improving-a-model")
def _(out):
    rows = out("Step 1", "Data")
    assert rows.query("fit > 200")["residual"].std() > 4 * rows.query("fit < 30")["residual"].std()
    sunday = out("Check 2", "Bins").query("weekday == 'Sun'")
    assert np.interp(2, sunday["hour"], sunday["score"]) > 5
    assert np.interp(8, sunday["hour"], sunday["score"]) < -5
    warm = out("Check 3", "Bins").query("20 < temperature < 30")
    assert (warm["observed"] > warm["upper"]).all()
    assert outside(out("Check 4", "Quantiles"))[:20].all()


@claims_of("05-smoothing-windows")
def _(out):
    x, y = cars()

    def bend(edf):
        residuals = y - rl.SmoothingSpline(df=edf).fit(x, y).predict(x)
        return np.abs(np.polyfit(x, residuals, 2)[0])

    assert len(x) == 50
    assert bend(2) > 0.09 > 0.02 > bend(4)
    assert out("Binned Mean", "Curve")["fit"].round(6).nunique() == 5
    mean, line = (
        kind(20).fit(x, y).predict([4, 6, 23, 25]) for kind in (rl.RunningMean, rl.RunningLine)
    )
    assert np.diff(mean)[::2] == pytest.approx(0, abs=1e-9)
    assert (np.diff(line)[::2] > 4).all()
    assert (
        np.abs(np.diff(quietly(rl.RunningLine(5).fit, x, y).predict(np.linspace(4, 25, 999)))).max()
        > 10
    )
    assert rl.Loess(1).fit(x, y).edf_ > 3
    dragged = np.r_[y[:-1], 20]
    true, pulled, robust = (
        rl.Loess(0.4, robust=is_robust).fit(x, own).predict([25])[0]
        for own, is_robust in ((y, False), (dragged, False), (dragged, True))
    )
    assert pulled < true - 30
    assert abs(robust - true) < 10


@claims_of("06-smoothing-bias-and-variance")
def _(out):
    scores = out("One Smoother", "Scores").set_index("value")
    assert scores["variance"].to_numpy() == pytest.approx(0.25 / scores.index)
    assert scores["squared_bias"].loc[5:60].is_monotonic_increasing
    assert scores["training_error"].idxmin() == 1
    assert scores["edf"][scores["test_error"].idxmin()] == pytest.approx(8, abs=0.5)
    best = out("Both", "Scores").groupby("smoother")["error"].min()
    assert best["LOESS"] / best["Running mean"] == pytest.approx(0.5, abs=0.08)
    step = rl.Experiment(rl.TRUTHS["step"])
    loess, mean = (
        rl.tradeoff(each, step)["error"].min() for each in (rl.Loess(), rl.RunningMean())
    )
    assert loess == pytest.approx(mean, rel=0.05)


@claims_of("07-smoothing-splines")
def _(out):
    x, y = cars()
    grid = np.linspace(4, 25, 400)
    swing = np.abs(rl.Polynomial(12).fit(x, y).predict(grid) - out("Polynomial", "Curve")["fit"])
    assert swing.max() > 50
    assert grid[swing.argmax()] < 7
    path = rl.SmoothingSpline(1e-5).fit(x, y).loss_path()
    assert path["misfit"].is_monotonic_increasing
    assert (path["penalty"] / path["lam"]).is_monotonic_decreasing
    assert rl.SmoothingSpline(1e6).fit(x, y).edf_ == pytest.approx(2, abs=0.001)
    assert (
        np.abs(rl.RegressionSpline(3, "truncated").fit(x, y).basis_functions(grid)).max()
        > 2 * y.max()
    )
    assert out("B-splines", "Curve")["fit"].to_numpy() == pytest.approx(
        out("Truncated Powers", "Curve")["fit"]
    )
    assert "fold 10" in out("Choose λ", "Scores")
    errors = out("Compare", "Scores").groupby("smoother")["mse"]
    assert np.ptp(errors.min()) < 0.1 * (errors.max() - errors.min()).min()


@claims_of("08-explaining-a-model")
def _(out):
    for title in ("Forest's VIVI", "Boosting's VIVI"):
        scores = out(title, "Scores")
        assert set(ranked(scores)[:2]) == {"LSTAT", "RM"}
        assert sum("LSTAT" in pair for pair in ranked(scores, True)[:8]) >= 3
    poor, rooms = (dependence(out("PDP", "Dependence"), name) for name in ("LSTAT", "RM"))
    assert poor(5) > poor(15) > poor(30)
    assert rooms(5) < rooms(7) < rooms(8)


@claims_of("09-explaining-a-classifier")
def _(out):
    scores = out("VIVI", "Scores")
    assert (
        scores[scores["with"].isna() & (scores["used"].astype(str) != "no")]["value"] <= 0
    ).any()
    assert out("PDP", "Dependence")["dependence"].between(0, 1).all()
    assert out("PDP Pairs", "Dependence")["second feature label"].notna().any()


@claims_of("10-building-a-model")
def _(out):
    scores = out("Partition Rank", "Scores").sort_values("depth 4", ascending=False)
    assert list(scores["feature"][:4]) == ["hour", "feels_like", "temperature", "day_of_year"]
    assert scores["depth 0"].iloc[0] < scores["depth 4"].iloc[0] / 2
    assert out("After Five Steps", "Scores")["rmse"].is_monotonic_decreasing
    rows = out("After Five Steps", "Data")
    left = rows.filter(like="M3").iloc[:, -1]
    by_day = left.groupby([rows["hour"], rows["working_day"]]).mean()
    assert by_day[8, "yes"] > 50 > -50 > by_day[8, "no"]
    sizes = rows.filter(like="M5").iloc[:, -1].abs().groupby(rows["hour"]).mean()
    assert set(sizes.nlargest(2).index) <= {7, 8, 16, 17, 18}


@claims_of("11-seeing-uncertainty")
def _(out):
    def clearness(title):
        cells = out(title, "Effects")
        return (cells["effect"] / cells["standard_error"]).abs().max()

    assert clearness("Only Noise") < 3 < 10 < clearness("Two Bumps")
    errors = out("In 3D", "Effects").query("term == 'te(temperature,humidity)'")["standard_error"]
    assert errors.iloc[0] > 3 * errors.iloc[len(errors) // 2]
    slopes = out("Slopes", "Effects")
    assert (slopes["lower"] > 0).any()
    assert (slopes["upper"] < 0).any()
    difference = curve(out("Differences", "Effects"), "working_day")
    assert np.sign(difference([2, 8, 13, 17.5])).tolist() == [-1, 1, -1, 1]


@claims_of("12-added-variables")
def _(out):
    def added(data, curve, kind):
        return rl.added_variable(load(data), "Y", curve, "W", ["X1", "X2"], kind)

    def straightness(fit, lam):
        along = fit.z.sum(axis=1)
        return np.corrcoef(along, [1 - lam, lam] @ fit.ordinate_ends)[0, 1] ** 2

    for kind in ("partial", "augmented"):
        fit = added("added_collinear", ["Z"], kind)
        assert (
            straightness(fit, 0) < 0.2 < 0.8 < straightness(fit, 0.3) < 0.99 < straightness(fit, 1)
        )
    assert straightness(added("added_collinear", ["Z"], "ceres"), 0.3) < 0.5
    fit = added("added_straightened", ["Z1", "Z2"], "augmented")
    assert straightness(fit, 0) < 0.2 < 0.9 < straightness(fit, 1)
    fit = added("added_turning", ["Z1", "Z2"], "augmented")
    before, after = (np.abs(fit.best_view(lam).direction) for lam in (0, 1))
    assert before[0] < after[0] < 0.95


@claims_of("13-growth-curves")
def _(out):
    chicks = load("chicks")
    assert (len(chicks), chicks["chick"].nunique()) == (578, 50)
    assert out("Rows Are Alike", "Quantiles").set_index("lag")["correlation"][1] > 0.7
    ranks = out("Chicks Ranked", "Effects")[:50]
    assert ranks["effect"].is_monotonic_increasing
    first, last = chicks.query("day == 0")["weight"], chicks.query("day == 21")["weight"]
    assert np.log(last).std() > 5 * np.log(first).std()
    plain = fitted(models.GROWTH, "gaussian", "chicks")
    honest = fitted(f"{models.GROWTH} + s(day, chick, bs='fs', k=4)", "gaussian", "chicks")
    each = [
        rl.average_predictions(gam, chicks.assign(day=21), "diet", new_group=True)
        for gam in (plain, honest)
    ]
    assert each[1].loc[each[1]["estimate"].idxmax()].tolist().count("C") == 1
    assert (each[1]["standard_error"] > 1.3 * each[0]["standard_error"]).all()


@claims_of("14-extra-zeros")
def _(out):
    assert (load("articles")["articles"] == 0).mean() == pytest.approx(0.3, abs=0.01)
    zeros = out("Too Many Zeros", "Quantiles").iloc[0]
    assert zeros["observed"] > 1.3 * zeros["expected"]
    assert not outside(out("Zeros Mended", "Quantiles"))[0]
    chance = curve(out("Who Has None", "Effects"), "s.1(")
    assert chance(0) == pytest.approx(0.25, abs=0.05)
    assert chance(10) == pytest.approx(chance(0) / 2, rel=0.1)
    aics = [
        fitted(models.COUNTS, "poisson", "articles").aic_,
        fitted([models.COUNTS, "~ s(mentor_articles)"], "zero_inflated_poisson", "articles").aic_,
    ]
    assert fitted(models.COUNTS, "negative_binomial", "articles").aic_ < min(aics)


@claims_of("15-auto-gam")
def _(out):
    steps = out("Auto GAM", "Steps")
    assert steps["action"].str.contains("73 features").any()
    assert steps["link"].iloc[-1] == "log"
    assert steps["action"].str.contains("bend").any()
    errors = out("Test and Score", "Evaluation Results").set_index("model")["RMSE"]
    assert errors["Auto GAM"] < errors["Random Forest"]


@claims_of("16-from-data-to-sentences")
def _(out):
    bins = out("Calibration", "Quantiles")
    assert np.interp(0.8, bins["predicted"], bins["observed"]) == pytest.approx(0.8, abs=0.15)
    contrasts = out("Effect Sizes", "Contrasts")
    counts = contrasts.groupby("model")["variable"].nunique()
    assert counts["Random Forest"] > counts["GAM"]
    gender = contrasts.query("variable == 'gender'").set_index("model")["estimate"]
    assert gender["GAM"] == pytest.approx(0.25, abs=0.02)
    assert gender["Random Forest"] < gender["GAM"]
    total = out("What If", "Contributions")["contribution"].sum()
    assert total == pytest.approx(out("What If", "Edited Row")["prediction"][0])


@claims_of("17-mars")
def _(out):
    terms, scores = out("With Interactions", "Terms")["term"], out("VIVI", "Scores")
    pairs = scores[scores["with"].notna() & (scores["value"] > 1e-6)]
    assert len(pairs)
    for first, second in pairs[["feature", "with"]].to_numpy():
        assert any(first in term and second in term for term in terms)


@claims_of("17-rows-in-groups")
def _(out):
    assert load("chicks").groupby("chick", observed=True).size().max() == 12
    for title, best in (("The Same Chicks", "Random Forest"), ("New Chicks", "Auto GAM")):
        assert out(title, "Scores").set_index("model")["rmse"].idxmin() == best


@claims_of("18-forecast")
def _(out):
    ahead = out("Forecast", "Forecast")
    months = pd.to_datetime(ahead["date"]).dt.month
    assert sorted(months) == list(range(1, 13))
    assert months[ahead["prediction"].idxmax()] == 12
    trend = out("Trend and Season", "Effects").dropna(subset="date")["effect"]
    assert trend.iloc[-1] > 2 * trend.iloc[0]


@claims_of("19-best-settings")
def _(out):
    mixes = out("Predict", "Data").query("age == 90").sort_values("cement")
    typical = np.interp(50, mixes["prediction"].cummax(), mixes["cement"])
    least, sure = (out(title, "Best Settings").iloc[0] for title in ("Least Cement", "To Be Sure"))
    assert least["cement"] < 0.6 * typical
    assert least["slag"] + least["fly_ash"] > least["cement"]
    assert least["water"] < load("concrete")["water"].median()
    assert 50 <= least["prediction"] < 51
    assert sure["lower"] > least["lower"] + 5


@claims_of("20-handing-over")
def _(out):
    assert set(out("Rating Table", "Tables")["variable"]) >= {"cement", "water", "slag", "age"}


@claims_of("21-time-to-an-event")
def _(out):
    assert out("Cox Model", "Data")["died"].value_counts(normalize=True)["no"] > 0.5
    ratios = out("Hazard Ratio", "Effects")
    assert np.interp([1, 10], ratios["value"], ratios["ratio"]) == pytest.approx([1, 8], rel=0.4)
    assert out("Survival Curves", "Totals")["curve"].nunique() == 3


@claims_of("22-exercise-smoothing")
def _(out):
    x, y = load("mcycle").to_numpy(float).T
    assert out("LOESS", "Curve")["fit"].min() == pytest.approx(-90, abs=3)
    assert rl.Loess(0.3).fit(x, y).predict(np.arange(15, 30, 0.1)).min() == pytest.approx(
        -120, abs=3
    )
    scores = out("Tune Smoother", "Scores")
    best = scores.loc[scores["mse"].idxmin()]
    assert best[["value", "edf", "mse"]].tolist() == pytest.approx([0.35, 10.7, 542], rel=0.005)
    scores = out("Bias-Variance", "Scores")
    assert scores["training_error"].idxmin() == scores["value"].idxmin()


@claims_of("23-exercise-counts")
def _(out):
    zeros = out("QQ Plot", "Quantiles").iloc[0]
    assert zeros[["observed", "expected"]].tolist() == pytest.approx([275, 200], abs=3)
    articles = load("articles")
    gam = fitted(exercises.COUNTS, "negative_binomial", "articles")
    found = rl.average_predictions(gam, articles, "mentor_articles", [0, 10, 20])["estimate"]
    assert found.tolist() == pytest.approx([1.1, 1.8, 2.5], abs=0.05)
    ratio = rl.contrasts(gam, articles, "sex", ["man", "woman"], measure="ratio").iloc[0]
    assert ratio[["estimate", "lower", "upper"]].tolist() == pytest.approx(
        [0.79, 0.69, 0.91], abs=0.01
    )


@claims_of("24-exercise-explaining")
def _(out):
    assert set(ranked(out("VIVI", "Scores"))[:2]) == {"age", "cement"}
    age = dependence(out("PDP", "Dependence"), "age")
    assert age(30) - age(1) > 12 > age(365) - age(30)
    forest, gam = (row for _, row in out("Compare Models", "Scores").iterrows())
    assert forest["model"] == "Random Forest"
    assert gam["rmse_difference"] == pytest.approx(0.7, abs=0.15)
    assert gam["rmse_standard_error"] == pytest.approx(0.17, abs=0.03)
