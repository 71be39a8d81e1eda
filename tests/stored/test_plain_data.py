"""A saved model names our public classes, and no others."""

import io
import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.runtime.messages import InputError
from orangecontrib.reglab.compute.runtime.storage import stored_as
from orangecontrib.reglab.compute.runtime.storage.records import from_plain, to_plain
from orangecontrib.reglab.compute.smoothing import Grouped, Loess
from tests.stored.answers import answers
from tests.stored.test_stored import MODELS, each
from tests.tables import mixed_frame

PUBLIC = {
    *("GAMModel", "AutoGAMModel", "SmootherModel", "TreedModel"),
    *("GAM", "TreedLinear", "Step", "Grouped", "Loess", "SmoothingSpline", "RegressionSpline"),
    "Polynomial",
    *("BinnedMean", "RunningLine", "RunningMean"),
    *("MARSModel", "MARS", "MARSClassifier", "TreedLogistic"),
}


def our_classes_in(saved):
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith(("orangecontrib", "pandas.core")):
                names.add(name)
            return super().find_class(module, name)

    Recorder(io.BytesIO(saved)).load()
    return names


@each(MODELS)
def test_a_model_is_saved_again_as_plain_data_with_the_same_answers(path):
    model = pickle.loads(path.read_bytes())
    saved = pickle.dumps(model)
    assert our_classes_in(saved) <= PUBLIC
    pd.testing.assert_frame_equal(answers(pickle.loads(saved)), answers(model), check_exact=True)


def test_the_patches_of_a_large_loess_are_plain_data():
    x = np.linspace(0, 1, 5000)
    fit = Loess().fit(x, np.sin(6 * x))
    assert fit._patchwork.patches
    saved = pickle.dumps(fit)
    assert our_classes_in(saved) == {"Loess"}
    np.testing.assert_array_equal(pickle.loads(saved).predict(x / 2), fit.predict(x / 2))


def test_a_gam_keeps_its_tables_and_the_basis_that_its_levels_share():
    gam = GAM("y ~ g + s(x, by=g, k=5)").fit(mixed_frame())
    again = pickle.loads(pickle.dumps(gam))
    assert len(again.fit_.design.blocks) == len(gam.fit_.design.blocks) == 3
    for name in ("terms_", "coefficients_", "basis_check_", "concurvity_"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(gam, name))
    pd.testing.assert_series_equal(again.smoothing_parameters_, gam.smoothing_parameters_)


def test_a_level_may_have_the_name_of_a_record_s_key():
    frame = mixed_frame().assign(g=lambda f: np.where(f["z"] > 0, "kind", "fields"))
    fit = Grouped(Loess(), "g").fit(frame[["x", "g"]], frame["y"])
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(fit)).predict(frame), fit.predict(frame)
    )


@stored_as("a test's pair")
@dataclass(frozen=True)
class Pair:
    first: object
    second: object = "added later"


def containers(items):
    keys = st.sampled_from(["kind", "fields", "format", 3])
    return (
        st.lists(items) | st.tuples(items) | st.dictionaries(keys, items) | st.builds(Pair, items)
    )


@given(st.recursive(st.none() | st.integers() | st.text(max_size=3), containers, max_leaves=8))
def test_plain_data_gives_back_what_it_was_made_from(value):
    assert "Pair(" not in repr(to_plain(value))
    assert from_plain(to_plain(value)) == value


def test_a_field_that_was_added_later_gets_its_default():
    assert from_plain({"kind": "a test's pair", "fields": {"first": 1}}) == Pair(1, "added later")


@pytest.mark.parametrize(
    "state",
    [
        {"format": 3, "attributes": {}},
        {"format": 2, "attributes": {"kind": "basis of the future", "fields": {}}},
    ],
)
def test_a_model_from_a_later_release_asks_for_an_upgrade(state):
    with pytest.raises(InputError, match="newer Regression Lab"):
        GAM().__setstate__(state)
