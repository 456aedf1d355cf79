"""A folder of labelled recordings: recordings/manifest.csv and a .npz for each row."""

import csv
import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import cpedo

DATA = Path(os.environ.get("CPEDO_DATA", Path(__file__).parents[2] / "shared"))
GROUPS = (
    *("walk-wrist", "walk-carried", "run", "stairs", "short", "ankle", "free-living"),
    *("none-daily", "none-vehicle", "none-exercise", "device-labelled"),
)


@dataclass
class Recording:
    row: dict[str, str]
    path: Path

    @cached_property
    def arrays(self) -> dict[str, Any]:
        """xyz, and where the recording has them, times and step_times."""
        with np.load(self.path) as file:
            return dict(file)

    @property
    def steps(self) -> int:
        return int(self.row["steps"])

    @property
    def timing(self) -> dict[str, Any]:
        """The arguments of count_steps that say when each sample was taken."""
        if "times" in self.arrays:
            return {"times": self.arrays["times"]}
        return {"rate_hz": float(self.row["rate_hz"])}

    def count(self, **options: Any) -> cpedo.Result:
        return cpedo.count_steps(self.arrays["xyz"], **self.timing, **options)


def load(folder: Path = DATA / "corpus") -> list[Recording]:
    recordings = folder / "recordings"
    with (recordings / "manifest.csv").open(newline="", encoding="utf-8") as file:
        return [Recording(row, recordings / f"{row['id']}.npz") for row in csv.DictReader(file)]


def score(counts: Iterable[tuple[Recording, float]]) -> dict[str, float]:
    """For each group, the mean error in per cent or, if it has no steps, false steps an hour."""
    groups = defaultdict(list)
    for recording, counted in counts:
        groups[recording.row["group"]].append((recording, counted))
    scores = {}
    for group in (*GROUPS, *sorted(groups.keys() - GROUPS)):
        if not (pairs := groups.get(group)):
            continue
        if group.startswith("none-"):
            hours = sum(float(r.row["duration_s"]) for r, _ in pairs) / 3600
            scores[group] = sum(n for _, n in pairs) / hours
        else:
            scores[group] = 100 * sum(abs(n - r.steps) / r.steps for r, n in pairs) / len(pairs)
    return scores


def table(columns: dict[str, dict[str, float]]) -> str:
    """Scores as Markdown, with a row for each group."""
    lines = [f"| Group | {' | '.join(columns)} |", "|---|" + "--:|" * len(columns)]
    for group in next(iter(columns.values())):
        form = ".0f" if group.startswith("none-") else ".1f"
        cells = (format(c[group], form) if group in c else "" for c in columns.values())
        lines.append(f"| {group} | {' | '.join(cells)} |")
    return "\n".join(lines)
