// Says what a form would do while it is filled in. Without this, the server asks before it records.
"use strict";

(() => {
  const PAUSE_MS = 250;
  const pending = new WeakMap();

  async function ask(form, signal) {
    const body = new URLSearchParams(new FormData(form));
    // These would make the server treat the question as the form itself, and keep or remember it.
    for (const name of ["submission", "author", "kept"]) body.delete(name);
    const answer = await fetch(form.dataset.effectFrom, { method: "POST", body, signal });
    // A form that is not yet filled in is refused, and has no effect to show.
    return answer.ok && !answer.redirected ? answer.text() : "";
  }

  function refresh(form) {
    const panel = form.querySelector("[data-effect]");
    const request = new AbortController();
    pending.get(form)?.abort();
    pending.set(form, request);
    setTimeout(async () => {
      const html = await ask(form, request.signal).catch(() => "");
      if (!request.signal.aborted) panel.innerHTML = html;
    }, PAUSE_MS);
  }

  function isOnScreen(element) {
    const { top, bottom } = element.querySelector("li").getBoundingClientRect();
    return top >= 0 && bottom <= innerHeight;
  }

  document.addEventListener("input", ({ target }) => {
    if (target.form?.dataset.effectFrom) refresh(target.form);
  });

  document.addEventListener("submit", ({ target }) => {
    const shown = target.querySelector("[data-effect] [data-token]");
    if (shown && isOnScreen(shown)) target.elements.seen.value += ` ${shown.dataset.token}`;
  });

  // A link may have filled the form in already.
  for (const form of document.querySelectorAll("form[data-effect-at-once]")) refresh(form);
})();
