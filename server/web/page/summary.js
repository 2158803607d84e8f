// Draws the coverage above the results: the share with a LIS, who serves it, and the largest gaps.

import { button, byId, count, element, percent } from "./dom.js";

const MAX_LISTED = 50;

function drawShare({ coverage, isWhole }) {
  const { all, found, not_found, failed, invalid } = coverage.counts;
  const parts = [
    ["from-dns", "from DNS", found - coverage.fromTable],
    ["from-table", "from a table", coverage.fromTable],
    ["no-lis", "with no LIS", not_found - coverage.private],
    ["private", "private", coverage.private],
    ["unknown", "failed", failed],
    ["unusable", "invalid", invalid],
  ].filter(([, , addresses]) => addresses);
  byId("share").replaceChildren(
    element("strong", "", percent(found, all)),
    ` of ${isWhole ? "" : "the first "}${count(all)} addresses have a LIS`,
  );
  byId("share-bar").replaceChildren(
    ...parts.map(([tone, , addresses]) => {
      const segment = element("span", tone);
      segment.style.flexGrow = addresses;
      return segment;
    }),
  );
  byId("legend").replaceChildren(
    ...parts.map(([tone, label, addresses]) => element("li", tone, `${count(addresses)} ${label}`)),
  );
}

// Each group keeps its element, so that a click or the focus survives while results stream in.
const items = new WeakMap();

function itemOf(group, onPick) {
  if (!items.has(group)) {
    const cells = [element("span", "label", group.label), element("span", "number"), element("span", "quiet number")];
    const picker = button("", () => onPick(group), ...cells);
    picker.title = `Show only ${group.label}`;
    items.set(group, element("li", "", picker));
  }
  return items.get(group);
}

function drawRanking(name, groups, results, onPick) {
  const largest = [...groups.values()].sort((a, b) => b.addresses - a.addresses).slice(0, MAX_LISTED);
  const wanted = largest.map((group) => {
    const item = itemOf(group, onPick);
    const picker = item.firstChild;
    picker.children[1].textContent = count(group.addresses);
    picker.children[2].textContent = percent(group.addresses, results.counts.all);
    picker.style.setProperty("--share", `${(100 * group.addresses) / largest[0].addresses}%`);
    picker.ariaPressed = group === results.group;
    return item;
  });
  const list = byId(`${name}-list`);
  if (!wanted.length) {
    list.replaceChildren(element("li", "quiet", "None"));
  } else if (wanted.length !== list.children.length || wanted.some((item, at) => item !== list.children[at])) {
    list.replaceChildren(...wanted);
  }
  const cut = groups.size > MAX_LISTED ? `the ${MAX_LISTED} largest of ` : "";
  byId(`${name}-note`).textContent = groups.size ? `(${cut}${count(groups.size)})` : "";
}

export function drawSummary(results, onPick) {
  byId("summary").hidden = results.counts.all < 2;
  if (!byId("summary").hidden) {
    drawShare(results);
    drawRanking("lis", results.coverage.lises, results, onPick);
    drawRanking("gap", results.coverage.gaps, results, onPick);
  }
}
