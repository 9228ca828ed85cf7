// The map. Leaflet pans and zooms; the server draws each view as one SVG, and says what lies under
// a click. The address holds the whole state, so that Back and a copied link return to it.

// A station with no risks opens with about 50 km around it.
const OPENING_ZOOM = 10;
const WORLD = [[-85, -180], [85, 180]];

const details = document.querySelector("#map-details");
const status = document.querySelector("#map-status");
const channel = document.querySelector("[name=channel]");
const layers = [...document.querySelectorAll("[name=layer]")];
const address = new URLSearchParams(location.search);

const map = L.map("map", {
  attributionControl: false,
  minZoom: 2,
  maxZoom: 16,
  zoomSnap: 0.25,
  maxBounds: WORLD,
});
const clicked = L.circleMarker([0, 0], { className: "clicked", interactive: false, radius: 12 });
let drawing = L.layerGroup();

// Each kind of request cancels its own forerunner, so that a late answer cannot replace a newer one.
const requests = new Map();

// The element that the server answers with, or null if there is none to show.
async function ask(path, more = {}) {
  requests.get(path)?.abort();
  const request = new AbortController();
  requests.set(path, request);
  const query = new URLSearchParams([...address, ...Object.entries(more)]);
  let answer, text;
  try {
    answer = await fetch(`${path}?${query}`, { signal: request.signal });
    text = await answer.text();
  } catch {
    if (request.signal.aborted) return null;
    answer = null;
  }
  document.querySelector("#unreachable").hidden = Boolean(answer?.ok);
  document.querySelector("#signed-out").hidden = !answer?.redirected;
  if (!answer?.ok || answer.redirected) {
    status.textContent = "The map could not be brought up to date.";
    return null;
  }
  return new DOMParser().parseFromString(text, "text/html").body.firstElementChild;
}

function viewport() {
  const size = map.getSize();
  const { lat, lng } = map.containerPointToLatLng(size.divideBy(2));
  return { lat, lon: lng, zoom: map.getZoom(), width: size.x, height: size.y };
}

function saveAddress() {
  const { lat, lon, zoom } = viewport();
  address.set("at", [lat.toFixed(5), lon.toFixed(5), zoom].join(","));
  address.delete("channel");
  if (channel.value) address.set("channel", channel.value);
  address.delete("hide");
  for (const layer of layers) if (!layer.checked) address.append("hide", layer.value);
  history.replaceState(null, "", `?${address}`);
}

async function redraw() {
  saveAddress();
  const bounds = map.getBounds();
  const svg = await ask("/map/drawing", viewport());
  if (!svg) return;
  drawing.remove();
  drawing = L.svgOverlay(svg, bounds).addTo(map).bringToBack();
  status.textContent = svg.dataset.status;
}

async function showDetails(pixel) {
  clicked.setLatLng(map.containerPointToLatLng(pixel)).addTo(map);
  const found = await ask("/map/details", { ...viewport(), x: pixel.x, y: pixel.y });
  if (!found) return;
  details.replaceChildren(found);
  details.scrollTop = 0;
  // On a phone the details are below the map.
  if (details.offsetTop > status.parentElement.offsetTop) {
    details.scrollIntoView({ block: "nearest", behavior: "smooth" });
  }
}

function openAt(bounds) {
  const at = (address.get("at") ?? "").split(",").map(Number);
  if (at.length === 3 && at.every(Number.isFinite)) {
    map.setView(at.slice(0, 2), at[2]);
  } else if (bounds) {
    const [west, south, east, north] = bounds.split(",").map(Number);
    const maxZoom = west === east && south === north ? OPENING_ZOOM : map.getMaxZoom() - 2;
    map.fitBounds([[south, west], [north, east]], { maxZoom, padding: [40, 40] });
  } else {
    map.fitWorld();
  }
}

const start = await ask("/map/start");
if (start) {
  details.replaceChildren(start);
  openAt(start.dataset.bounds);
  L.control.scale().addTo(map);
  map.on("moveend", redraw);
  map.on("click", ({ containerPoint }) => showDetails(containerPoint));
  // The cross that shows where Enter points would only be in the way of a mouse or a finger.
  map.on("keyup", () => map.getContainer().classList.add("by-keyboard"));
  map.on("mousedown", () => map.getContainer().classList.remove("by-keyboard"));
  map.on("keydown", ({ originalEvent: { key, target } }) => {
    if (key === "Enter" && target === map.getContainer()) showDetails(map.getSize().divideBy(2));
  });
  for (const control of [channel, ...layers]) control.addEventListener("change", redraw);
  redraw();
}
