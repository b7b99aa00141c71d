"""What a policy leads to, as the recommendation and the explorer both show it."""

from redesign_opt.report.web import cells
from redesign_opt.report.web.cells import Table
from redesign_opt.report.web.risks import risk_table
from redesign_opt.results.context import ProblemSummary
from redesign_opt.results.front import Front, JointFront, JointOutcome
from redesign_opt.results.outcome import Outcome
from redesign_opt.results.wording import measured_name, measured_triggers, part_names


def named_parts(result: Front | JointFront) -> dict[str, Front]:
    parts = [result] if isinstance(result, Front) else result.parts
    return dict(zip(part_names([part.problem.title for part in parts]), parts, strict=True))


def without_redesign(result: Front | JointFront) -> Outcome | JointOutcome | None:
    """The cheapest way to meet the limits with no redesign, if one is known."""
    if isinstance(result, Front):
        return result.no_redesign
    return None if result.outcomes[0].redesign_probability else result.outcomes[0]


def outcome_rows(front: Front, outcome: Outcome) -> dict[str, str]:
    problem, plain = front.problem, front.no_redesign
    rows = {f"Mean {problem.labels.cost}": mean_cost(problem, outcome)}
    if plain:
        rows["Against no redesign"] = cells.saving(problem, plain.mean_cost, outcome.mean_cost)
    return rows | {
        f"First design's {problem.labels.cost}": cells.cost(problem, outcome.initial_cost),
        "Probability of redesign": cells.redesign_chance(outcome),
        "… for safety (not safe enough)": cells.percent(outcome.for_safety),
        "… for weight (too conservative)": cells.percent(outcome.for_weight),
        "… stopped by the design bounds": cells.percent(outcome.out_of_reach),
    }


def joint_rows(front: JointFront, outcome: JointOutcome) -> dict[str, str]:
    rows = {"Mean relative cost": cells.cost(None, outcome.mean_cost)}
    if plain := without_redesign(front):
        rows["Against no redesign"] = cells.saving(None, plain.mean_cost, outcome.mean_cost)
    return rows | {"Probability of redesign, over the parts": cells.redesign_chance(outcome)}


def part_tables(front: JointFront, outcome: JointOutcome) -> list[Table]:
    """Each part's triggers and outcome under the shared policy, then each one's risks."""
    rows, risks = [], []
    for (name, part), own, given_up in zip(
        named_parts(front).items(), outcome.parts, outcome.given_up, strict=True
    ):
        problem = part.problem
        rows.append(
            [
                name,
                _triggers(problem, own),
                cells.redesign_chance(own),
                mean_cost(problem, own),
                f"{given_up:z.2%}",
            ]
        )
        risks.append(risk_table(problem, own, name))
    header = ["Part", "Redesign if", "Probability of redesign", "Mean cost", "Above its own best"]
    return [Table("What it means for each part", header, rows), *risks]


def mean_cost(problem: ProblemSummary, outcome: Outcome) -> str:
    return cells.cost(problem, outcome.mean_cost, outcome.mean_cost_error)


def _triggers(problem: ProblemSummary, outcome: Outcome) -> str:
    triggers = measured_triggers(problem, outcome)
    return f"the {measured_name(problem)} is {triggers}" if triggers else "never"
