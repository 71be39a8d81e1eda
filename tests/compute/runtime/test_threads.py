import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401 (loads both libraries)
from threadpoolctl import threadpool_info, threadpool_limits

from orangecontrib.reglab.compute.runtime import threads
from orangecontrib.reglab.compute.runtime.progress import Cancelled
from orangecontrib.reglab.compute.runtime.threads import in_threads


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


def test_blas_gets_its_threads_back_after_fits_that_overlap():
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    threads._controller.cache_clear()
    with ThreadPoolExecutor(1) as setter:  # A thread that has ended has no claim on the limit.
        original = setter.submit(threadpool_limits, 2, "blas").result()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        first, second = threads.one_blas_thread(), threads.one_blas_thread()
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        during = other.submit(counts).result()
        other.submit(second.__exit__, None, None, None).result()
        after = counts()
    with ThreadPoolExecutor(1) as setter:
        setter.submit(original.restore_original_limits).result()
    assert (during, after) == ({1}, {2})
