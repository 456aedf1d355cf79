"""`cpedo count`."""

import json
import os
import re
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import click

from cpedo._errors import CpedoError
from cpedo._reports import cohort, plots
from cpedo._reports.cohort import Summary, Task
from cpedo._reports.progress import progress_bar
from cpedo._reports.settings import check_settings
from cpedo.cli import _common
from cpedo.cli.views import _counts as view
from cpedo.files._options import DATE_ORDERS, TICKS_PER_S, Keywords, check_columns, check_zone

_WORTH_PROCESSES = 50e6  # bytes of work that repay starting them; each file is as good as 2 MB


def _valid(check: Callable[[Any], object]) -> Callable[..., Any]:
    """An option callback that makes a refused value bad usage, and otherwise leaves it be."""

    def unchanged(value: Any) -> Any:
        check(value)
        return value

    return _common.checked(unchanged)


@click.command("count")
@click.argument("files", nargs=-1, required=True)
@_common.json_option
@click.option("--out", metavar="DIR", help="Write CSVs by minute, hour, day, bout and step.")
@click.option(
    "--plot",
    metavar="FILE",
    callback=_valid(plots.check_path),
    help="Draw a .png, .svg or .pdf. For many files: its name in each one's folder under --out.",
)
@click.option(
    "--tz",
    metavar="ZONE",
    callback=_valid(check_zone),
    help="The zone of the days and hours, such as Europe/London.  [default: the file's]",
)
@_common.height_option
@_common.weight_option
@_common.method_option
@click.option(
    "--columns",
    metavar="[TIME,]X,Y,Z",
    callback=_valid(check_columns),
    help="Names, or numbers from 1.",
)
@_common.units_option
@click.option("--gravity/--no-gravity", default=None, help="Whether the values include gravity.")
@_common.rate_option
@click.option(
    "--time-unit", type=click.Choice(list(TICKS_PER_S)), help="Of times that are numbers."
)
@click.option("--date-order", type=click.Choice(DATE_ORDERS), help="Of dates such as 01/02/2024.")
@click.option(
    "--file-tz",
    metavar="ZONE",
    callback=_valid(check_zone),
    help="The zone that the file's clock was in, if that is not --tz.",
)
@click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Files to count at once.  [default: one for each core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Count on this Dask cluster.")
@click.option("--resume", is_flag=True, help="Skip files that are finished in --out.")
def command(
    files: tuple[str, ...],
    as_json: bool,
    out: str | None,
    plot: str | None,
    tz: str | None,
    height_m: float | None,
    weight_kg: float | None,
    method: str,
    per_g: float | None,
    jobs: int | None,
    scheduler: str | None,
    resume: bool,
    **reading: Any,
) -> None:
    """Count the steps in recordings.

    FILES are files, folders or globs: text tables, phone apps' exports, .npy, Parquet, .cwa,
    .gt3x or .bin, compressed or not. '-' is standard input. Columns, units, gravity and
    times are worked out from each file, unless an option gives them.
    """
    if resume and not out:
        raise click.UsageError("--resume needs --out, the folder that holds the results")
    if jobs and scheduler:
        raise click.UsageError("give --jobs or --scheduler, not both")
    if weight_kg and not height_m:
        raise click.UsageError("--weight needs --height: energy is worked out from distance")
    keywords = cast(Keywords, reading | {"units": per_g})
    settings = check_settings(method, tz, height_m, weight_kg, keywords)
    tasks = cohort.plan(files, settings, out or None, resume, plot)
    if plot and len(tasks) > 1 and not out:
        raise click.UsageError(
            f"--plot of {len(tasks):,} files needs --out, to hold a plot of each"
        )
    if plot and len(tasks) == 1 and files == (tasks[0].file,):
        tasks = [replace(tasks[0], plot=Path(plot).absolute())]
    if len(tasks) == 1 and not scheduler:
        summaries = [_count_one(tasks[0], as_json)]
        if out:
            cohort.write_cohort(Path(out), summaries)
    else:
        with _executor(tasks, jobs, scheduler) as executor:
            summaries = _count_many(tasks, executor, out or None, as_json)
    if any("error" in summary for summary in summaries):
        raise SystemExit(1)


def _count_one(task: Task, as_json: bool) -> Summary:
    hours, summary = None, task.finished()
    if summary is None:
        try:
            with progress_bar(True) as bar:
                report, summary = task.report(bar.show)
            hours = report.hours
        except (CpedoError, MemoryError) as error:
            summary = task.failure(error)
    _tell(summary, as_json)
    if not as_json and "error" not in summary:
        view.report(summary, hours)
    return summary


def _count_many(
    tasks: list[Task], executor: Executor | None, out: str | None, as_json: bool
) -> list[Summary]:
    summaries = []
    if not as_json:
        view.list_header()
    with progress_bar(True) as bar, closing(cohort.run(tasks, executor, out, bar)) as results:
        for summary in results:
            bar.hide()
            summaries.append(summary)
            _tell(summary, as_json)
            if not as_json and "error" not in summary:
                view.list_row(summary)
    if not as_json:
        steps = [summary["steps"] for summary in summaries if "error" not in summary]
        view.list_total(sum(steps), len(steps), len(summaries))
    return summaries


def _tell(summary: Summary, as_json: bool) -> None:
    for message in summary.get("warnings", ()):
        _common.say(f"Warning: {summary['file']}: {_for_the_shell(message)}")
    if "error" in summary:
        _common.say(f"Error: {summary['file']}: {_for_the_shell(summary['error'])}")
    if as_json:
        view.write(json.dumps(summary))


def _for_the_shell(message: str) -> str:
    return re.sub(r" \(\w+= in Python\)", "", message)


def _executor(
    tasks: list[Task], jobs: int | None, scheduler: str | None
) -> AbstractContextManager[Executor | None]:
    if jobs is None and sum(task.size() + 2e6 for task in tasks) > _WORTH_PROCESSES:
        usable = getattr(os, "sched_getaffinity", None)
        jobs = len(usable(0)) if usable else os.cpu_count()
    if not scheduler and (jobs or 1) == 1:
        return nullcontext()
    from cpedo.cli import _count_workers

    return _count_workers.dask(scheduler) if scheduler else _count_workers.processes(jobs or 1)
