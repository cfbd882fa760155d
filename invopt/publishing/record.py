"""What the ledger of one division or dc says: which runs are visible, and which wait."""

from datetime import date
from typing import Literal

from pydantic import BaseModel

from invopt.domain.findings.finding import Finding
from invopt.domain.findings.models import ModelWithFindings

Scope = Literal["divisions", "dcs"]


class Publication(BaseModel):
    as_of: date
    run_id: str
    tables: dict[str, str]  # table -> the run that holds its file
    sources: dict[str, str] = {}  # store (of a division) or division (of a dc) -> its run
    # Those of its stores that have moved. Their last rows serve until the new division has them.
    leaving: list[str] = []
    fingerprint: str = ""  # of all that decides the result; empty if a rerun could differ
    stock_value: float = 0.0
    withdrawn: bool = False  # by a rollback

    @property
    def runs_needed(self) -> set[str]:
        return {self.run_id, *self.tables.values(), *self.sources.values()}


class Hold(ModelWithFindings):
    """A week that its checks stopped."""

    as_of: date
    run_id: str
    reason: Finding
    publication: Publication | None  # what accepting it would publish; None if nobody may


class Record(BaseModel):
    publications: list[Publication] = []  # by as-of date, then in order of publishing
    holds: list[Hold] = []  # by as-of date
    retired: bool = False
    pruned_stores: dict[str, date] = {}  # `stores_ever` of the publications that were forgotten

    def stores_ever(self) -> dict[str, date]:
        """Each store that the division has published as its own, with the last date."""
        stores = dict(self.pruned_stores)
        for known in self.publications:
            for store_id in known.sources.keys() - set(known.leaving):
                stores[store_id] = max(known.as_of, stores.get(store_id, date.min))
        return stores

    def forget_before(self, oldest: date) -> None:
        """Drop old publications and holds, but remember their stores.

        Args:
            oldest: The first as-of date to keep.
        """
        old = [known for known in self.publications if known.as_of < oldest]
        forgotten = Record(publications=old, pruned_stores=self.pruned_stores)
        self.pruned_stores = forgotten.stores_ever()
        self.publications = self.publications[len(old) :]
        self.holds = [hold for hold in self.holds if hold.as_of >= oldest]

    def visible(self, as_of: date | None = None) -> Publication | None:
        """The publication in force, if any.

        Args:
            as_of: On that date; by default, now.
        """
        as_of = as_of or date.max
        standing = [publication for publication in self.publications if not publication.withdrawn]
        if self.retired and standing and as_of > standing[-1].as_of:
            return None
        return next((known for known in reversed(standing) if known.as_of <= as_of), None)

    def add(self, publication: Publication) -> None:
        """Make a publication visible. It settles the holds of its week and of earlier ones.

        Args:
            publication: Nothing happens if its run is known already.
        """
        if all(known.run_id != publication.run_id for known in self.publications):
            self.publications.append(publication)
            self.publications.sort(key=lambda known: known.as_of)
            self.holds = [hold for hold in self.holds if hold.as_of > publication.as_of]
            later = (known for known in self.publications if known.as_of > publication.as_of)
            self.retired &= any(not known.withdrawn for known in later)

    def hold(self, hold: Hold) -> None:
        others = [known for known in self.holds if known.as_of != hold.as_of]
        self.holds = sorted([*others, hold], key=lambda known: known.as_of)

    def forget_refusals(self) -> None:
        self.holds = [hold for hold in self.holds if hold.publication]

    def return_to(self, run_id: str) -> None:
        """Make that run current, by withdrawing all that came after it.

        Args:
            run_id: Of one of the publications, withdrawn or not.
        """
        at = [known.run_id for known in self.publications].index(run_id)
        for known in self.publications[at:]:
            known.withdrawn = known.run_id != run_id

    def withdraw_after(self, as_of: date) -> None:
        """Withdraw the publications of later weeks.

        Args:
            as_of: The last as-of date that stands.
        """
        for known in self.publications:
            known.withdrawn |= known.as_of > as_of

    def retire(self) -> None:
        self.retired = True

    @property
    def blocking_hold(self) -> Hold | None:
        """The newest hold, if it keeps newer policies from becoming current."""
        current = self.visible()
        if self.holds and (current is None or self.holds[-1].as_of >= current.as_of):
            return self.holds[-1]
        return None
