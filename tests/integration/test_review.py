"""A planner's week on `volplan review`, in a real headless Chromium."""

import re
import shutil
import subprocess
from contextlib import contextmanager
from datetime import timedelta

import httpx
import polars as pl
import pytest
from playwright.sync_api import expect

from tests.flows.commands import VOLPLAN
from tests.flows.review.workspaces import AS_OF, MARKUP, published, with_a_held_plan
from tests.integration.browsing import chromium

pytestmark = pytest.mark.integration

MOST_STEPS = 5
PAGES = ("Today", "Changes", "Buy and chase", "Parts", "Achieved", "Plan ahead", "Decisions")
LONG = {"timeout": 600_000}  # A first run compiles.


class Planner:
    """Counts the clicks and entries since the pages were opened."""

    def __init__(self, page):
        self.page, self.steps = page, 0

    def go(self, name):
        self.steps += 1
        self.page.get_by_role("navigation").get_by_role("link", name=name).click()

    def click(self, name, within=None):
        self.steps += 1
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    def enter(self, label, value):
        self.steps += 1
        field = self.page.get_by_label(label).locator("visible=true")
        if field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(str(value))

    def sees(self, text, **options):
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible(**options)

    def column(self, table, label):
        return self.page.locator(f'#{table} td[data-label="{label}"]')


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    root = tmp_path_factory.mktemp("review")
    return root, with_a_held_plan(root)


@contextmanager
def serving(root):
    command = [VOLPLAN, "review", "--workspace", root, "--port", "0", "--as-of", str(AS_OF)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stderr.readline())[0]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def shared(made, tmp_path_factory):
    """A server for the tests that publish nothing."""
    with serving(shutil.copytree(made[0], tmp_path_factory.mktemp("shared") / "copy")) as address:
        yield address


@pytest.fixture
def own(made, tmp_path):
    with serving(shutil.copytree(made[0], tmp_path / "copy")) as address:
        yield address, tmp_path / "copy"


@pytest.fixture
def arrive(browser):
    """Opens the pages. The test fails on a script's error, an alert or a request to elsewhere."""
    context, trouble = browser.new_context(), []

    def open_pages(address, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda said: "Security Policy" in said.text and trouble.append(said))
        page.on("dialog", lambda dialog: (trouble.append(dialog), dialog.dismiss()))
        page.on("request", lambda sent: sent.url.startswith(address) or trouble.append(sent))
        page.goto(address)
        return Planner(page)

    yield open_pages
    context.close()
    assert not trouble


def test_five_levels_are_kept_and_the_rest_is_published(made, own, arrive):
    (address, root), held = own, made[1]
    before = published(root)
    keep = held.levels.filter("changed").gather_every(3).head(5).select("part", "location").rows()

    planner = arrive(address)
    planner.enter("Search", ", ".join(f"{part}@{site}" for part, site in keep))
    planner.click("Keep all 5 found")
    planner.click("Publish the rest…")
    planner.sees(f"{held.changed - 5} changes will go out")
    planner.enter("Why do these levels stay?", "The depot moves in July")
    planner.click("Publish")
    planner.sees("The plan is published", **LONG)

    assert planner.steps <= MOST_STEPS
    unstocked, after = (-1, 1), published(root)
    seen = {(part, site): (point, lot) for part, site, point, lot, *_ in held.levels.rows()}
    for pair in {*before, *seen, *after}:
        wanted = before if pair in keep else seen
        assert after.get(pair, unstocked) == wanted.get(pair, unstocked), pair


def test_what_is_entered_reaches_a_plan_that_is_phased_in_and_waits(made, own, arrive):
    (address, root), held = own, made[1]
    before, soon = published(root), AS_OF + timedelta(days=100)
    stocked = held.levels.filter(pl.col("reorder_point") > 0, location="VOL-1")
    stocked = stocked.join(pl.read_csv(root / "exports" / "overrides.csv"), on="part", how="anti")
    model, ended, needed = stocked.sort("price")["part"].head(3)
    limit = round(held.outlook.planned.buy_now / 2)

    project = arrive(address)
    project.go("Plan ahead")
    project.enter("Parts and quantities", f"{needed}\t5000")
    project.enter("Needed at", "VOL-1")
    project.enter("Needed on", soon)
    project.click("Add the demand")
    project.sees(f"{needed} at VOL-1: 5,000 needed", **LONG)

    new_part = arrive(address)
    new_part.go("Plan ahead")
    new_part.enter("New part number", "NEW/1")
    new_part.enter("Will be used like", model)
    new_part.click("Add the part")
    new_part.sees("NEW/1 is added")

    ending = arrive(address)
    ending.go("Plan ahead")
    ending.enter("Part to end", ended)
    ending.enter("Not stocked from", AS_OF)
    ending.click("End the part")
    ending.sees(f"Saved for {ended}")

    phasing = arrive(address)
    phasing.go("Plan ahead")
    phasing.enter("The most that a plan may buy at once", limit)
    phasing.click("Save and make a new plan")
    phasing.sees("Making a new plan")
    phasing.sees("The new plan is ready", **LONG)
    phasing.sees(f"The purchase limit of {limit:,} holds")

    assert max(job.steps for job in (project, new_part, ending, phasing)) <= MOST_STEPS
    plan = httpx.get(f"{address}/api/plans/latest", trust_env=False).json()
    assert (plan["status"], published(root)) == ("held", before)
    folder = root / "plans" / plan["run_id"]
    levels = pl.read_csv(folder / "reorder_points.csv").filter(pl.col("reorder_point") >= 0)
    assert "NEW/1" in levels["part"]
    assert ended not in levels["part"]
    buys = pl.read_csv(folder / "actions.csv").filter(part=needed, action="buy")
    assert buys["quantity"].sum() > 4000


def test_what_runs_out_next_month_and_what_to_chase_is_found(made, shared, arrive):
    held = made[1]
    soon = held.run_outs.filter(pl.col("runs_out_on") <= AS_OF + timedelta(days=31)).head(12)
    chase = held.actions.filter(action="chase").head(12)
    assert soon.height and "PO-SLOW" in chase["order_id"]

    planner = arrive(shared)
    planner.go("Buy and chase")
    expect(planner.column("run-outs-table", "Part")).to_contain_text(soon["part"].to_list())
    expect(planner.column("chase-table", "Supplier and order")).to_contain_text(
        chase["order_id"].to_list()
    )
    assert planner.steps <= MOST_STEPS


def test_why_a_site_missed_lines_last_month_is_found(made, shared, arrive):
    causes = made[1].achieved.missed.filter(month="2025-05", location="VOL-1")["cause"]
    counts = causes.value_counts().sort("count", "cause", descending=[True, False])
    assert counts.height

    planner = arrive(shared)
    planner.go("Achieved")
    planner.click("VOL-1")
    planner.sees("Why lines were missed in May 2025")
    expect(planner.column("causes-table", "Cause")).to_have_text(counts["cause"].to_list())
    expect(planner.column("causes-table", "Lines missed")).to_have_text(
        counts["count"].cast(str).to_list()
    )
    assert planner.steps <= MOST_STEPS


def test_a_second_planner_is_shown_the_firsts_level_and_does_not_overwrite_it(shared, arrive):
    planners = [arrive(shared) for _ in range(2)]
    for planner, point in zip(planners, (70, 90), strict=True):
        planner.go("Parts")
        planner.page.locator("#levels-table .link").first.click()
        planner.enter("Reorder point", point)
        planner.sees("Against the plan, that costs", **LONG)
        planner.enter("Why?", MARKUP)
    first, second = planners
    first.click("Save the decision")
    first.sees("Saved.")
    second.click("Save the decision")
    second.sees("This was changed before you")
    expect(second.page.locator("#level-decided")).to_contain_text(MARKUP)
    (decision,) = httpx.get(f"{shared}/api/decisions?kind=set", trust_env=False).json()
    assert decision["values"]["reorder_point"] == 70


def test_a_row_is_dealt_with_by_keyboard_and_the_queue_remembers_why(shared, arrive):
    planner = arrive(shared)
    planner.go("Today")
    planner.page.get_by_role("button", name="Dealt with").first.press("Enter")
    planner.page.keyboard.type("Rang the supplier\n")
    expect(planner.page.locator("#done-dialog")).to_be_hidden()

    colleague = arrive(shared)
    colleague.go("Today")
    colleague.enter("Show", "Dealt with")
    colleague.sees("Rang the supplier")


def test_every_page_fits_a_phone_and_keeps_users_text_as_text(shared, arrive):
    planner = arrive(shared, width=375)
    page = planner.page
    for name in PAGES:
        planner.go(name)
        expect(page.locator("nav [aria-current]")).to_have_text(name)
        expect(page.locator("[aria-busy=true]")).to_have_count(0)
        assert page.get_by_role("alert").count() == 0, name
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, name
    planner.go("Parts")
    planner.enter("Search", "onerror")
    expect(planner.column("levels-table", "Part").first).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0
