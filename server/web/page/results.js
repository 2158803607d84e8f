// One batch's results, and which of them pass the filter. Each is kept as the line of JSON that the
// server sent, because a million parsed objects would take several times the memory.

const CSV_KEYS = ["address", "status", "lis", "alternatives", "prefix", "ttl", "flags", "reason"];
const CSV_ROWS_PER_PART = 10000;

const valuesOf = (result) =>
  CSV_KEYS.map((key) => [result[key] ?? ""].flat().join(" "));

// Control characters, and those that break a line or turn its direction.
const UNPRINTABLE = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

function escaped(character) {
  const code = character.charCodeAt(0);
  const [lead, digits] = code < 0x80 ? ["\\x", 2] : ["\\u", 4];
  return lead + code.toString(16).padStart(digits, "0");
}

// Quotes a cell as the server does. The apostrophe stops a spreadsheet from running it as a formula.
function csvCell(value) {
  const text = (/^\s*[=+\-@]/.test(value) ? "'" : "") + value.replace(UNPRINTABLE, escaped);
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export class Results {
  counts = { all: 0, found: 0, not_found: 0, failed: 0, invalid: 0 };
  shown = []; // positions in the batch
  status = "all";
  #search = "";
  #lines = [];
  #statuses = [];

  add(lines) {
    for (const line of lines) {
      const { status } = JSON.parse(line);
      this.#lines.push(line);
      this.#statuses.push(status);
      this.counts[status]++;
      this.#showIfMatching(this.counts.all++);
    }
  }

  at(position) {
    return JSON.parse(this.#lines[position]);
  }

  filter(status, search) {
    this.status = status;
    this.#search = search.trim().toLowerCase();
    this.shown = [];
    this.#lines.forEach((_, position) => this.#showIfMatching(position));
  }

  #showIfMatching(position) {
    if (this.status !== "all" && this.status !== this.#statuses[position]) {
      return;
    }
    // Search the values only, or "lis" would match the key in every line.
    const values = () => this.#lines[position].replace(/[{,]"\w+":(null)?/g, "").toLowerCase();
    if (!this.#search || values().replaceAll("_", " ").includes(this.#search.replaceAll("_", " "))) {
      this.shown.push(position);
    }
  }

  csv() {
    const row = (position) => `${valuesOf(this.at(position)).map(csvCell).join(",")}\n`;
    const parts = [`${CSV_KEYS.join(",")}\n`];
    for (let start = 0; start < this.shown.length; start += CSV_ROWS_PER_PART) {
      parts.push(this.shown.slice(start, start + CSV_ROWS_PER_PART).map(row).join(""));
    }
    return new Blob(parts, { type: "text/csv;charset=utf-8" });
  }
}
