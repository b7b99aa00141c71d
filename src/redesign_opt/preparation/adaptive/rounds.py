"""Spending a costly model's runs in rounds, where they most reduce the error of the front.

What happens next depends only on the problem and on the runs and rounds that are stored. So a
killed study resumes to the same result, and every command sees the same fit. Runs that check a
recommendation stay out of the fit, unless they contradict it or more runs follow.
"""

import itertools
import math
from dataclasses import replace
from functools import partial

from redesign_opt.checks import DECISION, NOTE, VERDICT, Check
from redesign_opt.models.fits.fitting import describe_point
from redesign_opt.models.fits.sizes import describe_shortage, runs_needed
from redesign_opt.models.fitted import fit_quantities
from redesign_opt.models.loading import assemble_model, open_functions, prepare_campaign
from redesign_opt.models.model import Model
from redesign_opt.models.parallel.pool import check_cluster
from redesign_opt.models.solvers.campaign import Campaign
from redesign_opt.models.solvers.rounds import (
    CHECK,
    CONTRADICTED,
    FIRST,
    IMPROVE,
    Round,
    load_rounds,
    save_rounds,
)
from redesign_opt.models.solvers.store import Point, digest
from redesign_opt.preparation.adaptive.misses import Miss, misses_in_run
from redesign_opt.preparation.adaptive.next_runs import RunChooser
from redesign_opt.problem.problem import Problem, modes_of
from redesign_opt.problem.sources import ADAPTIVE, CostlyFunction, Solver
from redesign_opt.problem.variables import Inputs
from redesign_opt.results.verdict import BEARS_OUT
from redesign_opt.settings import Settings

# How the runs are shared out. Larger rounds keep a cluster busy, but learn from fewer fits.
_FIRST_ROUND_DIVISOR = 3  # the first round gets a third of them
_ROUND_DIVISOR = 8  # each further one an eighth
_LEAST_RUNS_PER_ROUND = 4
_LONGEST_LAST_ROUND = 1.5  # times the usual one, so that no tiny round is left over
_CHECK_DIVISOR = 10  # a tenth is kept to check the recommendation
_LEAST_CHECK_RUNS = 2  # its first design, and a redesign

_SMALL_ERROR = 0.005  # relative, of p_f: twice this takes little of a verdict's tolerance
SAME_DESIGN = 0.02  # relative; within this, an earlier check is of the same recommendation


def adaptive_runs(problem: Problem, settings: Settings) -> "AdaptiveRuns | None":
    """Return the problem's adaptive runs, none of them made yet; None if it has no such model."""
    source = problem.model
    if isinstance(source, CostlyFunction | Solver) and source.sampling == ADAPTIVE:
        return AdaptiveRuns(problem, source, settings)
    return None


class AdaptiveRuns:
    """Makes a costly model's runs in rounds, fits them, and checks the fit.

    A study's seed is never passed as `seed`, or each seed would pay for its own runs.
    """

    def __init__(
        self, problem: Problem, source: CostlyFunction | Solver, settings: Settings, seed: int = 0
    ) -> None:
        check_cluster(settings)
        self.problem = problem
        self.source = source
        self.settings = settings
        self._functions = open_functions(problem)
        self.campaign: Campaign = prepare_campaign(problem, source, self._functions, settings)
        self.chooser = RunChooser(problem, self.campaign.runner.names, seed)
        self._least_for_fit = runs_needed(len(self.chooser.varying), ADAPTIVE)
        self._most_check_runs = len(modes_of(problem)) + 2
        self._kept_for_check = min(
            max(_LEAST_CHECK_RUNS, source.runs // _CHECK_DIVISOR),
            self._most_check_runs,
            source.runs - self._least_for_fit,
        )
        self._rounds: list[Round] = []

    def model(self) -> Model:
        """Make the rounds that are still worth their runs, and return the fit to them."""
        with self.campaign.opened():
            self._resume()
            while True:
                self._run_until_fit_is_possible()
                model = self._fit(final=False)
                if self._record_contradiction(model):
                    continue
                round_ = self._improving_round(model)
                if round_ is None:
                    break
                self._run(round_)
            model = self._fit(final=True)
            self._attach_check_results(model)
            return model

    def confirms_fit(
        self, model: Model, groups: list[Inputs], sensitivity: dict[str, float]
    ) -> bool:
        """Run the costly model at these inputs, and return whether it agrees with the fit.

        The first inputs are run, as far as runs are left. If they agree, `model` gets the result
        among its checks. `sensitivity` is the relative change of p_f for one of each quantity.
        """
        points = self.campaign.points(self.chooser.as_runs(groups))
        distinct = list({digest(point): point for point in points}.values())
        with self.campaign.opened():
            self._resume()
            to_check = distinct[: self._most_check_runs]
            new = [point for point in to_check if digest(point) not in self.campaign.runs]
            if affordable := new[: self._runs_left]:
                self._run(Round(CHECK, affordable, sensitivity))
            if self._record_contradiction(model):
                return False
        self._attach_check_results(model)
        return True

    def checked_only_elsewhere(self, design: Inputs) -> bool:
        """Return whether the fit has been checked, but not at this design's nominal inputs."""
        (point,) = self.campaign.points(self.chooser.as_runs([design]))
        checked = self._check_points()
        return bool(checked) and not any(_is_same_design(point, other) for other in checked)

    @property
    def _runs_left(self) -> int:
        return max(self.source.runs - len(self.campaign.runs), 0)

    def _resume(self) -> None:
        """Take every stored run that is of use, and finish a round that was cut short."""
        campaign = self.campaign
        stored = []
        if campaign.is_stored:
            self._rounds = load_rounds(campaign.store.folder)
            stored = list(filter(self.chooser.is_relevant, campaign.stored_points()))
        planned = list(filter(self.chooser.is_relevant, _points_of(self._rounds)))
        unmade = [
            point for point in planned if point not in stored and digest(point) not in campaign.runs
        ]
        unaffordable = unmade[max(self.source.runs - len(stored), 0) :]
        from_other_plans = [point for point in stored if point not in planned]
        campaign.make(from_other_plans + [point for point in planned if point not in unaffordable])

    def _run(self, round_: Round) -> None:
        """Write the round down, and then make its runs."""
        self._rounds.append(round_)
        if self.campaign.is_stored:
            save_rounds(self.campaign.store.folder, self._rounds)
        self.campaign.make(round_.points)

    def _run_until_fit_is_possible(self) -> None:
        """Make runs from all over the ranges, until enough have succeeded or none is left."""
        while True:
            succeeded, failed = self._points_so_far()
            count = self._least_for_fit - len(succeeded)
            if not succeeded and not failed:
                count = max(count, self.source.runs // _FIRST_ROUND_DIVISOR)
            elif self.chooser.lacks_sizes(succeeded):
                count = max(count, 1)
            count = min(count, self._runs_left)
            if count <= 0:
                return
            points = self.campaign.points(self.chooser.choose(count, None, succeeded, failed))
            if not points:
                return
            self._run(Round(FIRST, points))

    def _improving_round(self, model: Model) -> Round | None:
        """Return the next round; None if the fit is good enough, or no run is to be had."""
        spare = self._runs_left - self._kept_for_check
        if spare <= 0:
            return None
        focus = self.chooser.focus(model)
        # However small its stated error, a fit must once have been tried where it is used.
        purposes = [round_.purpose for round_ in self._rounds if round_.purpose != CHECK]
        if focus and purposes[-1:] == [IMPROVE] and focus.error() < _SMALL_ERROR:
            return None
        runs = self.chooser.choose(self._round_size(spare), focus, *self._points_so_far())
        points = self.campaign.points(runs)
        return Round(IMPROVE, points) if points else None

    def _round_size(self, spare: int) -> int:
        if self.source.runs_per_round:
            return min(self.source.runs_per_round, spare)
        usual = max(_LEAST_RUNS_PER_ROUND, self.source.runs // _ROUND_DIVISOR)
        return spare if spare < _LONGEST_LAST_ROUND * usual else usual

    def _points_so_far(self) -> tuple[list[Point], list[Point]]:
        """Return the inputs of the runs that succeeded, and of those that failed."""
        succeeded = []
        failed = []
        for run in sorted(self.campaign.runs.values(), key=lambda run: digest(run.inputs)):
            if self.campaign.runner.results_of(run):
                succeeded.append(run.inputs)
            else:
                failed.append(run.inputs)
        return succeeded, failed

    def _fit(self, *, final: bool) -> Model:
        too_few = partial(describe_shortage, variables=len(self.chooser.varying), method=ADAPTIVE)
        held_back = [digest(point) for point in self._check_points()]
        runs = self.campaign.results(too_few, without=held_back)
        source = fit_quantities(self.problem, runs, ADAPTIVE, final=final)
        return assemble_model(self.problem, self.settings, self._functions, source)

    def _check_rounds(self) -> list[Round]:
        """Return the checks that no other kind of round has followed, the latest first."""
        latest_first = reversed(self._rounds)
        return list(itertools.takewhile(lambda round_: round_.purpose == CHECK, latest_first))

    def _check_points(self) -> list[Point]:
        return _points_of(self._check_rounds())

    def _misses(self, model: Model) -> list[Miss]:
        """Compare the fit with the runs that check it."""
        misses = []
        for round_ in self._check_rounds():
            for point in round_.points:
                run = self.campaign.runs.get(digest(point))
                results = self.campaign.runner.results_of(run) if run else {}
                if results:
                    misses += misses_in_run(self.problem, model, point, results, round_.sensitivity)
        return misses

    def _record_contradiction(self, model: Model) -> bool:
        """Return whether a check contradicts the fit. If so, its runs join the next fit."""
        for miss in self._misses(model):
            if miss.contradicts_fit:
                self._run(Round(CONTRADICTED, [], finding=miss.finding))
                return True
        return False

    def _attach_check_results(self, model: Model) -> None:
        """Note in the model how many runs checked each fit, and how that went."""
        misses = self._misses(model)
        fits = []
        for fit in model.fits:
            sizes = [miss.reported_size for miss in misses if miss.quantity == fit.quantity]
            fits.append(replace(fit, check_runs=len(sizes), check_error=max(sizes, default=0.0)))
        model.fits = tuple(fits)
        model.checks = (self._check_of_fit(has_passed=bool(misses)),)

    def _check_of_fit(self, *, has_passed: bool) -> Check:
        _, failed = self._points_so_far()
        for point in self._check_points():
            if point in failed:
                finding = f"the model failed at a recommended design ({describe_point(point)})"
                return Check(
                    BEARS_OUT, False, DECISION, finding, "Check whether the part itself fails there"
                )
        if has_passed:
            return Check(BEARS_OUT, True, VERDICT)
        findings = [round_.finding for round_ in self._rounds if round_.purpose == CONTRADICTED]
        if findings:
            finding = f"{findings[-1]}; the fit now has that run, but has passed no check since"
            return Check(BEARS_OUT, False, VERDICT, finding, "Raise `runs`, and use `run` again")
        finding = "no recommended design has been run on the model itself"
        return Check(BEARS_OUT, False, NOTE, finding, "`run` does so, while `runs` are left")


def _points_of(rounds: list[Round]) -> list[Point]:
    return [point for round_ in rounds for point in round_.points]


def _is_same_design(first: Point, second: Point) -> bool:
    return all(
        math.isclose(value, second.get(name, math.inf), rel_tol=SAME_DESIGN)
        for name, value in first.items()
    )
