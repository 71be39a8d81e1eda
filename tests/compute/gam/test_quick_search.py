"""Models with many smoothing parameters: the short search, and classes that share smoothness."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

from orangecontrib.reglab import as_python_code, as_r_code
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.gam.families.classes import Multinomial
from orangecontrib.reglab.compute.gam.fitting import engine
from orangecontrib.reglab.compute.runtime.messages import InputError
from orangecontrib.reglab.compute.runtime.progress import hear, watch


def _wide(n_rows=600):
    random = np.random.default_rng(0)
    x = pd.DataFrame(random.uniform(-2, 2, (n_rows, 10))).add_prefix("x")
    return x, np.sin(2 * x["x0"]) + x["x1"] ** 2 / 3 + x["x2"] / 2, random


def _classes(n_classes=4, n_rows=500):
    random = np.random.default_rng(1)
    x = pd.DataFrame(random.uniform(-2, 2, (n_rows, 2)), columns=["a", "b"])
    odds = np.sin(np.add.outer(2 * x["a"].to_numpy(), np.arange(n_classes)))
    codes = (2 * odds + random.gumbel(size=odds.shape)).argmax(axis=1)
    return x, pd.Series(pd.Categorical(codes.astype(str)), name="y")


@pytest.mark.parametrize("family", ["negative_binomial", "binomial", "quantile"])
def test_the_short_search_ends_near_the_thorough_one_in_far_fewer_steps(family):
    x, eta, random = _wide()
    y = {
        "negative_binomial": random.negative_binomial(4, 4 / (4 + np.exp(eta))),
        "binomial": random.binomial(1, special.expit(eta)),
        "quantile": eta + random.normal(size=len(eta)),
    }[family]
    steps = {"auto": [], "thorough": []}
    fits = {}
    for search, own in steps.items():
        with watch(own.append):
            fits[search] = GAM(family=family, search=search).fit(x, y)
    quick, thorough = (each.predict(x, scale="link") for each in fits.values())
    assert fits["auto"].converged_
    assert np.sqrt(np.mean(((quick - thorough) / fits["thorough"].standard_error(x)) ** 2)) < 0.2
    assert len(steps["auto"]) < len(steps["thorough"]) / 2


def test_a_few_curves_are_always_searched_thoroughly():
    x, eta, random = _wide()
    y = random.poisson(np.exp(eta))
    quick, thorough = (
        GAM("~ s(x0) + s(x1)", "poisson", search=each).fit(x, y) for each in ("auto", "thorough")
    )
    assert (quick.coef_ == thorough.coef_).all()


def test_an_unknown_search_is_refused():
    with pytest.raises(InputError, match="'auto' or 'thorough'"):
        GAM(search="fast").fit(*_classes())


def test_shared_smoothness_is_the_fit_at_those_smoothing_parameters():
    x, y = _classes()
    shared = GAM("~ s(a, bs='cr') + s(b, bs='cr')", "multinomial", share_smoothness=True).fit(x, y)
    by_class = shared.smoothing_parameters_.to_numpy().reshape(3, 2)
    assert_allclose(by_class, by_class[[0, 0, 0]])
    assert by_class[0, 1] > 10 * by_class[0, 0]  # Only `a` has an effect.
    fixed = "~ s(a, bs='cr', sp={}) + s(b, bs='cr', sp={})".format(*by_class[0])
    again = GAM(fixed, "multinomial").fit(x, y)
    assert_allclose(again.predict_proba(x), shared.predict_proba(x), atol=1e-3)
    frame = x.assign(y=y)
    assert "sp = c(" in as_r_code(shared, frame)
    assert "share_smoothness=True" in as_python_code(shared, frame)


def test_classes_share_smoothness_by_default_only_with_no_formula():
    x, y = _classes(3)
    assert GAM(family="auto").fit(x, y).shares_smoothness_
    assert not GAM("~ s(a)", "auto").fit(x, y).shares_smoothness_
    assert not GAM().fit(x, x["a"] ** 2 + np.arange(len(x)) % 3).shares_smoothness_


def test_the_slopes_of_a_multinomials_trace_are_its_differences():
    random = np.random.default_rng(0)
    eta, weights = random.normal(size=(3, 5)), random.uniform(1, 2, 5)
    halves = random.normal(size=(3, 3, 5))
    matrices, family = halves + halves.transpose(1, 0, 2), Multinomial()

    def trace(at):
        return np.einsum("kmi,kmi->i", matrices, family.information(list(at), None, weights))

    steps = 1e-6 * np.eye(3)[:, :, None]
    expected = [(trace(eta + step) - trace(eta - step)) / 2e-6 for step in steps]
    assert_allclose(family.slopes_of_trace(matrices, list(eta), weights), expected, atol=1e-7)


def test_huge_log_odds_keep_their_order():
    family = Multinomial()
    family.learn_classes(["a", "b", "c"])
    parameters = family.from_predictors(np.array([[900.0], [899.0]]))
    assert_allclose(family.probabilities(parameters, None), [[0, *special.expit([1, -1])]])
    assert_allclose(family.deviance(np.zeros(1), parameters, None), 2 * np.logaddexp(900, 899))


def test_a_fit_names_its_stages():
    heard = []
    with hear(heard.append):
        GAM("~ s(a)", "auto").fit(*_classes(3))
    assert heard == ["Building the terms", "Choosing the smoothness", "Testing the terms"]


def test_a_start_from_some_of_the_rows_leads_to_the_same_fit(monkeypatch):
    x, eta, random = _wide(4000)
    y = random.poisson(np.exp(eta))
    gam = GAM("~ s(x0, bs='cr') + s(x1, bs='cr') + s(x5, bs='cr')", "poisson")
    cold, coefficients = gam.fit(x, y).predict(x, scale="link"), gam.coef_
    monkeypatch.setattr(engine, "_VERY_MANY_ROWS", 1000)
    monkeypatch.setattr(engine, "_ROWS_FOR_START", 300)
    assert_allclose(gam.fit(x, y).predict(x, scale="link"), cold, atol=1e-3)
    assert (gam.coef_ != coefficients).any()


@pytest.mark.parametrize("code", [0, 2])
def test_the_slopes_of_a_classs_chance_are_its_differences(code):
    eta, family = np.random.default_rng(0).normal(size=(3, 5)), Multinomial()

    def chance(at):
        return family.probabilities(list(at), None)[:, code]

    steps = 1e-6 * np.eye(3)[:, :, None]
    found, slopes = family.chance_and_slopes(list(eta), code)
    assert_allclose(found, chance(eta))
    assert_allclose(slopes, [(chance(eta + s) - chance(eta - s)) / 2e-6 for s in steps], atol=1e-8)


def test_separated_classes_keep_some_smoothness_and_are_still_told_apart():
    x = _wide(300)[0].iloc[:, :4]
    y = pd.cut(x["x0"] + x["x1"], [-9, -1, 0, 1, 9], labels=[*"abcd"]).rename("y")
    with pytest.warns(UserWarning, match="perfectly"):
        gam = GAM(family="auto").fit(x, y)
    assert gam.converged_
    assert np.abs(gam.coef_).max() < 100
    assert (gam.classes_[gam.predict_proba(x).argmax(axis=1)] == y).mean() > 0.95
