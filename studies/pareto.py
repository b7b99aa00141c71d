"""A study to copy: a part's Pareto front, one policy from it, and the audit of that policy."""

from pathlib import Path

import redesign_opt as ro

folder = Path(__file__).resolve().parents[1] / "results/pareto"  # in a copy, your own
problem = ro.load_example("rod")  # for your own part, ro.load_problem("problem.toml")
front = ro.optimize(problem, seed=0)

for budget in (0, 0.1, 0.2, 0.4):
    best = front.best(max_redesign_probability=budget)
    print(f"Redesign at most {budget:.0%}: mean mass {best.mean_cost:.3f} kg")

# Advice rounds the best policy to one that can be written down, and audits it.
front = ro.advise(problem, front, ro.Choice(budget=0.2))
print(front.advice.recommended.policy, front.advice.verdict, *front.warnings, sep="\n")

ro.save_figure(ro.plot_front(front), folder / "front.png")
ro.save_figure(ro.plot_margins(front), folder / "margins.png")
