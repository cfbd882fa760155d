"""The optional tables on the shelf and the calendar: stock, open_orders, stockouts and events."""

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
# Statuses of an order of which no more will come, besides those of a cancelled one.
FINISHED_WORDS = vocabulary(
    "closed complete completed done finished received fully_received delivered fully_delivered "
    "abgeschlossen erledigt geliefert clôturé clôturée soldé soldée livré livrée reçu reçue "
    "cerrado cerrada recibido recibida entregado entregada afgesloten ontvangen geleverd chiuso "
    "ricevuto consegnato fechado recebido entregue"
)
_OPEN_END_WORDS = vocabulary(
    "ongoing open current tbd tba unknown indefinite until_further_notice offen unbekannt "
    "laufend en_cours indéterminée en_curso indefinido onbekend in_corso em_curso"
)
_FIRST_DAY = Column("first_day", "date")
_LAST_DAY = Column("last_day", "date", blanks=_OPEN_END_WORDS)

STOCK = input_table(
    "stock",
    Column("date", "date"),
    STORE_ID,
    ITEM_ID,
    Column("on_hand", "number", minimum=-MAX_QUANTITY, maximum=MAX_QUANTITY),
    optional("expires_on", "date", by_month=True),
    optional("lot", "text"),
)

OPEN_ORDERS = input_table(
    "open_orders",
    STORE_ID,
    ITEM_ID,
    Column("due_on", "date"),
    Column("quantity", "number", minimum=0, maximum=MAX_QUANTITY),
    optional("order_id", "text"),
    optional("received_quantity", "number", minimum=0, maximum=MAX_QUANTITY, incidental=True),
    optional("status", "text", incidental=True),
)
# Headers of the whole order, from which what has come is still to be taken.
ORDERED = next(column.ranked for column in OPEN_ORDERS.columns if column.name == "quantity")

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
)

RECORD_TABLES = (STOCK, OPEN_ORDERS, STOCKOUTS, EVENTS)
# What `invopt check` says of each optional table that is missing.
BENEFITS = {
    "store_items": "today's settings to compare with, shelf space, bounds and locks",
    STOCK.name: "days with an empty shelf are not taken for days without demand; today's orders",
    OPEN_ORDERS.name: "what is on its way is not ordered again",
    STOCKOUTS.name: "a known shortage does not lower the forecast",
    EVENTS.name: "promotions, holidays and closed days are cleaned from the past and planned for",
}
