"""A solver's command line, and the files that it names or needs beside it."""

import re
import shutil
from collections.abc import Callable, Collection
from pathlib import Path

from redesign_opt.errors import InputError
from redesign_opt.problem.model_files import files_within, is_file
from redesign_opt.problem.sources import Solver

_PLACEHOLDER = re.compile(r"\{(in|out)put\}")
_OPTION = re.compile(r"[-\w]+=")  # as in --mesh=part.msh or input=part.inp


class Command:
    """A solver's command. Raises InputError if its program cannot be run.

    `run_files` are the names that mean a file in each run's folder, and not one beside the problem.

    Attributes:
        named_files: The program, and each file that an argument names, by place in the command.
    """

    def __init__(self, solver: Solver, run_files: Collection[str]) -> None:
        if any("\0" in argument for argument in solver.command):
            raise InputError("command must not hold a null character")
        self._solver = solver
        self.named_files = {0: _find_program(solver)}
        for index, argument in enumerate(solver.command[1:], 1):
            name = argument.removeprefix(_option_in(argument))
            path = path_beside_problem(solver, name)
            if Path(name).as_posix() not in run_files and path.suffix != ".log" and is_file(path):
                self.named_files[index] = path

    def launched_programs(self) -> list[Path]:
        """Return the programs on the PATH that arguments name, as mpirun's name the real solver."""
        bare_names = [word for word in self._solver.command[1:] if Path(word).name == word]
        return [Path(program) for program in map(shutil.which, bare_names) if program]

    def arguments(
        self, input_path: str, output_path: str, spell_file: Callable[[Path], str] = str
    ) -> list[str]:
        """Return the command with its placeholders filled in, and its files spelt out."""
        paths = {"{input}": input_path, "{output}": output_path}
        command = self._solver.command
        arguments = []
        for index, argument in enumerate(command):
            if index in self.named_files:
                arguments.append(_option_in(argument) + spell_file(self.named_files[index]))
            else:
                arguments.append(_PLACEHOLDER.sub(lambda match: paths[match[0]], argument))
        if self._solver.interface and not any(map(_PLACEHOLDER.search, command)):
            arguments += [input_path, output_path]  # as Dakota calls a driver
        return arguments


def path_beside_problem(solver: Solver, name: str) -> Path:
    return solver.folder / name.replace("\\", "/")


def files_to_copy(solver: Solver) -> dict[str, Path]:
    """Return the listed files, and those in listed folders, by their place in a run's folder."""
    copies: dict[str, Path] = {}
    for name in solver.files:
        source = path_beside_problem(solver, name)
        if solver.folder.resolve().is_relative_to(source.resolve()):
            raise InputError(f"files: '{name}' holds the whole problem; list the solver's own")
        destination = Path(name.replace("\\", "/"))
        if destination.is_absolute() or ".." in destination.parts:
            destination = Path(destination.name)
        for file in files_within(source):
            place = destination / file.relative_to(source)
            if copies.setdefault(place.as_posix(), file) != file:
                raise InputError(f"files: two of them would be copied to {place}")
    return copies


def _option_in(argument: str) -> str:
    """Return the `--option=` with which an argument starts; else ""."""
    match = _OPTION.match(argument)
    return match[0] if match else ""


def _find_program(solver: Solver) -> Path:
    """Look for the program beside the problem, and then, if it is a bare name, on the PATH."""
    name = solver.command[0]
    beside_problem = path_beside_problem(solver, name)
    program = shutil.which(str(beside_problem))
    if program is None and not re.search(r"[/\\]", name):
        program = shutil.which(name)
    if program is not None:
        return Path(program).absolute()
    if is_file(beside_problem):
        advice = "it is not executable; put its interpreter first"
    elif " " in name:
        advice = "there is no shell, so give each argument as an item of its own"
    else:
        advice = f"it is neither in {solver.folder} nor on the PATH"
    raise InputError(f"cannot run the program '{name}': {advice}")
