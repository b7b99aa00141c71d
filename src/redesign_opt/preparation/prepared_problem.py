"""What the analyses of one problem share: its model, its sized and sampled part, its futures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special
from scipy.stats import qmc

from redesign_opt import validate
from redesign_opt.arrays import Floats, stream
from redesign_opt.checks import Check
from redesign_opt.errors import InputError
from redesign_opt.futures.draw import Futures, draw_futures
from redesign_opt.futures.evaluator import redesigns_of
from redesign_opt.futures.outcomes import play_rule
from redesign_opt.futures.policies import as_arrays, signed_responses_at
from redesign_opt.futures.stages import PartStages
from redesign_opt.models.loading import open_model
from redesign_opt.models.model import Model
from redesign_opt.preparation.adaptive.rounds import AdaptiveRuns, adaptive_runs
from redesign_opt.preparation.current_rule import no_less_safe
from redesign_opt.preparation.margin_groups import MarginGroup
from redesign_opt.preparation.margin_ranges import (
    needs_pilot,
    pilot_signed_responses,
    stated_group,
    wide_groups,
)
from redesign_opt.preparation.memory import check_memory, futures_for
from redesign_opt.preparation.model_checks import refuse_unaffected, smoothness
from redesign_opt.problem.likely_mistakes import refuse_meaningless
from redesign_opt.problem.problem import (
    Problem,
    check_rule,
    design_bounds,
    design_row,
    errors_in,
    modes_of,
)
from redesign_opt.problem.rules import Policy, ProbabilityRule, RatioRule, Rule
from redesign_opt.problem.terms import PolicyBounds, stated
from redesign_opt.reliability.part import Part, prepare_part
from redesign_opt.results.context import Accuracy, KrigingReport, library_versions
from redesign_opt.settings import Settings
from redesign_opt.sizing.growing import build_design_map
from redesign_opt.sizing.sizer import Sizer

_REQUESTS = 512
_CHECKED_REDESIGNS = 1500  # of a rule, on the model; all of them where that is cheap


class PreparedProblem:
    """Prepares each thing once, when it is first needed."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        settings: Settings | None,
        adaptive: AdaptiveRuns | None = None,
    ) -> None:
        validate.instance("problem", problem, Problem)
        self.problem, self.seed = problem, validate.whole("seed", seed, 0, 2**63 - 1)
        self.settings = Settings() if settings is None else settings
        validate.instance("settings", self.settings, Settings)
        self.modes = modes_of(problem)
        self.names = [mode.name for mode in self.modes]
        self.bounds = problem.policy_bounds or PolicyBounds()
        self.has_limits = bool(stated(problem.limits.before) or stated(problem.limits.after))
        self.stated_problem, self._earlier = problem, adaptive
        check_memory([problem], self.settings)
        if problem.limits.as_safe_as_rule:
            self._take_limits_from_rule()

    @cached_property
    def adaptive(self) -> AdaptiveRuns | None:
        return self._earlier or adaptive_runs(self.stated_problem, self.settings)

    @cached_property
    def model(self) -> Model:
        return self.adaptive.model() if self.adaptive else open_model(self.problem, self.settings)

    def refitted(self) -> "PreparedProblem":
        """A new one, on all the runs that this one has made."""
        return PreparedProblem(self.stated_problem, self.seed, self.settings, self.adaptive)

    @cached_property
    def smoothness(self) -> list[Check]:
        return smoothness(self.problem, self.model)

    @cached_property
    def sizer(self) -> Sizer:
        _ = self.smoothness  # which refuses a cost that no optimiser could work with
        return Sizer(self.problem, self.model, design_bounds(self.problem))

    @cached_property
    def scenarios(self) -> list[Futures]:
        """The futures of the stated errors, then those of each scenario."""
        return self.draw_scenarios(futures_for(self.problem, self.settings), "futures")

    @property
    def futures(self) -> Futures:
        return self.scenarios[0]

    @cached_property
    def groups(self) -> list[MarginGroup]:
        """For each mode, the margins to search: as stated, or else found."""
        refuse_meaningless(self.problem)
        wide: Sequence[MarginGroup | None] = [None] * len(self.modes)
        if needs_pilot(self.modes):
            signed_responses = pilot_signed_responses(self.problem, self.sizer, self.seed)
            wide = wide_groups(
                self.modes, signed_responses, self.scenarios, self.bounds.max_redesign_probability
            )
        return [stated_group(mode, own) for mode, own in zip(self.modes, wide, strict=True)]

    @cached_property
    def part(self) -> Part:
        """The part over all designs that the margins to search can lead to.

        Every analysis starts from it, so that a policy's figures are the same wherever it is
        judged. With several modes it is only rough, and each analysis refines what it needs.
        """
        count, rng = len(self.modes), stream(0, "requests")
        cube = qmc.Sobol(count + 2, rng=rng).random(_REQUESTS).T
        # Margins that lie far apart waste one of them, so most requests have them near each other.
        apart = (cube[-1] < 0.25) | (count == 1)
        places = np.where(apart, cube[:count], 0.6 * cube[count] + 0.4 * cube[:count])
        firsts, aims = np.empty((2, count, _REQUESTS))
        for row, group in enumerate(self.groups):
            firsts[row] = np.interp(places[row], [0, 1], group.margin.to_signed(group.initial))
            aim = np.interp(places[row], [0, 1], group.margin.to_signed(group.redesign))
            aims[row] = aim if group.tested else firsts[row]
        corrections = np.hstack([own.corrections for own in self.scenarios])
        redesigns = aims - rng.choice(corrections, _REQUESTS, axis=1)
        is_first = np.arange(_REQUESTS) % 3 == 0
        return self.part_for(self.sizer, np.where(is_first, firsts, redesigns), 1 / count)

    def part_for(self, sizer: Sizer, requests: Floats, accuracy: float = 1.0) -> Part:
        part = prepare_part(
            self.problem, build_design_map(sizer, requests), requests, self.seed, accuracy
        )
        refuse_unaffected(part)
        return part

    def rule_or_stated(self, rule: Rule | None) -> Rule:
        rule = self.problem.rule if rule is None else rule
        if rule is None:
            raise InputError("give a policy, or state one under [rule] in the problem file")
        check_rule(self.problem, rule)
        return rule

    def part_near(self, policies: Sequence[Policy]) -> Part:
        """The part to start from for these policies: without limits, no search says which."""
        refuse_meaningless(self.problem)
        if self.has_limits:
            return self.part
        arrays = as_arrays(self.modes, policies).take(np.arange(_REQUESTS // 2) % len(policies))
        aims = (
            signed_responses_at(self.modes, arrays.redesign)
            - self.futures.corrections[:, : len(arrays)]
        )
        return self.part_for(
            self.sizer, np.hstack([signed_responses_at(self.modes, arrays.initial), aims])
        )

    def stages(self, rule: Rule, start: Part | None = None) -> PartStages:
        """The part as the rule first sizes it, and as the rule may redesign it."""
        if not isinstance(rule, Policy):
            return self._scoped(rule)
        arrays = as_arrays(self.modes, [rule])
        part = start or self.part_near([rule])
        part = part.sized_exactly(signed_responses_at(self.modes, arrays.initial)[:, 0])
        cheap = part.design_map.is_listed or (len(self.modes) == 1 and self.model.takes_arrays)
        most = 16_384 if cheap else _CHECKED_REDESIGNS // len(self.scenarios)
        wanted = np.hstack(
            [redesigns_of(part, own, arrays).targets[:, :most] for own in self.scenarios]
        )
        part = part.refined(wanted) if wanted.size else part
        return PartStages(part, part)

    def accuracy(self, part: Part, kriging: tuple[KrigingReport, ...] = ()) -> Accuracy:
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

    def _take_limits_from_rule(self) -> None:
        """Roughly at first, which says where to sample; then on the part that all rules share."""
        rule, self.has_limits = self.rule_or_stated(None), False
        for _ in range(2):
            today = play_rule(self.stages(rule), self.futures, rule)[1].pf_after
            limits = no_less_safe(self.stated_problem.limits, today)
            self.problem, self.has_limits = replace(self.problem, limits=limits), True
        if "part" in vars(self):
            self.part = self.part.with_problem(self.problem)

    def _scoped(self, rule: RatioRule | ProbabilityRule) -> PartStages:
        refuse_meaningless(self.problem)
        if rule.initial is None:
            first = design_row(self.problem, rule.design or {})
        else:
            first = self.sizer.cheapest(self.modes[0].margin.to_signed([rule.initial])).design
        fixed = Sizer(self.problem, self.model, np.array([first, first]))
        before = self.part_for(fixed, fixed.assess(first).signed_responses[:, None])
        bounds = design_bounds(self.problem)
        if rule.max_change is not None:
            change = rule.max_change * np.abs(first)
            bounds = np.clip([first - change, first + change], *bounds)
        if rule.variables is not None:
            bounds = np.where(
                [name in rule.variables for name in self.problem.design], bounds, first
            )
        aims = before.design_map.signed_responses[0]
        if isinstance(rule, ProbabilityRule):
            indices = -special.ndtri(rule.target) + np.array([2.5, 0, -0.5])
            aims = before.sampled.designs[0].true_signed_responses(self.model.signs, indices)[0]
        corrections = np.hstack([own.corrections[0, :2048] for own in self.scenarios])
        requests = np.resize(aims, len(corrections)) - corrections
        return PartStages(
            before, self.part_for(Sizer(self.problem, self.model, bounds), requests[None])
        )

    def draw_scenarios(self, count: int, purpose: str) -> list[Futures]:
        return [
            draw_futures(self.problem, count, self.seed, errors_in(self.problem, world), purpose)
            for world in (None, *self.problem.scenarios)
        ]
