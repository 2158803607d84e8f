// The two requests that the page makes. Paths are relative, so a proxy may mount it anywhere.

import { count } from "./dom.js";

// `columns` are those that could hold the addresses, when the server will not guess between them.
export class Problem extends Error {
  constructor(title, detail, status = 0, columns = []) {
    super(detail);
    this.title = title;
    this.status = status;
    this.columns = columns;
  }
}

const hasType = (reply, type) => (reply.headers.get("Content-Type") ?? "").startsWith(type);

async function problemOf(reply) {
  // A proxy's refusal need not be a problem document.
  const body = hasType(reply, "application/problem+json") ? await reply.json() : {};
  const wait = reply.headers.get("Retry-After");
  const detail = body.detail ?? "The reply does not say why.";
  return new Problem(
    `${reply.status} ${body.title ?? reply.statusText}:`,
    wait ? `${detail} (try again in ${wait} s)` : detail,
    reply.status,
    body.columns,
  );
}

async function send(path, parameters, { token, signal, method, body }) {
  if (/[^!-~]/.test(token)) {
    throw new Problem("Bad token:", "it holds a space or a character that is not ASCII.", 401);
  }
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const url = `${path}?${new URLSearchParams(parameters)}`;
  try {
    return await fetch(url, { method, body, headers, signal, cache: "no-store" });
  } catch {
    throw new Problem("No reply:", "the server is down, or refused a request this large.");
  }
}

// Starts a batch. `expected` is how many results a whole reply has, or null if a proxy dropped that
// header. The Blob goes out byte for byte, so that the server can tell its form and encoding.
export async function lookUp(blob, column, options) {
  const parameters = { format: "ndjson", keep: true, ...(column ? { column } : {}) };
  const reply = await send("v1/lis", parameters, { ...options, method: "POST", body: blob });
  if (!reply.ok) {
    throw await problemOf(reply);
  }
  if (!hasType(reply, "application/x-ndjson")) {
    throw new Problem("No results:", "something other than lisfind replied, such as a login page.");
  }
  const header = reply.headers.get("Lisfind-Result-Count");
  const expected = header === null ? null : Number(header);
  return { expected, lines: linesOf(reply, expected) };
}

// Yields arrays of lines as they arrive. A proxy may end a cut-off reply as if it were whole, so
// the lines are counted too.
async function* linesOf(reply, expected) {
  const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
  let received = 0;
  let rest = "";
  const brokeOff = () => {
    const share = expected === null ? count(received) : `${count(received)} of ${count(expected)}`;
    return new Problem("Incomplete:", `the reply broke off after ${share} results. Look up again.`);
  };
  for (;;) {
    const { value, done } = await reader.read().catch(() => Promise.reject(brokeOff()));
    if (done) {
      break;
    }
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    received += lines.length;
    yield lines;
  }
  if (rest || received < expected) {
    throw brokeOff();
  }
}

export async function explain(address, options) {
  const reply = await send("v1/lis", { address, explain: true }, options);
  // Not found, failed and invalid are results too, whatever their HTTP status.
  if (!hasType(reply, "application/json")) {
    throw await problemOf(reply);
  }
  return reply.json();
}
