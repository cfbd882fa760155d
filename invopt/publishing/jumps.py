"""Jumps in a cost, a pack size or a lead time: those that wait, and those that were accepted."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel

from invopt.domain.findings.finding import Finding

Attribute = Literal["unit_cost", "pack_size", "lead_time_days"]
_LISTED = 20  # jumps in a summary: a screenful


class Jump(BaseModel):
    as_of: date
    term: Attribute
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
    def finding(self) -> Finding:
        return Finding(f"jump_in_{self.term}", id=self.id, old=self.old, new=self.new)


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


def describe_jumps(jumps: list[Jump]) -> list[Finding]:
    findings = []
    for jump in jumps[:_LISTED]:
        if jump.subject == "store":
            findings.append(Finding("store_keeps_policies", store=jump.id, cause=jump.finding))
        else:
            item = f"{jump.id} ({jump.name})" if jump.name else jump.id
            findings.append(Finding("item_keeps_policies", item=item, cause=jump.finding))
    more = len(jumps) - len(findings)
    return findings + [Finding("more_jumps", jumps=more)] * (more > 0)
