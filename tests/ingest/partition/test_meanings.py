"""Signs, types and statuses."""

import pandas as pd
import pytest

from invopt.ingest.tables.movements import Movement, status_means, type_means
from invopt.runtime.errors import InvoptError
from tests.ingest.partition.exports import FORMS, lines_in, lines_of, prescriptions, read, units

SALES = prescriptions(28)
OTHERS = SALES[::4]
ISSUES = SALES.assign(quantity=-SALES.quantity)


def month(folder, *frames, **settings):
    return read(folder, pd.concat(frames), days=28, **settings)


@pytest.mark.parametrize("receipts", [OTHERS.assign(quantity=200), SALES, SALES[:0]])
def test_a_ledger_stops_the_run_until_it_is_named(tmp_path, receipts):
    with pytest.raises(InvoptError, match=r'input.sales_are = "negative"'):
        month(tmp_path, ISSUES, receipts)
    found = month(tmp_path, ISSUES, receipts, sales_are="negative")
    assert lines_of(found) == lines_in(SALES)
    assert (found.counts["excluded_receipts"], found.warnings) == (len(receipts), "")


def test_a_ledgers_positive_rows_can_be_returns(tmp_path):
    found = month(tmp_path, ISSUES, OTHERS, sales_are="negative", positive_rows_are="returns")
    assert units(found) == SALES.quantity.sum() - OTHERS.quantity.sum()


def test_plain_sales_are_not_read_as_a_ledger(tmp_path):
    with pytest.raises(InvoptError, match="Take that setting out"):
        month(tmp_path, SALES, ISSUES[:5], sales_are="negative")


def test_one_store_with_the_other_sign_is_named(tmp_path):
    rows = SALES[SALES.store_id == "S1"]
    found = month(tmp_path, rows, rows, rows, ISSUES[ISSUES.store_id == "S2"])
    assert "Store S2 has more negative rows" in found.warnings


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("header", "sale", "other", "sign"),
    [
        ("Movement Type", "Issue", "GOODS_RECEIPT", -1),
        ("Bewegungsart", "Verkauf", "Wareneingang", -1),
        ("Type de mouvement", "Vente", "Périmé", 1),
    ],
)
def test_types_tell_sales_from_the_rest(tmp_path, form, header, sale, other, sign):
    sales = SALES.assign(quantity=sign * SALES.quantity, **{header: sale})
    rest = OTHERS.assign(quantity=-sign * OTHERS.quantity, **{header: other})
    found = month(tmp_path, sales, rest, form=form)
    assert lines_of(found) == lines_in(SALES)
    assert (found.counts["excluded_types"], found.warnings) == (len(rest), "")


@pytest.mark.parametrize(
    ("meaning", "words"),
    [
        (Movement.SALE, "Sales Receipt|Dispensed|Refill|OTC|Counter sale|Abgabe|Venta|Verkoop|OUT"),
        (Movement.RETURN, "Sales return|Refund|Rückgabe|Retour client|Devolución|Reso|Credit note"),
        (Movement.OTHER, "Return to vendor|StockCount|write-off|Schwund|Merma|Derving|Scaduto|IN"),
        (Movement.OTHER, "Purchase|Lieferantenretoure|Quebra|Réception|Umlagerung|No sale|Waste"),
        (Movement.UNDONE, "Void|Cancelled sale|Storno|Annulation"),
        (Movement.UNKNOWN, "Delivery|Bank transfer|Sale - short expiry|Discount|Unfilled|X7"),
    ],
)
def test_what_types_mean(meaning, words):
    assert [word for word in words.split("|") if type_means(word) != meaning] == []


def test_what_statuses_mean():
    words = "CANCELED|Voided|Draft|Storniert|Annulée|Anulado|Geannuleerd|Bozza|Not dispensed"
    assert {status_means(word) for word in words.split("|")} == {Movement.OTHER}
    assert {status_means(word) for word in ("Pending", "Partially cancelled")} == {Movement.UNKNOWN}


def test_an_unknown_type_is_told_as_it_was_treated(tmp_path):
    found = month(tmp_path, SALES.assign(type="Sale"), ISSUES[::20].assign(type="ZX"))
    assert units(found) == SALES.quantity.sum() - SALES.quantity[::20].sum()
    assert "Negative rows were subtracted as returns: 'ZX'" in found.warnings
    assert "count as demand" not in found.warnings


def test_purchases_alone_may_be_the_customers(tmp_path):
    assert units(month(tmp_path / "a", SALES.assign(type="Purchase"))) == SALES.quantity.sum()
    with pytest.raises(InvoptError, match=r"'Goods in'.*input.sale_types"):
        month(tmp_path / "b", SALES.assign(type="Goods in"))


@pytest.mark.parametrize(
    ("header", "kept", "dropped", "settings"),
    [
        ("Order Status", "Completed", "Cancelled", {}),
        ("Statut", "Validé", "Brouillon", {}),
        ("status", "", "Refunded", {}),
        ("is_void", False, True, {}),
        ("cancelled_at", "", "2026-01-05 10:00", {}),
        ("status", 1, 9, {"sale_statuses": ["1"]}),
    ],
)
def test_cancelled_rows_are_left_out_and_counted(tmp_path, header, kept, dropped, settings):
    frames = SALES.assign(**{header: kept}), OTHERS.assign(**{header: dropped})
    found = month(tmp_path, *frames, **settings)
    assert lines_of(found) == lines_in(SALES)
    assert (found.counts["excluded_statuses"], found.warnings) == (len(OTHERS), "")


@pytest.mark.parametrize("header", ["status", "type", "reason"])
@pytest.mark.parametrize("text", ["Held for Jane Roe", "Roe", "Cancelled by Roe", "Roe, Jané"])
def test_a_name_among_the_codes_is_not_quoted(tmp_path, header, text):
    frame = pd.concat([SALES.assign(**{header: "Sold"}), SALES[:3].assign(**{header: text})])
    content = frame.to_csv(index=False).encode("cp1252")
    found = read(tmp_path, frame, files={"transactions.csv": content}, days=28)
    assert "Roe" not in found.warnings + str(found.split.detected)
