// Every page works without this. It keeps countdowns live, and names at hand.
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
    const text = `${spell(Math.floor(Math.abs(left)))} ${left < 0 ? "overdue" : "left"}`;
    if (element.textContent !== text) element.firstChild.data = text;
    if (left < 0) element.closest(".open, .soon")?.classList.add("overdue");
  }
}
tick();
setInterval(tick, 1000);

// Ticking clocks on the board, to acknowledge several at once.
function countTicked() {
  const label = document.querySelector("[data-ticked]");
  if (label) label.textContent = document.querySelectorAll(".tick :checked").length;
}
document.addEventListener("change", countTicked);
document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-tick-all]")) return;
  const boxes = [...target.closest("section").querySelectorAll(".tick input")];
  const tickThem = boxes.some((box) => !box.checked);
  for (const box of boxes) box.checked = tickThem;
  countTicked();
});
window.addEventListener("pageshow", countTicked);

document.addEventListener("refreshed", () => {
  tick();
  countTicked();
});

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

// Says that a file is too large as soon as it is chosen, and not after a long upload.
document.addEventListener("change", ({ target }) => {
  if (!target.dataset.mostBytes) return;
  const most = Number(target.dataset.mostBytes);
  const tooLarge = target.files[0]?.size > most;
  target.setCustomValidity(tooLarge ? `This file is larger than the limit of ${most >> 20} MB.` : "");
  if (tooLarge) target.reportValidity();
});
