import gzip
import tomllib
from datetime import date, timedelta

import polars as pl
import pytest

from flows.connect.interview import connect
from flows.connect.questions import Terminal
from flows.job import open_job
from flows.steps.ingest import ingest
from flows.steps.validate import read_inputs, validate
from warehouse.errors import InputError
from warehouse.sources import write_templates

AS_OF = date(2025, 6, 2)
PARTS = "part,price,lead_time_days\n" + "".join(f"P{n},{n + 1}.50,30\n" for n in range(8))
LOCATIONS = "location,role,lead_time_days\nDC,central,\nNorth,local,3\n"


def lines(header="date,part,location,quantity", row="{day},P{part},{site},{units}", days=(60, 0)):
    rows = (
        row.format(
            day=AS_OF - timedelta(n),
            later=AS_OF - timedelta(n - 20),
            part=n % 8,
            site="North" if n % 3 else "DC",
            units=1 + n % 2,
            value=(1 + n % 2) * (n % 8 + 1.5),
            n=n,
        )
        for n in range(*days, -1)
    )
    return "\n".join([header, *rows, ""])


class User:
    """Puts files in a folder, connects, and types `answers`. Without any there is no terminal."""

    def __init__(self, root):
        self.root, self.settings = root, root / "volplan.toml"

    def write(self, **files):
        for name, text in files.items():
            path = self.root / "raw" / f"{name.replace('__', '/')}.csv"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
        return self

    def connect(self, *answers):
        typed, screen = iter(answers), []
        terminal = Terminal(lambda: next(typed), screen.append, ended=not answers)
        connection = connect(self.root / "raw", self.root, AS_OF, terminal)
        assert next(typed, None) is None
        self.screen = "".join(screen)
        return connection

    def snapshot(self):
        return read_inputs(open_job(self.root, as_of=AS_OF)).snapshot

    def load(self):
        job = open_job(self.root, as_of=AS_OF)
        return validate(job, ingest(job)).snapshot

    def uncomment(self, line):
        assert f"# {line}" in self.settings.read_text()
        self.settings.write_text(self.settings.read_text().replace(f"# {line}", line))

    @property
    def sources(self):
        return tomllib.loads(self.settings.read_text()).get("sources", {})


@pytest.fixture
def user(tmp_path):
    return User(tmp_path)


def test_clean_tables_under_their_own_names_need_no_setting_but_the_folder(user):
    assert not user.write(parts=PARTS, locations=LOCATIONS, order_lines=lines()).connect().open
    guard = {"max_purchase_share": 0.25}
    assert tomllib.loads(user.settings.read_text()) == {"exports": "raw", "guard": guard}


def test_tables_are_found_under_any_name_in_any_format(user):
    user.write(stock=PARTS, sub__b=LOCATIONS)
    pl.read_csv(lines(days=(30, 0)).encode()).write_parquet(user.root / "raw" / "c.parquet")
    (user.root / "raw" / "d.csv.gz").write_bytes(gzip.compress(lines(days=(60, 30)).encode()))
    assert not user.connect().open
    snapshot = user.snapshot()
    assert (len(snapshot.parts), len(snapshot.locations), len(snapshot.order_lines)) == (8, 2, 60)


def test_a_date_in_a_file_name_becomes_a_pattern_that_fits_the_next_file(user):
    user.write(a=PARTS, b=LOCATIONS, out_20250520=lines(days=(60, 12))).connect()
    assert len(user.write(out_20250602=lines(days=(12, 0))).snapshot().order_lines) == 60


def test_two_histories_of_one_period_are_a_question(user):
    invoices = lines("Invoice date,Item,Site,Qty", days=(50, 0))
    user.write(a=PARTS, b=LOCATIONS, c=lines(), d=invoices).connect("d.csv")
    assert "Which of these hold the demand history?" in user.screen
    assert len(user.snapshot().order_lines) == 50


def test_unknown_headers_are_known_by_their_content(user):
    history = lines("Wiersz,Kiedy,Co,Gdzie,Ile", "{n},{day},P{part},{site},{units}")
    assert not user.write(a=PARTS, b=LOCATIONS, c=history).connect().open
    wanted = {"part": "Co", "date": "Kiedy", "quantity": "Ile", "location": "Gdzie"}
    assert user.sources["order_lines"]["columns"] == wanted


def test_with_no_known_header_at_all_only_what_content_cannot_tell_is_asked(user):
    parts = PARTS.replace("part,price,lead_time_days", "Indeks,Cena,Czas")
    user.write(a=parts, c=lines("Kiedy,Co,Gdzie,Ile")).connect("", "", "", "DC", "4")
    snapshot = user.snapshot()
    assert snapshot.parts["part", "price", "lead_time_days"].row(0) == ("P0", 1.5, 30)
    assert snapshot.locations["location", "role"].rows() == [("DC", "central"), ("North", "local")]


def test_purchase_orders_with_unknown_headers_are_not_taken_for_demand(user):
    orders = lines("Co,Od,Do", "P{part},{day},{later}", days=(90, 30))
    user.write(a=PARTS, b=LOCATIONS, c=lines(), d=orders).connect("Do")
    snapshot = user.snapshot()
    assert (len(snapshot.order_lines), len(snapshot.replenishments)) == (60, 60)


def test_a_column_that_splits_the_signs_is_the_movement_type_and_its_codes_are_asked(user):
    history = lines("date,part,location,quantity,Ruch", "{day},P{part},{site},-{units},RW")
    history += "".join(f"2025-05-0{n + 1},P{n},DC,10,PZ\n" for n in range(8))
    user.write(a=PARTS, b=LOCATIONS, c=history).connect("", "")
    assert user.sources["order_lines"]["movements"] == {"RW": "issue", "PZ": "receipt"}
    assert user.snapshot().order_lines["quantity"].sum() == 90


def test_large_inflows_without_a_type_do_not_pass_for_returns(user):
    history = lines(row="{day},P{part},{site},-{units}") + "2025-05-01,P1,DC,80\n"
    user.write(a=PARTS, b=LOCATIONS, c=history).connect("receipts")
    assert user.snapshot().order_lines["quantity"].sum() == 90


@pytest.mark.slow
def test_a_guess_at_the_network_stops_a_replan_until_it_is_answered_in_the_file(user):
    assert len(user.write(a=PARTS, c=lines()).connect().open) == 2
    with pytest.raises(InputError, match="Which location is the central warehouse"):
        user.snapshot()
    user.uncomment('central = "DC"')
    with pytest.raises(InputError, match="How many days does a delivery"):
        user.snapshot()
    user.uncomment("defaults.lead_time_days = 2")
    north = user.snapshot().locations.filter(location="North")
    assert north["role", "lead_time_days"].row(0) == ("local", 2)


def test_a_table_of_the_users_own_replaces_the_derived_one_and_its_questions(user):
    user.write(a=PARTS, c=lines()).connect()
    assert user.write(locations=LOCATIONS).snapshot().locations["lead_time_days"].max() == 3


@pytest.mark.slow
def test_connecting_again_keeps_the_answers_and_asks_only_the_rest(user):
    user.write(a=PARTS, c=lines()).connect("DC", "?")
    left_open = user.settings.read_text()
    user.connect()
    assert user.settings.read_text() == left_open
    user.connect("4")
    answered = user.settings.read_text()
    assert "OPEN QUESTION" not in answered
    assert not user.connect().open
    assert user.settings.read_text() == answered


def test_an_existing_file_keeps_every_line(user):
    own = '# Ours.\n[plan]\ntarget = 0.9\n\n[sources.order_lines]\ncolumns = { part = "Co" } # x\n'
    user.settings.write_text(own)
    user.write(a=PARTS, b=LOCATIONS, c=lines("date,Co,location,Ile")).connect()
    kept = user.settings.read_text().replace(' quantity = "Ile",', "").splitlines()
    assert [line for line in kept if line and line in own] == [*filter(None, own.splitlines())]
    assert len(user.snapshot().order_lines) == 60


LEDGER = ("date,part,location,quantity,Amount", "{day},P{part},DC,{units},{value}")


def test_parts_are_priced_by_a_ledgers_amounts(user):
    user.write(c=lines(*LEDGER)).connect("21")
    parts = user.snapshot().parts
    assert parts["part", "price", "lead_time_days"].rows() == [
        (f"P{n}", n + 1.5, 21) for n in range(8)
    ]


def test_a_master_without_prices_gets_those_of_the_ledger(user):
    master = "part,lead_time_days\n" + "".join(f"P{n},{n + 10}\n" for n in range(8))
    assert not user.write(a=master, c=lines(*LEDGER)).connect().open
    assert user.snapshot().parts["price", "lead_time_days"].row(3) == (4.5, 13)


@pytest.mark.slow
def test_a_price_file_is_read_again_when_it_changes(user):
    master = "part,lead_time_days\n" + "".join(f"P{n},30\n" for n in range(8))
    prices = "part,price\n" + "".join(f"P{n},10\n" for n in range(8))
    user.write(a=master, p=prices, b=LOCATIONS, c=lines()).connect()
    assert user.load().parts["price"][2] == user.load().parts["price"][2] == 10
    assert user.write(p=prices.replace("P2,10", "P2,12")).load().parts["price"][2] == 12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("new", "table", "answers"), [("P9,DC", "parts", ()), ("P1,East", "locations", ("5",))]
)
def test_what_is_new_in_the_ledger_stops_a_replan_until_it_is_added(user, new, table, answers):
    user.write(c=lines(*LEDGER)).connect("21")
    derived = user.root / "derived" / "parts.csv"
    derived.write_text(derived.read_text().replace("P0,1.5", "P0,7"))
    before = len(getattr(user.load(), table))
    user.write(c=lines(*LEDGER, days=(3, 0)) + f"2025-06-01,{new},1,2.5\n")
    with pytest.raises(InputError, match=f"derived/{table}.csv is out of date"):
        user.snapshot()
    user.connect(*answers)
    assert len(getattr(user.snapshot(), table)) == before + 1
    assert user.snapshot().parts["price"][0] == 7


def test_odd_names_stay_text(user):
    odd = "=A1 #\\ [x] or y.z \x1b"
    user.write(a=PARTS, c=lines().replace("DC", odd)).connect("2", "3")
    assert "\x1b" not in user.screen + user.settings.read_text()
    assert '="=A1' in (user.root / "derived" / "locations.csv").read_text().replace('""', '"')
    assert len(user.snapshot().order_lines) == 60


def test_a_folder_without_tables_is_refused_and_nothing_is_written(user):
    with pytest.raises(InputError, match="has no table with rows"):
        user.write(a="").connect()
    assert not user.settings.exists()


@pytest.mark.slow
def test_the_empty_templates_of_init_give_way_to_raw_files(user):
    write_templates(user.root / "raw")
    user.write(a=PARTS, c=lines()).connect("DC", "3")
    assert len(user.snapshot().order_lines) == 60


def test_purchase_orders_with_the_headers_of_order_lines_are_no_demand(user):
    orders = lines("Purchase order,Order date,Item,Site,Qty", "{n},{day},P{part},DC,9", (200, 0))
    assert not user.write(a=PARTS, b=LOCATIONS, c=lines(), d=orders).connect().open
    assert user.snapshot().order_lines["quantity"].sum() == 90


def test_stock_of_parts_that_never_moved_does_not_stop_derived_parts(user):
    stock = "part,location,on_hand\n" + "".join(f"P{n},DC,2\n" for n in range(60))
    account = user.write(c=lines(*LEDGER), s=stock).connect("21").account
    assert any("52 of its parts never moved" in line for line in account)
    assert len(user.snapshot().parts) == 8


@pytest.mark.slow
def test_locations_that_were_derived_with_another_answer_are_not_planned_on(user):
    rows = "{day},P{part},East,Customers,{units}\n{day},P{part},Delft,East,{units}"
    user.write(a=PARTS, c=lines("Date,Product,From,To,Quantity", rows)).connect()
    user.uncomment('places.Delft = "stock"')
    with pytest.raises(InputError, match="was derived before"):
        user.snapshot()
    user.connect("2")
    roles = user.snapshot().locations["location", "role"].rows()
    assert roles == [("Delft", "central"), ("East", "local")]


@pytest.mark.slow
def test_a_suspicion_is_asked_like_any_other_question(user):
    header = "date,part,location,quantity,Riga annullata"
    rows = "{day},P{part},{site},{units},N\n{day},P{part},{site},1,S"
    user.write(a=PARTS, b=LOCATIONS, c=lines(header, rows, (300, 0)))
    (question,) = user.connect().open
    assert '# drop."Riga annullata" = ["S"]' in user.settings.read_text()
    with pytest.raises(InputError, match="Riga annullata"):
        user.snapshot()
    assert not user.connect(str(len(question.choices))).open
    assert len(user.snapshot().order_lines) == 600
