// Puts a cell's workings together as dsl/trace/summaries.py does: aliases collapse, and a library method is one step.
// A link is one cell with its step and its working. It is closed if it is inside a method that is shown as one step.

const ofKind = (link, ...kinds) => link.lines.filter((each) => kinds.includes(each.kind));

async function linkOf(cell, opened) {
  const step = index.steps[cell.step];
  return { cell, step, closed: !opened && step.use !== undefined, ...(await workingOf(cell)) };
}

// The cell that a formula only picks, if that is all it does. Caps and rounding may follow.
function passedOn(link) {
  const [formula] = ofKind(link, "formula");
  return (formula?.pieces.length === 2 && formula.pieces[1].cell) || null;
}

const isLeaf = (link) => link.step.leaf || link.way?.overridden;

function isAlias(link) {
  const read = link.operands.filter((each) => each.direct).flatMap((each) => each.cells);
  const plain = !ofKind(link, "clause", "note", "decided").length && link.step.kind !== "selection";
  return Boolean(passedOn(link)) && plain && read.length === 1;
}

function joins(link, next) {
  if (isLeaf(next) || next.tooLarge) return false;
  if (link.closed) return next.step.use === link.step.use;
  return link.step.carried || !next.step.name || isAlias(link);
}

// Follows operands, or readers, from a cell through the steps that are `inner`. Gives the other steps that it comes to.
async function reach(cell, neighbours, inner) {
  const seen = new Map([[cell.step, new Set([cell.index])]]);
  const found = new Set();
  for (let waiting = [[cell.step, new Set([cell.index])]]; waiting.length; ) {
    const fresh = new Map();
    for (const [from, cells] of waiting) {
      for (const [step, index] of await neighbours(from, cells)) {
        if (!seen.has(step)) seen.set(step, new Set());
        if (seen.get(step).has(index)) continue;
        seen.get(step).add(index);
        if (!inner(step)) found.add(step);
        else fresh.set(step, (fresh.get(step) ?? new Set()).add(index));
      }
    }
    waiting = [...fresh];
  }
  const cellsOf = (step) => [...seen.get(step)].filter((each) => step !== cell.step || each !== cell.index);
  const group = (step) => cellsOf(step).sort((a, b) => a - b).map((each) => ({ step, index: each }));
  return [...found].map((step) => ({ step, direct: true, cells: group(step) }));
}

async function operandsOf(step, among) {
  const found = [];
  for (const { step: read, direct, owners, cells } of (await stepData(step)).operands ?? []) {
    if (direct) owners.forEach((owner, at) => among.has(owner) && found.push([read, cells[at]]));
  }
  return found;
}

async function readersOf(step, among) {
  const found = [];
  for (const reader of index.readers[step]) {
    for (const { step: read, direct, owners, cells } of (await stepData(reader)).operands) {
      if (direct && read === step) cells.forEach((cell, at) => among.has(cell) && found.push([reader, owners[at]]));
    }
  }
  return found;
}

// The cells of named figures that are worked from a cell, with no other named figure between.
async function feedsOf(cell) {
  const groups = await reach(cell, readersOf, (step) => index.steps[step].hidden);
  const order = (group) => `${index.steps[group.step].label} ${index.steps[group.step].id}`;
  return groups.sort((a, b) => order(a).localeCompare(order(b), "en"));
}

async function inputsOf(links) {
  const groups = links.flatMap((link, at) => {
    const next = links[at + 1]?.cell;
    const others = (cells) => cells.filter((each) => each.step !== next?.step || each.index !== next.index);
    return link.closed ? [] : link.operands.map((each) => ({ ...each, cells: others(each.cells) }));
  });
  const first = links.find((each) => each.closed);
  if (first) {
    const given = await reach(first.cell, operandsOf, (step) => index.steps[step].use === first.step.use);
    groups.push(...given.filter((each) => !index.steps[each.step].literal));
  }
  const merged = new Map();
  for (const { step, direct, cells } of groups.filter((each) => each.cells.length)) {
    const all = [...(merged.get(`${step} ${direct}`)?.cells ?? []), ...cells];
    merged.set(`${step} ${direct}`, { step, direct, cells: [...new Map(all.map((c) => [c.index, c])).values()] });
  }
  return [...merged.values()];
}

async function summaryOf(cell) {
  const opened = index.steps[cell.step].inner;
  const links = [await linkOf(cell, opened)];
  let decided = ofKind(links[0], "decided");
  let joining = true;
  for (let link = links[0]; passedOn(link) && (joining || !decided.length); ) {
    const next = await linkOf(passedOn(link), opened);
    joining &&= joins(link, next);
    if (joining) links.push(next);
    if (joining || !decided.length) decided = [...decided, ...ofKind(next, "decided")];
    link = next;
  }
  let aliases = links.slice(0, -1).findIndex((each) => each.closed || !isAlias(each));
  if (aliases < 0) aliases = links.length - 1;
  if (aliases && !links[aliases].step.name) aliases -= 1;
  const lines = links.slice(aliases).reduceRight((inner, link) => {
    const leftOut = link.closed ? ["decided", "sentence", "branch"] : ["decided"];
    const own = link.lines.filter((each) => !leftOut.includes(each.kind));
    return inner ? own.flatMap((each) => (each.kind === "formula" ? inner : [each])) : own;
  }, null);
  return { links, aliases, decided, lines, inputs: await inputsOf(links) };
}
