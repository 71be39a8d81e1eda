"""Every basis and family beside mgcv's REML fit to real data."""

import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.messages import collect_notices
from tests import reference

CASES = reference.cases("gam")


def cases(wanted=lambda case: True):
    chosen = [index for index, case in enumerate(CASES) if wanted(case)]
    return pytest.mark.parametrize(
        "index", chosen, ids=lambda i: f"{CASES[i]['family']}-{CASES[i]['formula'][0]}"
    )


@functools.cache
def fitted(index):
    case = CASES[index]
    frame = reference.example(case["data"]).iloc[:: case["every"]]
    gam = GAM(case["formula"], case["family"], case["link"], case["select"])
    with collect_notices():
        gam.fit(frame, sample_weight=frame["weight"] if case["weighted"] else None)
    return case, gam, pd.DataFrame(case["at"])


@cases()
def test_linear_predictors_standard_errors_and_edf(index):
    case, gam, at = fitted(index)
    in_errors, relative, edf = (0.1, 0.05, 0.3) if len(case["formula"]) == 1 else (0.5, 0.15, 1)
    assert gam.converged_
    predictors = gam.fit_.predictors(at)
    assert_allclose(gam.predict(at, scale="link"), predictors[0])
    for k, (expected, error) in enumerate(zip(case["fit"], case["standard_error"], strict=True)):
        assert (np.abs(predictors[k] - expected) / error).max() < in_errors
        assert_allclose(gam.standard_error(at, k), error, rtol=relative)
    assert gam.edf_ == pytest.approx(case["edf"], abs=edf)


@cases(lambda case: case["smooths"])
def test_each_smooth_its_name_edf_and_p_value(index):
    case, gam, at = fitted(index)
    terms, encoded = gam.terms_.set_index("term"), gam.fit_.design.encode(at[:12])
    for smooth in case["smooths"]:
        term = gam.term(smooth["term"])
        effect = term.at(np.array([encoded[each] for each in term.term.inputs]))
        assert (
            np.abs(effect - smooth["effect"]) <= 0.1 * np.array(smooth["standard_error"]) + 1e-9
        ).all()
        assert terms["edf"][smooth["term"]] == pytest.approx(smooth["edf"], abs=0.3)
        assert terms["p_value"][smooth["term"]] == pytest.approx(
            smooth["p_value"], rel=0.1, abs=1e-3
        )
    if case["concurvity"]:
        assert_allclose(gam.concurvity_["observed"], case["concurvity"], atol=0.01)


@cases(lambda case: len(case["formula"]) == 1)
def test_the_summary_figures(index):
    case, gam, _ = fitted(index)
    assert gam.deviance_explained_ == pytest.approx(case["deviance_explained"], abs=0.015)
    ours = [v**2 if case["family"] == "gaussian" else v for v in gam.constants_.values()]
    # A negative binomial's θ is as good as infinite for Poisson counts.
    assert_allclose(np.minimum(ours, 1e5), np.minimum(case["constants"], 1e5), rtol=0.005)
    if len(gam.coef_) == case["n_coefficients"]:
        table, errors = gam.coefficients_, np.sort(case["estimate_errors"])
        assert_allclose(np.sort(table["standard_error"]), errors, rtol=0.05)
        assert_allclose(
            np.sort(table["estimate"]), np.sort(case["estimates"]), atol=0.1 * errors.max()
        )


# R's gamma AIC takes weights for repeats, and its Tweedie AIC a dispersion that is not the fit's.
@cases(
    lambda case: (
        case["family"] != "tweedie" and not (case["family"] == "gamma" and case["weighted"])
    )
)
def test_aic_lacks_only_the_second_order_correction(index):
    case, gam, _ = fitted(index)
    assert -4 < gam.aic_ - case["aic"] < 0.1
