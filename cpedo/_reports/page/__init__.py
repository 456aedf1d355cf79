"""One self-contained HTML page, for a recording or a cohort. The templates escape all text."""

import base64
import hashlib
import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from cpedo._errors import InputError, import_extra, printable
from cpedo._reports import outputs, thumbnail
from cpedo._reports.outputs import Summary
from cpedo._reports.page.methods_text import describe
from cpedo._reports.settings import Settings

_MOST_BARS = 24


def check_name(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the page's name is {str(path)!r}; expected it to end in .html")


def check_page(path: str | os.PathLike[str]) -> None:
    """Fail before the counting, for what would fail after it."""
    check_name(path)
    for module in "jinja2", "matplotlib":
        import_extra(module, "html")
    outputs.prepare(Path(path).parent)


def write_recording(path: Path, summary: Summary, settings: Settings, plot: bytes) -> None:
    methods = describe([settings], {summary["version"]}, {summary["model"]})
    _write(path, "recording.html", s=summary, plot=plot, methods=methods)


def write_cohort(
    path: Path,
    outcomes: Callable[[], Iterable[tuple[Summary, bytes]]],
    settings: Sequence[Settings],
) -> None:
    """`outcomes` gives each summary with its thumbnail, and is called for each pass over them."""
    steps: dict[str, list[float]] = {"steps_per_day_adjusted": [], "steps_per_day": []}
    versions, models, flags, n_flagged, n_counted = set(), set(), Counter[str](), 0, 0
    for summary in (s for s, _ in outcomes() if "error" not in s):
        versions.add(summary["version"])
        models.add(summary["model"])
        flags.update(summary["flags"])
        n_counted, n_flagged = n_counted + 1, n_flagged + bool(summary["flags"])
        for key, values in steps.items():
            values += [] if summary[key] is None else [summary[key]]

    def people(failed: bool) -> Iterator[tuple[Summary, bytes]]:
        return (outcome for outcome in outcomes() if ("error" in outcome[0]) == failed)

    _write(
        path,
        "cohort.html",
        people=people,
        n_files=len(settings),
        n_counted=n_counted,
        n_flagged=n_flagged,
        flags=flags.most_common(),
        adjusted=_distribution(steps["steps_per_day_adjusted"], steps["steps_per_day"]),
        crude=_distribution(steps["steps_per_day"], steps["steps_per_day_adjusted"]),
        colours=thumbnail.COLOURS,
        count_rows=thumbnail.count_rows,
        enmo=any(one.enmo for one in settings),
        methods=describe(settings, versions, models) if n_counted else "",
    )


def _distribution(values: list[float], beside: list[float]) -> dict[str, Any] | None:
    """Its bars are also wide enough for the values `beside`, so that two compare."""
    if not values:
        return None
    top = max(*values, *beside, 10)
    widths = (digit * 10**power for power in range(7) for digit in (1, 2, 5))
    width = next(width for width in widths if top < _MOST_BARS * width)
    counts = np.bincount(np.array(values, int) // width, minlength=int(top) // width + 1)
    return {
        "n": len(values),
        "quartiles": np.percentile(values, [25, 50, 75]).tolist(),
        "width": width,
        "counts": counts.tolist(),
        "label_every": math.ceil(len(counts) / 7),
    }


def _write(path: Path, template: str, **values: Any) -> None:
    jinja2 = import_extra("jinja2", "html")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": _figure, "base64": _base64}
    script = files(__name__).joinpath("sort.js").read_text("utf-8")
    # The page's policy lets the browser run this script alone, and fetch nothing.
    values |= {"script": script, "script_hash": hashlib.sha256(script.encode()).digest()}
    with outputs.atomic(path) as file:
        environment.get_template(template).stream(values).dump(file, "utf-8")


def _figure(value: float | None, digits: int = 0) -> str:
    return "\N{EN DASH}" if value is None else f"{value:,.{digits}f}"


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
