// Helpers that build elements. Text from the input or from DNS reaches the page only through them,
// as text nodes, so it can never be taken for HTML.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

export const count = (number) => number.toLocaleString("en");

// Never rounds to 0% or 100%, as a few callers with no LIS are what an operator looks for.
export function percent(part, whole) {
  const tenths = Math.round((1000 * part) / whole);
  if (part > 0 && tenths === 0) {
    return "<0.1%";
  }
  return `${(part < whole ? Math.min(tenths, 999) : tenths) / 10}%`;
}

export function button(className, onClick, ...children) {
  const node = element("button", className, ...children);
  node.type = "button";
  node.addEventListener("click", onClick);
  return node;
}

// Lets a long address or URI break after a colon or a slash, rather than inside a number.
export const breakable = (text) =>
  text.split(/(?<=[:/@])(?![:/])/).flatMap((part) => (part ? [part, element("wbr", "")] : []));

export const asName = ({ asn, as_name }) => `AS${asn} ${as_name ?? ""}`.trim();

export const words = (code) =>
  code.replaceAll("_", " ").replace(/\b(dns|dnssec|lis)\b/, (name) => name.toUpperCase());

export const badge = (code) => element("span", `badge ${code}`, words(code));

export const badges = (result) => [result.status, ...result.flags].map(badge);

export const problemBox = (problem) =>
  element("p", "problem", element("strong", "", problem.title), " ", problem.message);
