import os

# Small matrices are quicker on one thread, and the tests already run in parallel.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import hypothesis
import pytest

import redesign_opt as ro
from redesign_opt.cli import main

pytest_plugins = ["compared", "costly"]

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture
def rod_file(tmp_path):
    """The rod's problem file; call it with (old, new) pairs to edit it, or text to append."""

    def write(*edits):
        path = ro.write_example("rod", tmp_path / f"rod{len(list(tmp_path.iterdir()))}")
        text = path.read_text(encoding="utf-8")
        for edit in edits:
            if isinstance(edit, str):
                text += f"\n{edit}\n"
            else:
                assert edit[0] in text
                text = text.replace(*edit, 1)
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def command(capsys):
    """Run the command line; returns its exit status, standard output and standard error."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
