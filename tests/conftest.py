"""Every test runs with no display, with empty Orange settings, and with seeded examples."""

import atexit
import gc
import os
import shutil
import sys
import tempfile

import pytest
from hypothesis import settings

os.environ["QT_QPA_PLATFORM"] = "offscreen"
_home = tempfile.mkdtemp(prefix="reglab-tests-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
for _name in ("XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME", "XDG_RUNTIME_DIR"):
    os.environ[_name] = _home

pytest.register_assert_rewrite("tests.workflow.claims")
settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


def pytest_collection_finish():
    """What has been imported stays, so the garbage collector need not go through it again."""
    gc.freeze()


@pytest.fixture(scope="session")
def application():
    from AnyQt.QtGui import QFont
    from AnyQt.QtWidgets import QApplication
    from orangewidget.settings import set_widget_settings_dir_components

    from orangecontrib.reglab.plots.kit.fonts import ensure_font

    set_widget_settings_dir_components(_home, "tests")
    application = QApplication.instance() or QApplication(["tests"])
    assert ensure_font()
    # With no screen, Qt 5 picks a larger font than Qt 6 or any desktop.
    font = QFont(application.font())
    font.setPointSize(9)
    application.setFont(font)
    return application


@pytest.fixture
def bench(application, monkeypatch):
    """Makes widgets. An exception in a Qt callback, which Qt would only print, fails the test."""
    from tests.bench import Bench

    crashes = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: crashes.append(error))
    bench = Bench()
    yield bench
    bench.close()
    if crashes:
        raise crashes[0]
