"""What users stored with a released version opens whole, and gives the same results."""

import ast
import pickle
import tarfile
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from orangecontrib.reglab.bridge.estimators import MODEL_FORMAT
from orangecontrib.reglab.compute.gam.families import FAMILIES
from tests.stored.answers import answers
from tests.widgets.every import DESCRIPTIONS
from tests.workflow.running import reglab

HERE = Path(__file__).parent
WORKFLOWS, MODELS = sorted(HERE.glob("*/*.ows")), sorted(HERE.glob("*/models/*.pkcls"))
CLASSES = {description.qualified_name: cls for cls, description in DESCRIPTIONS.items()}
# The columns that were wrong when they were stored. docs/upgrading.md says why.
CORRECTED = {
    "every-widget": [
        f"GAM Effects, Effects: column '{n}'" for n in ("standard_error", "lower", "upper")
    ],
    # In these two, `factor(young_children)` had been taken for a number.
    "plain-units": [
        "Predictions, Effects: column 'x'",
        "Predictions, Effects: column 'level'",
        "Effect Sizes, Contrasts: there are 10 rows, where there were 6.",
    ],
    "shortlists": [
        "PDP Zen, Dependence: column 'second feature label' is new.",
        "PDP Zen, Dependence: column 'second feature value' is gone.",
    ],
    # Stored before any release had a report. Its sentence did not name the interval's level.
    "exports": ["Report, Tables: column 'sentence'"],
    "2/models/pygam.pkcls": ["effect"],  # pygam-pinned is the same model, with the right band.
}


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(HERE)))


def stored_widgets(path):
    tree = ElementTree.parse(path)
    names = {node.get("id"): node.get("qualified_name") for node in tree.iter("node")}
    for properties in tree.iter("properties"):
        if not (name := names[properties.get("node_id")]).startswith("Orange."):
            yield CLASSES[name], ast.literal_eval(properties.text)


def test_every_widget_and_family_is_stored_in_its_current_version():
    stored = {(cls, own["__version__"]) for path in WORKFLOWS for cls, own in stored_widgets(path)}
    assert {(cls, cls.settings_version) for cls in DESCRIPTIONS} <= stored
    models = [
        pickle.loads(path.read_bytes()) for path in HERE.glob(f"{MODEL_FORMAT}/models/*.pkcls")
    ]
    assert {getattr(getattr(m, "estimator", m), "family", "") for m in models} >= set(FAMILIES)


@each(WORKFLOWS)
def test_no_setting_is_lost(path, bench):
    for widget_class, settings in stored_widgets(path):
        widget = bench.create(widget_class, **settings)
        assert not widget.Warning.settings.is_shown()
        if settings["__version__"] == widget_class.settings_version:
            assert settings.items() <= bench.saved(widget).items()


@each(WORKFLOWS)
@pytest.mark.slow
def test_a_workflow_gives_the_same_tables(path, tmp_path):
    with tarfile.open(path.with_suffix(".tar.xz")) as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    result = reglab(path, None, "--check", tmp_path)
    corrected = CORRECTED.get(path.stem, [])
    assert result.returncode == (3 if corrected else 0), result.stderr
    # The other lines name the folder, and the packages that differ.
    lines = result.stderr.splitlines()[1:]
    changes = [line.split(" changed in")[0] for line in lines if ": " in line]
    assert changes == corrected


@each(MODELS)
def test_a_model_gives_the_same_answers(path):
    found = answers(pickle.loads(path.read_bytes()))
    expected = pd.read_csv(path.with_suffix(".csv"))
    corrected = CORRECTED.get(path.relative_to(HERE).as_posix(), [])
    found, expected = found.drop(columns=corrected), expected.drop(columns=corrected)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9, atol=1e-11)
