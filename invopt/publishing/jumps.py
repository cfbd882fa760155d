"""Jumps in a cost, a pack size or a lead time: those that wait, and those that were accepted."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel

Term = Literal["unit_cost", "pack_size", "lead_time_days"]
_LISTED = 20  # by judgement: a screenful


class Jump(BaseModel):
    as_of: date
    term: Term
    id: str  # of the store for a lead time, else of the item
    name: str = ""  # of the item
    division: str | None = None  # of the store
    old: float
    new: float
    accepted_at: datetime | None = None

    @property
    def subject(self) -> str:
        return "store" if self.term == "lead_time_days" else "item"

    @property
    def change(self) -> str:
        return f"its {self.term} went from {self.old:,.10g} to {self.new:,.10g}"

    @property
    def finding(self) -> str:
        return (
            f"{self.change}. Mend the {self.subject}s table or, if that is right, use "
            f"`invopt accept --{self.subject} {self.id}`. Then run again."
        )

    def __str__(self) -> str:
        name = f" ({self.name})" if self.name else ""
        return f"{self.subject.title()} {self.id}{name} keeps its last policies: {self.finding}"


class Jumps(BaseModel):
    waiting: list[Jump] = []
    accepted: list[Jump] = []

    def note(self, found: list[Jump], as_of: date, divisions: set[str]) -> None:
        """Take a run's findings in place of all those that it has looked at again."""
        self.waiting = found + [
            jump
            for jump in self.waiting
            if jump.as_of > as_of or (jump.division and jump.division not in divisions)
        ]


def describe_jumps(jumps: list[Jump]) -> list[str]:
    lines = [str(jump) for jump in jumps[:_LISTED]]
    if more := len(jumps) - len(lines):
        lines.append(
            f"{more:,} more values have jumped. The run's manifest.json lists them, and "
            "`invopt accept --all-jumps` accepts them all."
        )
    return lines
