// Says that a file is too large as soon as it is chosen, and not after a long upload.
"use strict";

document.addEventListener("change", ({ target }) => {
  if (!target.dataset.mostBytes) return;
  const most = Number(target.dataset.mostBytes);
  const tooLarge = target.files[0]?.size > most;
  target.setCustomValidity(tooLarge ? `This file is larger than the limit of ${most >> 20} MB.` : "");
  if (tooLarge) target.reportValidity();
});
