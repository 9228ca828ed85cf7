// The pages of Set-up work without this. It only suggests and asks.
"use strict";

for (const select of document.querySelectorAll("[data-suggests-zone]")) {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if ([...select.options].some((option) => option.value === zone)) select.value = zone;
}

// The secret is made here, so that it can be copied before it is saved and never shown again.
for (const button of document.querySelectorAll("[data-makes-secret]")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    const bytes = crypto.getRandomValues(new Uint8Array(32));
    const input = button.form.elements.secret;
    input.type = "text";
    input.value = `whsec_${btoa(String.fromCharCode(...bytes))}`;
    input.select();
  });
}

for (const button of document.querySelectorAll("[data-confirm]")) {
  button.addEventListener("click", (event) => {
    if (!confirm(button.dataset.confirm)) event.preventDefault();
  });
}
