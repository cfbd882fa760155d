"""The id columns that the tables share."""

from invopt.ingest.headers import RankedColumn, joined

STORE_ID = RankedColumn(
    "store_id",
    "id",
    aliases=(
        "store store_no store_code site site_id site_no site_code location location_id "
        "location_no location_code pharmacy pharmacy_id pharmacy_no branch branch_id branch_no"
    ),
    ranked=(
        joined("shop outlet filial filiale markt winkel filiaal vestiging", "id no code nummer")
        + joined("id code codigo codice cod no", "magasin tienda sucursal negozio loja filial"),
        "shop outlet filiale markt apotheke standort magasin boutique pharmacie point_de_vente "
        "tienda sucursal farmacia winkel filiaal vestiging apotheek negozio punto_vendita loja "
        "filial",
    ),
)
ITEM_ID = RankedColumn(
    "item_id",
    "id",
    aliases=(
        "item item_no item_code ndc ndc11 ndc_no ndc_code drug_ndc dispensed_ndc drug drug_id "
        "drug_code sku sku_id product product_id product_no product_code stock_code upc gtin "
        "article article_no"
    ),
    ranked=(
        joined("artikel art produkt material article", "id no code nummer")
        + joined("id code codigo codice cod", "article produit articulo producto articolo")
        + joined("id codigo codice cod", "prodotto artigo produto"),
        "ean pzn cip plu barcode",
        "artikel produkt produit articulo producto articolo prodotto artigo produto",
    ),
)
