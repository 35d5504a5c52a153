// Refreshes the page by polling, and shows a warning when the connection is lost.
import { morph } from "./morph.js";

const POLL_MS = 1500, LOST_AFTER_MS = 5000, PARTS_TIMEOUT_MS = 30000, MAX_PRESS_MS = 2500, SETTLING_MS = 900;
const ACTIONS = "[data-dialog], [data-post], [data-method] [type=submit], [data-report] button";
const { body } = document;
const signedInAs = document.getElementById("bar").dataset.user;
const pause = ms => new Promise(resolve => setTimeout(resolve, ms));
const pendingRequests = new Set();
let lastResponseAt = performance.now(), pressedUntil = 0, isLeaving = false;

addEventListener("pointerdown", () => pressedUntil = performance.now() + MAX_PRESS_MS, true);
// The click comes a moment after the finger lifts.
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => pressedUntil = performance.now() + 100, true);

// The Back button can restore this page from the browser's cache.
addEventListener("pageshow", () => isLeaving = false);

const signInUrl = () => `/sign-in?${new URLSearchParams({ next: location.pathname + location.search })}`;

export function signInAgain() {
  if (isLeaving) return;
  isLeaving = true;
  location.assign(signInUrl());
}

// Sends a request that ends the session. Polling stops meanwhile, because its requests would be refused.
export async function signOutWith(request, next = signInUrl()) {
  isLeaving = true;
  await Promise.allSettled(pendingRequests);
  try {
    await request();
  } catch (error) {
    isLeaving = error.status === 401;
    if (!isLeaving) throw error;
  }
  location.assign(next);
}

function trackedFetch(address, timeoutMs) {
  const request = fetch(address, { signal: AbortSignal.timeout(timeoutMs) });
  pendingRequests.add(request);
  return request.finally(() => pendingRequests.delete(request));
}

// Makes an element ignore clicks for a moment, so that a tap does not hit something that has just moved under it.
export function blockClicks(element, ms, style = {}) {
  const blocked = { pointerEvents: "none", ...style };
  element.animate([blocked, blocked], ms);
}

function rowButtonPositions() {
  const position = ({ left, top }) => [left, top];
  return new Map([...document.querySelectorAll(".row button, .entry button")].map(button => [button, position(button.getBoundingClientRect())]));
}

function updatePage(elements) {
  const before = rowButtonPositions();
  for (const fresh of elements) {
    const shown = document.getElementById(fresh.id);
    if (shown) morph(shown, fresh);
  }
  for (const [button, position] of rowButtonPositions()) {
    const hasStayed = before.get(button)?.every((was, axis) => Math.abs(was - position[axis]) < 8);
    if (!hasStayed) blockClicks(button, SETTLING_MS, { opacity: 0.5 });
  }
}

// Returns a function that loads the address once and updates the page. A response older than the one shown is dropped.
function loader(address, selector, timeoutMs, onResult) {
  let lastSent = 0, lastShown = 0;
  return async () => {
    if (isLeaving) return;
    const sequence = ++lastSent;
    try {
      const reply = await trackedFetch(address(), timeoutMs);
      if (reply.status === 401) return signInAgain();
      if (reply.status === 404 && selector === "[data-live]") return location.reload();
      if (!reply.ok) return onResult(false);
      const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
      while (performance.now() < pressedUntil) await pause(50);
      if (sequence < lastShown) return;
      lastShown = sequence;
      updatePage(fresh.querySelectorAll(selector));
      onResult(true);
    } catch {
      onResult(false);
    }
  };
}

const loadLiveValues = loader(() => body.dataset.source || location.href, "[data-live]", LOST_AFTER_MS, isGood => {
  if (isGood) lastResponseAt = performance.now();
  // A different user or role needs different dialogs.
  if (document.getElementById("bar").dataset.user !== signedInAs) location.reload();
  showConnection();
});
const loadParts = loader(() => body.dataset.parts, "[data-part]", PARTS_TIMEOUT_MS, isGood => body.classList.toggle("old-parts", !isGood));

export const refresh = () => Promise.all([loadLiveValues(), body.dataset.parts && loadParts()]);

function showConnection() {
  const isLost = performance.now() - lastResponseAt > LOST_AFTER_MS;
  if (!isLost && !body.classList.contains("lost")) return;
  body.classList.toggle("lost", isLost);
  document.getElementById("lost").hidden = !isLost;
  for (const button of document.querySelectorAll(ACTIONS)) button.disabled = isLost;
}

async function repeat(load, everyMs) {
  for (;;) {
    await pause(everyMs);
    await load();
  }
}

// A chart's time range changes without a page load, which would lose the scroll position.
addEventListener("click", event => {
  const link = event.target.closest("a[data-in-place]");
  if (!link) return;
  event.preventDefault();
  history.replaceState(null, "", link.href);
  body.dataset.parts = `/parts${link.pathname}${link.search}`;
  refresh();
});

document.addEventListener("visibilitychange", () => document.hidden || refresh());
setInterval(showConnection, 250);
repeat(loadLiveValues, POLL_MS);
if (body.dataset.parts) loadParts().then(() => repeat(loadParts, 1000 * body.dataset.partsEvery));
