// Reads what payload.py packed. A cell is {step, index}: a step's number, and a place in its flattened array.

const SUMMED = new Set(["cells", "rows", "picks", "owners"]);
const unpacked = new Map();
let chunks = null;
let index = null;

function summed(differences) {
  let total = 0;
  return Float64Array.from(differences, (each) => (total += each));
}

function restore(item) {
  if (item === null || typeof item !== "object") return item;
  for (const key of Object.keys(item)) {
    if (SUMMED.has(key)) item[key] = summed(item[key]);
    else if (key !== "values" && key !== "words") restore(item[key]);
  }
  return item;
}

function unpack(number, finish = (content) => content) {
  if (!unpacked.has(number)) {
    chunks ??= document.getElementById("trace-data").textContent.split("\n");
    const bytes = Uint8Array.from(atob(chunks[number]), (each) => each.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    unpacked.set(number, new Response(stream).json().then(finish));
  }
  return unpacked.get(number);
}

const ruleFiles = () => unpack(1, (texts) => texts.map((each) => each.split("\n")));
const stepData = (step) => unpack(step + 2, restore);

async function loadIndex() {
  index ??= await unpack(0, (content) => {
    content.byId = new Map(content.steps.map((each, number) => [each.id + each.mark, number]));
    content.readers = content.steps.map(() => []);
    content.steps.forEach((each, number) => each.reads.forEach((read) => content.readers[read].push(number)));
    return content;
  });
}

// The first place in a sorted list that is not below the value.
function search(sorted, value) {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function placeOf(sorted, value) {
  const place = search(sorted, value);
  return sorted[place] === value ? place : -1;
}

// A cell's dimensions and members, in the order of its key.
function membersOf(cell) {
  const step = index.steps[cell.step];
  const found = [];
  let rest = cell.index;
  for (let axis = step.dims.length - 1; axis >= 0; axis--) {
    const dimension = index.dimensions[step.dims[axis]];
    const position = rest % dimension.size;
    const code = dimension.codes[position];
    found[axis] = { name: dimension.name, code, label: dimension.labels[position] || code };
    rest = (rest - position) / dimension.size;
  }
  return step.key.map((axis) => found[axis]);
}

const keyOf = (cell, separator = ",") => membersOf(cell).map((each) => `${each.name}=${each.code}`).join(separator);

function idOf(cell) {
  const step = index.steps[cell.step];
  return step.id + (step.dims.length ? `[${keyOf(cell)}]` : "") + step.mark;
}

// The step that an id names, and its cells that fit. An id may leave dimensions open.
async function findCells(id) {
  await loadIndex();
  const [, name = "", key = "", mark = ""] = /^([^[@]*)(?:\[(.*)\])?(@[0-9.]+)?$/s.exec(id.trim()) ?? [];
  const step = index.byId.get(name + mark) ?? index.byId.get(name.replaceAll(".", "_") + mark);
  if (step === undefined) return { step, cells: [] };
  const all = Array.from((await stepData(step)).cells, (each) => ({ step, index: each }));
  const exact = all.find((cell) => keyOf(cell) === key);
  if (exact) return { step, cells: [exact] };
  const pairs = key.split(/[,;](?=[^,;=]*=)/).map((each) => each.trim()).filter(Boolean);
  const fits = (cell) => pairs.every((pair) => membersOf(cell).some((each) => `${each.name}=${each.code}` === pair));
  return { step, cells: all.filter(fits) };
}

async function valueOf(cell) {
  const data = await stepData(cell.step);
  return data.values[placeOf(data.cells, cell.index)];
}

async function fill(piece, row) {
  if (typeof piece === "string") return { text: piece };
  const cell = piece.words ? null : { step: piece.step, index: piece.picks[row] };
  const text = cell ? await valueOf(cell) : piece.words[piece.picks[row]];
  return { text: piece.tight && text.startsWith("-") ? `(${text})` : text, cell };
}

// The way that a row goes through a rule, and its lines with their blanks filled.
async function linesOf(ways, row) {
  const way = ways.find((each) => placeOf(each.rows, row) >= 0);
  if (!way) return { way, lines: [] };
  const place = placeOf(way.rows, row);
  const line = async ([kind, ...pieces]) => ({ kind, pieces: await Promise.all(pieces.map((p) => fill(p, place))) });
  return { way, lines: await Promise.all(way.lines.map(line)) };
}

// All that the panel shows of one cell.
async function workingOf(cell) {
  const data = await stepData(cell.step);
  const row = placeOf(data.cells, cell.index);
  const working = { value: data.values[row], tooLarge: data.tooLarge, ...(await linesOf(data.ways, row)) };
  if (data.terms && !working.way?.overridden) {
    const first = search(data.terms.owners, row);
    working.terms = {
      count: search(data.terms.owners, row + 1) - first,
      rest: (await fill(data.terms.rest, row)).text,
      line: async (number) => (await linesOf(data.terms.ways, first + number)).lines[0],
    };
  }
  if (data.source && !working.way?.overridden) {
    working.source = { ...data.source, line: summed(data.source.lines)[row], column: data.source.columns[row] };
  }
  working.operands = (data.operands ?? [])
    .map(({ step, direct, owners, cells }) => {
      const read = cells.subarray(search(owners, cell.index), search(owners, cell.index + 1));
      return { step, direct, cells: Array.from(read, (each) => ({ step, index: each })) };
    })
    .filter((each) => each.cells.length);
  return working;
}

// The rest puts workings together as dsl/trace/summaries.py does: aliases collapse, and a library method is one step.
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
