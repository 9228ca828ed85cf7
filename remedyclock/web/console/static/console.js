// Every page works without this. It keeps countdowns live, pages fresh, and names at hand.
"use strict";

// The server's clock decides deadlines, and a phone's may be wrong.
const skew = Date.parse(document.body.dataset.now) - Date.now();

function spell(seconds) {
  const two = (number) => String(number).padStart(2, "0");
  const hours = Math.floor(seconds / 3600);
  if (hours >= 48) return `${Math.floor(hours / 24)} d ${hours % 24} h`;
  return `${hours}:${two(Math.floor(seconds / 60) % 60)}:${two(seconds % 60)}`;
}

function tick() {
  for (const element of document.querySelectorAll("[data-countdown]")) {
    const left = (Date.parse(element.dateTime) - Date.now() - skew) / 1000;
    element.textContent = `${spell(Math.floor(Math.abs(left)))} ${left < 0 ? "overdue" : "left"}`;
    if (left < 0) element.closest(".open, .soon")?.classList.add("overdue");
  }
}
tick();
setInterval(tick, 1000);

// Never reload over something half typed, nor over a refusal that is being read.
let busy = document.querySelector(".banner.bad li") !== null;
document.addEventListener("input", () => (busy = true));
document.addEventListener("submit", () => (busy = true));

async function reload() {
  if (busy || document.hidden) return;
  // An old page with a live countdown is more use than the browser's error page.
  const reachable = await fetch("/static/icon.svg").catch(() => null);
  if (reachable?.ok && !busy) location.reload();
  else document.querySelector("#unreachable").hidden = Boolean(reachable?.ok);
}
for (const element of document.querySelectorAll("[data-reload-after]")) {
  setInterval(reload, element.dataset.reloadAfter * 1000);
}

async function suggest({ target }) {
  if (!target.dataset.suggests) return;
  const query = new URLSearchParams({ kind: target.dataset.suggests, q: target.value });
  const answer = await fetch(`/suggestions?${query}`);
  if (answer.ok && !answer.redirected) {
    target.list.replaceChildren(...(await answer.json()).map((name) => new Option("", name)));
  }
}
document.addEventListener("focusin", suggest);
document.addEventListener("input", suggest);

// A time that the page filled in belongs to its own date. On any other, nobody gave it.
for (const date of document.querySelectorAll("[data-clears-time]")) {
  const time = date.nextElementSibling;
  let typedByUser = false;
  time.addEventListener("input", () => (typedByUser = true));
  date.addEventListener("input", () => {
    if (!typedByUser) time.value = date.value === date.defaultValue ? time.defaultValue : "";
  });
}

document.addEventListener("submit", ({ target, submitter }) => {
  const progress = target.querySelector("progress");
  if (progress && submitter) {
    submitter.after(progress);
    progress.hidden = false;
  }
});

// A new file takes the place of the one that the page holds, so the two are never sent together.
document.querySelector("[name=file]")?.addEventListener("change", () => {
  document.querySelector("[name=held]")?.remove();
});
