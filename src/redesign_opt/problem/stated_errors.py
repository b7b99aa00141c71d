"""The model and test errors as a problem, a mode or a scenario states them."""

from dataclasses import KW_ONLY, dataclass
from typing import Protocol

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.distributions import Distribution, optional_distribution
from redesign_opt.problem.error_factors import as_error, as_factor, error_of, offset_of


@dataclass(frozen=True)
class Similarity:
    """How much a test of one design says about another (Price and others 2016).

    The two designs' model errors, as standard normal variables, have the correlation

        correlation ** ((change / at_change) ** 2)

    Attributes:
        correlation: The correlation at the change `at_change`.
        at_change: A relative change of the design. If None, every redesign has `correlation`.
    """

    correlation: float
    _: KW_ONLY
    at_change: float | None = None

    def __post_init__(self) -> None:
        validate.set_fields(self, correlation=validate.fraction("correlation", self.correlation))
        if self.at_change is not None:
            validate.set_fields(self, at_change=validate.positive("at_change", self.at_change))


@dataclass(frozen=True)
class Scenario:
    """Other errors under which a policy must meet the limits too. None keeps the problem's.

    Attributes:
        name: What results call it.
        model_error: true = (1 - error) × calculated.
        test_error: true = (1 - error) × measured.
        model_factor: In place of `model_error`: true = factor × calculated.
        test_factor: In place of `test_error`: true = factor × measured.
        model_offset: In place of `model_error`: true = calculated + offset, in the response's unit.
        test_offset: In place of `test_error`: true = measured + offset.
        similarity: How much a test of one design says about another.
        modes: The modes whose errors it replaces; by default all.
    """

    name: str
    _: KW_ONLY
    model_error: Distribution | None = None
    test_error: Distribution | None = None
    model_factor: Distribution | None = None
    test_factor: Distribution | None = None
    similarity: Similarity | None = None
    modes: tuple[str, ...] | None = None
    model_offset: Distribution | None = None
    test_offset: Distribution | None = None

    def __post_init__(self) -> None:
        validate.text("name", self.name)
        settle_errors(self)
        if not (model_error_of(self) or test_error_of(self) or self.similarity):
            raise InputError("a scenario needs a model error or a test error, or a similarity")
        if self.modes is not None:
            validate.set_fields(self, modes=validate.texts("modes", self.modes))


class StatesErrors(Protocol):
    """A Problem, a Mode or a Scenario."""

    @property
    def model_error(self) -> Distribution | None: ...
    @property
    def test_error(self) -> Distribution | None: ...
    @property
    def model_factor(self) -> Distribution | None: ...
    @property
    def test_factor(self) -> Distribution | None: ...
    @property
    def model_offset(self) -> Distribution | None: ...
    @property
    def test_offset(self) -> Distribution | None: ...
    @property
    def similarity(self) -> Similarity | None: ...


def model_error_of(owner: StatesErrors) -> Distribution | None:
    """Return the model error, whichever way it is stated; None if it is not."""
    if owner.model_offset is not None:
        return offset_of(owner.model_offset)
    return owner.model_error if owner.model_factor is None else error_of(owner.model_factor)


def test_error_of(owner: StatesErrors) -> Distribution | None:
    """Return the test error, whichever way it is stated; None if it is not."""
    if owner.test_offset is not None:
        return offset_of(owner.test_offset)
    return owner.test_error if owner.test_factor is None else error_of(owner.test_factor)


def settle_errors(owner: StatesErrors) -> None:
    """Check the stated errors, and store each as a Distribution."""
    refuse_several_ways("model", owner.model_error, owner.model_factor, owner.model_offset)
    refuse_several_ways("test", owner.test_error, owner.test_factor, owner.test_offset)
    validate.set_fields(
        owner,
        model_error=optional_distribution("errors.model", owner.model_error, as_error),
        model_factor=optional_distribution("errors.model_factor", owner.model_factor, as_factor),
        test_error=optional_distribution("errors.test", owner.test_error, as_error),
        test_factor=optional_distribution("errors.test_factor", owner.test_factor, as_factor),
        model_offset=optional_distribution("errors.model_offset", owner.model_offset),
        test_offset=optional_distribution("errors.test_offset", owner.test_offset),
    )
    if owner.similarity is not None:
        validate.instance("similarity", owner.similarity, Similarity)


def refuse_several_ways(source: str, error: object, factor: object, offset: object) -> None:
    """Refuse the error of the "model" or the "test" if it is stated in more than one way."""
    by_key = {source: error, f"{source}_factor": factor, f"{source}_offset": offset}
    keys = [key for key, value in by_key.items() if value is not None]
    if len(keys) > 1:
        raise InputError(
            f"errors: give either {keys[0]} or {keys[1]}, not both; they are two ways to "
            "state the same error"
        )
