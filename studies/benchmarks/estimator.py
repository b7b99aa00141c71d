"""The default p_f estimator on known limit states, beside OpenTURNS."""

import numpy as np
import openturns as ot
from benchmarks.limit_states import LIMIT_STATES

import redesign_opt as ro

SEEDS = 5
FAILURES = (RuntimeError, TypeError)  # as OpenTURNS's exceptions arrive in Python
HEADER = [
    "Limit state",
    "Exact p_f",
    "Our worst error",
    "Inside our 99% interval",
    "Our calls",
    "SORM: error, calls",
    "FORM, then importance sampling: error, calls",
]


def in_openturns(state):
    """SORM, and importance sampling about FORM's point to the same 1% or 500,000 samples."""
    calls, count = [0], len(state.variables)

    def response(points):
        calls[0] += len(points)
        return state.response(np.array(points))[:, None]

    correlation = ot.CorrelationMatrix(np.where(np.eye(count), 1, state.correlation))
    variables = ot.JointDistribution(
        [marginal(variable) for variable in state.variables], ot.NormalCopula(correlation)
    )
    function = ot.PythonFunction(count, 1, func_sample=response)
    vector = ot.CompositeRandomVector(function, ot.RandomVector(variables))
    event = ot.ThresholdEvent(vector, ot.Greater(), state.threshold)
    ot.RandomGenerator.SetSeed(0)

    def first_order(kind):
        # Off the mean, where several of these have no gradient; the second solver needs none.
        for solver in (ot.AbdoRackwitz(), ot.Cobyla()):
            solver.setMaximumCallsNumber(50_000)
            solver.setStartingPoint(variables.computeQuantile(0.5) + np.linspace(0, 1e-3, count))
            analysis = kind(solver, event)
            try:
                analysis.run()
                return analysis.getResult()
            except FAILURES:
                continue
        raise RuntimeError("no design point")

    def sampled():
        sampling = ot.PostAnalyticalImportanceSampling(first_order(ot.FORM))
        sampling.setMaximumCoefficientOfVariation(0.01)
        sampling.setBlockSize(1000)
        sampling.setMaximumOuterSampling(500)
        sampling.run()
        return sampling.getResult().getProbabilityEstimate()

    cells = []
    for estimate in (lambda: first_order(ot.SORM).getEventProbabilityHohenbichler(), sampled):
        calls[0] = 0
        try:
            cells.append(f"{estimate() / state.exact - 1:+.1%}, {calls[0]:,}")
        except FAILURES:
            cells.append("fails")
    return cells


def marginal(variable):
    return {
        "norm": lambda: ot.Normal(variable.mean(), variable.std()),
        "lognorm": lambda: ot.LogNormalMuSigma(variable.mean(), variable.std()).getDistribution(),
        "gumbel_r": lambda: ot.GumbelMuSigma(variable.mean(), variable.std()).getDistribution(),
        "expon": lambda: ot.Exponential(1 / variable.std()),
        "uniform": lambda: ot.Uniform(*variable.support()),
    }[variable.dist.name]()


def measure():
    """A row for each limit state, and the row of the target."""
    ot.Log.Show(ot.Log.NONE)
    rows, inside, flagged = [], [], 0
    for state in LIMIT_STATES:
        estimates = [
            ro.failure_probability(state.problem(), {"size": 1}, seed=k) for k in range(SEEDS)
        ]
        trusted = [estimate for estimate in estimates if not estimate.warnings]
        covered = [
            estimate.interval[0] <= state.exact <= estimate.interval[1] for estimate in trusted
        ]
        inside, flagged = inside + covered, flagged + SEEDS - len(trusted)
        rows.append(
            [
                state.name,
                f"{state.exact:.1e}",
                f"{max((estimate.pf / state.exact - 1 for estimate in estimates), key=abs):+.1%}",
                f"{sum(covered)} of {len(covered)}" if covered else "says it cannot be trusted",
                f"{np.median([estimate.model_calls for estimate in estimates]):,.0f}",
                *in_openturns(state),
            ]
        )
    target = (
        f"p_f of {len(LIMIT_STATES)} limit states, {SEEDS} seeds each",
        "within its stated error, or flagged",
        f"{sum(inside)} of {len(inside)} inside the 99% interval; {flagged} flagged",
        all(inside),
    )
    return rows, [target]
