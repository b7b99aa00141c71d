// Draws the front, and shows one of the rounded rules. Their words come ready-made from Python.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("explorer-data").textContent);
  const { rules, axisFactor } = data; // the factor is 100 where redesigns are in per cent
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
  const withoutNoise = (number) => Number(number.toPrecision(15));
  // What the reader has entered. It starts as the study's own budget or prices.
  const choice = { budget: data.budget, redesignPrice: data.redesignPrice, costPrice: data.costPrice };
  const byPrices = () => byId("by-prices").checked;
  // The price slider is cubic: a front can start far more steeply than it goes on.
  const highestPrice = () => 1.1 * data.highestBreakEven * choice.costPrice;
  const lastWithinBudget = () => rules.findLastIndex((rule) => rule.budget <= choice.budget);

  // Returns -1 if no rule is within the budget. The study's own prices give its recommendation.
  function chosenRuleIndex() {
    if (!byPrices()) return lastWithinBudget();
    const pricesUnchanged =
      choice.redesignPrice === data.redesignPrice && choice.costPrice === data.costPrice;
    if (data.pricesGiven && pricesUnchanged) {
      return rules.findIndex((rule) => rule.recommended);
    }
    const prices = rules.map(
      ({ redesigns, cost, testPrice }) =>
        choice.costPrice * cost + choice.redesignPrice * redesigns + testPrice,
    );
    return prices.indexOf(Math.min(...prices));
  }

  // Returns the id of the warning to show in place of a rule, or "" if there is none.
  function warningId(index) {
    if (byPrices()) {
      const pricesAreValid = choice.redesignPrice >= 0 && choice.costPrice > 0 && index >= 0;
      return pricesAreValid ? "" : "bad-prices";
    }
    if (!(choice.budget >= 0 && choice.budget <= 1)) return "bad-budget";
    return index < 0 ? "too-low" : "";
  }

  function showChosenRule() {
    const index = chosenRuleIndex();
    const warning = warningId(index);
    const shown = warning ? [] : [rules[index]];
    byId("budget-controls").hidden = byPrices();
    byId("price-controls").hidden = !byPrices();
    for (const id of ["too-low", "bad-budget", "bad-prices"]) byId(id).hidden = id !== warning;
    [...byId("policy").children].forEach((step, position) => {
      step.hidden = Boolean(warning) || position !== index;
    });
    const ring = {
      x: [shown.map((rule) => axisFactor * rule.redesigns)],
      y: [shown.map((rule) => rule.cost)],
    };
    Plotly.restyle(chart, ring, chart.data.length - 1);
  }

  // Sets every control but the active one, in which the reader may still be typing.
  function showChoice(activeId) {
    const values = {
      budget: withoutNoise(axisFactor * choice.budget),
      "budget-slider": lastWithinBudget(),
      "redesign-price": choice.redesignPrice,
      "price-slider": Math.cbrt(choice.redesignPrice / highestPrice()),
      "cost-price": choice.costPrice,
    };
    for (const [id, value] of Object.entries(values)) {
      if (id !== activeId && Number.isFinite(value)) byId(id).value = value;
    }
    const unit = axisFactor === 100 ? "%" : "";
    byId("budget-slider").setAttribute("aria-valuetext", `${values.budget}${unit}`);
    byId("price-slider").setAttribute("aria-valuetext", choice.redesignPrice);
    showChosenRule();
  }

  const choiceFromControl = {
    budget: (value) => ({ budget: withoutNoise(value / axisFactor) }),
    "budget-slider": (value) => ({ budget: rules[value].budget }),
    "redesign-price": (value) => ({ redesignPrice: value }),
    "price-slider": (value) => ({
      redesignPrice: Number((value ** 3 * highestPrice()).toPrecision(3)),
    }),
    "cost-price": (value) => ({ costPrice: value }),
  };
  for (const [id, read] of Object.entries(choiceFromControl)) {
    byId(id).addEventListener("input", ({ target }) => {
      Object.assign(choice, read(target.valueAsNumber));
      showChoice(id);
    });
  }
  for (const id of ["by-budget", "by-prices"]) byId(id).addEventListener("change", showChosenRule);
  chart.on("plotly_click", ({ points }) => {
    byId("by-budget").checked = true;
    choice.budget = rules[points[0].pointIndex].budget;
    showChoice();
  });
  showChoice();
})();
