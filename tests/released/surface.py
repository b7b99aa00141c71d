"""What the installed package offers to programs. Run this at a release, to record it:

python tests/released/surface.py > tests/released/VERSION.json
"""

import argparse
import dataclasses
import inspect
import json
from unittest import mock

import redesign_opt as ro
from redesign_opt import cli


def parameters(function):
    """Each as [name, whether it may be given by position, its default or None if it has none]."""
    return [
        [
            parameter.name,
            parameter.kind is not parameter.KEYWORD_ONLY,
            None if parameter.default is parameter.empty else repr(parameter.default),
        ]
        for parameter in inspect.signature(function).parameters.values()
    ]


def python_names():
    calls, attributes = {}, {}
    for name in ro.__all__:
        item = getattr(ro, name)
        if inspect.isclass(item) and issubclass(item, Exception):
            attributes[name] = []
            continue
        calls[name] = parameters(item)
        if inspect.isclass(item):
            public = [x for x in dir(item) if not x.startswith("_")]
            fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else ()
            attributes[name] = sorted({*public, *(x.name for x in fields if x.name[0] != "_")})
            methods = (x for x in public if inspect.isroutine(getattr(item, x)))
            calls |= {f"{name}.{x}": parameters(getattr(item, x)) for x in methods}
    return calls, attributes


def flags():
    """For each command, its flags and their choices."""
    parsers = []

    def caught(parser, *_):
        parsers.append(parser)
        raise SystemExit

    with mock.patch.object(argparse.ArgumentParser, "parse_known_args", caught):
        try:
            cli.main(["--help"])
        except SystemExit:
            (commands,) = parsers[0]._subparsers._group_actions
    return {
        name: {
            flag: {"required": action.required, "choices": list(action.choices or ())}
            for action in parser._actions
            for flag in action.option_strings
        }
        for name, parser in commands.choices.items()
    }


def surface():
    calls, attributes = python_names()
    return {"calls": calls, "attributes": attributes, "flags": flags()}


if __name__ == "__main__":
    lines = [
        f'"{part}": {{\n' + ",\n".join(f'"{k}": {json.dumps(x)}' for k, x in names.items()) + "}"
        for part, names in surface().items()
    ]
    print("{" + ",\n".join(lines) + "}")
