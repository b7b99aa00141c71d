"""A study to copy: which tests to buy for a launch bracket, and how that turns on the fleet.

Every programme is held to the same limits on p_f. A test is paid for once, but the mass that it
saves is saved on every satellite, so a larger fleet is worth more testing.
"""

import csv
from pathlib import Path

import redesign_opt as ro

LAUNCH_PRICE = 20_000  # of a kilogram on one satellite
FLEETS = [2, 5, 10, 20, 50, 100, 200]

folder = Path(__file__).resolve().parents[1] / "results/which_tests"  # in a copy, your own
bracket = ro.load_example("bracket")  # its own prices are for 100 satellites
comparison = ro.compare(bracket)
for row in comparison.programmes:
    print(f"{row.name}: {row.verdict}; {row.mean_cost:.4f} kg; total {row.total:,.0f}")
print(f"The cheapest is {comparison.cheapest}.")


def least_total(row, fleet):
    """Return a programme's least total for a fleet, from its front, which is not audited."""
    outcomes = row.front.outcomes if row.front else [row.outcome]
    return min(
        LAUNCH_PRICE * fleet * outcome.mean_cost
        + bracket.choice.redesign_price * outcome.redesigns
        + outcome.mean_test_price
        for outcome in outcomes
    )


no_test, *programmes = comparison.programmes
savings = {
    row.name: [round(least_total(no_test, fleet) - least_total(row, fleet)) for fleet in FLEETS]
    for row in programmes
}

figure = ro.new_figure(1, 2)
fronts, by_fleet = figure.axes
for row in programmes:
    redesigns = [outcome.redesigns for outcome in row.front.outcomes]
    masses = [outcome.mean_cost for outcome in row.front.outcomes]
    fronts.plot(redesigns, masses, ".", label=row.name)
    by_fleet.semilogx(FLEETS, [saving / 1000 for saving in savings[row.name]], "o-")
fronts.plot(0, no_test.mean_cost, "ks", label=no_test.name)
fronts.set(xlabel="Expected redesigns", ylabel="Mean mass (kg)")
by_fleet.axhline(0, color="black", linewidth=0.8)
by_fleet.set(xlabel="Satellites", ylabel="Expected saving on no test (thousands)")
ro.save_figure(figure, folder / "programmes.png")

with (folder / "savings.csv").open("w", newline="", encoding="utf-8") as file:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["satellites", *savings])
    writer.writerows(zip(FLEETS, *savings.values(), strict=True))
