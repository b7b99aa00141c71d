"""Test programmes: the tests that are made in turn, and how often a redesign is tested again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import Distribution, optional_distribution
from redesign_opt.problem.error_factors import as_error, as_factor, error_of, offset_of, widened
from redesign_opt.problem.stated_errors import refuse_several_ways

VALUE, PASS_FAIL = "value", "pass_fail"
PASS, FAIL = "pass", "fail"  # the results of a pass/fail test
NO_TEST = "no test"  # what a comparison calls the programme without any
MOST_TESTS_IN_A_PROGRAMME, MOST_STATED_TESTS, MOST_PROGRAMMES = 5, 20, 20
MOST_RETESTS, MOST_ARTICLES = 10, 100


@dataclass(frozen=True, kw_only=True)
class PlannedTest:
    """One test of a programme. A finer analysis is a test with an error of its own.

    Attributes:
        modes: The modes that it measures; by default all that are tested.
        test_error: true = (1 - error) × measured; by default each mode's own. It is drawn afresh
            each time the test is made, and its articles share it.
        test_factor: In place of `test_error`: true = factor × measured.
        articles: How many are tested each time.
        scatter: Each article's reading is multiplied by a lognormal of mean 1 and this cv; with
            offsets, a normal of this standard deviation is added to it.
        reading: "value", for the mean of the articles. With "pass_fail", each article must show a
            corrected margin of `lower`, and nothing else is learnt.
        for_weight: Whether it may call for a redesign for weight. A pass/fail test never does.
        retests: How often, at most, a redesign is tested again. A retest never lightens.
        weight: How much one of its redesigns counts, in the budget and in price; 1 is a whole one.
        price: The price of making it once, in the money of `Choice`.
        test_offset: In place of `test_error`, for modes with offsets: true = measured + offset.

    Raises:
        InputError: If a value is of the wrong type, or out of range.
    """

    modes: tuple[str, ...] | None = None
    test_error: Distribution | None = None
    test_factor: Distribution | None = None
    articles: int = 1
    scatter: float = 0.0
    reading: str = VALUE
    for_weight: bool = True
    retests: int = 0
    weight: float = 1.0
    price: float = 0.0
    test_offset: Distribution | None = None

    def __post_init__(self) -> None:
        refuse_several_ways("test", self.test_error, self.test_factor, self.test_offset)
        validate.one_of("reading", self.reading, [VALUE, PASS_FAIL])
        validate.instance("for_weight", self.for_weight, bool)
        validate.set_fields(
            self,
            modes=None if self.modes is None else validate.texts("modes", self.modes),
            test_error=optional_distribution("errors.test", self.test_error, as_error),
            test_factor=optional_distribution("errors.test_factor", self.test_factor, as_factor),
            test_offset=optional_distribution("errors.test_offset", self.test_offset),
            articles=validate.whole("articles", self.articles, 1, MOST_ARTICLES),
            scatter=validate.non_negative("scatter", self.scatter),
            retests=validate.whole("retests", self.retests, 0, MOST_RETESTS),
            weight=validate.non_negative("weight", self.weight),
            price=validate.non_negative("price", self.price),
        )


Programme = Mapping[str, PlannedTest]  # the tests by name, in the order in which they are made
ONE_PLAIN_TEST: Programme = frozendict({"": PlannedTest()})  # of a problem that states none


@dataclass(frozen=True)
class Reading:
    """One occasion on which a test may be made.

    Attributes:
        number: Its place among all the readings of the programme.
        place: The place of its test in the programme.
        retest: 0 when the test is first made, 1 for its first retest, and so on.
        test: The test.
    """

    number: int
    place: int
    retest: int
    test: PlannedTest


def readings_of(programme: Programme) -> tuple[Reading, ...]:
    """Return every reading that a future may come to, in order."""
    readings: list[Reading] = []
    for place, test in enumerate(programme.values()):
        for retest in range(1 + test.retests):
            readings.append(Reading(len(readings), place, retest, test))
    return tuple(readings)


def covers(test: PlannedTest, mode_name: str) -> bool:
    """Return whether the test measures this mode, if that is tested at all."""
    return test.modes is None or mode_name in test.modes


def may_lighten(test: PlannedTest) -> bool:
    """Return whether the test can call for a redesign for weight, so that `upper` has a use."""
    return test.for_weight and test.reading == VALUE


def own_error(test: PlannedTest) -> Distribution | None:
    """Return the test's own error, whichever way it is stated; None if it takes each mode's."""
    if test.test_offset is not None:
        return offset_of(test.test_offset)
    return test.test_error if test.test_factor is None else error_of(test.test_factor)


def with_wider_error(test: PlannedTest, width: float) -> PlannedTest:
    """Return the test with its own error, if it has one, `width` times as wide."""
    if test.test_offset is not None:
        return replace(test, test_offset=widened(offset_of(test.test_offset), width))
    error = own_error(test)
    return replace(test, test_error=widened(error, width), test_factor=None) if error else test


def select_programme(
    tests: Programme, programmes: Mapping[str, Sequence[str]], name: str | None
) -> Programme:
    """Return the programme of this name, or the first. If none is stated, it is all the tests."""
    if not programmes:
        return tests or ONE_PLAIN_TEST
    names = programmes[next(iter(programmes)) if name is None else name]
    return frozendict({test: tests[test] for test in names})


def checked_programmes(tests: Programme, programmes: object) -> Mapping[str, tuple[str, ...]]:
    """Return the programmes as tuples of names, or refuse those that make no sense."""
    validate.whole("the number of tests", len(tests), 0, MOST_STATED_TESTS)
    for name, test in tests.items():
        validate.instance(f"test.{name}", test, PlannedTest)
        if not validate.text("a test's name", name).strip():
            raise InputError("test: a test needs a name")
    validate.instance("programmes", programmes, Mapping)
    assert isinstance(programmes, Mapping)
    validate.whole("the number of programmes", len(programmes), 0, MOST_PROGRAMMES)
    if not programmes and len(tests) > MOST_TESTS_IN_A_PROGRAMME:
        raise InputError(
            f"test: there are {len(tests)} tests, and a programme has at most "
            f"{MOST_TESTS_IN_A_PROGRAMME}; say under [programmes] which go together"
        )
    checked = {}
    for name, listed in programmes.items():
        with validate.errors_at(f"programmes.{name}"):
            if validate.text("its name", name).strip() in ("", NO_TEST):
                raise InputError(f"it needs another name; '{NO_TEST}' is always compared")
            checked[name] = names = validate.texts("a programme", listed)
            validate.whole("the number of its tests", len(names), 1, MOST_TESTS_IN_A_PROGRAMME)
            validate.known_names(names, tests, "test")
            if len(set(names)) < len(names):
                raise InputError("it lists a test twice; give that retests, or state a second test")
    return frozendict(checked)
