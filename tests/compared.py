"""One comparison of the rod's programmes, for all the tests that need only read it."""

from dataclasses import replace

import pytest

import redesign_opt as ro

PROOF = "<img src=x> $proof$"  # a user's name, which must stay text


@pytest.fixture(scope="session")
def compared_problem():
    tests = {
        "static": ro.PlannedTest(price=60),
        "proof": ro.PlannedTest(reading="pass_fail", retests=1, price=1),
    }
    programmes = {"static": ["static"], PROOF: ["proof"]}
    choice = ro.Choice(redesign_price=100, cost_price=1000)
    return replace(ro.load_example("rod"), tests=tests, programmes=programmes, choice=choice)


@pytest.fixture(scope="session")
def comparison_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    (folder / "front.csv").write_text("of an earlier run")
    return folder


@pytest.fixture(scope="session")
def comparison(compared_problem, comparison_folder):
    return ro.compare(compared_problem, comparison_folder, settings=ro.Settings(futures=2048))
