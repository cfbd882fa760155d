"""The store table becomes `Store`s."""

import pandas as pd

from invopt.domain.findings.finding import Finding
from invopt.domain.quantities import MAX_LEAD_TIME_DAYS
from invopt.domain.stores import Store
from invopt.ingest.columns import Column, optional
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import quoted
from invopt.ingest.parse.ids import loose
from invopt.ingest.parse.weekdays import read_weekdays
from invopt.ingest.table import refuse, without_repeats
from invopt.ingest.tables.keys import STORE_ID
from invopt.ingest.tables.spellings import input_table

ONLY_DC = "main"

STORES = input_table(
    "stores",
    STORE_ID,
    Column("division", "id"),
    Column("delivery_days", "text"),
    Column("lead_time_days", "whole", minimum=0, maximum=MAX_LEAD_TIME_DAYS, in_days=True),
    optional("dc", "id"),
    optional("opened_on", "date"),
    optional("closed_on", "date"),
    key=("store_id",),
)


def build_stores(frame: pd.DataFrame, notes: ReadNotes) -> tuple[Store, ...]:
    faults = []
    schedules = []
    for place, text in frame["delivery_days"].items():
        try:
            schedules.append(read_weekdays(text))
        except ValueError as error:
            faults.append(
                f"{place}: delivery_days {quoted(text)} {error}. Write it as 'Mon Wed Fri', "
                "'Mon-Fri' or 'daily'"
            )
    for place, row in frame.dropna(subset=["opened_on", "closed_on"]).iterrows():
        if row["closed_on"] < row["opened_on"]:
            faults.append(
                f"{place}: closed_on {row['closed_on'].date()} lies before opened_on "
                f"{row['opened_on'].date()}. Leave it blank for a store that has opened again"
            )
    refuse(faults)
    if frame["dc"].notna().any():
        for place in frame.index[frame["dc"].isna()]:
            notes.warn("blank dc", Finding("store_dc_blank", place=place, dc=ONLY_DC))
    for place in frame.index[frame["lead_time_days"] == 0]:
        notes.warn("same day", Finding("store_lead_time_zero", place=place))
    frame = frame.assign(
        delivery_days=schedules,
        lead_time_days=frame["lead_time_days"].clip(lower=1),
        dc=frame["dc"].where(frame["dc"].notna(), ONLY_DC),
    )
    frame = without_repeats(frame, STORES)
    for column in ("division", "dc"):
        spellings: dict[str, str] = {}
        for place, text in frame[column].items():
            if (other := spellings.setdefault(loose(text), text)) != text:
                finding = Finding(
                    "ids_spelt_alike", place=place, column=column, id=text, other=other
                )
                notes.warn(f"spelling {column}", finding)
    stores = (
        Store(
            store_id=row.store_id,
            division=row.division,
            dc=row.dc,
            delivery_days=row.delivery_days,
            lead_time_days=int(row.lead_time_days),
            opened_on=None if pd.isna(row.opened_on) else row.opened_on.date(),
            closed_on=None if pd.isna(row.closed_on) else row.closed_on.date(),
        )
        for row in frame.itertuples()
    )
    return tuple(sorted(stores, key=lambda store: store.store_id))
