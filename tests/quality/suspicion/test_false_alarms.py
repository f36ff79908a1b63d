import numpy as np
import polars as pl
import pytest

from tests.quality.suspicion.firm import QUANTITY, Firm

HARMLESS = {
    "User": ["jan", "piet", "st", "can"],
    "Cost centre": ["101", "201", "301", "601"],
    "Customer": ["ACME", "Lost Valley Ltd", "Transfer Co", "Void & Sons"],
    "Weekday": ["Mon", "Tue", "Wed", "Thu", "Fri"],
    "Project": ["", "Concept", "Alpha"],
    "Priority": ["1", "2", "3"],
    "Country": ["CAN", "USA", "MEX"],
    "Department": ["Sales", "Purchase", "Inventory", "Maintenance"],
    "Town": ["Lyon", "Brest", "Metz", "Nice"],
    "Size": ["S", "M", "L"],
    "Cause": ["Worn", "Lost", "Scrap", "Broken"],
    "Packaging": ["Box", "Bag", "Pallet"],
    "Billable": ["yes", "no"],
}


def harmless_firm(folder, seed):
    """Lumpy sizes, some returns, and extra columns that go by chance, by part or by location."""
    random = np.random.default_rng(seed)
    firm = Firm(folder, seed, int(random.choice([3, 20, 150])), int(random.choice([25, 400, 4000])))
    index = firm.lines["part"].str.slice(1).cast(pl.Int64).to_numpy()
    scale = random.lognormal(1, 1.5, firm.parts.height)
    sizes = np.ceil(scale[index] * random.lognormal(0, random.uniform(0.1, 1.2), len(index)))
    lines = firm.lines.with_columns(quantity=sizes)
    by_size = scale.argsort().argsort()[index] / len(scale)
    for number, (header, codes) in enumerate(HARMLESS.items()):
        cells = firm.pick(codes, p=random.dirichlet([3] * len(codes)))
        if header != "Town" and random.random() < 0.5:
            by_part = pl.Series(codes).gather((by_size * len(codes)).astype(int))
            cells = by_part.zip_with(pl.Series(random.random(len(index)) < 0.9), cells)
        is_named = header == "Department" or random.random() < 0.5
        lines = lines.with_columns(cells.alias(header if is_named else f"F{number}"))
    returned = lines.sample(fraction=random.uniform(0, 0.2), seed=seed).with_columns(-QUANTITY)
    lines = pl.concat([lines, returned]).with_columns(
        Supplied=pl.when(pl.col("location") != "Lyon").then(pl.lit("Lyon")),
        Home="location",
        order_id=pl.format(
            "{}{}",
            pl.lit(firm.pick(["SO", "WO"], lines.height + returned.height)),
            pl.int_range(pl.len()),
        ),
        Picked=QUANTITY,
        Kilos=QUANTITY * 0.3,
        Carrier=pl.when(QUANTITY > 10).then(pl.lit("Freight")).otherwise(pl.lit("Post")),
    )
    count = firm.parts.height
    parts = firm.parts.with_columns(
        F1=firm.pick(["A", "B", "C", "D"], count),
        F2=firm.pick(["1", "10", "100"], count),
        F3=firm.pick(["Tubes", "Sets", "Pumps"], count),
        F4=firm.pick(["EUR"], count),
    )
    orders = firm.orders()
    orders = orders.with_columns(F1=firm.pick(HARMLESS["User"], orders.height))
    return firm.write(order_lines=lines, parts=parts, replenishments=orders)


@pytest.mark.parametrize(
    "seeds", [range(1, 2), pytest.param(range(2, 100), marks=pytest.mark.slow)]
)
def test_harmless_columns_and_lumpy_demand_raise_no_alarm(tmp_path, seeds):
    alarms = {seed: harmless_firm(tmp_path, seed).findings() for seed in seeds}
    assert {seed: str(found[0]) for seed, found in alarms.items() if found} == {}


def test_a_customer_may_order_far_more_at_a_time(firm):
    lines = firm.coded("Kunde", "Garage", firm.more(80, [10], code="Dealer"))
    assert firm.write(order_lines=lines).findings() == []


def test_deliveries_by_a_timetable_are_no_copies(firm):
    weeks = firm.lines.select(pl.col("date").dt.truncate("1w")).unique()
    places = firm.lines.select("location").unique()
    lines = weeks.join(places, how="cross").join(firm.parts.select("part"), how="cross")
    assert firm.write(order_lines=lines.with_columns(quantity=1)).findings() == []
