// The charts are drawn at a fixed width, so that printing needs no second drawing.
const grid = {gridcolor: "#e6ebf2", linecolor: "#dde3ec", zerolinecolor: "#c5ccd6", title: {font: {size: 12}}};
const font = {family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1c2430"};
const template = {layout: {font, xaxis: {...grid, showgrid: false}, yaxis: grid}};
const charts = JSON.parse(document.getElementById("charts").textContent);
Promise.all([...document.querySelectorAll(".chart")].map((place, position) => {
  const {data, layout} = charts[position];
  return Plotly.newPlot(place, data, {...layout, template, width: place.clientWidth}, {displayModeBar: false, showTips: false});
})).then(() => { document.body.dataset.drawn = "true"; });
