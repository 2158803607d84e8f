// Draws an explained result like a route map: one stop for each DNS name that was asked, from the
// most specific to the least.

import { asName, badges, element, words } from "./dom.js";

const REPLIES = {
  nxdomain: "no such name",
  nodata: "no NAPTR record",
  ruled_out: "ruled out by a shorter name",
  servfail: "server failure",
  limit: "too many delegations",
};
const FAILURES = new Set([
  "timeout", "servfail", "refused", "referral", "malformed", "unreachable", "overloaded",
  "not_validated", "limit",
]);
const SOURCES = { dns: "DNS", stale: "stale cache", held: "HELD" };

const isTableRow = (step) => ["override", "table"].includes(step.source);

function recordItem(record) {
  return element(
    "li",
    record.used ? "used" : "skipped",
    element("div", "code wrap", record.record),
    element("div", "verdict", record.verdict),
  );
}

function stepItem(step) {
  const records = `${step.records.length} ${step.records.length === 1 ? "record" : "records"}`;
  const facts = [step.reply === "records" ? records : REPLIES[step.reply] ?? words(step.reply)];
  if (isTableRow(step)) {
    facts[0] = `a row of --${step.source}`;
  } else if (step.source !== "none") {
    facts.push(`from ${SOURCES[step.source] ?? step.source}`);
    facts.push(step.source === "cache" ? "" : `${step.elapsed_ms} ms`);
    facts.push(step.ttl ? `TTL ${step.ttl} s` : "", step.dnssec ? "DNSSEC" : "");
  }
  const item = element(
    "div",
    step.depth ? "step delegated" : "step",
    element("div", "name code wrap", step.name),
    element("div", FAILURES.has(step.reply) ? "failure" : "quiet", facts.filter(Boolean).join(" · ")),
    element("ul", "records", ...step.records.map(recordItem)),
  );
  item.style.setProperty("--depth", step.depth);
  return item;
}

// One stop: a reverse name of the address, followed by the names that its records lead to.
function stopItem(steps, result) {
  const length = steps[0].prefix_length;
  const isTable = isTableRow(steps[0]);
  const gaveAnswer = isTable
    ? steps[0].reply === "records"
    : result.prefix?.endsWith(`/${length}`) && !result.flags.includes("static");
  const label = isTable && steps[0].name.startsWith("AS") ? "AS" : `/${length}`;
  let kind = steps[0].reply === "not_needed" ? "unneeded" : "empty";
  if (gaveAnswer) {
    kind = "answer";
  } else if (steps.some((step) => FAILURES.has(step.reply))) {
    kind = "broken";
  }
  return element("li", kind, element("span", "length", label), element("div", "", ...steps.map(stepItem)));
}

function groupByName(steps) {
  const groups = [];
  for (const step of steps) {
    if (step.depth === 0 || groups.length === 0) {
      groups.push([]);
    }
    groups.at(-1).push(step);
  }
  return groups;
}

// The other cells of the address's row in the input.
function keptList(cells) {
  const items = [...cells]
    .filter(([, text]) => text)
    .flatMap(([name, text]) => [element("dt", "quiet wrap", name), element("dd", "wrap", text)]);
  return items.length ? element("dl", "kept", ...items) : "";
}

// `earlier` is the table's result. Explaining looks the address up again, so the two can differ.
export function explanationOf(result, earlier, keptCells) {
  const stops = groupByName(result.steps ?? []).map((steps) => stopItem(steps, result));
  const changed = result.status !== earlier.status || result.lis !== earlier.lis;
  return [
    element("h2", "", element("span", "code wrap", result.address || "(empty)"), ...badges(result)),
    element("p", result.lis ? "code wrap" : "", result.lis ?? words(result.reason)),
    ...result.alternatives.map((uri) => element("p", "code wrap quiet", `or ${uri}`)),
    result.asn ? element("p", "network wrap quiet", `In ${asName(result)}`) : "",
    changed ? element("p", "notice", "Asked again just now, the answer differs from the table's.") : "",
    stops.length ? element("ol", "stops", ...stops) : element("p", "quiet", "No name was asked."),
    keptList(keptCells),
  ];
}
