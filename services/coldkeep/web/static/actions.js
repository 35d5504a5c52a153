// The behaviour of buttons and dialogs. Their data- attributes say which request each one sends.
import "./decimal_comma.js";
import { RequestError, send, valuesOf } from "./api.js";
import { blockClicks, refresh, signOutWith } from "./live.js";

const DOUBLE_TAP_MS = 450, TOAST_MS = 4000, YEAR_S = 365 * 86400;
const busy = new WeakSet();
let toastTimer;

function open(id, fill = {}, url = null) {
  const dialog = document.getElementById(id), form = dialog.querySelector("form");
  if (form) {
    form.reset();
    form.querySelector(".refusal").textContent = "";
    if (url) form.dataset.url = url;
    echo(form);
  }
  for (const element of dialog.querySelectorAll("[data-text]")) element.textContent = fill[element.dataset.text];
  dialog.showModal();
  blockClicks(dialog, DOUBLE_TAP_MS);
}

function close(dialog) {
  dialog.close();
  blockClicks(document.body, DOUBLE_TAP_MS);
}

// Copies the field values into the sentence that says what will happen.
function echo(form) {
  for (const element of form.querySelectorAll("[data-echo]")) {
    const field = form.elements[element.dataset.echo];
    element.textContent = field.selectedOptions?.[0].text ?? (field.value || "…");
  }
}

function showToast(message) {
  const element = document.getElementById("done");
  element.textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.textContent = "", TOAST_MS);
}

function resultOf({ result, query, booked, already_booked: skipped, warnings }) {
  if (query) return `Check this weighing. ${query.replace(/(?<=\d),(?=\d{3})/g, "\u202f")}`;
  if (booked === undefined) return result;
  return [`Rows booked: ${booked}.${skipped ? ` Rows skipped because they were already booked: ${skipped}.` : ""}`, ...warnings].join("\n");
}

// Runs one action at a time for each element, so that a double tap does not send twice. Shows any error.
async function runExclusive(element, work) {
  if (busy.has(element)) return;
  busy.add(element);
  element.ariaBusy = "true";
  const errorBox = element.querySelector(".refusal");
  if (errorBox) errorBox.textContent = "";
  try {
    await work();
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    if (errorBox && !errorBox.closest("dialog:not([open])")) {
      errorBox.textContent = error.message;
      errorBox.scrollIntoView({ block: "nearest" });
    } else open("result", { result: error.message });
  } finally {
    busy.delete(element);
    element.ariaBusy = null;
  }
}

async function submit(form) {
  const values = valuesOf(form), urls = form.dataset.url.split(" ");
  if (form.querySelector("[data-signs-out]")) return signOutWith(() => send(form.dataset.method, urls[0], values, form));
  let answer = {};
  for (const url of urls) {
    answer = await send(form.dataset.method, url, values, form).catch(error => {
      // One of many alarms may have ended meanwhile.
      if (urls.length > 1 && error.status === 404) return {};
      throw error;
    });
  }
  if (form.dataset.next) return location.assign(form.dataset.next + answer.id);
  close(form.closest("dialog"));
  const result = resultOf(answer);
  if (result) open("result", { result });
  else showToast(form.dataset.done);
  refresh();
}

// Requests the report as CSV first, so that an error is shown in the form and not as a page of JSON.
async function openReport(form, button) {
  const query = new URLSearchParams([...new FormData(form, button)].filter(([, value]) => value));
  const address = `${form.action}?${query}`;
  query.set("format", "csv");
  await send("GET", `${form.action}?${query}`, {}, form);
  location.assign(address);
}

addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (!button) return;
  const { dialog, fill, url, post } = button.dataset;
  if (dialog) open(dialog, JSON.parse(fill ?? "{}"), url);
  else if (post) runExclusive(button, () => send("POST", post).then(refresh));
  else if ("close" in button.dataset) close(button.closest("dialog"));
  else if (button.id === "sign-out") runExclusive(button, () => signOutWith(() => send("POST", "/sign-out"), "/sign-in"));
  else if (button.id === "scale") {
    document.cookie = `coldkeep-scale=${button.value}; path=/; max-age=${YEAR_S}; samesite=lax`;
    location.reload();
  }
});

addEventListener("input", ({ target }) => target.form && echo(target.form));

addEventListener("submit", event => {
  const form = event.target;
  if (!form.matches("[data-method], [data-report]")) return;
  event.preventDefault();
  runExclusive(form, () => form.dataset.method ? submit(form) : openReport(form, event.submitter));
});

document.body.classList.remove("loading");
