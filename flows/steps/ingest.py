"""Read the export."""

from collections.abc import Collection

from flows.job import Job
from quality.export.intake import rules_digest
from quality.export.validation import PLANNING
from quality.gx import process
from warehouse.sources import Export, read_export
from warehouse.sources.discovery import DERIVED
from warehouse.sources.export import is_whole
from warehouse.store import Store
from warehouse.store.contents import read_catalogue
from warehouse.tables import TABLES


def store_of(job: Job) -> Store:
    return Store(job.workspace.store_file, job.settings.store)


def ingest(job: Job, needs: Collection[str] = PLANNING) -> Export:
    """Read the export, skipping the files that the store already has."""
    if not has_sources(job):
        return Export()
    store, catalogue = store_of(job), None
    if store.path.exists():
        with store.connect(read_only=True) as con:
            catalogue = read_catalogue(con)
    rules = rules_digest(job.settings.quality)

    def is_loaded(table: str, name: str, fingerprint: str) -> bool:
        if not catalogue or not (record := catalogue.find(table, name, fingerprint, rules)):
            return False
        # A cancellation can make a live source give what it gave some loads ago.
        return record.file in catalogue.current or not is_whole(name)

    plan = job.settings.plan
    return read_export(
        job.exports,
        job.settings.sources,
        is_loaded,
        wanted_tables(needs),
        working_days=plan.working_mask.bit_count() if plan.working_days else None,
        preset=job.settings.publish.file.preset,
        derived=job.workspace.root / DERIVED,
        before_reading=process.start,
    )


def wanted_tables(needs: Collection[str]) -> list[str]:
    """Every table for a plan. Other work reads what it needs, and the levels in `stock`."""
    return [name for name in TABLES if "order_lines" in needs or name in (*needs, "stock", "units")]


def has_sources(job: Job) -> bool:
    return job.exports is not None or job.settings.sources.has_queries
