"""The JSON Schema has the keys that the loader takes, no more and no fewer."""

import json
import tomllib
from pathlib import Path

import jsonschema
import pytest

import redesign_opt as ro
from redesign_opt.problem.examples import EXAMPLES, example_path
from redesign_opt.problem.file import keys, load

SCHEMA = json.loads((Path(load.__file__).parent / "problem.schema.json").read_text("utf-8"))
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)
# Every kind of table that a problem file has.
EVERY_TABLE = """
define = { span = 2, twice = "2 * span" }
cost = { formula = "size" }
model = { formula = "load / size" }
design.size = { bounds = [1, 9], scatter = { distribution = "normal", cv = 0.01 } }
constraint.slim = { formula = "size", at_most = 8 }
random.load = { distribution = "normal", mean = 9, cv = 0.1 }
correlation = [{ between = ["load", "size"], coefficient = 0.1 }]
error_correlation = [{ between = ["a", "b"], coefficient = 0.1 }]
scenario = [{ name = "wide", model = { distribution = "uniform", bounds = [-0.2, 0.2] } }]
policy = { margin = "factor" }
limits = { before = { mean = 1e-3 }, after = { mean_index = 3.8 } }
calibration = { extrapolation = { error = 0.1, at_change = 0.1 } }
rule = { initial = { a = 2, b = 2 }, lower = -inf, upper = inf, redesign = 2 }
choice = { budget = 0.1 }

[errors]
model_factor = { distribution = "lognormal", mean = 1, cv = 0.1 }
test = { distribution = "uniform", bounds = [-0.02, 0.02] }
similarity = { correlation = 0.9 }

[mode]
a = { fails = "above", allowable = { design_value = 5 } }
b = { formula = "load", fails = "above", allowable = { design_value = 50 } }
"""
# Ways to change a table that give it other keys.
OTHER_FORMS = {
    ("design", "size"): [{"catalogue": "sections.csv"}],
    ("rule",): [{"kind": "ratio"}, {"kind": "probability"}, {"test": {}}],
    ("errors", "model_factor"): [{"data": "records.csv"}],
}


def tables(value, schema, place=()):
    """The place and the schema's keys of each table whose keys are not the user's own names."""
    while "$ref" in schema:
        schema = SCHEMA["definitions"][schema["$ref"].split("/")[-1]]
    if isinstance(value, list) and isinstance(value[0], dict):
        yield from tables(value[0], schema["items"], (*place, 0))
    elif isinstance(value, dict):
        if "properties" in schema:
            yield place, set(schema["properties"])
        for key, item in value.items():
            inner = schema.get("properties", {}).get(key, schema["additionalProperties"])
            yield from tables(item, inner, (*place, key))


def complaint(place, added):
    document = table = tomllib.loads(EVERY_TABLE)
    for key in place:
        table = table[key]
    if "data" in added:
        table.clear()
    table |= added
    try:
        load._read_problem(document, Path())
    except ro.InputError as error:
        return str(error)
    return ""


TABLES = dict(tables(tomllib.loads(EVERY_TABLE), SCHEMA))


@pytest.mark.parametrize("place", TABLES, ids=lambda place: ".".join(map(str, place)) or "top")
def test_each_table_has_the_loaders_keys(place, monkeypatch):
    known = set()
    monkeypatch.setattr(keys, "suggestion", lambda name, names: known.update(names))
    for form in [{}, *OTHER_FORMS.get(place, [])]:
        assert "unknown key" in complaint(place, {"?": 0} | form)
    if place == ("rule",):
        known.add("kind")
    # The loader moves some keys of these tables to [model] before it checks the rest.
    if place in [("cost",), ("mode", "a"), ("mode", "b"), ("constraint", "slim")]:
        for key in TABLES["model",] - known:
            if f"unknown key '{key}'" not in complaint(place, {key: "?"}):
                known.add(key)
    assert TABLES[place] == known


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_are_valid(name):
    VALIDATOR.validate(tomllib.loads(example_path(name).read_text("utf-8")))


def test_the_schema_takes_what_the_loader_takes():
    jsonschema.Draft7Validator.check_schema(SCHEMA)
    assert complaint((), {}) == ""
    VALIDATOR.validate(tomllib.loads(EVERY_TABLE))
    for path in Path(__file__).parents[2].glob("formats/problem-*/*.toml"):
        VALIDATOR.validate(tomllib.loads(path.read_text("utf-8")))


def test_every_choice_that_the_schema_offers_is_one_of_the_loaders():
    def choices(place):
        schema = SCHEMA
        for key in place:
            schema = schema.get("properties", {}).get(key, schema["additionalProperties"])
            if "$ref" in schema:
                schema = SCHEMA["definitions"][schema["$ref"].split("/")[-1]]
        return schema["enum"]

    for *place, key in [
        ("policy", "margin"),
        ("limits", "measure"),
        ("calibration", "method"),
        ("calibration", "likelihood"),
        ("rule", "kind"),
        ("random", "load", "distribution"),
        ("design", "size", "scatter", "distribution"),
    ]:
        listed = complaint(place, {key: "?"}).rpartition("one of")[2].strip(": ")
        assert sorted(listed.split(", ")) == sorted(choices([*place, key]))


@pytest.mark.parametrize(
    "change",
    [
        lambda document: document.pop("cost"),
        lambda document: document["policy"].update(margin="ratio"),
        lambda document: document["limits"]["after"].update(mean=20),
        lambda document: document["random"]["load"].update(sd=1),
        lambda document: document["mode"]["a"].pop("fails"),
    ],
)
def test_a_mistake_shows_in_an_editor(change):
    document = tomllib.loads(EVERY_TABLE)
    change(document)
    assert not VALIDATOR.is_valid(document)


def test_the_command_prints_it(command):
    assert json.loads(command("schema")[1]) == SCHEMA
