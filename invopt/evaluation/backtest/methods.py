"""The methods that a backtest compares, by the names in its tables."""

import math
from typing import NamedTuple

EXPECTED = "expected"
PAPER = "paper"
EARLY_PAPER = "paper_early_stop"
PLAIN_PAPER = "paper_without_rules"
TODAY = "today"
DAYS_OF_SUPPLY = "days_of_supply"
ONE_PACK = "one_pack_of_all"
PAPER_READINGS = (PAPER, EARLY_PAPER)
PLANNED = (EXPECTED, *PAPER_READINGS)  # under the planning rules, and with a forecast of their own

REORDER_DAYS, UP_TO_DAYS = 14, 28  # a common rule of thumb: reorder at two weeks, fill to four


class Textbook(NamedTuple):
    z: float
    half_life_days: float

    @property
    def name(self) -> str:
        memory = f"_h{self.half_life_days:g}" if self.half_life_days < math.inf else ""
        return f"textbook_z{self.z:g}{memory}"

    @property
    def memory(self) -> str:
        forgets = self.half_life_days < math.inf
        return f"half-life {self.half_life_days:g} days" if forgets else "no forgetting"


# The normal quantiles of 70, 80, 90, 95 and 99%, and more for the long tail of lumpy demand.
SAFETY_FACTORS = (0.52, 0.84, 1.28, 1.65, 2.33, 3.0, 4.0, 5.0)
HALF_LIVES_DAYS = (math.inf, 40.0, 14.0)
TEXTBOOK = {
    (rule := Textbook(z, half_life)).name: rule
    for half_life in HALF_LIVES_DAYS
    for z in SAFETY_FACTORS
}


class FreshRule(NamedTuple):
    """Order up to a multiple of the mean demand of the days to be covered."""

    multiple: float
    by_weekday: bool

    @property
    def name(self) -> str:
        return f"fresh_{'weekday' if self.by_weekday else 'mean'}_x{self.multiple:g}"

    @property
    def basis(self) -> str:
        return "the weekday's mean" if self.by_weekday else "the 28-day mean"


FRESH_DAYS = 28
FRESH = {
    (fresh_rule := FreshRule(tenths / 10, by_weekday)).name: fresh_rule
    for by_weekday in (False, True)
    for tenths in (6, *range(8, 17), 18, 20, 24, 30, 40, 60)
}

LABELS = {
    EXPECTED: "Expected cost",
    PAPER: "Paper's search",
    EARLY_PAPER: "Paper, stopping early",
    PLAIN_PAPER: "Paper, without rules",
    TODAY: "Today's settings",
    DAYS_OF_SUPPLY: f"{REORDER_DAYS}/{UP_TO_DAYS} days of supply",
    **{name: f"Textbook, z = {rule.z:g}, {rule.memory}" for name, rule in TEXTBOOK.items()},
    ONE_PACK: "One pack of all",
    **{name: f"Fresh, {rule.multiple:g} × {rule.basis}" for name, rule in FRESH.items()},
}
METHODS = tuple(LABELS)
