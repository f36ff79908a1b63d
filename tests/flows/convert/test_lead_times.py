import numpy as np
import polars as pl
import pytest
from pytest import approx

from flows.convert.network import build_network
from flows.settings import Settings
from flows.steps.delays import fit_delays, with_lead_times
from flows.steps.forecast import forecast_demand
from tests.forecasting.histories import TODAY
from tests.forecasting.purchases import bought, master
from warehouse.snapshot import Snapshot


def network_of(orders, figure, handling=None, **sections):
    settings = Settings(**sections)
    snapshot = Snapshot.of(
        parts=master(A=figure).with_columns(price=1, handling_days=handling),
        locations=pl.DataFrame({"location": ["DC"], "role": "central"}),
        demand_rates=pl.DataFrame({"part": ["A"], "location": "DC", "lines_per_year": 9}),
        replenishments=orders,
    )
    forecast, delays = (step(snapshot, settings, TODAY) for step in (forecast_demand, fit_delays))
    return build_network(snapshot, forecast, delays, settings, TODAY)


@pytest.mark.parametrize(("orders", "figure"), [(None, 31), (bought("A", [31] * 9), 7)])
def test_handling_is_added_once_to_the_master_or_the_measured_time(orders, figure):
    network = network_of(orders, figure, handling=14)
    assert (network.lead_time_days.item(), network.delays.means.item()) == (45, 0)


@pytest.mark.parametrize("figure", [30, 10])
def test_six_weeks_are_thirty_working_days(figure):
    network = network_of(bought("A", [42] * 9), figure, plan={"working_days": "Mon-Fri"})
    assert (network.lead_time_days.item(), network.delays.means.item()) == (30, 0)


def test_early_receipts_keep_the_mean_from_rising():
    network = network_of(bought("A", [30, 45, 60] * 10, 100 + np.arange(30)), 45)
    assert network.lead_time_days.item() + network.delays.means.item() == approx(45, abs=0.2)


@pytest.mark.parametrize(("status", "late"), [("Closed", False), ("Open", True)])
def test_the_status_says_whether_a_rest_is_still_to_come(status, late):
    orders = bought("A", [45], 65, quantity=10, received_quantity=6, status=status)
    assert (network_of(orders, 45).delays.means.item() > 0) == late


def test_the_forecast_is_given_the_time_from_order_to_shelf():
    parts = master(A=7).with_columns(handling_days=14)
    snapshot = Snapshot.of(parts=parts, replenishments=bought("A", [31] * 9))
    timed = with_lead_times(snapshot, fit_delays(snapshot, Settings(), TODAY), Settings())
    assert timed.parts["lead_time_days"].item() == 45


def test_a_list_without_receipts_leaves_the_master_alone_and_says_so():
    orders = bought("A", [np.nan] * 9, quoted=45)
    network = network_of(orders, 45)
    assert (network.lead_time_days.item(), network.delays.means.item()) == (45, 0)
    delays = fit_delays(Snapshot.of(parts=master(A=45), replenishments=orders), Settings(), TODAY)
    assert "day of receipt" in delays.warnings[0]
    assert delays.open_orders.height == 9


def test_transfers_from_central_measure_no_supplier():
    orders = pl.concat([bought("A", [45] * 4), bought("A", [2] * 20, supplier="DC")])
    assert network_of(orders, 14).lead_time_days.item() == 45
