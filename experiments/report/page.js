"use strict";

// Plotly packs long series as base64; the day picker has to cut them.
function unpack(values) {
  if (!values.bdata) return values;
  const bytes = Uint8Array.from(atob(values.bdata), (letter) => letter.charCodeAt(0));
  return new Float32Array(bytes.buffer);
}

function oneDay(figure, option) {
  const start = Number(option.dataset.start);
  const stop = Number(option.dataset.stop);
  const data = figure.data.map((trace) => {
    const y = Array.from(trace.y.slice(start, stop));
    // A level belongs to the end of its quarter hour. A step lasts through it.
    if (trace.line.shape !== "hv") return { ...trace, y, x: y.map((_, i) => (i + 1) / 4) };
    y.push(y[y.length - 1]);
    return { ...trace, y, x: y.map((_, i) => i / 4) };
  });
  const layout = structuredClone(figure.layout);
  layout.title.text = `${option.value}: ${layout.title.text}`;
  return { data, layout };
}

for (const chart of document.querySelectorAll(".chart")) {
  const figure = JSON.parse(chart.querySelector("script").textContent);
  const picker = chart.querySelector("select");
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    toImageButtonOptions: { format: "svg", filename: chart.dataset.name },
  };
  const draw = () => {
    const { data, layout } = picker ? oneDay(figure, picker.selectedOptions[0]) : figure;
    Plotly.react(chart.querySelector(".plot"), data, layout, config);
  };
  if (picker) {
    for (const trace of figure.data) trace.y = unpack(trace.y);
    picker.addEventListener("change", draw);
  }
  draw();
}
