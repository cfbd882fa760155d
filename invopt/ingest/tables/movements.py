"""What the words in a column of types or statuses mean.

The lists are of English, German, French, Spanish, Dutch, Italian and Portuguese, without accents.
A star stands for any letters. Words with two meanings in trade, such as "delivery", are left out.
"""

import re
from enum import IntEnum
from functools import lru_cache

from invopt.ingest.parse.cells import NOTHING
from invopt.ingest.parse.words import any_word, words_of


class Movement(IntEnum):
    BLANK = 0
    UNKNOWN = 1
    SALE = 2
    RETURN = 3
    OTHER = 4  # moves stock or nothing, but is no demand
    UNDONE = 5  # with a sale's sign it is a sale that was undone; with the other, what undoes one


class Flow(IntEnum):
    """What a row that is no demand does to the stock."""

    NONE = 0
    UNCLEAR = 1  # it may be a count, or of a type that is not known
    RECEIPT = 2
    OTHER_IN = 3
    OUT = 4
    DISCARD = 5  # out, and of stock that may already be known to be unusable
    ADJUSTMENT = 6  # this and the next name no direction
    TRANSFER = 7
    SIGNED = 8  # by its sign, as the settings say


CANCELLED = (
    "cancel* void* aborted deleted *storn* annul* anulad* anulac* geannuleerd vervallen "
    "abgebrochen gelo*scht supprim* eliminad* verwijderd"
)
_RETURNED = (
    "return* refund* revers* credit_note credit_memo rts *retour* *ru*ckgabe *ru*cknahme "
    "gutschrift *erstatt* rembours* avoir devol* devuelt* reembols* abono terugbeta* creditnota "
    "reso resi rimbors* nota_de_credito nota_di_credito"
)
_MOVED = (
    "transfer* xfer* trf inter_store inter_branch to_(dc|warehouse|depot) *umlager* umbuchung* "
    "traspaso* traslado* overboeking* *verplaatsing* trasferiment*"
)
_ELSEWHERE = (  # another party than a customer
    f"{_MOVED} supplier* vendor* wholesaler manufacturer rtv purchase_returns? lieferant* "
    "fournisseur* proveedor* leverancier* fornitor* fornecedor*"
)
_LOST = (
    "expir* outdate* out_of_date damage* breakage broken waste* wastage spoil* shrink* theft "
    "stolen loss losses lost write_offs? written_off scrap* dispos(al|ed) destr* discard* dump* "
    "recall* donat* obsolete quarantine* (own|store|internal|shop)_use samples? "
    "verfall* abgelaufen ablauf mhd *bruch bescha*dig* *schwund verderb* verdorben abschrift* "
    "abschreibung* *vernicht* verschrott* entsorg* diebstahl verlust* ausschuss "
    "eigenverbrauch spende* perim* peremption casse perte* demarque vol rebut* endommag* "
    "caduc* vencid* vencimiento merma* rotura* danad* perdida* robo desperdicio* desecho* baja "
    "derving verlopen breuk beschadig* afschrijving* afval diefstal vernietig* bedorven "
    "scadut* scadenza rottur* danneggiat* scart* furto perdit* smaltiment* "
    "quebra* avaria* perda* danificad* descarte* roubo"
)
_COUNTED = (
    "adjust* adj adjmt count counts counted recount stock_count stock_tak* inventory_(count|check) "
    "physical_inventory opening closing balance on_hand revaluation correction* "
    "inventur* *korrektur* zahlbestand anfangsbestand inventaire ajust* regularis* "
    "inventario recuento conteo regulariz* *telling inventaris* *correctie* rettific* "
    "conteggio contagem acerto balanco"
)
_RECEIVED = (
    "receipt* receiv* rcpt recv grn goods_in stock_in inbound purchas* po restock* replenish* "
    "(stock|goods|dc|warehouse)_delivery delivery_in(ward)? "
    "*eingang *zugang einkauf* anlieferung reception* achat* entree* *approvisionnement "
    "recepc* compra* entrada* *ontvangst* inkoop* inslag acquist* carico ricevimento entrata "
    "receb*"
)
_SOLD = (
    "sale sales sold sell* issue issues issued dispens* (re)?fill(ed|s)? rx otc prescription* "
    "script pos invoice retail usage consum* administered goods_out stock_out outbound "
    "*verkauf* *abgabe *ausgabe *ausgang abgang verbrauch vente* vendu* delivrance sortie* "
    "venta* vendid* salida* *verkoop* verkocht uitgifte verstrekking vendit* vendut* scarico "
    "uscita venda* saida*"
)
UNFINISHED = (
    "draft* quot(e|ation) estimate pro_?forma rejected declined denied failed abandoned "
    "training not_(sold|dispensed|filled|collected|picked_up|completed) incomplete "
    "entwurf angebot abgelehnt brouillon devis rejet* refus(e|ee) borrador presupuesto rechazad* "
    "concept offerte afgewezen geweigerd bozza preventivo rifiutat* rascunho orcamento rejeitad*"
)
_FINISHED = (
    "complet* done ok paid posted closed final* sold dispensed filled fulfil* picked_up collected "
    "delivered shipped invoiced approved confirmed settled success* processed valid active normal "
    "abgeschlossen gebucht bezahlt erledigt geliefert termine* valide* paye* livre* cloture* "
    "pagad* entregad* cerrad* confirmad* voltooid afgerond betaald geboekt geleverd pagat* "
    "conclu* consegnat* chius* pago entregue"
)

# Beside a word of loss, as in "Sale, short expiry", these leave it open what happened.
_AT_THE_TILL = any_word("sales? sold verkauf vente venta verkoop vendita venda").pattern

_RECEIPT_UNDONE = any_word(
    "(goods_receipt|(?<!sales.)receipt|grn?|purchase|wareneingang)_(revers*|return*|storno) "
    "(revers*|storno)_(of_)?(goods_receipt|receipt|grn?|wareneingang)"
)

# The first list that has a word decides: "Return to vendor" is no return, "Sales return" no sale.
_TYPES = (
    (any_word(f"{UNFINISHED} no_sale lost_sales?"), Movement.OTHER),
    (
        any_word("sales?_receipt (customer|member|online|web|in_store|retail|otc)_purchases?"),
        Movement.SALE,
    ),
    (
        any_word("(bank|wire|rx|prescription)_transfer transfer*_(rx|prescription)"),
        Movement.UNKNOWN,
    ),
    (any_word(_ELSEWHERE), Movement.OTHER),
    (_RECEIPT_UNDONE, Movement.OTHER),
    (any_word(f"(customer|patient|sales?)_({'|'.join(_RETURNED.split())})"), Movement.RETURN),
    (re.compile(rf"(?=.*{_AT_THE_TILL}).*{any_word(_LOST).pattern}"), Movement.UNKNOWN),
    (any_word(f"{_LOST} {_COUNTED}"), Movement.OTHER),
    (any_word(_RETURNED), Movement.RETURN),
    (any_word(_RECEIVED), Movement.OTHER),
    (any_word(CANCELLED), Movement.UNDONE),
    (any_word(_SOLD), Movement.SALE),
    (re.compile("^(in|inventory|stock)$"), Movement.OTHER),
    (re.compile("^out$"), Movement.SALE),
)
_STATUSES = (
    (any_word(f"{UNFINISHED} test"), Movement.OTHER),
    (
        any_word("not no non nicht niet nao partial* partly teil* parcial* parzial*"),
        Movement.UNKNOWN,
    ),
    (any_word(CANCELLED), Movement.OTHER),
    (any_word(_RETURNED), Movement.UNDONE),
    (any_word(f"{_FINISHED} {_SOLD}"), Movement.SALE),
)
_IN = any_word(f"in inward* incoming from positive increase gain found surplus von {_RECEIVED}")
_OUT = any_word(
    "out outward* outgoing outbound to negative decrease sent shipment shipped issue* *ausgang "
    "abgang an nach sortie* sortant* salida* uit* uscita saida*"
)
_FLOWS = (
    (any_word(f"{UNFINISHED} no_sale lost_sales? revaluation price"), Flow.NONE),
    (_RECEIPT_UNDONE, Flow.OUT),
    (any_word(f"{CANCELLED} revers* release* purchase_order requisition"), Flow.UNCLEAR),
    (
        any_word(
            "expir* outdate* out_of_date recall* destr* dispos(al|ed) discard* scrap* waste* "
            "wastage spoil* write_offs? written_off rtv verfall* abgelaufen ablauf mhd *vernicht* "
            "entsorg* perim* peremption caduc* vencid* vencimiento verlopen vernietig* scadut* "
            "scadenza"
        ),
        Flow.DISCARD,
    ),
    (any_word(_RETURNED), Flow.DISCARD),  # to a supplier, since a customer's return is demand
    (any_word(_LOST), Flow.OUT),
    (any_word(_MOVED), Flow.TRANSFER),
    (
        any_word(
            "adjust* adj adjmt correction* variance difference* *korrektur* *differenz* ajust* "
            "regularis* regulariz* *correctie* rettific* acerto"
        ),
        Flow.ADJUSTMENT,
    ),
    (any_word(_COUNTED), Flow.UNCLEAR),
    (any_word(f"{_RECEIVED} delivery in"), Flow.RECEIPT),
)
_NO = re.compile(
    "[0 ]+|(not|nicht|niet|non|no|nao) ("
    + any_word(f"{CANCELLED} {_RETURNED}").pattern
    + ")|not .*|"
    "false|f|no|n|nein|falsch|non|faux|nee|onwaar|nao|falso|active|valid|ok|open"
)
# The first and last days of databases, which they write for no date.
_NO_YEAR = "(0000|0001|1753|1899|1900|1901|1969|1970|2099|2999|4712|9999)"
_NO_DATE = re.compile(rf"{_NO_YEAR} ?\d\d ?\d\d([ t].*)?|\w{{1,3}} \w{{1,3}} {_NO_YEAR}( .*)?")
_TILL_RECEIPT = re.compile("receipt|purchase|achat|compra|acquisto|einkauf")
# What may stand beside the known words of a reason for moving stock.
_OF_STOCK = any_word(
    f"{UNFINISHED} {CANCELLED} {_RETURNED} {_ELSEWHERE} {_LOST} {_COUNTED} {_RECEIVED} {_SOLD} "
    "stock goods items? products? inventory cycle store shelf customer patient transit delivery "
    "order manual known unknown positive negative no in out on to from by of for and or "
    "ware waren kunde* an von client* produit* articles? de du au en por di da a [0-9]+"
)


@lru_cache(maxsize=4096)
def type_means(text: str) -> Movement:
    return _look_up(text, _TYPES)


@lru_cache(maxsize=4096)
def status_means(text: str) -> Movement:
    return _look_up(text, _STATUSES)


@lru_cache(maxsize=4096)
def flow_of(text: str) -> Flow:
    """Of a type that `type_means` takes for no demand."""
    words = words_of(text[:80])
    flow = next((flow for listed, flow in _FLOWS if listed.search(words)), Flow.UNCLEAR)
    inward, outward = bool(_IN.search(words)), bool(_OUT.search(words))
    if flow in (Flow.TRANSFER, Flow.ADJUSTMENT) and inward != outward:
        return Flow.OTHER_IN if inward else Flow.OUT
    return flow


def is_marked(text: str) -> bool:
    """Whether a cell of a column such as `voided` says yes. It may hold a date or a reason."""
    words = words_of(text)
    return not (text.lower() in NOTHING or _NO.fullmatch(words) or _NO_DATE.fullmatch(words))


def reason_means(text: str) -> Movement:
    """As a type, but every word must be of the trade: "Hair loss" is no write-off."""
    meaning = type_means(text)
    is_foreign = meaning != Movement.BLANK and _OF_STOCK.sub("", words_of(text[:80])).strip()
    return Movement.UNKNOWN if is_foreign else meaning


def is_till_receipt(text: str) -> bool:
    """Whether a type that means goods coming in may, at a till, mean a customer's purchase."""
    return bool(_TILL_RECEIPT.fullmatch(words_of(text)))


def _look_up(text: str, lists: tuple[tuple[re.Pattern[str], Movement], ...]) -> Movement:
    if text.lower() in NOTHING:
        return Movement.BLANK
    words = words_of(text[:80])
    return next((meaning for listed, meaning in lists if listed.search(words)), Movement.UNKNOWN)
