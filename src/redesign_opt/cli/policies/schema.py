"""The command `schema`: print the JSON Schema of the problem file."""

import argparse
import json
from importlib import resources

from redesign_opt.cli.common import Commands, add_command, print_json


def add(commands: Commands) -> None:
    add_command(commands, "schema", "print the problem file's JSON Schema, for editors", _schema)


def _schema(options: argparse.Namespace) -> None:
    schema = resources.files("redesign_opt") / "problem" / "file" / "problem.schema.json"
    print_json(json.loads(schema.read_text(encoding="utf-8")))
