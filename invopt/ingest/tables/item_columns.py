"""The columns of the item table, with their headers in other systems and languages."""

from dataclasses import replace

from invopt.domain.quantities import MAX_CASE_SIZE, MAX_PACK_SIZE, MAX_QUANTITY
from invopt.ingest.columns import Column, TableSpec
from invopt.ingest.tables.keys import ITEM_ID

# These may be the cost of a pack, so reading one brings a warning.
VAGUE_COSTS = (
    "cost_price purchase_price purchase_cost buy_price standard_cost einkaufspreis ek_preis ek "
    "einstandspreis prix_d'achat prix_achat coût precio_de_compra precio_compra precio_de_coste "
    "coste costo inkoopprijs kostprijs prezzo_di_acquisto prezzo_d'acquisto preço_de_custo custo"
)
VALIDITY = ("valid_from", "valid_to")

ITEMS = TableSpec(
    "items",
    (
        ITEM_ID,
        Column(
            "unit_cost",
            "number",
            above=0,
            aliases="cost cost_per_unit",
            fallbacks=(
                "cost_each stückkosten coût_unitaire coste_unitario costo_unitario "
                f"kostprijs_per_stuk custo_unitário {VAGUE_COSTS}"
            ),
        ),
        Column(
            "pack_size",
            "number",
            minimum=0.0001,
            maximum=MAX_PACK_SIZE,
            aliases="package_size pkg_size pack_qty units_per_pack",
            fallbacks=(
                "pack_quantity package_quantity packungsgröße packungsinhalt conditionnement "
                "unités_par_boîte unidades_por_envase tamaño_del_envase unidades_por_paquete "
                "verpakkingsgrootte pezzi_per_confezione unità_per_confezione "
                "unidades_por_embalagem"
            ),
        ),
        Column(
            "name",
            "text",
            False,
            aliases="item_name drug_name product_name description item_description",
            fallbacks=(
                "bezeichnung artikelbezeichnung artikelname désignation libellé nom descripción "
                "nombre omschrijving naam descrizione descrição nome"
            ),
        ),
        Column(
            "category",
            "text",
            False,
            fallbacks=(
                "item_category product_category category_name category_id category_code "
                "product_group item_group kategorie warengruppe catégorie famille categoría "
                "familia productgroep artikelgroep famiglia department"
            ),
        ),
        Column(
            "case_size",
            "whole",
            False,
            minimum=1,
            maximum=MAX_CASE_SIZE,
            aliases="case_pack packs_per_case",
            fallbacks=(
                "packungen_pro_karton boîtes_par_carton envases_por_caja verpakkingen_per_doos "
                "confezioni_per_cartone embalagens_por_caixa"
            ),
            stand_ins=(0, -1),
        ),
        Column("ships_as", "text", False, choices=("pack", "case")),
        Column(
            "min_order_quantity",
            "number",
            False,
            minimum=0,
            maximum=MAX_QUANTITY,
            fallbacks=(
                "minimum_order_quantity min_order_qty minimum_order_qty min_ord_qty moq "
                "min_order_units min_order minimum_order min_order_size minimum_order_size "
                "order_minimum min_purchase_qty mindestbestellmenge min_bestellmenge "
                "mindestabnahme mindestabnahmemenge quantité_minimale_de_commande "
                "quantité_minimum_de_commande qté_min_commande minimum_de_commande "
                "commande_minimum commande_minimale cantidad_mínima_de_pedido "
                "cantidad_mínima_pedido pedido_mínimo compra_mínima minimale_bestelhoeveelheid "
                "minimum_bestelhoeveelheid minimale_afname minimum_afname ordine_minimo "
                "minimo_d'ordine quantità_minima_d'ordine quantità_minima_ordine lotto_minimo "
                "quantidade_mínima_de_pedido quantidade_mínima_de_encomenda encomenda_mínima "
                "lote_mínimo"
            ),
            stand_ins=(-1,),
        ),
        Column(
            "shelf_life_days",
            "whole",
            False,
            minimum=1,
            maximum=36_500,
            fallbacks=(
                "haltbarkeit_tage haltbarkeit_in_tagen durée_de_vie_jours vida_útil_días "
                "houdbaarheid_dagen durata_giorni validade_dias"
            ),
            stand_ins=(0, -1, 99_999, 999_999),
            in_days=True,
        ),
        Column("stockout_weight", "number", False, minimum=0, maximum=1_000_000),
        Column(
            "shortage_cost",
            "number",
            False,
            minimum=0,
            maximum=MAX_QUANTITY,
            fallbacks=(
                "unit_shortage_cost shortage_cost_per_unit lost_sale_cost lost_sales_cost "
                "fehlmengenkosten coût_de_rupture coste_de_rotura tekortkosten"
            ),
        ),
        Column("unmet_demand", "text", False),
        Column(
            "perishable",
            "text",
            False,
            fallbacks=(
                "is_perishable perishable_flag verderblich périssable perecedero bederfelijk "
                "deperibile perecível"
            ),
        ),
        Column(
            "price",
            "text",
            False,
            fallbacks=(
                "selling_price sales_price sale_price sell_price retail_price shelf_price "
                "verkaufspreis vk_preis prix_de_vente precio_de_venta pvp verkoopprijs "
                "prezzo_di_vendita preço_de_venda"
            ),
            incidental=True,
        ),
        Column(
            "replaced_by",
            "id",
            False,
            aliases="successor superseded_by",
            fallbacks=(
                "ersetzt_durch nachfolger nachfolgeartikel remplacé_par reemplazado_por "
                "sustituido_por vervangen_door sostituito_da substituído_por"
            ),
        ),
        Column("supplier_lead_time_weeks", "whole", False, minimum=0, maximum=52),
        # The next three are text, since each may hold flags, words or dates.
        Column(
            "active",
            "text",
            False,
            fallbacks=(
                "is_active active_flag active_yn active_ind item_active enabled is_enabled "
                "orderable listed aktiv bestellbar gelistet actif activo activa actief attivo ativo"
            ),
        ),
        Column(
            "discontinued",
            "text",
            False,
            fallbacks=(
                "is_discontinued discontinued_flag discontinued_yn discontinued_ind inactive "
                "is_inactive inactive_flag obsolete is_obsolete delisted is_delisted disabled "
                "deleted is_deleted archived retired withdrawn do_not_order do_not_reorder "
                "end_of_life eol inaktiv ausgelistet auslaufartikel außer_handel gelöscht "
                "löschkennzeichen inactif arrêté déréférencé supprimé inactivo descatalogado "
                "descontinuado discontinuado baja inactief vervallen uit_assortiment inattivo "
                "dismesso fuori_produzione inativo discontinued_on discontinued_date "
                "discontinue_date date_discontinued delisted_on delist_date obsolete_date "
                "inactive_date eol_date auslistungsdatum date_d'arrêt fecha_de_baja fecha_baja"
            ),
        ),
        Column(
            "status",
            "text",
            False,
            fallbacks=(
                "item_status product_status article_status sku_status lifecycle_status lifecycle "
                "status_code artikelstatus statut état estado estatus stato situação"
            ),
        ),
        Column(
            "valid_from",
            "date",
            False,
            fallbacks=(
                "effective_from effective_date effective_on effective eff_date effective_start "
                "effective_start_date valid_from_date valid_since price_date cost_date date_from "
                "from_date start_date gültig_ab gültig_von valable_du valable_à_partir_du "
                "valide_du date_d'effet date_effet date_de_début date_début válido_desde "
                "vigente_desde fecha_de_vigencia fecha_vigencia fecha_de_inicio fecha_inicio "
                "geldig_vanaf geldig_van ingangsdatum valido_dal valido_da decorrenza data_inizio "
                "válido_de válido_a_partir_de data_de_início data_início vigência as_of"
            ),
        ),
        Column(
            "valid_to",
            "date",
            False,
            fallbacks=(
                "valid_until valid_through valid_till valid_to_date effective_to effective_until "
                "effective_end effective_end_date date_to to_date end_date gültig_bis valable_au "
                "valable_jusqu'au valide_au date_de_fin date_fin válido_hasta vigente_hasta "
                "fecha_de_fin fecha_fin geldig_tot einddatum valido_al valido_fino_al data_fine "
                "válido_até data_de_fim data_fim"
            ),
        ),
    ),
    key=("item_id",),
)
# Where each item has one row its dates decide nothing, so their notation must not stop a run.
UNDATED_ITEMS = replace(
    ITEMS,
    columns=tuple(replace(c, kind="text") if c.name in VALIDITY else c for c in ITEMS.columns),
)
