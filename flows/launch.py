"""Starting a job by hand, through Prefect or directly."""

from flows.compile_notice import announcing_compilation
from flows.job import Job
from flows.publishing.notify import notify_if_held, notifying_failure
from flows.runner import Steps, Work
from reporting import Plan


def launch(name: str, job: Job, work: Work, direct: bool) -> Plan:
    """Do the work as a run of the flow `name`. A dry run bothers no operator."""
    if job.dry_run:
        return _run(name, job, work, direct)
    with notifying_failure(job.run_id, job.workspace.root):
        plan = _run(name, job, work, direct)
    notify_if_held(plan, job.workspace.root)
    return plan


@announcing_compilation()
def _run(name: str, job: Job, work: Work, direct: bool) -> Plan:
    if direct:
        return work(job, Steps())
    from flows.orchestration.flow_runs import run_as_flow

    return run_as_flow(name, job, work)
