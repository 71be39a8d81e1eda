"""Calls as R's users write them, on public tables. Run it to add R's answers to `calls.json`."""

import functools
import json
import subprocess
from pathlib import Path

import numpy as np

from survey.tables import public_table

ANSWERS = Path(__file__).with_suffix(".json")
REML = 'data = d, method = "REML"'

CALLS = {
    "MASS/mcycle": [
        "gam(accel ~ s(times, k = 20), data = d)",
        "gam(accel ~ s(times, k = 20), data = d, gamma = 1.4)",
        f"gam(accel ~ s(times, k = 20), {REML}, gamma = 3)",
        'gam(accel ~ s(times, k = 20), data = d, method = "ML")',
        f"gam(accel ~ s(times, bs = 'ad'), {REML})",
        "gam(accel ~ s(times, bs = 'ad', k = 25, m = 3), data = d)",
        f"gam(accel ~ s(times, bs = 'gp'), {REML})",
        f"gam(accel ~ s(times, bs = 'gp', k = 20, m = c(-2, 10, 1.5)), {REML})",
        f"gam(accel ~ s(times, bs = 'gp', k = 20, m = c(1, 25)), {REML})",
        f"gam(accel ~ s(times, bs = 'gp', m = c(5, 3)), {REML})",
        f"gam(accel ~ s(times, bs = 'ds'), {REML})",
        f"gam(accel ~ s(times, bs = 'bs', k = 20), {REML})",
        f"gam(accel ~ s(times, bs = 'bs', k = 20, m = c(3, 2, 1)), {REML})",
        f"gam(accel ~ s(times, bs = 'bs', m = 2), {REML}, knots = list(times = c(0, 10, 45, 70)))",
        f"gam(accel ~ s(times, bs = 'cp', k = 15), {REML}, knots = list(times = c(0, 60)))",
        f"gam(accel ~ s(times, bs = 'cc', k = 13), {REML}, knots = list(times = seq(0, 60, 5)))",
        f"gam(accel ~ s(times, bs = 'cr', k = 4), {REML}, knots = list(times = c(3, 21, 31, 50)))",
        f"gam(accel ~ s(times, bs = 'ps', k = 15), {REML}, knots = list(times = c(0, 65)))",
        f"gam(accel ~ s(times), {REML}, knots = list(times = seq(5, 50, length = 15)))",
        f"gam(accel ~ times + s(times, m = c(2, 0)), {REML})",
        f"gam(accel ~ s(times, pc = 10), {REML})",
    ],
    "COUNT/lbw": ['gam(age ~ s(bwt, id = 1) + s(lwt, id = 1), nb(), d, method = "ML")'],
    "openintro/esi": ['gam(vul_sus ~ t2(esi, str_air, k = 4), data = d, method = "ML")'],
    "datasets/quakes": [
        "gam(stations ~ s(mag) + s(depth) + s(lat, k = 6), family = poisson, data = d)",
        "gam(stations ~ s(mag) + s(depth), poisson(link = sqrt), d, gamma = 1.4)",
        "gam(stations ~ s(mag) + s(depth, k = 5), family = Gamma(link = 'log'), data = d)",
        "gam(stations ~ s(mag) + s(depth), family = Gamma, data = d, method = 'ML')",
        f"gam(stations ~ s(mag) + s(depth), family = Gamma(log), {REML}, gamma = 2)",
        "gam(stations ~ s(mag) + s(depth), family = nb(), data = d, method = 'ML')",
        "gam(stations ~ s(mag) + s(depth), family = nb, data = d)",
        "gam(mag ~ te(lat, depth) + s(stations), data = d, method = 'ML')",
        f"gam(mag ~ te(lat, long, depth, k = 3), {REML}, select = TRUE)",
        f"gam(depth ~ s(lat) + te(lat, long), {REML}, select = TRUE)",
        f"gam(mag ~ t2(lat, depth), {REML})",
        f"gam(depth ~ t2(lat, long, bs = c('tp', 'ps'), k = 4, full = TRUE), {REML})",
        f"gam(depth ~ s(lat, long, bs = 'ds', m = c(1, 0.5)), {REML})",
        f"gam(depth ~ s(lat, long, bs = 'ds'), {REML})",
        f"gam(depth ~ s(lat, long, bs = 'gp'), {REML})",
        f"gam(depth ~ s(lat, long, bs = 'ad', k = 7), {REML})",
        f"gam(depth ~ s(lat, long, pc = list(long = 180, lat = -20)), {REML})",
        f"gam(stations ~ s(mag, id = 1) + s(I(depth / 300), id = 1), {REML})",
    ],
    "datasets/co2": [
        f"gam(uptake ~ s(conc, k = 5) + s(conc, Plant, bs = 'fs', k = 5, m = 1), {REML})",
        f"gam(uptake ~ s(log(conc), Plant, bs = 'fs', k = 5, xt = 'cr'), {REML})",
        f"gam(uptake ~ s(conc, k = 5) + s(Type, conc, bs = 'sz', k = 5), {REML})",
        f"gam(uptake ~ s(conc, k = 5) + s(Plant, conc, bs = 'sz', k = 4, id = 1), {REML})",
        f"gam(uptake ~ Type + s(conc, by = Type, k = 5, id = 'a'), {REML})",
        f"gam(uptake ~ te(conc, Plant, bs = c('cr', 're'), k = 4), {REML})",
        f"gam(uptake ~ t2(conc, Plant, bs = c('cr', 're'), k = 4), {REML})",
        f"gam(uptake ~ s(conc, k = 5) + ti(conc, Plant, bs = c('cr', 're'), k = 4), {REML})",
    ],
    "ISLR/Wage": [
        f"gam(wage ~ ordered(education) + s(age) + s(age, by = ordered(education)), {REML}, "
        "control = list(newton = list(conv.tol = 1e-10)))",
        f"gam(wage ~ poly(age, 4) + ordered(year) * jobclass, {REML})",
        f"gam(wage ~ ns(age, df = 5) * jobclass + poly(year, degree = 2), {REML})",
        f"gam(wage ~ bs(age, knots = c(25, 40, 60)) + splines::ns(year, 2), {REML})",
        f"gam(wage ~ bs(age, 6, degree = 2) + poly(year - 2000, 2, raw = TRUE), {REML})",
        f"gam(wage ~ s(age) + s(education, age, bs = 'sz', k = 5), {REML})",
    ],
    "nlme/Ovary": [
        "bam(follicles ~ s(Time) + s(Mare, bs = 're'), data = d, rho = 0.6, AR.start = d$first)",
        "bam(follicles ~ s(Time), data = d, rho = -0.2, AR.start = first, method = 'GCV.Cp')",
    ],
    "pscl/bioChemists": [
        "zeroinfl(art ~ fem + kid5 + ment | ment + mar, data = d)",
        "zeroinfl(art ~ fem + ns(ment, 3) | log1p(ment), d, dist = 'negbin')",
        "pscl::zeroinfl(art ~ fem + ment, data = d)",
        f"gam(art ~ s(ment) + s(phd) + fem, family = quasipoisson, {REML})",
        "gam(art ~ s(ment) + fem, family = quasipoisson(), data = d)",
    ],
    "lme4/cbpp": [
        "gam(cbind(incidence, size - incidence) ~ s(herd, k = 5) + period, quasibinomial, d)",
        f"gam(share ~ s(herd) + period, quasibinomial('probit'), {REML})",
    ],
    "carData/Womenlf": [
        "gam(list(code ~ s(hincome) + children, ~ s(hincome) + children), multinom(K = 2), d)",
        "gam(list(code ~ s(hincome, by = children, id = 1), ~ s(hincome, id = 1)), multinom(2), d)",
    ],
    "carData/Chile": [
        "gam(list(code ~ s(age) + s(statusquo), ~ s(statusquo) + sex, ~ s(age)), multinom(3), d)",
    ],
    "carData/WVS": [
        f"gam(code ~ s(age) + country + gender, family = ocat(R = 3), {REML})",
    ],
    "carData/Salaries": [
        f"gam(code ~ s(salary) + s(yrs.service), family = ocat(R = 3), {REML})",
    ],
    "MASS/Pima.te": [
        "gam(type ~ s(age, k = 5) + s(bmi) + s(glu, bs = 'cr'), family = binomial, data = d)",
        "gam(type ~ s(age) + s(bmi), family = binomial('probit'), data = d, method = 'ML')",
    ],
}

# mgcv takes classes as numbers: the column, the first number, and the classes' order.
CLASSES = {
    "carData/Womenlf": ("partic", 0, ["not.work", "parttime", "fulltime"]),
    "carData/Chile": ("vote", 0, ["N", "U", "Y", "A"]),
    "carData/WVS": ("poverty", 1, ["Too Little", "About Right", "Too Much"]),
    "carData/Salaries": ("rank", 1, ["AsstProf", "AssocProf", "Prof"]),
}


@functools.cache
def table(name):
    frame = public_table(name)
    if name == "nlme/Ovary":
        frame["first"] = np.where(frame["Mare"].diff() != 0, "TRUE", "FALSE")
        frame["Mare"] = "mare " + frame["Mare"].astype(str)
    if name in CLASSES:
        column, first, order = CLASSES[name]
        frame = frame.dropna().reset_index(drop=True)
        frame["code"] = first + frame[column].map(order.index).astype(int)
    if name == "lme4/cbpp":
        frame["share"] = frame["incidence"] / frame["size"]
    return frame


def some_rows(frame):
    return np.arange(0, len(frame), max(len(frame) // 25, 1))


def answers():
    return {(each["table"], each["call"]): each for each in json.loads(ANSWERS.read_text("utf-8"))}


def _question(name, call):
    frame = table(name)
    question = {"call": call, "rows": frame.to_csv(index=False), "at": some_rows(frame).tolist()}
    return json.dumps(question) + "\n"


if __name__ == "__main__":
    known = answers() if ANSWERS.exists() else {}
    every = [(name, call) for name, calls in CALLS.items() for call in calls]
    new = [each for each in every if each not in known]
    script = ["Rscript", str(Path(__file__).with_suffix(".R"))]
    questions = "".join(_question(*each) for each in new)
    replies = subprocess.run(script, input=questions, stdout=subprocess.PIPE, text=True).stdout
    for (name, call), reply in zip(new, replies.splitlines(), strict=False):
        known[name, call] = {"table": name, "call": call, **json.loads(reply)}
    lines = [json.dumps(known[each], separators=(",", ":")) for each in every if each in known]
    ANSWERS.write_text("[\n" + ",\n".join(lines) + "\n]\n")
