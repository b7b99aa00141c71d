"""Whether runs of a costly model at a rule's designs bear out the fit that stands in for it.

Nothing here makes a run. `solver_check.py` does, for a model that is sampled adaptively.
"""

from dataclasses import replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.checks import DECISION, NOTE, VERDICT, Check
from redesign_opt.errors import InputError
from redesign_opt.futures.states import States
from redesign_opt.models.fits.fitting import describe_point
from redesign_opt.models.fits.sizes import method_of
from redesign_opt.models.fitted import fit_quantities
from redesign_opt.models.solvers.needed_results import Runs
from redesign_opt.models.solvers.store import Point
from redesign_opt.preparation.adaptive.focus import CONSTRAINT_SENSITIVITY, COST_SENSITIVITY
from redesign_opt.preparation.adaptive.misses import Miss, misses_in_run
from redesign_opt.preparation.adaptive.next_runs import RunChooser
from redesign_opt.preparation.adaptive.rounds import SAME_DESIGN
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import COST
from redesign_opt.problem.sources import RunTable
from redesign_opt.problem.variables import Inputs
from redesign_opt.reliability.part import Part
from redesign_opt.results.number_text import counted
from redesign_opt.results.outcome import Outcome, risk_by_mode
from redesign_opt.results.verdict import BEARS_OUT

_LEAST_SHARE = 0.05  # a mode with no share of p_f would have one if its fit were far enough off
_LEAST_SIZE = 0.1  # of a variable's range, so that a value near zero can be matched too
_NOT_CHECKED = "the fit was not checked at this rule's designs"


def runs_to_check(
    prepared: PreparedProblem, part: Part, states: States, outcome: Outcome
) -> tuple[list[Inputs], dict[str, float]]:
    """Return where a rule depends on the fit, and the change of log p_f for one of each quantity.

    The runs are of the first design as drawn and where it fails in each fitted mode, and of the
    median redesign where it fails in the riskiest mode.
    """
    model = prepared.model
    by_set = [risk_by_mode(outcome, mode_set.name) for mode_set in part.mode_sets]
    pf_shares = np.max(by_set, axis=0)
    is_exact = np.array([not model.outputs[name].fitted for name in model.response_names])
    riskiest, *other_modes = np.lexsort([-pf_shares, is_exact]).tolist()  # fitted ones first

    first, regions = states.first.dimensions(), part.sampled.regions
    runs = [model.space.nominal(first), regions.centres(riskiest, first)]
    if len(states.redesigns):
        runs.append(regions.centres(riskiest, _median_redesign(states, prepared.futures.weights)))
    runs += [regions.centres(mode, first) for mode in other_modes if not is_exact[mode]]

    effects_on_pf = part.steepness() * np.maximum(pf_shares, _LEAST_SHARE)
    sensitivities = dict(zip(model.response_names, effects_on_pf.tolist(), strict=True))
    sensitivities[COST] = COST_SENSITIVITY
    sensitivities |= dict.fromkeys(prepared.problem.constraints, CONSTRAINT_SENSITIVITY)
    return runs, sensitivities


def fit_was_checked(
    prepared: PreparedProblem, part: Part, states: States, outcome: Outcome
) -> list[Check]:
    """Say whether a fit was checked at this rule's designs, where the model's checks do not."""
    model, source = prepared.model, prepared.problem.model
    if not model.fits:
        return []
    if prepared.adaptive:
        first = model.space.nominal(states.first.dimensions())
        if not prepared.adaptive.checked_only_elsewhere(first):
            return []
        finding = f"{_NOT_CHECKED}, only at those of another recommendation"
        remedy = "`run` checks the rule that it recommends, while `runs` are left"
        return [Check(BEARS_OUT, False, NOTE, finding, remedy)]
    if isinstance(source, RunTable):
        return [_check_in_table(prepared, source, *runs_to_check(prepared, part, states, outcome))]
    remedy = 'With sampling = "adaptive" and a few more `runs`, `run` checks what it recommends'
    return [Check(BEARS_OUT, False, NOTE, _NOT_CHECKED, remedy)]


def _check_in_table(
    prepared: PreparedProblem, table: RunTable, groups: list[Inputs], sensitivity: dict[str, float]
) -> Check:
    """Check the fit by the table's runs at these inputs, and name those that it lacks."""
    runs = prepared.model.runs
    assert runs
    planned = RunChooser(prepared.problem, runs.inputs).as_runs(groups)
    distinct = dict.fromkeys(zip(*(values.tolist() for values in planned.values()), strict=True))
    points = [dict(zip(planned, values, strict=True)) for values in distinct]
    rows = [_last_row_at(runs, point) for point in points]
    misses = _misses_without(prepared, table, {row for row in rows if row is not None}, sensitivity)

    # A run that checks the fit must be one that it can do without.
    to_make = [point for point, row in zip(points, rows, strict=True) if row is None or not misses]
    contradiction = next((miss for miss in misses if miss.contradicts_fit), None)
    if contradiction is None:
        if not to_make:
            return Check(BEARS_OUT, True, VERDICT)
        return Check(BEARS_OUT, False, NOTE, _NOT_CHECKED, _add_runs(table, to_make))
    finding = f"{contradiction.finding}; the fit now has that run, but has passed no check since"
    # One run that merely happens to lie there may be noisy, and does not bar the verdict.
    matters = DECISION if to_make else VERDICT
    remedy = f"Check that run, and add others near it. {_add_runs(table, points)}"
    return Check(BEARS_OUT, False, matters, finding, remedy)


def _last_row_at(runs: Runs, point: Point) -> int | None:
    """Return the last run with nearly these inputs. Earlier ones have served as a check before."""
    is_near = []
    for name, values in runs.inputs.items():
        if span := np.ptp(values):
            size = np.clip(abs(point[name]), _LEAST_SIZE * span, span)
            is_near.append(np.abs(values - point[name]) <= SAME_DESIGN * size)
    rows = np.flatnonzero(np.all(is_near, axis=0))
    return int(rows[-1]) if len(rows) else None


def _misses_without(
    prepared: PreparedProblem, table: RunTable, rows: set[int], sensitivity: dict[str, float]
) -> list[Miss]:
    """Compare these runs with a fit to the others. Return nothing if those are too few."""
    problem, model, runs = prepared.problem, prepared.model, prepared.model.runs
    assert runs
    if not rows:
        return []
    others = Runs(
        {name: np.delete(values, sorted(rows)) for name, values in runs.inputs.items()},
        {key: np.delete(values, sorted(rows), axis=1) for key, values in runs.results.items()},
        warnings=(),
    )
    try:
        fits = fit_quantities(problem, others, method_of(table), final=False)
    except InputError:
        return []
    without = replace(model, outputs=model.outputs | fits.outputs)
    misses = []
    for row in sorted(rows):
        point = {name: float(values[row]) for name, values in runs.inputs.items()}
        results = {key: values[:, row] for key, values in runs.results.items()}
        misses += misses_in_run(problem, without, point, results, sensitivity)
    return misses


def _add_runs(table: RunTable, points: list[Point]) -> str:
    return (
        f"Add {counted(len(points), 'run')} at the end of {table.path.name}, and start again: "
        + "; ".join(map(describe_point, points))
    )


def _median_redesign(states: States, weights: Floats) -> Floats:
    """Return the dimensions of the redesign of median cost, as one row."""
    by_cost = np.argsort(states.new_designs.costs, kind="stable")
    cumulative = np.cumsum(weights[states.redesigns.futures[by_cost]])
    median = by_cost[np.searchsorted(cumulative, cumulative[-1] / 2)]
    return states.new_designs.dimensions()[[median]]
