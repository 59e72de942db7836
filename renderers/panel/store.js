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
