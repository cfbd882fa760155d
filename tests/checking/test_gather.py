import pytest

from invopt.stages.gather import whole_divisions


@pytest.mark.parametrize(
    ("sizes", "workers", "order"),
    [
        ({"a": 50, "b": 100, "c": 50}, 2, ["b", "a", "c"]),
        ({"a": 100, "b": 100, "c": 100}, 2, []),  # one worker would wait for half the time
        ({"a": 100, "b": 100}, 3, []),
        ({"a": 500, "b": 500}, 2, []),
        ({"a": 5, "b": 5}, 2, []),
        ({"a": 100}, 0, []),  # an adaptive cluster before its first job
        ({}, 2, []),
    ],
)
def test_divisions_are_planned_whole_only_if_no_worker_waits(sizes, workers, order):
    assert whole_divisions(sizes, workers) == order
