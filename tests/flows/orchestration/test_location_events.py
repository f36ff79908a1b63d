from dataclasses import replace

from prefect.events import Event

from flows.job import open_job
from flows.orchestration.location_events import claim

EAST, WEST = (Event(event=name, resource={"prefect.resource.id": "erp"}) for name in "EW")


def test_an_event_falls_to_one_run_and_to_its_retries(tmp_path):
    job = open_job(tmp_path)
    assert claim(job, "first", [EAST]) == [EAST]
    assert claim(job, "second", [EAST, WEST]) == [WEST]
    assert claim(job, "first", [EAST, WEST]) == [EAST]


def test_a_dry_run_leaves_the_events_to_a_real_one(tmp_path):
    job = open_job(tmp_path)
    assert claim(replace(job, dry_run=True), "quote", [EAST]) == [EAST]
    assert claim(job, "real", [EAST]) == [EAST]
