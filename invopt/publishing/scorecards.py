"""Where a division's scores lie: a file of rows for each week, and one small file of sums.

Scores can be computed again, so they need no ledger. The sums say which weeks exist: a week leaves
them before its files change and enters them afterwards, so a crash only leaves it to be done again.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from pydantic import TypeAdapter, ValidationError

from invopt.publishing.record import Record
from invopt.publishing.run import part_name
from invopt.publishing.scores import ScoredWeek
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

_WEEKS = TypeAdapter(list[ScoredWeek])


@dataclass(frozen=True)
class Scorecard:
    out: Location
    division: str

    def rows_file(self, week: date) -> Location:
        """The division's rows of `scores` for one week.

        Args:
            week: Its first day.
        """
        return self.out / "current" / "scores" / f"{part_name(self.division)}.{week}.parquet"

    def shelves_file(self, day: date) -> Location:
        """The replay's stock and open orders.

        Args:
            day: They are those of its eve.
        """
        return self._folder / "shelves" / f"{day}.parquet"

    def read(self) -> list[ScoredWeek]:
        try:
            return list(_parsed(self._sums_file.read_bytes()))
        except FileNotFoundError:
            return []
        except ValidationError:
            raise InvoptError(
                f"{self._sums_file}: damaged. Restore it, or delete it and use `invopt score`."
            ) from None

    def standing(self, record: Record) -> list[ScoredWeek]:
        """Without the weeks of withdrawn runs. Of pruned runs' weeks, only the sums are left.

        Args:
            record: The division's ledger, which says what is withdrawn or pruned.
        """
        withdrawn = {known.run_id: known.withdrawn for known in record.publications}
        return [
            scored if scored.run_id in withdrawn else scored.model_copy(update={"has_rows": False})
            for scored in self.read()
            if not withdrawn.get(scored.run_id)
        ]

    def write(self, weeks: Sequence[ScoredWeek]) -> None:
        """Replace the sums, if they differ.

        Args:
            weeks: All that are to exist, in any order.
        """
        if (ordered := sorted(weeks, key=lambda scored: scored.week)) != self.read():
            self._sums_file.write_bytes(_WEEKS.dump_json(ordered))

    def keep_only(self, weeks: Sequence[ScoredWeek]) -> None:
        """Replace the sums, and delete the files of other weeks.

        Args:
            weeks: All that are to exist.
        """
        self.write(weeks)
        for file in self.files_beyond(weeks):
            file.remove()

    def files_beyond(self, weeks: Sequence[ScoredWeek]) -> list[Location]:
        """The division's files that these weeks do not need.

        Args:
            weeks: All that are to exist, oldest first.
        """
        with_rows = [scored for scored in weeks if scored.has_rows]
        days = {day for scored in with_rows for day in (scored.week, scored.end)}
        days |= {scored.end for scored in weeks[-1:]}
        needed = {*(self.rows_file(s.week) for s in with_rows), *map(self.shelves_file, days)}
        ours = []
        for file in (self.out / "current" / "scores").children():
            with suppress(ValueError, IndexError):  # what others put there is not ours to touch
                if file == self.rows_file(date.fromisoformat(file.name.split(".")[1])):
                    ours.append(file)
        ours += (self._folder / "shelves").children()
        return [file for file in ours if file not in needed]

    @property
    def _folder(self) -> Location:
        return self.out / "ledger" / "scores" / part_name(self.division)

    @property
    def _sums_file(self) -> Location:
        return self._folder / "weeks.json"


@lru_cache(maxsize=64)  # the web app reads every division's sums for each page
def _parsed(content: bytes) -> tuple[ScoredWeek, ...]:
    return tuple(_WEEKS.validate_json(content))
