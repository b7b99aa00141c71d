// Draws the front, and shows one of the rounded rules. Their words come ready-made from Python.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("explorer-data").textContent);
  const { rules } = data;
  const chart = byId("chart");
  const PRINTED = { width: 660, height: 310, "margin.t": 50 }; // fits the text of an A4 page

  byId("interactive").hidden = false;
  const options = { displayModeBar: false, responsive: true, typesetMath: false };
  Plotly.newPlot(chart, data.chart.data, data.chart.layout, options);
  addEventListener("beforeprint", () => Plotly.relayout(chart, PRINTED));
  addEventListener("afterprint", () =>
    Plotly.relayout(chart, { width: null, height: null, autosize: true, "margin.t": 10 }),
  );
  if (!rules.length) return;

  // Without this, 7.3 / 100 would not be the 0.073 that the command line reads.
  const tidy = (x) => Number(x.toPrecision(15));
  const terms = { budget: data.budget, redesign: data.redesignPrice, cost: data.costPrice };
  const byPrices = () => byId("by-prices").checked;
  // The price slider is cubic: a front can start far more steeply than it goes on.
  const topPrice = () => 1.1 * data.steepest * terms.cost;
  const withinBudget = () => rules.findLastIndex((rule) => rule.budget <= terms.budget);

  // The study's own terms always give its recommendation. -1 if no rule is within the budget.
  function choose() {
    if (!byPrices()) return withinBudget();
    if (data.pricesGiven && terms.redesign === data.redesignPrice && terms.cost === data.costPrice) {
      return rules.findIndex((rule) => rule.recommended);
    }
    const prices = rules.map(({ chance, cost }) => terms.cost * cost + terms.redesign * chance);
    return prices.indexOf(Math.min(...prices));
  }

  function findFault(index) {
    if (byPrices()) return terms.redesign >= 0 && terms.cost > 0 && index >= 0 ? "" : "bad-prices";
    if (!(terms.budget >= 0 && terms.budget <= 1)) return "bad-budget";
    return index < 0 ? "too-low" : "";
  }

  function update() {
    const index = choose();
    const fault = findFault(index);
    const shown = fault ? [] : [rules[index]];
    byId("budget-controls").hidden = byPrices();
    byId("price-controls").hidden = !byPrices();
    for (const id of ["too-low", "bad-budget", "bad-prices"]) byId(id).hidden = id !== fault;
    [...byId("policy").children].forEach((step, place) => {
      step.hidden = Boolean(fault) || place !== index;
    });
    const ring = { x: [shown.map((own) => 100 * own.chance)], y: [shown.map((own) => own.cost)] };
    Plotly.restyle(chart, ring, chart.data.length - 1);
  }

  // Every control shows the terms, except the one in use, which would fight the reader's hand.
  function showTerms(inUse) {
    const values = {
      budget: tidy(100 * terms.budget),
      "budget-slider": withinBudget(),
      "redesign-price": terms.redesign,
      "price-slider": Math.cbrt(terms.redesign / topPrice()),
      "cost-price": terms.cost,
    };
    for (const [id, value] of Object.entries(values)) {
      if (id !== inUse && Number.isFinite(value)) byId(id).value = value;
    }
    byId("budget-slider").setAttribute("aria-valuetext", `${values.budget}%`);
    byId("price-slider").setAttribute("aria-valuetext", terms.redesign);
    update();
  }

  const readers = {
    budget: (x) => ({ budget: tidy(x / 100) }),
    "budget-slider": (x) => ({ budget: rules[x].budget }),
    "redesign-price": (x) => ({ redesign: x }),
    "price-slider": (x) => ({ redesign: Number((x ** 3 * topPrice()).toPrecision(3)) }),
    "cost-price": (x) => ({ cost: x }),
  };
  for (const [id, read] of Object.entries(readers)) {
    byId(id).addEventListener("input", ({ target }) => {
      Object.assign(terms, read(target.valueAsNumber));
      showTerms(id);
    });
  }
  for (const id of ["by-budget", "by-prices"]) byId(id).addEventListener("change", update);
  chart.on("plotly_click", ({ points }) => {
    byId("by-budget").checked = true;
    terms.budget = rules[points[0].pointIndex].budget;
    showTerms();
  });
  showTerms();
})();
