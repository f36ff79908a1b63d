// One part's detail: demand history, forecast, and one unit more or less.

// `absent` is what to say of a part without levels, and `onLevel` hears of each level on show.
function showPart(part, location, { levels, history, absent, onLevel }) {
  levels.sort((a, b) => b.is_central - a.is_central);
  byId("part-name").textContent = [part, levels[0]?.description].filter(Boolean).join(" · ");
  if (levels[0]?.critical) byId("part-name").append(" ", tag("critical", "bad"));
  byId("part-body").hidden = !levels.length;
  byId("part-about").textContent = levels.length ? aboutPart(levels[0]) : absent;
  byId("part").showModal();
  if (!levels.length) return;

  const choice = byId("part-location");
  choice.replaceChildren(...levels.map((level) => element("option", {}, level.location)));
  choice.selectedIndex = Math.max(levels.findIndex((level) => level.location === location), 0);
  choice.onchange = () => {
    const level = levels[choice.selectedIndex];
    showLevel(level, levels.length > 1);
    drawDemand(level, history);
    onLevel?.(level);
  };
  choice.onchange();
  byId("part-network").hidden = levels.length < 2;
  showTable("part-levels", levels, LEVEL_COLUMNS, { pageSize: 30 });
}

const SHIPPED_BY = {
  lateral: "sent from another local",
  direct: "sent straight from central",
  both: "sent from another local, or straight from central",
};

function aboutPart({ price, supplier, supply, criticality }) {
  const facts = [`Price ${DATA.currency} ${twoDecimals(price)}`];
  if (supplier) facts.push(`supplier ${supplier}`);
  if (criticality) facts.push(`criticality ${criticality}`);
  if (supply && supply !== "regular") facts.push(`when out of stock: ${SHIPPED_BY[supply] ?? supply}`);
  return `${facts.join(", ")}.`;
}

function showLevel(level, inNetwork) {
  const where = level.is_central && inNetwork ? "in the whole network" : `at ${level.location}`;
  const period = { 1: "month", 3: "quarter", 12: "year" }[DATA.periodMonths];
  byId("part-caption").textContent = `Units asked for in a ${period} ${where}`;
  byId("part-facts").replaceChildren(
    ...levelFacts(level)
      .filter(([, text]) => text)
      .flatMap(([label, text]) => [element("dt", {}, label), element("dd", {}, text)]),
  );
  byId("part-rough").hidden = level.supply === "regular";
  showSteps(level);
}

function levelFacts(level) {
  const seen = `${counted(level.lines_seen, "order line")}, the last on ${level.last_demand}`;
  const rate = `${counted(level.lines_per_year, "order line")} a year`;
  const fromLocals = level.lines_served - level.lines_per_year;
  const delay = level.mean_delay_days >= 0.05 ? counted(level.mean_delay_days, "day") : null;
  const cause = level.is_central ? "late" : "waiting at central";
  return [
    ["Level", `${levelRule(level)} (reorder point ${level.reorder_point})`],
    ["Why this level", level.binding],
    ["Change", level.change && `${level.change}${DATA.compares ? ` (before: ${oldRule(level)})` : ""}`],
    ["Reason", level.reason],
    ["Past demand here", level.lines_seen ? seen : "none"],
    ["Asked for", level.lines_seen && PATTERNS[level.demand_class]],
    ["Forecast here", level.lines_per_year && `${rate}, of ${counted(level.mean_quantity, "unit")} each`],
    ["Forecast at the locals", fromLocals > 0.001 && `${counted(fromLocals, "order line")} a year`],
    ["Season", level.season && `${level.season} This level allows for ${oneDecimal(level.season_factor)} times the year’s average demand.`],
    ["Lead time", level.lead_time_days !== null && counted(level.lead_time_days, "day") + (delay ? `, plus ${delay} ${cause}` : "")],
    ["On hand", level.on_hand !== null && format("number", level.on_hand)],
    ["Note", level.note],
  ];
}

function showSteps(level) {
  const step = (name, move, fill, cost) => ({
    name,
    point: level.reorder_point + move,
    fill: level.lines_served ? fill : null,
    cost,
    extra: move && cost !== null ? cost - level.yearly_cost : null,
  });
  const steps = [
    step("One less", -1, level.fill_less, level.cost_less),
    step("This plan", 0, level.expected_fill_rate, level.yearly_cost),
    step("One more", 1, level.fill_more, level.cost_more),
  ];
  showTable("part-steps", steps.filter((each) => each.point >= -1), [
    column("name", "Level"),
    column("point", "Reorder point", "whole"),
    column("fill", "Expected fill rate", "percent"),
    column("cost", "Yearly cost", "money"),
    column("extra", "Difference", "difference"),
  ]);
}

function drawDemand(level, periods) {
  const units = new Map();
  for (const row of periods) {
    if (level.is_central || row.location === level.location) {
      units.set(row.period, (units.get(row.period) ?? 0) + row.units);
    }
  }
  const end = new Date(Date.parse(DATA.asOf) + 365 * 86400000).toISOString().slice(0, 10);
  const forecast = (level.units_served * DATA.periodMonths) / 12;
  const history = {
    type: "bar",
    name: "Past demand",
    x: [...units.keys()],
    y: [...units.values()],
    xperiod: `M${DATA.periodMonths}`,
    width: DATA.periodMonths * 24 * 86400000,
    marker: { color: COLOURS.blue },
  };
  const line = { color: COLOURS.amber, width: 3 };
  const ahead = { mode: "lines", name: "Forecast", x: [DATA.asOf, end], y: [forecast, forecast], line };
  draw("part-chart", {
    data: [history, ahead],
    layout: {
      height: 280,
      showlegend: true,
      xaxis: { type: "date", range: [DATA.firstPeriod ?? DATA.asOf, end], hoverformat: "%b %Y" },
      yaxis: { rangemode: "tozero", hoverformat: ",.2~f" },
    },
  });
}

// The dialog's padding belongs to it too, so only a click outside its box closes it.
byId("part").addEventListener("click", (event) => {
  const box = event.currentTarget.getBoundingClientRect();
  const outside =
    event.clientX < box.left || event.clientX > box.right ||
    event.clientY < box.top || event.clientY > box.bottom;
  if (event.target === event.currentTarget && outside) event.currentTarget.close();
});
