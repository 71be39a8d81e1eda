import os
import threading

import pytest

from orangecontrib.reglab.compute.progress import Cancelled
from orangecontrib.reglab.compute.threads import in_threads


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)


@pytest.mark.parametrize("error", [Cancelled, ValueError])
def test_no_more_work_starts_after_an_error(error):
    started = []
    went_on = threading.Event()

    def work(item):
        started.append(item)
        if item == 0:  # It keeps the caller waiting, while the other thread is free to go on.
            went_on.wait(0.2)
        elif item == 1:
            raise error
        else:
            went_on.set()

    with pytest.raises(error):
        in_threads(work, range(50))
    assert sorted(started) == [0, 1]


def test_the_error_is_that_of_the_first_item_to_have_one():
    later_has_failed = threading.Event()

    def work(item):
        if item == 0:
            later_has_failed.wait(5)
        later_has_failed.set()
        raise ValueError(f"item {item}")

    with pytest.raises(ValueError, match="item 0"):
        in_threads(work, range(5))
