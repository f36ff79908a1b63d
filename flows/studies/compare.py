"""Alternatives and what-ifs side by side. Nothing is loaded into the store or published."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from flows.job import Job
from flows.steps.optimise import solve
from flows.steps.pairs import levels_in_stock, location_names
from flows.steps.publish import published_levels
from flows.studies.compare_bench import Bench, Scenario, with_plan
from flows.studies.compare_streams import streams as pooled_and_separate
from flows.studies.compare_sweeps import Sweep
from optimisation.network import SUPPLY_MODELS
from reporting import wording
from reporting.comparison import FILES, Comparison, Score, write_comparisons
from warehouse.errors import InputError
from warehouse.files import copy_atomically

_SCOPES = {"1": "central", "2": "fixed_locals", "3": "network"}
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
    settings = with_plan(bench.job.settings, budget=None, categories={})
    if "repair_locals" not in settings.plan.model_fields_set:
        settings = with_plan(settings, repair_locals=True)
    current, notes = bench.agreed_levels(), []
    if len(bench.model().network.locations) == 1:
        notes.append("With no locals, the three scopes are the same.")
    elif current is None:
        current = _item_by_item(bench)
        notes.append("No levels are in force, so 1 and 2 take the local levels of 3SI as fixed.")
    elif settings.plan.repair_locals:
        notes.append(
            "1 and 2 keep the local levels in force, raised where they put a target out of reach."
        )
    scores = [
        bench.score(
            Scenario(
                f"{number}{letters} {scope}, {approach}",
                with_plan(settings, scope=scope, approach=approach),
            ),
            current,
        )
        for number, scope in _SCOPES.items()
        for letters, approach in _APPROACHES.items()
    ]
    baseline = _first_planned(scores)
    published = published_levels(bench.job)
    if (stated := levels_in_stock(bench.snapshot().stock)) is not None:
        scores.append(bench.score_levels("Levels in stock table", stated))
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
    if own := int((network.supply != "").sum()):
        notes.append(f"In every row, a part's own supply wins: {wording.counted(own, 'part')}.")
    text = (
        "With an empty shelf a local waits (regular), asks another local (lateral), has central "
        "ship (direct), or tries both. Costs include the shipments."
    )
    return Comparison("supply", "Supply models", scores, _first_planned(scores), text, notes)


def _first_planned(scores: Sequence[Score]) -> Score:
    planned = [score for score in scores if score.yearly_cost is not None]
    if not planned:
        raise InputError(scores[0].note)
    return planned[0]


def _item_by_item(bench: Bench) -> pl.DataFrame:
    """Local levels that give each part its target, much as in Railpro's section 7.4.6."""
    changes = {"scope": "network", "approach": "item", "budget": None, "supply": "regular"}
    outcome = solve(bench.model(), with_plan(bench.job.settings, **changes).plan)
    part, site = np.nonzero(outcome.policy.stocked)
    return pl.DataFrame(
        {
            "part": pl.Series(outcome.network.parts).gather(part),
            "location": pl.Series(location_names(outcome.network)).gather(site),
            "reorder_point": outcome.policy.reorder_point[part, site],
            "order_quantity": outcome.policy.order_quantity[part, site],
        }
    )
