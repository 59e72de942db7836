// The panel of constants and selections. Every text from the review goes in as text, never as markup.

const byId = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function make(tag, attributes, ...children) {
  const made = Object.assign(document.createElement(tag), attributes);
  made.append(...children.flat());
  return made;
}

const whatIf = (() => {
  const GROUPS = { selection: "Selections", constant: "Constants", tiers: "Rounding tiers" };
  const box = byId("what-if");
  const inputs = new Map();
  let state = null;
  let listed = "";
  let bridged = "";
  // What is typed here. It differs from the server's while that has not taken it, or has refused it.
  let typed = {};
  let unsettled = 0;
  let refusal = "";
  let sending = Promise.resolve();

  const row = (first, ...rest) => make("tr", {}, make("th", {}, first), rest.map((each) => make("td", {}, each)));

  function showProblem() {
    byId("what-if-problem").textContent = refusal || state.whatIfProblem;
    byId("what-if-problem").hidden = !(refusal || state.whatIfProblem);
    byId("what-if-reset").hidden = !Object.keys(typed).length;
  }

  function send() {
    unsettled++;
    sending = sending.then(async () => {
      const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(typed) };
      const answer = await fetch("/what-if", request).catch(() => null);
      refusal = answer?.ok ? "" : answer ? await answer.text() : "The preview has stopped.";
      const taken = answer?.ok ? await answer.json() : null;
      if (!--unsettled && taken) typed = { ...taken.typed };
      fillFields();
    });
  }

  function fieldRow(field) {
    const input = make("input", { type: "text", spellcheck: false, autocomplete: "off", name: field.id });
    input.placeholder = field.indicated ? `${field.indicated} indicated` : field.text;
    input.addEventListener("change", () => {
      if ([field.text, ""].includes(input.value.trim())) delete typed[field.id];
      else typed[field.id] = input.value;
      input.dataset.filled = input.value;
      send();
    });
    input.setAttribute("aria-label", [field.title, field.heading].filter(Boolean).join(", "));
    inputs.set(field.id, input);
    return make("label", { className: field.heading ? "branch" : "" }, make("span", {}, field.heading || field.title), input);
  }

  function listFields() {
    const [parts, focused] = [[], document.activeElement?.name];
    inputs.clear();
    for (const [kind, title] of Object.entries(GROUPS)) {
      const rules = new Map();
      for (const field of state.fields.filter((each) => each.kind === kind)) {
        if (!rules.has(field.name)) {
          const about = [field.name, field.comment].filter(Boolean).join("\n");
          rules.set(field.name, make("div", { title: about }, field.heading ? field.title : ""));
        }
        rules.get(field.name).append(fieldRow(field));
      }
      if (rules.size) parts.push(make("h3", {}, title), ...rules.values());
    }
    byId("what-if-fields").replaceChildren(...(parts.length ? parts : [make("p", {}, "There are no constants.")]));
    inputs.get(focused)?.focus({ preventScroll: true });
    filter();
  }

  function fillFields() {
    for (const field of state.fields) {
      const input = inputs.get(field.id);
      const beingTyped = input === document.activeElement && input.value !== (input.dataset.filled ?? "");
      if (!beingTyped) input.value = input.dataset.filled = typed[field.id] ?? field.text;
      input.classList.toggle("typed", field.id in typed);
    }
    showProblem();
  }

  function filter() {
    const words = byId("what-if-filter").value.toLowerCase().split(/\s+/);
    for (const rule of all("#what-if-fields > div")) {
      rule.hidden = !words.every((word) => `${rule.textContent} ${rule.title}`.toLowerCase().includes(word));
    }
  }

  function editBlock({ instruction, text }) {
    const code = make("pre", {}, text);
    const copy = make("button", { type: "button" }, "Copy");
    copy.addEventListener("click", async () => {
      try {
        await navigator.clipboard.writeText(`${text}\n`);
        copy.textContent = "Copied";
      } catch {
        getSelection().selectAllChildren(code);
        copy.textContent = "Press Ctrl+C";
      }
    });
    return [make("p", {}, instruction, copy), code];
  }

  function bridgeBlock(bridge, number) {
    const [from, to] = state.columns;
    const rows = [row(from, bridge.old), ...bridge.steps.map((each) => row(...each)), row(to, bridge.new)];
    return make("details", { open: number === 0 }, make("summary", {}, bridge.title), make("table", {}, rows));
  }

  // Asked for after the pages in view, since it computes the review once more for each change.
  async function showBridge() {
    const version = state?.version;
    if (box.hidden || !version || bridged === version) return;
    bridged = version;
    const answer = await fetch("/bridge").catch(() => null);
    const found = answer?.ok ? await answer.json() : { version, problem: (await answer?.text()) ?? "" };
    if (found.version !== state.version) return;
    const still = state.edits.length ? "No headline figure moves." : "Type a value below and press Enter.";
    const parts = found.bridges?.length
      ? [make("h3", {}, "Bridge"), ...found.bridges.map(bridgeBlock)]
      : [make("p", {}, found.problem ?? still)];
    byId("what-if-bridge").replaceChildren(...parts);
  }

  function update(news) {
    if (news.version !== state?.version) byId("what-if-bridge").replaceChildren(make("p", {}, "Working out the bridge…"));
    state = news;
    if (!unsettled && !refusal) typed = { ...state.typed };
    // Once something is typed, those that stay make room for the bridge.
    const shown = state.headlines.filter(([, before, now], number) => !number || !state.edits.length || before !== now);
    const rows = shown.map(([title, before, now]) => {
      const made = row(title, before, now);
      made.lastChild.classList.toggle("moved", before !== now);
      return made;
    });
    byId("what-if-headlines").replaceChildren(...(rows.length ? [row("Headline", ...state.columns), ...rows] : []));
    const edits = state.edits.flatMap(editBlock);
    byId("what-if-edits").replaceChildren(...(edits.length ? [make("h3", {}, "As rule text"), ...edits] : []));
    if (listed !== (listed = JSON.stringify(state.fields))) listFields();
    fillFields();
  }

  function toggle(open) {
    keepingPlace(() => {
      box.hidden = !open;
      document.body.classList.toggle("trying", open);
    });
    byId("what-if-open").setAttribute("aria-expanded", open);
    // The trace panel lies over this one.
    if (open && location.hash.startsWith("#cell=")) document.dispatchEvent(new KeyboardEvent("keydown", { key: "Escape" }));
    byId(open ? "what-if-filter" : "what-if-open").focus({ preventScroll: true });
    showBridge();
  }

  byId("what-if-open").addEventListener("click", () => toggle(box.hidden || document.body.matches(".tracing")));
  byId("what-if-close").addEventListener("click", () => toggle(false));
  byId("what-if-filter").addEventListener("input", filter);
  byId("what-if-reset").addEventListener("click", () => {
    typed = {};
    send();
  });
  document.addEventListener("ratewright:refreshed", showBridge);
  return { update };
})();
