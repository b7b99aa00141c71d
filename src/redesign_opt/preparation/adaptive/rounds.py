"""Spending a costly model's runs in rounds, where they most reduce the error of the front.

What happens next depends only on the problem and on the runs and rounds that are stored. So a
killed study resumes to the same result, and every command sees the same fit. Runs that check a
recommendation stay out of the fit, unless they contradict it or more runs follow.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from redesign_opt.checks import DECISION, NOTE, VERDICT, Check, checks_from
from redesign_opt.models.fits.sizes import runs_needed, shortage
from redesign_opt.models.fitted import fitted
from redesign_opt.models.loading import campaign_for, model_of, open_functions
from redesign_opt.models.model import Model
from redesign_opt.models.parallel.pool import check_cluster
from redesign_opt.models.solvers.campaign import Campaign
from redesign_opt.models.solvers.failures import describe_point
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
from redesign_opt.preparation.adaptive.focus import signs_of
from redesign_opt.preparation.adaptive.next_runs import Chooser, as_inputs
from redesign_opt.problem.problem import Problem, modes_of
from redesign_opt.problem.sources import ADAPTIVE, CostlyFunction, Solver
from redesign_opt.problem.variables import Inputs
from redesign_opt.settings import Settings

BEARS_OUT = "solver bears out the fit"
_SAFE = 0.005  # relative error of p_f: twice this takes little of a verdict's tolerance
_SURPRISE = 4.0  # standard errors
_MATTERS = 0.05  # in p_f


def adaptive_runs(problem: Problem, settings: Settings) -> "AdaptiveRuns | None":
    source = problem.model
    if isinstance(source, CostlyFunction | Solver) and source.sampling == ADAPTIVE:
        return AdaptiveRuns(problem, source, settings)
    return None


class AdaptiveRuns:
    """A study's own `seed` never reaches this one, or each seed would pay for runs of its own."""

    def __init__(
        self, problem: Problem, source: CostlyFunction | Solver, settings: Settings, seed: int = 0
    ) -> None:
        check_cluster(settings)
        self.problem, self.source, self.settings = problem, source, settings
        self._functions = open_functions(problem)
        self.campaign: Campaign = campaign_for(problem, source, self._functions, settings)
        self.chooser = Chooser(problem, self.campaign.runner.names, seed)
        self._needed = runs_needed(len(self.chooser.varying), ADAPTIVE)
        self._most_checks = len(modes_of(problem)) + 2
        self._kept = min(self._most_checks, max(2, source.runs // 10), source.runs - self._needed)
        self._rounds: list[Round] = []

    def model(self) -> Model:
        """Make the rounds that are still worth their runs, and fit them."""
        with self.campaign.opened():
            self._resume()
            while True:
                while self._spread_out():
                    pass
                model = self._fit(final=False)
                if not self._is_contradicted(model) and not self._improve(model):
                    model = self._fit(final=True)
                    self._report(model)
                    return model

    def bears_out(self, model: Model, wanted: list[Inputs], sensitivity: dict[str, float]) -> bool:
        """Check the fit at the first of these runs, as far as runs are left. `model` notes it."""
        points = self.campaign.points(self.chooser.planned(wanted))
        distinct = list({digest(point): point for point in points}.items())[: self._most_checks]
        with self.campaign.opened():
            self._resume()
            new = [point for key, point in distinct if key not in self.campaign.runs]
            self._run(Round(CHECK, new[: self._left], sensitivity))
            if self._is_contradicted(model):
                return False
        self._report(model)
        earlier = [point for own in self._last_checks() for point in own.points]
        if earlier and not any(_is_near(points[0], point) for point in earlier):
            finding = "the runs that check the fit are those of an earlier recommendation"
            model.checks += tuple(checks_from(BEARS_OUT, NOTE, [finding], "Raise `runs`"))
        return True

    @property
    def _left(self) -> int:
        return max(self.source.runs - len(self.campaign.runs), 0)

    def _resume(self) -> None:
        """Take every stored run that is of use, and finish a round that was cut short."""
        campaign, stored = self.campaign, []
        if campaign.is_stored:
            self._rounds = load_rounds(campaign.store.folder)
            stored = list(filter(self.chooser.is_relevant, campaign.stored_points()))
        planned = [p for own in self._rounds for p in own.points if self.chooser.is_relevant(p)]
        missing = [p for p in planned if p not in stored and digest(p) not in campaign.runs]
        unaffordable = missing[max(self.source.runs - len(stored), 0) :]
        others = [point for point in stored if point not in planned]
        campaign.make(others + [point for point in planned if point not in unaffordable])

    def _run(self, new: Round) -> bool:
        """Whether there was anything to do."""
        if not (new.points or new.finding):
            return False
        self._rounds.append(new)
        if self.campaign.is_stored:
            save_rounds(self.campaign.store.folder, self._rounds)
        self.campaign.make(new.points)
        return True

    def _spread_out(self) -> bool:
        """Runs from all over the ranges, until there are enough for a first fit."""
        good, failed = self._made()
        lacking = int(self.chooser.lacks_sizes(good))
        if not good and not failed:
            lacking = max(self._needed, self.source.runs // 3)
        count = min(max(lacking, self._needed - len(good)), self._left)
        if count <= 0:
            return False
        chosen = self.chooser.choose(count, None, good, failed)
        return self._run(Round(FIRST, self.campaign.points(chosen)))

    def _improve(self, model: Model) -> bool:
        spare = self._left - self._kept
        if spare <= 0:
            return False
        focus = self.chooser.focus(model)
        purposes = [own.purpose for own in self._rounds if own.purpose != CHECK]
        # However sure of itself, a fit must once have been tried where it is used.
        if focus and purposes[-1:] == [IMPROVE] and focus.error() < _SAFE:
            return False
        usual = self.source.runs_per_round or max(4, self.source.runs // 8)
        count = spare if spare < 1.5 * usual and not self.source.runs_per_round else usual
        chosen = self.chooser.choose(min(count, spare), focus, *self._made())
        return self._run(Round(IMPROVE, self.campaign.points(chosen)))

    def _made(self) -> tuple[list[Point], list[Point]]:
        """The inputs of the runs that succeeded, and of those that failed."""
        runs, answers = self.campaign.runs.values(), self.campaign.runner.results_of
        ordered = sorted(runs, key=lambda run: digest(run.inputs))
        return [x.inputs for x in ordered if answers(x)], [
            x.inputs for x in ordered if not answers(x)
        ]

    def _fit(self, *, final: bool) -> Model:
        lack = partial(shortage, variables=len(self.chooser.varying), method=ADAPTIVE)
        unseen = [digest(point) for own in self._last_checks() for point in own.points]
        source = fitted(self.problem, self.campaign.results(lack, unseen), ADAPTIVE, final=final)
        return model_of(self.problem, self.settings, self._functions, source)

    def _last_checks(self) -> list[Round]:
        checks: list[Round] = []
        for own in reversed(self._rounds):
            if own.purpose != CHECK:
                break
            checks.append(own)
        return checks

    def _misses(self, model: Model) -> list["_Miss"]:
        """Of the fit, in the runs that check it."""
        model = replace(model)  # whose count of calls is then the same in a resumed study
        misses, signs = [], signs_of(self.problem, model)
        for check in self._last_checks():
            for point in check.points:
                run = self.campaign.runs.get(digest(point))
                answers = self.campaign.runner.results_of(run) if run else {}
                for own in self.campaign.wanted.quantities if answers else ():
                    inputs, sign = as_inputs([point], point), signs[own.name]
                    found = sign * max(sign * x for key in own.columns for x in answers[key])
                    expected = sign * float((sign * model.values(own.name, inputs)).max())
                    error = model.fit_errors(own.name, inputs, np.ones((1, 1)), sign).item()
                    sensitivity = check.sensitivity.get(own.name, 0.0)
                    misses.append(_Miss(own.name, point, found, expected, error, sensitivity))
        return misses

    def _is_contradicted(self, model: Model) -> bool:
        """If so, that is written down, and the runs that show it join the fit."""
        for miss in self._misses(model):
            if miss.size > _SURPRISE * miss.error and miss.size * miss.sensitivity > _MATTERS:
                finding = (
                    f"at a recommended design ({describe_point(miss.point)}) the {miss.quantity} is "
                    f"{miss.found:.6g}, where the fit gave {miss.expected:.6g} with an error of "
                    f"{miss.error:.2%}"
                )
                return self._run(Round(CONTRADICTED, [], finding=finding))
        return False

    def _report(self, model: Model) -> None:
        misses, fits = self._misses(model), []
        for fit in model.fits:
            sizes = [own.size for own in misses if own.quantity == fit.quantity]
            fits.append(replace(fit, check_runs=len(sizes), check_error=max(sizes, default=0.0)))
        model.fits, model.checks = tuple(fits), tuple(self._checks(bool(misses)))

    def _checks(self, borne_out: bool) -> list[Check]:
        failed, points = self._made()[1], [p for own in self._last_checks() for p in own.points]
        if lost := [point for point in points if point in failed]:
            finding = f"the model failed at a recommended design ({describe_point(lost[0])})"
            return checks_from(BEARS_OUT, DECISION, [finding], "See whether the part itself does")
        if borne_out:
            return checks_from(BEARS_OUT, VERDICT, [])
        if findings := [own.finding for own in self._rounds if own.purpose == CONTRADICTED]:
            finding = f"{findings[-1]}; the fit now has that run, but has passed no check since"
            return checks_from(BEARS_OUT, VERDICT, [finding], "Raise `runs`, and use `run` again")
        finding = "no recommended design has been run on the model itself"
        return checks_from(BEARS_OUT, NOTE, [finding], "`run` does so, while `runs` are left")


def _is_near(first: Point, second: Point) -> bool:
    return all(
        math.isclose(x, second.get(name, math.inf), rel_tol=0.02) for name, x in first.items()
    )


@dataclass(frozen=True)
class _Miss:
    """`error` is the relative one that the fit states for what it `expected`."""

    quantity: str
    point: Point
    found: float
    expected: float
    error: float
    sensitivity: float

    @property
    def size(self) -> float:
        return abs(self.found - self.expected) / max(abs(self.expected), abs(self.found), 1e-300)
