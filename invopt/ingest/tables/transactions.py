"""The transactions table."""

from invopt.domain.quantities import MAX_QUANTITY
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import Header, RankedColumn, joined, plain
from invopt.ingest.tables.keys import ITEM_ID, STORE_ID

WEEK_ENDS = (
    "week_ending week_end week_end_date week_ending_date wochenende fin_de_semaine fin_de_semana"
)
QUANTITIES_OUT = joined("qty quantity units", "issued out") + joined(
    "issue issued out", "qty quantity units"
)
# Such a column may tell write-offs from sales, but may as well hold a diagnosis.
REASONS = "reason reason_code grund motif motivo reden"
_RECORDS = (
    "transaction txn trans trx tran line sale sales order fill rx dispense dispensing invoice doc "
    "document record row entry movement move event activity receipt ticket posting operation"
)

TRANSACTIONS = TableSpec(
    "transactions",
    (
        RankedColumn(
            "date",
            "date",
            aliases=(
                "fill_date date_filled filled_date filled_on dispense_date dispensed_date "
                "date_dispensed date_of_service service_date sale_date sales_date sold_date "
                "date_sold transaction_date txn_date trans_date invoice_date business_date "
                "dt timestamp datetime transaction_timestamp"
            ),
            ranked=(
                "datum fecha data verkaufsdatum buchungsdatum belegdatum date_de_vente date_vente "
                "fecha_venta fecha_de_venta verkoopdatum data_vendita data_venda data_da_venda "
                "posting_date movement_date issue_date",
                "week_start week_start_date week_starting week_beginning week_commencing week_of "
                f"wochenbeginn order_date {WEEK_ENDS}",
                "day tag jour dia dag giorno",
                "week woche semaine semana settimana",
            ),
        ),
        STORE_ID,
        ITEM_ID,
        RankedColumn(
            "quantity",
            "number",
            minimum=-MAX_QUANTITY,
            maximum=MAX_QUANTITY,
            aliases=(
                "qty units qty_dispensed quantity_dispensed dispensed_qty dispensed_quantity "
                "disp_qty fill_qty qty_filled qty_sold quantity_sold units_sold sales_qty "
                "metric_quantity"
            ),
            ranked=(
                "menge anzahl stuck stueck stuckzahl absatz verkaufsmenge quantite qte cantidad "
                "unidades aantal hoeveelheid quantita qta quantidade qtd qtde "
                + QUANTITIES_OUT
                + joined("qty quantity units", "change moved")
                + joined("movement total transaction txn", "qty quantity units"),
            ),
        ),
        RankedColumn(
            "transaction_id",
            "id",
            False,
            aliases="transaction_no txn_id txn_no trans_id trans_no",
            ranked=(
                joined("transaktion transaktions transactie", "id no nummer")
                + joined("id no", "transaction transaccion transazione transacao"),
            ),
        ),
        RankedColumn(
            "transaction_type",
            "text",
            False,
            aliases="type txn_type trans_type line_type movement_type",
            ranked=(
                joined("transaction txn trans trx tran movement entry", "type kind")
                + "bewegungsart buchungsart vorgangsart transaktionsart transaktionstyp "
                "mutatiesoort mutatietype transactietype transactiesoort "
                + joined("type type_de", "mouvement transaction operation")
                + joined("tipo tipo_de tipo_di", "movimiento movimento transaccion transacao")
                + joined("tipo tipo_de tipo_di", "operacion operacao operazione transazione"),
                "movement bewegung vorgang belegart mouvement movimiento mutatie movimento causale",
                joined("doc document record event activity posting operation", "type"),
                "typ tipo soort kind action activity operation",
                "direction in_out",
                REASONS,
            ),
        ),
        RankedColumn(
            "status",
            "text",
            False,
            ranked=(
                joined("transaction txn trans line", "status state"),
                joined(_RECORDS, "status state")
                + joined("beleg buchungs auftrags bestell bon transactie", "status"),
                "statut etat estado estatus stato situacao situacion status_code claim_status",
            ),
        ),
        RankedColumn(
            "cancelled",
            "text",
            False,
            ranked=(
                "canceled void voided storno storniert annule annulee anulado anulada cancelado "
                "cancelada geannuleerd annullato stornato "
                + joined("is", "cancelled canceled void voided")
                + joined("cancel cancelled canceled void voided storno", "flag ind yn kz"),
                joined("cancel cancelled canceled cancellation void voided", "at on date"),
                "deleted is_deleted is_draft",
            ),
        ),
        RankedColumn(
            "is_return", "text", False, ranked=("is_refund return_flag refund_flag return_ind",)
        ),
    ),
)


def rival_titles(header: Header) -> list[tuple[str, str]]:
    """Each column that is read from a bare Type or Status, with an unread title that says more."""
    return [
        (column.name, title)
        for column in TRANSACTIONS.columns
        if isinstance(column, RankedColumn) and column.name in header.positions
        if plain(header.title(column.name)) in ("type", "status")
        for _, title in header.unread()
        if plain(title) in map(plain, " ".join(column.ranked[:2]).split())
    ]
