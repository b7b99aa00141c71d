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
from redesign_opt.sizing.design_map import Family, first_order
from redesign_opt.sizing.growing import (
    grown,
    right_for_each,
    size_like,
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
class Built:
    """Designs along the last axis. `demands` and `depths` (at no error) have a row a mode."""

    rows: Rows
    costs: Floats
    demands: Floats
    depths: Floats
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
    family: Family
    sampled: SampledDesigns
    fingerprints: Floats  # by anchor: its own, then with each mode nudged
    tables: tuple[PfTable, ...]
    edge_slopes: Floats
    exponents: Floats

    @property
    def model(self) -> Model:
        return self.sampled.sampler.model

    @property
    def modes(self) -> tuple[FailureMode, ...]:
        return self.model.modes

    def build(self, wanted: Floats) -> Built:
        """The design for each column of demands."""
        family, designs = self.family, self.family.look_up(wanted)
        demands = family.real_demands(designs, wanted)
        edges = np.array([table.edges[designs.rows] for table in self.tables])
        depths = demands - edges - first_order(self.edge_slopes, designs.rows, designs.offsets)
        return Built(
            designs.rows,
            family.cost(designs),
            demands,
            depths,
            lambda: family.dimensions(designs),
            lambda: family.out_of_reach(designs, wanted),
        )

    def log_hazards(self, built: Built, shifts: Floats) -> Floats:
        """A row a mode."""
        rows, depths = (_padded(own, shifts.ndim - 2) for own in (built.rows, built.depths))
        each = zip(self.tables, depths, shifts, strict=True)
        return np.array([table(rows, depth + shift) for table, depth, shift in each])

    def system_pf(self, built: Built, log_hazards: Floats) -> Floats:
        exponents = _padded(self.exponents.take(built.rows, axis=-1), log_hazards.ndim - 2)
        return pf_of(system_log_hazard(self.sampled.joins, exponents, log_hazards))

    def pf(self, built: Built, shifts: Floats) -> Floats:
        """The probability that any mode fails."""
        return self.system_pf(built, self.log_hazards(built, shifts))

    def refined(self, requests: Floats, care: float = 1.0) -> "Part":
        """The same part, made accurate for these requests too; roughly, with less `care`."""
        return self.with_family(grown(self.family, requests, care / 2), requests, care)

    def right_for_each(self, requests: Floats) -> "Part":
        """Accurate for each of these requests, not just on average; itself if it already is."""
        family = right_for_each(self.family, requests)
        return self if family is self.family else self.with_family(family, requests)

    def sized_exactly(self, wanted: Floats, tries: int = 2) -> "Part":
        """The same part, with the design for this one request sized for it."""
        if self.family.only_stock_sizes:
            return self.refined(wanted[:, None])
        (sized,) = size_like(self.family, wanted[:, None], tries=tries)
        return self.with_family(with_pinned(self.family, wanted, sized), wanted[:, None])

    def with_family(self, family: Family, requests: Floats, care: float = 1.0) -> "Part":
        """`family` must begin with the anchors of the present one."""
        added = _fingerprints(self.sampled, family, len(self.family.anchors))
        fingerprints = np.concatenate([self.fingerprints, added])
        return _tabulated(self.problem, family, self.sampled, fingerprints, requests, care)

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
        anchors, places = np.unique(rows, return_inverse=True)
        return self.sampled.regions.errors(self.family.designs[anchors])[:, places]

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
            + (sensitivities.sum(axis=0) * self.family.error * (len(shares) > 1) / 2) ** 2
        )

    def cost_error(self, wanted: Floats) -> Floats:
        """The standard error that sizing, and a fitted model, give the cost for each request."""
        built, model = self.build(wanted), self.model
        variance = (built.costs * self.family.error) ** 2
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
    problem: Problem, family: Family, requests: Floats, seed: int, care: float = 1.0
) -> Part:
    """Sample the designs that these requests get, and tabulate their p_f."""
    model, given = family.sizer.model, family.look_up(requests)
    by_cost = given.rows[np.argsort(given.objectives, kind="stable")]
    light, middle, heavy = by_cost[[len(by_cost) // 20, len(by_cost) // 2, -1 - len(by_cost) // 20]]
    states = limit_states(model, problem.limits.measure)
    sampler = TailSampler(model, family.designs[np.unique([light, middle, heavy])], seed)
    index = float(-special.ndtri(typical_pf(problem)))
    sampled = sample_reference(
        sampler, states, family.designs[middle], family.demands[:, middle], index
    )
    return _tabulated(problem, family, sampled, _fingerprints(sampled, family, 0), requests, care)


def typical_pf(problem: Problem) -> float:
    """The p_f that must be most accurate: the strictest limit, or else one in ten thousand."""
    limits = [*stated(problem.limits.before).values(), *stated(problem.limits.after).values()]
    return float(np.clip(min(limits, default=1e-4), 0, special.ndtr(-1)))


def _fingerprints(sampled: SampledDesigns, family: Family, first: int) -> Floats:
    """Of the anchors from `first` on."""
    rows, modes = np.arange(first, len(family.anchors)), len(family.wanted)
    found = np.empty((len(rows), 1 + modes, len(sampled.designs[0].fingerprint)))
    if len(rows):
        found[:] = sampled.fingerprints(family.designs[rows])[:, None]
    for mode, step in enumerate(-_NUDGE * np.eye(modes)):
        nudged = family.dimensions(family.along(rows, family.wanted[:, rows] + step[:, None]))
        if (moved := (nudged != family.designs[rows]).any(axis=1)).any():
            found[moved, 1 + mode] = sampled.fingerprints(nudged[moved])
    return found


def _following_the_scatter(
    sampled: SampledDesigns, family: Family, fingerprints: Floats, requests: Floats
) -> tuple[Family, Floats]:
    """With more anchors where a design's scatter is not what its anchor foretells.

    Sizing alone may need very few, though a load case with more scatter takes over between them.
    """
    if family.only_stock_sizes or requests.shape[1] < 2:
        return family, fingerprints
    by_cost = np.argsort(family.look_up(requests).objectives, kind="stable")
    checked = np.linspace(0, len(by_cost) - 1, _SCATTER_CHECKS).astype(int)
    requests = requests[:, np.unique(by_cost[checked])]
    real = sampled.fingerprints(family.dimensions(family.look_up(requests)))
    steepness = sampled.steepness_at(sampled.index).max()
    for _ in range(_SCATTER_ROUNDS):
        given, known = family.look_up(requests), len(family.anchors)
        own, nudged = np.split(fingerprints[given.rows], [1], axis=1)
        foretold = own[:, 0] + np.einsum("kmf,mk->kf", own - nudged, given.offsets) / _NUDGE
        errors = steepness * np.linalg.norm(real - foretold, axis=1)
        errors *= stand_out(errors, _SCATTER_TOLERANCE * min(len(requests), 2), len(requests))
        if not errors.any():
            break
        family = with_anchors_where(family, requests, errors, _ANCHORS_A_ROUND)
        fingerprints = np.concatenate([fingerprints, _fingerprints(sampled, family, known)])
    return family, fingerprints


def _tabulated(
    problem: Problem,
    family: Family,
    sampled: SampledDesigns,
    fingerprints: Floats,
    requests: Floats,
    care: float,
) -> Part:
    if care >= 1:
        family, fingerprints = _following_the_scatter(sampled, family, fingerprints, requests)
    used, counts = np.unique(family.look_up(requests).rows, return_counts=True)
    sampled = sampled.extended(
        family.designs[used],
        family.demands[:, used],
        fingerprints[used, 0],
        counts / counts.sum(),
        care,
    )

    def shares_of(points: Floats) -> Floats:
        return sampled.weights(points.reshape(-1, points.shape[-1]))[0].reshape(
            *points.shape[:2], -1
        )

    own, nudged = np.split(fingerprints, [1], axis=1)
    shares = shares_of(own)[:, 0]
    # Central, since the shares have a corner at each sampled design.
    share_slopes = (shares_of(2 * own - nudged) - shares_of(nudged)) / (2 * _NUDGE)
    signs, index = family.sizer.model.signs, np.array([sampled.index])
    typical = np.hstack([design.true_demands(signs, index) for design in sampled.designs])
    return Part(
        problem,
        family,
        sampled,
        fingerprints,
        tuple(tabulate(sampled, mode, shares) for mode in range(len(signs))),
        np.einsum("ms,kjs->mjk", typical, share_slopes),
        np.einsum("sjc,ks->jck", [design.exponents for design in sampled.designs], shares),
    )


def _padded(values: np.ndarray, axes: int) -> np.ndarray:
    """With more axes of length 1 at the end."""
    return values.reshape(values.shape + (1,) * axes)
