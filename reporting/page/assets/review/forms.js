// Forms: what was typed, who typed it, and how it went.

const money = (value) => `${DATA.currency} ${format("money", value)}`.trim();
const daysFromToday = (days) =>
  new Date(Date.parse(PLAN.today) + days * 86400000).toISOString().slice(0, 10);

const chosenName = () => localStorage.getItem("volplan-user") ?? "";
const signed = (body) => ({ by: chosenName(), ...body });
const decide = (kind, body) => post("api/decisions", signed({ kind, ...body }));

// The fields that are filled in.
function valuesOf(form) {
  const entries = [...new FormData(form)].map(([name, text]) => [name, text.trim()]);
  const typed = ([name, text]) => [name, form.elements[name].type === "number" ? Number(text) : text];
  return Object.fromEntries(entries.filter(([, text]) => text).map(typed));
}

function tell(form, text, tone = "") {
  Object.assign(form.querySelector(".outcome"), { textContent: text, className: `outcome ${tone}` });
}

// `work(values)` gives the sentence that confirms it. After an error, what was typed stays.
function onSubmit(form, work) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    form.ariaBusy = "true";
    tell(form, "Saving…");
    try {
      tell(form, (await work(valuesOf(form))) ?? "", "good");
    } catch (error) {
      tell(form, error.message, "bad");
      if (error.status === 409) refresh();
    } finally {
      form.ariaBusy = "false";
    }
  };
}

function ask(id, work, values = {}) {
  const dialog = byId(id);
  const form = dialog.querySelector("form");
  form.reset();
  tell(form, "");
  for (const [name, value] of Object.entries(values)) form.elements[name].value = value;
  form.querySelector("[data-closes]").onclick = () => dialog.close();
  onSubmit(form, async (typed) => {
    await work(typed);
    dialog.close();
  });
  dialog.showModal();
}

function askToWithdraw(decision, afterwards = refresh) {
  byId("withdraw-subject").textContent = decision.text;
  ask("withdraw-dialog", async (typed) => {
    await withdraw(decision.id, typed);
    afterwards();
  });
}

const withdraw = (id, body = {}) => post(`api/decisions/${encodeURIComponent(id)}/withdraw`, signed(body));
const signature = (by, moment) => `${by}, ${format("day", moment.slice(0, 10))}`;
