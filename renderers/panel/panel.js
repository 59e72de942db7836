// What the panel shows. Every text from the review goes in as text, never as markup.

const LISTED = 4;
const MORE = 200;
const PASSES = "The page keeps the last pass of each loop. For another, use ratewright trace with --pass.";
const PARTIAL = "Figures that are too large for the page are not listed. ratewright impact lists them all.";
const linkTo = (id) => `#cell=${encodeURIComponent(id)}`;

function element(tag, attributes, ...children) {
  const made = Object.assign(document.createElement(tag), attributes);
  made.append(...children.flat().filter((each) => each !== "" && each !== null && each !== undefined));
  return made;
}

const button = (text, onclick) => element("button", { type: "button", onclick }, text);
const section = (title, className, ...children) =>
  element("section", { className }, element("h3", {}, title), ...children);
const paragraph = (className, text) => (text ? element("p", { className }, text) : null);

// A list that shows its first few items and the others on request.
async function folded(list, count, first, item, rest) {
  const add = async (from, to) => {
    const items = await Promise.all(Array.from({ length: to - from }, (_, number) => item(from + number)));
    list.append(...items);
    const words = to === first && rest ? rest : to < count && `and ${(count - to).toLocaleString("en")} more`;
    if (words) {
      const more = async () => {
        last.remove();
        (await add(to, Math.min(count, to + MORE)))[0].querySelector("a")?.focus();
      };
      const last = element("li", { className: "trace-rest" }, to < count ? button(words, more) : words);
      list.append(last);
    }
    return items;
  };
  await add(0, Math.min(count, first));
  return list;
}

function lineItem(line) {
  const piece = ({ text, cell }) => {
    if (!cell) return text.replace(" -> ", " → ");
    const title = [index.steps[cell.step].label, keyOf(cell, ", ")].filter(Boolean).join(": ");
    return element("a", { href: linkTo(idOf(cell)), title }, text);
  };
  return element("li", { className: `trace-${line.kind}` }, line.pieces.map(piece));
}

async function workingList(lines, ofTerms) {
  const list = element("ul", {}, lines.map(lineItem));
  if (ofTerms) {
    const { count, line, rest } = ofTerms;
    const term = async (number) => lineItem(await line(number));
    const terms = await folded(element("ul", { className: "trace-terms" }), count, index.terms, term, rest);
    list.querySelector(".trace-formula").before(element("li", {}, terms));
  }
  return list;
}

async function cellItem(cell, text) {
  const value = element("span", { className: "trace-number" }, await valueOf(cell));
  return element("li", {}, element("a", { href: linkTo(idOf(cell)) }, element("span", {}, text), value));
}

async function operandGroup({ step, cells }) {
  const { label, setting, kind, hidden, name } = index.steps[step];
  const remark = [name, kind === "rule" ? "" : kind, hidden && setting].filter(Boolean).join(", ");
  const small = (text) => (text ? element("small", {}, text) : null);
  const list = element("ul", { className: "trace-cells" });
  if (cells.length === 1) {
    const under = [keyOf(cells[0], ", "), remark].filter(Boolean).join(" · ");
    list.append(await cellItem(cells[0], element("span", {}, label, small(under))));
    return list;
  }
  const item = (number) => cellItem(cells[number], keyOf(cells[number], ", "));
  const under = [`${cells.length.toLocaleString("en")} cells`, remark].filter(Boolean).join(" · ");
  list.classList.add("trace-many");
  await folded(list, cells.length, cells.length > LISTED + 1 ? LISTED : LISTED + 1, item);
  return element("div", {}, element("h4", {}, label, small(under)), list);
}

async function ruleSection(excerpt, comment, title = "Rule") {
  const [file, first] = excerpt[0];
  const lines = (await ruleFiles())[file];
  const own = new Set(excerpt.map(([, number]) => number));
  const row = (number, marked) => {
    const parts = [element("b", {}, String(number)), element("code", {}, lines[number - 1])];
    return element("div", { className: marked ? "trace-own" : "" }, parts);
  };
  const code = element("div", { className: "trace-code", tabIndex: 0 }, [...own].map((number) => row(number, false)));
  const whole = button("Show the whole file", () => {
    code.replaceChildren(...lines.map((_, at) => row(at + 1, own.has(at + 1))));
    code.scrollTop = code.querySelector(".trace-own").offsetTop - 40;
    whole.remove();
    code.focus();
  });
  const place = element("p", { className: "trace-place" }, `${index.files[file]}, line ${first} `, whole);
  return section(title, "trace-rule", paragraph("trace-comment", comment), code, place);
}

async function dataSection(cell, source) {
  const step = index.steps[cell.step];
  const sheet = source.sheet ? `, sheet ${source.sheet}` : "";
  const where = `${sheet}, ${source.folded ? "rows such as line" : "line"} ${source.line}`;
  const note = source.note && `${source.backedOut ? "Backed out of printed results. " : ""}Note: ${source.note}`;
  const row = [];
  for (const other of step.row ?? []) {
    const data = await stepData(other);
    const place = placeOf(data.cells, cell.index);
    if (place >= 0 && summed(data.source.lines)[place] === source.line) {
      row.push(await cellItem({ step: other, index: cell.index }, data.source.columns[place]));
    }
  }
  return section(
    "Data",
    "trace-source",
    paragraph("trace-place", `${source.file}${where}, column ${source.column}`),
    paragraph("trace-comment", step.comment),
    paragraph("trace-warning", note),
    row.length > 1 ? [element("h4", {}, "The row"), element("ul", { className: "trace-cells" }, row)] : null,
  );
}

function heading(title, ...under) {
  return element("header", {}, element("h2", { tabIndex: -1 }, title), ...under);
}

function nameOf(cell) {
  const { name, dims } = index.steps[cell.step];
  return name && name + (dims.length ? `[${keyOf(cell)}]` : "");
}

async function operandSections(operands) {
  const sections = [];
  for (const [title, direct] of [["Worked from", true], ["Which cells exist also depends on", false]]) {
    const groups = await Promise.all(operands.filter((each) => each.direct === direct).map(operandGroup));
    if (groups.length) sections.push(section(title, "trace-operands", groups));
  }
  return sections;
}

// A closed method's sentence and, where that does not give it or in a loop, its formula.
function methodLines(inside) {
  const own = inside.flatMap((each) => ofKind(each, "sentence"))[0]?.pieces[0].text;
  const looping = inside.some((each) => each.step.carried);
  const formula = inside.at(-1).way?.formula;
  const texts = [["sentence", `By method ${index.uses[inside[0].step.use].method}: ${own ?? inside[0].step.about}`]];
  if (formula && (looping || !own)) texts.push(["written", `${looping ? "Each pass works out" : "Its formula is"} ${formula}`]);
  return texts.map(([kind, text]) => ({ kind, pieces: [{ text }] }));
}

// A button that gives way to a method's own steps, each with its rule from the library.
function methodOpener(inside) {
  const stepView = async (link) => [
    element("h4", {}, link.step.label, element("small", {}, link.step.setting)),
    section("Working", "trace-working", await workingList(link.lines, link.terms)),
    link.way?.excerpt.length ? await ruleSection(link.way.excerpt, link.step.comment) : null,
    ...(await operandSections(link.operands)),
  ];
  const steps = element("div", { className: "trace-method", tabIndex: -1 });
  const open = button(`Open method ${index.uses[inside[0].step.use].method}`, async () => {
    const views = await Promise.all(inside.map(stepView));
    steps.replaceChildren(...views.map((each) => element("div", { className: "trace-next" }, each)));
    steps.focus({ preventScroll: true });
  });
  steps.append(open);
  return steps;
}

async function ruleSections({ links, aliases }) {
  const sections = [];
  for (const [at, { step, way, closed }] of links.entries()) {
    if (at < aliases || (closed && at > aliases) || !way?.excerpt.length) continue;
    const title = at > aliases ? [step.name || "Rule", step.setting].filter(Boolean).join(", ") : "Rule";
    sections.push(await ruleSection(closed ? index.uses[step.use].excerpt : way.excerpt, closed ? "" : step.comment, title));
  }
  return sections;
}

async function cellView(cell) {
  const summary = await summaryOf(cell);
  const { links, aliases, decided, lines, inputs } = summary;
  const [first, inside] = [links[0], links.filter((each) => each.closed)];
  const sameAs = ({ cell: other }) =>
    element("p", { className: "trace-name" }, "is the same as ", element("a", { href: linkTo(idOf(other)) }, nameOf(other)));
  const parts = [
    heading(
      first.step.label,
      paragraph("trace-members", membersOf(cell).map((each) => each.label).join(", ")),
      paragraph("trace-value", first.value),
      decided.length ? element("ul", { className: "trace-warning" }, decided.map(lineItem)) : null,
      paragraph("trace-name", nameOf(cell)),
      paragraph("trace-setting", first.step.hidden && first.step.setting),
      links.slice(1, aliases + 1).map(sameAs),
    ),
  ];
  const working = [...(inside.length ? methodLines(inside) : []), ...lines];
  if (working.length) parts.push(section("Working", "trace-working", await workingList(working, links.at(-1).terms)));
  if (inside.length) parts.push(methodOpener(inside));
  if (first.tooLarge && !first.source) {
    const words = "This step reads too many cells to be kept in the page. To follow it, run:";
    parts.push(paragraph("", words), paragraph("trace-name", `ratewright trace REVIEW "${idOf(cell)}"`));
    parts.push(await ruleSection([first.tooLarge], first.step.comment));
  }
  parts.push(...(await ruleSections(summary)));
  if (first.source) parts.push(await dataSection(cell, first.source));
  parts.push(...(await operandSections(inputs)));
  const fed = await Promise.all((await feedsOf(cell)).map(operandGroup));
  const remark = index.partial ? PARTIAL : fed.length ? "" : "No other figure is worked from this number.";
  parts.push(section("Feeds", "trace-feeds", fed, paragraph("trace-setting", remark)));
  if (links.some((each) => each.step.mark)) parts.push(paragraph("trace-setting", PASSES));
  return parts;
}

async function viewOf(id) {
  const { step, cells } = await findCells(id);
  if (cells.length === 1) return { id: idOf(cells[0]), parts: await cellView(cells[0]) };
  if (!cells.length) {
    const causes = "The link may be from another run, or to a figure too large for the page.";
    const words = `These pages hold no value for ${id}. ${causes}`;
    return { id, parts: [heading("No such cell", paragraph("", words))] };
  }
  const item = (number) => cellItem(cells[number], keyOf(cells[number], ", "));
  const list = await folded(element("ul", { className: "trace-cells" }), cells.length, 40, item);
  const { label, comment } = index.steps[step];
  return { id, parts: [heading(label, paragraph("trace-name", id), paragraph("trace-comment", comment)), list] };
}
