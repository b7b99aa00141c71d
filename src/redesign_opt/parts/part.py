"""A part made cheap: its family of designs, and their p_f at any model error."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from redesign_opt.arrays import Floats
from redesign_opt.models.model import Model
from redesign_opt.parts.sampled_table import SampledTable, tabulate_directly
from redesign_opt.parts.table import PfTable
from redesign_opt.problem.problem import Problem, margin_scale
from redesign_opt.problem.terms import stated
from redesign_opt.reliability.importance import TailSampler
from redesign_opt.reliability.limit_state import LimitState
from redesign_opt.sizing.family import Family


@dataclass(frozen=True)
class Part:
    """All that the futures need of a problem's model. Nothing here depends on the errors."""

    problem: Problem
    family: Family
    pf: PfTable
    direct: SampledTable
    sampler: TailSampler
    state: LimitState

    @property
    def model(self) -> Model:
        return self.sampler.model

    def pf_error(self, pf: Floats) -> Floats:
        """The relative standard error of a p_f from the table, a fitted model's included."""
        return self.direct.relative_error(pf, self.model.fit_error("response"))

    def futures_error(self, pf: Floats, error: Floats) -> Floats:
        """What is left of a figure's standard error once the table's is taken out."""
        return np.sqrt(np.maximum(error**2 - (pf * self.pf_error(pf)) ** 2, 0))

    def cost_error(self, levels: Floats) -> Floats:
        """The standard error that a fitted model gives the cost of sizing to each level."""
        step = self.model.fit_error("response")
        lighter, heavier = (self.family.cost(levels * (1 + k * step)) for k in (1, -1))
        own = self.family.cost(levels) * self.model.fit_error("cost")
        return np.hypot((lighter - heavier) / 2, own)


def prepare_part(problem: Problem, model: Model, family: Family, seed: int) -> Part:
    """Sample the family's designs and tabulate their p_f."""
    state = LimitState(problem, model.space.dimensions)
    levels = np.unique(np.geomspace(family.levels[0], family.levels[-1], 3))
    sampler = TailSampler(model, margin_scale(problem).sign, family.design(levels), seed)
    direct = tabulate_directly(family, sampler, state, typical_pf(problem))
    return Part(problem, family, direct.table, direct, sampler, state)


def typical_pf(problem: Problem) -> float:
    """The p_f that must be most accurate: the strictest limit, or else one in ten thousand."""
    limits = [*stated(problem.limits.before).values(), *stated(problem.limits.after).values()]
    return float(np.clip(min(limits, default=1e-4), 0, special.ndtr(-1)))
