"""A design variable that is a choice of one named row.

Inside the package it is a stock size whose value is the row's number, from 0. The order of the
rows means nothing. A function is given the row's columns, and a result gives the row's name.
"""

import difflib
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.arrays import Floats, read_only
from redesign_opt.errors import InputError, suggestion
from redesign_opt.files.headers import matching_headers, split_unit
from redesign_opt.files.labels import label_text
from redesign_opt.files.tables import Table, list_rows, read_table
from redesign_opt.problem.variables import MOST_SIZES, DesignVariable

MOST_ROWS = MOST_SIZES
_NAMES_SUGGESTED = 3


@dataclass(frozen=True, init=False, repr=False)
class Catalogue(DesignVariable):
    """A design variable that is one of some named rows, such as steel sections or grades.

    A formula reads `section.mass`, and a function gets an object with such attributes. They are
    matched as a table's columns are. `read_catalogue` makes one from a file.

    Args:
        options: For each row's name, its value in each column. A column that nothing uses may
            hold text, or be left out of some rows.

    Attributes:
        rows: The names of the rows.
        columns: By header, the values of the columns that have a number in every row.
        faults: By header, why each other column cannot be used.
        file: The name of the file that it was read from, if any.
        name_column: The header of that file's first column.
        warnings: About that file.

    Raises:
        InputError: If there is no row, or more than 10,000.
    """

    rows: tuple[str, ...] = ()
    columns: Mapping[str, tuple[float, ...]] = frozendict()
    faults: Mapping[str, str] = frozendict()
    file: str = ""
    name_column: str = ""
    warnings: tuple[str, ...] = ()
    _arrays: dict[str, Floats] = field(default_factory=dict, compare=False)  # by the name asked for

    def __init__(self, options: Mapping[str, Mapping[str, float | str]]) -> None:
        validate.instance("options", options, Mapping)
        validate.whole("the number of rows", len(options), 1, MOST_ROWS)
        for name, row in options.items():
            if not validate.text("a row's name", name).strip():
                raise InputError("a row needs a name")
            if not isinstance(row, Mapping):
                raise InputError(f"'{name}' must be a table of values, such as {{ mass = 22.4 }}")
        headers = dict.fromkeys(header for row in options.values() for header in row)
        columns, faults = {}, {}
        for header in headers:
            validate.text("a column's name", header)
            try:
                columns[header] = _option_values(options, header)
            except InputError as error:
                faults[header] = str(error)
        super().__init__(values=tuple(range(len(options))))
        validate.set_fields(
            self,
            rows=tuple(options),
            columns=frozendict(columns),
            faults=frozendict(faults),
            _arrays={},
        )

    def __repr__(self) -> str:
        return f"<Catalogue of {len(self.rows):,} rows, from {self.rows[0]!r}>"


class Rows:
    """What a function gets for a catalogue. Its attributes are the columns, at one row or many."""

    def __init__(self, catalogue: Catalogue, numbers: Floats | float) -> None:
        self.__catalogue = catalogue
        self.__numbers = numbers

    def __getattr__(self, name: str) -> Floats | float:
        if name.startswith("_"):  # as Python and numpy ask, to see what an object can do
            raise AttributeError(name)
        return values_at(self.__catalogue, name, self.__numbers)


def read_catalogue(
    path: str | Path,
    *,
    where: Mapping[str, str | float] | None = None,
    keep_rows: Iterable[int] = (),
    skip_rows: Iterable[int] = (),
    sheet: str | None = None,
) -> Catalogue:
    """Read a catalogue from a table file, whose first column names the rows.

    Args:
        path: A text table or a workbook, with a header.
        where: Keeps only the rows that have the given value in each of the given columns.
        keep_rows: The numbers of the file's rows that are data, whatever they look like.
        skip_rows: The numbers of those to leave out.
        sheet: The name of a workbook's sheet.

    Returns:
        A design variable for `Problem.design`.

    Raises:
        InputError: If the file holds no such table, or a row's name is blank or used twice.
    """
    table = read_table(path, where, keep_rows=keep_rows, skip_rows=skip_rows, sheet=sheet)
    names = _row_names(table)
    columns, faults = {}, {}
    for header in table.headers:
        try:
            columns[header] = _table_values(table, header, names)
        except InputError as error:
            faults[header] = str(error)
    with validate.errors_at(path):
        catalogue = Catalogue({name: {} for name in names})
    validate.set_fields(
        catalogue,
        columns=frozendict(columns),
        faults=frozendict(faults),
        file=table.path.name,
        name_column=table.headers[0],
        warnings=table.warnings,
    )
    return catalogue


def catalogues_in(design: Mapping[str, DesignVariable]) -> dict[str, Catalogue]:
    """Return those of the design variables that are catalogues."""
    return {name: variable for name, variable in design.items() if isinstance(variable, Catalogue)}


def header_of(catalogue: Catalogue, name: str) -> str:
    """Return the header that a name matches. Raises InputError unless it is over numbers only."""
    headers = [*catalogue.columns, *catalogue.faults]
    matches = list(matching_headers(name, list(enumerate(headers))).values())
    source = catalogue.file or "the catalogue"
    if not matches:
        usable = ["_".join(split_unit(header)[0].lower().split()) for header in catalogue.columns]
        hint = suggestion(name, usable) if usable else "no column has a number in every row"
        raise InputError(f"{source} has no column '{name}'; {hint}")
    if len(matches) > 1:
        both = " and ".join(map(repr, matches))
        raise InputError(f"in {source}, '{name}' matches {both}; give each its own name")
    if matches[0] in catalogue.faults:
        raise InputError(catalogue.faults[matches[0]])
    return matches[0]


def values_at(catalogue: Catalogue, name: str, numbers: Floats | float) -> Any:
    """Return the column of this name at the rows with these numbers: a float, or an array."""
    if name not in catalogue._arrays:
        catalogue._arrays[name] = read_only(catalogue.columns[header_of(catalogue, name)])
    values = catalogue._arrays[name][np.asarray(numbers).astype(np.intp)]
    return values if isinstance(numbers, np.ndarray) else float(values)


def row_number(catalogue: Catalogue, name: object) -> int:
    """Return the number of the row with this name. A name such as "12" may come as a number."""
    text = label_text(float(name)) if isinstance(name, Real) else str(name)
    if text in catalogue.rows:
        return catalogue.rows.index(text)
    nearest = difflib.get_close_matches(text, catalogue.rows, _NAMES_SUGGESTED)
    examples = ", ".join(map(repr, nearest or catalogue.rows[:_NAMES_SUGGESTED]))
    raise InputError(f"no row is named '{text}'; give a row's name, such as {examples}")


def _option_values(options: Mapping[str, Mapping[str, Any]], header: str) -> tuple[float, ...]:
    for name, row in options.items():
        if header not in row:
            raise InputError(f"the option '{name}' has no {header}; fill it in")
    return tuple(
        validate.number(f"the {header} of the option '{name}'", row[header])
        for name, row in options.items()
    )


def _row_names(table: Table) -> Sequence[str]:
    if not table.first_column_has_header():
        raise InputError(f"{table.path}: the first column, which names the rows, needs a header")
    names = table.full_labels(table.headers[0], np.ones(len(table.rows), dtype=bool)).values
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        rows = [row for row, other in zip(table.rows, names, strict=True) if other == name]
        raise InputError(
            f"{table.path} has the name '{name}' in {list_rows(rows)}; its first column, "
            f"'{table.headers[0]}', must give each row a name of its own"
        )
    return names


def _table_values(table: Table, header: str, names: Sequence[str]) -> tuple[float, ...]:
    values = tuple(table.column(header).values.tolist())
    blank = [index for index, value in enumerate(values) if math.isnan(value)]
    if blank:
        rows = list_rows([table.rows[index] for index in blank])
        raise InputError(
            f"{table.path} has no number in column '{header}', {rows} ('{names[blank[0]]}'); "
            "fill it in, or leave the row out"
        )
    return values
