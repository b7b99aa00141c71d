// Picks a policy of the front and shows it. Its words and numbers come ready-made from Python.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("explorer-data").textContent);
  const { policies } = data;
  const chart = byId("chart");
  const slots = byId("policy").querySelectorAll("[data-slot], td");
  const PRINTED = { width: 660, height: 310 }; // fits the text of an A4 page

  // Without this, 7.3 / 100 would not be the 0.073 that the command line reads.
  const tidy = (x) => Number(x.toPrecision(15));
  const terms = { budget: data.budget, redesign: data.redesignPrice, cost: data.costPrice };
  const byPrices = () => byId("by-prices").checked;
  // The price slider is cubic: a front can start far more steeply than it goes on.
  const topPrice = () => 1.1 * data.steepest * terms.cost;

  // As results.front.choose: the least price, and the first of equals. -1 if none is in budget.
  function choose() {
    const prices = policies.map(({ chance, cost }) => {
      if (byPrices()) return terms.cost * cost + terms.redesign * chance;
      return chance <= terms.budget ? cost : Infinity;
    });
    const least = Math.min(...prices);
    return Number.isFinite(least) ? prices.indexOf(least) : -1;
  }

  function findFault(index) {
    if (byPrices()) return terms.redesign >= 0 && terms.cost > 0 && index >= 0 ? "" : "bad-prices";
    if (!(terms.budget >= 0 && terms.budget <= 1)) return "bad-budget";
    return index < 0 ? "too-low" : "";
  }

  function update() {
    const index = choose();
    const fault = findFault(index);
    const shown = fault ? [] : [policies[index]];
    byId("budget-controls").hidden = byPrices();
    byId("price-controls").hidden = !byPrices();
    for (const id of ["too-low", "bad-budget", "bad-prices"]) byId(id).hidden = id !== fault;
    byId("policy").hidden = Boolean(fault);
    for (const { texts } of shown) {
      slots.forEach((slot, place) => {
        if (slot.textContent !== texts[place]) slot.textContent = texts[place];
      });
    }
    const flags = byPrices()
      ? [`--redesign-price ${terms.redesign}`, `--cost-price ${terms.cost}`]
      : [`--budget ${terms.budget}`];
    const unbroken = (textContent) => Object.assign(document.createElement("span"), { textContent });
    byId("choice-flags").replaceChildren(...flags.flatMap((flag) => [" ", unbroken(flag)]));
    const ring = { x: [shown.map((own) => 100 * own.chance)], y: [shown.map((own) => own.cost)] };
    Plotly.restyle(chart, ring, chart.data.length - 1);
  }

  // Every control shows the terms, except the one in use, which would fight the reader's hand.
  function showTerms(inUse) {
    const values = {
      budget: tidy(100 * terms.budget),
      "budget-slider": tidy(100 * terms.budget),
      "redesign-price": terms.redesign,
      "price-slider": Math.cbrt(terms.redesign / topPrice()),
      "cost-price": terms.cost,
    };
    for (const [id, value] of Object.entries(values)) {
      if (id !== inUse && Number.isFinite(value)) byId(id).value = value;
    }
    byId("price-slider").setAttribute("aria-valuetext", terms.redesign);
    update();
  }

  const readers = {
    budget: (x) => ({ budget: tidy(x / 100) }),
    "budget-slider": (x) => ({ budget: tidy(x / 100) }),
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

  const most = 100 * policies.at(-1).budget || 1;
  const step = tidy(10 ** Math.floor(Math.log10(most / 100)));
  Object.assign(byId("budget-slider"), { step, max: tidy(step * Math.ceil(tidy(most / step))) });

  byId("interactive").hidden = false;
  const options = { displayModeBar: false, responsive: true, typesetMath: false };
  Plotly.newPlot(chart, data.chart.data, data.chart.layout, options);
  chart.on("plotly_click", ({ points }) => {
    byId("by-budget").checked = true;
    terms.budget = policies[points[0].pointIndex].budget;
    showTerms();
  });
  showTerms();

  addEventListener("beforeprint", () => Plotly.relayout(chart, PRINTED));
  addEventListener("afterprint", () =>
    Plotly.relayout(chart, { width: null, height: null, autosize: true }),
  );
})();
