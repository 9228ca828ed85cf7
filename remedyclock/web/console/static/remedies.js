// Puts each remedy's what-if in place of the link to it. That is too slow for every refresh.

const asked = new WeakSet();

async function fill() {
  const links = [...document.querySelectorAll("a[data-whatif]")].filter((link) => !asked.has(link));
  if (links.length === 0) return;
  for (const link of links) asked.add(link);
  // If this fails, the links stay, and lead to the same page.
  const answer = await fetch(links[0].href).catch(() => null);
  if (!answer?.ok) return;
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  for (const link of links) {
    const whatif = page.getElementById(link.parentElement.id);
    if (whatif) link.replaceWith(...whatif.childNodes);
  }
}

document.addEventListener("refreshed", fill);
fill();
