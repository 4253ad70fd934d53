// Shows what the worker reports. All of a file's text goes through `textContent`, and so stays text.

/** @import { Report } from "./worker.js" */

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 */
function element(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) {
    throw new TypeError(`the page has no ${id}`);
  }
  return found;
}

const picker = element("file", HTMLInputElement);
const status = element("status", HTMLParagraphElement);
const progress = element("progress", HTMLProgressElement);
const sizes = element("sizes", HTMLTableElement);
const save = element("save", HTMLAnchorElement);
const preview = element("preview", HTMLPreElement);

/** @type {Worker | undefined} */
let worker;

/** @param {NonNullable<Report["result"]>} result */
function showResult({ blob, name, sizes: rows }) {
  const whole = rows[0][1];
  sizes.replaceChildren();
  for (const [label, size] of rows) {
    const row = sizes.insertRow();
    row.appendChild(document.createElement("th")).textContent = label;
    row.insertCell().textContent = `${size.toLocaleString("en")} bytes`;
    row.insertCell().textContent = whole ? `${((100 * size) / whole).toFixed(1)}%` : "";
  }
  Object.assign(save, { href: URL.createObjectURL(blob), download: name, textContent: `Save ${name}` });
  sizes.hidden = save.hidden = false;
}

/**
 * @param {File} file
 * @param {Report} report
 */
function show(file, report) {
  if (report.progress !== undefined) {
    progress.value = report.progress;
  } else if (report.preview !== undefined) {
    Object.assign(preview, { textContent: report.preview, hidden: false });
  } else {
    progress.hidden = true;
    status.textContent = report.result ? file.name : `${file.name}: ${report.error}`;
    status.classList.toggle("error", !report.result);
    if (report.result) {
      showResult(report.result);
    }
  }
}

/** @param {File | undefined} file */
function start(file) {
  if (!file) {
    return;
  }
  worker?.terminate();
  URL.revokeObjectURL(save.href);
  sizes.hidden = save.hidden = preview.hidden = true;
  Object.assign(progress, { value: 0, hidden: false });
  Object.assign(status, { textContent: `Working on ${file.name}`, className: "" });
  worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  worker.addEventListener("message", ({ data }) => show(file, data));
  worker.addEventListener("error", () => show(file, { error: "lzkit could not be loaded; run `npm run build` first" }));
  worker.postMessage(file);
}

picker.addEventListener("change", () => start(picker.files?.[0]));
addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  start(event.dataTransfer?.files[0]);
});
