"""A part made cheap: its family of designs, and their p_f at any model error."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from redesign_opt.arrays import Flags, Floats
from redesign_opt.models.model import Model
from redesign_opt.problem.modes import FailureMode
from redesign_opt.problem.problem import COST, Problem
from redesign_opt.problem.terms import stated
from redesign_opt.reliability.importance import TailSampler
from redesign_opt.reliability.limit_state import limit_states
from redesign_opt.reliability.pf_table import PfTable, tabulate
from redesign_opt.reliability.sampled_designs import SampledDesigns, at_pf, sample_reference
from redesign_opt.reliability.system import pf_of, system_log_hazard
from redesign_opt.sizing.catalogue import Rows
from redesign_opt.sizing.design_map import DesignMap, first_order
from redesign_opt.sizing.design_set import DesignSet
from redesign_opt.sizing.growing import (
    accurate_for_each,
    grown,
    size_afresh,
    stand_out,
    with_anchors_where,
    with_pinned,
)

# Of a demand, to see how the scatter changes along an anchor's planes. Where two modes govern, the
# design swings with their difference, and the effects of larger nudges would not cancel.
_NUDGE = 2e-4
_SCATTER_CHECKS, _SCATTER_ROUNDS, _ANCHORS_A_ROUND = 96, 5, 6
_SCATTER_TOLERANCE = 0.01  # relative, of p_f


@dataclass(frozen=True)
class BuiltDesigns:
    """Designs along the last axis. `demands` and `depths` (at no error) have a row a mode."""

    rows: Rows
    costs: Floats
    signed_responses: Floats
    past_onset: Floats
    # Seldom needed:
    dimensions: Callable[[], Floats]  # a row a design
    out_of_reach: Callable[[], Flags]


@dataclass(frozen=True)
class Part:
    """All that the futures need of a problem's model. Nothing here depends on the errors.

    A model error enters as a **shift**: the log of its scale, times the mode's sign. Shifts have a
    row a mode, then an axis for the designs, and any more.
    """

    problem: Problem
    design_map: DesignMap
    sampled: SampledDesigns
    tail_features: Floats  # by anchor: its own, then with each mode nudged
    tables: tuple[PfTable, ...]
    edge_slopes: Floats
    exponents: Floats

    @property
    def model(self) -> Model:
        return self.sampled.sampler.model

    @property
    def modes(self) -> tuple[FailureMode, ...]:
        return self.model.modes

    @property
    def design_set(self) -> DesignSet:
        return self.design_map.sizer.design_set

    def build(self, wanted: Floats) -> BuiltDesigns:
        """The design for each column of demands."""
        design_map, designs = self.design_map, self.design_map.look_up(wanted)
        signed_responses = design_map.real_signed_responses(designs, wanted)
        edges = np.array([table.edges[designs.rows] for table in self.tables])
        past_onset = (
            signed_responses - edges - first_order(self.edge_slopes, designs.rows, designs.offsets)
        )
        return BuiltDesigns(
            designs.rows,
            design_map.cost(designs),
            signed_responses,
            past_onset,
            lambda: design_map.dimensions(designs),
            lambda: design_map.out_of_reach(designs, wanted),
        )

    def log_hazards(self, built: BuiltDesigns, shifts: Floats) -> Floats:
        """A row a mode."""
        rows, past_onset = (_padded(own, shifts.ndim - 2) for own in (built.rows, built.past_onset))
        each = zip(self.tables, past_onset, shifts, strict=True)
        return np.array([table(rows, depth + shift) for table, depth, shift in each])

    def system_pf(self, built: BuiltDesigns, log_hazards: Floats) -> Floats:
        exponents = _padded(self.exponents.take(built.rows, axis=-1), log_hazards.ndim - 2)
        return pf_of(system_log_hazard(self.sampled.joins, exponents, log_hazards))

    def pf(self, built: BuiltDesigns, shifts: Floats) -> Floats:
        """The probability that any mode fails."""
        return self.system_pf(built, self.log_hazards(built, shifts))

    def refined(self, requests: Floats, accuracy: float = 1.0) -> "Part":
        """The same part, made accurate for these requests too; roughly, with less `care`."""
        return self.with_family(grown(self.design_map, requests, accuracy / 2), requests, accuracy)

    def accurate_for_each(self, requests: Floats) -> "Part":
        """Accurate for each of these requests, not just on average; itself if it already is."""
        design_map = accurate_for_each(self.design_map, requests)
        return self if design_map is self.design_map else self.with_family(design_map, requests)

    def sized_exactly(self, wanted: Floats, tries: int = 2) -> "Part":
        """The same part, with the design for this one request sized for it."""
        if self.design_map.is_listed:
            return self.refined(wanted[:, None])
        (sized,) = size_afresh(self.design_map, wanted[:, None], tries=tries)
        return self.with_family(with_pinned(self.design_map, wanted, sized), wanted[:, None])

    def with_family(self, design_map: DesignMap, requests: Floats, accuracy: float = 1.0) -> "Part":
        """`family` must begin with the anchors of the present one."""
        added = _fingerprints(self.sampled, design_map, len(self.design_map.nodes))
        tail_features = np.concatenate([self.tail_features, added])
        return _tabulated(self.problem, design_map, self.sampled, tail_features, requests, accuracy)

    def with_problem(self, problem: Problem) -> "Part":
        """For a problem that differs only in its errors, its calibration or its limits."""
        return replace(self, problem=problem)

    def steepness(self) -> Floats:
        """For each mode, how fast log p_f rises with its demand, near the strictest limit."""
        return self.sampled.steepness_at(self.sampled.index)

    def fit_errors(self, rows: Rows) -> Floats:
        """The standard error that a fit gives each mode's (a row) demand, near these anchors."""
        if not self.model.fits:
            return np.zeros((len(self.modes), len(rows)))
        nodes, places = np.unique(rows, return_inverse=True)
        return self.sampled.regions.errors(self.design_map.designs[nodes])[:, places]

    def pf_fit_error(self, pf: Floats, shares: Floats, fit_errors: Floats) -> Floats:
        """The relative standard error that these `fit_errors` give a p_f.

        The modes' fits come from the same runs, and may well be off together.
        """
        return (shares * at_pf(self.sampled.steepness, pf) * fit_errors).sum(axis=0)

    def pf_error(self, pf: Floats, shares: Floats) -> Floats:
        """The relative standard error of a tabulated p_f, of which the modes have `shares`."""
        sensitivities = shares * at_pf(self.sampled.steepness, pf)
        return np.sqrt(
            self.sampled.relative_error(pf, shares) ** 2
            + (sensitivities.sum(axis=0) * self.design_map.error * (len(shares) > 1) / 2) ** 2
        )

    def cost_error(self, wanted: Floats) -> Floats:
        """The standard error that sizing, and a fitted model, give the cost for each request."""
        built, model = self.build(wanted), self.model
        variance = (built.costs * self.design_map.error) ** 2
        if not model.fits:
            return np.sqrt(variance)
        designs = built.dimensions()
        variance += (built.costs * model.nominal_fit_errors(COST, designs)) ** 2
        for name, sign, moved in zip(
            model.response_names, model.signs, np.eye(len(wanted)), strict=True
        ):
            steps = np.outer(moved, model.nominal_fit_errors(name, designs, sign))
            lighter, heavier = (self.build(wanted + k * steps).costs for k in (1, -1))
            variance += ((lighter - heavier) / 2) ** 2
        return np.sqrt(variance)


def prepare_part(
    problem: Problem, design_map: DesignMap, requests: Floats, seed: int, accuracy: float = 1.0
) -> Part:
    """Sample the designs that these requests get, and tabulate their p_f."""
    model, given = design_map.sizer.model, design_map.look_up(requests)
    by_cost = given.rows[np.argsort(given.objectives, kind="stable")]
    light, middle, heavy = by_cost[[len(by_cost) // 20, len(by_cost) // 2, -1 - len(by_cost) // 20]]
    states = limit_states(model, problem.limits.measure)
    sampler = TailSampler(model, design_map.designs[np.unique([light, middle, heavy])], seed)
    index = float(-special.ndtri(typical_pf(problem)))
    sampled = sample_reference(
        sampler, states, design_map.designs[middle], design_map.signed_responses[:, middle], index
    )
    return _tabulated(
        problem, design_map, sampled, _fingerprints(sampled, design_map, 0), requests, accuracy
    )


def typical_pf(problem: Problem) -> float:
    """The p_f that must be most accurate: the strictest limit, or else one in ten thousand."""
    limits = [*stated(problem.limits.before).values(), *stated(problem.limits.after).values()]
    return float(np.clip(min(limits, default=1e-4), 0, special.ndtr(-1)))


def _fingerprints(sampled: SampledDesigns, design_map: DesignMap, first: int) -> Floats:
    """Of the anchors from `first` on."""
    rows, modes = np.arange(first, len(design_map.nodes)), len(design_map.wanted)
    found = np.empty((len(rows), 1 + modes, len(sampled.designs[0].fingerprint)))
    if len(rows):
        found[:] = sampled.tail_features(design_map.designs[rows])[:, None]
    for mode, step in enumerate(-_NUDGE * np.eye(modes)):
        nudged = design_map.dimensions(
            design_map.along(rows, design_map.wanted[:, rows] + step[:, None])
        )
        if (moved := (nudged != design_map.designs[rows]).any(axis=1)).any():
            found[moved, 1 + mode] = sampled.tail_features(nudged[moved])
    return found


def _following_the_scatter(
    sampled: SampledDesigns, design_map: DesignMap, tail_features: Floats, requests: Floats
) -> tuple[DesignMap, Floats]:
    """With more anchors where a design's scatter is not what its anchor foretells.

    Sizing alone may need very few, though a load case with more scatter takes over between them.
    """
    if design_map.is_listed or requests.shape[1] < 2:
        return design_map, tail_features
    by_cost = np.argsort(design_map.look_up(requests).objectives, kind="stable")
    checked = np.linspace(0, len(by_cost) - 1, _SCATTER_CHECKS).astype(int)
    requests = requests[:, np.unique(by_cost[checked])]
    real = sampled.tail_features(design_map.dimensions(design_map.look_up(requests)))
    steepness = sampled.steepness_at(sampled.index).max()
    for _ in range(_SCATTER_ROUNDS):
        given, known = design_map.look_up(requests), len(design_map.nodes)
        own, nudged = np.split(tail_features[given.rows], [1], axis=1)
        foretold = own[:, 0] + np.einsum("kmf,mk->kf", own - nudged, given.offsets) / _NUDGE
        errors = steepness * np.linalg.norm(real - foretold, axis=1)
        errors *= stand_out(errors, _SCATTER_TOLERANCE * min(len(requests), 2), len(requests))
        if not errors.any():
            break
        design_map = with_anchors_where(design_map, requests, errors, _ANCHORS_A_ROUND)
        tail_features = np.concatenate([tail_features, _fingerprints(sampled, design_map, known)])
    return design_map, tail_features


def _tabulated(
    problem: Problem,
    design_map: DesignMap,
    sampled: SampledDesigns,
    tail_features: Floats,
    requests: Floats,
    accuracy: float,
) -> Part:
    if accuracy >= 1:
        design_map, tail_features = _following_the_scatter(
            sampled, design_map, tail_features, requests
        )
    used, counts = np.unique(design_map.look_up(requests).rows, return_counts=True)
    sampled = sampled.extended(
        design_map.designs[used],
        design_map.signed_responses[:, used],
        tail_features[used, 0],
        counts / counts.sum(),
        accuracy,
    )

    def shares_of(points: Floats) -> Floats:
        return sampled.weights(points.reshape(-1, points.shape[-1]))[0].reshape(
            *points.shape[:2], -1
        )

    own, nudged = np.split(tail_features, [1], axis=1)
    shares = shares_of(own)[:, 0]
    # Central, since the shares have a corner at each sampled design.
    share_slopes = (shares_of(2 * own - nudged) - shares_of(nudged)) / (2 * _NUDGE)
    signs, index = design_map.sizer.model.signs, np.array([sampled.index])
    typical = np.hstack([design.true_signed_responses(signs, index) for design in sampled.designs])
    return Part(
        problem,
        design_map,
        sampled,
        tail_features,
        tuple(tabulate(sampled, mode, shares) for mode in range(len(signs))),
        np.einsum("ms,kjs->mjk", typical, share_slopes),
        np.einsum("sjc,ks->jck", [design.exponents for design in sampled.designs], shares),
    )


def _padded(values: np.ndarray, axes: int) -> np.ndarray:
    """With more axes of length 1 at the end."""
    return values.reshape(values.shape + (1,) * axes)
