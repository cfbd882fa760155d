"""What the reader notices on its way: warnings, and clues to how values are written.

`01/02/2026` and `1,234` can be read in two ways. Each part of a table is read by the clues seen so
far. Once all parts are in, `settle` decides for the whole table, and any part that assumed the
other notation is read again.

Any number with a plain decimal mark settles `1,234`, as does a long column that always has three
decimals. Failing that, Parquet and comma-separated files have a decimal point.
"""

from collections import Counter
from dataclasses import dataclass, field

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.runtime.errors import InvoptError

# Rows. Heuristic: thousands would not give this many numbers like 1,234 and none without a mark.
_FIXED_DECIMALS = 20


@dataclass
class ReadNotes:
    warnings: dict[str, set[Finding]] = field(default_factory=dict)  # by kind
    clues: dict[str, str] = field(default_factory=dict)  # the first cell that gave each
    assumed: set[tuple[str, str]] = field(default_factory=set)  # (setting, value) in use
    marked: Counter[tuple[str, str]] = field(default_factory=Counter)  # rows like 1,234 by column
    unmarked: set[str] = field(default_factory=set)  # columns that hold plain whole numbers
    short_dates: set[tuple[int, int]] = field(default_factory=set)  # both ends of 26/01/05
    periods: Counter[str] = field(default_factory=Counter)  # rows that name a week or a month

    def warn(self, kind: str, message: Finding) -> None:
        """Note a warning.

        Args:
            kind: Of the warnings that share it, one is shown and the others are counted.
            message: What was found. Equal ones count once.
        """
        self.warnings.setdefault(kind, set()).add(message)

    def messages(self) -> list[Finding]:
        """One warning of each kind, in order of kind."""
        findings = []
        for _, alike in sorted(self.warnings.items()):
            first = min(alike)
            more = Finding("more_like_this", count=len(alike) - 1)
            findings.append(first.extended(more) if len(alike) > 1 else first)
        return findings

    def add(self, other: "ReadNotes") -> None:
        """Take in another reader's warnings and clues.

        Args:
            other: The notes of a later part of the table, so this one's cited cells stay.
        """
        for kind, messages in other.warnings.items():
            self.warnings.setdefault(kind, set()).update(messages)
        self.clues = other.clues | self.clues
        self.assumed |= other.assumed
        self.marked += other.marked
        self.periods += other.periods
        self.unmarked |= other.unmarked
        self.short_dates |= other.short_dates

    def date_order(self, settings: InputSettings) -> str:
        day_first = "mdy" not in self.clues and ("dmy" in self.clues or "dotted" in self.clues)
        order = settings.date_order or ("dmy" if day_first else "mdy")
        self.assumed.add(("date_order", order))
        return order

    def decimal_mark(self, settings: InputSettings) -> str:
        mark = settings.decimal_mark or ("," if "," in self.clues else ".")
        self.assumed.add(("decimal_mark", mark))
        return mark

    def settle(self, settings: InputSettings) -> InputSettings:
        """Return the settings with the notation filled in, wherever it matters to this table."""
        needed = {setting for setting, _ in self.assumed if getattr(settings, setting) is None}
        decide = {"date_order": self._settle_dates, "decimal_mark": self._settle_numbers}
        return settings.model_copy(update={name: decide[name]() for name in sorted(needed)})

    def agree_with(self, settled: InputSettings) -> bool:
        return all(getattr(settled, setting) == value for setting, value in self.assumed)

    def _settle_dates(self) -> str:
        cure = 'Set input.date_order to "mdy" (month first) or "dmy" (day first).'
        firsts, lasts = ({ends[side] for ends in self.short_dates} for side in (0, 1))
        if "dmy" in self.clues and len(lasts) > max(6, 2 * len(firsts)) and min(firsts) > 12:
            raise InvoptError(
                f"{self.clues['dmy']} may have the year first or last. "
                'Set input.date_order to "ymd" or "dmy".'
            )
        if "dmy" in self.clues and "mdy" in self.clues:
            raise InvoptError(
                f"{self.clues['dmy']} has the day first, but {self.clues['mdy']} has the month "
                f"first. Write all dates one way, or have the others set aside: {cure}"
            )
        if "dmy" in self.clues or "mdy" in self.clues:
            return "dmy" if "dmy" in self.clues else "mdy"
        if "open date" in self.clues:
            raise InvoptError(
                f"{self.clues['open date']} may have the month or the day first, and no date in "
                f"the table tells which. {cure}"
            )
        return "dmy"  # as everyone does who writes 05.01.2026

    def _settle_numbers(self) -> str:
        cure = 'Set input.decimal_mark to "." or ",".'
        point = self.clues.get(".") or self.clues.get("usual point")
        if point and "," in self.clues:
            raise InvoptError(
                f"{self.clues[',']} has a decimal comma, but {point} has a point, so "
                f"{self.clues['either']} can be read in two ways. {cure}"
            )
        if "." in self.clues or "," in self.clues:
            return "." if "." in self.clues else ","
        fixed = {
            mark
            for (column, mark), rows in self.marked.items()
            if column not in self.unmarked and rows >= _FIXED_DECIMALS
        }
        if "open number" not in self.clues and "," not in fixed:
            return "."
        if "open number" in self.clues and len(fixed) == 1:
            return fixed.pop()
        raise InvoptError(
            f"{self.clues.get('open number', self.clues['either'])} may have decimals or "
            f"thousands, and no number in the table tells which. {cure}"
        )
