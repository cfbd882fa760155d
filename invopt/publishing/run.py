"""One run's folder. Its files are written once and never change."""

import secrets
from dataclasses import dataclass
from datetime import UTC, date, datetime

from invopt.storage.location import Location, file_name

FORMAT_VERSION = 4
NO_DIVISION = ""  # owns the rejected rows whose store is unknown
_TIME = "%Y%m%dT%H%M%SZ"


def part_name(part: str) -> str:
    """The file name, without its ending, for a division or a dc."""
    return file_name(part) or "(no-division)"


@dataclass(frozen=True)
class Run:
    out: Location
    run_id: str
    builds_on: Location | None = None  # a preview's: the results that it reads, and leaves alone

    @classmethod
    def new(cls, out: Location, as_of: date) -> "Run":
        """Name a run that starts now. Nothing is written.

        Args:
            out, as_of: The results folder, and the first day of its plan.
        """
        return cls(out, f"{as_of}_{datetime.now(UTC):{_TIME}}_{secrets.token_hex(3)}")

    @property
    def results(self) -> Location:
        """The folder whose published past counts."""
        return self.builds_on or self.out

    @property
    def as_of(self) -> date:
        return date.fromisoformat(self.run_id.split("_")[0])

    @property
    def started_at(self) -> datetime:
        return datetime.strptime(self.run_id.split("_")[1], _TIME).replace(tzinfo=UTC)

    @property
    def folder(self) -> Location:
        return self.out / "runs" / self.run_id

    @property
    def scratch(self) -> Location:
        return self.out / "scratch" / self.run_id

    @property
    def manifest(self) -> Location:
        return self.folder / "manifest.json"

    @property
    def report(self) -> Location:
        return self.folder / "report.html"

    def table(self, table: str, part: str) -> Location:
        """The place of one of its Parquet files.

        Args:
            table, part: The table's name or folder, and a division's or dc's id.
        """
        return self.folder / table / f"{part_name(part)}.parquet"
