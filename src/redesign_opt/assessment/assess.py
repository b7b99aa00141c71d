"""One rule's figures, audited, and refined until the audit agrees."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from redesign_opt.assessment import verdict
from redesign_opt.assessment.accuracy_checks import (
    convergence,
    hard_to_sample,
    outcome_checks,
    part_checks,
    problem_checks,
)
from redesign_opt.assessment.audit import Resampled, resample
from redesign_opt.assessment.rule_checks import margins_as_asked, margins_suffice, triggers_in_order
from redesign_opt.checks import DECISION, Check, checks_from, sorted_checks
from redesign_opt.futures.evaluator import Histories
from redesign_opt.futures.outcomes import play_rule
from redesign_opt.futures.stages import PartStages
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.rules import Policy, Rule
from redesign_opt.reliability.part import Part, prepare_part, typical_pf
from redesign_opt.results.outcome import Outcome, missed_limits, worst_ratio
from redesign_opt.results.verdict import Audit, PfSummary
from redesign_opt.sizing.growing import rebuilt

_REFINEMENTS = 2
_EFFORTS = (1, 4, 16)


@dataclass(frozen=True)
class Assessment:
    """`room` is by how much p_f must fall, as a logarithm, for the limits to be established."""

    stages: PartStages
    histories: Histories
    outcome: Outcome
    missed_limits: tuple[str, ...]
    verdict: str | None
    audit: Audit
    checks: tuple[Check, ...]
    room: float


@dataclass(frozen=True)
class _Round:
    """The rule in every world; audited in the stated one, and in the one nearest its limits."""

    histories: list[Histories]
    outcomes: list[Outcome]
    audits: list[Resampled]
    figures: list[verdict.Compared]

    @property
    def agrees(self) -> bool:
        return all(verdict.agrees(self.figures, own) for own in self.audits)


def assess(prepared: PreparedProblem, rule: Rule) -> Assessment:
    stages, refinements = prepared.stages(rule), 0
    found = _audited(prepared, stages, rule, 0)
    while not found.agrees and refinements < _REFINEMENTS:
        refinements += 1
        stages = _refined(prepared, stages, rule, found, refinements)
        found = _audited(prepared, stages, rule, refinements)
    histories, audited, outcomes = found.histories[0], found.audits[0], found.outcomes
    if not found.agrees:
        outcomes = [_with_audited_figures(outcomes[0], audited), *outcomes[1:]]
    missed = _missed_anywhere(prepared, outcomes)
    checks = sorted_checks(_checks(prepared, stages, rule, found))
    said, reason, remedy = verdict.verdict_on(
        found.figures, found.agrees, missed, checks, bool(prepared.model.fits)
    )
    audit = Audit(
        audited.futures,
        audited.pf_before,
        audited.pf_after,
        found.agrees,
        refinements,
        reason,
        remedy,
    )
    return Assessment(
        stages,
        histories,
        outcomes[0],
        missed,
        said if prepared.has_limits else None,
        audit,
        checks,
        verdict.room_needed(found.figures),
    )


def _audited(prepared: PreparedProblem, stages: PartStages, rule: Rule, attempt: int) -> _Round:
    limits, typical = prepared.problem.limits, typical_pf(prepared.problem)
    histories, outcomes = zip(
        *(play_rule(stages, own, rule) for own in prepared.scenarios), strict=True
    )
    nearest = int(np.argmax([worst_ratio(own, limits) for own in outcomes]))
    audits, figures = [], []
    for world in dict.fromkeys([0, nearest]):
        for effort in _EFFORTS:
            own = prepared.scenarios[world], histories[world], outcomes[world]
            audited = resample(stages, *own, prepared.seed + attempt, effort)
            compared = verdict.compare(outcomes[world], audited, limits, typical)
            # A first disagreement may be chance, and a second look is cheaper than refining.
            unsure = effort == 1 and not all(own.agrees for own in compared)
            if verdict.is_fine_enough(compared) and not unsure:
                break
        audits.append(audited)
        figures += compared
    return _Round(list(histories), list(outcomes), audits, figures)


def _refined(
    prepared: PreparedProblem, stages: PartStages, rule: Rule, found: _Round, attempt: int
) -> PartStages:
    """Sized from the audit's designs on, and sampled afresh about the rule's own designs."""
    states, audited = found.histories[0].states, found.audits[0]

    def afresh(part: Part, columns: slice, requests: np.ndarray) -> Part:
        design_map = rebuilt(
            part.design_map.sizer, audited.requests[:, columns], audited.designs[columns], requests
        )
        return prepare_part(prepared.problem, design_map, requests, prepared.seed + attempt)

    redesigns = np.hstack([own.states.redesigns.targets[:, :512] for own in found.histories])
    if isinstance(rule, Policy):
        firsts = np.repeat(states.first_targets, 1 + redesigns.shape[1] // 2, axis=1)
        return prepared.stages(
            rule, afresh(stages.after, slice(None), np.hstack([firsts, redesigns]))
        )
    before = afresh(stages.before, slice(1), states.first_targets)
    return PartStages(
        before, afresh(stages.after, slice(1, None), redesigns) if redesigns.size else stages.after
    )


def _with_audited_figures(outcome: Outcome, audited: Resampled) -> Outcome:
    """The contradicted figures are withheld. The audit's errors grow by those of the futures."""

    def merged(own: PfSummary, found: PfSummary) -> PfSummary:
        return replace(
            found,
            mean_error=float(np.hypot(found.mean_error, found.mean * own.mean_error / own.mean)),
            p95_error=float(np.hypot(found.p95_error, found.p95 * own.p95_error / own.p95)),
        )

    change = audited.cost_change * abs(outcome.mean_cost)
    return replace(
        outcome,
        pf_before=merged(outcome.pf_before, audited.pf_before),
        pf_after=merged(outcome.pf_after, audited.pf_after),
        mean_cost=outcome.mean_cost + change,
        mean_cost_error=float(np.hypot(outcome.mean_cost_error, change / 2)),
    )


def _missed_anywhere(prepared: PreparedProblem, outcomes: Sequence[Outcome]) -> tuple[str, ...]:
    places = ["", *(f"scenario '{world.name}': " for world in prepared.problem.scenarios)]
    return tuple(
        place + miss
        for place, outcome in zip(places, outcomes, strict=True)
        for miss in missed_limits(outcome, prepared.problem.limits)
    )


def _checks(
    prepared: PreparedProblem, stages: PartStages, rule: Rule, found: _Round
) -> list[Check]:
    states, audited = found.histories[0].states, found.audits[0]
    converged = (
        audited.designs[0].converged and np.mean([own.converged for own in audited.designs]) > 0.9
    )
    checks = [
        *problem_checks(prepared),
        *part_checks(stages.before, states.first_targets),
        *outcome_checks(stages.after, found.outcomes[:1]),
        *convergence(stages.after.design_map.sizer, bool(converged)),
        *hard_to_sample(audited.may_miss_regions, 0.0),
        *checks_from(
            "audit agrees",
            DECISION,
            [
                "the audit contradicts the tabulated p_f, which is withheld: the p_f shown is "
                "the audit's"
            ]
            * (not found.agrees),
        ),
    ]
    if states.redesigns.targets.size:
        checks += part_checks(stages.after, states.redesigns.targets[:, :2048])
    if rule.initial is not None:
        checks += margins_as_asked(
            stages.before.design_map.sizer,
            states.first_targets[:, 0],
            states.first.signed_responses[:, 0],
        )
    if isinstance(rule, Policy):
        checks += margins_suffice(stages.before, prepared.futures, found.histories[0])
        checks += triggers_in_order(stages.before, rule, found.outcomes[0])
    return checks
