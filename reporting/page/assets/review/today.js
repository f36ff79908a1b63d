// The plan's headline, and the queue of exceptions and actions.

function card({ question, figure, unit, text, tone }) {
  const answer = element("strong", {}, figure, unit ? " " : null, unit ? element("small", {}, unit) : null);
  return element("div", { className: `card ${tone}` }, element("h2", {}, question), answer, element("p", {}, text));
}

function showOverview() {
  const { periods, cautions } = PLAN.overview;
  const [first, ...rest] = periods.map(({ title, cards }) => [
    element("h2", { className: "period" }, title),
    element("div", { className: "cards" }, ...cards.map(card)),
  ]);
  const notice = (text) => element("p", { className: "notice" }, text);
  const waits = isWaiting() ? whyItWaits() : null;
  const more = element("details", {}, element("summary", {}, "More about this plan"), ...rest.flat());
  const remarks = cautions.length ? notice(cautions.join(" ")) : null;
  if (remarks && !isWaiting()) more.append(remarks);
  byId("overview").replaceChildren(
    ...[waits, ...(first ?? []), isWaiting() && remarks, more.children.length > 1 && more].filter(Boolean),
  );
}

function whyItWaits() {
  const text =
    PLAN.status === "held"
      ? ["This plan waits for you. ", PLAN.reasons.join(" ")]
      : ["Publishing this plan was interrupted. ", "Publish it again to finish."];
  const notice = element("p", { className: "notice" }, element("strong", {}, text[0]), text[1]);
  notice.dataset.view = "changes";
  return notice;
}

function showWaiting() {
  if (PLAN.overview.is_old) {
    const old = "An earlier volplan made this plan, so most lists are empty. The full report has them, and so will the next plan.";
    return byId("waiting").replaceChildren(element("p", { className: "notice" }, old));
  }
  const text = "These pages show a plan that is not published yet. ";
  const link = element("a", { href: "#changes" }, "Look at its changes");
  byId("waiting").replaceChildren(isWaiting() ? element("p", { className: "notice" }, text, link) : "");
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
  const control = row.done ? button("Reopen", reopen) : button("Dealt with", mark);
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
