"""The p_f that an analyst estimates after the test, and the design that meets a target for it."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from redesign_opt.arrays import Flags, Floats, stream
from redesign_opt.futures.calibration import Calibrator, Posterior, batches, normal_nodes
from redesign_opt.futures.similarity import ShiftCurve, correlation_at, design_change, is_partial
from redesign_opt.problem.error_factors import log_spread
from redesign_opt.problem.rules import ProbabilityRule
from redesign_opt.problem.terms import Extrapolation
from redesign_opt.reliability.part import BuiltDesigns, Part
from redesign_opt.reliability.system import pf_of

_INDEX_TOLERANCE = 5e-4  # of a redesign's reliability index: 0.2% of its p_f
_SCAN = 13  # demands, since what a test leaves unknown can make p_f rise again far from it
_NEAR = np.geomspace(0.002, 0.15, 16)  # further demands, either side of the tested design's
_OVERLAP_DRAWS = 8


class Analyst:
    """Has tested the design `first` of the part `before`, and may redesign it within `after`.

    Each estimate is p_f averaged over that future's posterior (Eq. 20). For a redesign it is also
    averaged over what the similarity and the extrapolation error leave unknown.
    """

    def __init__(self, before: Part, after: Part, first: BuiltDesigns) -> None:
        self.before, self.after, self.first = before, after, first
        self._modes, self._terms = before.modes, before.problem.calibration
        self._tested_design = first.dimensions()[0]
        self._calibrators = [Calibrator(own.errors, self._terms) for own in self._modes]
        self._curves = [ShiftCurve(own.errors.model, own.sign) for own in self._modes]
        self._slopes = before.steepness() / max(before.sampled.index, 1)  # of the index
        self._nodes = [
            own.nodes_for(k) for own, k in zip(self._calibrators, self._slopes, strict=True)
        ]

    def estimates(self, thetas: Floats, redesigned: Flags, wanted: Floats) -> Floats:
        """Two rows: for the tested design, and for the final one, which is sized to `wanted`."""
        both = np.empty((2, len(redesigned)))
        for rows, posteriors in self._posteriors(thetas):
            both[:, rows] = self._estimate(self.before, self.first, posteriors, moved=False)
            if (new := redesigned[rows]).any():
                built = self.after.build(wanted[:, rows][:, new])
                both[1, rows][new] = self._estimate(self.after, built, _some(posteriors, new))
        return both

    def follow(self, thetas: Floats, rule: ProbabilityRule) -> tuple[Floats, Floats]:
        """The tested design's estimate, and where the rule rejects that, the demand to size to."""
        estimates, wanted = (
            np.empty(thetas.shape[1]),
            np.full(thetas.shape[1], self.first.signed_responses.item()),
        )
        for rows, posteriors in self._posteriors(thetas):
            estimates[rows] = self._estimate(self.before, self.first, posteriors, moved=False)
            if (new := (estimates[rows] < rule.lower) | (estimates[rows] > rule.upper)).any():
                wanted[rows][new] = self._cheapest(_some(posteriors, new), rule.target)
        return estimates, wanted

    def posterior(self, mode: int, thetas: Floats, nodes: int) -> Posterior:
        if self._modes[mode].tested:
            return self._calibrators[mode].posterior(thetas, nodes)
        prior = self._calibrators[mode].prior(self._normal_nodes(mode, 1.0))
        return Posterior(*(np.repeat(own, len(thetas), axis=0) for own in vars(prior).values()))

    def _posteriors(self, thetas: Floats) -> Iterator[tuple[slice, list[Posterior]]]:
        for rows in batches(thetas.shape[1], max(self._nodes)):
            yield rows, [self.posterior(m, thetas[m, rows], n) for m, n in enumerate(self._nodes)]

    def _estimate(
        self, part: Part, built: BuiltDesigns, posteriors: list[Posterior], *, moved: bool = True
    ) -> Floats:
        """`built` is one design, or one a future."""
        changes = design_change(built.dimensions(), self._tested_design) if moved else np.zeros(1)
        total, draws = np.zeros(len(posteriors[0].scales)), []
        for mode, posterior in enumerate(posteriors):
            table, past_onset = part.tables[mode], built.past_onset[mode, :, None]
            for weight, shifts in self._possible_shifts(mode, posterior.scales, changes):
                pf = pf_of(table(built.rows[:, None], past_onset + shifts))
                total += weight * np.einsum("ij,ij->i", pf, posterior.weights)
            if len(posteriors) > 1:
                draws.append(self._modes[mode].sign * np.log(_draws(posterior, mode)))
        if not draws:
            return total
        # The modes' sum counts their overlap twice. A few draws from the posterior measure that.
        log_hazards = part.log_hazards(built, np.array(draws))
        overlap = part.system_pf(built, log_hazards).sum(axis=1) / pf_of(log_hazards).sum(
            axis=(0, 2)
        )
        return np.minimum(total * overlap, 1)

    def _possible_shifts(
        self, mode: int, scales: Floats, changes: Floats
    ) -> Iterator[tuple[float, Floats]]:
        """The shifts that a changed design may have, with their weights, at each scale."""
        sign, similarity = self._modes[mode].sign, self._modes[mode].errors.similarity
        unshared: Iterator[tuple[float, Floats]] = iter([(1.0, sign * np.log(scales))])
        if changes.any() and is_partial(similarity):
            correlations, curve = correlation_at(similarity, changes)[:, None], self._curves[mode]
            count = self._normal_nodes(mode, float(np.sqrt(1 - correlations.min() ** 2)))
            scores = curve.scores_at(scales)
            unshared = (
                (weight, curve.after(scores, fresh, correlations))
                for fresh, weight in zip(*normal_nodes(count), strict=True)
            )
        extrapolation = self._terms.extrapolation
        if extrapolation is None or not changes.any():
            yield from unshared
            return
        bounds = np.minimum(extrapolation_error(extrapolation, changes), 0.9)[:, None]
        points, shares = special.roots_legendre(
            int(np.clip(3 * self._slopes[mode] * bounds.max(), 4, 64))
        )
        for weight, shifts in unshared:
            for point, share in zip(points, shares, strict=True):
                yield weight * share / 2, shifts + sign * np.log1p(point * bounds)

    def _normal_nodes(self, mode: int, share: float) -> int:
        """Enough for this share of the model error's spread: one for each unit of the index."""
        spread = share * log_spread(self._modes[mode].errors.model) * self._slopes[mode]
        return int(np.clip(12 * spread, 13, 129))

    def _cheapest(self, posteriors: list[Posterior], target: float) -> Floats:
        """The greatest demand whose estimate meets the target, in each future of the one mode.

        It lies just past the family's end if even the lightest design is too safe. If none is
        safe enough, it is the safest one's.
        """

        def excess(signed_responses: Floats, rows: np.ndarray) -> Floats:
            """In the reliability index, which is nearly linear in the demand."""
            pf = self._estimate(
                self.after, self.after.build(signed_responses[None]), _some(posteriors, rows)
            )
            return special.ndtri(np.minimum(pf, 1 - 1e-12)) - special.ndtri(target)

        scan, count = self._scan(), len(posteriors[0].scales)
        starts = self._last_hopeless(scan, posteriors[0], target)
        excesses, waiting = np.full((count, len(scan)), np.inf), np.ones(count, dtype=bool)
        for step in range(len(scan)):
            if len(rows := np.flatnonzero(waiting & (starts <= step))):
                excesses[rows, step] = excess(scan[step : step + 1], rows)
                waiting[rows] = excesses[rows, step] > 0
        for step in range(starts.max()):  # where none meets it, the safest may have been skipped
            if len(rows := np.flatnonzero(waiting & (starts > step))):
                excesses[rows, step] = excess(scan[step : step + 1], rows)
        best = excesses.argmin(axis=1)
        signed_responses = (
            scan[best] + 1e-5 * (best == 0) - 1e-5 * ((best == len(scan) - 1) & waiting)
        )
        if self.after.design_map.is_listed:
            return signed_responses
        rows = np.flatnonzero((best > 0) & ~waiting)
        around = np.array([best[rows] - 1, best[rows]])
        signed_responses[rows] = _false_position(excess, rows, scan[around], excesses[rows, around])
        if len(rows := np.flatnonzero(waiting)):
            # The designs that meet the target may all lie between two of the scan's.
            gaps = -np.gradient(scan)[best[rows]]
            signed_responses[rows] = _least_nearby(excess, rows, signed_responses[rows], gaps)
            lighter = np.maximum(best[rows] - 1, 0)
            ends = np.array([scan[lighter], signed_responses[rows]])
            values = np.array([excesses[rows, lighter], excess(signed_responses[rows], rows)])
            met = values[1] < 0
            signed_responses[rows[met]] = _false_position(
                excess, rows[met], ends[:, met], values[:, met]
            )
        return signed_responses

    def _last_hopeless(self, scan: Floats, posterior: Posterior, target: float) -> np.ndarray:
        """For each future, the step up to which a quick look-up shows that none meets the target.

        The estimate is at least half the p_f at the posterior's safest scale, unless a redesign
        has an error of its own.
        """
        if is_partial(self._modes[0].errors.similarity):
            return np.full(len(posterior.scales), -1)
        safest = (self._modes[0].sign * np.log(posterior.scales)).min(axis=1)
        hopeful = self.after.pf(self.after.build(scan[None]), safest[None, None]) <= 2 * target
        return hopeful.argmax(axis=0) - 1

    def _scan(self) -> Floats:
        """The demands to try first, from light to safe."""
        design_map = self.after.design_map
        if design_map.is_listed:
            return np.unique(design_map.signed_responses)[::-1]
        least, most = design_map.wanted.min(), design_map.wanted.max()
        ends = self.after.build(np.array([[least - 1, most + 1]])).signed_responses[0]
        safest, lightest = np.clip(ends, least - 0.3, most + 0.3)
        scan = np.linspace(safest, lightest, _SCAN)
        if self._terms.extrapolation or is_partial(self._modes[0].errors.similarity):
            # Least is unknown near the tested design, so the estimate can dip there, narrowly.
            near = self.first.signed_responses.item() + np.concatenate([-_NEAR, [0], _NEAR])
            scan = np.append(scan, near[(safest < near) & (near < lightest)])
        return np.sort(scan)[::-1]


def extrapolation_error(extrapolation: Extrapolation, changes: Floats) -> Floats:
    """The bound on the added error (Eqs. 21 and B2)."""
    power = 1 if extrapolation.growth == "linear" else 2
    return extrapolation.error * (changes / extrapolation.at_change) ** power


def _some(posteriors: list[Posterior], rows: np.ndarray) -> list[Posterior]:
    """Their nodes and weights in these futures."""
    return [replace(own, scales=own.scales[rows], weights=own.weights[rows]) for own in posteriors]


def _draws(posterior: Posterior, mode: int) -> Floats:
    """Equally likely scales, in an order of the mode's own."""
    shares = (stream(mode, "overlap").permutation(_OVERLAP_DRAWS) + 0.5) / _OVERLAP_DRAWS
    nodes = (np.cumsum(posterior.weights, axis=1)[:, None] < shares[:, None]).sum(axis=2)
    return np.take_along_axis(posterior.scales, nodes, axis=1)


def _least_nearby(
    function: Callable[[Floats, np.ndarray], Floats], rows: np.ndarray, starts: Floats, step: Floats
) -> Floats:
    """Where each row's function is least, within a step of its start."""
    for halvings in range(1, 5):
        options = starts + np.array([[0], [-1], [1]]) * step / 2**halvings
        starts = np.choose(np.argmin([function(own, rows) for own in options], axis=0), options)
    return starts


def _false_position(
    function: Callable[[Floats, np.ndarray], Floats], rows: np.ndarray, ends: Floats, values: Floats
) -> Floats:
    """Each row's root between two `ends`, by the Illinois method; at a jump, its negative side.

    scipy's `find_root` would calculate the ends again, which nearly doubles the work.
    """
    (old, new), (at_old, at_new), open_rows = ends, values, np.arange(len(rows))
    for _ in range(40):
        open_rows = open_rows[np.abs(at_new[open_rows]) > _INDEX_TOLERANCE]
        if not len(open_rows):
            break
        a, b, at_a, at_b = (x[open_rows] for x in (old, new, at_old, at_new))
        new[open_rows] = guess = b - at_b * (b - a) / (at_b - at_a)
        at_new[open_rows] = at_guess = function(guess, rows[open_rows])
        crossed = at_guess * at_b < 0
        old[open_rows], at_old[open_rows] = np.where(crossed, [b, at_b], [a, at_a / 2])
    return np.where(at_new > _INDEX_TOLERANCE, old, new)
