// Draws the fronts of all the programmes.
"use strict";
(() => {
  const { data, layout } = JSON.parse(document.getElementById("chart-data").textContent);
  const chart = document.getElementById("chart");
  const PRINTED = { width: 660, height: 420 }; // fits the text of an A4 page
  if (!data.length) return;

  chart.hidden = false;
  const options = { displayModeBar: false, responsive: true, typesetMath: false };
  Plotly.newPlot(chart, data, layout, options);
  addEventListener("beforeprint", () => Plotly.relayout(chart, PRINTED));
  addEventListener("afterprint", () =>
    Plotly.relayout(chart, { width: null, height: null, autosize: true }),
  );
})();
