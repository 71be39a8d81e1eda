"""The recipes of docs/extending.md work from outside the package."""

import pickle

import numpy as np
import pytest
from Orange.base import Model

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.gam import GAM, FormulaError, parse_formula
from orangecontrib.reglab.compute.gam.families import Gaussian
from orangecontrib.reglab.compute.gam.formula import Column, MarginSpec
from orangecontrib.reglab.widgets.owgam import OWGAM
from tests.bench import choose, messages
from tests.extensions import extensions  # noqa: F401
from tests.tables import mixed, mixed_frame
from tests.widgets.every import WIDGETS, each

pytestmark = pytest.mark.usefixtures("extensions")


def test_an_unpenalised_new_basis_is_least_squares_on_its_columns():
    frame = mixed_frame()
    gam = GAM("y ~ s(x, bs='cos', fx=TRUE)").fit(frame)
    angle = np.pi * (frame["x"] - frame["x"].min()) / np.ptp(frame["x"])
    columns = np.cos(np.outer(angle, np.arange(8)))
    expected = columns @ np.linalg.lstsq(columns, frame["y"], rcond=None)[0]
    np.testing.assert_allclose(gam.predict(frame), expected, atol=1e-8)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(gam)).predict(frame), gam.predict(frame)
    )


def test_a_new_basis_gets_its_own_option_in_a_smooth_and_in_a_tensor():
    frame = mixed_frame()
    soft, hard = (GAM(f"y ~ s(x, bs='cos', power={p})").fit(frame) for p in (1, 4))
    assert soft.edf_ > hard.edf_ + 0.5
    text = "y ~ te(x, z, bs=c('cos', 'cr'), power=list(3, NA), by=g)"
    assert parse_formula(text).text == text
    assert GAM(text).fit(frame).converged_


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        ("s(x, bs='cos', power=-1)", "The power must be positive"),
        ("s(x, power=2)", "bs='tp' takes no power. That is an option of bs='cos'"),
        ("s(x, bs='cos', m=2)", "bs='cos' takes no m. That is an option of bs='tp', "),
        ("s(x, z, bs='cos')", "takes one variable"),
        ("s(x, bs='sin')", "'cos'"),
    ],
)
def test_a_mistake_with_a_new_basis_is_explained(term, reason):
    with pytest.raises(FormulaError, match=reason):
        parse_formula(f"y ~ {term}")


def test_an_unknown_basis_does_not_become_another():
    with pytest.raises(ValueError, match="no basis 'sin'"):
        MarginSpec((Column("x"),), "sin").size_in("s")


def test_the_widget_offers_a_new_basis(bench):
    widget = bench.create(OWGAM, {"Data": mixed()}, formula="y ~ s(x)")
    kinds = widget.editors["formula"].table.control(0, "kind")
    kinds.activated.emit(kinds.findText("Cosines"))
    assert bench.output(widget, "GAM Model").estimator.formula_ == "y ~ s(x, bs='cos')"


def test_a_new_family_fits_what_the_same_model_of_ours_fits():
    frame, formulas = mixed_frame(), ["y ~ x + z", "~ z"]
    ours = GAM(formulas).fit(frame).parameters(frame)
    theirs = GAM(formulas, "normal_by_precision").fit(frame).parameters(frame)
    np.testing.assert_allclose(theirs["mean"], ours["mean"], atol=1e-3)
    np.testing.assert_allclose(theirs["precision"] ** -0.5, ours["scale"], rtol=1e-3)


def test_a_new_family_brings_its_tabs_and_its_formulas_are_saved(bench):
    widget = bench.create(OWGAM, {"Data": mixed()}, formula="y ~ s(x)", scale_formula="~ x")
    choose(widget.controls.family, "normal_by_precision")
    assert widget.controls.family.currentText() == "Normal, by its precision"
    tabs = widget.editor_tabs
    assert [tabs.tabText(index) for index in range(tabs.count())] == ["Mean", "Precision"]
    tabs.widget(1).set_text("~ z")
    again = bench.create(OWGAM, {"Data": mixed()}, **bench.saved(widget))
    assert not messages(again.Warning) + messages(again.Error)
    assert bench.output(again, "GAM Model").estimator.formulas_ == ["y ~ s(x)", "~ z"]
    choose(again.controls.family, "gaussian")
    assert bench.output(again, "GAM Model").estimator.formulas_ == ["y ~ s(x)", "~ x"]


def test_a_family_written_for_the_first_release_still_has_its_likelihood():
    class Old(Gaussian):
        def kernel(self, y, p, theta, w):
            return 2 * super().kernel(y, p, theta, w)

    arguments = np.array([3.0]), [np.array([1.0])], np.zeros(1), np.ones(1)
    assert Gaussian().kernel(*arguments) == -2
    assert Old().unnormalised_log_likelihood(*arguments) == -4


STUDY_A_MODEL = [
    widget_class
    for widget_class in WIDGETS
    if any(signal.type is Model for signal in widget_class.get_signals("inputs"))
]


@each(STUDY_A_MODEL)
def test_a_new_kind_of_model_works_in_every_widget_that_takes_a_model(
    widget_class,
    bench,
    extensions,  # noqa: F811
):
    data = mixed()
    (signal,) = (s for s in widget_class.get_signals("inputs") if s.type is Model)
    widget = bench.create(widget_class, {signal.name: extensions.learner(data), "Data": data})
    assert not messages(widget.Error)
    assert bench.show(widget).view.panels


def test_a_new_kind_of_model_is_checked_against_its_own_distribution(extensions):  # noqa: F811
    frame = mixed_frame()
    model = extensions.Neighbourhood().fit(frame[["x"]], frame["y"])
    near = model.nearest(frame)
    expected = (frame["y"] - near.mean(axis=1)) / near.std(axis=1, ddof=1)
    np.testing.assert_allclose(rl.residuals(model, frame), expected)
    assert rl.contrasts(model, frame)["variable"].tolist() == ["x"]
