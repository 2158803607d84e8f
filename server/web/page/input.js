// Where the addresses come from: the text box, or a file that was chosen or dropped.

import { Problem } from "./api.js";
import { byId, count } from "./dom.js";

let file = null;
// Some browsers give a handle for a dropped file, which can read it again after an edit.
let handle = null;

function showFile() {
  byId("addresses").hidden = Boolean(file);
  byId("chosen").hidden = !file;
  byId("chosen-name").textContent = file ? `${file.name} (${count(file.size)} bytes)` : "";
}

// The Blob to send. A File is a snapshot, which the browser refuses to read once the file has
// changed. Sending it would then look like a failure of the server, so try it first.
export async function read() {
  if (!file) {
    return new Blob([byId("addresses").value]);
  }
  const [chosen, itsHandle] = [file, handle];
  try {
    const current = (await (await itsHandle)?.getFile()) ?? chosen;
    await (current.size ? current.slice(0, 1) : current).arrayBuffer();
    if (file === chosen) {
      file = current;
      showFile();
    }
    return current;
  } catch {
    const cause = "has changed or moved since you chose it, or is a folder";
    throw new Problem("Nothing was sent:", `${chosen.name} ${cause}. Choose the file again.`);
  }
}

// Calls onFile when there is a new file to look up.
export function listen(onFile, onProblem) {
  function useFile(chosen, itsHandle = null) {
    // A column that was picked for one file would silently misread another.
    if (file && chosen?.name !== file.name) {
      byId("column").value = "";
    }
    [file, handle] = [chosen, itsHandle];
    byId("file").value = ""; // or choosing the same file again would not be noticed
    showFile();
    if (file) {
      onFile();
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
    const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
    if (items.length === 1) {
      useFile(items[0].getAsFile(), items[0].getAsFileSystemHandle?.().catch(() => null));
    } else {
      onProblem(new Problem("Nothing was sent:", "drop one file at a time."));
    }
  });
  byId("choose-file").addEventListener("click", () => byId("file").click());
  byId("file").addEventListener("change", (event) => useFile(event.target.files[0]));
  byId("forget-file").addEventListener("click", () => useFile(null));
}
