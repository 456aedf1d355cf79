"""From paths, folders and globs to the files that they mean."""

# With os.path, paths stay as the user wrote them, and a test of one never raises.
# ruff: noqa: PTH110, PTH112, PTH113, PTH114, PTH118, PTH207

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from cpedo._errors import warn
from cpedo.files._apps import export_members, is_clutter, looks_like_data, may_be_notes

_NOTES = 8000  # bytes: a smaller JSON or spreadsheet has no room for a walk
_RESULTS = re.compile(r".*-[0-9a-f]{8}")


def find_files(paths: Iterable[str], ignored: set[str]) -> list[str]:
    """What cannot be reached or matches nothing stays in the list, to be reported in its place.

    `ignored` are real paths. A file that a folder or a glob finds again is listed once.
    """
    files, seen = [], set(ignored)
    others: list[str] = []
    for path in paths:
        if os.path.isdir(path):
            found = list(_walk(path, others))
        elif not os.path.lexists(path) and re.search(r"[*?[]", path):
            matches = sorted(glob.glob(path, recursive=True))
            found = [
                file
                for match in matches
                for file in (_walk(match, others) if os.path.isdir(match) else [match])
            ]
        else:
            found = []
        if not found:
            files.append(path)
            seen.add(_real(path))
        for file in found:
            if (real := _real(file)) not in seen:
                files.append(file)
                seen.add(real)
    if others:
        warn(
            f"{len(others):,} of the folder's files, such as {others[0]}, are passed over for "
            "their extension; to count one, name it"
        )
    return files


def size_and_time(path: str) -> tuple[int, int]:
    """Its bytes, and when it last changed in ns. Those of a folder's recording are of its files."""
    place = Path(path)
    files = [place / name for name in export_members(place)] if place.is_dir() else [place]
    found = [file.stat() for file in files]
    return sum(s.st_size for s in found), max((s.st_mtime_ns for s in found), default=0)


def _is_export(folder: str) -> bool:
    try:
        return bool(export_members(Path(folder)))
    except OSError:  # each file is then tried, and says what is wrong
        return False


def _real(path: str) -> str:
    return path if "\0" in path else os.path.realpath(path)


def _walk(top: str, others: list[str]) -> Iterator[str]:
    unreadable: list[OSError] = []
    for folder, folders, names in os.walk(top, onerror=unreadable.append):
        if _RESULTS.fullmatch(Path(folder).name) and "minutes.csv" in names:
            continue  # an earlier run's output
        if _is_export(folder):
            folders.clear()
            yield folder
            continue
        folders[:] = sorted(name for name in folders if not is_clutter(f"{name}/file"))
        for name in sorted(names):
            path = os.path.join(folder, name)
            if os.path.isfile(path) and may_be_notes(name) and Path(path).stat().st_size < _NOTES:
                others.append(path)
            elif looks_like_data(name) and (os.path.isfile(path) or not os.path.exists(path)):
                yield path
            elif not is_clutter(name):
                others.append(path)
        for name in folders:
            if os.path.islink(link := os.path.join(folder, name)):
                warn(f"{link} is a link to a folder and is not followed; to count it, name it")
    yield from (error.filename for error in unreadable)
