"""A program written against a release keeps working. The records here are never edited."""

import json
import tomllib
from pathlib import Path

import pytest
from released.surface import surface

import redesign_opt as ro

RELEASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in Path(__file__).parent.glob("*.json")
}
NOW = surface()
each_release = pytest.mark.parametrize("then", RELEASES.values(), ids=RELEASES)


@each_release
def test_every_call_still_means_the_same(then):
    for name, old in then["calls"].items():
        new = {parameter[0]: parameter for parameter in NOW["calls"][name]}
        by_position = [parameter[0] for parameter in old if parameter[1]]
        assert [parameter[0] for parameter in new.values() if parameter[1]][
            : len(by_position)
        ] == by_position, name
        for parameter, _, default in old:
            assert default in (None, new.pop(parameter)[2]), (name, parameter)
        assert all(default is not None for _, _, default in new.values()), name


@each_release
def test_every_attribute_is_still_there(then):
    for name, old in then["attributes"].items():
        assert set(old) <= set(NOW["attributes"][name]), name


@each_release
def test_every_flag_is_still_there(then):
    for command, old in then["flags"].items():
        new = NOW["flags"][command]
        for flag, terms in old.items():
            assert not new[flag]["choices"] or set(terms["choices"]) <= set(new[flag]["choices"])
        required = [
            {flag for flag in release if release[flag]["required"]} for release in (new, old)
        ]
        assert required[0] <= required[1], command


def test_the_version_is_the_one_that_is_installed_and_has_its_record():
    pyproject = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
    assert ro.__version__ == tomllib.loads(pyproject)["project"]["version"]
    assert ro.__version__ in RELEASES
