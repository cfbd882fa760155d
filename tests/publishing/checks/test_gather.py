from types import SimpleNamespace

import pytest

from invopt.pipeline.stages.gather import at_pace, whole_divisions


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


def test_a_job_of_slow_stores_gives_up_early_but_not_for_a_slow_first_one(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(
        "invopt.pipeline.stages.gather.time", SimpleNamespace(monotonic=lambda: clock[0])
    )

    def plan(seconds):
        clock[0] += seconds
        return seconds

    assert list(map(at_pace(plan, 2), [100, *[1] * 9])) == [100, *[1] * 9]
    with pytest.raises(RuntimeError, match="too long"):
        list(map(at_pace(plan, 2), [3] * 100))
    assert clock[0] == 109 + 4 * 3
