"""Stores and their dc replayed together, with a weekly run before each week.

    python -m benchmarks.warehouse_replay FOLDER --start 2011-08-01 --weeks 16
    python -m benchmarks.warehouse_replay

Without a folder it is a synthetic chain, whose three divisions go live two weeks apart. Each run
gets the stock and open orders of the stores and the dc. The stores then meet the recorded sales
under their policies, or under today's settings while in shadow, and the dc places its published
orders and meets theirs. What it lacks the stores get elsewhere, as in the warehouse paper.
"""

import argparse
import shutil
import tempfile
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from invopt.domain.days import to_day
from invopt.domain.levels import read_levels
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import load_settings, with_flags
from invopt.domain.supply import SupplySchedule
from invopt.ingest.partition.split import split_by_store
from invopt.ingest.source import open_source
from invopt.pipeline.stages.check import check_divisions
from invopt.pipeline.stages.export import release
from invopt.pipeline.stages.plan_dcs import plan_dcs
from invopt.pipeline.stages.plan_stores import plan_stores
from invopt.pipeline.stages.publish import describe_week, publish_week
from invopt.pipeline.stages.split import split_week
from invopt.publishing.activity import started_run
from invopt.publishing.exports.exports import acknowledge
from invopt.publishing.exports.rollout import RolloutPlan, adopt_plan, rollout_ledger
from invopt.publishing.output import Output
from invopt.publishing.tables import read_store
from invopt.runtime.workers import InProcess
from invopt.simulation.cost_rates import item_cost_rates, pair_rates
from invopt.simulation.simulator import empty_trace, pair_path, path_of_lines, simulate
from invopt.storage.location import Location
from invopt.synthetic.chain import generate

DC = "main"
UNCOUNTED_WEEKS = 2  # beyond the lead time: until then the dc lives on its assumed opening stock


class Shelves:
    """One store's items on each day of the replay. Day 0 is the eve of the first week."""

    def __init__(self, history, items, settings, eve: int, weeks: int) -> None:
        self.store, self.eve, self.rows = history.store, eve, history.store_items
        lines, every = history.lines.where(history.lines.day > eve), np.arange(len(items))
        self.path, self.bounds = path_of_lines(lines, eve), lines.bounds(every)
        self.store_rates = item_cost_rates(
            items, every.astype(np.int32), settings.costs, settings.policy.unmet_demand
        )
        self.traces = [empty_trace(7 * weeks + 1) for _ in every]
        self.started = np.zeros(len(items), bool)

    def play(self, week: int, levels: np.ndarray) -> np.ndarray:
        """Return the orders of the eve and the next six evenings. Sales run a day further."""
        schedule, first = SupplySchedule(self.store).usual_days(self.eve), 7 * week
        self.started |= levels[:, 1] > 0
        self.started |= self.bounds[:, 0] < self.bounds[:, 1]
        for item in np.flatnonzero(self.started):
            path, rates = (
                pair_path(self.path, self.bounds, item),
                pair_rates(self.store_rates, item),
            )
            policy, opening = tuple(levels[item].tolist()), int(self.opening[item])
            simulate(path, schedule, rates, policy, (first, first + 8), opening, self.traces[item])
        return np.array([trace.ordered[first : first + 7].sum() for trace in self.traces])

    def open(self, levels: np.ndarray, multiple: np.ndarray, random: np.random.Generator) -> None:
        packs = random.uniform(levels[:, 0].clip(0), levels[:, 1].clip(0)) / multiple
        self.opening = np.ceil(packs).astype(np.int64) * multiple

    def records(self, week: int) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """The stock on the eve of the week, and the open orders by the day that they are due."""
        eve, lead = 7 * week, self.store.lead_time_days
        stock = np.array([trace.stock[eve] for trace in self.traces])
        ordered = np.array([trace.ordered for trace in self.traces])
        return stock, {
            self.eve + d + lead: ordered[:, d] for d in range(max(eve - lead + 1, 0), eve)
        }


@dataclass
class Dc:
    """By item, in units."""

    stock: np.ndarray
    due: dict[int, np.ndarray] = field(default_factory=dict)  # by week
    weeks: list[pd.DataFrame] = field(default_factory=list)

    def play(
        self, week: int, lead: int, ordered: np.ndarray, asked: np.ndarray, plan: pd.DataFrame
    ) -> None:
        self.due[week + lead] = ordered
        self.stock = self.stock + self.due.pop(week, 0)
        lost = np.maximum(asked - self.stock, 0).round(6)
        self.stock = np.maximum(self.stock - asked, 0)
        if week >= lead + UNCOUNTED_WEEKS:
            self.weeks.append(plan.assign(asked=asked, lost=lost, stock=self.stock, week=week))

    def report(self, unit_cost: np.ndarray) -> str:
        rows = pd.concat(self.weeks)
        value = rows.stock @ np.resize(unit_cost, len(rows)) / len(self.weeks)
        planned, ordered = rows[rows.service.notna()], rows[rows.asked > 0]
        served = planned.lost == 0
        filled, all_filled = (1 - part.lost.sum() / part.asked.sum() for part in (planned, rows))
        promised = np.average(planned.fill_rate, weights=planned.demand_per_week)
        foreseen, asked = rows[["demand_per_week", "asked"]].sum() / len(self.weeks)
        return (
            f"Planned items: service {served.mean():.1%} (promised {planned.service.mean():.1%}, "
            f"worst week {served.groupby(planned.week).mean().min():.1%}), fill rate {filled:.1%} "
            f"(promised {promised:.1%}).\nAll items: fill rate {all_filled:.1%}; of the weeks with "
            f"an order, {(ordered.lost == 0).mean():.1%} were served in full.\nUnits a week: "
            f"planned {foreseen:,.0f}, ordered {asked:,.0f}. Mean stock value {value:,.0f}."
        )


def run_week(data: Location, output: Output, as_of: date, settings):
    source, workers = open_source(data, settings, as_of), InProcess()
    with started_run(output, as_of) as run:
        week = split_week(source, run, source.chain.divisions, settings, workers)
        divisions = check_divisions(week, plan_stores(week, workers), workers)
        manifest = describe_week(week, data, divisions, plan_dcs(week, divisions, workers), {})
        publish_week(output, manifest, workers)
        for division, export in release(output, manifest, settings, workers).exports.items():
            acknowledge(output, division, export.export_id)
    if manifest.attention:
        print(as_of, *manifest.attention, flush=True)


def levels_in_force(output: Output, shelves: Shelves, items) -> np.ndarray:
    store, rows = shelves.store, shelves.rows
    levels = np.zeros((len(items), 2), np.int64)
    if rollout_ledger(output).read().is_live(store.division):
        found = read_levels(
            read_store(output.current_file("policies", store.division), store.store_id), items
        )
        levels[found.item] = np.column_stack(found[1:])
    else:
        levels[rows.item] = np.column_stack(
            [rows.current_reorder_point, rows.current_order_up_to]
        ).clip(0)
    return levels


def write_records(data: Path, as_of: date, item_ids: np.ndarray, places: dict) -> None:
    def rows(place: str, units: np.ndarray, **more) -> pd.DataFrame:
        return pd.DataFrame({"store_id": place, "item_id": item_ids, **more, "units": units})

    eve = as_of - timedelta(days=1)
    stock = pd.concat(rows(place, on_hand, date=eve) for place, (on_hand, _, _) in places.items())
    listed = np.concatenate([listed for _, _, listed in places.values()])
    stock[listed].rename(columns={"units": "on_hand"}).to_parquet(
        data / "stock.parquet", index=False
    )
    due = [
        rows(place, units, due_on=np.datetime64(day, "D"))
        for place, (_, orders, _) in places.items()
        for day, units in orders.items()
    ]
    if due:
        orders = pd.concat(due).query("units > 0").rename(columns={"units": "quantity"})
        orders.to_parquet(data / "open_orders.parquet", index=False)


def replay(data: Path, start: date, weeks: int, lead: int, service: float, rollout: bool) -> None:
    folder, output = Location.of(data), Output.create(Location.of(data.parent / "out"))
    settings = with_flags(
        load_settings(None, folder), "warehouse", budgets={DC: 1e15}, service=service
    )
    settings = with_flags(settings, "guards", max_stock_change=100)  # nobody is there to accept
    source, end = open_source(folder, settings, start), to_day(start) + 7 * weeks
    items, divisions = source.chain.items, source.chain.divisions
    scratch = Location.of(data.parent / "truth")
    truth = split_by_store(
        source, end - 7 * weeks - 63, end, divisions, scratch, InProcess(), settings
    )
    stores = [
        Shelves(
            truth.history(store, items, end, 7 * weeks + 63),
            items,
            settings,
            to_day(start) - 1,
            weeks,
        )
        for store in source.chain.stores
    ]
    if rollout:
        first_wave = start + timedelta(weeks=lead + UNCOUNTED_WEEKS)
        adopt_plan(output, RolloutPlan(start=first_wave, wave_size=1), divisions)
    dc, random, log = Dc(np.zeros(len(items))), np.random.default_rng(0), []
    for week in range(weeks):
        as_of = start + timedelta(weeks=week)
        if week:
            due = {to_day(start) + 7 * at: units for at, units in dc.due.items()}
            places = {DC: (dc.stock, due, np.ones(len(items), bool))}
            for shelves in stores:
                stock, orders = shelves.records(week)
                orders = {day: units / BASE_UNITS for day, units in orders.items()}
                places[shelves.store.store_id] = stock / BASE_UNITS, orders, shelves.started
            write_records(data, as_of, items.item_id, places)
        run_week(folder, output, as_of, settings)
        plan, orders = (
            output.read(table).to_pandas().set_index("item_id").reindex(items.item_id)
            for table in ("warehouse_plan", "warehouse_orders")
        )
        asked = np.zeros(len(items))
        for shelves in stores:
            levels = levels_in_force(output, shelves, items)
            if not week:
                shelves.open(levels, items.order_multiple, random)
            asked += shelves.play(week, levels) / BASE_UNITS
        if not week:
            dc.stock = plan.opening_stock.fillna(0).to_numpy()
        dc.play(week, lead, orders.quantity.fillna(0).to_numpy(), asked, plan)
        log.append(asked)
    np.save(data.parent / "store_orders.npy", log)
    print(f"Target {service:.0%}, over {len(dc.weeks)} weeks.\n{dc.report(items.unit_cost)}")


def copy_input(folder: Path, to: Path, lead: int) -> None:
    """With one dc and one lead time."""
    shutil.copytree(folder, to, copy_function=shutil.copyfile)
    to.chmod(0o755)
    for name, column in (("items", {"supplier_lead_time_weeks": lead}), ("stores", {"dc": DC})):
        table = pd.read_csv(to / f"{name}.csv", dtype=str, keep_default_na=False)
        table.assign(**column).to_csv(to / f"{name}.csv", index=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--start", type=date.fromisoformat, default=date(2026, 1, 5))
    parser.add_argument("--weeks", type=int, default=12)
    parser.add_argument("--lead-time-weeks", type=int, default=1)
    parser.add_argument("--service", type=float, default=0.9)
    parser.add_argument(
        "--keep", type=Path, help="a new folder for the runs and the stores' orders"
    )
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work, folder = flags.keep or Path(scratch), flags.folder or Path(scratch) / "chain"
        if not flags.folder:
            end, days = flags.start + timedelta(weeks=flags.weeks), 220 + 7 * flags.weeks
            generate(Location.of(folder), stores=12, items=150, as_of=end, days=days, divisions=3)
        copy_input(folder, work / "data", flags.lead_time_weeks)
        timing = flags.start, flags.weeks, flags.lead_time_weeks
        replay(work / "data", *timing, flags.service, rollout=not flags.folder)


if __name__ == "__main__":
    main()
