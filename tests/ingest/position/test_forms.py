"""Sales by week number or by month, and with subtotals among them."""

import numpy as np
import pandas as pd
import pytest

from invopt.domain.days import to_date
from invopt.domain.quantities import BASE_UNITS
from tests.ingest.position.shop import DAYS, Shop
from tests.small_runs import AS_OF, grocer, plan, sales

MONDAYS = [day for day in DAYS if day.weekday() == 0]
MONTHS = pd.date_range("2025-06-01", "2026-05-01", freq="MS")


def sold(folder, header, rows, **settings):
    text = f"{header},store_id,item_id,quantity\n" + "".join(f"{d},S1,A,{q}\n" for d, q in rows)
    return Shop(folder, files={"transactions.csv": text}, settings=settings)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("date", "%G-W%V"),
        ("date", "%GW%V"),
        ("Datum", "KW %V/%G"),
        ("Week", "%G%V"),
        ("Week", "%G-%V"),
        ("Year,Week", "%G,%V"),
    ],
)
def test_iso_weeks_are_week_totals(tmp_path, header, form):
    def lines(name, header, form, **settings):
        rows = [(day.strftime(form), 140 + day.day) for day in MONDAYS]
        return sold(tmp_path / name, header, rows, **settings).lines()

    assert lines("a", header, form) == lines("b", "date", "%F", rows_are="week_totals")


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Month", "%Y-%m"),
        ("date", "%b-%y"),
        ("Period", "%B %Y"),
        ("date", "%F"),
        ("Year,Month", "%Y,%b"),
    ],
)
def test_a_months_total_is_spread_over_its_days(tmp_path, header, form):
    shop = sold(tmp_path, header, [(m.strftime(form), 20 * m.days_in_month) for m in MONTHS])
    lines = pd.DataFrame(shop.lines(), columns=["day", "units"])
    assert lines.groupby(lines.day.str[:7]).units.sum().to_dict() == {
        f"{month:%Y-%m}": 20 * month.days_in_month for month in MONTHS[5:]
    }
    assert shop.codes == {"month_totals_are_rough"}


def test_months_across_under_their_years(tmp_path):
    years = ",".join(str(m.year) if m.month in (6, 1) else "" for m in MONTHS)
    text = f",{years}\nItem,{','.join(MONTHS.strftime('%b'))}\nA{',600' * 12}\n"
    history = Shop(tmp_path, files={"transactions.csv": text}).history()
    assert str(to_date(history.first_day)) == "2025-11-01"
    assert history.lines.quantity.sum() == 7 * 600 * BASE_UNITS


@pytest.mark.parametrize("days_into_month", [0, 20])
def test_monthly_totals_give_the_demand_of_their_lines(days_into_month):
    lines = sales(days=range(-400, 0))
    lines["date"] -= pd.Timedelta(days=31 * (days_into_month > 0))
    months = lines.groupby([lines.date.dt.strftime("%Y-%m"), "store_id", "item_id"]).quantity.sum()
    as_of = AS_OF - pd.Timedelta(days=31 - days_into_month) if days_into_month else AS_OF
    planned, _ = plan(grocer(transactions=months.iloc[6:].reset_index()), as_of=as_of)
    assert planned.policies.demand_per_day.to_numpy() == pytest.approx(10, rel=0.12)


@pytest.mark.parametrize(
    "subtotal",
    [
        ",,Subtotal,{sum}",
        "{day},S1,Total,{sum}",
        "{day},S1,A Total,{sum}",
        "{day} Total,,,{sum}",
        "{day},S1,,{sum}",
    ],
)
def test_subtotals_are_neither_sales_nor_rejected(tmp_path, subtotal):
    text = "date,store_id,item_id,quantity\n"
    for day, (first, second) in zip(
        DAYS, np.random.default_rng(0).integers(1, 9, (220, 2)), strict=True
    ):
        text += f"{day},S1,A,{first}\n{day},S1,A,{second}\n"
        text += subtotal.format(day=day, sum=first + second) + "\n"
    shop = Shop(tmp_path, files={"transactions.csv": text})
    assert [shop.counts[fate] for fate in ("used", "excluded_remarks", "rejected")] == [440, 220, 0]


def test_a_line_that_merely_lacks_its_item_is_no_subtotal(tmp_path):
    text = "date,store_id,item_id,quantity\n" + "".join(
        f"{day},S1,A,1\n{day},S1,,1\n" for day in DAYS
    )
    assert Shop(tmp_path, files={"transactions.csv": text}).counts["excluded_remarks"] == 0
