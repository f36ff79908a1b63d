"""Alternatives and what-ifs side by side. Nothing is loaded into the store or published."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from flows.cluster import on_workers
from flows.job import Job
from flows.studies.compare.alternatives import six_alternatives
from flows.studies.compare.scenarios import Scorer
from flows.studies.compare.sites import Merge
from flows.studies.compare.streams import pooled_and_separate
from flows.studies.compare.supply import supply_models
from flows.studies.compare.sweeps import Sweep
from reporting.outputs.comparison import FILES, Comparison, write_comparisons
from warehouse.files import copy_atomically


def compare(
    job: Job,
    alternatives: bool = False,
    streams: bool = False,
    supply: bool = False,
    sweeps: Sequence[str] = (),
    merges: Sequence[str] = (),
) -> tuple[list[Comparison], Path]:
    """Run the comparisons asked for, by default the alternatives. Gives them and their folder."""
    chosen = {six_alternatives: alternatives, pooled_and_separate: streams, supply_models: supply}
    studies = [study for study, asked in chosen.items() if asked]
    runs = [*studies, *(Sweep.parse(text, job.settings).run for text in sweeps)]
    runs += [Merge.parse(text).run for text in merges]
    scorer = Scorer(job)
    with on_workers(job.settings.compute):
        comparisons = [run(scorer) for run in runs or [six_alternatives]]
        today = scorer.today()
    comparisons = [replace(comparison, today=today) for comparison in comparisons]

    folder = job.workspace.studies_dir / f"compare-{job.run_id}"
    subtitle = f"As of {job.as_of}. Nothing was published."
    write_comparisons(comparisons, subtitle, folder)
    if job.out:
        for name in FILES:
            copy_atomically(folder / name, job.out / name)
    return comparisons, job.out or folder
