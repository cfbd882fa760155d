"""A backtest's input: the fits' dates, and what a run on each of them would have been given."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

from invopt.domain.days import to_date, to_day
from invopt.domain.findings.finding import Finding
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.settings.load import Settings
from invopt.domain.stores import Store, choose_divisions
from invopt.ingest.partition.snapshots import with_files
from invopt.ingest.partition.split import Split, split_by_store
from invopt.ingest.partition.verdicts import OutOfDate
from invopt.ingest.source import Source
from invopt.publishing.basis import only_items
from invopt.publishing.checks.screening import Feed
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Workers
from invopt.storage.location import Location

MAX_DAYS = 3660  # ten years


@dataclass(frozen=True)
class Timetable:
    first_fit_day: int
    fits: int
    period_days: int
    history_days: int

    @property
    def end_day(self) -> int:
        return self.first_fit_day + self.fits * self.period_days

    @property
    def fit_days(self) -> range:
        return range(self.first_fit_day, self.end_day, self.period_days)


@dataclass(frozen=True)
class Trial:
    """All that a worker needs."""

    split: Split
    stores: tuple[Store, ...]
    items: Items
    timetable: Timetable
    settings: Settings
    orders: bool = False  # the expected method is replayed by its orders, not its policies
    own_sales: bool = False  # and sees only the sales that its own stock allowed

    @property
    def by_division(self) -> bool:
        """Whether a division's stores move on together, as each fit rests on all their pasts."""
        return self.own_sales or any(self.settings.targets.of(s.division) for s in self.stores)

    def history(self, store: Store, day: int, *, older: bool = False) -> StoreHistory:
        """All that a fit on this day gets to see."""
        history = self.split.history(
            store, self.items, day, self.timetable.history_days, older=older
        )
        return self._supplied(self._feed(store, day).without_gaps(history))

    def future(self, store: Store) -> StoreHistory:
        """The lines from the first fit on."""
        first, end = self.timetable.first_fit_day, self.timetable.end_day
        history = self.split.history(store, self.items, end, end - first)
        if store.closed_on:
            lines = history.lines.where(history.lines.day < to_day(store.closed_on))
            history = replace(history, lines=lines)
        return self._supplied(history)

    def unplanned(self, store: Store) -> dict[int, Finding | None]:
        """The days on which a run would not have planned the store, each with any fault."""
        reasons, earlier = {}, None
        for day in self.timetable.fit_days:
            screened = self._feed(store, day).screen("backtest", earlier, earlier)
            if not screened.planned_in:
                reasons[day] = screened.fault
            if screened.planned_in or earlier is not None:
                earlier = screened.gaps
        return reasons

    def _supplied(self, history: StoreHistory) -> StoreHistory:
        """No method may stock an item that is discontinued or whose row is faulty."""
        return only_items(history, self.items.supplied)

    def _feed(self, store: Store, day: int) -> Feed:
        first = day - self.timetable.first_fit_day
        daily_lines = self.split.daily_lines[store.store_id][first:][: self.timetable.history_days]
        return Feed(store, to_date(day), daily_lines, self.settings.guards)


def timetable_of(start: date, fits: int, every_weeks: int, settings: Settings) -> Timetable:
    """Lay out the fits, or raise if they are out of range.

    Args:
        start, fits, every_weeks: The first fit's as-of date, the number of fits, and their spacing.
        settings: Gives the days of history that a fit sees.
    """
    if fits < 2:
        raise InvoptError(f"--fits is {fits}. Give 2 or more: the first period is not counted.")
    if every_weeks < 1:
        raise InvoptError(f"--every-weeks is {every_weeks}. Give 1 or more.")
    if fits * every_weeks * 7 > MAX_DAYS or not 1900 < start.year < 9000:
        raise InvoptError(
            f"{fits} fits from {start}, every {every_weeks} weeks, is out of range: a backtest "
            "covers at most ten years. Check --from, --fits and --every-weeks."
        )
    return Timetable(to_day(start), fits, 7 * every_weeks, settings.input.history_days)


def check_replay(replay: str) -> None:
    """Raise for an unknown way to replay the expected method.

    Args:
        replay: The value of `--replay`.
    """
    if replay not in ("policies", "orders"):
        raise InvoptError(f"--replay is {replay!r}. Give policies or orders.")


def split_trial(
    source: Source,
    timetable: Timetable,
    divisions: Iterable[str] | None,
    settings: Settings,
    workers: Workers,
    scratch: Location,
    replay: str = "policies",
    own_sales: bool = False,
) -> Trial:
    check_replay(replay)
    chosen = choose_divisions(divisions, source.chain.divisions)
    start, end = timetable.first_fit_day, timetable.end_day
    window = range(start - timetable.history_days, end)
    source = with_files(source, window, start, chosen, scratch, settings)
    try:
        split = split_by_store(source, window.start, end, chosen, scratch, workers, settings)
    except OutOfDate as error:
        raise InvoptError(
            f"The backtest would replay {to_date(start)} to {to_date(end - 1)}, which the "
            f"transactions do not cover: they stop on {to_date(error.last_day)}. "
            "Change --from, or give fewer --fits."
        ) from None
    if split.refused:
        raise InvoptError("\n".join(split.refused.values()))
    if split.first_day + 7 > start:
        raise InvoptError(
            f"The data start on {to_date(split.first_day)}, which leaves the fit of "
            f"{to_date(start)} less than a week of history. Give a later --from."
        )
    stores = tuple(store for store in source.chain.stores if store.division in chosen)
    return Trial(
        split, stores, source.chain.items, timetable, settings, replay == "orders", own_sales
    )
