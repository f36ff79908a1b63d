import polars as pl
import pytest

from tests.quality.desk import Desk
from tests.quality.suspicion.firm import QUANTITY
from warehouse.errors import InputError


@pytest.mark.parametrize(
    "issue, other", [("Issue", "Transfer"), ("Verbrauch", "Wareneingang"), ("261", "311")]
)
def test_known_movements_under_an_unknown_header_are_asked_about(firm, issue, other):
    firm.write(order_lines=firm.coded("F7", issue, firm.more(150, code=other)))
    assert firm.mended_by(firm.stop("unread_movement")[0])


def test_returns_without_a_sign_are_asked_about(firm):
    firm.write(order_lines=firm.coded("F7", "Issue", firm.more(90, code="Return")))
    firm.findings(firm.stop("unread_movement")[0])
    assert (firm.read.order_lines["quantity"] < 0).sum() == 90


@pytest.mark.parametrize("header", ["Rodzaj", "Type"])
def test_receipts_without_a_sign_show_by_their_size(firm, header):
    firm.write(order_lines=firm.coded(header, "RW", firm.more(80, [10], code="PZ")))
    answer = firm.stop("unread_sizes")[0]
    assert firm.mended_by(answer + '\nmovements = { RW = "issue", PZ = "receipt" }')


@pytest.mark.parametrize("out, into", ["-+", "OI", "HS"])
def test_marks_for_in_and_out_are_asked_about(firm, out, into):
    firm.write(order_lines=firm.coded("K", out, firm.more(500, code=into))).stop("unread_movement")


def test_receipts_that_replace_issues_one_for_one_are_asked_about(firm):
    receipts = firm.lines.head(580).with_columns(
        pl.col("date").dt.offset_by("-45d"), code=pl.lit("b")
    )
    firm.write(order_lines=firm.coded("K", "a", receipts)).stop("unread_movement")


@pytest.mark.parametrize(
    "header, issue, other",
    [("Category", "Issue", "Receipt"), ("Text", "Goods issue to job", "Goods receipt for order")],
)
def test_movements_show_under_an_everyday_header_and_in_phrases(firm, header, issue, other):
    lines = firm.coded(header, issue, firm.more(150, code=other))
    firm.write(order_lines=lines).stop("unread_movement")


@pytest.mark.parametrize("header", ["Ref", "order_id"])
def test_receipts_show_by_the_letters_of_their_numbers(firm, header):
    lines = firm.coded(header, "WO-", firm.more(80, [10], code="PO-"))
    firm.write(order_lines=lines.with_columns(pl.format("{}{}", header, pl.int_range(pl.len()))))
    assert firm.mended_by(firm.stop("unread_sizes")[0])


def test_several_codes_for_each_sign_are_a_ledger(firm):
    others = [firm.more(100, code="B"), *(firm.more(20, [-1], code=code) for code in "CD")]
    firm.write(order_lines=firm.coded("K", "A", *others)).stop("unread_movement")


@pytest.mark.parametrize(
    "kept, gone", [("Evaso", "Annullato"), ("", "storniert"), ("Shipped", "Draft")]
)
def test_words_for_cancelled_are_asked_about(firm, kept, gone):
    firm.write(order_lines=firm.coded("X1", kept, firm.more(150, code=gone)))
    assert firm.mended_by(firm.stop("unread_status")[0])


def test_a_flag_under_a_word_for_cancelled_is_asked_about(firm):
    firm.write(order_lines=firm.coded("Riga annullata", "N", firm.more(150, code="S")))
    assert firm.mended_by(firm.stop("unread_status")[0])


def test_a_second_status_is_answered_by_a_filter(firm):
    lines = firm.coded("X1", "", firm.more(150, code="Cancelled"))
    firm.write(order_lines=lines.with_columns(status=pl.lit("done")))
    assert firm.mended_by(firm.stop("unread_status")[0])


@pytest.mark.parametrize("header, usual", [("Dest.", ""), ("Customer", "ACME")])
def test_names_of_other_locations_are_asked_about(firm, header, usual):
    moves = [firm.more(40, [5], location="Lyon", code=to) for to in ("Brest", "Metz")]
    firm.write(order_lines=firm.coded(header, usual, *moves))
    assert firm.mended_by(firm.stop("unread_transfers")[0])


def test_two_units_of_a_part_are_asked_about(firm):
    boxes = firm.more(15, code="Karton", part="P01")
    firm.write(order_lines=firm.coded("Q2", "Stk", boxes))
    firm.findings(firm.stop("unread_unit")[0])
    assert firm.read.order_lines.filter(unit="Karton").height == 15


@pytest.mark.parametrize(
    "header, one, many", [("Units", "Ea", "Case(12)"), ("Verpakking", "ST", "DS")]
)
def test_units_show_under_a_header_that_may_mean_something_else(firm, header, one, many):
    firm.write(order_lines=firm.coded(header, one, firm.more(300, code=many))).stop("unread_unit")


def test_unknown_units_show_by_their_size(firm):
    firm.lines = firm.more(600, [6, 12, 20])
    firm.write(order_lines=firm.coded("Q2", "aa", firm.more(200, code="bb")))
    assert 'columns = { unit = "Q2" }' in firm.stop("unread_sizes")[1]


def test_a_unit_beside_a_quantity_in_pieces_is_left_alone(firm):
    lines = firm.coded("Q2", "EA", firm.more(100, [12, 24], code="BOX"))
    assert firm.write(order_lines=lines).findings() == []


def test_stock_in_another_unit_than_the_masters_is_asked_about(firm):
    stock = firm.parts.select("part", location=pl.lit("Lyon"), on_hand=2, Q2=pl.lit("box"))
    firm.write(parts=firm.parts.with_columns(unit=pl.lit("EA")), stock=stock).stop("unread_unit")


def in_first_three(three, others):
    return pl.when(pl.int_range(pl.len()) < 3).then(three).otherwise(others)


def test_prices_in_yen_are_asked_about(firm):
    price, code = pl.col("price"), in_first_three(pl.lit("JPY"), pl.lit("EUR"))
    firm.write(parts=firm.parts.with_columns(price=in_first_three(160 * price, price), Z=code))
    firm.findings("[sources]\nrates = { JPY = 0.00625 }\n" + firm.stop("unread_currency")[0])
    assert firm.read.parts["price"].to_list() == pytest.approx(firm.parts["price"].to_list())


def test_a_suppliers_currency_beside_converted_prices_is_left_alone(firm):
    parts = firm.parts.with_columns(Z=in_first_three(pl.lit("JPY"), pl.lit("EUR")))
    assert firm.write(parts=parts).findings() == []


def test_dollars_among_euros_only_warn(firm):
    parts = firm.parts.with_columns(Z=in_first_three(pl.lit("USD"), pl.lit("EUR")))
    assert [finding.severity for finding in firm.write(parts=parts).findings()] == ["warning"]


def test_a_column_of_weeks_and_days_is_asked_about(firm):
    days, unit = pl.col("lead_time_days"), in_first_three(pl.lit("Wochen"), pl.lit("Tage"))
    parts = firm.parts.with_columns(lead_time_days=in_first_three(days // 7, days), Z=unit)
    firm.findings(firm.write(parts=parts).stop("unread_time_unit")[0])
    assert firm.read.parts["lead_time_days"].to_list() == firm.parts["lead_time_days"].to_list()


def test_prices_for_a_hundred_are_asked_about(firm):
    price = pl.col("price")
    parts = firm.parts.with_columns(
        price=in_first_three(100 * price, price), Z=in_first_three(100, 1)
    )
    firm.findings(firm.write(parts=parts).stop("unread_price_unit")[0])
    assert firm.read.parts["price"].to_list() == pytest.approx(firm.parts["price"].to_list())


def test_transfers_among_the_purchases_are_asked_about(firm):
    bought, moved = firm.orders(), firm.orders(days=2)
    orders = [rows.with_columns(Z=pl.lit(code)) for rows, code in ((bought, "NB"), (moved, "UB"))]
    firm.findings(firm.write(replenishments=pl.concat(orders)).stop("unread_movement")[0])
    assert firm.read.replenishments.height == bought.height


def test_blocked_stock_warns(firm):
    kind = in_first_three(pl.lit("Gesperrt"), pl.lit("Unblocked"))
    stock = firm.parts.select("part", location=pl.lit("Lyon"), on_hand=2, Z=kind)
    (finding,) = firm.write(stock=stock).findings()
    assert 'sources.stock.drop.Z = ["Gesperrt"]' in finding.message
    assert firm.findings("sources.stock.drop.Z = []") == []


def test_an_answer_keeps_the_entries_that_are_there_and_quotes_its_header(firm):
    lines = firm.coded('a "b"\\', "", firm.more(150, code="Cancelled")).rename({"part": "Zz"})
    firm.write(order_lines=lines)
    (finding,) = firm.findings('sources.order_lines.columns.part = "Zz"')
    assert firm.mended_by("\n".join(finding.message.split("\n")[-5:-3]))


def test_parquet_is_looked_at_too(firm):
    path = firm.write().folder / "exports" / "order_lines.csv"
    path.unlink()
    lines = firm.coded("F7", "Issue", firm.more(150, code="Transfer"))
    lines.with_columns(tags=pl.concat_list(QUANTITY)).write_parquet(path.with_suffix(".parquet"))
    assert firm.mended_by(firm.stop("unread_movement")[0])


@pytest.mark.slow
def test_a_question_stays_open_and_a_warning_stands_while_a_file_is_unchanged(firm):
    desk = Desk(firm.folder)
    firm.write(order_lines=firm.coded("X1", "", firm.more(150, code="Cancelled")))
    desk.load('sources.order_lines.columns.status=""')
    for _ in range(2):
        with pytest.raises(InputError, match="Are they cancelled"):
            desk.load()
    firm.write(order_lines=firm.coded("X1", "", firm.more(6, code="Cancelled")))
    first, again = (desk.load().findings.filter(check="unread_status") for _ in range(2))
    assert first["severity"].to_list() == ["warning"]
    assert again.equals(first)


def test_a_factor_is_asked_about_unless_the_quantities_hold_it_already(firm):
    lines = firm.lines.with_columns(Factor=firm.pick([1, 1, 12]))
    assert 'unit = "Factor"' in firm.write(order_lines=lines).stop("unread_unit")[0]
    firm.write(order_lines=lines.with_columns(QUANTITY * pl.col("Factor")))
    assert "unread_unit" not in [finding.check for finding in firm.findings()]
