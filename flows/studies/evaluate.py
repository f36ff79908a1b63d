"""Scoring the policy in force."""

from dataclasses import replace

from flows.job import Job
from flows.pipeline import load, release
from flows.steps.optimise import fit_model, outcome_of
from flows.steps.pairs import levels_in_stock, policy_from_rows
from flows.steps.plan import build_plan
from flows.steps.runner import Steps
from optimisation import Evaluation, evaluate
from optimisation.simulation import simulate
from reporting import Plan
from warehouse.errors import InputError


def evaluate_stock(job: Job, simulated: bool = False) -> Plan:
    """Score the levels in the stock table and write their plan files. Nothing is published."""
    steps = Steps()
    inputs = load(replace(job, dry_run=True), steps)
    stock = inputs.snapshot.stock
    levels = levels_in_stock(stock)
    if levels is None:
        raise InputError(
            "There is no policy to evaluate. Add a stock table with the columns part, location "
            "and reorder_point."
        )
    model = fit_model(inputs.snapshot, job.settings, job.as_of, steps)
    network, settings = model.correction.apply(model.network, job.settings.plan)
    policy = policy_from_rows(network, levels)
    notes = []
    if blank := stock.height - levels.height:
        notes.append(f"{blank:,} stock rows have no reorder point, and count as never reordered.")

    def score() -> Evaluation:
        if not simulated:
            return evaluate(network, policy, settings)
        simulation = simulate(network, policy, settings, job.settings.simulation)
        error = float(simulation.service_error.max())
        within = f"{error:.2g} days" if settings.measure == "waiting_time" else f"{error:.2%}"
        notes.append(
            f"Figures are simulated. Each location's service is within {within} either way, "
            f"with {job.settings.simulation.confidence:.0%} confidence."
        )
        return simulation.evaluation

    outcome = outcome_of(model, policy, steps.run("optimise", score))
    plan = steps.run("assess", lambda: build_plan(job, inputs, outcome, None))
    return release(job, replace(plan, notes=(*notes, *plan.notes)), outcome, inputs, steps)
