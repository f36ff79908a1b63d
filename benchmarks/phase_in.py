"""How much of a plan's service gain a limited first purchase gives, and what the outlook takes.

    python -m benchmarks.phase_in [EXPORTS ...]

Without folders, it takes the demo's network and the same as one site. Service is the outlook's,
for the coming year, with the levels left as they are. The gain is over buying nothing at once.
"""

import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

from flows.demo import write_exports
from flows.job import open_job
from flows.steps.assess import stock_today
from flows.steps.optimise import make_levels
from flows.steps.outlook import look_ahead
from flows.steps.phase_in import within_limit
from flows.steps.validate import read_inputs

AS_OF = date(2026, 3, 2)
SHARES = (0.1, 0.3, 0.5)


def measure(name: str, exports: Path, workspace: Path) -> None:
    job = open_job(workspace, exports, AS_OF, dry_run=True)
    inputs, settings = read_inputs(job), job.settings.plan
    full = make_levels(inputs.snapshot, job.settings, AS_OF)
    if (start := stock_today(job, inputs, full)) is None:
        sys.exit(f"{exports} has no stock on hand.")

    def year(limit: float | None) -> tuple[float, float]:
        phased = within_limit(full, start, settings.model_copy(update={"purchase_limit": limit}))
        policy = (phased.outcome if phased else full).policy
        course = look_ahead(full, start, policy, None, settings, AS_OF).planned
        return course.buy_now, course.year["service"]

    (_, least), began = year(0), process_time()
    purchase, most = year(None)
    seconds = process_time() - began
    gains = [f"{(year(share * purchase)[1] - least) / (most - least):.0%}" for share in SHARES]
    print(name, f"{least:.1%}", f"{most:.1%}", *gains, f"{seconds:.2f}", sep=" | ")


def main() -> None:
    limits = [f"Gain at {share:.0%}" for share in SHARES]
    print("Network", "Buying nothing", "In full", *limits, "CPU seconds a policy", sep=" | ")
    with TemporaryDirectory() as scratch:
        folders = {name: Path(name).resolve() for name in sys.argv[1:]}
        if not folders:
            for name, locals_ in (("The demo", 8), ("The demo as one site", 0)):
                folders[name] = Path(scratch) / name
                write_exports(folders[name], AS_OF, locals_=locals_)
        for name, exports in folders.items():
            measure(name, exports, Path(scratch))


if __name__ == "__main__":
    main()
