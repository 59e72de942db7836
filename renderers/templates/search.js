(() => {
  "use strict";
  const [box, found, listed] = ["search", "found", "listed"].map((id) => document.getElementById(id));
  const MOST = 40;
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const tidy = (text) => text.replace(/\s+/g, " ").trim();
  const folded = (text) => text.toLowerCase().replace(/[._]/g, " ");
  let index = null;
  let sought = null;

  // Built at the first search, so that opening a large book costs nothing.
  function buildIndex() {
    const entry = (group, label, text, words, target) => ({ group, label, text, words: folded(words), target });
    const entries = [];
    const firstCells = new Map();
    for (const page of all(".page[id^=exhibit-]")) {
      const label = page.dataset.label;
      const title = all("h2, .subtitle", page).map((each) => each.textContent).join(" — ");
      entries.push(entry("Exhibits", label, title, `${label} ${title}`, page));
      for (const heading of all("h3, figcaption", page)) {
        entries.push(entry("Tables and charts", label, heading.textContent, heading.textContent, heading));
      }
      for (const row of all("tbody tr", page)) {
        const cells = [...row.cells].map((each) => tidy(each.textContent));
        entries.push(entry("Rows", label, cells.filter(Boolean).slice(0, 5).join(" · "), cells.join(" "), row));
      }
      for (const text of all(".text, .note", page)) {
        entries.push(entry("Text", label, text.textContent.replace(/^(.{100}\S*)\s.*/s, "$1…"), text.textContent, text));
      }
      for (const cell of all("[data-cell]", page)) {
        const name = cell.dataset.cell.split("[")[0];
        if (!firstCells.has(name)) firstCells.set(name, cell);
      }
    }
    for (const link of all(".defines a")) {
      const cell = firstCells.get(link.title);
      const label = cell ? cell.closest(".page").dataset.label : "Rule";
      const text = `${link.textContent} (${link.title})`;
      const target = cell ? cell.closest("tr, p") || cell : link.closest(".rule");
      entries.push({ ...entry("Figures", label, text, text, target), href: link.getAttribute("href") });
    }
    return entries;
  }

  function element(tag, text) {
    return Object.assign(document.createElement(tag), { textContent: text });
  }

  function reveal(target) {
    sought?.classList.remove("sought");
    sought = target;
    target.classList.add("sought");
    const show = () => target.scrollIntoView({ block: target.matches(".page") ? "start" : "center" });
    show();
    // Pages that come into view take their true height, which moves the target.
    requestAnimationFrame(() => requestAnimationFrame(show));
  }

  function result(entry) {
    const link = element("a", "");
    link.href = entry.href || `#${entry.target.closest(".page").id}`;
    link.append(element("b", entry.label), element("span", entry.text));
    link.addEventListener("click", () => setTimeout(() => reveal(entry.target)));
    return link;
  }

  function search() {
    const query = folded(tidy(box.value));
    found.hidden = !query;
    listed.hidden = Boolean(query);
    if (!query) return;
    index ??= buildIndex();
    const words = query.split(" ");
    const matches = index.filter((entry) => words.every((word) => entry.words.includes(word)));
    const begins = (entry) => `${entry.words} `.startsWith(`${query} `) || entry.words.endsWith(`(${query})`);
    matches.sort((a, b) => begins(b) - begins(a));
    found.replaceChildren(...(matches.length ? [] : [element("p", "Nothing found")]));
    for (const group of ["Exhibits", "Figures", "Tables and charts", "Rows", "Text"]) {
      const own = matches.filter((entry) => entry.group === group);
      const heading = own.length > MOST ? `${group}: the first ${MOST} of ${own.length}` : group;
      if (own.length) found.append(element("p", heading), ...own.slice(0, MOST).map(result));
    }
  }

  box.addEventListener("input", search);
  box.addEventListener("keydown", (event) => {
    if (event.key === "Enter") found.querySelector("a")?.click();
  });
  document.addEventListener("keydown", (event) => {
    if (event.key === "/" && !event.target.matches("input, textarea")) {
      event.preventDefault();
      box.select();
      box.focus();
    }
  });

  let links = new Map();
  const inView = new IntersectionObserver((changes) => {
    for (const { target } of changes.filter((change) => change.isIntersecting)) {
      const link = links.get(target.id.split(".")[0]);
      listed.querySelector("[aria-current]")?.removeAttribute("aria-current");
      link?.setAttribute("aria-current", "page");
      const top = link ? link.offsetTop - listed.offsetTop : 0;
      if (top < listed.scrollTop || top > listed.scrollTop + listed.clientHeight - 40) {
        listed.scrollTop = top - listed.clientHeight / 2;
      }
    }
  }, { rootMargin: "-15% 0px -84% 0px" });

  function readPages() {
    index = null;
    links = new Map(all("a", listed).map((link) => [link.hash.slice(1), link]));
    inView.disconnect();
    all(".page").forEach((page) => inView.observe(page));
  }

  // The live preview swaps pages in place, and says so with this event.
  document.addEventListener("ratewright:pages", readPages);
  readPages();
})();
