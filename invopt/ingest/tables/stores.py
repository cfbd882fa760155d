"""The store table becomes `Store`s."""

import pandas as pd

from invopt.domain.quantities import MAX_LEAD_TIME_DAYS
from invopt.domain.stores import Store
from invopt.ingest.columns import Column, TableSpec
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import quoted
from invopt.ingest.parse.ids import loose
from invopt.ingest.parse.weekdays import read_weekdays
from invopt.ingest.table import refuse, without_repeats
from invopt.ingest.tables.keys import STORE_ID

ONLY_DC = "main"


STORES = TableSpec(
    "stores",
    (
        STORE_ID,
        Column(
            "division",
            "id",
            aliases="div division_id division_no division_code",
            fallbacks="división divisione divisão divisie",
        ),
        Column(
            "delivery_days",
            "text",
            aliases="delivery_day delivery_schedule",
            fallbacks=(
                "delivery_weekdays deliveries liefertage liefertag jours_de_livraison "
                "jours_livraison días_de_entrega días_entrega días_de_reparto leverdagen "
                "giorni_di_consegna giorni_consegna"
            ),
        ),
        Column(
            "lead_time_days",
            "whole",
            minimum=0,
            maximum=MAX_LEAD_TIME_DAYS,
            aliases="lead_time lead_days",
            fallbacks=(
                "delivery_lead_time lieferzeit_tage lieferzeit vorlaufzeit délai_de_livraison "
                "délai_livraison délai_jours délai plazo_de_entrega plazo_entrega levertijd_dagen "
                "levertijd tempo_di_consegna tempi_di_consegna prazo_de_entrega prazo_entrega"
            ),
            in_days=True,
        ),
        Column(
            "dc",
            "id",
            False,
            aliases="dc_id dc_no distribution_centre distribution_center warehouse",
            fallbacks=(
                "verteilzentrum zentrallager centre_de_distribution centro_de_distribución "
                "distributiecentrum centro_di_distribuzione centro_de_distribuição"
            ),
        ),
        Column(
            "opened_on",
            "date",
            False,
            aliases="opened open_date opening_date",
            fallbacks=(
                "date_opened eröffnet_am eröffnung eröffnungsdatum date_d'ouverture "
                "date_ouverture fecha_de_apertura fecha_apertura openingsdatum data_di_apertura "
                "data_apertura data_de_abertura"
            ),
        ),
        Column(
            "closed_on",
            "date",
            False,
            aliases="close_date closed_date closing_date closure_date",
            fallbacks=(
                "date_closed geschlossen_am schließungsdatum date_de_fermeture date_fermeture "
                "fecha_de_cierre fecha_cierre sluitingsdatum data_di_chiusura data_chiusura "
                "data_de_encerramento"
            ),
        ),
    ),
    key=("store_id",),
)


def build_stores(frame: pd.DataFrame, notes: ReadNotes) -> tuple[Store, ...]:
    faults, schedules = [], []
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
            notes.warn(
                "blank dc",
                f"{place}: dc is blank although other stores have one, so the store is planned "
                f"under the dc {ONLY_DC!r}.",
            )
    for place in frame.index[frame["lead_time_days"] == 0]:
        notes.warn(
            "same day",
            f"{place}: lead_time_days 0 is read as 1: ordered after closing, and there before "
            "opening on the delivery day. Write 1 to confirm that.",
        )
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
                notes.warn(
                    f"spelling {column}",
                    f"{place}: {column} {text!r} is taken as a different one from {other!r}. If "
                    "they are the same, spell them alike.",
                )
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
