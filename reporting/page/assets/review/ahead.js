// What planners know that the history does not: projects, new parts, endings, and a purchase limit.

const ENTRY_KINDS = ["planned_demand", "new_part", "end_part", "setting"];
const LIMIT = "plan.purchase_limit";
const SAVED = "It counts from the next plan.";
let entries = [];

async function showEntries() {
  try {
    const all = await get("api/decisions", { kind: ENTRY_KINDS });
    entries = all.filter((each) => each.kind !== "setting" || each.values.key === LIMIT);
  } catch (error) {
    return byId("entries-table").replaceChildren(failure(error, showEntries));
  }
  const entered = settingIn(entries, LIMIT);
  if (entered) entered.text = `A purchase limit of ${money(entered.values.value)}`;
  const columns = [column("text", "Entry", "prose", { show: decisionText }), withdrawColumn()];
  showTable("entries-table", entries, columns, { search: entries.length > 10, empty: "Nothing yet." });
  const limit = entered?.values.value ?? PLAN.overview.purchase_limit;
  const buys = isGiven(PLAN.overview.buy_now) ? `This plan buys ${money(PLAN.overview.buy_now)} at once.` : "";
  byId("limit-now").textContent = `${buys} ${isGiven(limit) ? `The limit is ${money(limit)}.` : "There is no limit."}`;
}

// An entry on the same subject as one in the list takes its place.
function enter(kind, values, ...subject) {
  const same = (each) => each.kind === kind && subject.every((key) => (each.values[key] ?? null) === (values[key] ?? null));
  return decide(kind, { ...values, replaces: entries.find(same)?.id });
}

function onEntry(id, work) {
  onSubmit(byId(id), async (typed) => {
    const said = await work(typed).finally(showEntries);
    byId(id).reset();
    return said;
  });
}

function projectLines(text) {
  const quantities = new Map();
  for (const line of text.split("\n").map((each) => each.trim()).filter(Boolean)) {
    const [, part, quantity] = line.match(/^(.+?)[\s,;]+(\d+(?:\.\d{1,2})?)$/) ?? [];
    if (!part) throw new Error(`“${line}” needs a part and then a quantity, as in “P-100 4”. Nothing was added.`);
    quantities.set(part, (quantities.get(part) ?? 0) + Number(quantity));
  }
  return [...quantities];
}

onEntry("project-form", async ({ lines = "", ...when }) => {
  const wanted = projectLines(lines);
  for (const [done, [part, quantity]] of wanted.entries()) {
    try {
      await enter("planned_demand", { part, quantity, ...when }, "part", "location", "date", "order_id");
    } catch (error) {
      byId("project-form").elements.lines.value = wanted.slice(done).map((line) => line.join("\t")).join("\n");
      if (done) error.message += ` The ${counted(done, "line")} before it went in; the rest is still above.`;
      throw error;
    }
  }
  return `Added for ${counted(wanted.length, "part")}. ${SAVED}`;
});

onEntry("new-part-form", async (typed) => `${(await enter("new_part", typed, "part")).part} is added. ${SAVED}`);
onEntry("end-part-form", async (typed) => `Saved for ${(await enter("end_part", typed, "part")).part}. ${SAVED}`);
onEntry("limit-form", async ({ value }) => {
  await choose(LIMIT, value, settingIn(entries, LIMIT));
  await replan();
  return "The limit is saved.";
});

for (const input of document.querySelectorAll("[list=part-names]")) {
  input.oninput = afterTyping(async () => {
    const { rows } = await findParts(input.value).catch(() => ({ rows: [] }));
    byId("part-names").replaceChildren(...rows.map((row) => new Option(row.description ?? "", row.part)));
  });
}

VIEWS.ahead = {
  show() {
    fillMenu(byId("project-form").elements.location, "Choose a location", PLAN.choices.location);
    showEntries();
  },
};
