// Fills the tables of a comparison or a backtest.

for (const [id, table] of Object.entries(DATA.tables)) {
  const columns = table.columns.map(([key, header, kind]) => column(key, header, kind));
  showTable(id, unpack(table.rows), columns, { pageSize: 30 });
}
