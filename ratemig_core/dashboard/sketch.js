// While a slider is dragged, its chart and figures follow from values that the server sent ahead. See sketch.py.

const POLL_MS = 400, MAX_POLLS = 150;
document.head.append(Object.assign(document.createElement("style"), {textContent: `
  [data-outdated] {opacity: 0.3}
  [data-provisional] {font-size: 0 !important}
  [data-provisional]::after {content: attr(data-provisional); font-size: var(--size); font-style: italic; opacity: 0.7}
`}));
let drag = null;

async function fetchGrid(place, address) {
  for (let polls = 0; polls < MAX_POLLS && place.isConnected && place.offer?.address === address; polls++) {
    await new Promise(resolve => setTimeout(resolve, POLL_MS));
    const answer = await fetch(new URL(address, document.baseURI)).catch(() => null);
    const grid = answer?.status === 200 && await answer.json();
    if (grid && place.offer?.address === address) {
      place.grid = grid;
      place.dataset.sketch = "ready";
      break;
    }
  }
  if (place.fetching === address) place.fetching = null;
}

// Called with every drawing from the server, which takes the place of a sketch unless the thumb is still held.
function offerSketch(place, offer) {
  if (offer?.address !== place.offer?.address) {
    place.grid = null;
    delete place.dataset.sketch;
  }
  const answered = offer?.value !== place.offer?.value;
  place.offer = offer;
  if (drag?.place === place && (!place.grid || (answered && !drag.held))) endSketch();
  if (offer && !place.grid && place.fetching !== offer.address) fetchGrid(place, place.fetching = offer.address);
}

function tracesAt({sizes, traces}, value) {
  const above = Math.max(1, sizes.findIndex(size => size >= value - 1e-9));
  const share = (value - sizes[above - 1]) / (sizes[above] - sizes[above - 1]);
  return traces[above].map((trace, at) => ({...trace, y: trace.y.map((high, step) => {
    const low = traces[above - 1][at].y[step];
    return low == null || high == null ? null : low + share * (high - low);
  })}));
}

// The chart's specification with the sketch on top, and the settled scenario faded.
function sketched(place, {data, frames, layout}) {
  if (drag?.place !== place || drag.value === undefined) return {data, frames, layout};
  const faded = data.map(trace => trace.legendgroup === place.offer.replaces ? {...trace, opacity: 0.25} : trace);
  const annotations = [...layout.annotations ?? [], place.grid.label];
  return {data: [...faded, ...tracesAt(place.grid, drag.value)], frames, layout: {...layout, annotations}};
}

// The elements that show the settled figures, found by their text.
function figureElements({headline, figures}) {
  const leaves = [...document.querySelectorAll(`${headline} *`)].filter(element => !element.childElementCount);
  return figures.map(text => {
    const at = leaves.findIndex(leaf => leaf.textContent === text);
    return at < 0 ? null : leaves.splice(0, at + 1).pop();
  });
}

function follow() {
  const {place, input} = drag, value = Number(input.value);
  if (!place.grid || value === (drag.value ?? place.offer.value)) return;
  drag.value = value;
  const {sizes, step, figures} = place.grid, texts = figures[Math.round((value - sizes[0]) / step)] ?? [];
  const outdated = [...document.querySelectorAll(".ratemig-chart, .st-key-sentence")].filter(other => other !== place);
  figureElements(place.offer).forEach((element, at) => {
    if (element && !texts[at]) outdated.push(element);
    else if (element) {
      if (!element.dataset.provisional) element.style.setProperty("--size", getComputedStyle(element).fontSize);
      element.dataset.provisional = texts[at];
    }
  });
  for (const element of outdated) element.dataset.outdated = "";
  schedule(place);
}

function endSketch() {
  for (const element of document.querySelectorAll("[data-provisional], [data-outdated]")) {
    delete element.dataset.provisional;
    delete element.dataset.outdated;
  }
  drag.watcher.disconnect();
  schedule(drag.place);
  drag = null;
}

addEventListener("pointerdown", ({target}) => {
  const place = [...places.values()].find(place => place.isConnected && place.offer && target.closest(place.offer.slider));
  const input = place && target.closest(place.offer.slider).querySelector("input[type=range]");
  if (drag && drag.input !== input) endSketch();
  if (!input) return;
  drag ??= {place, input, watcher: new MutationObserver(follow)};
  drag.held = true;
  drag.watcher.observe(input, {attributes: true});
}, true);

for (const release of ["pointerup", "pointercancel"])
  addEventListener(release, () => {
    if (!drag?.held) return;
    drag.held = false;
    // Back at its value, the slider starts no run that could end the sketch.
    if (drag.value === undefined || Number(drag.input.value) === drag.place.offer.value) endSketch();
  }, true);

// Undo or Back may come before the server's answer, which then never does.
for (const action of ["keydown", "popstate"]) addEventListener(action, () => drag && !drag.held && endSketch(), true);
