// Talking to the server, and a table whose rows it searches, sorts and pages.

let PLAN = null;
const planPath = (rest) => `api/plans/${encodeURIComponent(PLAN.run_id)}/${rest}`;
const isGiven = (value) => value !== null && value !== undefined && value !== "";

async function request(path, options) {
  let response;
  try {
    // An address with a name and password in it cannot be the base of a request.
    response = await fetch(new URL(path, location.origin + location.pathname), options);
  } catch {
    throw new Error("volplan does not answer. Check that it is still running, and try again.");
  }
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  const message = answer?.error ?? `The server answered with status ${response.status}.`;
  throw Object.assign(new Error(message), { status: response.status });
}

function get(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([key, values]) =>
    [values].flat().filter(isGiven).map((value) => [key, value]),
  );
  return request(pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path);
}

function post(path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return request(path, { method: "POST", headers, body: JSON.stringify(body) });
}

// Of several calls that overlap, only the last one's answer counts; the others never end.
function lastOnly(work) {
  let last;
  return (...given) => {
    const own = (last = work(...given));
    return new Promise((resolve, reject) =>
      own.then((answer) => own === last && resolve(answer), (error) => own === last && reject(error)),
    );
  };
}

function afterTyping(work) {
  let timer;
  return (...given) => {
    clearTimeout(timer);
    timer = setTimeout(work, 200, ...given);
  };
}

const button = (text, onclick, className = "plain") =>
  element("button", { type: "button", className, onclick }, text);

function failure(error, retry) {
  const note = element("p", { className: "notice bad", role: "alert" }, error.message, " ");
  if (retry) note.append(button("Try again", retry, "link"));
  return note;
}

// `choices` are [label, query] pairs for a menu. `kinds` names the first entry of a menu of the
// table's kinds. `filters()` gives what the table takes of the page's filters. With `empty: null`,
// a table without rows says nothing.
class ServedTable extends Table {
  constructor(id, name, columns, options = {}) {
    super(byId(id), columns, options.pageSize);
    Object.assign(this, { home: byId(id), name, options });
    this.scroll.firstChild.className = "wordy";
    this.note = element("div", {}, emptyNote("Loading…"));
    this.total = element("span", { className: "total" });
    this.footer.prepend(this.total);
    this.tools.after(this.note);
    this.scroll.hidden = this.footer.hidden = true;
    this.fetch = lastOnly((query) => get(planPath(`tables/${name}`), query));
    if (options.choices) this.choice = this.menu("Show", options.choices.map(([label]) => label));
    if (options.kinds) this.kind = Object.assign(this.menu("Kind", [options.kinds]), { hidden: true });
  }

  menu(ariaLabel, labels) {
    const entries = labels.map((label) => element("option", {}, label));
    return this.tools.appendChild(element("select", { ariaLabel, onchange: () => this.select() }, ...entries));
  }

  get narrowing() {
    const kind = this.kind?.selectedIndex > 0 ? { kind: this.kind.value } : {};
    return { ...(this.options.filters ?? chosenFilters)(), ...kind };
  }

  get query() {
    const chosen = this.options.choices?.[this.choice.selectedIndex][1];
    return { ...this.options.query?.(), ...chosen, ...this.narrowing };
  }

  async draw() {
    const order = this.order && { sort: this.order.key, descending: !this.order.ascending };
    const range = { offset: this.page * this.pageSize, limit: this.pageSize };
    this.home.ariaBusy = "true";
    try {
      this.answer = await this.fetch({ ...this.query, ...order, ...range });
    } catch (error) {
      this.note.replaceChildren(failure(error, () => this.draw()));
      this.scroll.hidden = this.footer.hidden = true;
      return;
    } finally {
      this.home.ariaBusy = "false";
    }
    const { rows, total, value, kinds } = this.answer;
    if (total && !rows.length) return this.select();
    this.keepingFocus(() => this.show(rows, total, total <= this.pageSize && !value));
    this.total.textContent = value ? `Worth ${money(value)} in all.` : "";
    this.scroll.hidden = !total;
    const narrowed = Object.values(this.narrowing).some(isGiven);
    const empty = narrowed ? "Nothing here matches the search and filters." : this.options.empty;
    this.note.replaceChildren(total || this.options.empty === null ? "" : emptyNote(empty));
    if (this.kind?.length === 1) this.offer(kinds);
    this.options.drawn?.(this.answer);
  }

  // A keyboard's place stays on the row, or passes to the one that follows it.
  keepingFocus(redraw) {
    const cell = this.body.contains(document.activeElement) && document.activeElement.closest("td");
    const [row, column] = cell ? [cell.parentNode.sectionRowIndex, cell.cellIndex] : [];
    redraw();
    const next = cell && this.body.rows[Math.min(row, this.body.rows.length - 1)];
    if (next) next.cells[column].querySelector("button, input")?.focus({ preventScroll: true });
  }

  offer(found) {
    const kinds = found.filter((kind) => this.options.query?.().kind?.includes(kind) ?? true);
    const label = this.options.kindLabel ?? String;
    this.kind.append(...kinds.map((value) => element("option", { value }, label(value))));
    this.kind.hidden = kinds.length < 2;
  }
}
