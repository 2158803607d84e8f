// One batch's results, and which of them pass the filter. Each is kept as the line of JSON that the
// server sent, because a million parsed objects would take several times the memory.

import { Coverage } from "./coverage.js";

const JSON_TOKEN = /"(?:[^"\\]|\\.)*"|[{}[\]:,]|[^"{}[\]:,]+/g;

// A result's `input`, as a Map from names to text. JSON.parse would move a name such as "2024" to
// the front, and round a long number.
function keptCellsOf(line) {
  const cells = new Map();
  const opening = '"input":{';
  const start = line.indexOf(opening);
  let depth = 0;
  let member = []; // the tokens of its name, its colon and its value
  for (const token of start < 0 ? [] : line.slice(start + opening.length).match(JSON_TOKEN)) {
    if (depth > 0 || (token !== "," && token !== "}")) {
      depth += "{[".includes(token) - "}]".includes(token);
      member.push(token);
      continue;
    }
    if (member.length) {
      const value = member.slice(2).join("");
      cells.set(JSON.parse(member[0]), /^("|null)/.test(value) ? JSON.parse(value) ?? "" : value);
    }
    if (token === "}") {
      break;
    }
    member = [];
  }
  return cells;
}

export class Results {
  coverage = new Coverage();
  keptColumns = new Set(); // the input's other columns, in their order
  hasAsData = false;
  isWhole = false; // every address has its result

  // The filter, and the positions in the batch that pass it.
  status = "all";
  group = null; // one LIS or gap of the coverage
  #search = "";
  shown = [];

  #lines = [];
  #statuses = [];
  #groups = [];

  get counts() {
    return this.coverage.counts;
  }

  add(lines) {
    for (const line of lines) {
      const result = JSON.parse(line);
      this.hasAsData ||= "asn" in result;
      this.#noteKeptColumns(result.input ?? {}, line);
      this.#lines.push(line);
      this.#statuses.push(result.status);
      this.#groups.push(this.coverage.add(result));
      this.#showIfMatching(this.#lines.length - 1);
    }
  }

  at(position) {
    return JSON.parse(this.#lines[position]);
  }

  keptAt(position) {
    return keptCellsOf(this.#lines[position]);
  }

  filter(status, group, search) {
    this.status = status;
    this.group = group;
    this.#search = search.trim().toLowerCase().replaceAll("_", " ");
    this.shown = [];
    this.#lines.forEach((_, position) => this.#showIfMatching(position));
  }

  #noteKeptColumns(input, line) {
    if (Object.keys(input).some((name) => !this.keptColumns.has(name))) {
      keptCellsOf(line).forEach((_, name) => this.keptColumns.add(name));
    }
  }

  #showIfMatching(position) {
    if (this.status !== "all" && this.status !== this.#statuses[position]) {
      return;
    }
    if (this.group && this.group !== this.#groups[position]) {
      return;
    }
    if (!this.#search || this.#searchable(position).includes(this.#search)) {
      this.shown.push(position);
    }
  }

  // The values only, or "lis" would match the key in every line. An AS reads as it is shown.
  #searchable(position) {
    return this.#lines[position]
      .replace(/,"asn":(?=\d)/, " AS")
      .replace(/[{,]"(?:[^"\\]|\\.)*":(null)?/g, "")
      .toLowerCase()
      .replaceAll("_", " ");
  }
}
