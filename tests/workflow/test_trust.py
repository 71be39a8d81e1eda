"""Without `--trust`, only what is known to be harmless runs; and all of that does."""

import collections
import datetime
import pickle
from pathlib import Path

import Orange
import pandas as pd
import pytest
from Orange.data import ContinuousVariable, DiscreteVariable, Table, TimeVariable
from Orange.widgets.utils.filedialogs import RecentPath
from orangewidget.settings import Context

from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from orangecontrib.reglab.workflow.errors import UntrustedError, WorkflowError
from orangecontrib.reglab.workflow.loading import discover_widgets, load_scheme
from orangecontrib.reglab.workflow.trust import check_widget, widgets
from tests.workflow.running import (
    Planted,
    file_widget,
    node,
    reglab,
    with_pickle,
    with_pickled_settings,
)

ORANGE_S_EXAMPLES = sorted((Path(Orange.__file__).parent / "canvas" / "workflows").glob("*.ows"))
SPEED = ("Real", ("speed", (3, "f"), ()))


def test_each_of_orange_s_widgets_has_been_judged_once(application):
    installed = [
        each.qualified_name.removeprefix("Orange.widgets.").rpartition(".")[0]
        for each in discover_widgets().widgets()
        if each.qualified_name.startswith("Orange.")
    ]
    assert sorted([*widgets.HARMLESS, *widgets.HARMLESS_IF, *widgets.REFUSED]) == sorted(installed)


def test_a_widget_that_a_later_orange_adds_is_refused():
    with pytest.raises(UntrustedError, match=r"^Mine: we have not checked.*--trust"):
        check_widget("Mine", "Orange.widgets.data.ownovelty.OWNovelty")


def test_another_add_on_s_widget_runs_with_a_warning():
    with pytest.warns(RepairWarning, match=r"^Mine: .*another add-on.*not checked"):
        check_widget("Mine", "orangecontrib.educational.widgets.owkmeans.OWKmeans")


@pytest.mark.parametrize(
    ("widget", "settings"),
    [
        ("Load Model", {}),
        ("SQL Table", {}),
        ("Curve Fit", {"expression": "p * speed + ().__class__.__name__.count('t')"}),
        ("Curve Fit", {"expression": "p * open('f', 'w')"}),
        ("Curve Fit", {"expression": "p * (lambda: 1)()"}),
        ("Curve Fit", {"expression": "p * any([1 for _ in (1,)])"}),
        ("Curve Fit", {"expression": b"p"}),
        ("Formula", {"descriptors": [("a", "1")]}),
        ("Formula", {"context_settings": [1]}),
        ("Edit Domain", {"_domain_change_hints": {SPEED: [("WidgetPreview", (1,))]}}),
        ("Edit Domain", {"_domain_change_hints": {SPEED: [("partial", (1,))]}}),
    ],
)
def test_what_could_run_code_is_refused_by_name(widget, settings, flow, application):
    path = flow(node(widget, "Mine", **settings))
    with pytest.raises(UntrustedError, match=r"^Mine: .*--trust"):
        load_scheme(path)
    assert load_scheme(path, trust=True).nodes[0].properties.items() >= settings.items()


def test_plain_arithmetic_and_plain_edits_still_run(flow, tmp_path):
    parameters = {name: (name, 1, False, 0, False, 100) for name in ("a", "b")}
    curve = node("Curve Fit", expression="a + b * abs(speed)", parameters=parameters)
    renaming = {SPEED: [("Rename", ("mph",))]}
    edit = node("Edit Domain", _domain_change_hints=renaming, __version__=5)
    result = reglab(flow(node("Example Data"), curve, edit, node("Formula")), tmp_path)
    assert (result.returncode, "Warning" in result.stdout) == (0, False), result.stderr
    coefficients = pd.read_csv(tmp_path / "02-curve-fit--coefficients.csv")["coef"]
    assert list(coefficients) == pytest.approx([-17.5791, 3.9324], abs=1e-3)
    assert "mph" in pd.read_csv(tmp_path / "03-edit-domain--data.csv")


@pytest.mark.parametrize("path", ORANGE_S_EXAMPLES, ids=lambda path: path.stem)
def test_orange_s_examples_need_no_trust(path, application):
    assert any(each.properties for each in load_scheme(path).nodes)


@pytest.mark.parametrize("name", ["data.csv", "data.tab"])
def test_the_notes_beside_a_table_are_unpickled_only_when_trusted(name, flow, tmp_path, bench):
    settings = file_widget(bench, tmp_path / name, Table("housing")[:30])
    (tmp_path / f"{name}.metadata").write_bytes(pickle.dumps({"a": Planted(tmp_path / "ran")}))
    path = with_pickled_settings(flow(node("File", "Mine")), settings)
    for flags in ([], ["--data", f"Mine={tmp_path / name}"]):
        result = reglab(path, tmp_path / "out", *flags)
        assert result.returncode == 0, result.stderr
        assert f"Mine: {name}.metadata may be a pickle" in result.stdout
        assert not (tmp_path / "ran").exists()
    assert reglab(path, tmp_path / "out", "--trust").returncode == 0
    assert (tmp_path / "ran").exists()


def test_settings_that_orange_would_unpickle_are_never_passed_on(flow, tmp_path, application):
    inner = pickle.dumps({"a": Planted(tmp_path / "ran")})
    with pytest.raises(WorkflowError, match="cannot be read"):
        load_scheme(with_pickled_settings(flow(node("File")), inner))


RECENT_PATH = b"corangewidget.utils.filedialogs\nRecentPath\n"


@pytest.mark.parametrize(
    "content",
    [
        # An attribute on a class, through the state of slots and through its dictionary.
        RECENT_PATH + b"(N}Vfile_format\nVchanged\nstb0}.",
        RECENT_PATH + b"}Vfile_format\nVchanged\nsb0}.",
        # An object with an attribute that hides one of its methods.
        b"}Va\n" + RECENT_PATH + b")\x81}Vresolve\ncbuiltins\nstr\nsbs.",
        # The maker of variables as a value, and as the caller of another class.
        b"}Va\ncOrange.data.variable\nmake_variable\ns.",
        b"}Va\ncOrange.data.variable\nmake_variable\n(cbuiltins\nstr\nNVx\ntRs.",
    ],
)
def test_a_pickle_changes_no_class_and_chooses_no_call(content, flow, application, monkeypatch):
    monkeypatch.setattr(RecentPath, "file_format", None)
    with pytest.raises(UntrustedError, match=r"^Mine: its settings can run code"):
        load_scheme(with_pickle(flow(node("File", "Mine")), content))
    assert RecentPath.file_format is None


@pytest.mark.parametrize("protocol", [3, 4, 5])
def test_plain_variables_and_containers_are_read(protocol, flow, application):
    day = TimeVariable("day", have_date=1)
    day.timezone = datetime.timezone(datetime.timedelta(hours=2))
    plain = {
        "variables": [ContinuousVariable("x", 2), DiscreteVariable("g", ("b", "a")), day],
        "kind": ContinuousVariable,
        "groups": collections.defaultdict(list, a=[{1, 2}, frozenset("x")]),
        "others": (collections.OrderedDict(b=1j), collections.deque([range(3)], 5)),
    }
    content = pickle.dumps(plain | {"context": Context(values={"day": day})}, protocol)
    found = load_scheme(with_pickle(flow(node("File")), content)).nodes[0].properties
    assert found.pop("context").values["day"] is found["variables"][2]
    assert found == plain
    assert found["variables"][1].to_val("a") == 1
    assert found["variables"][2].timezone == day.timezone
