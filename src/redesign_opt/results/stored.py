"""Results as JSON."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from types import UnionType
from typing import Any, ClassVar, get_args, get_origin

import cattrs
import numpy as np
from frozendict import frozendict

from redesign_opt.arrays import read_only
from redesign_opt.errors import InputError
from redesign_opt.files.output import write_files
from redesign_opt.files.text import read_text
from redesign_opt.problem.rules import RULE_KINDS, ProgrammePolicy, Rule

FORMAT = 3  # each format only adds fields with defaults, so older files need no migration
_STORED_RULES = RULE_KINDS | {"programme": ProgrammePolicy}


class Stored:
    """A result that `save` writes and `load_result` reads back."""

    _kind: ClassVar[str]

    def save(self, path: str | Path) -> None:
        """Write the result as JSON. A failure leaves an earlier file whole.

        Args:
            path: The file to write.
        """
        write_files({Path(path): json_text(self)})


def record(result: Stored) -> dict[str, Any]:
    """Return the result in the types that JSON has, headed by its format and its kind."""
    return {"format": FORMAT, "kind": result._kind, **plain_data(result)}


def plain_data(value: object) -> Any:
    """Return a result, or a piece of one, in the types that JSON has."""
    return _converter.unstructure(value)


def json_text(result: Stored) -> str:
    """Return the text that `save` writes."""
    return json.dumps(record(result), indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def read_result(path: Path, kinds: list[type[Stored]]) -> Any:
    """Return the result in the file, which must be of one of the `kinds`."""
    by_name = {kind._kind: kind for kind in kinds}
    try:
        data = json.loads(read_text(path))
        version = data.pop("format")
        name = data.pop("kind")
    except (json.JSONDecodeError, AttributeError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a result saved by redesign_opt") from error
    if version not in range(1, FORMAT + 1):
        raise InputError(f"{path} has format {version!r}; it needs a later release to open it")
    if not isinstance(name, str) or name not in by_name:
        raise InputError(f"{path} holds a result of kind {name!r}, not {' or '.join(by_name)}")
    try:
        return _converter.structure(data, by_name[name])
    except cattrs.BaseValidationError as error:
        raise InputError(f"{path} is damaged: {cattrs.transform_error(error)[0]}") from error


def _make_converter() -> cattrs.Converter:
    """Return a cattrs converter that also knows the types that results hold."""
    converter = cattrs.Converter(forbid_extra_keys=True)
    converter.register_unstructure_hook(float, _write_float)
    hooks: list[tuple[Any, Any, Any]] = [
        (_is_array, _write_array, _read_array),
        (_is_mapping, _write_mapping, _read_mapping),
        (_is_rule, _write_rule, _read_rule),
        (_is_optional_rule, _write_optional_rule, _read_optional_rule),
        (_is_by_mode, _write_by_mode, _read_by_mode),
        (_is_number_or_name, _write_by_mode, _read_number_or_name),
    ]
    for applies_to, write, read in hooks:
        converter.register_unstructure_hook_func(applies_to, write)
        converter.register_structure_hook_func(applies_to, read)
    return converter


def _write_float(number: float) -> float | str:
    """JSON has no infinity, so that is written as text, which float() reads back."""
    return float(number) if math.isfinite(number) else str(number)


def _is_array(annotation: Any) -> bool:
    return np.ndarray in (annotation, get_origin(annotation))


def _write_array(array: np.ndarray) -> Any:
    return array.tolist()


def _read_array(items: list[Any], _: Any) -> np.ndarray:
    return read_only(items)


def _is_mapping(annotation: Any) -> bool:
    return get_origin(annotation) is Mapping


def _write_mapping(mapping: Mapping[str, Any]) -> dict[str, Any]:
    return {key: _converter.unstructure(value) for key, value in mapping.items()}


def _read_mapping(data: dict[str, Any], annotation: Any) -> Mapping[str, Any]:
    _, value_type = get_args(annotation)
    return frozendict({key: _converter.structure(value, value_type) for key, value in data.items()})


def _is_number_or_name(annotation: Any) -> bool:
    return bool(annotation == float | str)


def _read_number_or_name(data: Any, _: Any) -> float | str:
    return data if isinstance(data, str) else float(data)


def _is_rule(annotation: Any) -> bool:
    return bool(annotation == Rule)


def _write_rule(rule: Rule) -> dict[str, Any]:
    names = {rule_class: name for name, rule_class in _STORED_RULES.items()}
    return {"kind": names[type(rule)], **_converter.unstructure(rule)}


def _read_rule(data: dict[str, Any], _: Any) -> Any:
    rule_class = _STORED_RULES[data.pop("kind")]
    return _converter.structure(data, rule_class)


def _is_optional_rule(annotation: Any) -> bool:
    return bool(annotation == Rule | None)


def _write_optional_rule(rule: Rule | None) -> dict[str, Any] | None:
    return None if rule is None else _write_rule(rule)


def _read_optional_rule(data: dict[str, Any] | None, annotation: Any) -> Any:
    return None if data is None else _read_rule(data, annotation)


def _is_by_mode(annotation: Any) -> bool:
    """Return whether it is a plain value or a mapping of such values, as in `problem.by_mode`."""
    members = [member for member in get_args(annotation) if member is not type(None)]
    return get_origin(annotation) is UnionType and len(members) == 2 and _is_mapping(members[1])


def _read_by_mode(data: Any, annotation: Any) -> Any:
    plain_type, mapping_type, *optional = get_args(annotation)
    if data is None and optional:
        return None
    return _converter.structure(data, mapping_type if isinstance(data, dict) else plain_type)


def _write_by_mode(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _write_by_mode(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_write_by_mode(item) for item in value]
    return _converter.unstructure(value, float if isinstance(value, float) else None)


_converter = _make_converter()
