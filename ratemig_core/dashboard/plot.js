// Draws a plotly specification, and updates it in place when the next one arrives.

const CONFIG = {displayModeBar: false, showTips: false};
const GRID = "rgba(138,145,156,0.2)";
const MAX_WAIT_MS = 1000, KEPT_DETACHED_MS = 20000, AXIS_PX = 76, LEGIBLE_PX = 9;
const REM_PX = 16, SAME_ROW_PX = 90, MIN_HEIGHT_PX = 180, MIN_SHARE = 0.62, STEP_PX = 4;

const places = new Map(), waiting = new Set();
let busy = false;
const library = new Promise((resolve, reject) => {
  const source = new URL(PLOTLY_ADDRESS, document.baseURI).href;
  document.head.append(Object.assign(document.createElement("script"), {src: source, onload: resolve, onerror: reject}));
});

function themed(place, layout) {
  const style = getComputedStyle(place);
  const [color, paper, family] = ["text-color", "background-color", "font"].map(name =>
    style.getPropertyValue(`--st-${name}`).trim());
  const axis = {gridcolor: GRID, zerolinecolor: GRID, ticks: "", automargin: true, title: {font: {size: 13}}};
  const template = {
    layout: {
      font: {color, family, size: 12},
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      hoverlabel: {bgcolor: paper, bordercolor: GRID, font: {color, family}},
      xaxis: {...axis, showgrid: false, ticklabelstandoff: 6},
      yaxis: {...axis, ticklabelstandoff: 4},
    },
    data: {bar: [{marker: {line: {width: 0}}}]},
  };
  return {...layout, template, width: place.clientWidth, height: place.clientHeight};
}

// Python does not know the chart's width. A second panel gets room for its axis, and a matrix's labels fit their cells.
function fit(data, layout, width) {
  const [left, right] = [layout.xaxis?.domain, layout.xaxis2?.domain];
  const lacking = left && right && layout.yaxis2?.anchor === "x2" ? AXIS_PX / (width - AXIS_PX) - (right[0] - left[1]) : 0;
  if (lacking > 0 && right[0] > left[1]) [left[1], right[0]] = [left[1] - lacking / 2, right[0] + lacking / 2];
  for (const trace of data.filter(trace => trace.meta?.columns)) {
    const [from, to] = layout[`xaxis${trace.xaxis?.slice(1) ?? ""}`]?.domain ?? [0, 1];
    const cell = (width - AXIS_PX) * (to - from) / trace.meta.columns - 2;
    const figure = text => Number(text.replace("&lt;", "").replace("−", "-"));
    const size = () => cell / (0.52 * Math.max(2, ...trace.text.filter(figure).map(text => text.replace("&lt;", "<").length)));
    const exact = trace.text;
    for (const digits of [1, 0]) {
      if (size() >= LEGIBLE_PX) break;
      trace.text = exact.map(text => !figure(text) ? text :
        text.startsWith("&lt;") || Math.abs(figure(text)) < 0.5 / 10 ** digits ? "·" : figure(text).toFixed(digits));
    }
    trace.textfont.size = Math.min(Math.floor(size()), 12);
  }
}

async function draw(place) {
  const colour = getComputedStyle(place).getPropertyValue("--st-text-color");
  const version = [place.wanted.text, place.clientWidth, place.clientHeight, colour].join();
  if (place.isConnected && place.clientWidth > 0 && version !== place.version) {
    place.version = version;
    const {data, frames, layout} = JSON.parse(place.wanted.text);
    fit(data, layout, place.clientWidth);
    const first = !place.on;
    await Plotly.react(place, {data, frames, layout: themed(place, layout), config: CONFIG});
    if (first) place.on("plotly_click", ({points: [{x, y}]}) => place.wanted.onClick?.({x, y}));
  }
}

// From a chart's foot to its card's: the captions under it, and the card's padding.
function footOf(place, rem) {
  const card = place.closest(CARD);
  let foot = 1.5 * rem;
  for (let part = place; card && part !== card; part = part.parentElement)
    for (let next = part.nextElementSibling; next; next = next.nextElementSibling)
      foot += next.offsetHeight && next.offsetHeight + rem;
  return foot;
}

// The first row of charts ends inside the window, whatever stands above it. At a desk it may shrink for that. In a
// presentation it takes all the room, and every chart is magnified as the page's text is.
function arrange() {
  const style = getComputedStyle(document.documentElement), rem = parseFloat(style.fontSize);
  const presenting = style.getPropertyValue("--ratemig-presenting"), zoom = presenting ? rem / REM_PX : 1;
  const scrolled = document.querySelector(SCROLLER)?.scrollTop ?? 0;
  const shown = [...places.values()].filter(place => place.offsetParent);
  const tops = shown.map(place => place.getBoundingClientRect().top + scrolled), first = Math.min(...tops);
  const heights = shown.map((place, at) => {
    const usual = place.wanted.height;
    if (tops[at] > Math.min(first + SAME_ROW_PX * zoom, innerHeight)) return usual;
    const room = STEP_PX * Math.floor((innerHeight - tops[at] - footOf(place, rem)) / zoom / STEP_PX);
    if (presenting) return Math.max(room, MIN_HEIGHT_PX);
    return room < MIN_SHARE * usual ? usual : Math.min(room, usual);
  });
  shown.forEach((place, at) => Object.assign(place.style, {
    height: `${heights[at]}px`,
    width: `${100 / zoom}%`,
    marginBottom: `${heights[at] * (zoom - 1)}px`,
    transform: zoom === 1 ? "" : `scale(${zoom})`,
  }));
}

const layoutWatcher = new ResizeObserver(() => requestAnimationFrame(arrange));
addEventListener("resize", arrange);

function inView(place) {
  const {top, bottom} = place.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

// One chart at a time, so that the browser shows each as it is ready. Those out of sight wait for an idle moment.
async function drawAll() {
  busy = true;
  await library;
  arrange();
  while (waiting.size) {
    if (window.requestIdleCallback && ![...waiting].some(inView))
      await new Promise(resolve => requestIdleCallback(resolve, {timeout: MAX_WAIT_MS}));
    const place = [...waiting].find(inView) ?? [...waiting][0];
    waiting.delete(place);
    await draw(place).catch(console.error);
    place.setAttribute("aria-busy", waiting.has(place));
    await new Promise(resolve => setTimeout(resolve));
  }
  busy = false;
}

function schedule(place) {
  place.setAttribute("aria-busy", "true");
  waiting.add(place);
  if (!busy) drawAll();
}

function forget(place, id) {
  if (place.isConnected || places.get(id) !== place) return;
  places.delete(id);
  window.Plotly?.purge(place);
}

function newPlace(id) {
  const place = Object.assign(document.createElement("div"), {className: "ratemig-chart", role: "img"});
  place.dataset.testid = "chart";
  // A change of theme sends no new data, but it does end this transition.
  Object.assign(place.style, {transformOrigin: "0 0", color: "var(--st-text-color)", transition: "color 1ms"});
  place.addEventListener("transitionend", event => event.target === place && schedule(place));
  new ResizeObserver(() => {
    if (place.isConnected) schedule(place);
    else setTimeout(forget, KEPT_DETACHED_MS, place, id);
  }).observe(place);
  places.set(id, place);
  return place;
}

// Streamlit makes a new element when a chart moves on the page or a partial result is replaced. It gets the old drawing.
export default function ({data, parentElement, setStateValue}) {
  if (!data) return; // Only the library is wanted.
  const id = `${location.pathname} ${data.name}`;
  const place = places.get(id) ?? newPlace(id);
  if (place.parentElement !== parentElement) {
    if (place.isConnected && parentElement.closest(OUTDATED)) return;
    parentElement.querySelector(".ratemig-chart")?.remove();
    parentElement.append(place);
  }
  const onClick = data.selectable ? point => setStateValue("point", point) : null;
  if (place.wanted?.height !== data.height) place.style.height = `${data.height}px`;
  place.wanted = {text: data.specification, height: data.height, onClick};
  layoutWatcher.observe(place.closest(CONTENT) ?? document.body);
  place.ariaLabel = data.name;
  schedule(place);
}
