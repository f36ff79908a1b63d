"""Slow, plain solutions of Tiemessen's model that share no code with the package."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from optimisation.sourcing import Contract, SourcingProblem


def random_problem(seed, base_stock=(2, 1, 2), lead_time_days=(2, 5, 9), regions=3):
    """Unequal sites, of which the first does not deliver to the first region."""
    rng = np.random.default_rng(seed)
    km = rng.uniform(20, 350, (len(base_stock), regions))
    km[0, 0] = np.nan
    return SourcingProblem(
        locations=("DC", *(f"L{n}" for n in range(len(base_stock)))),
        regions=tuple(f"R{n}" for n in range(regions)),
        contracts=(Contract("2h", 2, 2400), Contract("8h", 8, 300)),
        hours=np.vstack([np.full(regions, 8), 0.5 + km / 100]),
        cost=np.vstack([np.full(regions, 2000), km]),
        lines_per_year=rng.uniform(5, 60, (regions, 2)),
        lead_time_days=[0, *lead_time_days],
        base_stock=[0, *base_stock],
    )


def states(problem):
    return list(product(*(range(level + 1) for level in problem.base_stock[1:])))


def requests(problem):
    return list(product(range(len(problem.regions)), range(len(problem.contracts))))


def cost_of(problem, location, region, contract):
    terms = problem.contracts[contract]
    late = max(problem.hours[location, region] - terms.response_hours, 0)
    return problem.cost[location, region] + terms.penalty_per_hour * late


def sources(problem, state, region):
    stocked = [0] + [n + 1 for n, units in enumerate(state) if units]
    return [n for n in stocked if not np.isnan(problem.cost[n, region])]


def moved(state, location, units):
    return tuple(z + units * (n + 1 == location) for n, z in enumerate(state))


def arrivals(problem, state):
    for n, units in enumerate(state, 1):
        if due := problem.base_stock[n] - units:
            yield moved(state, n, 1), due * 365.25 / problem.lead_time_days[n]


def optimum_by_linear_programme(problem):
    """The least yearly cost, over the shares of time in each state and with each choice."""
    number = {state: n for n, state in enumerate(states(problem))}
    situations = list(product(number, requests(problem)))
    choices = [
        (row, state, j, k, location)
        for row, (state, (j, k)) in enumerate(situations)
        for location in sources(problem, state, j)
    ]
    width = len(number) + len(choices)
    balance, split = np.zeros((len(number), width)), np.zeros((len(situations), width))
    cost = np.zeros(width)
    for state, n in number.items():
        for after, rate in arrivals(problem, state):
            balance[n, n] -= rate
            balance[number[after], n] += rate
    for column, (row, state, j, k, location) in enumerate(choices, len(number)):
        rate = problem.lines_per_year[j, k]
        balance[number[state], column] -= rate
        balance[number[moved(state, location, -1)], column] += rate
        split[row, column], split[row, number[state]] = 1, -1
        cost[column] = rate * cost_of(problem, location, j, k)
    equations = np.vstack([balance, split, np.arange(width) < len(number)])
    return linprog(cost, A_eq=equations, b_eq=np.eye(len(equations))[-1]).fun


def solve_chain(problem, choose):
    """Yearly cost and relative values of the rule `choose(state, region, contract)`."""
    number = {state: n for n, state in enumerate(states(problem))}
    rates, cost = np.zeros((len(number), len(number))), np.zeros(len(number))
    for state, n in number.items():
        for after, rate in arrivals(problem, state):
            rates[n, number[after]] += rate
        for j, k in requests(problem):
            location = choose(state, j, k)
            rates[n, number[moved(state, location, -1)]] += problem.lines_per_year[j, k]
            cost[n] += problem.lines_per_year[j, k] * cost_of(problem, location, j, k)
    generator = rates - np.diag(rates.sum(axis=1))
    generator[:, 0] = -1  # The first state's value is 0, so its column can carry the gain.
    gain, *values = np.linalg.solve(generator, -cost)
    return gain, dict(zip(number, [0, *values], strict=True))


def looking_ahead(problem, value):
    """Equation 4, with `value(state)` for the relative cost."""
    return lambda state, j, k: min(
        sources(problem, state, j),
        key=lambda n: cost_of(problem, n, j, k) + value(moved(state, n, -1)),
    )


def loss_by_equations(base_stock, load):
    """Erlang's B and the extra losses by units on hand, from equations 11 and 12."""
    weights = np.cumprod([1.0, *(load / np.arange(1, base_stock + 1))])[::-1]
    weights /= weights.sum()
    rates = np.diag(np.full(base_stock, load), -1) + np.diag(np.arange(base_stock, 0, -1), 1)
    generator = np.vstack([rates - np.diag(rates.sum(axis=1)), weights])
    lost = load * (np.eye(base_stock + 1)[0] - weights[0])
    return weights[0], np.linalg.lstsq(generator, [*-lost, 0])[0]


def overflow_flows(problem, state=None, horizon=np.inf):
    """Requests a year by location, region and contract: algorithm 1, or 2 with no state."""
    empty = np.zeros(len(problem.locations))
    for _ in range(60):
        asked = np.zeros((len(empty), *problem.lines_per_year.shape))
        for j, k in requests(problem):
            rate = problem.lines_per_year[j, k]
            everyone = sources(problem, [1] * (len(empty) - 1), j)
            for n in sorted(everyone, key=lambda n: cost_of(problem, n, j, k)):
                asked[n, j, k] = rate
                rate *= empty[n]
        for n in range(1, len(empty)):
            rate = max(asked[n].sum(), 1e-6)
            load = rate * problem.lead_time_days[n] / 365.25
            loss, extra = loss_by_equations(problem.base_stock[n], load)
            empty[n] = np.clip(loss + extra[state[n - 1] if state else 0] / (rate * horizon), 0, 1)
    return asked * (1 - empty)[:, None, None]


def flow_cost(problem, flows):
    return sum(flows[n, j, k] * cost_of(problem, n, j, k) for n, j, k in np.argwhere(flows))
