"""Compiling ahead, and the status of a widget that waits for the compiler."""

import subprocess
import sys
import threading
from unittest.mock import Mock

import numba
from AnyQt.QtTest import QTest
from numba.core import event

from orangecontrib.reglab.compute.runtime import jit, warm_up
from orangecontrib.reglab.compute.runtime.messages import InputError
from orangecontrib.reglab.compute.runtime.progress import announce
from orangecontrib.reglab.widgets.common import warm_up as status
from orangecontrib.reglab.widgets.owloess import OWLoess


def test_one_process_is_started_and_ends_with_ours(monkeypatch):
    start, at_exit = Mock(), Mock()
    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(warm_up.atexit, "register", at_exit)
    warm_up.compile_ahead.cache_clear()
    assert warm_up.compile_ahead() is warm_up.compile_ahead()
    warm_up.compile_ahead.cache_clear()
    assert start.call_count == 1
    assert start.call_args.args[0][-1] == warm_up.__name__
    at_exit.assert_called_once_with(start.return_value.kill)


def test_the_exercise_reaches_the_loops_of_each_area():
    warm_up.exercise()
    for module, loop in {
        "smoothing._local_loops": "fit_windows",
        "smoothing._condensed_loops": "cover",
        "smoothing._counting_loops": "count_within",
        "smoothing._moment_loops": "add_moments",
        "smoothing._spline_loops": "add_kernel_sums",
        "smoothing._running_loops": "find_windows",
        "smoothing._banded_loops": "absorb",
        "gam.bases._loops": "cubic_kernel_times",
        "checks._loops": "bin_linearly",
        "partition._loops": "paired",
        "models.shortcuts._tree_loops": "add_votes",
    }.items():
        assert getattr(sys.modules[f"orangecontrib.reglab.compute.{module}"], loop).signatures


def test_only_a_widget_on_a_screen_compiles_ahead(bench, monkeypatch):
    start = Mock()
    monkeypatch.setattr(status, "compile_ahead", lambda: start())
    monkeypatch.setattr(status, "_HEAD_START_MS", 0)
    widget = bench.create(OWLoess)
    QTest.qWait(10)
    assert not start.called
    monkeypatch.setattr(status, "QApplication", Mock(platformName=lambda: "xcb"))
    status.WorkStatus(widget, widget._task)
    QTest.qWait(10)
    assert start.called


def test_a_compilation_is_noticed_while_it_lasts():
    seen = []

    class Watcher(event.Listener):
        def on_start(self, _):
            seen.append(warm_up.is_compiling())

        def on_end(self, _):
            pass

    with event.install_listener("numba:compile", Watcher()):
        numba.njit(lambda: 1)()
    assert seen == [True]
    assert not warm_up.is_compiling()


def test_the_status_tells_of_compiling_only_while_the_widget_works(bench, monkeypatch):
    widget = bench.create(OWLoess)
    monkeypatch.setattr(jit.COMPILATIONS, "under_way", 1)
    widget.work_status.show()
    assert widget.statusMessage() == ""
    widget.progressBarInit()
    widget.work_status.show()
    assert widget.statusMessage() == status.COMPILING
    widget.progressBarFinished()
    assert widget.statusMessage() == ""


def test_the_status_names_the_stage_of_a_long_job(bench):
    widget, may_end = bench.create(OWLoess), threading.Event()

    def job():
        announce("Fitting fold 2 of 5")
        may_end.wait(60)
        raise InputError("It has ended.")

    widget.progressBarInit()
    widget._task.start(job)
    bench.until(lambda: widget.statusMessage() == "Fitting fold 2 of 5…")
    may_end.set()
    bench.until(lambda: not widget._task.is_running)
    assert widget.statusMessage() == ""
