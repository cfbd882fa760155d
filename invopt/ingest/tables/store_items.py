"""The store_items table."""

from invopt.domain.quantities import MAX_QUANTITY
from invopt.ingest.columns import Column, TableSpec
from invopt.ingest.tables.keys import ITEM_ID, STORE_ID

# A min-max system's names for today's s and S: "{}" is min or max, in each language.
_MIN_MAX = (
    "current_{} {} {}_qty {}_quantity {}_level {}_stock {}_stock_level {}_stock_qty {}_units "
    "{}_on_hand {}_inventory {}_par par_{} stock_{} qty_{} reorder_{} {}_bestand {}_menge "
    "bestand_{} qté_{} quantité_{} seuil_{} existencia_{} cantidad_{} {}_voorraad scorta_{} "
    "giacenza_{} estoque_{}"
)


def _min_max(words: str) -> str:
    return " ".join(_MIN_MAX.replace("{}", word) for word in words.split())


def _level(name: str, aliases: str, fallbacks: str = "") -> Column:
    return Column(
        name, "number", False, 0, maximum=MAX_QUANTITY, aliases=aliases, fallbacks=fallbacks
    )


STORE_ITEMS = TableSpec(
    "store_items",
    (
        STORE_ID,
        ITEM_ID,
        _level("shelf_capacity", "shelf_capacity_packs"),
        _level(
            "current_reorder_point",
            "reorder_point current_rop",
            "rop reorder_level reorder_pt order_point meldebestand bestellpunkt point_de_commande "
            "seuil_de_commande punto_de_pedido punto_de_reorden bestelpunt bestelniveau "
            "punto_di_riordino ponto_de_pedido ponto_de_encomenda ponto_de_reposição "
            + _min_max("min minimum mini minimal mindest mínimo mínima"),
        ),
        _level(
            "current_order_up_to",
            "order_up_to",
            "order_up_to_level order_up_to_qty outl sollbestand niveau_de_recomplètement "
            "aanvulniveau "
            + _min_max("max maximum maxi maximal höchst máximo máxima massimo massima")
            + " par_level target_stock",
        ),
        _level("min_reorder_point", "minimum_reorder_point", "min_rop"),
        _level("max_order_up_to", "maximum_order_up_to", "max_outl"),
        Column(
            "locked",
            "flag",
            False,
            aliases="lock is_locked",
            fallbacks="fixiert verrouillé figé vergrendeld",
        ),
    ),
    key=("store_id", "item_id"),
)
