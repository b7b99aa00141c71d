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
    "calculix": "calculix/problem.toml",
}


def example_path(name: str) -> Path:
    if name not in EXAMPLES:
        raise InputError(f"there is no example '{name}'; {suggestion(name, EXAMPLES)}")
    return Path(__file__).parent / EXAMPLES[name]


def write_example(name: str, folder: str | Path) -> Path:
    """Copy an example into `folder`, and return its problem file. Nothing is overwritten."""
    source, folder = example_path(name), Path(folder)
    contents = {folder / "problem.toml": source.read_bytes()}
    for file in sorted(source.parent.iterdir()):
        if file.is_file() and file.suffix != ".toml":
            contents[folder / file.name] = file.read_bytes()
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() != content:
            raise InputError(f"{path} already exists; move it, or choose another folder")
    write_files(contents)
    return folder / "problem.toml"
