"""Results of jobs that add up, field by field, to the result of all."""

from typing import Any, Self


class Additive:
    """Numbers, arrays and lists are added, sets united, and dicts added key by key.

    Of two strings the first is kept.
    """

    def add(self, other: Self) -> None:
        _sum(vars(self), vars(other))


def _sum(total: Any, part: Any) -> Any:
    if isinstance(total, dict):
        for key, value in part.items():
            total[key] = _sum(total[key], value) if key in total else value
    elif isinstance(total, set):
        total |= part
    elif hasattr(total, "add"):
        total.add(part)
    elif not isinstance(total, str):
        total = total + part
    return total
