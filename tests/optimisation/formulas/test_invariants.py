"""What holds for the evaluator's figures whatever the part and the policy."""

from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from optimisation import Distributions, Location, Network, Policy, evaluate
from optimisation.formulas.evaluation import neighbours

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=25)

SIZES = Distributions.of(
    {1: 1.0},
    {10: 0.7, 30: 0.3},
    {1: 0.5, 2: 0.2, 5: 0.2, 12: 0.1},
    {1: 0.4, 2: 0.2, 3: 0.15, 6: 0.1, 10: 0.1, 40: 0.04, 500: 0.01},
)
DELAYS = Distributions.of({0: 1.0}, {0: 0.7, 6: 0.2, 45: 0.1})


def three(*values):
    return st.lists(st.sampled_from(values), min_size=3, max_size=3)


@st.composite
def parts(draw, sizes=(0, 1, 2, 3), shapes=(np.inf, 8, 0.7), windows=(0, 2, 9), batches=(1, 1, 4)):
    """One part at central and two locals, and a policy for it."""
    window = draw(st.sampled_from(windows))
    network = Network(
        ("part",),
        [Location(f"site {days}", days, window_days=window) for days in (0, 1, 6)],
        price=10,
        lead_time_days=draw(st.sampled_from([3, 20, 70])),
        lines_per_year=[draw(three(5, 0.3, 30, 120))],
        rate_shape=draw(st.sampled_from(shapes)),
        sizes=SIZES,
        size_index=[draw(three(*sizes))],
        delays=DELAYS,
        delay_index=draw(st.integers(0, 1)),
    )
    quantity = [draw(st.sampled_from([1, 5, 20])), *draw(three(*batches))[1:]]
    return network, Policy([draw(three(2, -1, 0, 7, 19, 60))], [quantity])


def figures(result):
    return np.stack([result.line_fill, result.unit_fill, result.wait_days, result.on_hand])


def moved(policy, site, step):
    return Policy(policy.reorder_point + step * np.eye(3, dtype=int)[site], policy.order_quantity)


@seeded
@given(parts())
def test_figures_lie_in_their_ranges(part):
    network, policy = part
    line_fill, unit_fill, wait_days, on_hand = figures(evaluate(network, policy))[:, 0]
    lead = network.lead_time_days + DELAYS.means[network.delay_index]
    assert (unit_fill >= -1e-9).all() and (line_fill <= 1).all()
    assert (unit_fill <= line_fill + 1e-4).all()  # A larger line is missed more often.
    assert (wait_days >= 0).all() and (wait_days <= np.add(lead, [0, 1, 6]) * (1 + 1e-4)).all()
    assert (on_hand >= 0).all()
    assert (on_hand <= policy.reorder_point + policy.order_quantity + 1e-6).all()


@seeded
@given(parts(), st.integers(0, 2), st.integers(1, 12))
def test_a_higher_reorder_point_harms_no_location(part, site, step):
    network, policy = part
    less, more = evaluate(network, policy), evaluate(network, moved(policy, site, step))
    assert (more.line_fill >= less.line_fill - 1e-5).all()
    assert (more.unit_fill >= less.unit_fill - 1e-5).all()
    assert (more.wait_days <= less.wait_days + 1e-3).all()


@seeded
@given(parts(sizes=[0], shapes=[np.inf], batches=[1]))
def test_littles_law_links_a_local_s_stock_to_its_wait_and_central_s(part):
    """Position = on hand + on order - backorders, and each of the last two is a rate x a time."""
    network, policy = part
    result, rate = evaluate(network, policy), network.lines_per_year[0, 1:] / 365.25
    on_order = rate * (result.wait_days[0, 0] + np.array([1, 6]))
    position = result.on_hand[0, 1:] + on_order - rate * result.wait_days[0, 1:]
    assert position == approx(policy.reorder_point[0, 1:] + 1, abs=1e-6)


@seeded
@given(parts(windows=[0], shapes=[np.inf]), st.sampled_from([0.5, 3, 30]))
def test_a_window_raises_fill_and_leaves_stock_and_waits(part, days):
    """Not so for uncertain rates: a window regroups the locals, which moves eq. 4's error."""
    network, policy = part
    sites = [replace(site, window_days=days) for site in network.locations]
    plain, lenient = evaluate(network, policy), evaluate(replace(network, locations=sites), policy)
    assert (lenient.line_fill >= plain.line_fill - 1e-3).all()
    assert figures(lenient)[2:] == approx(figures(plain)[2:], rel=0.03, abs=0.02)  # Other nodes.


@seeded
@given(parts(), st.integers(0, 2))
def test_a_level_has_the_same_figures_among_others_as_alone(part, site):
    network, policy = part
    among, alone = neighbours(network, policy), evaluate(network, moved(policy, site, 1))
    assert among.fill_more[0, site] == approx(alone.line_fill[0, site], abs=1e-5)
    assert among.cost_more[0, site] == approx(alone.yearly_cost[0, site], abs=1e-3)


@seeded
@given(parts(), parts())
def test_a_part_s_figures_do_not_depend_on_the_part_before_it(first, second):
    (other, other_policy), (network, policy) = first, second
    arrays = (
        "price",
        "lead_time_days",
        "lines_per_year",
        "rate_shape",
        "size_index",
        "delay_index",
    )
    joined = {
        name: np.concatenate([getattr(other, name), getattr(network, name)]) for name in arrays
    }
    both = Network(("other", "part"), network.locations, sizes=SIZES, delays=DELAYS, **joined)
    policies = Policy(
        np.vstack([other_policy.reorder_point, policy.reorder_point]),
        np.vstack([other_policy.order_quantity, policy.order_quantity]),
    )
    assert (figures(evaluate(both, policies))[:, 1:] == figures(evaluate(network, policy))).all()
