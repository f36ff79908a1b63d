// The plan's headline, and the queue of exceptions and actions.

function card({ question, figure, unit, text, tone }) {
  const answer = element("strong", {}, figure, unit ? " " : null, unit ? element("small", {}, unit) : null);
  return element("div", { className: `card ${tone}` }, element("h2", {}, question), answer, element("p", {}, text));
}

const notice = (...content) => element("p", { className: "notice" }, ...content);

// The command line's messages name settings, where these pages have a form or no say.
const withoutKeys = (texts) =>
  texts.join(" ").replace(/guard\.\w+ allows/g, "the limit is").replace(/set plan\.purchase_limit/g, "set a purchase limit under Plan ahead");

function showOverview() {
  const { periods, cautions } = PLAN.overview;
  const [first = [], ...rest] = periods.map(({ title, cards }) => [
    element("h2", { className: "period" }, title),
    element("div", { className: "cards" }, ...cards.map(card)),
  ]);
  const more = element("details", {}, element("summary", {}, "More about this plan"), ...rest.flat());
  byId("overview").replaceChildren(...first, rest.length ? more : "");
  const [heading, text] =
    PLAN.status === "held"
      ? ["Why this plan waits: ", withoutKeys(PLAN.reasons)]
      : ["Publishing this plan was interrupted. ", "Publish it again to finish."];
  byId("held").replaceChildren(isWaiting() ? notice(element("strong", {}, heading), text) : "");
  byId("cautions").replaceChildren(cautions.length ? notice(withoutKeys(cautions)) : "");
}

function showWaiting() {
  const link = (href, text) => element("a", { href }, text);
  let content = null;
  if (PLAN.overview.is_old) {
    content = ["An earlier volplan made this plan, so most lists are empty. The report has them, and so will the next plan."];
  } else if (isWaiting()) {
    content = ["This plan is not published yet. ", link("#changes", "Look at its changes")];
  } else if (PLAN.pending) {
    content = [`Not published yet: ${counted(PLAN.pending, "decided level")}. `, button("Publish now…", publishOrSayWhyNot, "link")];
  }
  byId("waiting").replaceChildren(content ? notice(...content) : "");
}

// An action comes back with each plan, and an exception only when it has lasted. Chosen by judgement.
const QUIET_DAYS = { action: 7, exception: 90 };

function queueText(row) {
  const text = row.quantity === null ? stacked(row.what, row.action) : stacked(instruction(row), row.what);
  if (row.mark_id === null) return text;
  const earlier = row.done ? "" : "Back again. Earlier: ";
  const mark = `${earlier}“${row.mark_reason}” (${signature(row.marked_by, row.marked_at)})`;
  text.append(element("small", { className: "mark" }, mark));
  return text;
}

function instruction({ kind, quantity, supplier, from_location, order_id, by }) {
  const source = from_location ?? (kind === "Dispose" ? null : supplier);
  const order = order_id ? ` on order ${order_id}` : "";
  const when = by ? `, by ${format("day", by)}` : "";
  return `${counted(quantity, "unit")}${order}${source ? ` from ${source}` : ""}${when}.`;
}

function markButton(row) {
  const { key, size, part, location, mark_id } = row;
  const subject = [row.kind, part, location && `at ${location}`].filter(Boolean).join(" ");
  const mark = () => {
    byId("done-subject").replaceChildren(element("strong", {}, `${subject}. `), row.what);
    const until = daysFromToday(QUIET_DAYS[row.quantity === null ? "exception" : "action"]);
    const save = (typed) => decide("dealt_with", { key, size, part, location, replaces: mark_id, ...typed });
    ask("done-dialog", (typed) => save(typed).then(refresh), { until });
  };
  const reopen = () => withdraw(mark_id).catch((error) => announce("bad", error.message)).then(refresh);
  const control = row.done ? button("Reopen", reopen) : button("Dealt with…", mark);
  control.ariaLabel = `${control.textContent}: ${subject}`;
  return control;
}

VIEWS.today = {
  tables: () => [
    new ServedTable(
      "queue-table",
      "queue",
      [
        kindColumn("Kind"),
        PART_COLUMN,
        column("location", "Location"),
        column("what", "What, and what to do", "prose", { show: queueText }),
        column("money", "Money at stake", "money"),
        LINES_AT_STAKE_COLUMN,
        column(null, "", "text", { show: markButton }),
      ],
      {
        choices: [["Still open", { done: false }], ["Dealt with", { done: true }]],
        kinds: "Exceptions and actions",
        empty: "Nothing here.",
      },
    ),
  ],
};
