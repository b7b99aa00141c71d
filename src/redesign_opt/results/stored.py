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
from redesign_opt.problem.rules import RULE_KINDS, Rule

FORMAT = 2  # which only adds to 1: every new field has a default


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
        version, name = data.pop("format"), data.pop("kind")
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
    converter = cattrs.Converter(forbid_extra_keys=True)
    names = {kind: name for name, kind in RULE_KINDS.items()}
    # JSON has no infinity; float() reads the text back.
    converter.register_unstructure_hook(float, lambda x: float(x) if math.isfinite(x) else str(x))
    converter.register_unstructure_hook_func(_is_array, lambda array: array.tolist())
    converter.register_structure_hook_func(_is_array, lambda items, _: read_only(items))
    converter.register_unstructure_hook_func(
        _is_mapping, lambda items: {key: converter.unstructure(x) for key, x in items.items()}
    )
    converter.register_structure_hook_func(
        _is_mapping,
        lambda items, kind: frozendict(
            {key: converter.structure(x, get_args(kind)[1]) for key, x in items.items()}
        ),
    )
    converter.register_unstructure_hook_func(
        lambda kind: kind == Rule,
        lambda rule: {"kind": names[type(rule)], **converter.unstructure(rule)},
    )
    converter.register_structure_hook_func(
        lambda kind: kind == Rule,
        lambda data, _: converter.structure(data, RULE_KINDS[data.pop("kind")]),
    )
    converter.register_unstructure_hook_func(
        lambda kind: kind == Rule | None, lambda rule: rule and converter.unstructure(rule, Rule)
    )
    converter.register_structure_hook_func(
        lambda kind: kind == Rule | None,
        lambda data, _: data and converter.structure(data, Rule),  # type: ignore[arg-type]
    )
    converter.register_unstructure_hook_func(_is_by_mode, _as_json)
    converter.register_structure_hook_func(
        _is_by_mode, lambda data, kind: converter.structure(data, _member_for(data, kind))
    )
    return converter


def _is_by_mode(kind: Any) -> bool:
    """Whether it is a plain value or a mapping of such values, as in `problem.by_mode`."""
    members = [own for own in get_args(kind) if own is not type(None)]
    return get_origin(kind) is UnionType and len(members) == 2 and _is_mapping(members[1])


def _member_for(data: Any, kind: Any) -> Any:
    plain, named, *none = get_args(kind)
    if data is None and none:
        return plain | None
    return named if isinstance(data, dict) else plain


def _as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_as_json(item) for item in value]
    return _converter.unstructure(value, float if isinstance(value, float) else None)


def _is_array(kind: Any) -> bool:
    return np.ndarray in (kind, get_origin(kind))


def _is_mapping(kind: Any) -> bool:
    return get_origin(kind) is Mapping


_converter = _make_converter()
