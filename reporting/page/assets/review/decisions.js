// The decisions on levels, hand edits, and when a plan waits.

const withdrawColumn = () =>
  column(null, "", "text", {
    show: (row) => Object.assign(button("Withdraw", () => askToWithdraw(row)), { ariaLabel: `Withdraw: ${row.text}` }),
  });

const decisionText = (row) =>
  stacked(row.text, `${row.reason ? `“${row.reason}” ` : ""}${signature(row.made_by, row.made_at)}`);

const STATE_TONES = { "In the plan": "good", [UNPUBLISHED]: "warn" };

function decisionsTable() {
  const columns = [
    PART_COLUMN,
    column("location", "Location"),
    column("text", "Decision", "prose", { show: decisionText }),
    column("state", "State", "text", { show: (row) => tag(row.state, STATE_TONES[row.state]) }),
    column("until", "Until", "day"),
    column("value", "Extra cost a year", "difference"),
    withdrawColumn(),
  ];
  const drawn = ({ total, value }) => {
    table.total.textContent = "";
    const cost = `Together they ${value < 0 ? "save" : "cost"} ${money(Math.abs(value))} a year, against what the plans advised.`;
    byId("decisions-lead").textContent = `Each binds later plans until it ends or is withdrawn. ${total ? cost : ""}`;
  };
  const empty = "None yet. Select a part anywhere to keep, accept or set its level.";
  const table = new ServedTable("decisions-table", "decisions", columns, { empty, drawn });
  return table;
}

function handEditsTable() {
  const found = (row) => (row.found_reorder_point === null ? "no level" : rule(row.found_reorder_point, row.found_order_quantity));
  const columns = [
    PART_COLUMN,
    column("location", "Location"),
    column("reorder_point", "The plan’s level", "whole", { show: levelRule }),
    column("found_reorder_point", "Found", "whole", { show: found }),
    column("target", "Where", "prose", { show: (row) => stacked(row.target, row.overwritten ? "Overwritten" : "Left as found") }),
  ];
  return new ServedTable("hand-edits-table", "hand-edits", columns, { empty: "None were found." });
}

const settingIn = (decisions, key) => decisions.find((each) => each.kind === "setting" && each.values.key === key);

// Without a value, the setting goes back to what volplan.toml says.
async function choose(key, value, seen) {
  if (value === seen?.values.value) return;
  if (value === undefined) await withdraw(seen.id);
  else await decide("setting", { key, value, replaces: seen?.id });
}

async function showHolding() {
  const form = byId("holding-form");
  const chosen = await get("api/decisions", { kind: "setting" });
  const keys = { always: "guard.always_hold", large: "guard.max_part_value_change" };
  const [always, large] = Object.values(keys).map((key) => settingIn(chosen, key));
  form.elements.always.checked = always?.values.value ?? false;
  form.elements.large.value = large?.values.value ?? "";
  onSubmit(form, async (typed) => {
    await choose(keys.always, typed.always && true, always);
    await choose(keys.large, typed.large, large);
    await showHolding();
    return "Saved. It counts from the next plan.";
  });
}

VIEWS.decisions = {
  tables: () => [decisionsTable(), handEditsTable()],
  show: () => showHolding().catch((error) => tell(byId("holding-form"), error.message, "bad")),
};
