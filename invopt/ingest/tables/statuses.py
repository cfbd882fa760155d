"""What the status of a lot, an order, a delivery or an event means.

The words are those of SAP, Odoo, ERPNext, Dynamics and NetSuite, and their like in the languages of
`movements`. One word is enough to leave a row out. To count on it, every word must be known.
"""

import re
from collections.abc import Callable
from enum import IntEnum

from invopt.ingest.parse.cells import NOTHING
from invopt.ingest.parse.words import any_word, words_of
from invopt.ingest.tables.movements import CANCELLED, UNFINISHED


class State(IntEnum):
    """Of a row's several statuses, the highest counts."""

    COUNTED = 0
    PARTLY_RECEIVED = 1
    UNKNOWN = 2
    RESERVED = 3
    OVER = 4  # an order that has come, or an event that has ended
    LEFT_OUT = 5


def _only(listed: str) -> re.Pattern[str]:
    """Matches a text that has no other words, but for those that say nothing."""
    fillers = "a and or to for by of is in on at the fully full all stock order line item po status"
    known = any_word(listed).pattern
    return re.compile(rf"^(?=.*{known})(({known}|{any_word(fillers).pattern}) ?)+$")


_NOT = "(not|non|no|un|nicht|niet|nao)"
_USABLE = (
    "avail* unrestricted use usable sellable sal(e)?able sale nettable good ok okay fine normal "
    "released? free approved accepted passed pass cleared active live current valid new regular "
    "standard in_stock on_hand shelf open counted low out overstock* reorder discontinued own "
    "consign* y yes true frei verwendbar verfu(e)?gbar freigegeben libre disponib* disponivel "
    "liberad* beschikbaar vrij libero utilisable"
)
UNUSABLE = (
    "quar quarant* retoure* cuarentena quarentena block* hold held recall* damag* expired "
    "outdated defect* broken reject* scrap* destr* dispos(al|ed) waste spoil* return* rtv "
    "withdrawn embargo* suspect* suspended inspect* insp qc qa qi quality_(check|control|insp*) "
    "restricted locked in_transit transit lost missing failed obsolete do_not_(use|sell|dispense) "
    "gesperrt* sperr* qualita(e)?tspru* pru(e)?fung abgelaufen verfallen bescha(e)?digt "
    "ru(e)?ckruf bloque* perime* rappel* endommage* caducad* vencid* danad* retirad* geblokkeerd "
    "verlopen beschadigd bloccat* scadut* danneggiat* danificad*"
)
_STOCK = (
    (_only(_USABLE), State.COUNTED),
    (
        any_word(f"{_NOT}_(avail*|usable|sellable|sal(e)?able|nettable|released|for_sale)"),
        State.LEFT_OUT,
    ),
    (_only(f"{_NOT}_(block*|reserved|expired|allocated|hold|on_hold) {_USABLE}"), State.COUNTED),
    (any_word(UNUSABLE), State.LEFT_OUT),
    (
        any_word("reserv* allocated committed promised picked will_call gereserveerd riservat*"),
        State.RESERVED,
    ),
)

_CALLED_OFF = (
    f"{CANCELLED} {UNFINISHED} refus* withdrawn revoked called_off abgesagt {_NOT}_approved "
    "to_approve (pending|awaiting|waiting)_(for_)?([a-z]+_)?approval in_([a-z]+_)?review"
)
_NOT_COMING = (
    f"{_CALLED_OFF} rfq request_for_quot* requisition planned proposed in_preparation in_release "
    "hold held stopped blocked expired lapsed lost returned out_of_stock unavailable discontinued "
    f"{_NOT}_(available|sent|placed|submitted|released) pending_prepayment gesperrt bloque*"
)
_RECEIVED = (
    "received delivered arrived geliefert erhalten eingegangen livre* recue? recibid* entregad* "
    "ontvangen geleverd ricevut* consegnat* recebid* entregue"
)
_CLOSED = (
    "closed complete completed done finished finali[sz]ed fulfilled billed invoiced to_bill "
    "pending_bill(ing)? waiting_bills? archived abgeschlossen erledigt cloture* solde* cerrad* "
    "afgesloten chius* fechad*"
)
# A back order is left unknown: for some systems it is open, and for wholesalers it will not come.
_OPEN = (
    "open ordered on_order purchase confirmed approved supervisor released? sent submitted placed "
    "issued acknowledged accepted active new pending processing progress process waiting awaiting "
    "another operation availability available assigned ready allocated picked picking packed "
    "shipped dispatched despatched transit expected scheduled due late overdue delayed "
    "outstanding receive receipt delivery and_bill supplier vendor offen bestellt "
    "besta(e)?tigt freigegeben unterwegs versandt ouverte? commandee? confirmee? expediee? "
    "en_cours abiert* pendiente confirmad* enviad* besteld bevestigd onderweg apert* ordinat* "
    "confermat* abert*"
)
_ORDERS = (
    (any_word("(partial*|partly)_cancel*"), State.PARTLY_RECEIVED),
    (any_word(_NOT_COMING), State.LEFT_OUT),
    (
        _only(f"{_NOT}_(yet_)?(received|delivered|shipped) (to_)?be_(received|delivered)"),
        State.COUNTED,
    ),
    (any_word("closed"), State.LEFT_OUT),
    (
        any_word("part partial* partly partiel* teil* parcial* parzial* gedeeltelijk"),
        State.PARTLY_RECEIVED,
    ),
    (_only(f"(release|picking|packing|shipped)_completed? nothing_to_bill {_OPEN}"), State.COUNTED),
    (any_word(_NOT), State.UNKNOWN),
    (any_word(_RECEIVED), State.OVER),
    (any_word(_CLOSED), State.LEFT_OUT),
)
_DELIVERIES = (
    (any_word(f"{_NOT_COMING} reversed {_NOT}_(yet_)?(received|delivered)"), State.LEFT_OUT),
    (
        _only(
            f"{_RECEIVED} {_CLOSED} posted booked gebucht submitted confirmed accepted ok "
            "validated partial* partly short late early time put_away checked"
        ),
        State.COUNTED,
    ),
    (_only(_OPEN), State.LEFT_OUT),
)
_EVENTS = (
    (any_word(f"{_CALLED_OFF} postponed scrapped dropped"), State.LEFT_OUT),
    (
        _only(
            "ended end finished complete completed done closed over past expired archived inactive "
            "disabled paused suspended stopped hold beendet abgelaufen termine* finalizad*"
        ),
        State.OVER,
    ),
    (
        _only(
            "active live running current ongoing progress started planned scheduled upcoming "
            "future confirmed approved released published announced booked enabled open final ok "
            "yes y true not_started aktiv geplant freigegeben actif prevue? activ[oa] planificad*"
        ),
        State.COUNTED,
    ),
)


def _meaning(lists: tuple[tuple[re.Pattern[str], State], ...]) -> Callable[[str], State]:
    def means(text: str) -> State:
        if text.lower() in NOTHING:
            return State.COUNTED
        words = words_of(text[:60])
        return next((state for listed, state in lists if listed.search(words)), State.UNKNOWN)

    return means


STATUS_MEANS = {
    "stock": _meaning(_STOCK),
    "open_orders": _meaning(_ORDERS),
    "deliveries": _meaning(_DELIVERIES),
    "events": _meaning(_EVENTS),
}
