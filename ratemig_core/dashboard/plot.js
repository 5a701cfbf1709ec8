// Draws a plotly specification, and updates it in place when the next one arrives.

const CONFIG = {displayModeBar: false, showTips: false};
const GRID = "rgba(138,145,156,0.2)";

// Each chart gets this module afresh, so what they share lives on the window.
const shared = (window.ratemigPlots ??= {
  queue: Promise.resolve(),
  library: new Promise((resolve, reject) => {
    const source = new URL(PLOTLY_ADDRESS, document.baseURI).href;
    document.head.append(Object.assign(document.createElement("script"), {src: source, onload: resolve, onerror: reject}));
  }),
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
  return {...layout, template, width: place.clientWidth};
}

async function draw(place) {
  const {layout} = place.wanted;
  const version = [place.wanted.text, place.clientWidth, getComputedStyle(place).getPropertyValue("--st-text-color")].join();
  if (place.isConnected && place.clientWidth > 0 && version !== place.version) {
    place.version = version;
    const {data, frames} = JSON.parse(place.wanted.text);
    const first = !place.on;
    await Plotly.react(place, {data, frames, layout: themed(place, structuredClone(layout)), config: CONFIG});
    if (first) place.on("plotly_click", ({points: [{x, y}]}) => place.wanted.onClick?.({x, y}));
  }
}

// One chart at a time, so that the browser shows each as it is ready.
function schedule(place) {
  place.setAttribute("aria-busy", "true");
  const turn = (place.turn = (place.turn ?? 0) + 1);
  shared.queue = shared.queue.then(async () => {
    if (turn !== place.turn) return;
    await shared.library;
    await draw(place);
    if (turn === place.turn) place.setAttribute("aria-busy", "false");
    await new Promise(resolve => setTimeout(resolve));
  }).catch(console.error);
}

export default function ({data, parentElement, setStateValue}) {
  let place = parentElement.querySelector(".ratemig-chart");
  if (!place) {
    place = parentElement.appendChild(Object.assign(document.createElement("div"), {className: "ratemig-chart", role: "img"}));
    place.dataset.testid = "chart";
    // A change of theme sends no new data, but it does end this transition.
    Object.assign(place.style, {color: "var(--st-text-color)", transition: "color 1ms"});
    place.addEventListener("transitionend", event => event.target === place && schedule(place));
    new ResizeObserver(() => {
      if (place.isConnected) schedule(place);
      else window.Plotly?.purge(place);
    }).observe(place);
  }
  const {layout} = JSON.parse(data.specification);
  place.wanted = {text: data.specification, layout, onClick: data.selectable ? point => setStateValue("point", point) : null};
  place.style.height = `${layout.height}px`;
  place.ariaLabel = data.name;
  schedule(place);
}
