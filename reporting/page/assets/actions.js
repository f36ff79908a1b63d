// Fills the report's tables on what to do today.

showTable("actions-table", TABLES.actions, ACTION_COLUMNS, {
  search: true,
  filters: [["action", "All actions"], ["location", "All locations"], ["supplier", "All suppliers"]],
  empty: "There is nothing to do today.",
});

showTable("purchases-table", TABLES.purchases, PURCHASE_COLUMNS);

showTable("run-outs-table", TABLES.run_outs, RUN_OUT_COLUMNS, {
  pageSize: 12,
  search: true,
  filters: [["location", "All locations"], ["supplier", "All suppliers"]],
  empty: "No shelf is expected to run out.",
});

showTable("dead-ages-table", TABLES.dead_ages, DEAD_AGE_COLUMNS);

showTable("dead-stock-table", TABLES.dead_stock, DEAD_STOCK_COLUMNS, {
  pageSize: 12,
  search: true,
  filters: [["age", "All ages"], ["location", "All locations"]],
});
