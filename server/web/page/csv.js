// Writes the rows that the filter leaves as the server would write them with format=csv.

const KEYS = ["address", "status", "lis", "alternatives", "prefix", "ttl", "flags", "reason"];
const AS_KEYS = ["asn", "as_name"];
const ROWS_PER_PART = 10000;

// Most cells need no care, which saves much time in a million rows.
const PLAIN = /^(\w[\w .:/]*)?$/;

// Control characters, and those that break a line or turn its direction.
const UNPRINTABLE = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

function escaped(character) {
  const code = character.charCodeAt(0);
  const [lead, digits] = code < 0x80 ? ["\\x", 2] : ["\\u", 4];
  return lead + code.toString(16).padStart(digits, "0");
}

// The apostrophe stops a spreadsheet from running the cell as a formula.
function quoted(text, escape) {
  if (PLAIN.test(text)) {
    return text;
  }
  const cell = (/^\s*[=+\-@]/.test(text) ? "'" : "") + text.replace(UNPRINTABLE, escape);
  return /[",;\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

const resultCell = (value) => quoted(Array.isArray(value) ? value.join(" ") : `${value ?? ""}`, escaped);

// The operator's own text keeps its tabs and line breaks.
const keptCell = (text = "") =>
  quoted(text, (character) => ("\t\r\n".includes(character) ? character : escaped(character)));

// A column such as "status" must not be mistaken for the result's.
function keptHeading(name, kept, keys) {
  let heading = name;
  if (keys.includes(name)) {
    do {
      heading = `input_${heading}`;
    } while (kept.includes(heading));
  }
  return keptCell(heading);
}

// Not a timer, which a browser slows to one a second in a tab that is out of sight.
function pause(resume) {
  const channel = new MessageChannel();
  channel.port1.onmessage = resume;
  channel.port2.postMessage(null);
}

const csvLine = (cells) => `${cells.join(",")}\n`;

// With `keep`, the input's other columns come first. It pauses after each part, to let the page draw.
export async function csvOf(results, keep, onProgress) {
  const positions = [...results.shown];
  const kept = keep ? [...results.keptColumns] : [];
  const keys = results.hasAsData ? [...KEYS, ...AS_KEYS] : KEYS;
  const row = (position) => {
    const result = results.at(position);
    const members = Object.entries(result.input ?? {});
    const isAllText = members.every(([, value]) => typeof value === "string");
    const cells = isAllText ? new Map(members) : results.keptAt(position);
    return csvLine([
      ...kept.map((name) => keptCell(cells.get(name))),
      ...keys.map((key) => resultCell(result[key])),
    ]);
  };
  const parts = [csvLine([...kept.map((name) => keptHeading(name, kept, keys)), ...keys])];
  for (let start = 0; start < positions.length; start += ROWS_PER_PART) {
    parts.push(positions.slice(start, start + ROWS_PER_PART).map(row).join(""));
    onProgress(start / positions.length);
    await new Promise(pause);
  }
  return new Blob(parts, { type: "text/csv;charset=utf-8" });
}
