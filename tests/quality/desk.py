"""A workspace with a small made-up export, for the tests of loading and checking."""

from datetime import date, timedelta

from flows.job import open_job
from flows.steps.ingest import ingest, store_of
from flows.steps.validate import examine, validate

AS_OF = date(2025, 6, 2)
PARTS = "part,price,lead_time_days\n" + "".join(f"P{n},{n + 1},30\n" for n in range(20))
LOCATIONS = "location,role,lead_time_days\nDC,central,\nNorth,local,3\n"
HEADER = "date,part,location,quantity\n"


def ago(days):
    return AS_OF - timedelta(days)


def daily(first=40, last=1):
    """A line a day, from `first` to `last` days ago."""
    days = range(first, last - 1, -1)
    return "".join(f"{ago(n)},P{n % 20},{'North' if n % 2 else 'DC'},1\n" for n in days)


class Desk:
    def __init__(self, root):
        self.root = root
        self.write(parts=PARTS, locations=LOCATIONS, order_lines=HEADER + daily())

    def write(self, **files):
        """`order_lines__a` is order_lines/a.csv. None removes a file."""
        for name, text in files.items():
            path = self.root / "exports" / f"{name.replace('__', '/')}.csv"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.unlink() if text is None else path.write_text(text, encoding="utf-8")
        return self

    def job(self, *settings, as_of=AS_OF, dry_run=False):
        return open_job(self.root, as_of=as_of, settings=settings, dry_run=dry_run)

    def load(self, *settings, **options):
        job = self.job(*settings, **options)
        return validate(job, ingest(job))

    def check(self, *settings, **options):
        job = self.job(*settings, **options)
        return examine(job, ingest(job))

    @property
    def store(self):
        return store_of(self.job())


def found(inputs, check):
    """The one finding of a check."""
    return inputs.findings.filter(check=check).row(0, named=True)
