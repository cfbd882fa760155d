"""The optional tables on the shelf, what comes to it, and the calendar."""

from functools import partial

from invopt.domain.quantities import MAX_QUANTITY
from invopt.ingest.columns import Column, optional
from invopt.ingest.parse.words import vocabulary
from invopt.ingest.tables.keys import ITEM_ID, STORE_ID
from invopt.ingest.tables.spellings import input_table

# Names of an event that closes the store.
CLOSED_WORDS = vocabulary(
    "closed close closure closing_day closed_day shut store_closed store_closure shop_closed "
    "geschlossen schließung schließtag ruhetag betriebsferien filiale_geschlossen fermé fermeture "
    "magasin_fermé cerrado cerrada cierre tienda_cerrada gesloten sluiting winkel_gesloten chiuso "
    "chiusura negozio_chiuso fechado fechada encerrado loja_fechada"
)
_OPEN_END_WORDS = vocabulary(
    "ongoing open current tbd tba unknown indefinite until_further_notice offen unbekannt "
    "laufend en_cours indéterminée en_curso indefinido onbekend in_corso em_curso"
)
_FIRST_DAY = Column("first_day", "date")
_LAST_DAY = Column("last_day", "date", blanks=_OPEN_END_WORDS)

_incidental = partial(optional, incidental=True)
# A part of the row's quantity. A cell that is no number says yes or no, for all of it.
_part = partial(_incidental, kind="number", in_packs=True)

STOCK = input_table(
    "stock",
    Column("date", "date"),
    STORE_ID,
    ITEM_ID,
    Column("on_hand", "number", minimum=-MAX_QUANTITY, maximum=MAX_QUANTITY, in_packs=True),
    optional("expires_on", "date", by_month=True),
    optional("lot", "text"),
    _incidental("bin", "text"),
    _incidental("time", "text"),
    _incidental("status", "text", several=True),
    _incidental("unit", "text"),
    _part("reserved_quantity", several=True),
    _part("held_quantity", several=True),
    _part("available_quantity"),
)

OPEN_ORDERS = input_table(
    "open_orders",
    STORE_ID,
    ITEM_ID,
    optional("due_on", "date"),
    Column("quantity", "number", minimum=0, maximum=MAX_QUANTITY, in_packs=True),
    optional("order_id", "text"),
    _incidental("revised_due_on", "date"),
    _incidental("ordered_on", "date"),
    _incidental("status", "text", several=True),
    _incidental("closed", "text", several=True),
    _incidental("unit", "text"),
    _part("outstanding_quantity"),
    _part("received_quantity"),
    _part("cancelled_quantity"),
    _incidental("received_on", "date"),
)

DELIVERIES = input_table(
    "deliveries",
    STORE_ID,
    ITEM_ID,
    Column("received_on", "date"),
    Column("quantity", "number", minimum=-MAX_QUANTITY, maximum=MAX_QUANTITY, in_packs=True),
    optional("order_id", "text"),
    _part("ordered_quantity"),
    _part("accepted_quantity"),
    _incidental("status", "text", several=True),
    _incidental("cancelled", "text"),
    _incidental("unit", "text"),
)

STOCKOUTS = input_table("stockouts", ITEM_ID, _FIRST_DAY, _LAST_DAY, optional("store_id", "id"))

EVENTS = input_table(
    "events",
    Column("name", "text"),
    _FIRST_DAY,
    _LAST_DAY,
    optional("store_id", "id"),
    optional("division", "id"),
    optional("item_id", "id"),
    optional("category", "text"),
    optional("discount", "number"),
    _incidental("status", "text"),
    _incidental("cancelled", "text"),
    _incidental("active", "text"),
)

RECORD_TABLES = (STOCK, OPEN_ORDERS, DELIVERIES, STOCKOUTS, EVENTS)
# What `invopt check` says of each optional table that is missing.
BENEFITS = {
    "store_items": "today's settings to compare with, shelf space, bounds and locks",
    STOCK.name: "days with an empty shelf are not taken for days without demand; today's orders",
    OPEN_ORDERS.name: "what is on its way is not ordered again",
    DELIVERIES.name: "what came since a count is in the stock, and what did not come is noticed",
    STOCKOUTS.name: "a known shortage does not lower the forecast",
    EVENTS.name: "promotions, holidays and closed days are cleaned from the past and planned for",
}
