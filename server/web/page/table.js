// The table of results. It draws one page at a time, so its cost does not grow with the batch.

import { csvOf } from "./csv.js";
import { badges, breakable, byId, count, element, words } from "./dom.js";
import { drawSummary } from "./summary.js";

const PAGE_ROWS = 100;
const rows = byId("rows");
const filters = [...byId("filters").children];

let results;
let onSelect;
let page = 0;
let selected = -1;

const lastPage = () => Math.max(0, Math.ceil(results.shown.length / PAGE_ROWS) - 1);

function networkCell({ asn, as_name }) {
  const name = element("span", "quiet", as_name ?? "");
  const cell = element("td", "network", ...(asn ? [`AS${asn} `, name] : []));
  cell.title = name.textContent;
  return cell;
}

function rowAt(position) {
  const result = results.at(position);
  const more = result.alternatives.length;
  const row = element(
    "tr",
    "",
    element("td", "position number quiet", count(position + 1)),
    element("td", "address", element("button", "code", ...breakable(result.address || "(empty)"))),
    element("td", "status", ...badges(result)),
    result.lis
      ? element("td", "lis code", ...breakable(result.lis), more ? element("span", "quiet", ` +${more}`) : "")
      : element("td", "lis quiet", words(result.reason)),
    element("td", "prefix code", ...breakable(result.prefix ?? "")),
    element("td", "ttl number", `${result.ttl || ""}`),
    results.hasAsData ? networkCell(result) : "",
  );
  row.dataset.position = position;
  return row;
}

// The table is one stop for Tab; the arrow keys move within it.
function markSelected() {
  const current = rows.querySelector(`[data-position="${selected}"]`);
  for (const row of rows.children) {
    row.ariaCurrent = row === current ? "true" : null;
    row.querySelector("button").tabIndex = row === (current ?? rows.firstChild) ? 0 : -1;
  }
}

// Only adds rows, so that focus and scrolling survive while results stream in.
export function refresh() {
  const start = page * PAGE_ROWS;
  const end = Math.min(start + PAGE_ROWS, results.shown.length);
  rows.append(...results.shown.slice(start + rows.children.length, end).map(rowAt));
  markSelected();
  for (const button of filters) {
    button.lastChild.textContent = count(results.counts[button.dataset.status]);
    button.ariaPressed = !results.group && button.dataset.status === results.status;
  }
  byId("network-heading").hidden = !results.hasAsData;
  byId("keep-label").hidden = results.keptColumns.size === 0;
  drawSummary(results, (group) => filter("all", group === results.group ? null : group));
  byId("range").textContent = end
    ? `${count(start + 1)}–${count(end)} of ${count(results.shown.length)}`
    : "No results";
  byId("first-page").ariaDisabled = byId("previous-page").ariaDisabled = page === 0;
  byId("last-page").ariaDisabled = byId("next-page").ariaDisabled = page === lastPage();
}

function turnTo(wanted) {
  page = Math.min(Math.max(wanted, 0), lastPage());
  rows.replaceChildren();
  byId("scroller").scrollTop = 0;
  refresh();
}

function filter(status, group) {
  results.filter(status, group, byId("search").value);
  turnTo(0);
}

export function select(position) {
  selected = position;
  markSelected();
  onSelect(results.at(position), results.keptAt(position));
}

export function show(newResults, newOnSelect) {
  results = newResults;
  onSelect = newOnSelect;
  selected = -1;
  byId("search").value = "";
  turnTo(0);
}

rows.addEventListener("click", (event) => {
  const row = event.target.closest("tr");
  if (row) {
    select(Number(row.dataset.position));
  }
});
rows.addEventListener("keydown", (event) => {
  const row = event.target.closest("tr");
  const target = {
    ArrowDown: row.nextSibling,
    ArrowUp: row.previousSibling,
    Home: rows.firstChild,
    End: rows.lastChild,
  }[event.key];
  if (target) {
    event.preventDefault();
    target.querySelector("button").focus();
  }
});
for (const button of filters) {
  button.addEventListener("click", () => filter(button.dataset.status, null));
}

let searchTimer;
byId("search").addEventListener("input", () => {
  clearTimeout(searchTimer);
  searchTimer = setTimeout(() => filter(results.status, results.group), 200);
});
byId("first-page").addEventListener("click", () => turnTo(0));
byId("previous-page").addEventListener("click", () => turnTo(page - 1));
byId("next-page").addEventListener("click", () => turnTo(page + 1));
byId("last-page").addEventListener("click", () => turnTo(lastPage()));
byId("download").addEventListener("click", async ({ target }) => {
  const part = results.group || byId("search").value.trim() ? "selection" : results.status;
  const link = element("a", "");
  link.download = `lisfind-${part}${results.isWhole ? "" : "-incomplete"}.csv`;
  const label = target.textContent;
  target.disabled = true;
  try {
    const showProgress = (share) => (target.textContent = `Writing… ${Math.round(100 * share)}%`);
    link.href = URL.createObjectURL(await csvOf(results, byId("keep").checked, showProgress));
  } finally {
    target.textContent = label;
    target.disabled = false;
  }
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
});
