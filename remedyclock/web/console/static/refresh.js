// Refreshes <main> in place. Only what differs is touched, so focus, typing and selection stay.
//
//   data-reload-after  on any element: refresh after this many seconds. The least one counts.
//   data-reload-from   the address to ask, since a page that answers a POST is not at its own.
//   data-keep          an element that a refresh leaves alone, such as a refusal being read.
//   data-seen          an input that says which deadline or verdict the person is acknowledging.

const PATIENCE_MS = 20_000;
// Rows must not move under a pointer that is on its way to one, but nor may it hold them for ever.
const POINTER_REST_MS = 700;
const LONGEST_WAIT_MS = 10_000;

const main = document.querySelector("main");
const edited = new WeakSet();
let pointerIsDown = false;
let pointerMovedAt = -Infinity;
let timer;
let refreshing = false;

function schedule() {
  clearTimeout(timer);
  const asking = [...main.querySelectorAll("[data-reload-after]")];
  if (asking.length === 0) return;
  const seconds = Math.min(...asking.map((element) => element.dataset.reloadAfter));
  timer = setTimeout(refresh, seconds * 1000);
}

async function refresh() {
  if (refreshing || document.hidden || !main.querySelector("[data-reload-after]")) return;
  refreshing = true;
  try {
    const fresh = await fetchPage();
    if (fresh) {
      await pointerAtRest();
      show(fresh);
    }
  } finally {
    refreshing = false;
    schedule();
  }
}

// Null if there is no page to show. An old one with a live countdown is more use than an error.
async function fetchPage() {
  const address = main.querySelector("[data-reload-from]")?.dataset.reloadFrom ?? location.href;
  let answer, text;
  try {
    answer = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
    text = await answer.text();
  } catch {
    answer = null;
  }
  const signedOut = answer?.redirected && new URL(answer.url).pathname === "/signin";
  document.querySelector("#unreachable").hidden = Boolean(answer?.ok);
  document.querySelector("#signed-out").hidden = !signedOut;
  if (signedOut) document.querySelector("#signed-out a").href = answer.url;
  if (signedOut || !answer?.ok) return null;
  if (answer.redirected) {
    location.assign(answer.url);
    return null;
  }
  return new DOMParser().parseFromString(text, "text/html");
}

async function pointerAtRest() {
  const start = performance.now();
  const isBusy = () => pointerIsDown || performance.now() - pointerMovedAt < POINTER_REST_MS;
  while (isBusy() && performance.now() - start < LONGEST_WAIT_MS) {
    await new Promise((resume) => setTimeout(resume, 100));
  }
}

function show(page) {
  const focused = document.activeElement;
  // By id across the whole page, so that a row keeps its tick when it moves to another section.
  const rows = new Map([...main.querySelectorAll("li[id]")].map((each) => [each.id, each]));
  update(main, page.querySelector("main"), rows);
  if (focused !== document.activeElement) focused.focus({ preventScroll: true });
  document.title = page.title;
  document.dispatchEvent(new Event("refreshed"));
}

function update(old, fresh, rows) {
  if (!(old instanceof Element)) {
    if (old.data !== fresh.data) old.data = fresh.data;
  } else if (!isLeftAlone(old)) {
    updateAttributes(old, fresh);
    updateChildren(old, fresh, rows);
  }
}

function isLeftAlone(element) {
  if (element.matches("[data-keep], [name=submission]") || edited.has(element)) return true;
  if (element.matches("select:focus")) return true;
  // Somebody who has begun to acknowledge means what they saw then. If that has changed, the
  // server refuses, and shows them the new one.
  if (element.matches("[data-seen]:checked")) return true;
  if (!element.matches("form:has(> [data-seen])")) return false;
  return element.matches(":focus-within, :hover") || holdsTyping(element);
}

function updateAttributes(old, fresh) {
  const names = new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()]);
  // Whether a <details> is open is the reader's choice.
  names.delete("open");
  for (const name of names) {
    const value = fresh.getAttribute(name);
    if (value === null) old.removeAttribute(name);
    else if (value !== old.getAttribute(name)) old.setAttribute(name, value);
  }
}

function updateChildren(old, fresh, rows) {
  const unused = new Map();
  for (const [key, node] of keyed(old)) {
    if (!unused.has(key)) unused.set(key, []);
    unused.get(key).push(node);
  }

  const wanted = [];
  for (const [key, node] of keyed(fresh)) {
    let match = unused.get(key)?.shift() ?? takeRow(node.id, rows);
    // A new element is filled like any other, since it may hold a row that has moved.
    if (!match && node instanceof Element && node.querySelector("li[id]")) match = node.cloneNode();
    if (match) update(match, node, rows);
    wanted.push(match ?? node);
  }

  const staying = new Set(wanted);
  for (const node of [...old.childNodes]) {
    if (!staying.has(node) && !outlivesRemoval(node)) node.remove();
  }
  let place = old.firstChild;
  for (const node of wanted) {
    while (place && !staying.has(place)) place = place.nextSibling;
    if (node === place) place = place.nextSibling;
    else old.insertBefore(node, place);
  }
}

function takeRow(id, rows) {
  const row = rows.get(id);
  rows.delete(id);
  return row;
}

// Each child, with a key that is the same for its counterpart in the other version of the page.
function keyed(parent) {
  let previous = "";
  return [...parent.childNodes].map((node) => {
    if (!(node instanceof Element)) return [`${node.nodeName} after ${previous}`, node];
    previous = keyOf(node);
    return [previous, node];
  });
}

function keyOf(element) {
  const id = element.getAttribute("id");
  if (id) return `#${id}`;
  const heading = element.querySelector(":scope > h2")?.firstChild?.textContent;
  const identity = ["action", "name", "href"].map((name) => element.getAttribute(name));
  return [element.nodeName, element.classList[0], heading, ...identity].join("|");
}

function outlivesRemoval(node) {
  return node instanceof Element && (node.matches("[data-keep]") || holdsTyping(node));
}

function holdsTyping(element) {
  const fields = [...element.querySelectorAll("input, textarea")];
  return fields.some((field) => edited.has(field) && field.value !== "");
}

document.addEventListener("input", ({ target }) => {
  if (!target.matches("[data-seen]")) edited.add(target);
});
// After a refusal, the server has put back what was typed.
if (document.querySelector("#problems")) {
  for (const field of main.querySelectorAll("input:not([type]), textarea")) edited.add(field);
}

document.addEventListener("pointerdown", () => (pointerIsDown = true));
for (const type of ["pointermove", "pointerup", "pointercancel"]) {
  document.addEventListener(type, ({ buttons }) => {
    pointerIsDown = buttons > 0;
    pointerMovedAt = performance.now();
  });
}
document.addEventListener("visibilitychange", refresh);
schedule();
