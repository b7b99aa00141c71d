import errno
import os
from pathlib import Path

import pytest

from redesign_opt.errors import InputError
from redesign_opt.files.output import write_files


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def refuse(*_, **__):
    raise OSError(errno.EROFS, "Read-only file system")


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("fault", [PermissionError(13, "The file is open"), KeyboardInterrupt()])
def test_a_rename_that_fails_leaves_the_old_set(tmp_path, monkeypatch, fault, has_links):
    old = {"b": "old", "c": "old", "d": "old"}
    write_files({tmp_path / name: text for name, text in old.items()})
    rename = Path.replace

    def unless_open(draft, path):
        if path.name == "c":
            raise fault
        return rename(draft, path)

    monkeypatch.setattr(Path, "replace", unless_open)
    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises((InputError, KeyboardInterrupt)):
        write_files({tmp_path / name: "new" for name in "abcd"})
    assert contents(tmp_path) == old


def test_a_read_only_disk_gets_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "open", refuse)
    monkeypatch.setattr(Path, "unlink", refuse)
    with pytest.raises(InputError, match=r"cannot write .*Read-only file system"):
        write_files({tmp_path / "report.html": "new"})
