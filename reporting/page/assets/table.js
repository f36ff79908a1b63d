// A table that can be searched, filtered and sorted, and that draws one page of rows at a time.

const TEXT_KINDS = new Set(["text", "prose"]);
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

function unpack({ length, columns }) {
  const rows = Array.from({ length }, () => ({}));
  for (const [key, data] of Object.entries(columns)) {
    const values = data.codes ? data.codes.map((code) => data.values[code] ?? null) : data;
    values.forEach((value, index) => (rows[index][key] = value));
  }
  return rows;
}

// `show(row)` gives a cell other content than its formatted value; `search` names more keys.
function column(key, header, kind = "text", options = {}) {
  return { key, header, kind, isText: TEXT_KINDS.has(kind), search: [], ...options };
}

function showTable(id, rows, columns, options = {}) {
  const home = byId(id);
  if (!home) return;
  if (!rows.length) {
    home.replaceChildren(element("p", { className: "empty" }, options.empty ?? "Nothing to show."));
    return;
  }
  new Table(home, rows, columns.filter(Boolean), options).draw();
}

class Table {
  constructor(home, rows, columns, { pageSize = 10, filters = [], search = false }) {
    Object.assign(this, { rows, columns, pageSize, page: 0, words: [], chosen: new Map() });
    this.matches = rows;
    this.body = element("tbody");
    this.footer = element("div", { className: "pager" });
    this.headers = columns.map((each) => this.header(each));
    const head = element("thead", {}, element("tr", {}, ...this.headers));
    const wordy = columns.some((each) => each.kind === "prose");
    const table = element("table", { className: wordy ? "wordy" : "" }, head, this.body);
    const tools = [...(search ? [this.searchBox()] : []), ...filters.map((key) => this.filter(key))];
    home.replaceChildren(
      element("div", { className: "tools" }, ...tools),
      element("div", { className: "scroll" }, table),
      this.footer,
    );
  }

  header(column) {
    const cell = element("th", { className: column.isText ? "" : "figure", scope: "col" });
    cell.append(element("button", { onclick: () => this.sort(column, cell) }, column.header));
    return cell;
  }

  searchBox() {
    const oninput = (event) => {
      this.words = event.target.value.toLowerCase().split(/\s+/).filter(Boolean);
      this.select();
    };
    return element("input", { type: "search", placeholder: "Search", ariaLabel: "Search", oninput });
  }

  filter([key, all]) {
    const values = [...new Set(this.rows.map((row) => row[key]))].filter((each) => each !== null);
    if (values.length < 2) return null;
    values.sort(collator.compare);
    const onchange = (event) => {
      const index = event.target.selectedIndex;
      if (index) this.chosen.set(key, values[index - 1]);
      else this.chosen.delete(key);
      this.select();
    };
    const options = [all, ...values].map((text) => element("option", {}, text));
    return element("select", { ariaLabel: all, onchange }, ...options);
  }

  select() {
    const keys = this.columns.flatMap((each) => (each.isText ? [each.key, ...each.search] : []));
    const chosen = [...this.chosen];
    this.matches = this.rows.filter((row) => {
      if (!chosen.every(([key, value]) => row[key] === value)) return false;
      if (!this.words.length) return true;
      const text = keys.map((key) => row[key]).join("\n").toLowerCase();
      return this.words.every((word) => text.includes(word));
    });
    this.page = 0;
    this.draw();
  }

  // Text starts at A and figures at the largest. Blanks come last either way.
  sort({ key, isText }, cell) {
    const ascending = cell.ariaSort ? cell.ariaSort === "descending" : isText;
    for (const header of this.headers) header.removeAttribute("aria-sort");
    cell.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    const compare = isText ? collator.compare : (a, b) => a - b;
    const sign = ascending ? 1 : -1;
    this.rows = [...this.rows].sort(({ [key]: a }, { [key]: b }) =>
      a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b),
    );
    this.select();
  }

  draw() {
    const start = this.page * this.pageSize;
    const rows = this.matches.slice(start, start + this.pageSize);
    this.body.replaceChildren(
      ...rows.map((row) => element("tr", {}, ...this.columns.map((each) => this.cell(row, each)))),
    );
    this.footer.replaceChildren();
    if (rows.length === this.rows.length) return;
    const total = this.matches.length;
    const range = `${whole(start + 1)}–${whole(start + rows.length)} of ${whole(total)}`;
    this.footer.append(
      element("span", { role: "status" }, total ? range : "No rows match."),
      this.turn("Previous", -1, start === 0),
      this.turn("Next", 1, start + rows.length >= total),
    );
  }

  cell(row, { key, header, kind, isText, show }) {
    const blank = isText && row[key] === null;
    const content = show ? show(row) : blank ? "" : format(kind, row[key], row);
    const cell = element("td", { className: isText ? kind : "figure" }, content);
    cell.dataset.label = header;
    cell.classList.toggle("blank", content === "" || content === NOTHING);
    return cell;
  }

  turn(label, step, disabled) {
    const onclick = () => {
      this.page += step;
      this.draw();
      [...this.footer.querySelectorAll("button")].find((b) => b.textContent === label).focus();
    };
    return element("button", { disabled, onclick }, label);
  }
}
