"""Alternatives and what-ifs side by side. Nothing is loaded into the store or published."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from flows.job import Job
from flows.steps.pairs import levels_in_stock
from flows.steps.publish import published_levels
from flows.studies.compare_bench import Bench, Scenario, with_plan
from flows.studies.compare_streams import streams as pooled_and_separate
from flows.studies.compare_sweeps import Sweep
from optimisation.network import SUPPLY_MODELS, Network
from optimisation.supply.modes import uses_shipments
from reporting import wording
from reporting.comparison import FILES, Comparison, Score, write_comparisons
from warehouse.errors import InputError
from warehouse.files import copy_atomically

# In the order of planning: a narrower scope may take its local levels from a wider one.
_SCOPES = {"3": "network", "2": "fixed_locals", "1": "central"}
_APPROACHES = {"SI": "item", "MI": "system"}


def compare(
    job: Job,
    alternatives: bool = False,
    streams: bool = False,
    supply: bool = False,
    sweeps: Sequence[str] = (),
) -> tuple[list[Comparison], Path]:
    """Run the comparisons asked for, by default the alternatives. Gives them and their folder."""
    chosen = {six_alternatives: alternatives, pooled_and_separate: streams, supply_models: supply}
    studies = [study for study, asked in chosen.items() if asked]
    runs = [*studies, *(Sweep.parse(text, job.settings).run for text in sweeps)]
    bench = Bench(job)
    comparisons = [run(bench) for run in runs or [six_alternatives]]

    folder = job.workspace.root / "studies" / f"compare-{job.run_id}"
    subtitle = f"As of {job.as_of}. Nothing was published."
    write_comparisons(comparisons, subtitle, folder)
    if job.out:
        for name in FILES:
            copy_atomically(folder / name, job.out / name)
    return comparisons, job.out or folder


def six_alternatives(bench: Bench) -> Comparison:
    """Railpro's table 8: three scopes of control, each item by item and as a system."""
    settings = with_plan(bench.job.settings, budget=None, categories={}, supply="regular")
    if "repair_locals" not in settings.plan.model_fields_set:
        settings = with_plan(settings, repair_locals=True)
    agreed, notes = bench.agreed_levels(), []
    if len(bench.model().network.locations) == 1:
        notes.append("With no locals, the three scopes are the same.")
    elif agreed is None:
        notes.append("No levels are in force, so 1 and 2 take the local levels of 3SI as fixed.")
    elif settings.plan.repair_locals:
        notes.append(
            "1 and 2 keep the local levels in force, raised where they put a target out of reach."
        )
    if uses_shipments(bench.model().network, bench.job.settings.plan):
        notes.append("The alternatives use regular supply only. See --supply for the others.")
    scores = []
    for letters, approach in _APPROACHES.items():
        current = agreed
        for number, scope in _SCOPES.items():
            name = f"{number}{letters} {scope.replace('_', ' ')}"
            scenario = Scenario(name, with_plan(settings, scope=scope, approach=approach), _regular)
            score, levels = bench.plan(scenario, current)
            scores.append(score)
            if agreed is None:
                agreed = current = levels
            elif scope == "fixed_locals" and levels is not None:
                current = levels  # 1 gets the repaired locals too, as in Railpro's section 7.2.
    scores.sort(key=lambda score: (score.scenario[0], score.scenario[1] == "M"))
    baseline = _first_planned(scores)
    published = published_levels(bench.job)
    if (stated := levels_in_stock(bench.snapshot().stock)) is not None:
        scores.append(bench.score_levels("Stock table", stated))
    if published is not None:
        scores.append(bench.score_levels("Published plan", published))
    text = (
        "1 sets central alone, for its own target. 2 sets central for the locals' targets. 3 sets "
        "all levels together. SI gives every part the target, and MI has one target over all parts."
    )
    return Comparison("alternatives", "The six alternatives", scores, baseline, text, notes)


def supply_models(bench: Bench) -> Comparison:
    """Özkan's four models for all parts, and the best one for each part."""
    settings, network = bench.job.settings, bench.model().network
    if len(network.locations) == 1:
        raise InputError("Supply models need a network with local locations.")
    scores = [
        bench.score(Scenario(name, with_plan(settings, supply=name))) for name in SUPPLY_MODELS
    ]
    *singles, best = scores
    notes = []
    fair = [s for s in singles if s.yearly_cost and (s.targets_met or 0) >= (best.targets_met or 0)]
    if fair and best.yearly_cost is not None:
        cheapest = min(fair, key=lambda score: score.yearly_cost or 0)
        cost = cheapest.yearly_cost or 1.0
        saving = cost - best.yearly_cost
        notes.append(
            f"Choosing for each part saves {wording.money(saving)} a year ({saving / cost:.1%}) "
            f"on the cheapest single model, {cheapest.scenario}."
        )
    windows = any(site.window_days for site in network.locations)
    if settings.plan.measure != "waiting_time" and not windows:
        notes.append(
            "A shipment fills a line only within the location's window_days, which is 0 here. "
            "To value the shorter wait, add --set plan.measure=waiting_time."
        )
    if own := int((network.supply != "").sum()):
        notes.append(f"In every row, a part's own supply wins: {wording.counted(own, 'part')}.")
    text = (
        "With an empty shelf a local waits (regular), asks another local (lateral), has central "
        "ship (direct), or tries both. Costs include the shipments."
    )
    return Comparison("supply", "Supply models", scores, _first_planned(scores), text, notes)


def _regular(network: Network) -> Network:
    return replace(network, supply=np.array(""))


def _first_planned(scores: Sequence[Score]) -> Score:
    planned = [score for score in scores if score.yearly_cost is not None]
    if not planned:
        raise InputError(scores[0].note)
    return planned[0]
