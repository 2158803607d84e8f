// The form: takes addresses, runs one batch at a time, and explains the row that is picked.

import { Problem, estimateAddresses, explain, lookUp } from "./api.js";
import { byId, count, element, problemBox } from "./dom.js";
import { Results } from "./results.js";
import { explanationOf } from "./steps.js";
import * as table from "./table.js";

const REDRAW_MS = 100;

let file = null;
let batch = new AbortController();
let explaining = new AbortController();

const requestOptions = ({ signal }) => ({ token: byId("token").value.trim(), signal });

function showProblem(place, error) {
  const problem = error instanceof Problem ? error : new Problem("Error:", error.message);
  place.replaceChildren(problemBox(problem));
  if (problem.status === 401) {
    byId("token").focus();
  }
}

function showHint(text) {
  explaining.abort();
  byId("explanation").replaceChildren(element("p", "hint", text));
}

async function showExplanation(earlier) {
  showHint("Looking it up…");
  const mine = (explaining = new AbortController());
  try {
    const result = await explain(earlier.address, requestOptions(mine));
    byId("explanation").replaceChildren(...explanationOf(result, earlier));
    byId("explanation").scrollIntoView({ block: "nearest" });
  } catch (error) {
    if (!mine.signal.aborted) {
      showProblem(byId("explanation"), error);
    }
  }
}

function showState(text, running) {
  byId("state").textContent = text;
  byId("counter").textContent = "";
  byId("progress").removeAttribute("value");
  byId("progress").hidden = byId("stop").hidden = !running;
}

async function receive(blob, results, controller) {
  const expected = await estimateAddresses(blob);
  const column = byId("column").value.trim();
  const redraw = setInterval(() => {
    if (results.counts.all && !controller.signal.aborted) {
      byId("output").hidden = false;
      byId("counter").textContent = `${count(results.counts.all)} of about ${count(expected)}`;
      byId("progress").value = Math.min(results.counts.all / (expected || 1), 1);
      table.refresh();
    }
  }, REDRAW_MS);
  try {
    for await (const lines of lookUp(blob, column, requestOptions(controller))) {
      results.add(lines);
    }
  } finally {
    clearInterval(redraw);
  }
}

async function run() {
  batch.abort();
  const mine = (batch = new AbortController());
  const results = new Results();
  const started = performance.now();
  byId("problem").replaceChildren();
  byId("output").hidden = true;
  table.show(results, showExplanation);
  showHint("Pick a row to see each name that is asked, and why each record is used or skipped.");
  showState("Looking up…", true);

  const blob = file ?? new Blob([byId("addresses").value]);
  const error = await receive(blob, results, mine).catch((caught) => caught);
  if (mine !== batch) {
    return;
  }
  const total = results.counts.all;
  const tally = `${count(total)} ${total === 1 ? "result" : "results"}`;
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  showState(error ? `Stopped after ${tally}` : `${tally} in ${seconds} s`, false);
  byId("output").hidden = total === 0;
  table.refresh();
  if (error && !mine.signal.aborted) {
    showProblem(byId("problem"), error);
  } else if (total === 1) {
    table.select(0);
  }
}

function useFile(chosen) {
  file = chosen;
  byId("file").value = ""; // or choosing the same file again would not be noticed
  byId("addresses").hidden = Boolean(file);
  byId("chosen").hidden = !file;
  if (file) {
    byId("chosen-name").textContent = `${file.name} (${count(file.size)} bytes)`;
    run();
  } else {
    byId("addresses").focus();
  }
}

const holdsFiles = (event) => event.dataTransfer.types.includes("Files");

document.addEventListener("dragover", (event) => {
  if (holdsFiles(event)) {
    event.preventDefault();
    document.body.classList.add("dropping");
  }
});
document.addEventListener("dragleave", () => document.body.classList.remove("dropping"));
document.addEventListener("drop", (event) => {
  if (!holdsFiles(event)) {
    return;
  }
  event.preventDefault();
  document.body.classList.remove("dropping");
  if (event.dataTransfer.files.length === 1) {
    useFile(event.dataTransfer.files[0]);
  } else {
    showProblem(byId("problem"), new Problem("Nothing was sent:", "drop one file at a time."));
  }
});
byId("query").addEventListener("submit", (event) => {
  event.preventDefault();
  run();
});
byId("addresses").addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    run();
  }
});
byId("choose-file").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", (event) => useFile(event.target.files[0]));
byId("forget-file").addEventListener("click", () => useFile(null));
byId("stop").addEventListener("click", () => batch.abort());
