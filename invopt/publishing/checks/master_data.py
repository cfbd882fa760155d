"""Checks each item's cost and pack size, and each store's lead time, against the last run."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa

from invopt.domain.items import Items
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.operations import GuardSettings
from invopt.domain.stores import Chain
from invopt.publishing.basis import read_chain
from invopt.publishing.jumps import Attribute, Jump
from invopt.publishing.output import Output
from invopt.publishing.run import NO_DIVISION
from invopt.publishing.tables import read_table

Values = dict[tuple[Attribute, str], float]  # by attribute and id
TRUSTED_VALUES = "terms"
_SCHEMA = pa.schema({"term": pa.string(), "id": pa.string(), "value": pa.float64()})


@dataclass(frozen=True)
class MasterDataCheck:
    items: Items  # one that jumped has its last values, and is marked as faulty
    jumps: list[Jump]
    accepted: list[Jump]  # at any time
    trusted: pa.Table  # what the next run compares with, kept as TRUSTED_VALUES in basis/


def check_master_data(
    output: Output, chain: Chain, as_of: date, published: Collection[str], guards: GuardSettings
) -> MasterDataCheck:
    """Find the values that have jumped, and give such items their last values.

    Args:
        output, as_of: The results to compare with, as they were in force on that date.
        chain, guards: This week's stores and items, and the limits.
        published: The ids of stores with policies to keep. Only their lead times are checked.
    """
    last, accepted = _last_values(output, as_of), output.jumps.read().accepted
    names = dict(zip(chain.items.item_id, chain.items.name, strict=True))
    divisions = {s.store_id: s.division for s in chain.stores if not s.is_closed(as_of)}
    # An item with a bad row, or out of use, is compared with its last values when it returns.
    trusted = {
        key: value for key, value in last.items() if key[0] != "lead_time_days" and key[1] in names
    }
    by_key: dict[tuple[Attribute, str], list[Jump]] = defaultdict(list)
    for jump in accepted:
        by_key[jump.term, jump.id].append(jump)
    jumps = []
    for (term, id_), new in _values_of(chain).items():
        old, of_store = last.get((term, id_), new), term == "lead_time_days"
        if (
            not _is_jump(term, old, new, guards)
            or (of_store and not (id_ in published and id_ in divisions))
            or any(
                known.old == old and not _is_jump(term, known.new, new, guards)
                for known in by_key[term, id_]
            )
        ):
            trusted[term, id_] = new
            continue
        trusted[term, id_] = old
        name, division = ("", divisions[id_]) if of_store else (names[id_], None)
        jumps.append(
            Jump(as_of=as_of, term=term, id=id_, name=name, division=division, old=old, new=new)
        )
    rows = [{"term": term, "id": id_, "value": value} for (term, id_), value in trusted.items()]
    table = pa.Table.from_pylist(rows, _SCHEMA)
    return MasterDataCheck(_on_hold(chain.items, jumps), jumps, accepted, table)


def _is_jump(term: Attribute, old: float, new: float, guards: GuardSettings) -> bool:
    if term == "lead_time_days":
        return abs(new - old) > guards.max_lead_time_change_days
    factor = guards.max_cost_factor if term == "unit_cost" else guards.max_pack_factor
    return round(max(old, new) / min(old, new), 9) > factor  # as 2.1 / 0.7 is a little over 3


def _values_of(chain: Chain) -> Values:
    items = chain.items
    values: Values = {("lead_time_days", s.store_id): s.lead_time_days for s in chain.stores}
    for at in np.flatnonzero(items.supplied & (items.successor == np.arange(len(items)))).tolist():
        values["unit_cost", items.item_id[at]] = float(items.unit_cost[at])
        values["pack_size", items.item_id[at]] = int(items.pack_size[at]) / BASE_UNITS
    return values


def _last_values(output: Output, as_of: date) -> Values:
    published = output.visible("divisions", as_of)
    published.pop(NO_DIVISION, None)
    if not published:
        return {}
    run = output.run(max(publication.run_id for publication in published.values()))
    if not (file := run.table("basis", TRUSTED_VALUES)).exists():  # format 1 has none
        return _values_of(read_chain(run))
    return {(row["term"], row["id"]): row["value"] for row in read_table(file).to_pylist()}


def _on_hold(items: Items, jumps: list[Jump]) -> Items:
    cost, pack, faulty = items.unit_cost.copy(), items.pack_size.copy(), items.faulty.copy()
    position = {item_id: at for at, item_id in enumerate(items.item_id)}
    for jump in jumps:
        if jump.subject == "item":
            faulty[at := position[jump.id]] = True
            if jump.term == "unit_cost":
                cost[at] = jump.old
            else:
                pack[at] = round(jump.old * BASE_UNITS)
    return replace(items, unit_cost=cost, pack_size=pack, faulty=faulty)
