// The columns of the tables on what to do today. This script draws nothing by itself.

const ACTION_NAMES = {
  buy: "Buy",
  last_buy: "Last buy",
  chase: "Chase",
  cancel: "Cancel",
  move: "Move",
  dispose: "Dispose",
};

const ORDER_COLUMN = column("supplier", "Supplier and order", "text", {
  search: ["order_id"],
  show: (row) => stacked(row.supplier ?? "", row.order_id),
});

const ACTION_COLUMNS = [
  column("action", "Action", "text", {
    show: (row) => tag(ACTION_NAMES[row.action]),
  }),
  PART_COLUMN,
  column("location", "Location", "text", {
    search: ["from_location"],
    show: (row) => stacked(row.location, row.from_location && `from ${row.from_location}`),
  }),
  ORDER_COLUMN,
  column("quantity", "Quantity", "number"),
  column("value", "Value", "money"),
  column("by", "By", "day"),
  column("lines_gained", "Lines gained", "number", {
    show: (row) => format("number", row.lines_gained || null),
  }),
  column("reason", "Why", "prose"),
];

const RUN_OUT_COLUMNS = [
  PART_COLUMN,
  column("location", "Location"),
  column("on_hand", "On hand", "number"),
  column("runs_out_on", "Runs out", "day"),
  column("back_on", "Back in stock", "day", {
    show: (row) => (row.back_on ? format("day", row.back_on) : "Never"),
  }),
  ORDER_COLUMN,
  column("lines_at_risk", "Lines at risk", "number"),
];

const DEAD_STOCK_COLUMNS = [
  PART_COLUMN,
  column("location", "Location"),
  column("age", "Without demand for", "text", { show: (row) => stacked(row.age, row.last_demand && format("day", row.last_demand)) }),
  column("quantity", "Quantity", "number"),
  column("value", "Value", "money"),
  column("to_dispose", "To dispose of", "number"),
];

const PURCHASE_COLUMNS = [
  column("supplier", "Supplier"),
  column("parts", "Parts", "whole"),
  column("value", "Value", "money"),
  column("by", "Order by", "day"),
  column("lines_gained", "Lines gained", "number"),
];

const DEAD_AGE_COLUMNS = [
  column("age", "Without demand for"),
  column("parts", "Parts", "whole"),
  column("value", "Value", "money"),
  column("to_dispose", "Of which to dispose of", "money"),
];
