"""What happens to one part's order lines: the rules of the network, and no formula.

There is no event calendar. Only order lines lead to decisions, and a location's stock matters
only when a line looks at it, so its receipts are booked then, each at the moment it was due.
"""

import numpy as np

from optimisation.jit.kernels import inner_in_place, inner_lean
from optimisation.simulation import records
from optimisation.simulation.records import NONE, Record


@inner_in_place
def reset_site(
    site: Record, reorder_point: int, order_quantity: int, stock: int, episode: Record
) -> None:
    """Start with this stock on the shelf and nothing on order."""
    site.reorder_point, site.order_quantity = reorder_point, order_quantity
    site.position = site.on_hand = stock
    site.first_waiting = site.last_waiting = site.first_due = site.last_due = NONE
    restart_counts(site, episode)


@inner_in_place
def restart_counts(site: Record, episode: Record) -> None:
    """Measure anew, from the episode's start to its end."""
    site.shelf_days = site.on_hand * (episode.end - episode.start)
    site.position_days = site.position * (episode.end - episode.start)
    site.orders_placed, site.units_ordered = 0.0, 0


@inner_lean
def serve_lines(
    lines: np.ndarray, sites: np.ndarray, lanes: np.ndarray, pipeline: np.ndarray, episode: Record
) -> None:
    """Serve the lines, which are in order of time, and note each one's wait and source.

    `pipeline` is room for the supplier's orders, one for each line at most.
    """
    sites[0].first_due = sites[0].last_due = 0
    serve_range(lines, 0, len(lines), sites, lanes, pipeline, episode)
    # A reorder point is never below -1, so what is on order serves every line that still waits.
    receive_all(lines, sites, pipeline, episode, np.inf)


@inner_lean
def serve_range(
    lines: np.ndarray,
    first: int,
    end: int,
    sites: np.ndarray,
    lanes: np.ndarray,
    pipeline: np.ndarray,
    episode: Record,
) -> None:
    """Take in the lines from `first` up to `end`. Some may be left waiting."""
    central = sites[0]
    for i in range(first, end):
        line = lines[i]
        line.wait_days = line.shipment_cost = 0.0
        line.source, line.order_site = records.BY_REGULAR, NONE
        if central.first_due < central.last_due and pipeline[central.first_due].due <= line.day:
            _receive_at_central(lines, sites, pipeline, episode, line.day)
        if line.channel == 0 or line.channel >= len(sites):
            at, units = 0, line.quantity
        else:
            at = _serve_at_local(lines, i, sites, lanes, episode)
            units = line.quantity if at <= 0 else _reorder(sites[at], line.quantity, line, episode)
        if at != NONE and units > 0:
            _order_from_central(lines, i, sites, at, units, episode)
            bought = _reorder(central, units, line, episode)
            if bought > 0:
                _order_from_supplier(pipeline, central, bought, _due(line, episode))


@inner_lean
def receive_all(
    lines: np.ndarray, sites: np.ndarray, pipeline: np.ndarray, episode: Record, until: float
) -> None:
    """Book every delivery up to `until`, at central and then at the locals."""
    _receive_at_central(lines, sites, pipeline, episode, until)
    for at in range(1, len(sites)):
        _receive_at_local(lines, sites[at], episode, until)


@inner_lean
def take_over(
    outstanding: np.ndarray,
    lines: np.ndarray,
    sites: np.ndarray,
    pipeline: np.ndarray,
    episode: Record,
) -> None:
    """Enter what is outstanding at the episode's start, and order whatever the levels then ask.

    The sites have just been reset. The first of `lines` are used as room: one for each
    outstanding entry, and then one for each site's first order.
    """
    central = sites[0]
    central.first_due = central.last_due = 0
    for i in range(len(outstanding) + len(sites)):
        lines[i].day, lines[i].wait_days = episode.start, 0.0
    for i in range(len(outstanding)):
        entry, line = outstanding[i], lines[i]
        site, units = sites[entry.location], entry.quantity
        site.position += -units if entry.kind == records.OWED else units
        if entry.kind == records.DUE and entry.location == 0:
            _order_from_supplier(pipeline, central, units, max(entry.day, episode.start))
        elif entry.kind == records.DUE:
            line.order_quantity = units
            line.order_shipped = max(entry.day, episode.start) - site.lead_time_days
            _put_on_road(lines, i, site)
        elif entry.location == 0 or entry.kind == records.REQUESTED:
            central.position -= units if entry.kind == records.REQUESTED else 0
            _order_from_central(lines, i, sites, entry.location, units, episode)
        elif _can_serve(site, units):
            _move(site, -units, episode.start, episode)
        else:
            line.quantity = units
            _queue(lines, i, site)
    for at in range(len(sites)):
        restart_counts(sites[at], episode)
    drawn = 0
    for at in range(1, len(sites)):
        i = len(outstanding) + at
        units = _reorder(sites[at], 0, lines[i], episode)
        if units > 0:
            _order_from_central(lines, i, sites, at, units, episode)
            drawn += units
    line = lines[len(outstanding)]
    bought = _reorder(central, drawn, line, episode)
    if bought > 0:
        _order_from_supplier(pipeline, central, bought, _due(line, episode))


@inner_lean
def review(
    lines: np.ndarray, i: int, sites: np.ndarray, at: int, pipeline: np.ndarray, episode: Record
) -> None:
    """Order what a site's reorder point asks on the day of `lines[i]`, which is used as room."""
    line, drawn = lines[i], 0
    _receive_at_central(lines, sites, pipeline, episode, line.day)
    if at > 0:
        drawn = _reorder(sites[at], 0, line, episode)
        if drawn > 0:
            _order_from_central(lines, i, sites, at, drawn, episode)
    bought = _reorder(sites[0], drawn, line, episode)
    if bought > 0:
        _order_from_supplier(pipeline, sites[0], bought, _due(line, episode))


@inner_in_place
def _serve_at_local(
    lines: np.ndarray, i: int, sites: np.ndarray, lanes: np.ndarray, episode: Record
) -> int:
    """Choose a source in the order of Özkan (2010, section 2.4), and return whose stock it is."""
    line = lines[i]
    site = sites[line.channel]
    _receive_at_local(lines, site, episode, line.day)
    if _can_serve(site, line.quantity):
        _move(site, -line.quantity, line.day, episode)
        return line.channel
    at_central = _can_serve(sites[0], line.quantity) or _supplier_is_instant(episode)
    if not (at_central and site.lead_time_days == 0):
        if episode.direct and at_central:
            _ship(line, records.BY_DIRECT, site.direct_days, site.direct_cost)
            return 0
        if episode.lateral:
            for k in range(site.first_lane, site.end_lane):
                lane = lanes[k]
                lender = sites[lane.lender]
                _receive_at_local(lines, lender, episode, line.day)
                if _can_serve(lender, line.quantity):
                    _move(lender, -line.quantity, line.day, episode)
                    _ship(line, records.BY_LATERAL, lane.days, lane.cost)
                    return lane.lender
        if episode.direct:
            _ship(line, records.BY_EMERGENCY, site.emergency_days, site.emergency_cost)
            return NONE
    _queue(lines, i, site)
    return line.channel


@inner_in_place
def _queue(lines: np.ndarray, i: int, site: Record) -> None:
    """Let a line wait at a local."""
    lines[i].next_waiting = NONE
    if site.first_waiting == NONE:
        site.first_waiting = i
    else:
        lines[site.last_waiting].next_waiting = i
    site.last_waiting = i


@inner_in_place
def _can_serve(site: Record, units: int) -> bool:
    """Whatever already waits has first claim on the shelf."""
    return site.first_waiting == NONE and site.on_hand >= units


@inner_in_place
def _supplier_is_instant(episode: Record) -> bool:
    """Whether the supplier's lead time is 0, so that central needs no stock."""
    return episode.lead_time_days + episode.delay_days == 0 and episode.delivery_days == 0


@inner_in_place
def _ship(line: Record, source: int, days: float, cost: float) -> None:
    """Serve a line by a lateral, direct or emergency shipment."""
    line.source, line.wait_days, line.shipment_cost = source, days, cost


@inner_in_place
def _days_left(day: float, episode: Record) -> float:
    """The measured days from `day` on, for the integrals of stock over time."""
    return episode.end - min(max(day, episode.start), episode.end)


@inner_in_place
def _move(site: Record, units: int, day: float, episode: Record) -> None:
    """Put units on the shelf, or take them off."""
    site.on_hand += units
    site.shelf_days += units * _days_left(day, episode)


@inner_in_place
def _reorder(site: Record, units: int, line: Record, episode: Record) -> int:
    """The (R, nQ) rule: lower the position, and return the fewest lots that lift it above R."""
    short = site.reorder_point + 1 - (site.position - units)
    ordered = 0
    if short > 0:
        lot = site.order_quantity
        ordered = short if lot == 1 else (short + lot - 1) // lot * lot
        site.orders_placed += episode.start <= line.day < episode.end
        site.units_ordered += ordered
    site.position += ordered - units
    site.position_days += (ordered - units) * _days_left(line.day, episode)
    return ordered


@inner_in_place
def _order_from_central(
    lines: np.ndarray, i: int, sites: np.ndarray, at: int, units: int, episode: Record
) -> None:
    """Ship an order at once, or queue it: first come, first served."""
    order, central = lines[i], sites[0]
    order.order_site, order.order_quantity, order.next_order = at, units, NONE
    if _can_serve(central, units):
        _dispatch(lines, i, sites, order.day, episode)
    elif central.first_waiting == NONE:
        central.first_waiting = central.last_waiting = i
    else:
        lines[central.last_waiting].next_order = i
        central.last_waiting = i


@inner_in_place
def _dispatch(lines: np.ndarray, i: int, sites: np.ndarray, day: float, episode: Record) -> None:
    """Send an order whole from central, to a customer or on the road to a local."""
    order = lines[i]
    _move(sites[0], -order.order_quantity, day, episode)
    order.order_shipped = day
    if order.order_site == 0:
        order.wait_days += day - order.day
    else:
        _put_on_road(lines, i, sites[order.order_site])


@inner_in_place
def _put_on_road(lines: np.ndarray, i: int, site: Record) -> None:
    """Keep a local's deliveries in order of arrival. Only one taken over can be overtaken."""
    order, before, after = lines[i], np.int64(NONE), site.first_due
    if after != NONE and lines[site.last_due].order_shipped <= order.order_shipped:
        before, after = site.last_due, NONE
    while after != NONE and lines[after].order_shipped <= order.order_shipped:
        before, after = after, lines[after].next_order
    order.next_order = after
    if before == NONE:
        site.first_due = i
    else:
        lines[before].next_order = i
    if after == NONE:
        site.last_due = i


@inner_in_place
def _due(line: Record, episode: Record) -> float:
    """When the supplier delivers an order placed now: at the start of a delivery day, if any."""
    ready = line.day + line.supplier_days
    if episode.delivery_days == 0:
        return ready
    day = int(np.ceil(ready - records.SAME_MOMENT_DAYS))
    while not (episode.delivery_days >> (day % episode.week_days)) & 1:
        day += 1
    return max(float(day), line.day)


@inner_in_place
def _order_from_supplier(pipeline: np.ndarray, central: Record, units: int, due: float) -> None:
    """Keep the open orders sorted by their due day. Repairs overtake each other."""
    k = central.last_due
    while k > central.first_due and pipeline[k - 1].due > due:
        pipeline[k].due, pipeline[k].quantity = pipeline[k - 1].due, pipeline[k - 1].quantity
        k -= 1
    pipeline[k].due, pipeline[k].quantity = due, units
    central.last_due += 1


@inner_in_place
def _receive_at_central(
    lines: np.ndarray, sites: np.ndarray, pipeline: np.ndarray, episode: Record, until: float
) -> None:
    """Book the supplier's deliveries up to `until`, and ship the backorders that they cover."""
    central = sites[0]
    while central.first_due < central.last_due and pipeline[central.first_due].due <= until:
        receipt = pipeline[central.first_due]
        central.first_due += 1
        _move(central, receipt.quantity, receipt.due, episode)
        while central.first_waiting != NONE:
            i = central.first_waiting
            if lines[i].order_quantity > central.on_hand:
                break
            central.first_waiting = lines[i].next_order
            _dispatch(lines, i, sites, receipt.due, episode)


@inner_in_place
def _receive_at_local(lines: np.ndarray, site: Record, episode: Record, until: float) -> None:
    """Book central's deliveries up to `until`, and serve the backorders that they cover."""
    while site.first_due != NONE:
        order = lines[site.first_due]
        day = order.order_shipped + site.lead_time_days
        if day > until:
            break
        site.first_due = order.next_order
        _move(site, order.order_quantity, day, episode)
        while site.first_waiting != NONE:
            line = lines[site.first_waiting]
            if line.quantity > site.on_hand:
                break
            site.first_waiting = line.next_waiting
            _move(site, -line.quantity, day, episode)
            line.wait_days = day - line.day
