"""Which published policies were in force in which week, and in which stores."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from invopt.domain.days import to_day
from invopt.publishing.output import home_divisions
from invopt.publishing.record import Publication, Record
from invopt.publishing.run import NO_DIVISION

WEEK = timedelta(days=7)
# By run: the stores that its export was for, or none if it was for the whole division.
Exported = Mapping[str, Collection[str]]


@dataclass(frozen=True)
class InForce:
    """Up to seven days of one division, under one publication."""

    week: date
    end: date  # the day after the last
    as_of: date
    run_id: str
    stores: tuple[str, ...]
    live: bool
    live_stores: frozenset[str]  # of a division in shadow

    @property
    def days(self) -> range:
        return range(to_day(self.week), to_day(self.end))

    def is_live(self, store_id: str) -> bool:
        """Whether the store was sent these policies.

        Args:
            store_id: One of `stores`.
        """
        return self.live or store_id in self.live_stores


def weeks_in_force(
    records: Mapping[str, Record], exported: Mapping[str, Exported]
) -> dict[str, list[InForce]]:
    """For each division in `exported`, oldest first.

    Args:
        records: The ledger of every division of the chain, as stores may move between them.
        exported: By division, the runs whose policies went out.
    """

    @cache
    def homes(day: date) -> dict[str, str]:
        visible = {name: record.visible(day) for name, record in records.items()}
        return home_divisions({name: known for name, known in visible.items() if known})

    return {
        division: [
            InForce(
                week,
                end,
                known.as_of,
                known.run_id,
                tuple(store for store in known.sources if homes(week).get(store) == division),
                live=known.run_id in sent and not sent[known.run_id],
                live_stores=frozenset(sent.get(known.run_id, ())),
            )
            for week, end, known in _spans(records[division], sent)
        ]
        for division, sent in exported.items()
        if division != NO_DIVISION and division in records
    }


def _spans(record: Record, exported: Exported) -> Iterator[tuple[date, date, Publication]]:
    """A publication lasts until the next. The newest lasts a week, or while later runs are held."""
    # Of several runs for one date, the stores had the one that went out.
    ranked = sorted(record.publications, key=lambda known: (known.as_of, known.run_id in exported))
    standing = list({known.as_of: known for known in ranked if not known.withdrawn}.values())
    if not standing:
        return
    held = [] if record.retired else [hold.as_of for hold in record.holds]
    last = max([standing[-1].as_of + WEEK, *held])
    for known, until in zip(standing, [*(k.as_of for k in standing[1:]), last], strict=True):
        for days in range(0, (until - known.as_of).days, WEEK.days):
            week = known.as_of + timedelta(days=days)
            yield week, min(week + WEEK, until), known
