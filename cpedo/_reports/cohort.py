"""Counting many files, here or on an executor's workers."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpedo import __version__
from cpedo._counting.method_constants import DEFAULT_METHOD
from cpedo._errors import CpedoError, InputError, import_extra, warn
from cpedo._reports import outputs, plots
from cpedo._reports.one_file import make_report
from cpedo._reports.progress import Bar, progress_bar
from cpedo._reports.report import SUMMARY_NAME, Report
from cpedo._reports.settings import Settings, check_settings
from cpedo.files._find import find_files
from cpedo.files._options import Keywords
from cpedo.methods import Method

if TYPE_CHECKING:
    from typing_extensions import Unpack

Summary = dict[str, Any]
PathLike = str | os.PathLike[str]

_COHORT_FILES = ("summary.csv", "days.csv")


def count_files(
    paths: PathLike | Iterable[PathLike],
    *,
    executor: Executor | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    plot: PathLike | None = None,
    method: str | Method = DEFAULT_METHOD,
    tz: str | tzinfo | None = None,
    height_m: float | None = None,
    weight_kg: float | None = None,
    progress: bool = False,
    **reading: Unpack[Keywords],
) -> list[Summary]:
    """Return each file's `Report.summary()`, in order.

    A file that cannot be counted gives {"file": ..., "steps": None, "error": ...}
    and a warning, and the rest go on.

    Args:
        paths: Files, folders and globs.
        executor: Runs the files; it is left open. By default they run here, one by one.
        out: A folder for each file's tables, and for summary.csv and days.csv of them all.
        resume: Skip a file whose results in `out` are from the same file and options.
        plot: A file name, such as "steps.png", for a plot beside each file's tables.

    The other arguments are those of `count_file`.
    """
    settings = check_settings(method, tz, height_m, weight_kg, reading)
    if out is None and (resume or plot):
        raise InputError("resume and plot need out, the folder for results")
    tasks = plan(paths, settings, out, resume, plot)
    with progress_bar(progress) as bar:
        summaries = list(run(tasks, executor, out, bar))
    if failed := [summary for summary in summaries if "error" in summary]:
        warn(
            f"{len(failed):,} of {len(summaries):,} files were not counted; the first is "
            f"{failed[0]['file']!r}: {failed[0]['error']}"
        )
    return summaries


@dataclass(frozen=True)
class Task:
    file: str  # as the user wrote it
    path: str  # absolute, for workers that are in another folder
    settings: Settings
    folder: Path | None
    plot: Path | None
    resume: bool

    def failure(self, error: BaseException) -> Summary:
        cause = str(error) if isinstance(error, CpedoError) else f"{type(error).__name__}: {error}"
        return {"file": self.file, "steps": None, "error": cause}

    def size(self) -> int:
        return os.stat(self.path).st_size if os.path.isfile(self.path) else 0  # noqa: PTH113, PTH116

    def fingerprint(self) -> str | None:
        """Changes with the file, the options and cpedo's version."""
        try:
            status = Path(self.path).stat()
        except (OSError, ValueError):
            return None
        facts = __version__, self.settings, status.st_size, status.st_mtime_ns
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]

    def finished(self) -> Summary | None:
        if not (self.resume and self.folder) or (self.plot and not self.plot.exists()):
            return None
        try:
            summary: Summary = json.loads((self.folder / SUMMARY_NAME).read_bytes())
            current = summary.pop("fingerprint") == self.fingerprint()
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None
        tables = ("minutes", "hours", "days", "bouts", "steps")
        complete = all((self.folder / f"{name}.csv").exists() for name in tables)
        return summary | {"file": self.file} if current and complete else None

    def report(self, show: Callable[[float], None]) -> tuple[Report, Summary]:
        if os.path.isdir(self.path):  # noqa: PTH112
            raise InputError("no recording was found in this folder")
        fingerprint = self.fingerprint() or ""  # first, since the file may still be growing
        report = make_report(self.path, self.settings, show, self.file)
        if self.folder:
            outputs.prepare(self.folder, SUMMARY_NAME)
        if self.plot:
            report.plot(self.plot)
        if not self.folder:
            return report, report.summary()
        extra = {"results": self.folder.name}
        report._save(self.folder, extra | {"fingerprint": fingerprint})
        return report, report.summary() | extra


def plan(
    paths: PathLike | Iterable[PathLike],
    settings: Settings,
    out: PathLike | None,
    resume: bool,
    plot: PathLike | None,
) -> list[Task]:
    """Find the files, and fail now for what would fail for all of them."""
    if plot:
        plots.check_path(plot)
        import_extra("matplotlib", "plot")
    folder = None if out is None else Path(out).resolve()
    cohort = [folder / name for name in _COHORT_FILES] if folder else []
    if folder:
        outputs.prepare(folder)
    for table in cohort:
        outputs.refuse_to_replace(table, b"file,")
    names = [os.fspath(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    tasks: dict[object, Task] = {}
    for file in find_files(names, set(map(str, cohort))):
        path = file if file == "-" else str(Path(file).absolute())
        own = folder / _folder_name(path) if folder else None
        image = None if not plot else own / Path(plot).name if own else Path(plot).absolute()
        tasks[own or len(tasks)] = Task(file, path, settings, own, image, resume)
    return list(tasks.values())


def _folder_name(path: str) -> str:
    """Many files are called 'Raw Data.csv', so the name also holds a hash of the whole path."""
    stem = re.sub(r"[^\w-]+", "_", Path(path).name.partition(".")[0]).strip("_-")[:50]
    digest = hashlib.sha256(os.fsencode(os.path.normpath(path))).hexdigest()
    return f"{stem or 'file'}-{digest[:8]}"


def count_task(task: Task, show: Callable[[float], None] = lambda share: None) -> Summary:
    try:
        return task.report(show)[1]
    except Exception as error:  # whatever is wrong with one file, the rest go on
        return task.failure(error)


def run(
    tasks: list[Task], executor: Executor | None, out: PathLike | None, bar: Bar
) -> Generator[Summary, None, None]:
    """Yield the summaries in order, and then write the tables of them all."""
    summaries = [task.finished() for task in tasks]
    futures: dict[int, Future[Summary]] = {}
    try:
        for at, task in enumerate(tasks):
            if executor and not summaries[at] and task.path != "-":
                futures[at] = executor.submit(count_task, task)
        for at, task in enumerate(tasks):

            def show(share: float, at: int = at) -> None:
                bar.show((at + share) / len(tasks), f"File {at + 1:,} of {len(tasks):,}")

            summary = summaries[at]
            if at in futures:
                while not (futures[at].done() or wait([futures[at]], timeout=0.2).done):
                    show(0)
                try:
                    summary = futures[at].result()
                except Exception as error:  # the worker was lost
                    summary = task.failure(error)
            summaries[at] = summary = summary or count_task(task, show)
            yield summary
    finally:
        for future in futures.values():
            future.cancel()
    if out is not None:
        write_cohort(Path(out), [summary for summary in summaries if summary])


def write_cohort(folder: Path, summaries: list[Summary]) -> None:
    days = [{"file": s["file"]} | day for s in summaries for day in s.get("days", ())]
    for name, records, last in ("summary.csv", summaries, ["error"]), ("days.csv", days, []):
        found = dict.fromkeys(["file", *(key for record in records for key in record)])
        keys = [key for key in found if key not in ("days", "error")] + last
        rows = ([outputs.as_cell(record.get(key)) for key in keys] for record in records)
        outputs.write_rows(folder / name, [keys if len(keys) > 1 else ["file", "day"], *rows])
