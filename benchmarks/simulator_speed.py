"""The simulator's speed beside stockpyl's, on one warehouse with eight retailers.

stockpyl pins other libraries, so it runs in an environment of its own:

    uv venv peer && uv pip install -p peer stockpyl
    python -m benchmarks.simulator_speed --peer peer/bin/python

Both are timed by the processor time of the simulation alone, so threads give no advantage. stockpyl
steps through days and volplan through order lines, so the ratio falls as demand rises.
"""

import argparse
import json
import math
import subprocess
import time

RETAILERS, SUPPLIER_DAYS, ROAD_DAYS = 8, 14, 2
LINES_PER_DAY = (0.05, 0.5, 2.0)
PEER_DAYS, OWN_LINES = 1_000, 4_000_000


def levels(rate: float) -> list[int]:
    """Base stock for the mean lead-time demand, and one or two standard deviations."""
    central, local = RETAILERS * rate * SUPPLIER_DAYS, rate * ROAD_DAYS
    return [math.ceil(central + central**0.5), *[math.ceil(local + 2 * local**0.5)] * RETAILERS]


def time_stockpyl(rate: float) -> tuple[float, float]:
    """Location-days a second, and the mean stock at a retailer."""
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import network_from_edges

    retailers = range(1, RETAILERS + 1)
    network = network_from_edges(
        [(0, n) for n in retailers],
        node_order_in_lists=[0, *retailers],
        shipment_lead_time=[SUPPLIER_DAYS] + [ROAD_DAYS] * RETAILERS,
        demand_type=[None] + ["P"] * RETAILERS,
        mean=[None] + [rate] * RETAILERS,
        policy_type="BS",
        base_stock_level=levels(rate),
        local_holding_cost=1,
    )
    started = time.process_time()
    simulation(network, PEER_DAYS, rand_seed=1, progress_bar=False, consistency_checks="N")
    seconds = time.process_time() - started
    nodes = [node for node in network.nodes if node.index > 0]
    stock = [node.state_vars[day].on_hand for node in nodes for day in range(50, PEER_DAYS)]
    return (RETAILERS + 1) * PEER_DAYS / seconds, sum(stock) / len(stock)


def time_volplan(rate: float) -> tuple[float, float]:
    """The same two figures. Days of warm-up take time, but are not counted."""
    from optimisation import Location, Network, Policy, SimulationSettings, simulate

    sites = (Location("DC"), *(Location(f"R{n}", ROAD_DAYS) for n in range(RETAILERS)))
    network = Network(("part",), sites, 1, SUPPLIER_DAYS, [[0] + [rate * 365.25] * RETAILERS])
    policy = Policy.base_stock([levels(rate)])
    simulate(network, policy, simulation=SimulationSettings(lines_per_part=100))
    started = time.process_time()
    result = simulate(network, policy, simulation=SimulationSettings(lines_per_part=OWN_LINES))
    seconds = time.process_time() - started
    days = OWN_LINES / (RETAILERS * rate)
    return (RETAILERS + 1) * days / seconds, result.evaluation.on_hand[0, 1:].mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", help="a Python interpreter that has stockpyl")
    parser.add_argument("--as-peer", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_peer:
        print(json.dumps([time_stockpyl(rate) for rate in LINES_PER_DAY]))
        return
    peers = [(math.nan, math.nan)] * len(LINES_PER_DAY)
    if options.peer:
        peers = json.loads(subprocess.check_output([options.peer, "-P", __file__, "--as-peer"]))
    print(
        "| Lines a day at a retailer | volplan | stockpyl | Ratio | Stock at a retailer in each |"
    )
    print("|---:|---:|---:|---:|---:|")
    for rate, (peer_speed, peer_stock) in zip(LINES_PER_DAY, peers, strict=True):
        speed, stock = time_volplan(rate)
        print(
            f"| {rate} | {speed:,.0f} | {peer_speed:,.0f} | {speed / peer_speed:,.0f} "
            f"| {stock:.2f}, {peer_stock:.2f} |"
        )
    print("\nSpeeds are in location-days a second.")


if __name__ == "__main__":
    main()
