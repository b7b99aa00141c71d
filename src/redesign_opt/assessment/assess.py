"""One rule's figures, audited, and refined until the audit agrees."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from redesign_opt.arrays import Floats
from redesign_opt.assessment.audit import Resampled, resample
from redesign_opt.assessment.checks.designs import part_checks, sizing_checks
from redesign_opt.assessment.checks.further_runs import fit_was_checked
from redesign_opt.assessment.checks.minimum import breaches, minimum_checks
from redesign_opt.assessment.checks.problem import problem_checks
from redesign_opt.assessment.checks.rule import rule_checks
from redesign_opt.assessment.checks.sampling import can_be_sampled, outcome_checks
from redesign_opt.assessment.verdict import (
    COST_AGREES,
    AuditedFigure,
    back_off_needed,
    compare,
    is_clear_miss,
    verdict_on,
)
from redesign_opt.checks import DECISION, Check, check, sorted_checks
from redesign_opt.futures.draw import Futures
from redesign_opt.futures.evaluator import Histories
from redesign_opt.futures.outcomes import play_rule
from redesign_opt.futures.pf_summaries import set_fields
from redesign_opt.futures.stages import PartStages
from redesign_opt.futures.states import States
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.problem.mode_sets import ModeSet
from redesign_opt.problem.rules import Rule
from redesign_opt.reliability.part import Part, prepare_part
from redesign_opt.results.outcome import Outcome, missed_limits, pf_summary, worst_ratio
from redesign_opt.results.verdict import Audit, ModePf, PfSummary
from redesign_opt.sizing.build_map import rebuild_design_map

_MOST_REFINEMENTS = 2  # each sizes and samples the part again
_EFFORTS = (1, 4, 16)  # of an audit; each halves the errors of the one before
# The futures are in no order, so the first so many redesigns are a fair sample of all.
_REDESIGNS_REFINED_FOR, _REDESIGNS_CHECKED = 512, 2048
_LEAST_CONVERGED = 0.9  # share of the audit's designs, which are too few to ask for more


@dataclass(frozen=True)
class Assessment:
    """A rule's figures under the stated errors, and what may be said of them.

    Attributes:
        stages: The part on which they were found, with any refinements.
        histories: What happens in each future.
        outcome: The figures. If the audit contradicts them, they are the audit's.
        missed_limits: A sentence for each limit that is missed, in any scenario, and for each
            breach of `policy.at_least`.
        verdict: None if the problem has no limits.
        audit: What the audit found, and the reason for the verdict.
        checks: The most serious failure first.
        back_off: By how much log p_f must fall for the limits to be established.
    """

    stages: PartStages
    histories: Histories
    outcome: Outcome
    missed_limits: tuple[str, ...]
    verdict: str | None
    audit: Audit
    checks: tuple[Check, ...]
    back_off: float


@dataclass(frozen=True)
class _Attempt:
    """A rule played in every scenario, of which the stated errors are the first, and audited.

    `audits` has one for each set of modes, under the stated errors. `figures` and `agrees` also
    cover the scenario that is nearest to its limits.
    """

    histories: Sequence[Histories]
    outcomes: Sequence[Outcome]
    audits: Sequence[Resampled]
    figures: list[AuditedFigure]
    agrees: bool

    @property
    def audit(self) -> Resampled:
        """The audit whose designs differ most in cost from the tabulated ones."""
        return max(self.audits, key=lambda audit: abs(audit.cost_change))


def assess(prepared: PreparedProblem, rule: Rule) -> Assessment:
    """Play the rule through the futures, audit its figures, check them, and give the verdict."""
    stages, refinements = prepared.stages(rule), 0
    attempt = _play_and_audit(prepared, stages, rule, prepared.seed)
    while not attempt.agrees and refinements < _MOST_REFINEMENTS:
        refinements += 1
        seed = prepared.seed + refinements
        stages = _refined(prepared, stages, rule, attempt, seed)
        attempt = _play_and_audit(prepared, stages, rule, seed)

    outcome, *in_scenarios = attempt.outcomes
    sets = stages.before.mode_sets
    if not attempt.agrees:
        outcome = _with_audited_figures(outcome, sets, attempt)
    missed = _missed_in_any_scenario(prepared, [outcome, *in_scenarios])
    missed += tuple(breaches(rule, _as_tested(prepared, attempt)))
    checks = sorted_checks(_checks(prepared, stages, attempt))
    fitted = bool(prepared.model.fits)
    verdict, reason, remedy = verdict_on(
        attempt.figures, missed, checks, audit_agrees=attempt.agrees, fitted=fitted
    )
    audited = [ModePf(audit.pf_before, audit.pf_after) for audit in attempt.audits]
    return Assessment(
        stages=stages,
        histories=attempt.histories[0],
        outcome=outcome,
        missed_limits=missed,
        verdict=verdict if prepared.has_limits else None,
        audit=Audit(
            futures=sum(audit.futures for audit in attempt.audits),
            **set_fields(sets, audited),
            agrees=attempt.agrees,
            refinements=refinements,
            reason=reason,
            remedy=remedy,
        ),
        checks=checks,
        back_off=back_off_needed(attempt.figures),
    )


def _play_and_audit(
    prepared: PreparedProblem, stages: PartStages, rule: Rule, seed: int
) -> _Attempt:
    played = [play_rule(stages, futures, rule) for futures in prepared.scenarios]
    histories, outcomes = zip(*played, strict=True)
    nearest = int(np.argmax([worst_ratio(outcome, prepared.problem) for outcome in outcomes]))
    set_count = len(stages.before.mode_sets)
    audits, figures = [], []
    for scenario, set_number in itertools.product(sorted({0, nearest}), range(set_count)):
        futures = prepared.scenarios[scenario]
        audit, compared = _audit(
            prepared, stages, futures, histories[scenario], outcomes[scenario], seed, set_number
        )
        audits.append(audit)
        figures += compared
    costs_agree = all(abs(audit.cost_change) <= COST_AGREES for audit in audits)
    agrees = costs_agree and all(figure.agrees for figure in figures)
    return _Attempt(histories, outcomes, audits[:set_count], figures, agrees)


def _audit(
    prepared: PreparedProblem,
    stages: PartStages,
    futures: Futures,
    histories: Histories,
    outcome: Outcome,
    seed: int,
    set_number: int,
) -> tuple[Resampled, list[AuditedFigure]]:
    """Audit one set of modes in one scenario, until it is plain whether it is within its limits."""
    for effort in _EFFORTS:
        audit = resample(stages, futures, histories, outcome, seed, effort, set_number)
        figures = compare(outcome, audit, stages.before.mode_sets[set_number])
        # A first disagreement may be chance, and a second look is cheaper than refining.
        look_again = effort == _EFFORTS[0] and not all(figure.agrees for figure in figures)
        if all(figure.is_resolved for figure in figures) and not look_again:
            break
    return audit, figures


def _refined(
    prepared: PreparedProblem, stages: PartStages, rule: Rule, attempt: _Attempt, seed: int
) -> PartStages:
    """Size the part again from the audit's designs, and sample it afresh about the rule's."""
    audit, first_targets = attempt.audit, attempt.histories[0].states.first_targets
    redesign_targets = np.hstack(
        [
            histories.states.redesigns.targets[:, :_REDESIGNS_REFINED_FOR]
            for histories in attempt.histories
        ]
    )

    def afresh(part: Part, audited: slice, targets: Floats) -> Part:
        sizer = part.design_map.sizer
        design_map = rebuild_design_map(
            sizer, audit.targets[:, audited], audit.designs[audited], targets
        )
        return prepare_part(prepared.problem, design_map, targets, seed)

    if stages.before is stages.after:
        # The first design is repeated, so that it counts half as much as all the redesigns.
        repeated = np.repeat(first_targets, 1 + redesign_targets.shape[1] // 2, axis=1)
        part = afresh(stages.after, slice(None), np.hstack([repeated, redesign_targets]))
        return prepared.stages(rule, part)
    before = afresh(stages.before, slice(1), first_targets)
    if not redesign_targets.size:
        return PartStages(before, stages.after)
    return PartStages(before, afresh(stages.after, slice(1, None), redesign_targets))


def _with_audited_figures(outcome: Outcome, sets: Sequence[ModeSet], attempt: _Attempt) -> Outcome:
    """Put the audit's figures in place of those that it contradicts, with the errors of both."""

    def merged(reported: PfSummary, audited: PfSummary) -> PfSummary:
        scaled_mean_error = audited.mean * reported.mean_error / reported.mean
        scaled_p95_error = audited.p95 * reported.p95_error / reported.p95
        return replace(
            audited,
            mean_error=float(np.hypot(audited.mean_error, scaled_mean_error)),
            p95_error=float(np.hypot(audited.p95_error, scaled_p95_error)),
        )

    pf_by_set = [
        ModePf(
            merged(pf_summary(outcome, mode_set.name, "before"), audit.pf_before),
            merged(pf_summary(outcome, mode_set.name, "after"), audit.pf_after),
        )
        for mode_set, audit in zip(sets, attempt.audits, strict=True)
    ]
    cost_change = attempt.audit.cost_change * abs(outcome.mean_cost)
    return replace(
        outcome,
        **set_fields(sets, pf_by_set),
        mean_cost=outcome.mean_cost + cost_change,
        mean_cost_error=float(np.hypot(outcome.mean_cost_error, cost_change / 2)),
    )


def _missed_in_any_scenario(
    prepared: PreparedProblem, outcomes: Sequence[Outcome]
) -> tuple[str, ...]:
    prefixes = ["", *(f"scenario '{scenario.name}': " for scenario in prepared.problem.scenarios)]
    return tuple(
        prefix + sentence
        for prefix, outcome in zip(prefixes, outcomes, strict=True)
        for sentence in missed_limits(outcome, prepared.problem, is_clear_miss)
    )


def _as_tested(prepared: PreparedProblem, attempt: _Attempt) -> States:
    """Return the states under the stated errors, without any readings that are not taken."""
    states = attempt.histories[0].states
    return states if prepared.makes_tests else replace(states, steps=())


def _checks(prepared: PreparedProblem, stages: PartStages, attempt: _Attempt) -> list[Check]:
    states, outcome, audit = attempt.histories[0].states, attempt.outcomes[0], attempt.audit
    share_converged = np.mean([design.converged for design in audit.designs])
    converged = audit.designs[0].converged and share_converged > _LEAST_CONVERGED
    tried_all_sizes = all(design.tried_all_sizes for design in audit.designs)
    checks = [
        *problem_checks(prepared),
        *minimum_checks(outcome.policy, _as_tested(prepared, attempt)),
        *part_checks(stages.before, states.first_targets),
        *outcome_checks(stages.after, [outcome]),
        *fit_was_checked(prepared, stages.after, states, outcome),
        *sizing_checks(converged=bool(converged), tried_all_sizes=tried_all_sizes),
        can_be_sampled(any(of_set.may_miss_regions for of_set in attempt.audits)),
        check(
            "audit agrees",
            DECISION,
            failed=not attempt.agrees,
            finding="the audit contradicts the tabulated p_f, which is withheld: the p_f shown is "
            "the audit's",
        ),
    ]
    if len(states.redesigns):
        checks += part_checks(stages.after, states.redesigns.targets[:, :_REDESIGNS_CHECKED])
    return checks + rule_checks(stages.before, prepared.futures, states, outcome)
