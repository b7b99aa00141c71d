"""The results that `decide` takes on the command line."""

import pytest

from redesign_opt.cli.policies import by_mode


@pytest.mark.parametrize(
    ("line", "results"),
    [
        ("--measured 231.5 fail PASS", [231.5, "fail", "pass"]),
        ("--measured=-12/-13 -14", [[-12, -13], -14]),
        ("--measured -12/-13", [[-12, -13]]),
        ("--measured hot=41 cold=-12 hot=fail", [{"hot": 41, "cold": -12}, {"hot": "fail"}]),
        ("--measured hot=41 --measured cold=-12 pass", [{"hot": 41}, {"cold": -12}, "pass"]),
    ],
)
def test_values_are_grouped_into_results(line, results):
    words = [*line.split(), "problem.toml"]
    *flags, file = by_mode.repeat_flags(words, number_flags=[], list_flags=["--measured"])
    entries = [by_mode.parse_results(flag.removeprefix("--measured=")) for flag in flags]
    assert (by_mode.results_from(entries), file) == (results, "problem.toml")
