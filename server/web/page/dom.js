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

export const words = (code) =>
  code.replaceAll("_", " ").replace(/\b(dns|dnssec|lis)\b/, (name) => name.toUpperCase());

export const badge = (code) => element("span", `badge ${code}`, words(code));

export const badges = (result) => [result.status, ...result.flags].map(badge);

export const problemBox = (problem) =>
  element("p", "problem", element("strong", "", problem.title), " ", problem.message);
