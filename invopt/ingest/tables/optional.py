"""The optional tables on the shelf and the calendar: stock, open_orders, stockouts and events."""

from dataclasses import replace

from invopt.domain.quantities import MAX_QUANTITY
from invopt.ingest.columns import Column, TableSpec
from invopt.ingest.headers import RankedColumn, joined
from invopt.ingest.parse.words import vocabulary
from invopt.ingest.tables.keys import ITEM_ID, STORE_ID

# Names of an event that closes the store.
CLOSED_WORDS = vocabulary(
    "closed close closure closing_day closed_day shut store_closed store_closure shop_closed "
    "geschlossen schließung schließtag ruhetag betriebsferien filiale_geschlossen fermé fermeture "
    "magasin_fermé cerrado cerrada cierre tienda_cerrada gesloten sluiting winkel_gesloten chiuso "
    "chiusura negozio_chiuso fechado fechada encerrado loja_fechada"
)

_FIRST_DAY = Column(
    "first_day",
    "date",
    aliases="first_date start_date start_day from_date date_from valid_from starts_on",
    fallbacks=(
        "start from begin begin_date since out_since out_from von ab beginn startdatum gültig_ab "
        "date_de_début date_début début du fecha_de_inicio fecha_inicio inicio desde begindatum "
        "van vanaf data_inizio inizio dal data_de_início data_início"
    ),
)
_LAST_DAY = Column(
    "last_day",
    "date",
    aliases="last_date end_date to_date date_to valid_to valid_until ends_on",
    fallbacks=(
        "end end_day to until through thru out_until bis ende enddatum gültig_bis date_de_fin "
        "date_fin fin au fecha_de_fin fecha_fin hasta einddatum tot tot_en_met data_fine fine al "
        "data_de_fim data_fim fim até"
    ),
    blanks=vocabulary(
        "ongoing open current tbd tba unknown indefinite until_further_notice offen unbekannt "
        "laufend en_cours indéterminée en_curso indefinido onbekend in_corso em_curso"
    ),
)

STOCK = TableSpec(
    "stock",
    (
        RankedColumn(
            "date",
            "date",
            aliases=joined("stock count snapshot inventory balance business", "date day")
            + "counted_on counted_at as_of as_of_date",
            ranked=(
                "datum fecha data stichtag bestandsdatum inventurdatum date_de_stock date_stock "
                "date_inventaire fecha_inventario peildatum data_inventario",
                "day timestamp datetime dt tag jour dia dag giorno",
            ),
        ),
        STORE_ID,
        ITEM_ID,
        RankedColumn(
            "on_hand",
            "number",
            minimum=-MAX_QUANTITY,
            maximum=MAX_QUANTITY,
            aliases=joined("qty quantity units stock", "on_hand")
            + joined("on_hand", "qty quantity units")
            + "qoh soh",
            ranked=(
                "closing_stock closing_balance ending_inventory end_inventory endbestand",
                joined("stock inventory", "qty quantity level units")
                + "stock inventory balance bestand lagerbestand istbestand bestandsmenge "
                "quantite_en_stock existencia existencias inventario voorraad giacenza estoque",
                "quantity qty units menge quantite cantidad aantal quantita quantidade",
            ),
        ),
        Column(
            "expires_on",
            "date",
            False,
            aliases="expiry_date expiration_date exp_date",
            fallbacks=(
                "expires expiry expiration sell_by sell_by_date use_by use_by_date best_before "
                "best_before_date mhd verfallsdatum verfalldatum haltbar_bis date_de_péremption "
                "péremption dlc fecha_de_caducidad caducidad vencimiento vervaldatum tht "
                "data_di_scadenza scadenza data_de_validade validade"
            ),
            by_month=True,
        ),
        Column(
            "lot",
            "text",
            False,
            fallbacks="lot_id lot_no batch batch_id batch_no charge lote lotto partij bin bin_id",
        ),
    ),
)

# Headers of the whole order, from which what has come is still to be taken.
ORDERED = (
    joined("order ordered", "qty quantity units")
    + joined("qty quantity units", "ordered")
    + "ordered bestellmenge quantite_commandee cantidad_pedida besteld",
    "qty units menge quantite qte cantidad aantal quantita quantidade",
)
# Statuses of an order of which no more will come, besides those of a cancelled one.
FINISHED_WORDS = vocabulary(
    "closed complete completed done finished received fully_received delivered fully_delivered "
    "abgeschlossen erledigt geliefert clôturé clôturée soldé soldée livré livrée reçu reçue "
    "cerrado cerrada recibido recibida entregado entregada afgesloten ontvangen geleverd chiuso "
    "ricevuto consegnato fechado recebido entregue"
)

OPEN_ORDERS = TableSpec(
    "open_orders",
    (
        STORE_ID,
        ITEM_ID,
        Column(
            "due_on",
            "date",
            aliases="due_date due_day",
            fallbacks=(
                "expected_delivery_date expected_delivery delivery_date expected_date expected_on "
                "arrival_date arrives_on eta due liefertermin lieferdatum date_de_livraison "
                "date_livraison fecha_de_entrega fecha_entrega leverdatum data_di_consegna "
                "data_consegna data_de_entrega data_entrega"
            ),
        ),
        RankedColumn(
            "quantity",
            "number",
            minimum=0,
            maximum=MAX_QUANTITY,
            aliases=joined("open outstanding remaining due", "qty quantity units")
            + joined("qty quantity units", "open outstanding due on_order")
            + "on_order in_transit offene_menge restmenge",
            ranked=ORDERED,
        ),
        Column(
            "order_id",
            "text",
            False,
            fallbacks=(
                "order_no po po_no po_id purchase_order bestellnummer numéro_de_commande "
                "número_de_pedido ordernummer numero_ordine"
            ),
        ),
        Column(
            "received_quantity",
            "number",
            False,
            minimum=0,
            maximum=MAX_QUANTITY,
            fallbacks=joined("qty quantity units", "received delivered rcvd")
            + joined("received delivered rcvd", "qty quantity units")
            + "gelieferte_menge quantité_reçue quantité_livrée cantidad_recibida aantal_ontvangen "
            "quantità_ricevuta quantidade_recebida",
            incidental=True,
        ),
        Column(
            "status",
            "text",
            False,
            fallbacks=(
                "line_status order_status po_status bestellstatus statut état estado stato situação"
            ),
            incidental=True,
        ),
    ),
)

STOCKOUTS = TableSpec(
    "stockouts", (ITEM_ID, _FIRST_DAY, _LAST_DAY, replace(STORE_ID, required=False))
)

EVENTS = TableSpec(
    "events",
    (
        Column(
            "name",
            "text",
            aliases="event event_name",
            fallbacks=(
                "event_type promotion promotion_name promo promo_name campaign holiday ereignis "
                "aktion événement evento evenement actie promoción promozione promoção nom nombre "
                "naam nome description bezeichnung"
            ),
        ),
        _FIRST_DAY,
        _LAST_DAY,
        replace(STORE_ID, required=False),
        Column(
            "division",
            "id",
            False,
            aliases="div division_id division_no division_code",
            fallbacks="división divisione divisão divisie",
        ),
        replace(ITEM_ID, required=False),
        Column(
            "category",
            "text",
            False,
            fallbacks=(
                "item_category product_category category_name category_id product_group "
                "item_group kategorie warengruppe catégorie famille categoría familia "
                "productgroep artikelgroep famiglia department"
            ),
        ),
        Column(
            "discount",
            "number",
            False,
            fallbacks=(
                "discount_pct discount_percent discount_percentage discount_rate discount_share "
                "percent_off pct_off rabatt rabatt_prozent nachlass remise réduction descuento "
                "korting sconto desconto"
            ),
        ),
    ),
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
