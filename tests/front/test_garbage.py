"""Loading the package leaves Python's garbage collector as the user had set it."""

import gc

import pytest

from lipschitz_simplex._garbage import young_collections_only


@pytest.fixture
def thresholds():
    before = gc.get_threshold()
    gc.set_threshold(1234, 5, before[2])
    yield gc.get_threshold()
    gc.set_threshold(*before)


def test_the_thresholds_come_back_after_an_error(thresholds):
    with pytest.raises(ImportError), young_collections_only():
        raise ImportError
    assert gc.get_threshold() == thresholds


def test_they_come_back_after_uses_that_overlap_as_in_two_threads(thresholds):
    first, second = young_collections_only(), young_collections_only()
    first.__enter__()
    second.__enter__()
    assert gc.get_threshold()[1] > thresholds[1]
    first.__exit__(None, None, None)
    second.__exit__(None, None, None)
    assert gc.get_threshold() == thresholds
