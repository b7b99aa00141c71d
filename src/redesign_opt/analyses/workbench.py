"""What the analyses of one problem share: its model, its sized and sampled part, its futures."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from redesign_opt.advice.what_if import WIDEST
from redesign_opt.analyses.opening import open_model
from redesign_opt.arrays import Floats
from redesign_opt.errors import InputError
from redesign_opt.futures.draw import Futures, draw_futures
from redesign_opt.futures.moves import BeforeAndAfter
from redesign_opt.parts.part import Part, prepare_part
from redesign_opt.problem import checks
from redesign_opt.problem.distributions import from_normal, stretched
from redesign_opt.problem.problem import (
    Problem,
    check_rule,
    design_bounds,
    design_row,
    errors_in,
    margin_scale,
)
from redesign_opt.problem.rules import Policy, ProbabilityRule, Rule
from redesign_opt.results.context import Accuracy, KrigingReport, library_versions
from redesign_opt.search.cases import Case
from redesign_opt.settings import Settings
from redesign_opt.sizing.family import size_family
from redesign_opt.sizing.sizer import Sizer


class Workbench:
    """Prepares each thing once, when it is first needed."""

    def __init__(self, problem: Problem, seed: int, settings: Settings | None) -> None:
        checks.instance("problem", problem, Problem)
        self.problem, self.seed = problem, checks.whole("seed", seed, 0, 2**63 - 1)
        self.settings = Settings() if settings is None else settings
        checks.instance("settings", self.settings, Settings)
        self.scale = margin_scale(problem)
        self.model = open_model(problem, self.settings)
        self._parts: dict[tuple[bytes, float, float], Part] = {}

    @cached_property
    def futures(self) -> Futures:
        return draw_futures(self.problem, self.settings.futures, self.seed)

    def part(self, margins: Iterable[float] = ()) -> Part:
        """The part over every level that the policy bounds, or these margins, can lead to.

        Sharing that range makes a policy's figures the same wherever it is judged.
        """
        bounds = self.problem.policy_bounds
        margins = [*margins, *((*bounds.initial, *bounds.redesign) if bounds else ())]
        low, high = self._after_any_test(self.scale.level(margins))
        return self.part_within(design_bounds(self.problem), low, high)

    def part_within(self, bounds: Floats, low: float, high: float) -> Part:
        key = (bounds.tobytes(), low, high)
        if key not in self._parts:
            family = size_family(Sizer(self.model, bounds, self.scale.sign), low, high)
            self._parts[key] = prepare_part(self.problem, self.model, family, self.seed)
        return self._parts[key]

    def cases(self, part: Part, count: int, purpose: str = "futures") -> list[Case]:
        """The part in the stated world, which alone counts in the objectives, and each scenario."""
        return [
            Case(
                part,
                draw_futures(self.problem, count, self.seed, world, purpose),
                name=f"scenario '{world.name}'" if world else "",
                weight=0.0 if world else 1.0,
            )
            for world in (None, *self.problem.scenarios)
        ]

    def rule_or_stated(self, rule: Rule | None) -> Rule:
        rule = self.problem.rule if rule is None else rule
        if rule is None:
            raise InputError("give a policy, or state one under [rule] in the problem file")
        check_rule(self.problem, rule)
        return rule

    def stages(self, rule: Rule) -> BeforeAndAfter:
        """The part as the rule first sizes it, and as the rule may redesign it."""
        if isinstance(rule, Policy):
            part = self.part([rule.initial, rule.redesign])
            return BeforeAndAfter(part, part)
        if rule.initial is None:
            design = design_row(self.problem, rule.design or {})
            before = self.part_within(np.array([design, design]), 0, np.inf)
        else:
            before = self.part([rule.initial])
        level = BeforeAndAfter(before, before).first_level(rule)
        first, bounds = before.family.design(level), design_bounds(self.problem)
        if rule.max_change is not None:
            change = rule.max_change * np.abs(first)
            bounds = np.clip([first - change, first + change], *bounds)
        if rule.variables is not None:
            bounds = np.where(
                [name in rule.variables for name in self.problem.design], bounds, first
            )
        low, high = self._after_any_test(np.array([level]))
        if isinstance(rule, ProbabilityRule):
            needed = self._after_any_test(before.pf.grid.true_levels())
            low, high = min(low, needed[0]), max(high, needed[1])
        return BeforeAndAfter(before, self.part_within(bounds, low, high))

    def accuracy(self, part: Part, kriging: tuple[KrigingReport, ...] = ()) -> Accuracy:
        return Accuracy(
            seed=self.seed,
            futures=len(self.futures.weights),
            samples_per_design=len(part.direct.samples.weights),
            designs_sampled=len(part.direct.tails),
            model_calls=self.model.calls,
            fits=self.model.fits,
            kriging=kriging,
            versions=library_versions(),
        )

    def _after_any_test(self, levels: Floats) -> tuple[float, float]:
        """The least and the greatest of these levels, once divided by any likely correction."""
        factors = [0.98, 1.02]
        for world in (None, *self.problem.scenarios):
            model, test = errors_in(self.problem, world)
            errors = [from_normal(model, [-8, 8]), from_normal(stretched(model, WIDEST), [-4, 4])]
            scales = 1 - np.clip(np.append(errors, from_normal(test, [-5, 5])), -9, 0.9)
            factors += np.divide.outer(scales[:-2], scales[-2:]).ravel().tolist()
        return levels.min() / max(factors), levels.max() / min(factors)
