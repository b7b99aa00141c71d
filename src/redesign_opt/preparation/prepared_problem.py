"""What every analysis of a problem shares: its model, its sized and sampled part, its futures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.checks import Check
from redesign_opt.errors import InputError
from redesign_opt.futures.draw import Futures, draw_futures
from redesign_opt.futures.outcomes import play_rule
from redesign_opt.futures.policies import as_arrays, signed_responses_at
from redesign_opt.futures.stages import PartStages
from redesign_opt.models.loading import open_model
from redesign_opt.models.model import Model
from redesign_opt.preparation import sizing_targets
from redesign_opt.preparation.adaptive.rounds import AdaptiveRuns, adaptive_runs
from redesign_opt.preparation.current_rule import sets_held_to_rule, with_limits_from_rule
from redesign_opt.preparation.margin_groups import MarginGroup
from redesign_opt.preparation.margin_ranges import margin_groups, pilot_signed_responses
from redesign_opt.preparation.memory import check_memory, futures_for
from redesign_opt.preparation.model_checks import refuse_unaffected, smoothness
from redesign_opt.problem.likely_mistakes import refuse_meaningless
from redesign_opt.problem.mode_sets import all_limit_values
from redesign_opt.problem.problem import (
    Problem,
    as_played,
    checked_design,
    design_bounds,
    errors_in,
    modes_of,
    programme_for,
)
from redesign_opt.problem.rules import MarginRule, Rule, ScopedRule
from redesign_opt.problem.terms import PolicyBounds
from redesign_opt.reliability.part import Part, prepare_part
from redesign_opt.results.summaries import Accuracy, KrigingReport, library_versions
from redesign_opt.settings import Settings
from redesign_opt.sizing.build_map import build_design_map
from redesign_opt.sizing.sizer import Sizer


class PreparedProblem:
    """Prepares each thing once, when it is first needed: model, sizer, futures, groups, part.

    Attributes:
        stated_problem: The problem as the user gave it.
        problem: The same, with any limits that `as_safe_as_rule` asks for filled in.
        modes: Its failure modes.
        names: Their names.
        bounds: Its bounds on the policy, or the default ones.
        makes_tests: False if the readings in its futures are never taken.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        settings: Settings | None,
        adaptive: AdaptiveRuns | None = None,
    ) -> None:
        """`adaptive` has the runs of a costly model that have been made so far, if any."""
        validate.instance("problem", problem, Problem)
        self.stated_problem = self.problem = problem
        self.seed = validate.whole("seed", seed, 0, 2**63 - 1)
        self.settings = Settings() if settings is None else settings
        validate.instance("settings", self.settings, Settings)
        self.modes = modes_of(problem)
        self.names = [mode.name for mode in self.modes]
        self.bounds = problem.policy_bounds or PolicyBounds()
        self.has_limits = bool(all_limit_values(problem))
        self.makes_tests = True
        self._runs_so_far = adaptive
        check_memory([problem], self.settings)
        if sets_held_to_rule(problem):
            self._take_limits_from_rule()

    @cached_property
    def adaptive(self) -> AdaptiveRuns | None:
        """The runs of a costly model, if they are chosen adaptively."""
        return self._runs_so_far or adaptive_runs(self.stated_problem, self.settings)

    @cached_property
    def model(self) -> Model:
        """The problem's functions; for a costly model, the fits to its runs."""
        return self.adaptive.model() if self.adaptive else open_model(self.problem, self.settings)

    @cached_property
    def smoothness(self) -> list[Check]:
        """The checks for jumps in the model. Raises InputError for a cost with a cliff."""
        return smoothness(self.problem, self.model)

    @cached_property
    def sizer(self) -> Sizer:
        _ = self.smoothness  # which refuses a cost that no optimiser could work with
        return Sizer(self.problem, self.model, design_bounds(self.problem))

    @cached_property
    def scenarios(self) -> list[Futures]:
        """The futures of the stated errors, and then those of each scenario."""
        return self.draw_scenarios(futures_for(self.problem, self.settings), "futures")

    @property
    def futures(self) -> Futures:
        """The futures of the stated errors."""
        return self.scenarios[0]

    @cached_property
    def pilot(self) -> Floats:
        """For each mode, a safe and a light true signed response, from which ranges are found."""
        return pilot_signed_responses(self.problem, self.sizer, self.seed)

    @cached_property
    def groups(self) -> list[MarginGroup]:
        """For each mode, the margins to search."""
        refuse_meaningless(self.problem)
        most = self.bounds.max_redesign_probability
        return margin_groups(self.modes, lambda: self.pilot, self.scenarios, most)

    @cached_property
    def part(self) -> Part:
        """The part over all designs that the margins to search can lead to.

        Every analysis starts from it, so that a policy's figures are the same wherever it is
        judged. With several modes it is only rough, and each analysis refines what it needs.
        """
        targets = sizing_targets.for_a_search(self.groups, self.scenarios)
        return self._part_for(self.sizer, targets, accuracy=1 / len(self.modes))

    def refitted(self) -> "PreparedProblem":
        """Return a new one, whose model is fitted to all the runs that this one has made."""
        return PreparedProblem(self.stated_problem, self.seed, self.settings, self.adaptive)

    def draw_scenarios(self, count: int, purpose: str) -> list[Futures]:
        """Draw futures of the stated errors, and then of each scenario."""
        return [
            draw_futures(self.problem, count, self.seed, errors_in(self.problem, scenario), purpose)
            for scenario in (None, *self.problem.scenarios)
        ]

    def rule_or_stated(self, rule: Rule | None) -> Rule:
        """Return this rule, or else the problem's own. Raises InputError if it does not fit."""
        rule = self.problem.rule if rule is None else rule
        if rule is None:
            raise InputError("give a policy, or state one under [rule] in the problem file")
        return as_played(self.problem, rule)

    @property
    def current_rule(self) -> Rule | None:
        """The problem's own rule, unless it has none or that is for another programme."""
        rule = self.problem.rule
        return self.rule_or_stated(rule) if rule and not programme_for(self.problem, rule) else None

    def part_near(self, policies: Sequence[MarginRule]) -> Part:
        """Return the part to start from for these policies.

        That is `part`, unless there are no limits from which to find the margins to search.
        """
        refuse_meaningless(self.problem)
        if self.has_limits:
            return self.part
        arrays = as_arrays(self.modes, policies)
        targets = sizing_targets.near_policies(self.modes, arrays, self.futures)
        return self._part_for(self.sizer, targets)

    def stages(self, rule: Rule, start: Part | None = None) -> PartStages:
        """Return the part with the rule's first design sized exactly, and its redesigns checked.

        For a margin policy, `start` is the part to refine, if not the usual one.
        """
        if isinstance(rule, ScopedRule):
            return self._scoped_stages(rule)
        policy = as_arrays(self.modes, [rule])
        part = start or self.part_near([rule])
        part = part.sized_exactly(signed_responses_at(self.modes, policy.initial)[:, 0])
        targets = sizing_targets.of_redesigns(part, policy, self.scenarios)
        return PartStages.of(part.refined(targets) if targets.size else part)

    def accuracy(self, part: Part, kriging: tuple[KrigingReport, ...] = ()) -> Accuracy:
        """Return the record of how a result on this part was computed."""
        return Accuracy(
            seed=self.seed,
            futures=len(self.futures.weights),
            samples_per_design=len(part.sampled.samples.weights),
            designs_sampled=len(part.sampled.designs),
            model_calls=self.model.calls,
            fits=self.model.fits,
            kriging=kriging,
            versions=library_versions(),
        )

    def _part_for(self, sizer: Sizer, targets: Floats, accuracy: float = 1.0) -> Part:
        design_map = build_design_map(sizer, targets)
        part = prepare_part(self.problem, design_map, targets, self.seed, accuracy)
        refuse_unaffected(part)
        return part

    def _scoped_stages(self, rule: ScopedRule) -> PartStages:
        """Before the test the part has one design; after it, those that the rule may change to."""
        refuse_meaningless(self.problem)
        if rule.initial is None:
            first = checked_design(self.problem, rule.design or {})
        else:
            first = self.sizer.cheapest(self.modes[0].margin.to_signed([rule.initial])).design
        only_first = Sizer(self.problem, self.model, np.array([first, first]))
        before = self._part_for(only_first, only_first.calculate(first).signed_responses[:, None])

        within_scope = Sizer(self.problem, self.model, _redesign_bounds(self.problem, rule, first))
        targets = sizing_targets.of_scoped_redesigns(before, rule, self.scenarios)
        return PartStages(before, self._part_for(within_scope, targets))

    def _take_limits_from_rule(self) -> None:
        """Set the limits to today's p_f.

        That is found twice: roughly at first, which says where to sample, and then on the part
        that all rules share.
        """
        assert self.problem.rule
        if other := programme_for(self.problem, self.problem.rule):
            as_today = PreparedProblem(self.problem.with_programme(other), self.seed, self.settings)
            limits, modes = as_today.problem.limits, as_today.problem.modes  # a mode has limits too
            self.problem, self.has_limits = replace(self.problem, limits=limits, modes=modes), True
            return
        rule, self.has_limits = self.rule_or_stated(None), False
        for _ in range(2):
            _, today = play_rule(self.stages(rule), self.futures, rule)
            self.problem, self.has_limits = with_limits_from_rule(self.stated_problem, today), True
        if isinstance(rule, MarginRule):  # the second round has then prepared the part
            self.part = self.part.with_problem(self.problem)


def _redesign_bounds(problem: Problem, rule: ScopedRule, first: Floats) -> Floats:
    """Return the design bounds, narrowed to what the rule may change of the first design."""
    bounds = design_bounds(problem)
    if rule.max_change is not None:
        change = rule.max_change * np.abs(first)
        bounds = np.clip([first - change, first + change], *bounds)
    if rule.variables is not None:
        may_change = [name in rule.variables for name in problem.design]
        bounds = np.where(may_change, bounds, first)
    return bounds
