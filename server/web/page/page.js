// Runs one batch at a time, and explains the row that is picked.

import { Problem, explain, lookUp } from "./api.js";
import { button, byId, count, element, problemBox } from "./dom.js";
import * as input from "./input.js";
import { Results } from "./results.js";
import { explanationOf } from "./steps.js";
import * as table from "./table.js";

const REDRAW_MS = 100;

let batch = new AbortController();
let explaining = new AbortController();

const requestOptions = ({ signal }) => ({ token: byId("token").value.trim(), signal });

function useColumn(column) {
  byId("column").value = column;
  run();
}

function showProblem(place, error) {
  const problem = error instanceof Problem ? error : new Problem("Error:", error.message);
  const choices = problem.columns.map((name) => button("", () => useColumn(name), `Use column ${name}`));
  const box = problemBox(problem);
  box.append(choices.length ? element("span", "bar choices", ...choices) : "");
  place.replaceChildren(box);
  if (problem.status === 401) {
    byId("token").focus();
  }
}

function showHint(text) {
  explaining.abort();
  byId("explanation").replaceChildren(element("p", "hint", text));
}

async function showExplanation(earlier, keptCells) {
  showHint("Looking it up…");
  const mine = (explaining = new AbortController());
  try {
    // The fault may lie in the row rather than in the address, which alone would then be found.
    const result = earlier.status === "invalid" ? earlier : await explain(earlier.address, requestOptions(mine));
    byId("explanation").replaceChildren(...explanationOf(result, earlier, keptCells));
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

async function receive(results, controller) {
  const column = byId("column").value.trim();
  const { expected, lines } = await lookUp(await input.read(), column, requestOptions(controller));
  const redraw = setInterval(() => {
    if (results.counts.all && !controller.signal.aborted) {
      byId("output").hidden = false;
      byId("counter").textContent = count(results.counts.all) + (expected ? ` of ${count(expected)}` : "");
      if (expected) {
        byId("progress").value = results.counts.all / expected;
      }
      table.refresh();
    }
  }, REDRAW_MS);
  try {
    for await (const some of lines) {
      results.add(some);
    }
    results.isWhole = true;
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

  const error = await receive(results, mine).catch((caught) => caught);
  if (mine !== batch) {
    return;
  }
  const total = results.counts.all;
  const tally = `${count(total)} ${total === 1 ? "result" : "results"}`;
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  const stopped = total || mine.signal.aborted ? `Stopped after ${tally}` : "";
  showState(error ? stopped : `${tally} in ${seconds} s`, false);
  byId("output").hidden = total === 0;
  table.refresh();
  if (error && !mine.signal.aborted) {
    showProblem(byId("problem"), error);
  } else if (!error && total === 0) {
    showProblem(byId("problem"), new Problem("No addresses:", "the input is empty, or only a header or comments."));
  } else if (total === 1) {
    table.select(0);
  }
}

input.listen(run, (problem) => showProblem(byId("problem"), problem));
byId("query").addEventListener("submit", (event) => {
  event.preventDefault();
  run();
});
byId("addresses").addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    run();
  }
});
byId("stop").addEventListener("click", () => batch.abort());
