// A plan's changes, and approving it whole or in part, or rejecting it.

// What the server takes in one request.
const [MOST_KEPT, MOST_TRIED] = [10000, 500];
const MOST_NAMED = 8;
const DESTOCKING = ["Lowered", "No longer stocked"];
const UNPUBLISHED = "Not in the plan yet";
const kept = new Map();
const pairKey = ({ part, location }) => JSON.stringify([part, location]);
const pairName = ({ part, location }) => `${part} at ${location}`;

function keepBox(row) {
  const onchange = (event) => setKept([row], event.target.checked);
  const ariaLabel = `Keep the old level of ${pairName(row)}`;
  const box = element("input", { type: "checkbox", ariaLabel, checked: kept.has(pairKey(row)), onchange });
  return element("label", { className: "choice" }, box, element("span", { className: "narrow" }, "Keep the old level"));
}

function setKept(rows, keeps) {
  for (const row of rows) keeps ? kept.set(pairKey(row), row) : kept.delete(pairKey(row));
  const count = counted(kept.size, "old level");
  byId("kept-count").textContent = kept.size ? `${count} ticked to stay.` : "Tick the old levels that should stay.";
  byId("kept-count").hidden = PLAN.status !== "held";
  byId("approve").textContent = kept.size ? "Publish the rest…" : "Publish all…";
  byId("keep-none").hidden = !kept.size;
}

function changesTable() {
  const held = PLAN.status === "held";
  const columns = [held && DATA.compares && column(null, "Keep old", "text", { show: keepBox }), ...withDecisions(changeColumns())];
  const all = button("", () => keepAll(table).catch((error) => announce("bad", error.message)));
  const drawn = ({ total }) => {
    all.hidden = !total || total === PLAN.changed || total > MOST_KEPT;
    all.textContent = total === 1 ? "Keep this one" : `Keep all ${whole(total)} found`;
  };
  const options = { kinds: "All changes", empty: "This plan changes no level.", drawn };
  const table = new ServedTable("changes-table", "changes", columns, options);
  all.hidden = true;
  if (columns[0]) table.tools.append(all);
  byId("keep-none").onclick = () => (setKept([...kept.values()], false), table.draw());
  setKept([...kept.values()], false);
  return table;
}

async function keepAll(table) {
  const { rows } = await get(planPath("tables/changes"), { ...table.query, limit: MOST_KEPT });
  setKept(rows, true);
  await table.draw();
}

function named(texts, total = texts.length) {
  const items = texts.slice(0, MOST_NAMED);
  if (total > items.length) items.push(`and ${whole(total - items.length)} more`);
  return element("ul", { className: "notes" }, ...items.map((text) => element("li", {}, text)));
}

// Everything that goes out is said here, and the server refuses if more has been decided since.
async function askToPublish() {
  const keeps = isWaiting() ? [...kept.values()] : [];
  const waiting = await get(planPath("tables/decisions"), { kind: UNPUBLISHED, limit: MOST_KEPT });
  const summary = [];
  const say = (...content) => summary.push(element("p", {}, ...content));
  if (isWaiting()) {
    say(element("strong", {}, `${counted(PLAN.changed - keeps.length, "change")} will go out.`));
    summary.push(await criticalWarning(new Set([...keeps, ...waiting.rows].map(pairKey))));
  }
  if (waiting.total) {
    say(`What planners have decided since this plan was made goes out${isWaiting() ? " too" : ", and nothing else"}:`);
    summary.push(named(waiting.rows.map((each) => `${each.text} (${each.made_by})`)));
  }
  if (keeps.length) {
    say(`${counted(keeps.length, "old level")} will stay:`);
    summary.push(named(keeps.map((row) => `${pairName(row)}: ${oldRule(row)}`)));
    if (keeps.length <= MOST_TRIED) summary.push(effectOfKeeping(keeps));
  }
  byId("approve-summary").replaceChildren(...summary.filter(Boolean));
  byId("approve-keeping").hidden = byId("approve-keeping").disabled = !keeps.length;
  const keep = keeps.map(({ part, location }) => ({ part, location }));
  const seen = waiting.rows.map((each) => each.id);
  ask("approve-dialog", async (typed) => {
    follow(await post(planPath("approve"), signed({ keep, seen, ...typed })), true);
  });
}

async function criticalWarning(spared) {
  const query = { critical: true, kind: DESTOCKING, limit: MOST_KEPT };
  const { rows, total } = await get(planPath("tables/changes"), query);
  const going = rows.filter((row) => !spared.has(pairKey(row)));
  const count = total - rows.length + going.length;
  if (!count) return null;
  const texts = going.map((row) => `${pairName(row)}: from ${oldRule(row)} to ${levelRule(row)}`);
  const heading = element("strong", {}, `Critical parts get less stock in ${counted(count, "place")}.`);
  return element("div", { className: "notice bad" }, heading, named(texts, count));
}

function effectOfKeeping(keeps) {
  const home = element("div", { className: "effect" }, "Working out what that costs…");
  const levels = keeps.map((row) => ({ part: row.part, location: row.location, ...oldLevel(row) }));
  post(planPath("effect"), { levels }).then(
    (effect) => home.replaceChildren(...effectInWords(effect)),
    (error) => home.replaceChildren(error.message),
  );
  return home;
}

const publishOrSayWhyNot = () => askToPublish().catch((error) => announce("bad", error.message));

byId("approve").onclick = publishOrSayWhyNot;
byId("reject").onclick = () =>
  ask("reject-dialog", async (typed) => {
    await post(planPath("reject"), signed(typed));
    history.replaceState(null, "", "#today");
    await loadPlan();
    announce("good", "The plan is rejected. The levels in force stay.");
  });

VIEWS.changes = {
  tables: () => [changesTable()],
  show() {
    byId("changes-lead").textContent = PLAN.overview.changes;
    byId("approval").hidden = !isWaiting();
    byId("reject").hidden = PLAN.status !== "held";
  },
};
