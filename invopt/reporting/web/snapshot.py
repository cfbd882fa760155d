"""The output folder at one moment. Each request takes its own, and so sees the newest week."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import cached_property, lru_cache

from invopt.domain.settings.load import Settings
from invopt.domain.stores import Chain
from invopt.publishing.basis import read_chain
from invopt.publishing.exports.rollout import Rollout, rollout_ledger
from invopt.publishing.manifest import DivisionSummary
from invopt.publishing.output import Output, home_divisions
from invopt.publishing.record import Publication, Record, Scope
from invopt.publishing.run import NO_DIVISION, Run
from invopt.storage.location import Location


class NotFound(Exception):
    """Its message tells a reader what is not there."""


@dataclass(frozen=True)
class Snapshot(Output):
    """It reads each ledger once, so that all parts of a page are of the same publications."""

    now: datetime = field(default_factory=lambda: datetime.now(UTC), compare=False)
    _records: dict[Scope, dict[str, Record]] = field(default_factory=dict, compare=False)

    @classmethod
    def take(cls, out: Location) -> "Snapshot":
        """An empty folder is one whose first run has yet to start."""
        if not out.is_folder() or out.children():
            Output.open(out)
        return cls(out)

    def records(self, scope: Scope) -> dict[str, Record]:
        if scope not in self._records:
            self._records[scope] = super().records(scope)
        return self._records[scope]

    @cached_property
    def published(self) -> dict[str, Publication]:
        return {
            name: week for name, week in self.visible("divisions").items() if name != NO_DIVISION
        }

    @cached_property
    def homes(self) -> dict[str, str]:
        """The division of each store that has policies."""
        return home_divisions(self.published)

    @cached_property
    def rollout(self) -> Rollout:
        return rollout_ledger(self).read()

    @cached_property
    def newest_settings(self) -> Settings:
        return self.settings()

    @property
    def today(self) -> date:
        return self.now.astimezone().date()

    @cached_property
    def chains(self) -> list[Chain]:
        """The stores and items of the published runs, the newest last."""
        run_ids = sorted({week.run_id for week in self.published.values()})
        return [chain_of(self.run(run_id)) for run_id in run_ids]

    def summary(self, division: str) -> DivisionSummary:
        return self.manifest(self.published[division].run_id).divisions[division]

    def division_of(self, store_id: str) -> str:
        if store_id not in self.homes:
            raise NotFound(f"No plan is published for a store “{store_id}”.")
        return self.homes[store_id]

    def check_division(self, division: str) -> None:
        if division not in self.divisions():
            raise NotFound(f"There is no division “{division}”.")


@lru_cache(maxsize=32)  # a run's files never change
def chain_of(run: Run) -> Chain:
    return read_chain(run)
