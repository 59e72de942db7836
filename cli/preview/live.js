// Keeps the pages up to date. Those in view are fetched at once, and the others afterwards, a few at a time.

const BATCH = 8;
const QUIET = 1200; // Milliseconds after a change for which the server is left to the pages in view and the bridge.
const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));
const sheets = (root = document) => all("main > .page", root);
const isExhibit = (sheet) => sheet.id.startsWith("exhibit-");
const asSent = new WeakMap();
const stale = new Set();
const problems = { review: "", pages: "" };
let version = document.currentScript.dataset.version;
let news = null;
let unseen = false; // Whether nothing of this version is on the page yet.
let covered = version;
let refreshed = "";
let busyAfter = 0;
let working = false;

function inView() {
  return sheets().filter((sheet) => {
    const { top, bottom } = sheet.getBoundingClientRect();
    return bottom > 0 && top < innerHeight;
  });
}

// Makes a change, and scrolls so that the first number in view stays where it is.
function keepingPlace(change) {
  const sheet = scrollY > 0 && inView()[0];
  const top = (element) => element.getBoundingClientRect().top;
  const number = sheet && all("[data-cell]", sheet).find((each) => top(each) >= 0);
  const twins = () => all(`[data-cell="${CSS.escape(number.dataset.cell)}"]`, sheet);
  const [which, numberTop, sheetTop] = [number && twins().indexOf(number), number && top(number), sheet && top(sheet)];
  change();
  if (!sheet || !sheet.isConnected) return;
  const again = number && twins()[which];
  scrollBy(0, again ? top(again) - numberTop : top(sheet) - sheetTop);
}

function markMoved(old, fresh) {
  const before = new Map();
  for (const each of all("[data-cell]", old)) {
    before.set(each.dataset.cell, [...(before.get(each.dataset.cell) ?? []), each.textContent]);
  }
  for (const each of before.size ? all("[data-cell]", fresh) : []) {
    const was = before.get(each.dataset.cell)?.shift();
    if (was === each.textContent) continue;
    each.classList.add("moved");
    each.title = was === undefined ? "New" : `Was ${was}`;
  }
}

function swap(old, fresh, seen) {
  const text = fresh.outerHTML;
  if (asSent.get(old) === text) return old.classList.remove("stale");
  asSent.set(old, text);
  // Every answer has the cover, and its contents can grow. Swapping it twice would lose its marks.
  if (old.id === "cover" && covered === version) {
    return old.querySelector(".contents")?.replaceWith(fresh.querySelector(".contents"));
  }
  markMoved(old, fresh);
  const pictures = all("img", old).map((each) => `auto ${each.naturalWidth} / ${each.naturalHeight}`);
  const across = seen ? all(".tables", old).map((each) => each.scrollLeft) : [];
  all("img", fresh).forEach((each, number) => (each.style.aspectRatio = pictures[number] ?? ""));
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  old.replaceChildren(...fresh.childNodes);
  all(".tables", old).forEach((each, number) => across[number] && (each.scrollLeft = across[number]));
}

// The document has a section for every sheet, but content only for the exhibits that were asked for.
function merge(sent, labels) {
  const [fresh, seen] = [sheets(sent), inView()];
  const wanted = new Set(fresh.map((each) => each.id));
  for (const gone of sheets().filter((each) => !wanted.has(each.id))) gone.remove();
  let previous = null;
  for (const sheet of fresh) {
    const filled = !isExhibit(sheet) || labels.includes(sheet.dataset.label);
    const here = byId(sheet.id) ?? sheet;
    if (here === sheet) sheet.classList.toggle("stale", !filled);
    else if (filled) swap(here, sheet, seen.includes(here));
    if (previous && previous.nextElementSibling !== here) previous.after(here);
    previous = here;
  }
  covered = version;
  for (const selector of ["#listed", "#side .home", "head style", "title"]) {
    const [old, made] = [document.querySelector(selector), sent.querySelector(selector)];
    if (!old || !made || (asSent.get(old) ?? old.innerHTML) === made.innerHTML) continue;
    asSent.set(old, made.innerHTML);
    old.replaceChildren(...made.childNodes);
  }
}

function showStatus(stopped = false) {
  const moved = all("main .moved");
  const places = new Set(moved.map((each) => `#${each.closest(".page").id.split(".")[0]}`));
  for (const link of all("#listed a")) link.classList.toggle("moved", places.has(link.getAttribute("href")));
  const count = `${moved.length.toLocaleString("en")} ${moved.length === 1 ? "number" : "numbers"} moved`;
  const status = refreshed ? `Refreshed at ${refreshed}: ${count}${stale.size ? " so far" : ""}` : "Watching for saves";
  const problem = problems.review || problems.pages;
  byId("live-status").textContent = stopped ? "The preview has stopped" : problem ? "Waiting for a correction" : status;
  byId("live-next").hidden = !moved.length;
  const [heading, text] = byId("live-problem").children;
  heading.textContent = version ? "The pages behind this are from before the error." : "The review cannot be shown yet.";
  text.textContent = problem;
  byId("live-problem").hidden = !problem;
  document.body.dataset.live = stopped ? "stopped" : unseen ? "waiting" : stale.size ? "in view" : "complete";
}

async function load(labels) {
  const asked = version;
  const answer = await fetch(`/pages?${new URLSearchParams(labels.map((each) => ["label", each]))}`);
  const text = await answer.text();
  if (asked !== version) return;
  // The server is ahead of its own news, which is on its way.
  if (answer.ok && answer.headers.get("Ratewright-Version") !== version) return sleep(30);
  if (answer.ok) keepingPlace(() => merge(new DOMParser().parseFromString(text, "text/html"), labels));
  else problems.pages = text;
  for (const label of labels) stale.delete(label);
  const first = unseen;
  unseen = false;
  showStatus();
  document.dispatchEvent(new Event("ratewright:pages"));
  if (first) {
    busyAfter = performance.now() + QUIET;
    document.dispatchEvent(new Event("ratewright:refreshed"));
  }
}

async function catchUp() {
  if (working) return;
  working = true;
  try {
    while (unseen || stale.size) {
      const near = [...new Set(inView().map((each) => each.dataset.label))].filter((each) => stale.has(each));
      if (unseen || near.length) await load(near);
      else if (performance.now() < busyAfter) await sleep(30);
      else await load([...stale].slice(0, BATCH));
    }
  } catch (problem) {
    // A failed request is a TypeError. `listen` says that the server has gone, and comes back here if it returns.
    if (!(problem instanceof TypeError && problem.message.match(/fetch|load failed|network/i))) throw problem;
  } finally {
    working = false;
  }
}

function begin(state) {
  version = state.version;
  refreshed = new Date().toLocaleTimeString();
  unseen = true;
  problems.pages = "";
  stale.clear();
  for (const label of state.labels) stale.add(label);
  for (const sheet of sheets().filter(isExhibit)) sheet.classList.add("stale");
  // Old pages are greyed only after a moment, so that those in view do not blink at every save.
  document.body.classList.remove("overdue");
  setTimeout(() => document.body.classList.add("overdue"), 600);
  for (const number of all("main .moved")) {
    number.classList.remove("moved");
    number.removeAttribute("title");
  }
}

// On the page that stands in for a review which has not worked yet.
async function tryPages() {
  const answer = await fetch("/pages?all=1");
  if (answer.ok) location.reload();
  else problems.pages = await answer.text();
}

async function listen() {
  for (;;) {
    const answer = await fetch(`/state?after=${news?.id ?? ""}`).then((each) => each.json()).catch(() => null);
    if (!answer) {
      news = null;
      showStatus(true);
      await sleep(1000);
    } else if (answer.id !== news?.id) {
      news = answer;
      problems.review = news.problem;
      if (news.version && !version) await tryPages();
      else if (news.version && news.version !== version) begin(news);
      whatIf.update(news);
      showStatus();
      catchUp();
    }
  }
}

byId("live-next").addEventListener("click", () => {
  const moved = all("main .moved");
  const below = (each) =>
    each.closest(".page").getBoundingClientRect().bottom > innerHeight && each.getBoundingClientRect().top > innerHeight;
  (moved.find(below) ?? moved[0])?.scrollIntoView({ block: "center", inline: "nearest" });
});
listen();
