// Turns a form into a request to the JSON API, and an error response into a message.
import { signInAgain } from "./live.js";

const TIMEOUT_MS = 120000, DAY_MS = 86400000;

export class RequestError extends Error {}

// Converts a time in the site's time zone (not the browser's) to UTC.
// If the time occurs twice when the clocks go back, the first occurrence is used.
function instantOf(wallTime) {
  const clock = new Intl.DateTimeFormat("sv-SE", { timeZone: document.body.dataset.zone, dateStyle: "short", timeStyle: "medium" });
  const wallAt = instant => Date.parse(`${clock.format(instant).replace(" ", "T")}Z`);
  const wall = Date.parse(`${wallTime}Z`);
  const match = [wall - DAY_MS, wall + DAY_MS].map(near => wall - (wallAt(near) - near)).find(instant => wallAt(instant) === wall);
  if (match === undefined) throw new RequestError("That time does not exist in the site's time zone.");
  return new Date(match).toISOString();
}

function valueOf(field) {
  if (field.type === "checkbox") return field.checked;
  if (field.type === "file") return field.files[0];
  if (field.type === "datetime-local") return instantOf(field.value);
  if (field.type === "number" || "number" in field.dataset) return Number(field.value);
  return field.type === "text" ? field.value.trim() : field.value;
}

export function valuesOf(form) {
  const repeated = form.querySelector("[data-repeats]");
  if (repeated && repeated.value !== form.elements[repeated.dataset.repeats].value) throw new RequestError("The two new passwords differ.");
  const filledFields = [...form.elements].filter(field => field.name && field.value !== "");
  return { ...JSON.parse(form.dataset.body), ...Object.fromEntries(filledFields.map(field => [field.name, valueOf(field)])) };
}

async function errorMessageOf(reply, form) {
  const { detail } = await reply.json().catch(() => ({}));
  if (!Array.isArray(detail)) return detail ?? `Coldkeep answered with error ${reply.status}.`;
  return detail.map(({ loc, msg }) => {
    const label = form?.elements.namedItem(loc.at(-1))?.labels[0].querySelector("span").textContent;
    const message = msg.replace("Value error, ", "").replace(/^(Input|String) should/, "must").replace("Field required", "is missing");
    return label ? `${label}: ${message}` : message;
  }).join("\n");
}

export async function send(method, url, { file, ...values } = {}, form = null) {
  const headers = { "X-CSRF-Token": document.getElementById("bar").dataset.csrf };
  const request = { method, headers, body: file, signal: AbortSignal.timeout(TIMEOUT_MS) };
  if (file || method === "DELETE") url += `?${new URLSearchParams(values)}`;
  else if (method !== "GET") [request.body, headers["Content-Type"]] = [JSON.stringify(values), "application/json"];
  const reply = await fetch(url, request).catch(() => {
    throw new RequestError("Coldkeep did not answer. The change may still have been made, so check before you try again.");
  });
  if (reply.status === 401) signInAgain();
  if (!reply.ok) throw Object.assign(new RequestError(await errorMessageOf(reply, form)), { status: reply.status });
  return await reply.json().catch(() => null) ?? {};
}
