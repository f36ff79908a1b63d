// What will run out, and what to chase, buy, move, cancel and dispose of.

const ACTION_ROWS = 12;
const NO_STOCK = "The stock table has no quantities on hand, so this cannot be worked out.";
const without = (columns, ...keys) => columns.filter((each) => !keys.includes(each.key));

function narrowTo(filter, value) {
  FILTERS.elements[filter].value = value;
  filtersChanged();
}

function actionsTable(id, kind, options, ...hidden) {
  const query = () => ({ kind });
  return new ServedTable(id, "actions", without(ACTION_COLUMNS, ...hidden), { pageSize: ACTION_ROWS, query, ...options });
}

function runOutsTable() {
  const within = [["Within a month", 31], ["Within a week", 7], ["Within three months", null]];
  const choices = within.map(([label, days]) => [label, { until: days && daysFromToday(days) }]);
  const empty = PLAN.overview.buy_now === null ? NO_STOCK : "No shelf is expected to run out in that time.";
  return new ServedTable("run-outs-table", "run-outs", RUN_OUT_COLUMNS, { pageSize: ACTION_ROWS, choices, empty });
}

function purchasesTable() {
  const show = ({ supplier }) =>
    PLAN.choices.supplier.includes(supplier) ? button(supplier, () => narrowTo("supplier", supplier), "link") : supplier;
  const columns = [column("supplier", "Supplier", "text", { show }), ...without(PURCHASE_COLUMNS, "supplier")];
  return new ServedTable("purchases-table", "purchases", columns, { pageSize: ACTION_ROWS, empty: null });
}

for (const section of byId("actions-view").querySelectorAll("section")) {
  const jump = () => {
    section.focus({ preventScroll: true });
    section.scrollIntoView();
  };
  section.tabIndex = -1;
  byId("jumps").append(button(section.querySelector("h2").textContent, jump, "link"));
}

VIEWS.actions = {
  tables: () => [
    runOutsTable(),
    actionsTable("chase-table", ["chase"], { empty: "No order needs chasing." }, "action"),
    purchasesTable(),
    actionsTable("buy-table", ["buy", "last_buy"], { empty: "There is nothing to buy." }),
    actionsTable("other-table", ["move", "cancel", "dispose"], {
      kinds: "Moves, cancellations and disposals",
      kindLabel: (kind) => ACTION_NAMES[kind],
      empty: "There is nothing to move, cancel or dispose of.",
    }),
    new ServedTable("dead-ages-table", "dead-stock-ages", DEAD_AGE_COLUMNS, { empty: null }),
    new ServedTable("dead-stock-table", "dead-stock", DEAD_STOCK_COLUMNS, {
      pageSize: ACTION_ROWS,
      kinds: "All ages",
      empty: "There is no dead stock.",
    }),
  ],
};
