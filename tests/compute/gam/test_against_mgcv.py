"""Every basis and family beside mgcv's REML fit to real data."""

import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.runtime.messages import collect_notices
from tests import reference

CASES = reference.cases("gam")


def cases(wanted=lambda case: True):
    chosen = [index for index, case in enumerate(CASES) if wanted(case)]
    return pytest.mark.parametrize(
        "index", chosen, ids=lambda i: f"{CASES[i]['family']}-{CASES[i]['formula'][0]}"
    )


def assert_same_p_value(ours, theirs):
    """Within a tenth, or 0.001 if that is more; and within a factor of 2 down to 1e-8."""
    assert ours == pytest.approx(theirs, rel=0.1, abs=1e-3)
    assert np.log2(max(ours, 1e-8)) == pytest.approx(np.log2(max(theirs, 1e-8)), abs=1)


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
    in_errors, relative, edf = (0.5, 0.15, 1) if case["family"] == "shash" else (0.1, 0.05, 0.3)
    assert gam.converged_
    predictors = gam.fit_.predictors(at)
    assert_allclose(gam.predict(at, scale="link"), predictors[0])
    for k, (expected, error) in enumerate(zip(case["fit"], case["standard_error"], strict=True)):
        assert (np.abs(predictors[k] - expected) / error).max() < in_errors
        assert_allclose(gam.standard_error(at, k), error, rtol=relative)
        widened = gam.standard_error(at, k, unconditional=True)
        assert_allclose(widened, case["unconditional"][k], rtol=relative)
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
        assert_same_p_value(terms["p_value"][smooth["term"]], smooth["p_value"])


@cases(lambda case: case["concurvity"])
@pytest.mark.parametrize("kind", ["worst", "observed"])
def test_concurvity(index, kind):
    case, gam, _ = fitted(index)
    assert_allclose(gam.concurvity_[kind], case["concurvity"][kind], atol=0.01)


@cases(lambda case: len(case["formula"]) == 1)
def test_the_summary_figures(index):
    case, gam, _ = fitted(index)
    assert gam.deviance_explained_ == pytest.approx(case["deviance_explained"], abs=0.015)
    ours = [v**2 if case["family"] == "gaussian" else v for v in gam.constants_.values()]
    # A negative binomial's θ is as good as infinite for Poisson counts.
    assert_allclose(np.minimum(ours, 1e5), np.minimum(case["constants"], 1e5), rtol=0.005)
    if len(gam.coef_) == case["n_coefficients"]:
        table = gam.coefficients_.rename(index=gam.coefficients_["coefficient"].map(name_in_r))
        table = table.loc[list(map(name_in_r, case["estimate_names"]))]
        errors = np.array(case["estimate_errors"])
        assert_allclose(table["standard_error"], errors, rtol=0.05)
        assert (np.abs(table["estimate"] - case["estimates"]) < 0.1 * errors).all()


def name_in_r(name):
    """R runs a factor and its level together, and may order an interaction's parts otherwise."""
    return ":".join(sorted(name.replace("=", "").replace(" ", "").split(":")))


@cases()
def test_aic(index):
    case, gam, _ = fitted(index)
    assert gam.aic_ == pytest.approx(case["aic"], abs=0.5)


@cases(lambda case: case["sp"])
def test_smoothing_parameters_are_on_mgcv_s_scale(index):
    case, gam, _ = fitted(index)
    assert len(gam.smoothing_parameters_) == len(case["sp"])
    edf = gam.terms_.set_index("term")["edf"]
    for (name, ours), theirs in zip(gam.smoothing_parameters_.items(), case["sp"], strict=True):
        # On or near a plateau, any large value is as good as another.
        term = name if name in edf else name[:-1]
        if not (term != name and min(ours, theirs) > 100) and edf[term] > 1.5:
            assert np.log(ours) == pytest.approx(np.log(theirs), abs=0.1), name
