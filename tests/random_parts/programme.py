"""A random programme of tests for a part, and the exact answer of a rule for it."""

import numpy as np

import redesign_opt as ro
from random_parts import exact
from random_parts.part import log_spread


def draw_programme(rng, part, policy):
    """One to three tests by name, and a rule for them whose margins are near the policy's."""
    tested = [mode for mode in part.modes if mode.tested]
    # A test has one `scatter`, which is a cv for one kind of mode and a response for the other.
    may_scatter = all(mode.zero is None for mode in tested)
    tests, triggers = {}, {}
    for name in ["first", "second", "third"][: rng.choice([1, 2, 3], p=[0.4, 0.45, 0.15])]:
        modes = tested[:1] if tests and rng.random() < 0.4 else tested
        is_pass_fail = rng.random() < 0.35
        tests[name] = ro.PlannedTest(
            modes=tuple(mode.name for mode in modes),
            articles=int(rng.integers(1, 4)),
            scatter=rng.uniform(0.01, 0.04) if may_scatter and rng.random() < 0.6 else 0.0,
            reading="pass_fail" if is_pass_fail else "value",
            retests=int(rng.integers(0, 3)),
            weight=float(rng.choice([0.3, 1])),
        )
        lower, upper, redesign = {}, {}, {}
        for mode in modes:
            lower[mode.name] = policy.lower[mode.name]
            upper[mode.name] = policy.upper[mode.name]
            usage = mode.usage_at(policy.redesign[mode.name]) * rng.uniform(0.97, 1.01)
            redesign[mode.name] = max(float(mode.margin_at(usage)), lower[mode.name])
        triggers[name] = ro.Triggers(
            lower=lower, upper=None if is_pass_fail else upper, redesign=redesign
        )
    return tests, ro.ProgrammePolicy(policy.initial, triggers)


def programme_answer(part, tests, rule, *, seed=0):
    """`rule` is a `ProgrammePolicy` with every margin by mode."""
    futures = _Futures(part, rule.initial, seed)
    before = futures.pf()
    for name, test in tests.items():
        rows = np.arange(len(futures.weights))
        for retest in range(1 + test.retests):
            rows = futures.make_test(test, rule.tests[name], rows, is_retest=retest > 0)
    return exact.Answer(
        futures.weights @ (futures.designs @ part.prices),
        futures.weights @ futures.redesigned,
        exact.figures_of(futures.weights, before, futures.pf()),
    )


class _Futures:
    """Arrays have a row a future. `history` has the designs and their scores after each reading."""

    def __init__(self, part, initial, seed):
        self.part, self.rng = part, np.random.default_rng(seed)
        count = 2**19 if part.similarity else 2**17
        self.weights, self.scores, test_scores, fresh_scores = exact.draw(part, count, seed)
        self.unused = {"test": test_scores, "fresh": fresh_scores}
        self.first = exact.first_design(part, initial)
        self.designs = np.tile(self.first, (count, 1))
        usages = [mode.usage_at(initial[mode.name]) for mode in part.modes]
        self.allowed, self.redesigned = np.tile(usages, (count, 1)), np.zeros(count, bool)
        self.history = []

    def pf(self):
        factors = exact.model_factors(self.part, self.scores)
        return exact.pf_by_set(self.part, self.designs, factors)

    def make_test(self, test, triggers, rows, is_retest):
        """Test these futures' designs, and return the rows of those that are redesigned."""
        test_scores, allowed = self._normals("test")[rows], self.allowed[rows]
        unsafe = np.zeros(len(rows), bool)
        heavy = np.full(len(rows), test.reading == "value" and not is_retest)
        for index, mode in enumerate(self.part.modes):
            if mode.name not in test.modes:
                continue
            usage = mode.usages_at(self.designs[rows]).max(axis=1)
            lower, redesign = triggers.lower[mode.name], triggers.redesign[mode.name]
            scores = self.scores[rows, index], test_scores[:, index]
            articles = self._articles(test, mode, len(rows))
            corrected, resized = exact.after_test(mode, usage, redesign, *scores, articles)
            failed = corrected < lower
            if test.reading == "pass_fail":
                resized = _as_if_measured_at(mode, usage, lower, redesign)
                resized = np.where(failed, resized, allowed[:, index])
            else:
                heavy &= corrected > triggers.upper[mode.name]
            unsafe |= failed
            allowed[:, index] = resized
        changed = unsafe | heavy
        self._redesign(rows[changed], allowed[changed])
        return rows[changed]

    def _articles(self, test, mode, count):
        spread = log_spread(test.scatter)
        each = np.exp(spread * self.rng.standard_normal((test.articles, count)) - spread**2 / 2)
        if test.reading == "value":
            return each.mean(axis=0)
        return each.max(axis=0) if mode.sign > 0 else each.min(axis=0)

    def _redesign(self, rows, allowed):
        """Size these futures again, and draw the new errors given those of every design met."""
        self.history.append((self.designs.copy(), self.scores.copy()))
        self.allowed[rows], self.redesigned[rows] = allowed, True
        self.designs[rows] = exact.cheapest(self.part, allowed)
        fresh = self._normals("fresh")[rows]
        if not self.part.similarity:
            return
        met = np.stack([designs[rows] for designs, _ in self.history] + [self.designs[rows]], 1)
        changes = np.linalg.norm((met[:, :, None] - met[:, None]) / self.first, axis=-1)
        alike = exact.similarity(self.part, changes)
        among_old = alike[:, :-1, :-1] + 1e-9 * np.eye(len(self.history))  # designs may repeat
        weights = np.linalg.solve(among_old, alike[:, :-1, -1:])[..., 0]
        unknown = np.sqrt(np.maximum(1 - (weights * alike[:, :-1, -1]).sum(axis=1), 0))
        old_scores = np.stack([scores[rows] for _, scores in self.history], axis=1)
        self.scores[rows] = (weights[..., None] * old_scores).sum(axis=1) + unknown[:, None] * fresh

    def _normals(self, kind):
        """The first reading has the scores that the weights allow for; later ones plain normals."""
        if kind in self.unused:
            return self.unused.pop(kind)
        normals = self.rng.standard_normal(self.scores.shape)
        return normals @ exact.error_mixing(self.part).T if kind == "fresh" else normals


def _as_if_measured_at(mode, usage, lower, redesign):
    """The usage that a redesign may have, if a design of this usage showed the margin `lower`."""
    if mode.zero is None:
        return mode.usage_at(redesign) * usage / mode.usage_at(lower)
    return mode.usage_at(redesign + mode.margin_at(usage) - lower)
