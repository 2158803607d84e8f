// The two requests that the page makes. Paths are relative, so a proxy may mount it anywhere.

export class Problem extends Error {
  constructor(title, detail, status = 0) {
    super(detail);
    this.title = title;
    this.status = status;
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

// Yields arrays of result lines as they arrive. A Blob goes out byte for byte, so that the server
// can tell its encoding.
export async function* lookUp(blob, column, options) {
  const parameters = column ? { format: "ndjson", column } : { format: "ndjson" };
  const reply = await send("v1/lis", parameters, { ...options, method: "POST", body: blob });
  if (!reply.ok) {
    throw await problemOf(reply);
  }
  const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
  const brokeOff = new Problem("Incomplete:", "the reply broke off, so later addresses have no result.");
  let rest = "";
  for (;;) {
    const { value, done } = await reader.read().catch(() => Promise.reject(brokeOff));
    if (done) {
      break;
    }
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    yield lines;
  }
  if (rest) {
    throw brokeOff;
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

// Only the server knows how many addresses a body holds. This is near enough for a progress bar.
export async function estimateAddresses(blob) {
  const SAMPLE_BYTES = 1 << 22;
  const sample = await blob.slice(0, SAMPLE_BYTES).text();
  const isJson = /^\s*(\{|\[\s*")/.test(sample);
  const entries = sample.match(isJson ? /"\s*[,\]]/g : /[^\0\r\n][^\r\n]*/g)?.length ?? 0;
  const samples = blob.size / SAMPLE_BYTES;
  return samples > 1 ? Math.round(Number((entries * samples).toPrecision(3))) : entries;
}
