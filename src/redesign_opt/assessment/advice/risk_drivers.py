"""What drives one assessed policy's risk, and how wrong each assumption may be."""

import itertools
from dataclasses import dataclass

from redesign_opt.assessment.advice.assumptions import Replay
from redesign_opt.assessment.advice.representative_design import RepresentativeDesign
from redesign_opt.assessment.advice.risk_shares import risk_shares
from redesign_opt.assessment.advice.sensitivities import sensitivities
from redesign_opt.assessment.advice.what_if import what_if
from redesign_opt.assessment.assess import Assessment
from redesign_opt.preparation.prepared_problem import PreparedProblem
from redesign_opt.results.advice import Tolerance, WhatIf
from redesign_opt.results.explanation import RiskShare, Sensitivity
from redesign_opt.results.verdict import Transfer

# Of the representative design. The second is for a slower model, which takes one input at a time.
_SAMPLES, _FEWER_SAMPLES = 4096, 2048


@dataclass(frozen=True)
class RiskDrivers:
    """The like-named fields of `Advice`. `shares` has those of each set of modes, in order."""

    what_if: tuple[WhatIf, ...]
    tolerance: Tolerance
    shares: list[tuple[RiskShare, ...]]
    sensitivities: tuple[Sensitivity, ...]


def risk_drivers(
    prepared: PreparedProblem, assessment: Assessment, transfer: Transfer | None
) -> RiskDrivers:
    """Play a policy again with each assumption changed, and share out its risk by source."""
    part, futures = assessment.stages.after, prepared.futures
    replay = Replay(part, assessment.outcome, len(futures.weights), prepared.seed)
    what_ifs, tolerance = what_if(replay)
    sample_count = _SAMPLES if prepared.model.takes_arrays else _FEWER_SAMPLES
    design = RepresentativeDesign(part, futures, assessment.histories, sample_count)
    shares = [risk_shares(design, number) for number in range(len(part.mode_sets))]
    all_shares = list(itertools.chain(*shares))
    effects = sensitivities(design, replay, all_shares, tolerance, transfer)
    return RiskDrivers(what_ifs, tolerance, shares, effects)
