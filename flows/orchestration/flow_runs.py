"""A job as a Prefect flow run, with its artifacts."""

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas.objects import State
from prefect.states import Completed

from flows.job import Job
from flows.orchestration.connection import connected
from flows.orchestration.tasks import TaskSteps
from flows.runner import Work
from reporting import Plan
from reporting.outputs import markdown


def run_as_flow(name: str, job: Job, work: Work) -> Plan:
    """Run a job that was started by hand, in this process."""
    plans: list[Plan] = []

    @flow(name=name, flow_run_name=job.run_id, persist_result=False)
    def by_hand() -> State[None]:
        plans.append(run_in_flow(job, work))
        return ending(plans[0].status)

    with connected(job.workspace):
        by_hand()
    return plans[0]


def run_in_flow(job: Job, work: Work) -> Plan:
    """Do the work as tasks of the current flow run, and attach what an operator wants to see."""
    plan = work(job, TaskSteps())
    artifacts = {
        "data-quality": markdown.data_quality,
        "service-by-location": markdown.service_by_location,
        "largest-changes": markdown.largest_changes,
    }
    for key, render in artifacts.items():
        try:
            create_markdown_artifact(render(plan), key=key)
        except Exception:  # The plan is published by now, so the run has not failed.
            get_run_logger().exception("Could not attach %s.", key)
    get_run_logger().info("Run %s: %s, %d changes.", plan.run_id, plan.status, plan.changed)
    for reason in plan.status_reasons:  # Why it is held, or what the targets got and kept.
        get_run_logger().info("%s", reason)
    return plan


def ending(status: str) -> State[None]:
    """A final state that shows in the list of runs what became of the plan."""
    if status in ("published", "dry_run"):
        return Completed(message=f"Plan status: {status}.")
    return Completed(name=status.capitalize(), message=f"Plan status: {status}.")
