"""A problem prepared for each of its test programmes, with one model and one part for all."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from redesign_opt import validate
from redesign_opt.arrays import Floats
from redesign_opt.preparation import sizing_targets
from redesign_opt.preparation.memory import check_memory
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.problem import Problem, programme_for, programme_of
from redesign_opt.settings import Settings

# What the only programme is called, where the problem names none.
_ONE_TEST, _ALL_TESTS = "one test", "all tests"


class PreparedProgramme(PreparedProblem):
    """A problem under another programme, which shares all that does not depend on the tests.

    It has futures and margin ranges of its own.
    """

    def __init__(self, shared: PreparedProblem, name: str | None) -> None:
        problem = replace(shared.problem, programme=name)
        super().__init__(problem, shared.seed, shared.settings, shared.adaptive)
        self._shared = shared
        self.stated_problem = shared.stated_problem  # whose files a result records
        self.model, self.smoothness, self.sizer = shared.model, shared.smoothness, shared.sizer

    @cached_property
    def pilot(self) -> Floats:
        return self._shared.pilot

    def _take_limits_from_rule(self) -> None:
        """Leave the limits alone: the shared problem has them already, the same for all."""


def prepare_shared(problem: Problem, seed: int, settings: Settings) -> PreparedProblem:
    """Return what the programmes will share, once it is known that each of them can be used.

    It has the programme that today's rule is for, so that limits can be taken from that rule.
    """
    by_programme = []
    for name in problem.programmes:
        with validate.errors_at(f"programmes.{name}"):
            by_programme.append(problem.with_programme(name))
    check_memory(by_programme, settings, "programme")

    of_todays_rule = programme_for(problem, problem.rule) if problem.rule else None
    if of_todays_rule:
        problem = problem.with_programme(of_todays_rule)
    return PreparedProblem(problem, seed, settings)


def prepare_programmes(shared: PreparedProblem) -> dict[str, PreparedProblem]:
    """Return each programme by its name, with a part that covers the designs of them all."""
    problem = shared.problem
    if not problem.programmes:
        name = _ONE_TEST if len(programme_of(problem)) == 1 else _ALL_TESTS
        programmes = {name: PreparedProgramme(shared, None)}
    else:
        programmes = {name: PreparedProgramme(shared, name) for name in problem.programmes}

    part = shared.part
    if len(programmes) > 1:
        targets = [
            sizing_targets.for_a_search(prepared.groups, prepared.scenarios)
            for prepared in programmes.values()
        ]
        # The first targets count as the most typical, so the programmes take turns.
        in_turn = np.stack(targets, axis=-1).reshape(len(shared.modes), -1)
        part = part.refined(in_turn, accuracy=1 / len(shared.modes))
    # Found now, so that no programme's count of model calls depends on which one comes first.
    _ = shared.sizer.lightest
    for prepared in programmes.values():
        _ = prepared.groups
        prepared.part = part.with_problem(prepared.problem)
    return dict(programmes)
