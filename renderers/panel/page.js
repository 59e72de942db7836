// The panel's place in the page. The address says which cell is shown, so the back button and links just work.

const panel = document.getElementById("trace");
let opener = null;
let turn = 0;

const printed = (id) => [...document.querySelectorAll(`[data-cell="${CSS.escape(id)}"]`)];

function wantedCell() {
  if (!location.hash.startsWith("#cell=")) return null;
  try {
    return decodeURIComponent(location.hash.slice(6));
  } catch {
    return location.hash.slice(6);
  }
}

function close() {
  history.pushState(null, "", location.href.split("#")[0]);
  show();
}

function reveal(number) {
  opener = number;
  number.scrollIntoView({ block: "center", inline: "nearest" });
}

async function show(fromOutside = false) {
  const wanted = wantedCell();
  const own = ++turn;
  const { id, parts } = wanted === null ? {} : await viewOf(wanted);
  if (own !== turn) return;
  const hadFocus = panel.contains(document.activeElement);
  const before = opener?.getBoundingClientRect().top;
  for (const each of document.querySelectorAll(".trace-current")) each.classList.remove("trace-current");
  panel.hidden = wanted === null;
  document.body.classList.toggle("tracing", wanted !== null);
  // Making room for the panel reflows the page, which must not carry the number out of sight.
  const elsewhere = wanted === null && location.hash;
  if (opener?.isConnected && !elsewhere) scrollBy(0, opener.getBoundingClientRect().top - before);
  if (wanted === null) {
    delete panel.dataset.shown;
    if (hadFocus && !location.hash) opener?.focus({ preventScroll: true });
    return;
  }
  document.dispatchEvent(new CustomEvent("ratewright:cell", { detail: { cell: id } }));
  const numbers = printed(id);
  for (const each of numbers) each.classList.add("trace-current");
  const away = numbers.length && !numbers.includes(opener);
  const find = away ? button("Show on the page", () => reveal(numbers[0])) : null;
  const tools = element("nav", {}, button("← Back", () => history.back()), find, button("Close", close));
  panel.replaceChildren(tools, ...parts.filter(Boolean));
  panel.scrollTop = 0;
  panel.dataset.shown = id;
  if (fromOutside && numbers.length) reveal(numbers[0]);
  panel.querySelector("h2").focus({ preventScroll: true });
}

// One number of a table is a tab stop at a time, and the arrow keys move it: tabbing through all would never end.
function makeStop(number) {
  for (const each of number.closest("table")?.querySelectorAll("[data-cell][tabindex='0']") ?? []) each.tabIndex = -1;
  number.tabIndex = 0;
}

function addStops() {
  for (const table of document.querySelectorAll("table")) {
    const first = table.querySelector("[data-cell]");
    if (first && !first.hasAttribute("tabindex")) {
      first.tabIndex = table.querySelector("[data-cell][tabindex='0']") ? -1 : 0;
    }
  }
  for (const each of document.querySelectorAll("[data-cell]:not(table *, [tabindex])")) each.tabIndex = 0;
}

function neighbour(number, key) {
  const table = number.closest("table");
  if (!table) return null;
  const way = key === "ArrowLeft" || key === "ArrowUp" ? -1 : 1;
  if (key === "ArrowLeft" || key === "ArrowRight") {
    const all = [...table.querySelectorAll("[data-cell]")];
    return all[all.indexOf(number) + way];
  }
  const apart = (other) => Math.abs(other.getBoundingClientRect().right - number.getBoundingClientRect().right);
  for (let at = number.closest("tr").rowIndex + way; table.rows[at]; at += way) {
    const found = [...table.rows[at].querySelectorAll("[data-cell]")];
    if (found.length) return found.reduce((best, each) => (apart(each) < apart(best) ? each : best));
  }
  return null;
}

function open(number) {
  opener = number;
  makeStop(number);
  if (wantedCell() === number.dataset.cell) show();
  else location.hash = linkTo(number.dataset.cell);
}

document.addEventListener("click", (event) => {
  const number = event.target.closest?.("[data-cell]");
  if (number && getSelection().isCollapsed) open(number);
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Tab") addStops();
  if (event.key === "Escape" && !panel.hidden) close();
  const number = event.target.closest?.("[data-cell]");
  if (!number || event.altKey || event.ctrlKey || event.metaKey) return;
  const next = event.key.startsWith("Arrow") && neighbour(number, event.key);
  if (next) {
    makeStop(next);
    next.focus();
  } else if (event.key === "Enter" || event.key === " ") {
    open(number);
  } else {
    return;
  }
  event.preventDefault();
});

addEventListener("hashchange", () => show());
if (wantedCell() !== null) show(true);
