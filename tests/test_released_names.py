"""Names that a released manual gave to developers still work."""

from orangecontrib.reglab.compute import parallel


def test_work_is_still_spread():
    assert list(parallel.spread(abs, [-1, 2, -3])) == [1, 2, 3]


def test_a_moved_module_is_the_same_under_its_released_path():
    from orangecontrib.reglab.compute.messages import InputError
    from orangecontrib.reglab.compute.storage import stored_as

    from orangecontrib.reglab.compute.runtime import messages, storage

    assert (InputError, stored_as) == (messages.InputError, storage.stored_as)
