"""The designs that sizing may choose from."""

import math
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from redesign_opt.arrays import Floats
from redesign_opt.models.function import variables_taken
from redesign_opt.problem.catalogue import Catalogue, header_of
from redesign_opt.problem.formula import Formula, columns_in
from redesign_opt.problem.problem import Problem, functions_of
from redesign_opt.problem.variables import stock_sizes

Picks = NDArray[np.intp]  # for each variable with stock sizes, the number of the one that is taken
Combination = tuple[int, ...]  # one design's picks

_ROUNDING = 1e-9  # relative: a stock size so close to a bound is within it
_LARGEST_LOG_CHANGE = 50  # far past any bound, yet exp() does not overflow


class Kind(Enum):
    """What a set's variables are. That decides how it is searched and mapped."""

    LISTED = auto()  # none is continuous, so every design can be listed
    CONTINUOUS = auto()
    MIXED = auto()  # stock sizes beside continuous variables


class DesignSet:
    """The designs within `bounds`, which has a row of lower and a row of upper bounds.

    A design is a row of values, one a variable. For an optimiser, it is a **point** of the unit box
    for the continuous variables, and a **pick** of each stock size. The box is logarithmic in
    positive variables, in which most signed responses are nearly linear.

    Attributes:
        sizes: The stock sizes within the bounds, by the column of their variable.
        counts: How many stock sizes each of those variables has.
        combinations: How many combinations of stock sizes there are; 1 if there are no such sizes.
        dimensions: How many continuous variables there are. One with equal bounds does not count.
    """

    def __init__(self, problem: Problem, bounds: Floats) -> None:
        self.bounds = bounds
        self.sizes = _stock_sizes_within(problem, bounds)
        self.counts = np.array([len(sizes) for sizes in self.sizes.values()], dtype=np.intp)
        self.combinations = math.prod(self.counts.tolist())

        self._catalogue_tables = {
            column: _dimensions_by_row(problem, name, variable)
            for column, (name, variable) in enumerate(problem.design.items())
            if isinstance(variable, Catalogue)
        }

        lower, upper = bounds
        self._logarithmic = lower > 0
        self._continuous = lower < upper
        self._continuous[list(self.sizes)] = False
        self.dimensions = int(self._continuous.sum())
        self._box_start, box_end = self.coordinates(bounds)[:, self._continuous]
        self._box_widths = box_end - self._box_start

    @property
    def kind(self) -> Kind:
        if self.is_listed:
            return Kind.LISTED
        return Kind.MIXED if self.has_stock_sizes else Kind.CONTINUOUS

    @property
    def is_listed(self) -> bool:
        """Whether every design can be listed, since no variable is continuous."""
        return not self.dimensions

    @property
    def has_stock_sizes(self) -> bool:
        """Whether any variable is chosen from stock sizes."""
        return bool(self.sizes)

    @property
    def has_catalogues(self) -> bool:
        """Whether any variable is a row's number, so that nothing lies between its values."""
        return bool(self._catalogue_tables)

    def relative_changes(self, designs: Floats, reference: Floats) -> Floats:
        """Return the change of each dimension (a column each) over its value in `reference`."""
        designs, reference = self._with_columns(designs), self._with_columns(reference)
        units = np.where(reference == 0, 1.0, reference)
        return (designs - reference) / units

    def distance(self, designs: Floats, reference: Floats) -> Floats:
        """Return the norm of the relative changes, in which units do not matter."""
        return np.linalg.norm(self.relative_changes(designs, reference), axis=-1)

    def coordinates(self, designs: Floats) -> Floats:
        """Return the logarithms of the positive variables, and the values of the others."""
        logarithms = np.log(np.where(self._logarithmic, designs, 1))
        return np.where(self._logarithmic, logarithms, designs)

    def moved(self, designs: Floats, changes: Floats) -> Floats:
        """Return the designs whose coordinates differ by `changes`, kept within the bounds."""
        ratios = np.exp(np.minimum(changes, _LARGEST_LOG_CHANGE))
        moved = np.where(self._logarithmic, designs * ratios, designs + changes)
        return np.clip(moved, *self.bounds)

    def designs(self, points: Floats, picks: Picks) -> Floats:
        """Return the design at each row of `points`. `picks` has as many rows, or one for all."""
        lower, upper = self.bounds
        continuous = self._continuous
        changes = np.zeros((len(points), len(lower)))
        changes[:, continuous] = points * self._box_widths
        designs = self.moved(lower, changes)
        # At the end of the box, a variable is its bound exactly, without rounding.
        designs[:, continuous] = np.where(points < 1, designs[:, continuous], upper[continuous])
        for (column, sizes), pick in zip(self.sizes.items(), picks.T, strict=True):
            designs[:, column] = sizes[pick]
        return designs

    def point(self, design: Floats) -> Floats:
        """Return the point of the unit box of a design, or of each row of designs."""
        coordinates = self.coordinates(design)[..., self._continuous]
        return np.clip((coordinates - self._box_start) / self._box_widths, 0, 1)

    def all_picks(self) -> Picks:
        """Return the picks of every combination of stock sizes, a row each."""
        return np.indices(tuple(self.counts)).reshape(len(self.counts), self.combinations).T

    def picks(self, design: Floats) -> Combination:
        """Return the picks of the stock sizes that are nearest to a design's."""
        return tuple(
            int(np.abs(sizes - design[column]).argmin()) for column, sizes in self.sizes.items()
        )

    def _with_columns(self, designs: Floats) -> Floats:
        """Return the designs with each catalogue's dimensions in place of its row number."""
        if not self.has_catalogues:
            return designs
        parts = [np.delete(designs, list(self._catalogue_tables), axis=-1)]
        for column, table in self._catalogue_tables.items():
            parts.append(table[designs[..., column].astype(np.intp)])
        return np.concatenate(parts, axis=-1)


def _dimensions_by_row(problem: Problem, name: str, catalogue: Catalogue) -> Floats:
    """Return the columns that count as a catalogue's dimensions, with shape (rows, columns).

    They are those that formulas read. A function may read any, so for it all count; but not the
    names, which may be part numbers, unless there is nothing else.
    """
    headers: list[str] = []
    for role, function in functions_of(problem).items():
        if isinstance(function, Formula):
            columns = columns_in(function, [name]).values()
            headers += [header_of(catalogue, column) for _, column in columns]
        elif name in variables_taken(function, role, [*problem.design, *problem.random]):
            beside_names = [
                header for header in catalogue.columns if header != catalogue.name_column
            ]
            headers += beside_names or catalogue.columns
    values = [catalogue.columns[header] for header in dict.fromkeys(headers)]
    return np.reshape(values, (len(values), len(catalogue.rows))).T


def _stock_sizes_within(problem: Problem, bounds: Floats) -> dict[int, Floats]:
    by_column = {}
    for column, variable in enumerate(problem.design.values()):
        lower, upper = bounds[:, column]
        sizes = stock_sizes(variable)
        if sizes is not None and lower < upper:
            leeway = _ROUNDING * max(abs(lower), abs(upper))
            by_column[column] = sizes[(sizes >= lower - leeway) & (sizes <= upper + leeway)]
    return by_column
