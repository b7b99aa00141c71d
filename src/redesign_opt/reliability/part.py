"""A part, prepared so that the futures need no call of its model.

It answers two questions from tables: which design does a sizing target get (`Part.build`), and what
is that design's p_f at a given model error (`Part.pf`). `prepare_part` makes the tables:

1. Find the design points of a light, a middling and a heavy design.
2. Sample the middling one as the reference.
3. Measure the tail features of every node of the design map.
4. Sample more designs, until the others' p_f can be blended from theirs.
5. Tabulate each mode's p_f, for every node and any error.

`targets` always has a row a mode and a column a design.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from redesign_opt.arrays import Flags, Floats
from redesign_opt.models.model import Model
from redesign_opt.problem.mode_sets import ModeSet, limit_values, mode_sets, set_of_each_mode
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.problem import COST, Problem, modes_of
from redesign_opt.reliability.importance import TailSampler
from redesign_opt.reliability.limit_state import limit_states
from redesign_opt.reliability.node_features import (
    features_of_nodes,
    refine_for_scatter,
    shares_of_nodes,
)
from redesign_opt.reliability.pf_table import PfTable, tabulate
from redesign_opt.reliability.reference_design import sample_reference
from redesign_opt.reliability.sampled_designs import SampledDesigns, at_pf
from redesign_opt.reliability.system import pf_of, system_log_hazard
from redesign_opt.sizing.design_map import DesignMap, first_order
from redesign_opt.sizing.design_set import DesignSet
from redesign_opt.sizing.listed_designs import Rows

_PF_WITHOUT_LIMITS = 1e-4  # taken as typical, where the problem states no limit
_HIGHEST_TYPICAL_PF = special.ndtr(-1)  # the sampling is made for a tail, not for the bulk


@dataclass(frozen=True)
class BuiltDesigns:
    """The designs that some targets get, along the last axis.

    Attributes:
        rows: Each design's node in the design map.
        costs: Each design's cost.
        signed_responses: The nominal ones, a row a mode.
        past_onset: How far those lie beyond the onset of p_f, with no model error.
        dimensions: Returns the design variables, a row a design. Called only if needed.
        out_of_reach: Returns where no design has the target. Called only if needed.
    """

    rows: Rows
    costs: Floats
    signed_responses: Floats
    past_onset: Floats
    dimensions: Callable[[], Floats]
    out_of_reach: Callable[[], Flags]


@dataclass(frozen=True)
class Part:
    """All that the futures need of a problem's model. Nothing here depends on the errors.

    A model error enters as a shift of the signed response. `shifts` has a row a mode, then an axis
    for the designs, and any more.

    Attributes:
        problem: What was stated.
        design_map: The cheapest design for any target.
        sampled: The designs whose p_f was sampled.
        node_features: The tail features at and beside each node of the map.
        tables: Each mode's p_f, by node and error.
        onset_slopes: How onsets move with a target; the axes are (mode, target's mode, node).
        exponents: The modes' overlap; the axes are (join, constant or slope, node).
    """

    problem: Problem
    design_map: DesignMap
    sampled: SampledDesigns
    node_features: Floats
    tables: tuple[PfTable, ...]
    onset_slopes: Floats
    exponents: Floats

    @property
    def model(self) -> Model:
        return self.sampled.sampler.model

    @cached_property
    def modes(self) -> tuple[FailureMode, ...]:
        """The problem's modes. Unlike the model's, they say which ones its programme tests."""
        return modes_of(self.problem)

    @property
    def design_set(self) -> DesignSet:
        return self.design_map.sizer.design_set

    @cached_property
    def mode_sets(self) -> tuple[ModeSet, ...]:
        return mode_sets(self.problem)

    # Designs and their p_f.

    def build(self, targets: Floats) -> BuiltDesigns:
        """Return the design for each column of `targets`."""
        design_map = self.design_map
        designs = design_map.look_up(targets)
        signed_responses = design_map.real_signed_responses(designs, targets)
        node_onsets = np.array([table.onsets[designs.rows] for table in self.tables])
        onset_changes = first_order(self.onset_slopes, designs.rows, designs.offsets)
        return BuiltDesigns(
            rows=designs.rows,
            costs=design_map.cost(designs),
            signed_responses=signed_responses,
            past_onset=signed_responses - node_onsets - onset_changes,
            dimensions=lambda: design_map.dimensions(designs),
            out_of_reach=lambda: design_map.out_of_reach(designs, targets),
        )

    def log_hazards(self, built: BuiltDesigns, shifts: Floats) -> Floats:
        """Return each mode's log hazard at these model errors, in the shape of `shifts`."""
        rows = _with_more_axes(built.rows, shifts.ndim - 2)
        past_onset = _with_more_axes(built.past_onset, shifts.ndim - 2)
        by_mode = zip(self.tables, past_onset, shifts, strict=True)
        return np.array([table(rows, nominal + shift) for table, nominal, shift in by_mode])

    def system_pf(self, built: BuiltDesigns, log_hazards: Floats) -> Floats:
        """Return the probability that any mode of the first set fails, from all log hazards."""
        exponents = _with_more_axes(self.exponents.take(built.rows, axis=-1), log_hazards.ndim - 2)
        joined = [log_hazards[row] for row in self.sampled.joined]
        return pf_of(system_log_hazard(self.sampled.joins, exponents, joined))

    def pf_by_set(self, built: BuiltDesigns, log_hazards: Floats) -> list[Floats]:
        """Return the p_f of each set of modes. All but the first have one mode."""
        alone = [pf_of(log_hazards[mode_set.rows[0]]) for mode_set in self.mode_sets[1:]]
        return [self.system_pf(built, log_hazards), *alone]

    def pf(self, built: BuiltDesigns, shifts: Floats) -> Floats:
        """Return the p_f at these model errors, with a first axis for the sets of modes."""
        return np.array(self.pf_by_set(built, self.log_hazards(built, shifts)))

    def steepness(self) -> Floats:
        """Return how fast log p_f rises with each signed response, near its strictest limit."""
        return self.sampled.typical_steepness

    def index_slopes(self) -> Floats:
        """Return how fast each mode's reliability index falls with its signed response there."""
        # In the tail, log p_f changes about `index` times as fast as the index does.
        return self.steepness() / np.maximum(self.sampled.indices, 1)

    # The same part, made more accurate.

    def refined(self, targets: Floats, accuracy: float = 1.0) -> "Part":
        """Return the part made accurate for these targets too; roughly, at an `accuracy` < 1."""
        design_map = self.design_map.refined(targets, effort=accuracy / 2)
        return self._with_more_nodes(design_map, targets, accuracy)

    def accurate_for_each(self, targets: Floats) -> "Part":
        """Return the part made accurate for each target, not just on average; itself if it is."""
        design_map = self.design_map.accurate_for_each(targets)
        if design_map is self.design_map:
            return self
        return self._with_more_nodes(design_map, targets)

    def sized_exactly(self, target: Floats) -> "Part":
        """Return the part in which this one target gets a design that was sized for it."""
        return self._with_more_nodes(self.design_map.exact_for(target), target[:, None])

    def with_problem(self, problem: Problem) -> "Part":
        """Return the part for a problem that differs only in its errors, tests or limits."""
        return replace(self, problem=problem)

    def _with_more_nodes(
        self, design_map: DesignMap, targets: Floats, accuracy: float = 1.0
    ) -> "Part":
        """Tabulate again, for a design map that begins with the nodes of the present one."""
        added = features_of_nodes(self.sampled, design_map, first=len(self.design_map.nodes))
        node_features = np.concatenate([self.node_features, added])
        return _tabulated(self.problem, design_map, self.sampled, node_features, targets, accuracy)

    # Standard errors.

    def fit_errors(self, rows: Rows) -> Floats:
        """Return the error that a fit gives the signed responses at these nodes, a row a mode."""
        if not self.model.fits:
            return np.zeros((len(self.modes), len(rows)))
        nodes, places = np.unique(rows, return_inverse=True)
        return self.sampled.regions.errors(self.design_map.designs[nodes])[:, places]

    def pf_fit_error(self, pf: Floats, shares: Floats, fit_errors: Floats) -> Floats:
        """Return the relative error that `fit_errors` give a p_f, of which the modes have `shares`.

        The modes' errors are added up: their fits come from the same runs, and may be off together.
        """
        return (self._sensitivities(pf, shares) * fit_errors).sum(axis=0)

    def pf_error(self, pf: Floats, shares: Floats) -> Floats:
        """Return the relative error of a tabulated p_f, of which the modes have `shares`."""
        variance = self.sampled.relative_error(pf, shares) ** 2
        if len(shares) > 1:  # with one mode, the design map's error is negligible
            sizing = self._sensitivities(pf, shares).sum(axis=0) * self.design_map.error / 2
            variance = variance + sizing**2
        return np.sqrt(variance)

    def cost_error(self, targets: Floats) -> Floats:
        """Return the error that sizing, and a fitted model, give the cost for each target."""
        model = self.model
        built = self.build(targets)
        variance = (built.costs * self.design_map.error) ** 2
        if not model.fits:
            return np.sqrt(variance)
        designs = built.dimensions()
        variance += (built.costs * model.nominal_fit_errors(COST, designs)) ** 2
        for mode, name in enumerate(model.response_names):
            # An error in a mode's fit acts as a change of its target.
            steps = np.zeros(targets.shape)
            steps[mode] = model.nominal_fit_errors(name, designs, model.signs[mode])
            lighter = self.build(targets + steps).costs
            heavier = self.build(targets - steps).costs
            variance += ((lighter - heavier) / 2) ** 2
        return np.sqrt(variance)

    def _sensitivities(self, pf: Floats, shares: Floats) -> Floats:
        """Return how fast the log of the part's p_f rises with each mode's signed response."""
        return shares * at_pf(self.sampled.steepness, pf)


def prepare_part(
    problem: Problem, design_map: DesignMap, targets: Floats, seed: int, accuracy: float = 1.0
) -> Part:
    """Sample the designs that these targets get, and tabulate their p_f."""
    model = design_map.sizer.model
    designs = design_map.look_up(targets)
    by_cost = designs.rows[np.argsort(designs.objectives, kind="stable")]
    twentieth = len(by_cost) // 20
    light, middling, heavy = by_cost[[twentieth, len(by_cost) // 2, -1 - twentieth]]

    states = limit_states(model, problem.limits.measure)
    sampler = TailSampler(model, design_map.designs[np.unique([light, middling, heavy])], seed)
    sampled = sample_reference(
        sampler,
        states,
        design_map.designs[middling],
        design_map.signed_responses[:, middling],
        indices=-special.ndtri(typical_pf_by_mode(problem)),
        joined=mode_sets(problem)[0].rows,
    )
    node_features = features_of_nodes(sampled, design_map)
    return _tabulated(problem, design_map, sampled, node_features, targets, accuracy)


def typical_pf(mode_set: ModeSet) -> float:
    """Return the p_f that must be most accurate in a set of modes: that of its strictest limit."""
    strictest = min(limit_values(mode_set.limits), default=_PF_WITHOUT_LIMITS)
    return float(np.clip(strictest, 0, _HIGHEST_TYPICAL_PF))


def typical_pf_by_mode(problem: Problem) -> Floats:
    """Return, for each mode, the typical p_f of the set whose limits it is held to."""
    return np.array([typical_pf(mode_set) for mode_set in set_of_each_mode(problem)])


def _tabulated(
    problem: Problem,
    design_map: DesignMap,
    sampled: SampledDesigns,
    node_features: Floats,
    targets: Floats,
    accuracy: float,
) -> Part:
    """Sample as many more designs as these targets need, and return the part with its tables."""
    if accuracy >= 1:
        design_map, node_features = refine_for_scatter(sampled, design_map, node_features, targets)
    used, counts = np.unique(design_map.look_up(targets).rows, return_counts=True)
    sampled = sampled.extended(
        design_map.designs[used],
        design_map.signed_responses[:, used],
        node_features[used, 0],
        uses=counts / counts.sum(),
        accuracy=accuracy,
    )
    shares, share_slopes = shares_of_nodes(sampled, node_features)
    # Away from a node, its whole row of the table moves as its point at the typical index does.
    indices = sampled.indices[:, None]
    at_index = np.hstack([design.signed_responses_at(indices) for design in sampled.designs])
    exponents = [design.exponents for design in sampled.designs]
    # The axes are: s, a sampled design; k, a node; m and t, modes; j, a join; c, a coefficient.
    return Part(
        problem=problem,
        design_map=design_map,
        sampled=sampled,
        node_features=node_features,
        tables=tuple(tabulate(sampled, mode, shares) for mode in range(len(sampled.limit_states))),
        onset_slopes=np.einsum("ms,kts->mtk", at_index, share_slopes),
        exponents=np.einsum("sjc,ks->jck", exponents, shares),
    )


def _with_more_axes(values: np.ndarray, count: int) -> np.ndarray:
    """Return the values with `count` more axes of length 1 at the end."""
    return values.reshape(values.shape + (1,) * count)
