"""The shipped examples, each an ordinary problem file with its model beside it."""

from pathlib import Path

from redesign_opt.errors import InputError, suggestion
from redesign_opt.files.output import write_files

EXAMPLES = {
    "itps": "itps/problem.toml",
    "itps-2011": "itps/problem-2011.toml",
    "rod": "rod/problem.toml",
    "cantilever": "cantilever/problem.toml",
    "laminate": "laminate/problem.toml",
    "strut": "strut/problem.toml",
    "enclosure": "enclosure/problem.toml",
    "bracket": "bracket/problem.toml",
    "calculix": "calculix/problem.toml",
}


def example_path(name: str) -> Path:
    """Return the problem file of a shipped example."""
    if name not in EXAMPLES:
        raise InputError(f"there is no example '{name}'; {suggestion(name, EXAMPLES)}")
    return Path(__file__).parent / EXAMPLES[name]


def write_example(name: str, folder: str | Path) -> Path:
    """Copy a shipped example into a folder. Nothing is overwritten.

    Args:
        name: "itps", "itps-2011", "rod", "cantilever", "laminate", "strut", "enclosure",
            "bracket" or "calculix".
        folder: Where to put it.

    Returns:
        The copy's problem file.

    Raises:
        InputError: If there is no such example, or another file is in the way.
    """
    source = example_path(name)
    folder = Path(folder)
    contents = {folder / "problem.toml": source.read_bytes()}
    for file in sorted(source.parent.iterdir()):
        if file.is_file() and file.suffix != ".toml":
            contents[folder / file.name] = file.read_bytes()
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() != content:
            raise InputError(f"{path} already exists; move it, or choose another folder")
    write_files(contents)
    return folder / "problem.toml"
