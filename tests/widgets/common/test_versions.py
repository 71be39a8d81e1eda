"""Settings from a newer release, and those that an upgraded user last had."""

import pytest

from orangecontrib.reglab import __version__
from orangecontrib.reglab.widgets.owgam import OWGAM
from orangecontrib.reglab.widgets.owloess import OWLoess
from tests.bench import choose, messages
from tests.tables import mixed


@pytest.mark.parametrize("mark", [{"__version__": 99}, {"__release__": "1.10.0"}])
def test_a_newer_workflow_opens_with_a_warning_and_loses_no_setting(bench, mark):
    newer = mark | {"span": 0.3, "weighting": "cosine", "degree": 3, "novelty": [1, {"a": 2}]}
    widget = bench.create(OWLoess, {"Data": mixed()}, **newer)
    assert "newer Regression Lab" in messages(widget.Warning)
    assert widget.result.model.estimator.span == 0.3
    assert newer.items() <= bench.saved(widget).items()
    choose(widget.controls.degree, 1)
    assert (newer | {"degree": 1}).items() <= bench.saved(widget).items()


@pytest.mark.parametrize("release", [__version__, "1.0.7", "0.1.0", None])
def test_other_releases_need_no_warning(bench, release):
    widget = bench.create(OWLoess, __release__=release)
    assert not messages(widget.Warning)
    assert bench.saved(widget)["__release__"] == __version__


def test_after_an_upgrade_a_new_widget_has_the_new_defaults(bench, monkeypatch):
    last_used = {"level": 0.9}
    OWGAM.migrate_settings(last_used, 1)
    monkeypatch.setattr(OWGAM.settingsHandler, "defaults", last_used)
    widget = bench.create(OWGAM)
    assert (widget.level, widget.suits_target, widget.is_thorough) == (0.9, True, False)
